package main

import (
	"unsafe"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/crepkit/crepkit/internal/spectral/abi"
)

func (e *emitter) blockBytes() int { return abi.Block * e.numberBytes() }

// belowDiagonal runs body for each entry of a column but the ground's, with its
// share and its row's block of the given slice.
func (e *emitter) belowDiagonal(c reg.Register, slice uintptr, body func(share number, block reg.Register)) {
	entry, end := e.column(c)
	step(end, -e.entryBytes())
	row := address(e.field(rowField), e.element(startField, c), 4)
	e.while(entry, end, e.entryBytes(), func() {
		body(e.sum(false, plus(e.at(entry, abi.Weight))), address(e.field(slice), operand.Mem{Base: row}, e.blockBytes()))
		step(row, 4)
	})
}

func (e *emitter) substitute(slice uintptr) {
	e.columns(false, func(c reg.Register) {
		own := e.record(slice, c, e.blockBytes())
		e.belowDiagonal(c, slice, func(share number, to reg.Register) {
			for i := range abi.Block {
				e.add(e.at(to, i), times(share, e.at(own, i)))
			}
		})
	})
	ground := e.record(slice, e.word(firstPairField+length), e.blockBytes())
	for i := range abi.Block {
		e.store(e.at(ground, i), e.zero())
	}
	e.columns(true, func(c reg.Register) {
		own, inverse := e.record(slice, c, e.blockBytes()), e.at(e.pivotOf(c), abi.Weight)
		for i := range abi.Block {
			e.set(e.at(own, i), times(inverse, e.at(own, i)))
		}
		e.belowDiagonal(c, slice, func(share number, from reg.Register) {
			for i := range abi.Block {
				e.add(e.at(own, i), times(share, e.at(from, i)))
			}
		})
	})
}

// ends returns the blocks of a slice at a branch's ends.
func (e *emitter) ends(slice uintptr, b reg.Register) (ends [2]reg.Register) {
	for i, end := range []uintptr{unsafe.Offsetof(branch.From), unsafe.Offsetof(branch.To)} {
		ends[i] = address(e.field(slice), operand.Mem{Base: b, Disp: int(end)}, e.blockBytes())
	}
	return ends
}

func (e *emitter) across(ends [2]reg.Register, i int) number {
	return e.sum(false, plus(e.at(ends[0], i)), minus(plus(e.at(ends[1], i))))
}

func (e *emitter) source() {
	const forward, adjoint = unsafe.Offsetof(layout.Forward), unsafe.Offsetof(layout.Adjoint)
	e.constants()
	e.substitute(forward)
	if e.adjoint {
		e.branches(func(k, b reg.Register, node bool) {
			phases, forces := e.ends(forward, b), e.ends(adjoint, b)
			cost := e.cost(k, node)
			for i := range abi.Block {
				force := e.sum(false, times(cost, e.across(phases, i).bar()))
				e.add(e.at(forces[0], i), plus(force))
				e.add(e.at(forces[1], i), minus(plus(force)))
			}
		})
		e.substitute(adjoint)
	}
	e.branches(func(k, b reg.Register, _ bool) {
		phases, sum := e.ends(forward, b), e.at(e.record(unsafe.Offsetof(layout.Sourced), k, e.numberBytes()), 0)
		var adjoints [2]reg.Register
		if e.adjoint {
			adjoints = e.ends(adjoint, b)
		}
		for i := range abi.Block {
			x, spectrum := e.across(phases, i), e.lanes(unsafe.Offsetof(layout.Spectrum)+uintptr(i)*unsafe.Sizeof(layout.Omega))
			if e.adjoint {
				e.add(sum, times(e.sum(false, times(x, e.across(adjoints, i))), spectrum))
			} else {
				e.add(sum.real(), times(e.real(times(x, x.bar())), spectrum))
			}
		}
	})
}
