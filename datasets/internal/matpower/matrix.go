package matpower

import (
	"math"
	"slices"
)

// maxElements bounds all the numbers that a file's statements may create or
// change, and with them time and memory.
const maxElements = 60_000_000

// matrix is a row-major matrix. It is never changed once it has a name.
type matrix struct {
	rows, columns int
	data          []float64
	lines         []int // where each row was written in the file; may be nil
	logical       bool  // as an index it is a mask
	all           bool  // it is the index ":"
}

func scalar(x float64) matrix { return matrix{rows: 1, columns: 1, data: []float64{x}} }

func (m matrix) at(i, j int) float64 { return m.data[i*m.columns+j] }

// spend reports whether the file may work on so many more elements.
func (p *parser) spend(elements float64) bool {
	p.spent += elements
	if !(p.spent <= maxElements) {
		p.fail("the file computes more than the limit of %d numbers: save the case as plain matrices with MATPOWER's savecase", maxElements)
	}
	return p.err == nil
}

// make returns a zero matrix, or an empty one after an error.
func (p *parser) make(rows, columns float64) matrix {
	rows, columns = max(0, rows), max(0, columns)
	if !p.spend(max(1, rows) * max(1, columns)) {
		return matrix{}
	}
	return matrix{rows: int(rows), columns: int(columns), data: make([]float64, int(rows)*int(columns))}
}

func (p *parser) like(m matrix) matrix {
	result := p.make(float64(m.rows), float64(m.columns))
	result.lines = m.lines
	return result
}

func (p *parser) apply(m matrix, f func(float64) float64) matrix {
	result := p.like(m)
	for i := range result.data {
		result.data[i] = f(m.data[i])
	}
	return result
}

// combine applies f element by element; a single row or column is repeated.
func (p *parser) combine(a, b matrix, f func(x, y float64) float64) matrix {
	size := func(x, y int) float64 {
		if x != y && x != 1 && y != 1 {
			p.fail("the sizes %d×%d and %d×%d do not match: correct the statement", a.rows, a.columns, b.rows, b.columns)
			return 0
		} else if x == 1 {
			return float64(y)
		}
		return float64(x)
	}
	result := p.make(size(a.rows, b.rows), size(a.columns, b.columns))
	for at := range result.data {
		i, j := at/result.columns, at%result.columns
		result.data[at] = f(a.at(i%a.rows, j%a.columns), b.at(i%b.rows, j%b.columns))
	}
	return result
}

func (p *parser) transpose(m matrix) matrix {
	result := p.make(float64(m.columns), float64(m.rows))
	for at := range result.data {
		result.data[at] = m.at(at%m.rows, at/m.rows)
	}
	return result
}

// positions turns an index into positions from 0, which must be below size
// unless the matrix may grow.
func (p *parser) positions(index matrix, size int, grow bool) (positions []int) {
	if index.all {
		index = p.apply(p.make(1, float64(size)), func(float64) float64 { return 1 })
		index.logical = true
	} else if index.rows > 1 && index.columns > 1 {
		p.fail("a matrix as an index is not supported: use a row or a column")
		return nil
	}
	for i, x := range index.data {
		if index.logical && x == 0 {
			continue
		} else if index.logical {
			x = float64(i + 1)
		}
		if x != math.Trunc(x) || x < 1 || x > maxElements || !grow && x > float64(size) {
			p.fail("the index %g is outside 1 to %d: correct it", x, size)
			return nil
		}
		positions = append(positions, int(x)-1)
	}
	return positions
}

// selection resolves one or two indices to rows and columns.
func (p *parser) selection(m matrix, indices []matrix, grow bool) (rows, columns []int) {
	switch {
	case len(indices) == 2:
		return p.positions(indices[0], m.rows, grow), p.positions(indices[1], m.columns, grow)
	case len(indices) == 1 && m.columns == 1:
		return p.positions(indices[0], m.rows, grow), []int{0}
	case len(indices) == 1 && m.rows == 1 && !indices[0].all:
		return []int{0}, p.positions(indices[0], m.columns, grow)
	}
	p.fail("this indexing is not supported: give a row and a column")
	return nil, nil
}

func (p *parser) pick(m matrix, rows, columns []int) matrix {
	result := p.make(float64(len(rows)), float64(len(columns)))
	for at := range result.data {
		result.data[at] = m.at(rows[at/len(columns)], columns[at%len(columns)])
	}
	for _, i := range rows {
		if i < len(m.lines) {
			result.lines = append(result.lines, m.lines[i])
		}
	}
	return result
}

// assign returns m with the selection replaced by value, growing m as MATLAB does.
func (p *parser) assign(m matrix, indices []matrix, value matrix) matrix {
	rows, columns := p.selection(m, indices, true)
	count := len(rows) * len(columns)
	vectors := min(len(rows), len(columns)) <= 1 && min(value.rows, value.columns) <= 1
	if len(value.data) != 1 && (len(value.data) != count || value.rows != len(rows) && !vectors) {
		p.fail("%d×%d values do not fit %d×%d places: correct the statement", value.rows, value.columns, len(rows), len(columns))
	}
	p.spend(float64(count))
	grown := func(size int, positions []int) float64 {
		return float64(max(size, 1+slices.Max(append(positions, -1))))
	}
	result := p.make(grown(m.rows, rows), grown(m.columns, columns))
	if p.err != nil {
		return matrix{}
	}
	result.lines = m.lines
	for i := range m.rows {
		copy(result.data[i*result.columns:], m.data[i*m.columns:(i+1)*m.columns])
	}
	for at := range count {
		result.data[rows[at/len(columns)]*result.columns+columns[at%len(columns)]] = value.data[at%len(value.data)]
	}
	return result
}

// remove returns m without the selected rows or columns.
func (p *parser) remove(m matrix, indices []matrix) matrix {
	others := func(removed []int, size int) (kept []int) {
		slices.Sort(removed)
		for i := range size {
			if _, found := slices.BinarySearch(removed, i); !found {
				kept = append(kept, i)
			}
		}
		return kept
	}
	switch rows, columns := p.selection(m, indices, false); {
	case p.err != nil:
	case len(indices) == 2 && indices[1].all:
		return p.pick(m, others(rows, m.rows), columns)
	case len(indices) == 2 && indices[0].all:
		return p.pick(m, rows, others(columns, m.columns))
	default:
		p.fail("only whole rows or columns can be removed: write one index as :")
	}
	return matrix{}
}
