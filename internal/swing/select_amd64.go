package swing

import (
	"github.com/crepkit/crepkit/internal/simd"
	"github.com/crepkit/crepkit/internal/swing/abi"
)

// vectorCode is the generated code of one instruction set.
type vectorCode struct {
	lanes   int
	advance func(state, noise *float32, random *uint32, nodes, lines, constants *float32,
		nodeCount, lineGroups, quads, anchor, mode, steps int) (left int, hit uint32)
	score                          func(state, forms, best *float32, nodeCount, blocks int)
	draw                           func(noise *float32, random *uint32, constants *float32, quads int)
	combine, multiply, gate, clamp func(state, program, constants *float32, count int)
	pull                           func(state, lines, constants *float32, nodeCount, lineGroups int) uint32
	correct                        func(state, program, constants, tolerance *float32, count int) uint32
	watch                          func(state, watchers, constants, spare *float32, count int) uint32
}

var byLevel = map[simd.Level]*vectorCode{
	simd.AVX2: {
		lanes: 16, advance: advanceAVX2, score: scoreAVX2, draw: drawAVX2,
		combine: combineAVX2, multiply: multiplyAVX2, gate: gateAVX2, clamp: clampAVX2,
		pull: pullAVX2, correct: correctAVX2, watch: watchAVX2,
	},
	simd.AVX512: {
		lanes: 32, advance: advanceAVX512, score: scoreAVX512, draw: drawAVX512,
		combine: combineAVX512, multiply: multiplyAVX512, gate: gateAVX512, clamp: clampAVX512,
		pull: pullAVX512, correct: correctAVX512, watch: watchAVX512,
	},
}

// kernelFor returns the level's kernel and its number of lanes.
func kernelFor(level simd.Level) (kernel, int) {
	v := byLevel[level]
	if v == nil {
		return portable, portableLanes
	}
	return kernel{
		advance: func(b *Batch, steps int) (int, uint32) {
			return v.advance(&b.state[0], &b.noise[0], &b.random[0], &b.nodes[0], &b.lines[0], &b.constants[0],
				b.State.Nodes(), b.lineGroups, b.quads, 4*b.anchor*abi.StateRows*v.lanes, b.mode, steps)
		},
		score: func(b *Batch, forms *Forms, best []float32) {
			v.score(&b.state[0], &forms.words[0], &best[0], b.slots, forms.blocks)
		},
		draw:     func(b *Batch) { v.draw(&b.noise[0], &b.random[0], &b.constants[0], b.quads) },
		combine:  routine(v.combine, 1),
		multiply: routine(v.multiply, abi.OperationWords),
		gate:     routine(v.gate, abi.OperationWords),
		clamp:    routine(v.clamp, abi.OperationWords),
		pull: func(b *Batch) uint32 {
			return v.pull(&b.state[0], &b.lines[0], &b.constants[0], b.State.Nodes(), b.lineGroups)
		},
		correct: func(b *Batch, program []float32, tolerance *[2]float32) uint32 {
			return v.correct(&b.state[0], &program[0], &b.constants[0], &tolerance[0], len(program)/abi.OperationWords)
		},
		watch: func(b *Batch, watchers, spare []float32) uint32 {
			return v.watch(&b.state[0], &watchers[0], &b.constants[0], &spare[0], len(watchers)/abi.WatcherWords)
		},
	}, v.lanes
}

// routine wraps vector code that runs a program, which may then be empty. Its count is
// in units of so many words.
func routine(run func(state, program, constants *float32, count int), unit int) func(*Batch, []float32) {
	return func(b *Batch, program []float32) {
		if len(program) > 0 {
			run(&b.state[0], &program[0], &b.constants[0], len(program)/unit)
		}
	}
}
