// Package sparse solves linear systems in a weighted graph Laplacian plus a
// non-negative diagonal. gonum has no sparse factorisation, and a dense one of
// 10,000 nodes would need 800 MB.
package sparse

import (
	"errors"
	"slices"
	"sync/atomic"
)

// maxFill bounds the factor's entries, and with them time and memory. It admits
// a complete graph of 4,000 nodes, or a real grid of any size in use.
const maxFill = 8 << 20

// ErrFill reports a graph whose factor would be too large.
var ErrFill = errors.New("its lines tie distant parts together so densely that " +
	"the sparse factor would pass 8 million entries")

// Pattern is the elimination order of a graph and the places of its factor's
// entries. It does not change after Analyze, so goroutines may share it.
type Pattern struct {
	from, to []int
	order    []int // node eliminated at each step
	step     []int // step of each node
	start    []int // column j holds entries start[j] to start[j+1]
	row      []int32
	slot     []int // entry of each edge
	work     float64
	plan     atomic.Pointer[Plan]
}

// Analyze orders the n nodes of the graph with edges from[k]–to[k] for little fill.
func Analyze(n int, from, to []int) (*Pattern, error) {
	p := &Pattern{from: from, to: to, step: make([]int, n), start: make([]int, 1, n+1), slot: make([]int, len(from))}
	p.order, p.row = make([]int, 0, n), make([]int32, 0, 3*len(from))
	if err := p.eliminate(newGraph(n, from, to)); err != nil {
		return nil, err
	}
	for e, node := range p.row {
		p.row[e] = int32(p.step[node])
	}
	for j := range n {
		slices.Sort(p.row[p.start[j]:p.start[j+1]])
		length := float64(p.start[j+1] - p.start[j])
		p.work += length * (length + 1) / 2
	}
	for k := range from {
		a, b := p.step[from[k]], p.step[to[k]]
		column := min(a, b)
		offset, _ := slices.BinarySearch(p.row[p.start[column]:p.start[column+1]], int32(max(a, b)))
		p.slot[k] = p.start[column] + offset
	}
	return p, nil
}

// Fill returns the number of entries below a factor's diagonal.
func (p *Pattern) Fill() int { return len(p.row) }

// eliminated returns the node eliminated at step j, and the later steps that its
// column of the factor reaches, ascending.
func (p *Pattern) eliminated(j int) (node int, rows []int32) {
	return p.order[j], p.row[p.start[j]:p.start[j+1]]
}

// Work returns the number of updates in a factorisation.
func (p *Pattern) Work() float64 { return p.work }

// Without returns the pattern of the graph less edge k, in the same order.
func (p *Pattern) Without(k int) *Pattern {
	less := func(list []int) []int { return slices.Delete(slices.Clone(list), k, k+1) }
	return &Pattern{
		from: less(p.from), to: less(p.to), slot: less(p.slot),
		order: p.order, step: p.step, start: p.start, row: p.row, work: p.work,
	}
}
