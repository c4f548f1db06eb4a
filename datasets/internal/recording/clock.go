package recording

import (
	"errors"
	"math"
	"slices"
)

// errMonthFirst asks for the recording to be read again, with the month before the day.
var errMonthFirst = errors.New("the dates have the month first")

// calendar is what the dates so far show of their order. It lasts from file to file.
type calendar struct {
	monthFirst bool
	settled    bool // by the user, or by a number over 12
	continuous bool // one day followed another in this order
	example    string
	last       date
	start      float64 // of that day
}

// midnight returns the start of a cell's day in seconds since 1970, or NaN if there is no such day.
func (c *calendar) midnight(d date, cell []byte) (float64, error) {
	if d.ambiguous && c.monthFirst {
		d = d.swapped()
	}
	if d == c.last {
		return c.start, nil
	}
	start, exists := d.midnight()
	if d.ambiguous && !c.settled {
		_, swappedExists := d.swapped().midnight()
		// From 03/01 to 03/02 is a month if the day comes first, and a day if the month does.
		leapsMonths := c.last.ambiguous && d.day == c.last.day && d.year == c.last.year && !c.continuous
		if !c.monthFirst && swappedExists && (!exists || leapsMonths) {
			return 0, errMonthFirst
		}
		c.settled = exists && !swappedExists
		c.continuous = c.continuous || c.last.ambiguous && d.month == c.last.month
		if c.example == "" {
			c.example = string(cell)
		}
	}
	if !exists {
		return math.NaN(), nil
	}
	c.last = d
	c.start = start
	return start, nil
}

// clock turns a file's cells into seconds that run on.
type clock struct {
	*layout
	calendar *calendar

	previous float64 // the last time that was read, without the offset; NaN before the first
	offset   float64 // s, for midnights passed without a date, and for repeated hours
	zoned    bool    // the last time had a zone
	zone     int     // that one
}

// read returns a row's time without the offset, or NaN if it has none.
func (c *clock) read(cells [][]byte) (float64, error) {
	if max(c.time, c.clockTime) >= len(cells) {
		return math.NaN(), nil
	}
	cell := cells[c.time]
	if c.timeUnit != 0 {
		if x, ok := number(cell, c.mark); ok {
			return x*c.timeUnit + c.epoch, nil
		}
		return math.NaN(), nil
	}
	s, ok := parseStamp(cell)
	if ok && c.clockTime != none {
		var rest stamp
		rest, ok = parseStamp(cells[c.clockTime])
		rest.date, rest.dated = s.date, s.dated
		s = rest
	}
	if !ok || s.dated != c.dated {
		return math.NaN(), nil
	}
	if !s.zoned && !s.timed && c.zoned && !math.IsNaN(c.previous) { // a bare date for midnight, among zoned times
		s.zone, s.zoned = c.zone, true
	}
	c.zoned, c.zone = s.zoned, s.zone
	seconds := s.clock - float64(s.zone)
	if !s.dated {
		return seconds, nil
	}
	midnight, err := c.calendar.midnight(s.date, cell)
	return midnight + seconds, err
}

const (
	// latestChange is the hour of the night by which clocks have gone back, in any country.
	latestChange = 4
	// changeSlack, in s, allows for rows that are missing as the clock goes back.
	changeSlack = 300
)

// advance moves on to a time, and returns it with the offset. It adds the time to the
// changes if the clock has just gone back an hour.
func (c *clock) advance(t, step float64, changes *[]float64) float64 {
	back := c.previous - t
	switch {
	case math.IsNaN(c.previous): // a file goes on from the changes before it
		for _, change := range *changes {
			if change < t {
				c.offset += hour
			}
		}
	case back <= 0:
	case c.timeUnit == 0 && !c.dated && back > day/2:
		c.offset += day
	case c.dated && !c.zoned && back <= hour && back >= hour-step-changeSlack && back > step:
		again := slices.ContainsFunc(*changes, func(change float64) bool { return math.Abs(change-t) < day })
		if math.Mod(t, day) <= latestChange*hour && !again {
			c.offset += hour
			*changes = append(*changes, t)
		}
	}
	c.previous = t
	return t + c.offset
}
