package plotting

import (
	"slices"
	"strings"

	"github.com/crepkit/crepkit/internal/format"
)

const (
	gutter     = "  "
	mostBlocks = 3 // of a table too wide for one
)

// textColumn is one column of a table in plain text.
type textColumn struct {
	cells        []string // led by the heading
	numeric      bool
	width, least int // least is the width below which it reads badly
}

// String lays the table out as plain text of at most 100 columns. It wraps
// headings and sentences, and continues a table that is still too wide in blocks
// below, each led by the first column.
func (t *Table) String() string {
	var lines []string
	if t.Title != "" {
		lines = format.Wrap(format.Printable(t.Title), format.Columns)
	}
	notes := t.shownNotes()
	blocks, left := inBlocks(t.textColumns())
	for i, block := range blocks {
		if i > 0 {
			lines = append(lines, "")
		}
		lines = append(lines, layOut(block)...)
	}
	if left > 0 {
		notes = append([]string{format.Count(left, "more column") + seeAll}, notes...)
	}
	for _, note := range notes {
		lines = append(lines, gutter+strings.Join(format.Wrap(format.Printable(note), format.Columns-2*len(gutter)), "\n"+gutter+gutter))
	}
	return strings.Join(lines, "\n")
}

func (t *Table) textColumns() []textColumn {
	const sentence = 24 // the least width to which the cells of a column are wrapped
	rows, numeric := t.texts(t.shown())
	columns := make([]textColumn, len(numeric))
	for j := range columns {
		c := textColumn{cells: each(rows, func(row []string) string { return row[j] }), numeric: numeric[j]}
		c.width = slices.Max(each(c.cells, format.Width))
		c.least = min(sentence, slices.Max(each(slices.Concat(strings.Split(c.cells[0], " "), c.cells[1:]), format.Width)))
		columns[j] = c
	}
	return columns
}

// inBlocks groups the columns into blocks that can fit, and counts those left out.
func inBlocks(columns []textColumn) (blocks [][]textColumn, left int) {
	used := format.Columns
	for j, c := range columns {
		if used += len(gutter) + c.least; used > format.Columns {
			if len(blocks) == mostBlocks {
				return blocks, len(columns) - j
			}
			blocks, used = append(blocks, nil), len(gutter)+c.least
			if j > 0 {
				blocks[len(blocks)-1], used = []textColumn{columns[0]}, used+len(gutter)+columns[0].least
			}
		}
		blocks[len(blocks)-1] = append(blocks[len(blocks)-1], c)
	}
	return blocks, 0
}

// layOut narrows the columns with the most to spare until they fit, and writes the rows.
func layOut(columns []textColumn) (lines []string) {
	excess := -format.Columns
	for _, c := range columns {
		excess += len(gutter) + c.width
	}
	for ; excess > 0; excess-- {
		columns[ranking(each(columns, func(c textColumn) float64 { return float64(c.width - c.least) }), 1)[0]].width--
	}
	for i := range columns[0].cells {
		cells := each(columns, func(c textColumn) []string { return format.Wrap(c.cells[i], c.width) })
		height := slices.Max(each(cells, func(parts []string) int { return len(parts) }))
		for k := range height {
			line := ""
			for j, c := range columns {
				at := k
				if i == 0 { // a heading ends on the line above its column
					at -= height - len(cells[j])
				}
				text := ""
				if at >= 0 && at < len(cells[j]) {
					text = cells[j][at]
				}
				padding := strings.Repeat(" ", max(0, c.width-format.Width(text)))
				if c.numeric {
					line += gutter + padding + text
				} else {
					line += gutter + text + padding
				}
			}
			if line = strings.TrimRight(line, " "); line != "" {
				lines = append(lines, line)
			}
		}
	}
	return lines
}
