// Package table reads node, line and dynamics tables from CSV, as spreadsheets
// and people save it.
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

// headerWithin is how many rows of titles may stand above the header.
const headerWithin = 100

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

// fold drops case, blanks and punctuation.
func fold(heading string) string {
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
	if at := strings.LastIndexAny(name, " _/"); at > 0 && !bracketed && slices.Contains(strings.Fields(knownUnits), fold(name[at:])) {
		attempts = append(attempts, [2]string{name[:at], name[at:]})
	}
	for _, attempt := range attempts {
		for _, c := range columns {
			if key := fold(attempt[0]); key == c.name || slices.Contains(strings.Fields(c.aliases), key) {
				return c, fold(attempt[1]), true
			}
		}
	}
	return column{}, "", false
}

const knownUnits = "pu mw kw gw mva s deg rad"

func newReader(body string, delimiter rune) *csv.Reader {
	reader := csv.NewReader(strings.NewReader(body))
	reader.Comma, reader.FieldsPerRecord, reader.LazyQuotes, reader.TrimLeadingSpace = delimiter, -1, true, delimiter != '\t'
	return reader
}

// findHeader returns the delimiter and the line under which the most columns
// are recognised. Lines are tried alone, so a stray quote in a title does no harm.
func findHeader(file text.File, columns []column) (delimiter rune, offset, line int) {
	best, at, number := 1, 0, 0
	for candidate := range strings.Lines(file.Text) {
		if strings.Trim(candidate, " \t,;|\n") != "" {
			if number++; number > headerWithin {
				break
			}
		}
		for _, d := range ",;\t|" {
			if !strings.ContainsRune(candidate, d) || len(candidate) > 1<<16 {
				continue
			}
			cells, _ := newReader(candidate, d).Read()
			names := map[string]bool{}
			for _, cell := range cells {
				if c, _, found := match(cell, columns); found {
					names[c.name] = true
				}
			}
			if len(names) > best {
				best, delimiter, offset = len(names), d, at
			}
		}
		at += len(candidate)
	}
	return delimiter, offset, strings.Count(file.Text[:offset], "\n") + 1
}

// read parses a table that must have the first required columns.
func read(file text.File, columns []column, required int, decimal string) (*sheet, error) {
	var needed []string
	for _, c := range columns[:required] {
		needed = append(needed, c.name)
	}
	delimiter, offset, first := findHeader(file, columns)
	if delimiter == 0 {
		return nil, fmt.Errorf("%s has no header row: start the table with its column names (%s and the others), separated by commas, semicolons or tabs", file.Name, strings.Join(needed, ", "))
	}
	s := &sheet{file: file, delimiter: delimiter, places: map[string]int{}, units: map[string]string{}}
	var header []string
	for reader := newReader(file.Text[offset:], delimiter); ; {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, fmt.Errorf("%s: %w: correct its quotes", file.Name, err)
		}
		line, _ := reader.FieldPos(0)
		r := row{first + line - 1, trim(cells)}
		switch {
		case header == nil:
			header, err = r.cells, s.takeHeader(r, columns, needed)
		case len(r.cells) == 0, slices.Equal(r.cells, header), len(r.cells) == 1 && strings.HasPrefix(r.cells[0], "#"):
		case len(r.cells) > len(header):
			err = file.Errorf(r.line, "the row has %d cells and the header %d: remove the rest, and quote any cell that holds a %q", len(r.cells), len(header), delimiter)
		case len(s.rows) >= maxRows:
			err = file.Errorf(r.line, "the table has more than the limit of %d rows: reduce the network", maxRows)
		default:
			s.rows = append(s.rows, r)
		}
		if err != nil {
			return nil, err
		}
	}
	if len(s.rows) == 0 {
		return nil, file.Errorf(first, "the table has no rows below its header: add them")
	}
	return s, s.chooseDecimal(columns, decimal)
}

const maxRows = 1_000_000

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
			return s.file.Errorf(header.line, "the columns %q and %q both stand for %s: rename or remove one", header.cells[earlier], heading, c.name)
		} else if !found || c.name == "limit" && unit != "" && !slices.Contains(strings.Fields(c.units), unit) { // such as a limit in MW
			if heading != "" {
				unused = append(unused, heading)
			}
			continue
		}
		if unit != "" && c.units != "" && !slices.Contains(strings.Fields(c.units), unit) {
			return s.file.Errorf(header.line, "the column %q is not in the model's unit: convert it to per unit, as docs/formats.md describes, and drop the unit from the heading", heading)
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
