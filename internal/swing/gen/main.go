// Command gen writes the time-stepping kernels. Run it with go generate.
//
// Both instruction sets come from the same code and use only exactly rounded
// operations, so they give the same bits.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/crepkit/crepkit/internal/swing/abi"
)

func main() {
	build.ConstraintExpr("amd64")
	for _, e := range []emitter{{name: "AVX2", bytes: 32, vector: build.YMM}, {name: "AVX512", bytes: 64, vector: build.ZMM}} {
		e.advance()
		e.score()
		e.parts()
	}
	build.Generate()
}

// emitter writes code for one instruction set.
type emitter struct {
	name      string
	bytes     int // of a vector
	vector    func() reg.VecVirtual
	constants reg.Register
}

// wide is one operand for each of several independent chains of work. Emitting
// an operation for all chains at once interleaves them, which hides its latency.
type wide []operand.Op

// wideRegisters reports whether the set is AVX-512, with its 32 registers and further instructions.
func (e emitter) wideRegisters() bool { return e.bytes == 64 }

func (e emitter) rowBytes() int { return abi.Vectors * e.bytes }

// rows addresses the vectors of the given rows past base.
func (e emitter) rows(base reg.Register, rows ...int) wide {
	var w wide
	for _, row := range rows {
		for v := range abi.Vectors {
			w = append(w, operand.Mem{Base: base, Disp: row*e.rowBytes() + v*e.bytes})
		}
	}
	return w
}

// broadcast loads one word into every lane of a vector that all chains share.
func (e emitter) broadcast(base reg.Register, word int) wide {
	v := e.vector()
	build.VBROADCASTSS(operand.Mem{Base: base, Disp: 4 * word}, v)
	return wide{v}
}

func (e emitter) constant(index int) wide { return e.broadcast(e.constants, index) }

func bits(n uint8) wide { return wide{operand.U8(n)} }

// do emits an instruction once for each chain; a single operand serves all. As
// in Go's assembler the destination is last, and a difference is b − a.
func do(instruction func(...operand.Op), operands ...wide) {
	for chain := range operands[len(operands)-1] {
		ops := make([]operand.Op, len(operands))
		for i, w := range operands {
			ops[i] = w[chain%len(w)]
		}
		instruction(ops...)
	}
}

// fresh is do with new registers as the destination, which it returns.
func (e emitter) fresh(instruction func(...operand.Op), operands ...wide) wide {
	var result wide
	for _, w := range operands {
		for len(result) < len(w) {
			result = append(result, e.vector())
		}
	}
	do(instruction, append(operands, result)...)
	return result
}

func (e emitter) load(from wide) wide { return e.fresh(build.VMOVUPS, from) }
func store(value, to wide)            { do(build.VMOVUPS, value, to) }

// spread copies a shared vector to n chains.
func (e emitter) spread(shared wide, n int) wide {
	var w wide
	for range n {
		w = append(w, e.load(shared)...)
	}
	return w
}

// horner evaluates at x the polynomial whose coefficients start at a word past base.
func (e emitter) horner(x wide, base reg.Register, first, terms int) wide {
	p := e.spread(e.broadcast(base, first), len(x))
	for i := 1; i < terms; i++ {
		do(build.VFMADD213PS, e.broadcast(base, first+i), x, p)
	}
	return p
}

func argument(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

// loop repeats body as often as the named argument says, at least once.
func loop(label, count string, body func()) {
	left := argument(count)
	build.Label(label)
	body()
	build.DECQ(left)
	build.JNZ(operand.LabelRef(label))
}

func advancePointer(pointer reg.Register, bytes int) { build.ADDQ(operand.U32(bytes), pointer) }

// branch emits two alternatives, chosen by a bit of the mode.
func branch(label string, bit int, set, unset func()) {
	build.TESTQ(operand.U32(bit), argument("mode"))
	build.JZ(operand.LabelRef(label + "_unset"))
	set()
	build.JMP(operand.LabelRef(label + "_end"))
	build.Label(label + "_unset")
	unset()
	build.Label(label + "_end")
}
