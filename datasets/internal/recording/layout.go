package recording

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/crepkit/crepkit/datasets/internal/table"
	"github.com/crepkit/crepkit/datasets/internal/text"
	"github.com/crepkit/crepkit/internal/format"
)

// none stands for the position of a column that the file lacks.
const none = -1

// errNoReadings is the error of a file without rows of numbers.
var errNoReadings = errors.New("holds no rows of numbers")

// layout says how a file's rows are read.
type layout struct {
	delimiter, mark byte
	first           int // lines before the first reading

	time, clockTime int     // columns; the second holds the time of day if the first holds only a date
	timeUnit        float64 // s in a unit of the times; zero if they are dates or times of day
	epoch           float64 // s since 1970, from which they count
	dated           bool

	values []series
	unused []string // the other columns of numbers
}

// column is what the start of a file shows of one.
type column struct {
	place   int
	heading string
	cells   []string // with the line of each in the sample's lines
	numbers []float64
	stamps  []stamp
}

func (c *column) label() string { return cmp.Or(c.heading, "column "+strconv.Itoa(c.place+1)) }

// sample is the start of a file, split into columns.
type sample struct {
	file    text.File
	columns []*column
	lines   []int // of the rows of readings
	headed  bool
}

func isNumber(cell []byte) bool {
	_, byPoint := number(cell, '.')
	_, byComma := number(cell, ',')
	return byPoint || byComma
}

// readings counts a row's cells that are numbers or times, and those that are other text.
func readings(cells [][]byte) (numbers, stamps, others int) {
	for _, cell := range cells {
		_, isStamp := parseStamp(cell)
		switch {
		case isStamp:
			stamps++
		case isNumber(cell):
			numbers++
		case !isMissing(cell):
			others++
		}
	}
	return numbers, stamps, others
}

func isComment(line []byte) bool { return len(line) > 0 && (line[0] == '#' || line[0] == '%') }

// findDelimiter returns the one that makes the most rows of numbers, and leaves the least
// other text in them. A comma comes late, since it may be the decimal mark.
func findDelimiter(lines [][]byte) (delimiter byte) {
	best := -1
	for _, d := range []byte(";\t|, ") {
		score, rising := 0, 0
		previous := math.Inf(1)
		for _, line := range lines {
			cells := split(nil, line, d)
			numbers, _, others := readings(cells)
			if numbers == 0 || isComment(line) {
				continue
			}
			score += 2 - min(1, others)
			x, _ := number(cells[0], '.')
			if x > previous && len(cells) > 1 {
				rising++
			}
			previous = x
		}
		if d == ',' && rising > len(lines)*3/4 { // "10,25" is a time and a value if the 10 counts up
			score++
		}
		if score > best {
			best, delimiter = score, d
		}
	}
	return delimiter
}

// newSample splits the first lines of a file.
func newSample(file text.File, lines [][]byte, delimiter byte) (*sample, error) {
	rows := make([][][]byte, len(lines))
	shapes := map[[2]int]int{} // how many rows have so many readings, and so much text
	shape := make([][2]int, len(lines))
	for i, line := range lines {
		rows[i] = split(nil, line, delimiter)
		numbers, stamps, others := readings(rows[i])
		if numbers > 0 && !isComment(line) {
			shape[i] = [2]int{numbers + stamps, others}
			shapes[shape[i]]++
		}
	}
	usual := slices.MaxFunc(append(shape, [2]int{}), func(a, b [2]int) int { return shapes[a] - shapes[b] })
	if shapes[usual] < 2 {
		return nil, fmt.Errorf("%s %w: a recording has a row for each time, with its value", file.Name, errNoReadings)
	}
	first := slices.Index(shape, usual)
	for first > 0 && lacksValues(rows[first-1], rows[first]) {
		first--
	}
	s := &sample{file: file}
	for i := first; i < len(rows); i++ {
		if i > first && shape[i] == [2]int{} {
			continue
		}
		s.lines = append(s.lines, i+1)
		for place, cell := range rows[i][:min(len(rows[i]), maxColumns)] {
			if place == len(s.columns) {
				s.columns = append(s.columns, &column{place: place})
			}
			c := s.columns[place]
			c.cells = append(c.cells, make([]string, len(s.lines)-len(c.cells))...)
			c.cells[len(s.lines)-1] = string(cell)
		}
	}
	s.takeHeadings(lines[:first], delimiter, len(rows[first]))
	return s, nil
}

// lacksValues tells whether a row is like the next one, but for values that are missing or spoilt.
func lacksValues(row, next [][]byte) bool {
	if len(row) == 0 {
		return false
	}
	numbers, stamps, others := readings(row)
	_, _, nextOthers := readings(next)
	_, timed := parseStamp(row[0])
	return len(row) == len(next) && (timed || others == nextOthers && numbers+stamps > 0)
}

// takeHeadings finds them in the nearest line above that has about as many cells as a row.
// A row of units below the names is joined to them.
func (s *sample) takeHeadings(above [][]byte, delimiter byte, width int) {
	for _, line := range slices.Backward(above) {
		cells := split(nil, []byte(strings.TrimLeft(string(line), "#% ")), delimiter)
		_, _, words := readings(cells)
		filled := len(cells)
		for filled > 0 && len(cells[filled-1]) == 0 {
			filled--
		}
		if words == 0 && filled == 0 {
			continue
		}
		// Blanks split a time in two, and an empty last cell may lack a heading.
		mayLackOne := width > 2 && (delimiter == ' ' || !s.hasCells(width-1))
		if filled > width || len(cells) < width-1 || len(cells) < width && !mayLackOne {
			return
		}
		skipped := 0
		if delimiter == ' ' {
			skipped = width - len(cells)
		}
		onlyUnits := true
		for k, cell := range cells[:filled] {
			if k+skipped < len(s.columns) {
				c := s.columns[k+skipped]
				c.heading = strings.TrimSpace(string(cell) + " " + c.heading)
			}
			onlyUnits = onlyUnits && unitRow.Match(cell)
		}
		s.headed = true
		if !onlyUnits {
			return
		}
	}
}

var unitRow = regexp.MustCompile(`(?i)^([(\[].*[)\]]|-?|m?s|m?hz|[kmg]?w|pu|utc)$`)

func (s *sample) hasCells(place int) bool {
	return place < len(s.columns) && slices.ContainsFunc(s.columns[place].cells, func(cell string) bool { return cell != "" })
}

// decimal finds the mark. Where "50.012" leaves it open, a frequency settles it.
func (s *sample) decimal(delimiter byte) (byte, error) {
	marks := table.Marks{Delimiter: rune(delimiter)}
	if len(s.columns) == 1 || delimiter == ' ' {
		marks.Delimiter = ','
	}
	for _, c := range s.columns {
		for i, cell := range c.cells {
			marks.See(cell, s.lines[i])
		}
	}
	mark, err := marks.Decimal(s.file)
	if err == nil {
		return mark[0], nil
	}
	var fitting []byte
	for _, mark := range []byte(".,") {
		s.parse(mark)
		isFrequency := func(c *column) bool { return s.mostly(len(c.numbers)) && nominalNear(c.numbers, 1) > 0 }
		if slices.ContainsFunc(s.columns, isFrequency) {
			fitting = append(fitting, mark)
		}
	}
	if len(fitting) != 1 || marks.Mixed() {
		return 0, err
	}
	return fitting[0], nil
}

func (s *sample) parse(mark byte) {
	for _, c := range s.columns {
		c.numbers, c.stamps = nil, nil
		for _, cell := range c.cells {
			if t, isStamp := parseStamp([]byte(cell)); isStamp {
				c.stamps = append(c.stamps, t)
			} else if x, ok := number([]byte(cell), mark); ok {
				c.numbers = append(c.numbers, x)
			}
		}
	}
}

func (s *sample) mostly(count int) bool { return 2*count > len(s.lines) }

// named returns the column with the heading, or at the position from 1.
func (s *sample) named(name string) (*column, error) {
	for _, same := range []func(c *column) bool{
		func(c *column) bool { return c.heading == name },
		func(c *column) bool { return table.Fold(c.heading) == table.Fold(name) && c.heading != "" },
		func(c *column) bool { return strconv.Itoa(c.place+1) == name },
		func(c *column) bool { return table.Fold(title(c.heading)) == table.Fold(name) && c.heading != "" },
	} {
		if at := slices.IndexFunc(s.columns, same); at >= 0 {
			return s.columns[at], nil
		}
	}
	return nil, fmt.Errorf("%s has no column %q: name one of %s, or give its position from 1", s.file.Name, name, labels(s.columns))
}

func labels(columns []*column) string {
	var all []string
	for _, c := range columns {
		all = append(all, c.label())
	}
	return format.SomeOf(all)
}

// findLayout works out the layout from a file's first lines.
func findLayout(file text.File, o Options) (*layout, error) {
	var lines [][]byte
	for line := range strings.SplitSeq(file.Text, "\n") {
		lines = append(lines, []byte(line))
	}
	l := &layout{delimiter: findDelimiter(lines)}
	s, err := newSample(file, lines, l.delimiter)
	if err != nil {
		return nil, err
	}
	l.first = s.lines[0] - 1
	if o.Decimal != "" {
		l.mark = o.Decimal[0]
	} else if l.mark, err = s.decimal(l.delimiter); err != nil {
		return nil, err
	}
	s.parse(l.mark)
	if err := l.findTime(s, o); err != nil {
		return nil, err
	}
	return l, l.findValues(s, o)
}

var timeHeading = regexp.MustCompile(`(?i)time|date|zeit|temps|heure|epoch|second|^\W*(t|ts|dtm|utc|s|ms)\b`)

// counts tells whether a column's numbers go one way, as times do.
func (c *column) counts() bool {
	up, down := 0, 0
	for i := 1; i < len(c.numbers); i++ {
		if c.numbers[i] > c.numbers[i-1] {
			up++
		} else if c.numbers[i] < c.numbers[i-1] {
			down++
		}
	}
	const disorder = 20 // one row in so many may be out of order
	return min(up, down) <= max(up, down)/disorder && 4*max(up, down) > 3*(len(c.numbers)-1)
}

// findTime chooses the column of the times: the named one, the first of dates, or one that counts.
func (l *layout) findTime(s *sample, o Options) (err error) {
	l.time, l.clockTime = none, none
	var chosen *column
	numeric := 0
	for _, c := range s.columns {
		if len(c.numbers) > 0 {
			numeric++
		}
	}
	for _, fits := range []func(c *column) bool{
		func(c *column) bool { return s.mostly(len(c.stamps)) && c.stamps[0].dated },
		func(c *column) bool { return s.mostly(len(c.stamps)) },
		func(c *column) bool {
			return numeric > 1 && s.mostly(len(c.numbers)) && timeHeading.MatchString(c.heading)
		},
		func(c *column) bool { return numeric > 1 && s.mostly(len(c.numbers)) && c.counts() && c.heading == "" },
	} {
		if at := slices.IndexFunc(s.columns, fits); at >= 0 && chosen == nil {
			chosen = s.columns[at]
		}
	}
	if o.Time != "" {
		if chosen, err = s.named(o.Time); err != nil {
			return err
		}
	}
	switch {
	case chosen == nil:
		return s.checkUntimed()
	case s.mostly(len(chosen.stamps)):
		l.dated = chosen.stamps[0].dated
		isClock := func(c *column) bool { return s.mostly(len(c.stamps)) && !c.stamps[0].dated }
		if !slices.ContainsFunc(chosen.stamps, func(t stamp) bool { return t.clock != 0 }) && l.dated {
			l.clockTime = slices.IndexFunc(s.columns, isClock)
		}
	case s.mostly(len(chosen.numbers)):
		l.timeUnit, l.epoch, l.dated = timeUnit(chosen)
	default:
		return s.unreadableTime(chosen)
	}
	l.time = chosen.place
	return nil
}

// checkUntimed refuses a file whose times are there, but in a form that is not known.
func (s *sample) checkUntimed() error {
	for _, c := range s.columns {
		changes := len(c.cells) > 1 && c.cells[0] != c.cells[len(c.cells)-1] && strings.ContainsAny(c.cells[0], "0123456789")
		if !s.mostly(len(c.numbers)) && changes && !isNumber([]byte(c.cells[0])) {
			return s.unreadableTime(c)
		}
	}
	return nil
}

func (s *sample) unreadableTime(c *column) error {
	return s.file.Errorf(s.lines[0], "%.40q is no time that is known: write it like 2019-08-09 15:51:00, or in seconds", c.cells[0])
}

const (
	// firstUnixTime, in s, is in 1973. A count of seconds from a recording's own start is less.
	firstUnixTime = 1e8
	// A spreadsheet counts days from 1899-12-30. These are the years 1982 and 2064.
	firstSerial, lastSerial, serialOf1970 = 30_000, 60_000, 25_569
)

// timeUnit returns the seconds in a unit of a column's times, their epoch, and whether they are dates.
func timeUnit(c *column) (unit, epoch float64, dated bool) {
	first := c.numbers[0]
	if first >= firstUnixTime { // in seconds, or thousandths of them, or thousandths of those
		for unit = 1; first*unit >= 1000*firstUnixTime; unit /= 1000 {
		}
		return unit, 0, true
	}
	for _, word := range words(c.heading) {
		if unit, known := timeUnits[word]; known {
			return unit, 0, false
		}
	}
	perRow := math.Abs(c.numbers[len(c.numbers)-1]-first) / float64(len(c.numbers))
	if first > firstSerial && first < lastSerial && perRow*day <= hour/4 {
		return day, -serialOf1970 * day, true
	}
	return 1, 0, false
}

var timeUnits = map[string]float64{"ms": 1e-3, "s": 1, "sec": 1, "seconds": 1, "min": 60, "minutes": 60, "h": hour, "hours": hour}
