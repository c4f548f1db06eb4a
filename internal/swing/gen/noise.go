package main

import (
	"github.com/mmcloughlin/avo/build"

	"github.com/crepkit/crepkit/internal/swing/abi"
)

// noise fills the noise rows with standard normals by Box and Muller, four rows
// at a time: two radii of 31 bits and two angles of 16. Three short passes keep
// more work in flight than one long chain would.
func (e emitter) noise() {
	e.words()
	e.eachQuad("radii", e.radii)
	e.eachQuad("turns", e.turns)
}

func (e emitter) eachQuad(label string, body func(even, odd wide)) {
	noise := argument("noise")
	loop(label, "quads", func() {
		body(e.rows(noise, 0, 2), e.rows(noise, 1, 3))
		advancePointer(noise, 4*e.rowBytes())
	})
}

// words runs xoshiro128+ (Blackman and Vigna) in every lane.
func (e emitter) words() {
	random := argument("random")
	var s [4]wide
	for i := range s {
		s[i] = e.load(e.rows(random, i))
	}
	next := func() wide {
		word := e.fresh(build.VPADDD, s[0], s[3])
		t := e.fresh(build.VPSLLD, bits(9), s[1])
		for _, pair := range [][2]int{{0, 2}, {1, 3}, {2, 1}, {3, 0}} {
			do(build.VXORPS, s[pair[0]], s[pair[1]], s[pair[1]])
		}
		do(build.VXORPS, t, s[2], s[2])
		if e.bytes == 64 {
			do(build.VPROLD, bits(11), s[3], s[3])
		} else {
			high := e.fresh(build.VPSRLD, bits(21), s[3])
			do(build.VORPS, high, e.fresh(build.VPSLLD, bits(11), s[3]), s[3])
		}
		return word
	}
	e.eachQuad("words", func(even, odd wide) {
		store(next(), even[:abi.Vectors])
		store(next(), even[abi.Vectors:])
		angles := next()
		store(angles, odd[:abi.Vectors])
		store(e.fresh(build.VPSLLD, bits(16), angles), odd[abi.Vectors:])
	})
	for i := range s {
		store(s[i], e.rows(random, i))
	}
}

// radii turns each even row into ±√(−2 ln u). The sign is the top bit of the
// angle, whose other bits then need to cover only half a turn.
func (e emitter) radii(even, odd wide) {
	u := e.load(even)
	do(build.VPSRLD, bits(1), u, u)
	do(build.VORPS, e.constant(abi.One), u, u)
	do(build.VCVTDQ2PS, u, u)
	// u/2³¹ = 2^exponent·(1 + f), with 1 + f between √½ and √2.
	do(build.VPSUBD, e.constant(abi.LogBias), u, u)
	exponent := e.fresh(build.VPSRAD, bits(23), u)
	do(build.VCVTDQ2PS, exponent, exponent)
	do(build.VMULPS, e.constant(abi.LogTwo), exponent, exponent)
	do(build.VANDPS, e.constant(abi.LogMask), u, u)
	do(build.VPADDD, e.constant(abi.RootHalf), u, u)
	do(build.VSUBPS, e.constant(abi.Unit), u, u)
	r := e.horner(u, e.constants, abi.Log, 5)
	do(build.VFMADD213PS, exponent, u, r)
	do(build.VSQRTPS, r, r)
	do(build.VXORPS, e.fresh(build.VANDPS, odd, e.constant(abi.SignMask)), r, r)
	store(r, even)
}

// turns replaces each pair of rows by the radius times the angle's cosine and sine.
func (e emitter) turns(even, odd wide) {
	t := e.load(odd)
	do(build.VPADDD, t, t, t)
	do(build.VCVTDQ2PS, t, t)
	do(build.VMULPS, e.constant(abi.Turn), t, t)
	square := e.fresh(build.VMULPS, t, t)
	do(build.VMULPS, even, t, t)
	store(e.fresh(build.VMULPS, t, e.horner(square, e.constants, abi.Sin, 4)), odd)
	store(e.fresh(build.VMULPS, even, e.horner(square, e.constants, abi.Cos, 4)), even)
}
