package swing

import (
	"cmp"
	"math"
	"slices"
)

// term is a row with a coefficient.
type term struct {
	coefficient float64
	row         int
}

// assignment sets a row to a sum of terms.
type assignment struct {
	to    int
	terms []term
}

// program is a sequence of assignments, for a kernel's routine combine.
type program []assignment

// sum sets row to to the sum of the terms, among which it may be.
func (p *program) sum(to int, terms ...term) { *p = append(*p, assignment{to, terms}) }

// set is row to = a·row first + b·row second.
func (p *program) set(to int, a float64, first int, b float64, second int) {
	p.sum(to, term{a, first}, term{b, second})
}

// add is row to += b·row second.
func (p *program) add(to int, b float64, second int) { p.set(to, 1, to, b, second) }

// relax is row state += the inputs − pace·row state. The change is summed first, so that
// rounding cannot swallow a slow decay.
func (p *program) relax(state int, pace float64, inputs ...term) {
	const leastPace = 1e-4 // where rounding 1 − pace to float32 would change the pace by 0.03%
	if pace > leastPace {
		p.sum(state, append([]term{{1 - pace, state}}, inputs...)...)
		return
	}
	p.sum(state, slices.Concat([]term{{-pace, state}}, inputs, []term{{1, state}})...)
}

// pack returns the program as the kernels take it. Each assignment moves up to just after
// the last that it depends on, so that neighbours seldom wait for each other. Those of
// one depth go by their length, so that the processor foresees where each ends.
func (y *System) pack(p program) (words []float32) {
	written := make([]int, y.rows+4*y.quads) // the depth at which each row last was
	read := make([]int, len(written))
	depth := make([]int, len(p))
	order := make([]int, len(p))
	for i, a := range p {
		order[i] = i
		depth[i] = 1 + max(written[a.to], read[a.to])
		for _, t := range a.terms {
			depth[i] = max(depth[i], 1+written[t.row])
		}
		for _, t := range a.terms {
			read[t.row] = max(read[t.row], depth[i])
		}
		written[a.to] = depth[i]
	}
	slices.SortFunc(order, func(i, j int) int {
		return cmp.Or(depth[i]-depth[j], len(p[i].terms)-len(p[j].terms), i-j)
	})
	for _, i := range order {
		a := p[i]
		if len(a.terms) == 1 { // the kernels take at least two
			a.terms = []term{a.terms[0], {0, a.terms[0].row}}
		}
		words = append(words, y.offset(a.to), math.Float32frombits(uint32(len(a.terms)-2)))
		for _, t := range a.terms {
			words = append(words, y.offset(t.row), float32(t.coefficient))
		}
	}
	return words
}

// operation makes row to from two rows and two numbers; package abi says how.
type operation struct {
	to, first, second int
	a, b              float64
}

// packOperations returns them, in their order, as the kernels' other routines take them.
func (y *System) packOperations(operations []operation) (words []float32) {
	for _, op := range operations {
		words = append(words, y.offset(op.to), y.offset(op.first), y.offset(op.second), float32(op.a), float32(op.b))
	}
	return words
}
