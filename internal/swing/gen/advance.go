package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/crepkit/crepkit/internal/swing/abi"
)

// advance emits the kernel. It takes up to steps steps, and stops after one in
// which any lane reaches the boundary; hit has a bit for each such lane.
func (e emitter) advance() {
	build.TEXT("advance"+e.name, build.NOSPLIT,
		"func(state, noise *float32, random *uint32, nodes, lines, constants *float32, nodeCount, lineGroups, quads, anchor, mode, steps int) (left int, hit uint32)")
	build.Pragma("noescape")
	e.constants = argument("constants")
	left, hit := argument("steps"), build.GP32()

	build.Label("step")
	e.noise()
	// margin is negative in the lanes that have left the critical set.
	margin := e.spread(e.constant(abi.Unit), abi.Vectors)
	variants := func(watch bool) func() {
		return func() {
			branch(fmt.Sprint("euler_", watch), abi.Euler, func() { e.nodes(true, watch, margin) }, func() { e.nodes(false, watch, margin) })
		}
	}
	branch("watch", abi.WatchFrequency, variants(true), variants(false))
	widest := e.spread(e.constant(abi.Half), abi.Vectors)
	e.lines(widest)
	// The polynomials hold within π/2. In the rare step where an angle that is
	// free to pass it has done so, the forces are computed again.
	build.TESTQ(operand.U32(abi.Wrap), argument("mode"))
	build.JZ(operand.LabelRef("within"))
	e.signs(e.fresh(build.VSUBPS, widest, e.constant(abi.WrapFrom)), hit)
	build.JZ(operand.LabelRef("within"))
	e.wrappedLines()
	build.Label("within")
	e.signs(e.fresh(build.VMINPS, e.fresh(build.VSUBPS, widest, e.constant(abi.AngleLimit)), margin), hit)
	build.DECQ(left)
	build.JZ(operand.LabelRef("done"))
	build.TESTL(hit, hit)
	build.JZ(operand.LabelRef("step"))
	build.Label("done")
	build.Store(left, build.Return("left"))
	build.Store(hit, build.Return("hit"))
	build.VZEROUPPER()
	build.RET()
}

// signs gathers the sign bits of a row's lanes, and sets the zero flag if there are none.
func (e emitter) signs(row wide, to reg.Register) {
	build.XORL(to, to)
	for v, vector := range row {
		signs := build.GP32()
		if e.wideRegisters() {
			mask := build.K()
			build.VPMOVD2M(vector, mask)
			build.KMOVW(mask, signs)
		} else {
			build.VMOVMSKPS(vector, signs)
		}
		build.SHLL(operand.U8(v*e.bytes/4), signs)
		build.ORL(signs, to)
	}
}

// nodes moves every node by one step and clears its force. If watch is set it
// leaves in each noise row that node's distance from the frequency boundary.
func (e emitter) nodes(euler, watch bool, margin wide) {
	state, noise := argument("state"), argument("noise")
	record := argument("nodes")
	anchor := argument("anchor")
	build.ADDQ(state, anchor)
	drift := e.load(e.rows(anchor, abi.Phase))
	step := e.constant(abi.Step)
	zero := e.fresh(build.VXORPS, step, step)
	if watch {
		store(e.constant(abi.Far), margin)
	}
	loop(fmt.Sprint("nodes_", euler, "_", watch), "nodeCount", func() {
		phase, frequency := e.rows(state, abi.Phase), e.rows(state, abi.Frequency)
		force := e.rows(state, abi.Force)
		x, v := e.fresh(build.VSUBPS, drift, e.load(phase)), e.load(frequency)
		kick := func() { do(build.VFMADD231PS, force, e.broadcast(record, abi.Kick), v) }
		glide := func() { do(build.VFMADD231PS, v, step, x) }
		jolt := func() {
			do(build.VMULPS, e.broadcast(record, abi.Decay), v, v)
			do(build.VFMADD231PS, e.rows(noise, 0), e.broadcast(record, abi.Innovation), v)
		}
		sequence := []func(){kick, glide, jolt, glide}
		if euler {
			sequence = []func(){glide, jolt, kick}
		}
		for _, part := range sequence {
			part()
		}
		store(x, phase)
		if watch {
			var distance wide
			if euler { // ε − |ω′|
				distance = e.fresh(build.VSUBPS, e.fresh(build.VANDPS, e.constant(abi.SizeMask), v), e.constant(abi.Epsilon))
			} else { // the less of (ε − ω)(ε − ω′) and (ε + ω)(ε + ω′), which is ε² + ωω′ − ε|ω + ω′|
				distance = e.load(frequency)
				sum := e.fresh(build.VADDPS, distance, v)
				do(build.VFMADD213PS, e.constant(abi.Epsilon2), v, distance)
				do(build.VANDPS, e.constant(abi.SizeMask), sum, sum)
				do(build.VFNMADD231PS, e.constant(abi.Epsilon), sum, distance)
				do(build.VMULPS, e.broadcast(record, abi.Bridge), distance, distance)
			}
			store(distance, e.rows(noise, 0))
			do(build.VMINPS, distance, margin, margin)
		}
		store(v, frequency)
		store(zero, force)
		advancePointer(state, abi.StateRows*e.rowBytes())
		advancePointer(noise, e.rowBytes())
		advancePointer(record, 4*abi.NodeWords)
	})
	if watch && !euler {
		// The bridge crosses if an exponential variate exceeds the distance.
		// Half the sum of squares of the last two, spare normals is one.
		end := argument("quads")
		build.IMUL3Q(operand.U32(4*e.rowBytes()), end, end)
		build.ADDQ(argument("noise"), end)
		a, b := e.load(e.rows(end, -1)), e.load(e.rows(end, -2))
		do(build.VMULPS, a, a, a)
		do(build.VFMADD231PS, b, b, a)
		do(build.VFNMADD231PS, e.constant(abi.Half), a, margin)
	}
}
