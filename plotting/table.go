package plotting

import (
	"fmt"
	"html"
	"math"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/internal/format"
)

// Table is a titled table. A cell may hold text, a number or nil.
type Table struct {
	Title   string
	Columns []string
	Rows    [][]any
	Notes   []string // shown below the table

	// Shown is the most rows to display, 60 by default. Saving keeps them all.
	Shown int

	hidden bool // it is there to be saved, and is not displayed with its result
}

// NewTable returns a table without rows.
func NewTable(title string, columns ...string) *Table {
	return &Table{Title: title, Columns: columns}
}

// Add appends a row and returns the table.
func (t *Table) Add(cells ...any) *Table {
	t.Rows = append(t.Rows, cells)
	return t
}

func (t *Table) note(format string, args ...any) {
	t.Notes = append(t.Notes, fmt.Sprintf(format, args...))
}

// logValue is a cell that holds a natural logarithm and shows its exponential,
// which may lie outside the range of a float64.
type logValue float64

// cellText writes a cell with the given significant digits, −1 meaning all, and
// tells whether it is a number.
func cellText(cell any, digits int) (text string, number bool) {
	switch x := cell.(type) {
	case nil:
		return "", true
	case float64:
		if math.IsNaN(x) {
			return "", true
		}
		if digits < 0 {
			return fmt.Sprint(x), true
		}
		return format.Number(x, digits), true
	case logValue:
		if math.IsNaN(float64(x)) {
			return "", true
		}
		if digits < 0 {
			digits = 12
		}
		return format.PowerOfTen(float64(x)/math.Ln10, digits), true
	case int, int8, int16, int32, int64, uint, uint8, uint16, uint32, uint64, float32:
		return fmt.Sprint(x), true
	}
	return fmt.Sprint(cell), false
}

// texts returns up to most rows as text, padded to one width and led by the
// heading, and which columns hold only numbers.
func (t *Table) texts(most int) (rows [][]string, numeric []bool) {
	width := t.width()
	rows, numeric = [][]string{make([]string, width)}, slices.Repeat([]bool{true}, width)
	copy(rows[0], each(t.Columns, format.Printable))
	for _, row := range t.Rows[:min(most, len(t.Rows))] {
		texts := make([]string, width)
		for j, cell := range row {
			text, number := cellText(cell, 4)
			texts[j], numeric[j] = format.Printable(text), numeric[j] && number
		}
		rows = append(rows, texts)
	}
	return rows, numeric
}

func (t *Table) width() int {
	width := len(t.Columns)
	for _, row := range t.Rows {
		width = max(width, len(row))
	}
	return width
}

func (t *Table) shown() int {
	if t.Shown > 0 {
		return t.Shown
	}
	return 60
}

// warn adds a result's warnings, and says so if it was interrupted.
func (t *Table) warn(interrupted bool, warnings []string) {
	if interrupted {
		t.note("Interrupted: this is the result so far.")
	}
	for _, warning := range warnings {
		t.note("Warning: %s", warning)
	}
}

// seeAll ends the note on what a display leaves out.
const seeAll = "; save the table to see all."

func (t *Table) shownNotes() []string {
	if hidden := len(t.Rows) - t.shown(); hidden > 0 {
		return append([]string{format.Count(hidden, "more row") + seeAll}, t.Notes...)
	}
	return t.Notes
}

// plainText is the class that keeps MathJax from reading dollar signs in users'
// text as equations, in Jupyter's old and new front ends.
const plainText = "tex2jax_ignore mathjax_ignore"

func (t *Table) html() string {
	var b strings.Builder
	b.WriteString(`<div class="crep-table ` + plainText + `" style="margin:0.6em 0;overflow-wrap:break-word">`)
	if t.Title != "" {
		b.WriteString("<b>" + html.EscapeString(t.Title) + "</b>")
	}
	b.WriteString(`<div style="overflow-x:auto"><table style="margin:0.3em 0;table-layout:auto">`)
	rows, numeric := t.texts(t.shown())
	for i, row := range rows {
		tag := "td"
		if i == 0 {
			tag = "th"
			if len(t.Columns) == 0 {
				continue
			}
		}
		b.WriteString("<tr>")
		for j, text := range row {
			align, wrap := "left", "normal"
			if i > 0 && !strings.Contains(text, " ") {
				wrap = "nowrap" // a browser would break a name or an exponent at its hyphen
			}
			if numeric[j] {
				align = "right"
			}
			fmt.Fprintf(&b, `<%s style="text-align:%s;white-space:%s">%s</%[1]s>`, tag, align, wrap, html.EscapeString(text))
		}
		b.WriteString("</tr>")
	}
	b.WriteString("</table></div>")
	for _, note := range t.shownNotes() {
		b.WriteString(`<div style="font-size:90%">` + html.EscapeString(note) + "</div>")
	}
	return b.String() + "</div>"
}
