package table

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/datasets/internal/text"
)

// Frame is a table of another tool, with that tool's own column names. Its first cell
// that is found wrong is kept for [Frame.Err]. The zero Frame has no rows.
type Frame struct{ s *sheet }

// Record is a row of a Frame. The zero Record has no cells.
type Record struct {
	s *sheet
	r row
}

// NewFrame makes a frame of cells that are already split, with points as decimal marks.
// The file's places are the rows' positions.
func NewFrame(file text.File, columns []string, cells [][]string) Frame {
	s := &sheet{file: file, places: map[string]int{}, decimal: "."}
	for place, name := range columns {
		s.places[name] = place
	}
	for position, r := range cells {
		s.rows = append(s.rows, row{position, r})
	}
	return Frame{s}
}

// ReadFrame reads a table whose header has some of the named columns, in any case. Those
// are kept; the labels among them hold text, and the rest numbers or flags.
func ReadFrame(file text.File, labels, figures []string, decimal string) (Frame, error) {
	names := map[string]string{}
	for _, name := range slices.Concat(labels, figures) {
		names[Fold(name)] = name
	}
	name := func(heading string) string { return names[Fold(heading)] }
	s, err := readFrame(file, labels, name, func(row) bool { return true })
	if err != nil {
		return Frame{}, err
	}
	return Frame{s}, s.chooseDecimal(figures, decimal)
}

// ReadSeries reads one row of a table that has a column for some of the named things.
// It is the row whose first cell is one of the keys, or else the one at the position.
// It also returns how many rows there are.
func ReadSeries(file text.File, names, keys []string, position int, decimal string) (r Record, rows int, err error) {
	known := directory{}
	for _, name := range names {
		known.add(name)
	}
	lowered := map[string]string{}
	for _, name := range names {
		lowered[strings.ToLower(name)] = name
	}
	find := func(heading string) string { return cmp.Or(known.find(heading), lowered[strings.ToLower(heading)]) }
	s, err := readFrame(file, names[:min(1, len(names))], find, func(r row) bool {
		rows++
		return rows == position+1 || slices.Contains(keys, r.cells[0])
	})
	if err != nil || len(s.rows) == 0 {
		return r, rows, err
	}
	keyed := slices.IndexFunc(s.rows, func(r row) bool { return slices.Contains(keys, r.cells[0]) })
	return Record{s, s.rows[max(0, keyed)]}, rows, s.chooseDecimal(names, decimal)
}

// readFrame takes the columns for whose headings name returns a name.
func readFrame(file text.File, expected []string, name func(string) string, keep func(row) bool) (*sheet, error) {
	h := findHeader(file, func(cells []string) int {
		found := map[string]bool{"": true}
		for _, cell := range cells {
			found[name(cell)] = true
		}
		return len(found) - 1
	})
	if h.delimiter == 0 {
		return nil, noHeader(file, expected)
	}
	s := &sheet{file: file, delimiter: h.delimiter, indexed: true, places: map[string]int{}}
	return s, s.scan(h, func(header row) error {
		for place, heading := range header.cells {
			column := name(heading)
			if column != "" && s.has(column) {
				return file.Errorf(header.line, "the column %q is repeated: remove one", heading)
			}
			s.places[column] = place
		}
		delete(s.places, "")
		return nil
	}, keep)
}

// Records returns the rows.
func (f Frame) Records() []Record {
	if f.s == nil {
		return nil
	}
	records := make([]Record, len(f.s.rows))
	for i, r := range f.s.rows {
		records[i] = Record{f.s, r}
	}
	return records
}

// Err returns the error of the first wrong cell that was asked for.
func (f Frame) Err() error {
	if f.s == nil {
		return nil
	}
	return f.s.err
}

// Frame returns the frame that the row belongs to.
func (r Record) Frame() Frame { return Frame{r.s} }

// Line returns the row's place in its file.
func (r Record) Line() int { return r.r.line }

// Has reports whether there is such a column.
func (r Record) Has(column string) bool { return r.s != nil && r.s.has(column) }

// First returns the first cell, where pandas writes the index.
func (r Record) First() string { return r.r.cells[0] }

// Text returns a cell, or "" if it or its column is absent.
func (r Record) Text(column string) string {
	if r.s == nil {
		return ""
	}
	return r.s.text(r.r, column)
}

// Given reports whether a cell holds something other than pandas' NaN.
func (r Record) Given(column string) bool {
	cell := r.Text(column)
	return cell != "" && !strings.EqualFold(cell, "nan")
}

// Number returns a cell's finite number, or the fallback if it is not given.
func (r Record) Number(column string, fallback float64) float64 {
	if !r.Given(column) {
		return fallback
	}
	return r.s.number(r.r, column)
}

// Bound is Number for a cell that may be infinite.
func (r Record) Bound(column string, fallback float64) float64 {
	switch strings.ToLower(r.Text(column)) {
	case "inf":
		return math.Inf(1)
	case "-inf":
		return math.Inf(-1)
	}
	return r.Number(column, fallback)
}

// Required returns a cell that must hold a number.
func (r Record) Required(column string) float64 {
	if !r.Given(column) {
		r.Fail("the %s is missing: fill it in", column)
	}
	return r.Number(column, 0)
}

// Positive returns a cell that must hold a positive number. After a failure it returns 1.
func (r Record) Positive(column string) float64 {
	x := r.Required(column)
	if x <= 0 {
		r.Fail("the %s is %g: it must be positive", column, x)
		return 1
	}
	return x
}

// Flag returns a cell's truth value, or the fallback if it is not given.
func (r Record) Flag(column string, fallback bool) bool {
	if !r.Given(column) {
		return fallback
	}
	return r.s.flag(r.r, column)
}

// Fail records an error at the row.
func (r Record) Fail(format string, args ...any) {
	if r.s != nil {
		r.s.fail(r.r, format, args...)
	}
}

// Key returns the form in which two spellings of an id are equal.
func Key(id string) string { return canonical(id) }
