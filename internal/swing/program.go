package swing

import (
	"slices"

	"github.com/crepkit/crepkit/internal/swing/abi"
)

// operation makes row to from two rows and two numbers; package abi says how.
type operation struct {
	to, first, second int
	a, b              float64
}

// program is a sequence of operations on rows, for one routine of a kernel.
type program []operation

// set is row to = a·row first + b·row second.
func (p *program) set(to int, a float64, first int, b float64, second int) {
	*p = append(*p, operation{to, first, second, a, b})
}

// scale is row to = a·row first.
func (p *program) scale(to int, a float64, first int) { p.set(to, a, first, 0, first) }

// add is row to += b·row second.
func (p *program) add(to int, b float64, second int) {
	if b != 0 {
		p.set(to, 1, to, b, second)
	}
}

// term is a row with a coefficient.
type term struct {
	coefficient float64
	row         int
}

// sum sets row to to the sum of the terms, in the fewest operations. Only the first
// two may be that row itself.
func (p *program) sum(to int, terms ...term) {
	if len(terms) == 1 {
		p.scale(to, terms[0].coefficient, terms[0].row)
		return
	}
	p.set(to, terms[0].coefficient, terms[0].row, terms[1].coefficient, terms[1].row)
	for _, t := range terms[2:] {
		p.add(to, t.coefficient, t.row)
	}
}

// pack returns the program as the kernels take it. Each operation moves up to just
// after the last that it depends on, so that neighbours seldom wait for each other.
func (y *System) pack(p program) []float32 {
	if len(p) == 0 {
		return nil
	}
	written := make([]int, y.rows+4*y.quads) // the depth at which each row last was
	read := make([]int, len(written))
	depth := make([]int, len(p))
	order := make([]int, len(p))
	for i, op := range p {
		order[i] = i
		depth[i] = 1 + max(written[op.first], written[op.second], written[op.to], read[op.to]-1)
		written[op.to] = depth[i]
		read[op.first] = max(read[op.first], depth[i])
		read[op.second] = max(read[op.second], depth[i])
	}
	slices.SortFunc(order, func(i, j int) int { return (depth[i]-depth[j])*len(p) + i - j })
	words := make([]float32, 0, len(p)*abi.OperationWords)
	for _, i := range order {
		op := p[i]
		words = append(words, y.offset(op.to), y.offset(op.first), y.offset(op.second), float32(op.a), float32(op.b))
	}
	return words
}
