package main

import (
	"unsafe"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/crepkit/crepkit/internal/spectral/abi"
)

const (
	forwardField = unsafe.Offsetof(layout.Forward)
	adjointField = unsafe.Offsetof(layout.Adjoint)
	reachedField = unsafe.Offsetof(layout.Reached)
	slotField    = unsafe.Offsetof(layout.Slot)
)

func (e *emitter) blockBytes() int { return abi.Block * e.numberBytes() }

// blocks returns the address of the block of the column whose number is at an address.
type blocks func(column operand.Mem) reg.Register

func (e *emitter) byColumn(slice uintptr) blocks {
	return func(column operand.Mem) reg.Register { return address(e.field(slice), column, e.blockBytes()) }
}

func (e *emitter) bySlot(column operand.Mem) reg.Register { return e.slotOf(loadIndex(column)) }

func (e *emitter) slotOf(c reg.Register) reg.Register {
	return address(e.field(forwardField), e.element(slotField, c), e.blockBytes())
}

// belowDiagonal runs body for each entry of a column but the ground's, with its
// share and its row's block.
func (e *emitter) belowDiagonal(c reg.Register, of blocks, body func(share number, block reg.Register)) {
	entry, end := e.column(c)
	step(end, -e.entryBytes())
	row := address(e.field(rowField), e.element(startField, c), 4)
	e.while(entry, end, e.entryBytes(), func() {
		body(e.load(e.at(entry, abi.Weight)), of(operand.Mem{Base: row}))
		step(row, 4)
	})
}

// passOn is one column's part of the forward substitution.
func (e *emitter) passOn(c, own reg.Register, of blocks) {
	x := e.numbers(own, abi.Block, e.roomy())
	e.belowDiagonal(c, of, func(share number, to reg.Register) {
		for i := range abi.Block {
			e.add(e.at(to, i), times(share, x[i]))
		}
	})
}

// solveColumn is one column's part of the back substitution.
func (e *emitter) solveColumn(c, own reg.Register, of blocks) {
	e.fetchAhead(c, abi.InversePlanes)
	var x [abi.Block]number
	inverse := e.load(e.at(e.pivotOf(c), abi.Weight))
	for i := range x {
		x[i] = e.sum(false, times(inverse, e.at(own, i)))
	}
	e.belowDiagonal(c, of, func(share number, from reg.Register) {
		for i := range x {
			e.add(x[i], times(share, e.at(from, i)))
		}
	})
	for i := range x {
		e.store(e.at(own, i), x[i])
	}
}

func (e *emitter) clearBlock(block reg.Register) {
	zero := e.zero()
	for i := range abi.Block {
		e.store(e.at(block, i), zero)
	}
}

func (e *emitter) substitute(slice uintptr) {
	e.columns(false, func(c reg.Register) { e.passOn(c, e.record(slice, c, e.blockBytes()), e.byColumn(slice)) })
	e.clearBlock(e.record(slice, e.word(firstPairField+length), e.blockBytes()))
	e.columns(true, func(c reg.Register) { e.solveColumn(c, e.record(slice, c, e.blockBytes()), e.byColumn(slice)) })
}

// ends returns the blocks at a branch's ends.
func ends(of blocks, b reg.Register) (ends [2]reg.Register) {
	for i, end := range []uintptr{unsafe.Offsetof(branch.From), unsafe.Offsetof(branch.To)} {
		ends[i] = of(operand.Mem{Base: b, Disp: int(end)})
	}
	return ends
}

func (e *emitter) across(ends [2]reg.Register, i int) number {
	return e.sum(false, plus(e.at(ends[0], i)), minus(plus(e.at(ends[1], i))))
}

func (e *emitter) spectrum(source int) number {
	return e.lanes(unsafe.Offsetof(layout.Spectrum) + uintptr(source)*unsafe.Sizeof(layout.Omega))
}

func (e *emitter) sourced(k reg.Register) number {
	return e.at(e.record(unsafe.Offsetof(layout.Sourced), k, e.numberBytes()), 0)
}

func (e *emitter) branchAt(k reg.Register) reg.Register {
	return e.record(unsafe.Offsetof(layout.Branches), k, int(unsafe.Sizeof(branch)))
}

func (e *emitter) addSpectrum(k reg.Register) {
	phases := ends(e.bySlot, e.branchAt(k))
	var terms []term
	for i := range abi.Block {
		x := e.across(phases, i)
		terms = append(terms, times(e.real(times(x, x.bar())), e.spectrum(i)))
	}
	e.add(e.sourced(k).real(), terms...)
}

func (e *emitter) sourceValue() {
	at := clone(operand.U32(0))
	e.while(at, e.field(reachedField+length), 1, func() {
		c := loadIndex(e.element(reachedField, at))
		e.passOn(c, e.slotOf(c), e.bySlot)
	})
	const lines = unsafe.Offsetof(layout.Lines)
	line := e.word(lines)
	e.columns(true, func(c reg.Register) {
		own, reached := e.slotOf(c), e.label()
		build.CMPQ(loadIndex(e.element(slotField, c)), e.field(reachedField+length))
		build.JL(operand.LabelRef(reached))
		e.clearBlock(own)
		build.Label(reached)
		e.solveColumn(c, own, e.bySlot)
		node := e.word(lines)
		build.ADDQ(c, node)
		e.addSpectrum(node)

		next, done := e.label(), e.label()
		build.Label(next)
		build.DECQ(line)
		build.JS(operand.LabelRef(done))
		entry := loadIndex(operand.Mem{Base: e.branchAt(line), Disp: int(unsafe.Offsetof(branch.Entry))})
		build.CMPQ(entry, loadIndex(e.element(startField, c)))
		build.JL(operand.LabelRef(done))
		e.addSpectrum(line)
		build.JMP(operand.LabelRef(next))
		build.Label(done)
		build.INCQ(line)
	})
}

func (e *emitter) sourceAdjoint() {
	forward, adjoint := e.byColumn(forwardField), e.byColumn(adjointField)
	e.constants()
	e.substitute(forwardField)
	e.branches(func(k, b reg.Register, node bool) {
		phases, forces := ends(forward, b), ends(adjoint, b)
		cost := e.cost(k, node)
		for i := range abi.Block {
			force := e.sum(false, times(cost, e.across(phases, i).bar()))
			e.add(e.at(forces[0], i), plus(force))
			e.add(e.at(forces[1], i), minus(plus(force)))
		}
	})
	e.substitute(adjointField)
	e.branches(func(k, b reg.Register, _ bool) {
		phases, adjoints := ends(forward, b), ends(adjoint, b)
		sum := e.sourced(k)
		for i := range abi.Block {
			e.add(sum, times(e.sum(false, times(e.across(phases, i), e.across(adjoints, i))), e.spectrum(i)))
		}
	})
}
