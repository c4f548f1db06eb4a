package main

import (
	"unsafe"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// laplace returns s = σ + iω, in registers.
func (e *emitter) laplace() number {
	s := number{re: e.field(unsafe.Offsetof(layout.Sigma)), im: e.field(unsafe.Offsetof(layout.Omega))}
	return e.load(s)
}

// elements runs body for each element, with its number and its address.
func (e *emitter) elements(body func(k, at reg.Register)) {
	const list = unsafe.Offsetof(layout.Elements)
	k, at := clone(operand.U32(0)), e.word(list)
	e.while(k, e.field(list+length), 1, func() {
		body(k, at)
		step(at, int(unsafe.Sizeof(element)))
	})
}

// lookUp returns the address of the record of a slice whose number an element holds.
func (e *emitter) lookUp(slice uintptr, at reg.Register, field uintptr, size int) reg.Register {
	return address(e.field(slice), operand.Mem{Base: at, Disp: int(field)}, size)
}

func (e *emitter) elementEntry(at reg.Register) reg.Register {
	return e.lookUp(unsafe.Offsetof(layout.Entries), at, unsafe.Offsetof(element.Entry), e.entryBytes())
}

// lags runs body with 1/(1 + sT) for each of an element's lags, which start at next.
func (e *emitter) lags(at, next reg.Register, s, one number, body func(filter number)) {
	size := int(unsafe.Sizeof(lag))
	end := e.lookUp(unsafe.Offsetof(layout.Lags), at, unsafe.Offsetof(element.EndOfLags), size)
	e.while(next, end, size, func() {
		q := e.sum(false, plus(one), times(s, e.broadcast(next, unsafe.Offsetof(lag.Time))))
		body(e.sum(false, times(e.over(one, e.real(times(q, q.bar()))), q.bar())))
	})
}

func (e *emitter) loadElements() {
	one, s := e.constant(oneAt, 1), e.laplace()
	next := e.word(unsafe.Offsetof(layout.Lags))
	e.elements(func(k, at reg.Register) {
		inertial := e.sum(false, times(s, e.broadcast(at, unsafe.Offsetof(element.Inertia))))
		friction := e.sum(false, plus(inertial), plus(e.broadcast(at, unsafe.Offsetof(element.Damping))))
		slope := e.sum(false, plus(friction), plus(inertial))
		e.lags(at, next, s, one, func(filter number) {
			gain := e.broadcast(next, unsafe.Offsetof(lag.Gain))
			e.add(friction, times(filter, gain))
			e.add(slope, times(e.sum(false, times(filter, gain)), filter))
		})
		weight, _, _, _ := e.planesOf(e.elementEntry(at))
		e.add(weight, times(s, friction))
		e.store(e.at(e.record(unsafe.Offsetof(layout.Slopes), k, e.numberBytes()), 0), slope)
	})
}

// acrossElement is acrossBranch for an element.
func (e *emitter) acrossElement(at reg.Register) number {
	return e.acrossBranch(e.elementEntry(at), func() reg.Register {
		return e.lookUp(unsafe.Offsetof(layout.Sourced), at, unsafe.Offsetof(element.Branch), e.numberBytes())
	})
}

func (e *emitter) collectTrace() {
	trace := e.at(e.word(unsafe.Offsetof(layout.Trace)), 0)
	e.store(trace, e.zero())
	e.elements(func(k, at reg.Register) {
		z, _, _, _ := e.planesOf(e.elementEntry(at))
		e.add(trace, times(z, e.at(e.record(unsafe.Offsetof(layout.Slopes), k, e.numberBytes()), 0)))
	})
}

func (e *emitter) collectWindow() {
	sums := e.word(unsafe.Offsetof(layout.ElementIntegrals))
	e.elements(func(_, at reg.Register) {
		e.add(number{re: operand.Mem{Base: sums}}, times(e.acrossElement(at), e.lanes(unsafe.Offsetof(layout.Window))))
		step(sums, e.bytes)
	})
}

func (e *emitter) collectGains() {
	sums, next := e.word(unsafe.Offsetof(layout.ElementIntegrals)), e.word(unsafe.Offsetof(layout.Lags))
	one, s := e.constant(oneAt, 1), e.laplace()
	e.elements(func(_, at reg.Register) {
		t := e.sum(false, times(e.acrossElement(at), e.lanes(unsafe.Offsetof(layout.Step))))
		t = e.sum(false, times(t, s))
		e.lags(at, next, s, one, func(filter number) {
			e.add(number{re: operand.Mem{Base: sums}}, times(t, filter))
			step(sums, e.bytes)
		})
	})
}
