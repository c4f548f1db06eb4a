package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/crepkit/crepkit/internal/swing/abi"
)

// parts emits the routines from which the general kernel's step is put together.
// portable_parts.go says what each does.
func (e emitter) parts() {
	for _, part := range []struct {
		name, signature string
		body            func(emitter)
	}{
		{"draw", "(noise *float32, random *uint32, constants *float32, quads int)", emitter.noise},
		{"combine", "(state, program, constants *float32, count int)", emitter.combine},
		{"multiply", "(state, program, constants *float32, count int)", emitter.multiply},
		{"gate", "(state, program, constants *float32, count int)", emitter.gate},
		{"clamp", "(state, program, constants *float32, count int)", emitter.clamp},
		{"pull", "(state, lines, constants *float32, nodeCount, lineGroups int) (bits uint32)", emitter.pullAll},
		{"correct", "(state, program, constants, tolerance *float32, count int) (bits uint32)", emitter.correct},
		{"watch", "(state, watchers, constants, spare *float32, count int) (bits uint32)", emitter.watch},
	} {
		build.TEXT(part.name+e.name, build.NOSPLIT, "func"+part.signature)
		build.Pragma("noescape")
		e.constants = argument("constants")
		part.body(e)
		build.VZEROUPPER()
		build.RET()
	}
}

// rowAt addresses the row whose offset is a word of a record.
func (e emitter) rowAt(state, record reg.Register, word int) wide {
	offset := build.GP64()
	build.MOVL(operand.Mem{Base: record, Disp: 4 * word}, offset.As32())
	var w wide
	for v := range abi.Vectors {
		w = append(w, operand.Mem{Base: state, Index: offset, Scale: 1, Disp: v * e.bytes})
	}
	return w
}

func (e emitter) returnSigns(row wide) {
	signs := build.GP32()
	e.signs(row, signs)
	build.Store(signs, build.Return("bits"))
}

// eachOperation emits a routine that stores, for each operation of a program, the
// value that result makes of its rows and its record.
func (e emitter) eachOperation(result func(first, second wide, record reg.Register) wide) {
	state, record := argument("state"), argument("program")
	loop("operations", "count", func() {
		value := result(e.rowAt(state, record, abi.First), e.rowAt(state, record, abi.Second), record)
		store(value, e.rowAt(state, record, abi.Target))
		advancePointer(record, 4*abi.OperationWords)
	})
}

// combine takes the number of the program's words as its count.
func (e emitter) combine() {
	state, record := argument("state"), argument("program")
	end := argument("count")
	build.LEAQ(operand.Mem{Base: record, Index: end, Scale: 4}, end)
	build.Label("assignments")
	target := e.rowAt(state, record, abi.Sum)
	more := build.GP32()
	build.MOVL(operand.Mem{Base: record, Disp: 4 * abi.MoreTerms}, more)
	const first, second = abi.SumWords, abi.SumWords + abi.TermWords
	sum := e.fresh(build.VMULPS, e.rowAt(state, record, first+abi.Row), e.broadcast(record, first+abi.Coefficient))
	addTerm := func(at int) {
		do(build.VFMADD231PS, e.rowAt(state, record, at+abi.Row), e.broadcast(record, at+abi.Coefficient), sum)
		advancePointer(record, 4*(at+abi.TermWords))
	}
	addTerm(second)
	build.TESTL(more, more)
	build.JZ(operand.LabelRef("summed"))
	build.Label("terms")
	addTerm(0)
	build.DECL(more)
	build.JNZ(operand.LabelRef("terms"))
	build.Label("summed")
	store(sum, target)
	build.CMPQ(record, end)
	build.JB(operand.LabelRef("assignments"))
}

func (e emitter) multiply() {
	e.eachOperation(func(first, second wide, _ reg.Register) wide {
		return e.fresh(build.VMULPS, second, e.load(first))
	})
}

func (e emitter) gate() {
	e.eachOperation(func(first, second wide, record reg.Register) wide {
		mask := e.fresh(build.VSUBPS, second, e.broadcast(record, abi.A))
		do(build.VPSRAD, bits(31), mask, mask)
		do(build.VANDPS, e.broadcast(record, abi.B), mask, mask)
		return e.fresh(build.VADDPS, first, mask)
	})
}

func (e emitter) clamp() {
	e.eachOperation(func(first, _ wide, record reg.Register) wide {
		raised := e.fresh(build.VMAXPS, first, e.broadcast(record, abi.A))
		return e.fresh(build.VMINPS, e.broadcast(record, abi.B), raised)
	})
}

func (e emitter) pullAll() {
	e.clearForces("fresh")
	widest := e.spread(e.constant(abi.Half), abi.Vectors)
	e.lines(widest)
	e.signs(e.fresh(build.VSUBPS, widest, e.constant(abi.WrapFrom)), build.GP32())
	build.JZ(operand.LabelRef("within"))
	e.wrappedLines()
	build.Label("within")
	e.returnSigns(e.fresh(build.VSUBPS, widest, e.constant(abi.AngleLimit)))
}

func (e emitter) correct() {
	state, record := argument("state"), argument("program")
	tolerance := argument("tolerance")
	size, relative := e.constant(abi.SizeMask), e.broadcast(tolerance, 1)
	largest := e.spread(e.fresh(build.VXORPS, size, size), abi.Vectors)
	loop("measure", "count", func() {
		change := e.fresh(build.VANDPS, e.rowAt(state, record, abi.Second), size)
		do(build.VFNMADD231PS, e.fresh(build.VANDPS, e.rowAt(state, record, abi.First), size), relative, change)
		do(build.VMAXPS, change, largest, largest)
		advancePointer(record, 4*abi.OperationWords)
	})
	unsettled := e.fresh(build.VSUBPS, largest, e.broadcast(tolerance, 0))
	signs := build.GP32()
	e.signs(unsettled, signs)
	build.Store(signs, build.Return("bits"))
	build.JZ(operand.LabelRef("settled"))
	do(build.VPSRAD, bits(31), unsettled, unsettled)
	record = argument("program")
	loop("apply", "count", func() {
		phase := e.rowAt(state, record, abi.First)
		store(e.fresh(build.VADDPS, phase, e.fresh(build.VANDPS, e.rowAt(state, record, abi.Second), unsettled)), phase)
		advancePointer(record, 4*abi.OperationWords)
	})
	build.Label("settled")
}

func (e emitter) watch() {
	state, record := argument("state"), argument("watchers")
	size := e.constant(abi.SizeMask)
	least := e.spread(e.constant(abi.Far), abi.Vectors)
	loop("watchers", "count", func() {
		d := e.fresh(build.VSUBPS, e.rowAt(state, record, abi.Minus), e.load(e.rowAt(state, record, abi.Plus)))
		do(build.VADDPS, e.broadcast(record, abi.Offset), d, d)
		do(build.VANDPS, size, d, d)
		do(build.VSUBPS, d, e.broadcast(record, abi.Limit), d)
		scale := e.fresh(build.VANDPS, size, d)
		do(build.VFMADD213PS, e.broadcast(record, abi.Linear), e.broadcast(record, abi.Square), scale)
		do(build.VMULPS, scale, d, d)
		last := e.rowAt(state, record, abi.Last)
		margin := e.fresh(build.VMULPS, last, d)
		store(e.fresh(build.VMAXPS, e.constant(abi.Tiny), d), last)
		store(margin, e.rowAt(state, record, abi.Margin))
		do(build.VMINPS, margin, least, least)
		advancePointer(record, 4*abi.WatcherWords)
	})
	spare := argument("spare")
	a, b := e.load(e.rows(spare, 0)), e.load(e.rows(spare, 1))
	do(build.VMULPS, a, a, a)
	do(build.VFMADD231PS, b, b, a)
	do(build.VFNMADD231PS, e.constant(abi.Half), a, least)
	e.returnSigns(least)
}
