package main

import (
	"unsafe"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/crepkit/crepkit/internal/spectral/abi"
)

// The temporaries that hold constants.
const (
	oneAt = abi.Temporaries - 1 - iota
	halfAt
	squaredAt
)

// constants returns 1, ½, ω and ω².
func (e *emitter) constants() (one, half, omega, squared number) {
	omega, squared = e.lanes(unsafe.Offsetof(layout.Omega)), e.at(e.scratch, squaredAt).real()
	e.set(squared, times(omega, omega))
	return e.constant(oneAt, 1), e.constant(halfAt, 0.5), omega, squared
}

// planesOf returns the numbers of an entry or a pivot.
func (e *emitter) planesOf(entry reg.Register) (weight, noise, cost, cross number) {
	return e.at(entry, abi.Weight), e.at(entry, abi.Noise), e.at(entry, abi.Cost), e.at(entry, abi.Cross)
}

func (e *emitter) cost(k reg.Register, node bool) number {
	cost := e.broadcast(e.record(unsafe.Offsetof(layout.Costs), k, 8), 0)
	if node {
		return e.real(times(cost, e.at(e.scratch, squaredAt).real()))
	}
	return cost
}

// colour returns 1 + ω²τ².
func (e *emitter) colour(b reg.Register, one, squared number) number {
	return e.real(plus(one), times(e.broadcast(b, unsafe.Offsetof(branch.Time2)), squared))
}

func (e *emitter) eliminate() {
	one, half, omega, squared := e.constants()
	e.branches(func(k, b reg.Register, node bool) {
		weight, noise, cost, _ := e.planesOf(e.entryOf(b))
		if node {
			e.add(weight.real(), minus(times(e.broadcast(b, unsafe.Offsetof(branch.Inertia)), squared)))
			e.add(weight.imag(), times(e.broadcast(b, unsafe.Offsetof(branch.Damping)), omega))
		} else {
			e.add(weight.real(), plus(e.broadcast(b, unsafe.Offsetof(branch.Weight))))
		}
		if node && e.noise {
			spectrum := e.over(e.broadcast(b, unsafe.Offsetof(branch.Noise2)), e.colour(b, one, squared))
			e.add(noise.real(), minus(plus(spectrum)))
		}
		if e.adjoint {
			e.add(cost.real(), minus(plus(e.cost(k, node))))
		}
	})
	var uBar, vBar, xPart, uPart, vPart, halfBar number
	e.temporaries(0, &uBar, &vBar, &xPart, &uPart, &vPart, &halfBar)
	e.columns(false, func(c reg.Register) {
		a, end := e.column(c)
		pivot, pairs := e.pivotOf(c), e.pairs(c)
		e.sumColumn(a, end, pivot, one)
		inverse, sigma, gamma, chi := e.planesOf(pivot)
		sigma, gamma = sigma.real(), gamma.real()
		if e.adjoint {
			e.set(halfBar, times(half, inverse.bar()))
		}
		e.while(a, end, e.entryBytes(), func() {
			s, u, v, x := e.planesOf(a)
			e.set(s, times(s, inverse))
			if e.noise {
				e.add(u, times(sigma, s))
				e.set(uBar, times(inverse, u.bar()))
			}
			if e.adjoint {
				e.add(v, times(gamma, s))
				e.add(x, times(chi, s), times(e.sum(false, times(gamma, u), times(sigma, v)), halfBar))
				e.set(vBar, times(inverse, v.bar()))
				e.set(xPart, times(x, inverse))
				e.set(uPart, times(u, halfBar))
				e.set(vPart, times(v, halfBar))
			}
			s = e.load(s)
			uBar := e.loadIf(e.noise, uBar)
			b := clone(a)
			step(b, e.entryBytes())
			e.while(b, end, e.entryBytes(), func() {
				weight, noise, cost, cross := e.planesOf(b)
				toWeight, toNoise, toCost, toCross := e.planesOf(e.nextPair(pairs))
				weight = e.load(weight)
				e.add(toWeight, times(weight, s))
				if e.noise {
					e.add(toNoise, times(weight, uBar), times(noise, s.bar()))
				}
				if e.adjoint {
					e.add(toCost, times(weight, vBar), times(cost, s.bar()))
					e.add(toCross, times(weight, xPart), times(noise, vPart), times(cost, uPart), times(cross, s))
				}
			})
		})
	})
}

// sumColumn sums up a column, and sets its pivot.
func (e *emitter) sumColumn(first, end, pivot reg.Register, one number) {
	sums := make([]number, e.planes)
	for plane := range sums {
		isReal := plane == abi.Noise || plane == abi.Cost
		sums[plane] = e.sum(isReal, term{a: e.at(first, plane), negative: plane != abi.Weight})
	}
	at := clone(first)
	step(at, e.entryBytes())
	e.while(at, end, e.entryBytes(), func() {
		for plane, sum := range sums {
			e.accumulate(&sum.re, e.at(at, plane).re, nil, plane != abi.Weight)
			if sum.im != nil {
				e.accumulate(&sum.im, e.at(at, plane).im, nil, plane != abi.Weight)
			}
		}
	})
	p := sums[abi.Weight]
	sums[abi.Weight] = e.sum(false, times(e.over(one, e.real(times(p, p.bar()))), p.bar()))
	for plane, sum := range sums {
		to := e.at(pivot, plane)
		if sum.im == nil {
			e.store(to.real(), sum)
		} else {
			e.store(to, sum)
		}
	}
}

// The sums of a row in the recovery.
const (
	zs = iota
	zu
	gs
	zv
	hs
	ts
	mixed
	zx
)

// numbers returns the first few past an address, in registers if there is room.
func (e *emitter) numbers(base reg.Register, count int, room bool) []number {
	numbers := make([]number, abi.Sums)
	for i := range count {
		numbers[i] = e.loadIf(room, e.at(base, i))
	}
	return numbers
}

// products adds a pair's matrix entries, times a row's coefficients, to the sums of the other row.
func (e *emitter) products(sums, pair, row []number, transposed bool) {
	z, g := pair[abi.Weight], pair[abi.Noise]
	h, t := pair[abi.Cost], pair[abi.Cross]
	s, u := row[abi.Weight], row[abi.Noise]
	v, x := row[abi.Cost], row[abi.Cross]
	z.re, z.im = e.inRegister(z.re), e.inRegister(z.im)
	s.re, s.im = e.inRegister(s.re), e.inRegister(s.im)
	if transposed {
		g, h = g.bar(), h.bar()
	}
	e.add(sums[zs], times(z, s))
	if e.noise {
		e.add(sums[zu], times(z, u))
		e.add(sums[gs], times(g, s.bar()))
	}
	if e.adjoint {
		e.add(sums[zv], times(z, v))
		e.add(sums[hs], times(h, s.bar()))
		e.add(sums[ts], times(t, s))
		e.add(sums[zx], times(z, x))
		e.add(sums[mixed], times(g, v.bar()), times(h, u.bar()))
	}
}

// rowProducts adds the products of row a with each later row of its column to the sums of both.
// Its own sums stay in registers meanwhile, since through memory each would wait for the last.
func (e *emitter) rowProducts(a, end, own, pairs reg.Register, count int) {
	roomForSums, roomForAll := e.roomy() || !e.adjoint, !e.noise || e.roomy() && !e.adjoint
	sums, row := e.numbers(own, count, roomForSums), e.numbers(a, e.planes, roomForAll)
	b, other := clone(a), clone(own)
	step(b, e.entryBytes())
	e.while(b, end, e.entryBytes(), func() {
		step(other, count*e.numberBytes())
		pair := e.numbers(e.nextPair(pairs), e.planes, roomForAll)
		e.products(sums, pair, e.numbers(b, e.planes, false), true)
		e.products(e.numbers(other, count, false), pair, row, false)
	})
	for i := 0; i < count && roomForSums; i++ {
		e.store(e.at(own, i), sums[i])
	}
}

func (e *emitter) recover() {
	_, half, _, _ := e.constants()
	var zjj, gjj, hjj, tjj, vzu, q number
	e.temporaries(0, &zjj, &gjj, &hjj, &tjj, &vzu, &q)
	gjj, hjj = gjj.real(), hjj.real()
	count := zs + 1
	switch {
	case e.adjoint:
		count = zx + 1
	case e.noise:
		count = gs + 1
	}
	firstSums := func() reg.Register {
		r := clone(e.scratch)
		step(r, abi.Temporaries*e.numberBytes())
		return r
	}
	e.columns(true, func(c reg.Register) {
		e.fetchAhead(c, e.planes)
		a, end := e.column(c)
		at, own := clone(a), firstSums()
		zero := e.zero()
		e.while(at, end, e.entryBytes(), func() {
			for i := range count {
				e.store(e.at(own, i), zero)
			}
			step(own, count*e.numberBytes())
		})
		inverse, sigma, gamma, chi := e.planesOf(e.pivotOf(c))
		size := e.real(times(inverse, inverse.bar()))
		e.set(zjj, plus(inverse))
		if e.noise {
			e.set(gjj, times(size, sigma.real()))
		}
		if e.adjoint {
			e.set(hjj, times(size, gamma.real()))
			e.set(tjj, times(e.real(times(gjj, gamma.real())), inverse))
			e.store(vzu, e.zero())
		}
		own, pairs := firstSums(), e.pairs(c)
		e.while(a, end, e.entryBytes(), func() {
			e.rowProducts(a, end, own, pairs, count)
			z, g, h, t := e.planesOf(a)
			s := e.load(z)
			finish := func(to, diagonal number, sum int, extra ...term) {
				e.set(q, extra...)
				e.set(to, plus(e.at(own, sum)), plus(q))
				e.add(diagonal, times(s, e.sum(false, plus(to), plus(q))))
			}
			e.set(z, plus(e.at(own, zs)))
			e.add(zjj, times(s, z))
			if e.noise {
				finish(g, gjj, gs, times(e.at(own, zu), inverse.bar()))
			}
			if e.adjoint {
				e.add(vzu, times(h, e.at(own, zu))) // h is still v
				finish(h, hjj, hs, times(e.at(own, zv), inverse.bar()))
				finish(t, tjj, ts, times(e.sum(false, plus(e.at(own, zx)), times(half, e.at(own, mixed))), inverse))
			}
			step(own, count*e.numberBytes())
		})
		if e.adjoint {
			e.add(tjj, times(e.sum(false, times(e.sum(false, plus(chi), plus(vzu.bar())), inverse)), inverse))
		}
		a, end = e.column(c)
		e.while(a, end, e.entryBytes(), func() {
			for plane, diagonal := range []number{zjj, gjj, hjj, tjj}[:e.planes] {
				to := e.at(a, plane)
				if diagonal.im == nil {
					e.add(to.real(), minus(times(half, diagonal)))
				} else {
					e.add(to, minus(times(half, diagonal)))
				}
			}
		})
	})
}

// acrossBranch returns G across a branch, or T for the gradient, with the sources' part.
func (e *emitter) acrossBranch(entry reg.Register, sourcedAt func() reg.Register) number {
	last := e.at(entry, e.planes-1)
	across := e.sum(!e.adjoint, minus(plus(last)), minus(plus(last)))
	noSources := e.label()
	build.CMPQ(e.field(unsafe.Offsetof(layout.Sourced)+length), operand.U32(0))
	build.JEQ(operand.LabelRef(noSources))
	sourced := e.at(sourcedAt(), 0)
	e.accumulate(&across.re, sourced.re, nil, false)
	if e.adjoint {
		e.accumulate(&across.im, sourced.im, nil, false)
	}
	build.Label(noSources)
	return across
}

func (e *emitter) collect() {
	one, _, omega, squared := e.constants()
	sums, weight := e.word(unsafe.Offsetof(layout.Integrals)), e.lanes(unsafe.Offsetof(layout.Step))
	integral := func(i int) number { return number{re: operand.Mem{Base: sums, Disp: i * e.bytes}} }
	e.branches(func(k, b reg.Register, node bool) {
		entry := e.entryOf(b)
		across := e.acrossBranch(entry, func() reg.Register {
			return e.record(unsafe.Offsetof(layout.Sourced), k, e.numberBytes())
		})
		if !e.adjoint {
			for i := range abi.ValueIntegrals {
				moment := unsafe.Offsetof(layout.Moments) + uintptr(i)*unsafe.Sizeof(layout.Omega)
				if node {
					moment += unsafe.Sizeof(layout.Moments[0])
				}
				e.add(integral(i), times(across, e.lanes(moment)))
			}
			step(sums, abi.ValueIntegrals*e.bytes)
			return
		}
		t := e.sum(false, times(across, weight))
		if node {
			e.add(integral(abi.ByInertia), times(t.real(), squared))
			e.add(integral(abi.ByDamping), times(t.imag(), omega))
			e.add(integral(abi.ByNoise), times(e.over(weight, e.colour(b, one, squared)), e.at(entry, abi.Cost).real()))
		} else {
			e.add(integral(abi.ByWeight), plus(t.real()))
		}
		step(sums, abi.AdjointIntegrals*e.bytes)
	})
}
