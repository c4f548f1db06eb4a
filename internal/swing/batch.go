package swing

import (
	"crypto/sha256"
	"encoding/binary"
	"math"

	"github.com/crepkit/crepkit/internal/simd"
	"github.com/crepkit/crepkit/internal/swing/abi"
)

// kernel is one implementation of the inner loops.
type kernel struct {
	advance func(b *Batch, steps int) (left int, hit uint32)
	score   func(b *Batch, forms *Forms, best []float32)

	// The parts of the general step.
	draw    func(b *Batch)
	combine func(b *Batch, program []float32)
	pull    func(b *Batch) uint32
	correct func(b *Batch, program []float32, tolerance *[2]float32) uint32
	watch   func(b *Batch, watchers, spare []float32) uint32
}

// Batch is a set of paths that step together, one in each lane. Lanes never
// affect each other, so a path is the same whichever lane it runs in.
type Batch struct {
	*System
	state, noise []float32
	random       []uint32
	stuck        uint32 // the lanes in which a bus failed to balance in the last step
}

// NewBatch returns a batch at rest. Seed each lane before use.
func (y *System) NewBatch() *Batch {
	b := &Batch{System: y, state: simd.Aligned[float32]((y.rows + 4*y.quads) * y.Lanes), random: simd.Aligned[uint32](4 * y.Lanes)}
	b.noise = b.state[y.rows*y.Lanes:]
	for lane := range y.Lanes {
		b.Seed(lane)
		if b.Reset(lane); y.general != nil {
			b.state[y.general.one*y.Lanes+lane] = 1
		}
	}
	return b
}

// Size returns the length of a lane's saved state.
func (y *System) Size() int { return len(y.rest) }

// Burst returns how many steps take about a millisecond. Longer calls would
// hold up the garbage collector, which cannot interrupt a kernel.
func (y *System) Burst() int { return 1 + 200_000/(y.rows/abi.StateRows+y.State.Lines()) }

// Seed gives the lane the random stream with the given key. The key is hashed
// into the generator's 128 bits, so streams start at unrelated places of its
// cycle, and the chance that any two overlap is negligible.
func (b *Batch) Seed(lane int, key ...uint64) {
	text := make([]byte, 0, 32)
	for _, part := range key {
		text = binary.LittleEndian.AppendUint64(text, part)
	}
	sum := sha256.Sum256(text)
	for i := range 4 {
		b.random[i*b.Lanes+lane] = binary.LittleEndian.Uint32(sum[4*i:])
	}
}

// Reset puts the lane at the synchronous state.
func (b *Batch) Reset(lane int) { b.Restore(lane, b.rest) }

// Save copies the lane's state to saved, which has length Size.
func (b *Batch) Save(lane int, saved []float32) {
	for i := range saved {
		saved[i] = b.state[i*b.Lanes+lane]
	}
}

// Restore gives the lane a saved state.
func (b *Batch) Restore(lane int, saved []float32) {
	for i, x := range saved {
		b.state[i*b.Lanes+lane] = x
	}
}

// Advance takes up to steps steps, at least one. It stops after a step in which
// any lane reaches the boundary, and sets that lane's bit in hit.
func (b *Batch) Advance(steps int) (taken int, hit uint32) {
	if b.general != nil {
		for ; taken < steps && hit == 0; taken++ {
			hit = b.generalStep()
		}
		return taken, hit
	}
	left, hit := b.kernel.advance(b, steps)
	return steps - left, hit
}

func (b *Batch) at(node, row, lane int) float64 {
	return float64(b.state[(node*abi.StateRows+row)*b.Lanes+lane])
}

// LineAngle returns the angle of line k in the lane.
func (b *Batch) LineAngle(lane, k int) float64 {
	return b.State.Angle[k] + b.at(b.State.From[k], abi.Phase, lane) - b.at(b.State.To[k], abi.Phase, lane)
}

// Frequency returns the frequency of node i in the lane. With splitting on the
// paper's model it belongs to the middle of the last step. A general system keeps
// it only if it watches the frequencies, or goes Onward.
func (b *Batch) Frequency(lane, i int) float64 {
	if b.general != nil && b.State.Inertia[i] > 0 {
		return float64(b.state[b.general.speedRow(i)*b.Lanes+lane])
	}
	return b.at(i, abi.Frequency, lane)
}

// Culprit returns what reached the boundary in a lane that has just hit it: a
// line's position, or the number of lines plus a node's position.
func (b *Batch) Culprit(lane int) int {
	line, widest := 0, 0.0
	for k := range b.State.Lines() {
		if angle := math.Abs(b.LineAngle(lane, k)); angle > widest && !b.Event.opens(k) {
			line, widest = k, angle
		}
	}
	const rounding = 1e-6
	past := b.Angle && widest > math.Pi/2-rounding
	if b.general != nil {
		return b.watchersCulprit(lane, line, past || b.Stuck(lane))
	} else if b.Epsilon == 0 || past {
		return line
	}
	node := 0
	for i := range b.State.Nodes() {
		if b.noise[i*b.Lanes+lane] < b.noise[node*b.Lanes+lane] {
			node = i
		}
	}
	return b.State.Lines() + node
}
