package swing

import (
	"github.com/crepkit/crepkit/internal/simd"
	"github.com/crepkit/crepkit/internal/swing/abi"
)

// kernelFor returns the level's kernel and its number of lanes.
func kernelFor(level simd.Level) (kernel, int) {
	lanes := 16
	advance, score, draw := advanceAVX2, scoreAVX2, drawAVX2
	combine, multiply, gate, clamp := combineAVX2, multiplyAVX2, gateAVX2, clampAVX2
	pull, correct, watch := pullAVX2, correctAVX2, watchAVX2
	switch level {
	case simd.Portable:
		return portable, portableLanes
	case simd.AVX512:
		lanes = 32
		advance, score, draw = advanceAVX512, scoreAVX512, drawAVX512
		combine, multiply, gate, clamp = combineAVX512, multiplyAVX512, gateAVX512, clampAVX512
		pull, correct, watch = pullAVX512, correctAVX512, watchAVX512
	}
	return kernel{
		advance: func(b *Batch, steps int) (int, uint32) {
			return advance(&b.state[0], &b.noise[0], &b.random[0], &b.nodes[0], &b.lines[0], &b.constants[0],
				b.State.Nodes(), b.lineGroups, b.quads, 4*b.anchor*abi.StateRows*lanes, b.mode, steps)
		},
		score: func(b *Batch, forms *Forms, best []float32) {
			score(&b.state[0], &forms.words[0], &best[0], b.slots, forms.blocks)
		},
		draw:    func(b *Batch) { draw(&b.noise[0], &b.random[0], &b.constants[0], b.quads) },
		combine: routine(combine), multiply: routine(multiply), gate: routine(gate), clamp: routine(clamp),
		pull: func(b *Batch) uint32 {
			return pull(&b.state[0], &b.lines[0], &b.constants[0], b.State.Nodes(), b.lineGroups)
		},
		correct: func(b *Batch, program []float32, tolerance *[2]float32) uint32 {
			return correct(&b.state[0], &program[0], &b.constants[0], &tolerance[0], len(program)/abi.OperationWords)
		},
		watch: func(b *Batch, watchers, spare []float32) uint32 {
			return watch(&b.state[0], &watchers[0], &b.constants[0], &spare[0], len(watchers)/abi.WatcherWords)
		},
	}, lanes
}

// routine wraps vector code that runs a program, which may then be empty.
func routine(run func(state, program, constants *float32, count int)) func(*Batch, []float32) {
	return func(b *Batch, program []float32) {
		if len(program) > 0 {
			run(&b.state[0], &program[0], &b.constants[0], len(program)/abi.OperationWords)
		}
	}
}
