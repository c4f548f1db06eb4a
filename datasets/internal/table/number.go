package table

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/crepkit/crepkit/datasets/internal/text"
)

// grouped matches a whole part in groups of three digits, by decimal mark.
var grouped = map[string]*regexp.Regexp{
	".": regexp.MustCompile(`^[-+−]?[1-9]\d{0,2}([, '’\x{a0}\x{202f}]\d{3})+$`),
	",": regexp.MustCompile(`^[-+−]?[1-9]\d{0,2}([. '’\x{a0}\x{202f}]\d{3})+$`),
}

var separators = strings.NewReplacer(",", "", ".", "", " ", "", "'", "", "’", "", "\u00a0", "", "\u202f", "")

// parse reads a number with the given decimal mark, and perhaps grouped digits.
func parse(cell, mark string) (float64, bool) {
	whole, fraction, marked := strings.Cut(cell, mark)
	if len(whole) > 4 && grouped[mark].MatchString(whole) {
		whole = separators.Replace(whole)
	} else if strings.Contains(whole, ".") {
		return 0, false
	}
	if marked {
		whole += "." + fraction
	}
	return text.Number(whole)
}

// chooseDecimal finds the decimal mark from the cells that can be read only one
// way. A cell such as 1,234 can be read both ways, and settles nothing.
func (s *sheet) chooseDecimal(columns []column, given string) error {
	if s.decimal = given; given == "." || given == "," {
		return nil
	} else if given != "" {
		return fmt.Errorf("the decimal mark %q is unknown: use a point or a comma", given)
	}
	type sighting struct {
		cell string
		line int
	}
	var point, comma, either *sighting
	for _, r := range s.rows {
		for _, c := range columns {
			cell := s.text(r, c.name)
			if c.units == "" || !strings.ContainsAny(cell, ".,") {
				continue
			}
			_, byPoint := parse(cell, ".")
			_, byComma := parse(cell, ",")
			switch seen := (&sighting{cell, r.line}); {
			case byPoint && !byComma && point == nil:
				point = seen
			case byComma && !byPoint && comma == nil:
				comma = seen
			case byPoint && byComma && either == nil && (s.delimiter != ',' || strings.Contains(cell, ",")):
				either = seen // between commas, a lone point is a decimal point
			}
		}
	}
	switch s.decimal = "."; {
	case point != nil && comma != nil:
		return s.file.Errorf(comma.line, "%q has a decimal comma, but %q on line %d has a decimal point: use one mark throughout", comma.cell, point.cell, point.line)
	case comma != nil:
		s.decimal = ","
	case point == nil && either != nil:
		return s.file.Errorf(either.line, "%q is ambiguous, since its mark may be decimal or may separate thousands: name the decimal mark (--decimal)", either.cell)
	}
	return nil
}

// optional returns a cell's number, and whether there is one.
func (s *sheet) optional(r row, name string) (x float64, given bool) {
	cell := s.text(r, name)
	if cell == "" {
		return 0, false
	}
	x, ok := parse(cell, s.decimal)
	if !ok {
		s.fail(r, "the %s is %.40q: write a finite number without a unit, with %q as its decimal mark", name, cell, s.decimal)
	}
	return x, true
}

// number returns a cell that must hold a number.
func (s *sheet) number(r row, name string) float64 {
	s.name(r, name)
	x, _ := s.optional(r, name)
	return x
}
