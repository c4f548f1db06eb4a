// Command gen writes the kernels of package spectral, which follow its portable
// code statement by statement. Run it with go generate.
package main

import (
	"fmt"
	"unsafe"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/spectral/abi"
)

func main() {
	build.ConstraintExpr("amd64")
	sets := []emitter{{name: "AVX2", bytes: 32, vector: build.YMM}, {name: "AVX512", bytes: 64, vector: build.ZMM}}
	for _, e := range sets {
		e.begin("Inverse", abi.InversePlanes)
		e.routine("source", func() { e.substitute(unsafe.Offsetof(layout.Forward)) })
		e.routine("collectElements", e.collectTrace)

		e.begin("Value", abi.ValuePlanes)
		e.routine("source", e.sourceValue)
		e.routine("collect", e.collect)
		e.routine("collectElements", e.collectWindow)

		e.begin("Adjoint", abi.AdjointPlanes)
		e.routine("source", e.sourceAdjoint)
		e.routine("collect", e.collect)
		e.routine("collectElements", e.collectGains)
	}
	build.Generate()
}

// emitter writes code for one instruction set and one pass.
type emitter struct {
	name           string
	bytes          int // of a vector
	vector         func() reg.VecVirtual
	planes         int
	pass           string
	noise, adjoint bool // the pass has those planes

	job, entries, scratch reg.Register
	labels                int
}

// These serve for the offsets of their fields.
var (
	layout  abi.Job
	branch  abi.Branch
	element abi.Element
	lag     model.Lag
)

const (
	startField     = unsafe.Offsetof(layout.Start)
	rowField       = unsafe.Offsetof(layout.Row)
	pairsField     = unsafe.Offsetof(layout.Pairs)
	firstPairField = unsafe.Offsetof(layout.FirstPair)
	length         = 8 // offset of a slice's length
)

// begin starts a pass, with the routines that every pass has.
func (e *emitter) begin(pass string, planes int) {
	e.pass, e.planes = pass, planes
	e.noise, e.adjoint = planes > abi.Noise, planes > abi.Cost
	e.routine("loadElements", e.loadElements)
	e.routine("eliminate", e.eliminate)
	e.routine("recover", e.recover)
}

func (e *emitter) routine(name string, body func()) {
	build.TEXT(name+e.pass+e.name, build.NOSPLIT, "func(job *float64)")
	build.Pragma("noescape")
	e.job, e.labels = build.Load(build.Param("job"), build.GP64()), 0
	e.entries, e.scratch = e.word(unsafe.Offsetof(layout.Entries)), e.word(unsafe.Offsetof(layout.Scratch))
	body()
	build.VZEROUPPER()
	build.RET()
}

func (e *emitter) field(offset uintptr) operand.Mem {
	return operand.Mem{Base: e.job, Disp: int(offset)}
}

// word loads a pointer or a count from the job.
func (e *emitter) word(offset uintptr) reg.Register { return clone(e.field(offset)) }

func clone(from operand.Op) reg.Register {
	r := build.GP64()
	build.MOVQ(from, r)
	return r
}

func step(pointer reg.Register, bytes int) { build.ADDQ(operand.I32(bytes), pointer) }

// loadIndex loads an int32.
func loadIndex(from operand.Mem) reg.Register {
	r := build.GP64()
	build.MOVLQSX(from, r)
	return r
}

// address returns base + size times the int32 at index.
func address(base operand.Op, index operand.Mem, size int) reg.Register {
	r := loadIndex(index)
	build.IMUL3Q(operand.U32(size), r, r)
	build.ADDQ(base, r)
	return r
}

// element addresses the int32 at position i of one of the job's slices.
func (e *emitter) element(slice uintptr, i reg.Register) operand.Mem {
	return operand.Mem{Base: e.word(slice), Index: i, Scale: 4}
}

func (e *emitter) label() string {
	e.labels++
	return fmt.Sprint("l", e.labels)
}

// while repeats body, and adds stride to at, as long as at is below end.
func (e *emitter) while(at reg.Register, end operand.Op, stride int, body func()) {
	top, done := e.label(), e.label()
	build.CMPQ(at, end)
	build.JGE(operand.LabelRef(done))
	build.Label(top)
	body()
	step(at, stride)
	build.CMPQ(at, end)
	build.JL(operand.LabelRef(top))
	build.Label(done)
}

// columns runs body for the number of each column.
func (e *emitter) columns(backwards bool, body func(c reg.Register)) {
	c := build.GP64()
	if !backwards {
		build.XORQ(c, c)
		e.while(c, e.field(firstPairField+length), 1, func() { body(c) })
		return
	}
	top := e.label()
	build.MOVQ(e.field(firstPairField+length), c)
	build.Label(top)
	build.DECQ(c)
	body(c)
	build.TESTQ(c, c)
	build.JNZ(operand.LabelRef(top))
}

// fetchAhead prefetches, for a backward pass, as many entries as a column has, some way
// before it. The processor does not foresee columns that descend while their entries ascend.
func (e *emitter) fetchAhead(c reg.Register, planes int) {
	const distance, cacheLine = 32, 64 // entries, and bytes
	fetch := func(at reg.Register) {
		for offset := 0; offset < planes*e.numberBytes(); offset += cacheLine {
			build.PREFETCHT0(operand.Mem{Base: at, Disp: offset - distance*e.entryBytes()})
		}
	}
	entry, end := e.column(c)
	e.while(entry, end, e.entryBytes(), func() { fetch(entry) })
	fetch(e.pivotOf(c))
}

// column returns the addresses of a column's first entry and of its end.
func (e *emitter) column(c reg.Register) (first, end reg.Register) {
	start := e.element(startField, c)
	return address(e.entries, start, e.entryBytes()), address(e.entries, start.Offset(4), e.entryBytes())
}

// record returns the address of the i-th record of one of the job's slices.
func (e *emitter) record(slice uintptr, i reg.Register, size int) reg.Register {
	r := build.GP64()
	build.IMUL3Q(operand.U32(size), i, r)
	build.ADDQ(e.field(slice), r)
	return r
}

func (e *emitter) pivotOf(c reg.Register) reg.Register {
	return e.record(unsafe.Offsetof(layout.Pivots), c, e.entryBytes())
}

func (e *emitter) pairs(c reg.Register) reg.Register {
	return address(e.field(pairsField), e.element(firstPairField, c), 4)
}

// nextPair returns the address of the next pair's entry.
func (e *emitter) nextPair(pairs reg.Register) reg.Register {
	entry := address(e.entries, operand.Mem{Base: pairs}, e.entryBytes())
	step(pairs, 4)
	return entry
}

// branches runs body for the lines, and then for the nodes.
func (e *emitter) branches(body func(k, b reg.Register, node bool)) {
	k, b := build.GP64(), e.word(unsafe.Offsetof(layout.Branches))
	build.XORQ(k, k)
	for part, end := range []uintptr{unsafe.Offsetof(layout.Lines), unsafe.Offsetof(layout.Branches) + length} {
		e.while(k, e.field(end), 1, func() {
			body(k, b, part == 1)
			step(b, int(unsafe.Sizeof(branch)))
		})
	}
}

func (e *emitter) entryOf(b reg.Register) reg.Register {
	return address(e.entries, operand.Mem{Base: b, Disp: int(unsafe.Offsetof(branch.Entry))}, e.entryBytes())
}

func (e *emitter) numberBytes() int { return 2 * e.bytes }
func (e *emitter) entryBytes() int  { return e.planes * e.numberBytes() }
