package swing

import (
	"github.com/crepkit/crepkit/internal/simd"
	"github.com/crepkit/crepkit/internal/swing/abi"
)

// kernelFor returns the level's kernel and its number of lanes.
func kernelFor(level simd.Level) (kernel, int) {
	advance, score, lanes := advanceAVX2, scoreAVX2, 16
	switch level {
	case simd.Portable:
		return portable, portableLanes
	case simd.AVX512:
		advance, score, lanes = advanceAVX512, scoreAVX512, 32
	}
	return kernel{
		advance: func(b *Batch, steps int) (int, uint32) {
			return advance(&b.state[0], &b.noise[0], &b.random[0], &b.nodes[0], &b.lines[0], &b.constants[0],
				b.State.Nodes(), b.lineGroups, b.quads, 4*b.anchor*abi.StateRows*lanes, b.mode, steps)
		},
		score: func(b *Batch, forms *Forms, best []float32) {
			score(&b.state[0], &forms.words[0], &best[0], b.State.Nodes(), forms.blocks)
		},
	}, lanes
}
