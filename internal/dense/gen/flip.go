package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// flip writes the kernel that transposes a row of 4 by 4 squares into a column
// of them, and zeroes the elements below floor on both sides.
func flip() {
	build.TEXT("flipAVX2", build.NOSPLIT, "func(squares int, from *float64, to *float64, stride int, floor float64)")
	build.Pragma("noescape")
	load := func(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }
	squares := load("squares")
	from, to := load("from"), load("to")
	stride, thrice := load("stride"), build.GP64()
	build.SHLQ(operand.U8(3), stride)
	build.LEAQ(operand.Mem{Base: stride, Index: stride, Scale: 2}, thrice)
	row := func(base reg.Register, i int) operand.Mem {
		return []operand.Mem{
			{Base: base},
			{Base: base, Index: stride, Scale: 1},
			{Base: base, Index: stride, Scale: 2},
			{Base: base, Index: thrice, Scale: 1},
		}[i]
	}
	floor, magnitude := build.YMM(), build.YMM()
	build.VBROADCASTSD(build.Load(build.Param("floor"), build.XMM()), floor)
	build.VPCMPEQD(floor, floor, magnitude)
	build.VPSRLQ(operand.U8(1), magnitude, magnitude)

	build.Label("square")
	var in, pairs [4]reg.VecVirtual
	for i := range in {
		const notLess = 5 // keeps NaN
		keep := build.YMM()
		in[i], pairs[i] = build.YMM(), build.YMM()
		build.VMOVUPD(row(from, i), in[i])
		build.VANDPD(magnitude, in[i], keep)
		build.VCMPPD(operand.U8(notLess), floor, keep, keep)
		build.VANDPD(keep, in[i], in[i])
		build.VMOVUPD(in[i], row(from, i))
	}
	for i := 0; i < 4; i += 2 {
		build.VUNPCKLPD(in[i+1], in[i], pairs[i])
		build.VUNPCKHPD(in[i+1], in[i], pairs[i+1])
	}
	for i, halves := range []operand.U8{0x20, 0x20, 0x31, 0x31} {
		out := build.YMM()
		build.VPERM2F128(halves, pairs[2+i%2], pairs[i%2], out)
		build.VMOVUPD(out, row(to, i))
	}
	build.ADDQ(operand.U8(32), from)
	build.LEAQ(operand.Mem{Base: to, Index: stride, Scale: 4}, to)
	build.DECQ(squares)
	build.JNZ(operand.LabelRef("square"))
	build.VZEROUPPER()
	build.RET()
}
