package swing

import (
	"crypto/sha256"
	"encoding/binary"
	"iter"
	"math/bits"

	"github.com/crepkit/crepkit/internal/simd"
)

// kernel is one implementation of the inner loops.
type kernel struct {
	advance func(b *Batch, steps int) (left int, hit uint32)
	score   func(b *Batch, forms *Forms, best []float32)

	// The routines of the general step.
	draw                           func(b *Batch)
	combine, multiply, gate, clamp func(b *Batch, program []float32)
	pull                           func(b *Batch) uint32
	correct                        func(b *Batch, program []float32, tolerance *[2]float32) uint32
	watch                          func(b *Batch, watchers, spare []float32) uint32
}

// mostLanes is the number of bits in a set of lanes.
const mostLanes = 32

// Lanes yields the members of a set of lanes.
func Lanes(set uint32) iter.Seq[int] {
	return func(yield func(int) bool) {
		for set != 0 && yield(bits.TrailingZeros32(set)) {
			set &= set - 1
		}
	}
}

// Batch is a set of paths that step together, one in each lane. Lanes never
// affect each other, so a path is the same whichever lane it runs in.
type Batch struct {
	*System
	// Unwatched holds the lanes in which the general step looks for no hit but a collapse.
	Unwatched uint32

	state, noise []float32
	random       []uint32
	injected     []injectedJump
	laneSolver   *laneSolver    // made on demand
	collapsed    uint32         // lanes, in the last step
	gaveWay      [mostLanes]int // the output that did, in those
}

// NewBatch returns a batch at rest. Seed each lane before use.
func (y *System) NewBatch() *Batch {
	b := y.newBatch()
	for lane := range y.Lanes {
		b.Seed(lane)
	}
	return b
}

func (y *System) newBatch() *Batch {
	b := &Batch{
		System: y,
		state:  simd.Aligned[float32]((y.rows + 4*y.quads) * y.Lanes),
		random: simd.Aligned[uint32](4 * y.Lanes),
	}
	b.noise = b.state[y.rows*y.Lanes:]
	for lane := range y.Lanes {
		b.Reset(lane)
		if y.general != nil {
			b.set(y.general.one, lane, 1)
		}
	}
	return b
}

// Size returns the length of a lane's saved state.
func (y *System) Size() int { return len(y.rest) }

// Burst returns how many steps take about a millisecond. Longer calls would
// hold up the garbage collector, which cannot interrupt a kernel.
func (y *System) Burst() int {
	const itemsPerMillisecond = 200_000 // steps of a slot or a line, in all lanes
	return 1 + itemsPerMillisecond/(y.slots+y.State.Lines())
}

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

func (b *Batch) row(number int) []float32 { return b.state[number*b.Lanes:][:b.Lanes] }

func (b *Batch) at(row, lane int) float64 { return float64(b.state[row*b.Lanes+lane]) }

func (b *Batch) set(row, lane int, x float64) { b.state[row*b.Lanes+lane] = float32(x) }

// LineAngle returns the angle of line k in the lane.
func (b *Batch) LineAngle(lane, k int) float64 {
	return b.State.Angle[k] + b.at(phaseRow(b.State.From[k]), lane) - b.at(phaseRow(b.State.To[k]), lane)
}

// Turn adds an angle to the phase of node i in the lane. A whole turn changes nothing
// in the motion.
func (b *Batch) Turn(lane, i int, angle float64) {
	b.set(phaseRow(i), lane, b.at(phaseRow(i), lane)+angle)
}

// Frequency returns the frequency of node i in the lane, or zero if it has no inertia.
// With splitting in the fused step it belongs to the middle of the last step. A general
// system keeps it only if it watches the frequencies, or is NonAbsorbing.
func (b *Batch) Frequency(lane, i int) float64 {
	if b.general != nil && b.general.observed[i] != 0 {
		return b.at(b.general.observed[i], lane)
	}
	return b.at(frequencyRow(i), lane)
}
