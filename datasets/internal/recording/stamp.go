package recording

import (
	"bytes"
	"strings"
	"time"
)

const hour, day = 3600, 86400 // s

// stamp is a date, a time of day, or both, as a cell gives them.
type stamp struct {
	date  date
	clock float64 // s since midnight
	zone  int     // s ahead of UTC

	dated, timed, zoned bool
}

// date is a day. If it is ambiguous, its day and its month may be the other way round.
type date struct {
	year, month, day int
	ambiguous        bool
}

func (d date) swapped() date { return date{d.year, d.day, d.month, d.ambiguous} }

// midnight returns the day's start in seconds since 1970, and whether there is such a day.
func (d date) midnight() (float64, bool) {
	t := time.Date(d.year, time.Month(d.month), d.day, 0, 0, 0, 0, time.UTC)
	return float64(t.Unix()), t.Day() == d.day && int(t.Month()) == d.month
}

// cursor reads a cell from left to right.
type cursor []byte

// digits reads up to most digits, and returns their value and their count.
func (c *cursor) digits(most int) (value, count int) {
	for count < most && count < len(*c) && isDigit((*c)[count]) {
		value = 10*value + int((*c)[count]-'0')
		count++
	}
	*c = (*c)[count:]
	return value, count
}

// accept reads one of the bytes if it comes next, and otherwise returns 0.
func (c *cursor) accept(set string) byte {
	for i := 0; i < len(set) && len(*c) > 0; i++ {
		if (*c)[0] == set[i] {
			*c = (*c)[1:]
			return set[i]
		}
	}
	return 0
}

// word reads the word, in any case, if it comes next.
func (c *cursor) word(word string) bool {
	found := len(*c) >= len(word) && bytes.EqualFold((*c)[:len(word)], []byte(word))
	if found {
		*c = (*c)[len(word):]
	}
	return found
}

// Compact times, such as 20190809155100, are told from counts of seconds by their years.
const firstYear, lastYear = 1900, 2199

// parseStamp reads 2019-08-09 15:51:00.5 +0100, 09/08/2019 3:51 PM, 09-Aug-19, 20190809155100, 15:51:00 and their like.
func parseStamp(cell []byte) (s stamp, ok bool) {
	c := cursor(cell)
	first, length := c.digits(len("20190809"))
	compact := length == len("20190809")
	switch {
	case compact:
		s.date = date{year: first / 10000, month: first / 100 % 100, day: first % 100}
		s.dated = s.date.year >= firstYear && s.date.year <= lastYear && len(c) >= len("155100")
	case length == 0:
		return s, false
	case len(c) > 0 && c[0] == ':':
		c = cell
		return s, c.clock(&s, false) && c.zone(&s)
	default:
		s.date, s.dated = c.date(first, length)
	}
	if !s.dated || len(c) == 0 {
		return s, s.dated
	}
	for c.accept("T ,_") != 0 {
	}
	return s, c.clock(&s, compact) && c.zone(&s)
}

var months = strings.Fields("jan feb mar apr may jun jul aug sep oct nov dec")

// date reads what follows a date's first number, which had the given length.
func (c *cursor) date(first, length int) (d date, ok bool) {
	separator := c.accept("-/. ")
	month, numbered := c.digits(2)
	for k := 0; month == 0 && k < len(months); k++ {
		if c.word(months[k]) {
			month = k + 1
		}
	}
	if separator == 0 || month == 0 || separator == ' ' && numbered > 0 || c.accept("-/. ") != separator {
		return d, false
	}
	last, lastLength := c.digits(len("2019"))
	if length == len("2019") {
		return date{year: first, month: month, day: last}, lastLength == 1 || lastLength == 2
	}
	if lastLength == 2 {
		last += 2000
	}
	d = date{year: last, month: month, day: first, ambiguous: numbered > 0 && separator != '.'}
	return d, length <= 2 && (lastLength == 2 || lastLength == len("2019"))
}

// clock reads a time of day, whose colons may be left out if it is compact.
func (c *cursor) clock(s *stamp, compact bool) bool {
	hours, hourDigits := c.digits(2)
	if c.accept(":") == 0 && !compact {
		return false
	}
	minutes, minuteDigits := c.digits(2)
	seconds := 0
	if c.accept(":") != 0 || compact {
		seconds, _ = c.digits(2)
	}
	fraction := 0.0
	if c.accept(".,") != 0 {
		for scale := 0.1; len(*c) > 0 && isDigit((*c)[0]); scale /= 10 {
			digit, _ := c.digits(1)
			fraction += scale * float64(digit)
		}
	}
	c.accept(" ")
	if c.word("am") {
		hours %= 12
	} else if c.word("pm") {
		hours = hours%12 + 12
	}
	s.clock = float64(hours*hour+minutes*60+seconds) + fraction
	s.timed = true
	return hourDigits > 0 && minuteDigits == 2 && hours <= 24 && minutes < 60 && seconds <= 60
}

// zoneHours has the zones that European operators write by name.
var zoneHours = map[string]int{"Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}

// zone reads the rest of the cell, which may be empty.
func (c *cursor) zone(s *stamp) bool {
	c.accept(" ")
	if len(*c) == 0 {
		return true
	}
	s.zoned = true
	if hours, named := zoneHours[string(*c)]; named {
		s.zone = hours * hour
		return true
	}
	c.word("utc")
	sign := c.accept("+-")
	hours, hourDigits := c.digits(2)
	c.accept(":")
	minutes, _ := c.digits(2)
	s.zone = hours*hour + minutes*60
	if sign == '-' {
		s.zone = -s.zone
	}
	return sign != 0 && hourDigits > 0 && len(*c) == 0
}
