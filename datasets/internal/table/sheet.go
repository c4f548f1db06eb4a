// Package table reads CSV as spreadsheets and people save it: the node, line and
// dynamics tables, and the data frames of other tools.
package table

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/crepkit/crepkit/datasets/internal/text"
	"github.com/crepkit/crepkit/internal/format"
)

const (
	// MaxRows is the most rows that a table may have.
	MaxRows = 1_000_000
	// headerWithin is how many rows of titles may stand above the header.
	headerWithin = 100
	// headerBytes is how much of a line is looked at to tell whether it is the header.
	headerBytes = 1 << 16
)

// column describes a column that a table may have.
type column struct {
	name    string
	aliases string // other headings, separated by blanks; a heading's case, blanks and punctuation do not count
	units   string // likewise, the units that it may state; empty for text
}

// sheet is a table with its header understood.
type sheet struct {
	file      text.File
	delimiter rune
	indexed   bool              // a column may lack a heading
	places    map[string]int    // by column name
	units     map[string]string // as the header states them
	rows      []row
	decimal   string
	notes     []string
	err       error // the first error of a cell
}

type row struct {
	line  int
	cells []string
}

// Fold drops case, blanks and punctuation.
func Fold(heading string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsNumber(r) || r == '°' {
			return unicode.ToLower(r)
		}
		return -1
	}, heading)
}

// match returns the column that a heading names, and the unit that it states
// in brackets or as its last word.
func match(heading string, columns []column) (c column, unit string, found bool) {
	name, unit, bracketed := strings.Cut(strings.ReplaceAll(heading, "[", "("), "(")
	attempts := [][2]string{{name, unit}}
	at := strings.LastIndexAny(name, " _/")
	if at > 0 && !bracketed && slices.Contains(strings.Fields(knownUnits), Fold(name[at:])) {
		attempts = append(attempts, [2]string{name[:at], name[at:]})
	}
	for _, attempt := range attempts {
		for _, c := range columns {
			if key := Fold(attempt[0]); key == c.name || slices.Contains(strings.Fields(c.aliases), key) {
				return c, Fold(attempt[1]), true
			}
		}
	}
	return column{}, "", false
}

const knownUnits = "pu mw kw gw mva s deg rad"

// Delimiters are those that are tried, in this order.
const Delimiters = ",;\t|"

func newReader(body string, delimiter rune) *csv.Reader {
	reader := csv.NewReader(strings.NewReader(body))
	reader.Comma = delimiter
	reader.FieldsPerRecord = -1
	reader.LazyQuotes = true
	reader.TrimLeadingSpace = delimiter != '\t'
	return reader
}

// Split returns the cells of one line, without the blanks around them.
func Split(line string, delimiter rune) []string {
	cells, _ := newReader(line, delimiter).Read()
	return trim(cells)
}

// header is where a table begins.
type header struct {
	delimiter    rune // zero if there is no header
	offset, line int
}

// findHeader returns the line and the delimiter with the best score, which must be
// positive. Lines are tried alone, so a stray quote in a title does no harm.
func findHeader(file text.File, score func(cells []string) int) (h header) {
	var best, offset, tried int
	for candidate := range strings.Lines(file.Text) {
		if strings.Trim(candidate, " \n"+Delimiters) != "" {
			tried++
		}
		if tried > headerWithin {
			break
		}
		for _, d := range Delimiters {
			if d != ',' && !strings.ContainsRune(candidate, d) {
				continue
			}
			if points := score(Split(candidate[:min(len(candidate), headerBytes)], d)); points > best {
				best = points
				h = header{delimiter: d, offset: offset}
			}
		}
		offset += len(candidate)
	}
	h.line = strings.Count(file.Text[:h.offset], "\n") + 1
	return h
}

// read parses a table that must have the first required columns.
func read(file text.File, columns []column, required int, decimal string) (*sheet, error) {
	var needed []string
	for _, c := range columns[:required] {
		needed = append(needed, c.name)
	}
	h := findHeader(file, func(cells []string) int {
		names := map[string]bool{}
		for _, cell := range cells {
			if c, _, found := match(cell, columns); found {
				names[c.name] = true
			}
		}
		return len(names) - 1 // one known word may be a title's
	})
	if h.delimiter == 0 {
		return nil, noHeader(file, needed)
	}
	s := &sheet{file: file, delimiter: h.delimiter, places: map[string]int{}, units: map[string]string{}}
	takeHeader := func(r row) error { return s.takeHeader(r, columns, needed) }
	if err := s.scan(h, takeHeader, func(row) bool { return true }); err != nil {
		return nil, err
	}
	if len(s.rows) == 0 {
		return nil, file.Errorf(h.line, "the table has no rows below its header: add them")
	}
	var numeric []string
	for _, c := range columns {
		if c.units != "" {
			numeric = append(numeric, c.name)
		}
	}
	return s, s.chooseDecimal(numeric, decimal)
}

func noHeader(file text.File, names []string) error {
	return fmt.Errorf("%s has no header row: start the table with its column names (%s and the others), "+
		"separated by commas, semicolons or tabs", file.Name, strings.Join(names, ", "))
}

// scan hands over the header, and adds the rows below it that are to be kept. It skips
// empty rows, comments and repeats of the header.
func (s *sheet) scan(h header, takeHeader func(row) error, keep func(row) bool) error {
	var headings []string
	width := 0 // of the header, with the empty heading that pandas gives an index
	reader := newReader(s.file.Text[h.offset:], h.delimiter)
	for {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return fmt.Errorf("%s: %w: correct its quotes", s.file.Name, err)
		}
		line, _ := reader.FieldPos(0)
		r := row{h.line + line - 1, trim(cells)}
		switch {
		case headings == nil:
			headings = r.cells
			width = len(headings)
			if s.indexed {
				width = len(cells)
			}
			err = takeHeader(r)
		case len(r.cells) == 0, slices.Equal(r.cells, headings), len(r.cells) == 1 && strings.HasPrefix(r.cells[0], "#"):
		case len(r.cells) > width:
			err = s.file.Errorf(r.line, "the row has %d cells and the header %d: remove the rest, and quote any cell that holds a %q",
				len(r.cells), len(headings), h.delimiter)
		case len(s.rows) >= MaxRows:
			err = s.file.Errorf(r.line, "the table has more than the limit of %d rows: reduce the network", MaxRows)
		case keep(r):
			s.rows = append(s.rows, r)
		}
		if err != nil {
			return err
		}
	}
}

// trim removes the blanks around cells, and the empty cells that end a row.
func trim(cells []string) []string {
	for i, cell := range cells {
		cells[i] = strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' })
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

func (s *sheet) takeHeader(header row, columns []column, needed []string) error {
	var unused []string
	for place, heading := range header.cells {
		c, unit, found := match(heading, columns)
		if earlier, repeated := s.places[c.name]; repeated {
			return s.file.Errorf(header.line, "the columns %q and %q both stand for %s: rename or remove one",
				header.cells[earlier], heading, c.name)
		}
		otherUnit := unit != "" && c.units != "" && !slices.Contains(strings.Fields(c.units), unit)
		if !found || c.name == "limit" && otherUnit { // such as a limit in MW
			if heading != "" {
				unused = append(unused, heading)
			}
			continue
		}
		if otherUnit {
			return s.file.Errorf(header.line, "the column %q is not in the model's unit: convert it to per unit, "+
				"as docs/formats.md describes, and drop the unit from the heading", heading)
		}
		s.places[c.name], s.units[c.name] = place, unit
	}
	for _, name := range needed {
		if !s.has(name) {
			return s.file.Errorf(header.line, "the header has no column %q: add it", name)
		}
	}
	if unused != nil {
		s.note("These columns of %s are not used: %s.", s.file.Base(), format.SomeOf(unused))
	}
	return nil
}

func (s *sheet) has(name string) bool {
	_, found := s.places[name]
	return found
}

func (s *sheet) note(format string, args ...any) {
	s.notes = append(s.notes, fmt.Sprintf(format, args...))
}

func (s *sheet) fail(r row, format string, args ...any) {
	if s.err == nil {
		s.err = s.file.Errorf(r.line, format, args...)
	}
}

// text returns a cell, or "" if the column or the cell is absent.
func (s *sheet) text(r row, name string) string {
	if place, found := s.places[name]; found && place < len(r.cells) {
		return r.cells[place]
	}
	return ""
}

// name returns a cell that must not be empty.
func (s *sheet) name(r row, column string) string {
	cell := s.text(r, column)
	if cell == "" {
		s.fail(r, "the %s is missing: fill it in, or remove the row if it is a note or a total", column)
	}
	return cell
}
