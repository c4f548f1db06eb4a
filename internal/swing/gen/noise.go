package main

import (
	"github.com/mmcloughlin/avo/build"

	"github.com/crepkit/crepkit/internal/swing/abi"
)

// noise fills the noise rows with standard normals by Box and Muller, four rows at a
// time: two radii of 31 bits and two angles of 16.
//
// With AVX-512 one pass does it all in registers. AVX2 has too few, and takes three short
// passes, which keep more work in flight than one long chain would.
func (e emitter) noise() {
	random := argument("random")
	var s [4]wide
	for i := range s {
		s[i] = e.load(e.rows(random, i))
	}
	e.eachQuad("words", func(even, odd wide) {
		u, angles := e.words(s)
		if !e.wideRegisters() {
			store(u, even)
			store(angles, odd)
			return
		}
		cos, sin := e.turns(e.radii(u, angles), angles)
		store(cos, even)
		store(sin, odd)
	})
	for i := range s {
		store(s[i], e.rows(random, i))
	}
	if e.wideRegisters() {
		return
	}
	e.eachQuad("radii", func(even, odd wide) { store(e.radii(e.load(even), odd), even) })
	e.eachQuad("turns", func(even, odd wide) {
		cos, sin := e.turns(even, odd)
		store(sin, odd)
		store(cos, even)
	})
}

func (e emitter) eachQuad(label string, body func(even, odd wide)) {
	noise := argument("noise")
	loop(label, "quads", func() {
		body(e.rows(noise, 0, 2), e.rows(noise, 1, 3))
		advancePointer(noise, 4*e.rowBytes())
	})
}

// Truth tables of VPTERNLOGD, whose operands are c, b and the destination a.
const (
	xorOfThree = 0x96 // a ^ b ^ c
	xorMasked  = 0x78 // a ^ b&c
)

// word steps xoshiro128+ (Blackman and Vigna) in every lane.
func (e emitter) word(s [4]wide) wide {
	word := e.fresh(build.VPADDD, s[0], s[3])
	shifted := e.fresh(build.VPSLLD, bits(9), s[1])
	do(build.VXORPS, s[1], s[3], s[3])
	if e.wideRegisters() {
		do(build.VPTERNLOGD, bits(xorOfThree), s[0], s[2], s[1])
		do(build.VPTERNLOGD, bits(xorOfThree), s[0], shifted, s[2])
		do(build.VXORPS, s[3], s[0], s[0])
		do(build.VPROLD, bits(11), s[3], s[3])
		return word
	}
	do(build.VXORPS, s[0], s[2], s[2])
	do(build.VXORPS, s[2], s[1], s[1])
	do(build.VXORPS, s[3], s[0], s[0])
	do(build.VXORPS, shifted, s[2], s[2])
	high := e.fresh(build.VPSRLD, bits(21), s[3])
	do(build.VORPS, high, e.fresh(build.VPSLLD, bits(11), s[3]), s[3])
	return word
}

// words returns the random bits of two radii and two angles.
func (e emitter) words(s [4]wide) (radii, angles wide) {
	radii = append(e.word(s), e.word(s)...)
	angles = e.word(s)
	return radii, append(angles, e.fresh(build.VPSLLD, bits(16), angles)...)
}

// radii turns the bits u into ±√(−2 ln u). The sign is the top bit of the
// angle, whose other bits then need to cover only half a turn.
func (e emitter) radii(u, angles wide) wide {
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
	if e.wideRegisters() {
		do(build.VPTERNLOGD, bits(xorMasked), angles, e.constant(abi.SignMask), r)
	} else {
		do(build.VXORPS, e.fresh(build.VANDPS, angles, e.constant(abi.SignMask)), r, r)
	}
	return r
}

// turns returns the radii times the cosines and the sines of the angles.
func (e emitter) turns(radii, angles wide) (cos, sin wide) {
	t := e.load(angles)
	do(build.VPADDD, t, t, t)
	do(build.VCVTDQ2PS, t, t)
	do(build.VMULPS, e.constant(abi.Turn), t, t)
	square := e.fresh(build.VMULPS, t, t)
	do(build.VMULPS, radii, t, t)
	do(build.VMULPS, e.horner(square, e.constants, abi.Sin, 4), t, t)
	cos = e.horner(square, e.constants, abi.Cos, 4)
	do(build.VMULPS, radii, cos, cos)
	return cos, t
}
