// Command gen writes the kernels of the matrix product and the transpose. Run it with go generate.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A tile is 6 rows by 2 vectors: 12 independent sums keep two multiply-add
// units busy, and with 2 vectors of b and 2 of a they fill AVX2's 16 registers.
const (
	rows    = 6
	vectors = 2
	unroll  = 4
)

func main() {
	build.ConstraintExpr("amd64")
	tile("tileAVX2", 32, build.YMM)
	tile("tileAVX512", 64, build.ZMM)
	flip()
	build.Generate()
}

func tile(name string, vectorBytes int, vector func() reg.VecVirtual) {
	build.TEXT(name, build.NOSPLIT, "func(k int, a *float64, aStride int, b *float64, bStride int, c *float64, cStride int, add bool)")
	build.Pragma("noescape")
	load := func(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }
	k := load("k")
	a, aStride := load("a"), load("aStride")
	b, bStride := load("b"), load("bStride")
	c, cStride := load("c"), load("cStride")
	for _, stride := range []reg.Register{aStride, bStride, cStride} {
		build.SHLQ(operand.U8(3), stride)
	}

	var sums [rows][vectors]reg.VecVirtual
	// eachSum visits every sum with its place in c.
	eachSum := func(visit func(sum *reg.VecVirtual, place operand.Mem)) {
		row := build.GP64()
		build.MOVQ(c, row)
		for i := range sums {
			for j := range sums[i] {
				visit(&sums[i][j], operand.Mem{Base: row, Disp: j * vectorBytes})
			}
			build.ADDQ(cStride, row)
		}
	}
	eachSum(func(sum *reg.VecVirtual, place operand.Mem) {
		*sum = vector()
		build.VXORPD(*sum, *sum, *sum)
		build.PREFETCHT0(place)
	})

	step := func() {
		var right [vectors]reg.VecVirtual
		for j := range right {
			right[j] = vector()
			build.VMOVUPD(operand.Mem{Base: b, Disp: j * vectorBytes}, right[j])
		}
		for i := range sums {
			left := vector()
			build.VBROADCASTSD(operand.Mem{Base: a, Disp: 8 * i}, left)
			for j := range right {
				build.VFMADD231PD(right[j], left, sums[i][j])
			}
		}
		build.ADDQ(aStride, a)
		build.ADDQ(bStride, b)
	}
	loop := func(label string, steps int) {
		build.JMP(operand.LabelRef(label + "_test"))
		build.Label(label)
		for range steps {
			step()
		}
		build.SUBQ(operand.U8(steps), k)
		build.Label(label + "_test")
		build.CMPQ(k, operand.U8(steps))
		build.JGE(operand.LabelRef(label))
	}
	loop("unrolled", unroll)
	loop("single", 1)

	add := build.Load(build.Param("add"), build.GP8())
	build.TESTB(add, add)
	build.JZ(operand.LabelRef("store"))
	eachSum(func(sum *reg.VecVirtual, place operand.Mem) { build.VADDPD(place, *sum, *sum) })
	build.Label("store")
	eachSum(func(sum *reg.VecVirtual, place operand.Mem) { build.VMOVUPD(*sum, place) })
	build.VZEROUPPER()
	build.RET()
}
