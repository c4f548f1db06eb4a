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

// Parse reads a number with the given decimal mark, and perhaps grouped digits.
func Parse(cell, mark string) (float64, bool) {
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
func (s *sheet) chooseDecimal(numeric []string, given string) error {
	if err := CheckDecimal(given); err != nil {
		return err
	}
	s.decimal = given
	if given != "" {
		return nil
	}
	marks := Marks{Delimiter: s.delimiter}
	for _, r := range s.rows {
		for _, name := range numeric {
			marks.See(s.text(r, name), r.line)
		}
	}
	var err error
	s.decimal, err = marks.Decimal(s.file)
	return err
}

// CheckDecimal refuses a decimal mark other than a point, a comma or none.
func CheckDecimal(mark string) error {
	if mark != "" && mark != "." && mark != "," {
		return fmt.Errorf("the decimal mark %q is unknown: use a point or a comma", mark)
	}
	return nil
}

// Marks gathers what a table's numbers show of its decimal mark.
type Marks struct {
	Delimiter            rune
	point, comma, either *sighting // the first cell of each kind
}

type sighting struct {
	cell string
	line int
}

// See takes note of a cell.
func (m *Marks) See(cell string, line int) {
	if !strings.ContainsAny(cell, ".,") {
		return
	}
	_, byPoint := Parse(cell, ".")
	_, byComma := Parse(cell, ",")
	surelyPoint := m.Delimiter == ',' && !strings.Contains(cell, ",") // between commas, a lone point is a decimal point
	switch {
	case byPoint && !byComma && m.point == nil:
		m.point = &sighting{cell, line}
	case byComma && !byPoint && m.comma == nil:
		m.comma = &sighting{cell, line}
	case byPoint && byComma && !surelyPoint && m.either == nil:
		m.either = &sighting{cell, line}
	}
}

// Mixed reports whether some cells need a point and others a comma.
func (m *Marks) Mixed() bool { return m.point != nil && m.comma != nil }

// Decimal returns the mark, unless the cells contradict each other or leave it open.
func (m *Marks) Decimal(file text.File) (string, error) {
	switch {
	case m.Mixed():
		return "", file.Errorf(m.comma.line, "%q has a decimal comma, but %q on line %d has a decimal point: "+
			"use one mark throughout", m.comma.cell, m.point.cell, m.point.line)
	case m.comma != nil:
		return ",", nil
	case m.point == nil && m.either != nil:
		return "", file.Errorf(m.either.line, "%q is ambiguous, since its mark may be decimal or may separate thousands: "+
			"name the decimal mark (--decimal)", m.either.cell)
	}
	return ".", nil
}

// optional returns a cell's number, and whether there is one.
func (s *sheet) optional(r row, name string) (x float64, given bool) {
	cell := s.text(r, name)
	if cell == "" {
		return 0, false
	}
	x, ok := Parse(cell, s.decimal)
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
