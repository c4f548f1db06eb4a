package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// number is a complex vector, in memory or in registers. It is real if im is nil.
type number struct {
	re, im    operand.Op
	conjugate bool
}

func (z number) bar() number  { return number{z.re, z.im, !z.conjugate} }
func (z number) real() number { return number{re: z.re} }
func (z number) imag() number { return number{re: z.im} }

// at returns the i-th complex number past base.
func (e *emitter) at(base reg.Register, i int) number {
	re := operand.Mem{Base: base, Disp: i * e.numberBytes()}
	return number{re: re, im: re.Offset(e.bytes)}
}

// temporaries returns those of the scratch from the given one on.
func (e *emitter) temporaries(first int, names ...*number) {
	for i, name := range names {
		*name = e.at(e.scratch, first+i)
	}
}

func (e *emitter) lanes(offset uintptr) number { return number{re: e.field(offset)} }

func (e *emitter) broadcast(base reg.Register, offset uintptr) number {
	v := e.vector()
	build.VBROADCASTSD(operand.Mem{Base: base, Disp: int(offset)}, v)
	return number{re: v}
}

// constant puts x in every lane of a temporary.
func (e *emitter) constant(temporary int, x float64) number {
	bits, to := build.GP64(), e.at(e.scratch, temporary).real()
	build.MOVQ(operand.U64(math.Float64bits(x)), bits)
	build.MOVQ(bits, to.re)
	e.store(to, e.broadcast(e.scratch, uintptr(to.re.(operand.Mem).Disp)))
	return to
}

// term is ±a·b, or ±a if b is absent.
type term struct {
	a, b     number
	negative bool
}

func times(a, b number) term { return term{a: a, b: b} }
func plus(a number) term     { return term{a: a} }
func minus(t term) term      { return term{t.a, t.b, !t.negative} }

func (e *emitter) inRegister(op operand.Op) operand.Op {
	if op == nil || operand.IsRegister(op) {
		return op
	}
	v := e.vector()
	build.VMOVUPD(op, v)
	return v
}

// accumulate adds ±a·b, or ±a, to a register. It makes one if there is none yet.
func (e *emitter) accumulate(sum *operand.Op, a, b operand.Op, negative bool) {
	if *sum == nil {
		*sum = e.vector()
		if negative {
			a = e.inRegister(a)
			build.VXORPD(a, a, *sum)
		} else if b == nil {
			build.VMOVUPD(a, *sum)
			return
		} else {
			build.VMULPD(b, a, *sum)
			return
		}
	}
	switch {
	case b == nil && negative:
		build.VSUBPD(a, *sum, *sum)
	case b == nil:
		build.VADDPD(a, *sum, *sum)
	case negative:
		build.VFNMADD231PD(b, a, *sum)
	default:
		build.VFMADD231PD(b, a, *sum)
	}
}

// sum leaves the sum of the terms in registers, or only its real part.
func (e *emitter) sum(realOnly bool, terms ...term) number {
	return e.sumOnto(number{}, realOnly, terms...)
}

// sumOnto is sum, added to the registers of z if it has any.
func (e *emitter) sumOnto(z number, realOnly bool, terms ...term) number {
	for _, t := range terms {
		a, b := t.a, t.b
		if b.re != nil {
			a.re, a.im = e.inRegister(a.re), e.inRegister(a.im)
		}
		if a.im != nil && !realOnly {
			b.re, b.im = e.inRegister(b.re), e.inRegister(b.im)
		}
		e.accumulate(&z.re, a.re, b.re, t.negative)
		if a.im != nil && b.im != nil {
			e.accumulate(&z.re, a.im, b.im, t.negative == (a.conjugate != b.conjugate))
		}
		if a.im != nil && !realOnly {
			e.accumulate(&z.im, a.im, b.re, t.negative != a.conjugate)
		}
		if b.im != nil && !realOnly {
			e.accumulate(&z.im, a.re, b.im, t.negative != b.conjugate)
		}
	}
	return z
}

func (e *emitter) store(to, z number) {
	build.VMOVUPD(z.re, to.re)
	if to.im != nil {
		build.VMOVUPD(z.im, to.im)
	}
}

// set is to = Σ terms, and add is to += Σ terms. A real destination takes the real part.
func (e *emitter) set(to number, terms ...term) { e.store(to, e.sum(to.im == nil, terms...)) }

func (e *emitter) add(to number, terms ...term) {
	if operand.IsRegister(to.re) {
		e.sumOnto(to, to.im == nil, terms...)
		return
	}
	e.set(to, append([]term{plus(to)}, terms...)...)
}

// load returns a copy of a number in registers.
func (e *emitter) load(z number) number { return e.sum(false, plus(z)) }

// loadIf is load if the registers suffice, and otherwise leaves the number where it is.
func (e *emitter) loadIf(room bool, z number) number {
	if room {
		return e.load(z)
	}
	return z
}

// roomy reports whether the instruction set has 32 registers, and not 16.
func (e *emitter) roomy() bool { return e.bytes == 64 }

func (e *emitter) real(terms ...term) number { return e.sum(true, terms...) }

// over returns the real a/b.
func (e *emitter) over(a, b number) number {
	v := e.vector()
	build.VDIVPD(b.re, e.inRegister(a.re), v)
	return number{re: v}
}

func (e *emitter) zero() number {
	v := e.inRegister(e.field(0))
	build.VXORPD(v, v, v)
	return number{re: v, im: v}
}
