package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/crepkit/crepkit/internal/swing/abi"
)

// line is a line whose ends and change of angle are in registers.
type line struct {
	first    int // word of its record
	from, to reg.Register
	change   wide
}

func (e emitter) openLine(state, record reg.Register, first int) line {
	end := func(word int) reg.Register {
		address := build.GP64()
		build.MOVL(operand.Mem{Base: record, Disp: 4 * (first + word)}, address.As32())
		build.ADDQ(state, address)
		return address
	}
	l := line{first: first, from: end(abi.From), to: end(abi.To)}
	l.change = e.fresh(build.VSUBPS, e.rows(l.to, abi.Phase), e.load(e.rows(l.from, abi.Phase)))
	return l
}

// pull takes a·b from the force at the line's start and adds it to that at its end.
func (e emitter) pull(l line, a, b wide) {
	add := func(instruction func(...operand.Op), node reg.Register) {
		force := e.load(e.rows(node, abi.Force))
		do(instruction, a, b, force)
		store(force, e.rows(node, abi.Force))
	}
	add(build.VFNMADD231PS, l.from)
	add(build.VFMADD231PS, l.to)
}

// lines adds each line's change of flow to the forces at its ends, and keeps
// the largest absolute angle in widest. It interleaves the lines of a group,
// since one polynomial alone is a chain of dependent operations.
func (e emitter) lines(widest wide) {
	state, record := argument("state"), argument("lines")
	loop("lines", "lineGroups", func() {
		var group [abi.LineGroup]line
		var slope [abi.LineGroup]wide
		for i := range group {
			group[i] = e.openLine(state, record, i*abi.LineWords)
			angle := e.fresh(build.VADDPS, e.broadcast(record, group[i].first+abi.Rest), group[i].change)
			e.raiseToSize(widest, angle)
		}
		for term := range abi.Terms {
			for i, l := range group {
				c := e.broadcast(record, l.first+abi.Polynomial+term)
				if term == 0 {
					slope[i] = e.spread(c, abi.Vectors)
				} else {
					do(build.VFMADD213PS, c, l.change, slope[i])
				}
			}
		}
		for i, l := range group {
			e.pull(l, l.change, slope[i])
		}
		advancePointer(record, 4*abi.LineWords*abi.LineGroup)
	})
}

// wrappedLines computes the forces afresh for angles of any size. A lane whose
// angles are within π/2 gets the same bits as from lines.
func (e emitter) wrappedLines() {
	e.clearForces("clear")
	state, record := argument("state"), argument("lines")
	loop("wrapped", "lineGroups", func() {
		for range abi.LineGroup {
			l := e.openLine(state, record, 0)
			// Adding Rounder leaves the nearest multiple of π in the low bits.
			rounder := e.constant(abi.Rounder)
			odd := e.fresh(build.VADDPS, e.broadcast(record, abi.Rest), l.change)
			do(build.VFMADD213PS, rounder, e.constant(abi.InversePi), odd)
			do(build.VFNMADD231PS, e.constant(abi.Pi), e.fresh(build.VSUBPS, rounder, odd), l.change)
			slope := e.horner(l.change, record, abi.Polynomial, abi.Terms)
			do(build.VPSLLD, bits(31), odd, odd)
			e.pull(l, e.fresh(build.VXORPS, odd, l.change), slope)
			do(build.VPSRAD, bits(31), odd, odd)
			e.pull(l, e.fresh(build.VANDPS, e.broadcast(record, abi.Flip), odd), e.constant(abi.Unit))
			advancePointer(record, 4*abi.LineWords)
		}
	})
}

func (e emitter) clearForces(label string) {
	state, one := argument("state"), e.constant(abi.One)
	zero := e.fresh(build.VXORPS, one, one)
	loop(label, "nodeCount", func() {
		store(zero, e.rows(state, abi.Force))
		advancePointer(state, abi.StateRows*e.rowBytes())
	})
}

// raiseToSize sets largest to the absolute value of x where that is larger. It may change x.
func (e emitter) raiseToSize(largest, x wide) {
	if e.wideRegisters() {
		const largerSize = 0b1011 // the operand of the larger size, with its sign cleared
		do(build.VRANGEPS, bits(largerSize), x, largest, largest)
		return
	}
	do(build.VANDPS, e.constant(abi.SizeMask), x, x)
	do(build.VMAXPS, x, largest, largest)
}
