package swing

import (
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/swing/abi"
)

// Event is how the network differs from rest for a while. Any slice may be nil.
type Event struct {
	Power []float64 // added, by node
	Open  []bool    // by line
	// Lost, by node, takes away its inertia, damping, lags and noise, but not its power.
	Lost []bool
	// Headroom holds the response of each node's lags within its Grid.PowerRange.
	Headroom bool
}

func (e *Event) opens(line int) bool { return e != nil && e.Open != nil && e.Open[line] }

func (e *Event) loses(node int) bool { return e != nil && e.Lost != nil && e.Lost[node] }

// power returns each node's constant injection, against the state at rest.
func (e *Event) power(s *model.State) []float64 {
	power := make([]float64, s.Nodes())
	if e == nil {
		return power
	}
	copy(power, e.Power)
	for k, open := range e.Open {
		if open {
			flow := s.Capacity[k] * math.Sin(s.Angle[k])
			power[s.From[k]] += flow
			power[s.To[k]] -= flow
		}
	}
	return power
}

func (e *Event) stiffness(s *model.State) []model.Stiffness {
	stiffness := slices.Clone(s.NodeStiffness)
	for i := range stiffness {
		if e.loses(i) {
			stiffness[i] = model.Stiffness{}
		}
	}
	return stiffness
}

// Displace moves every lane of a new batch from rest, by node. The forces and the
// buses without inertia follow in its first step, which should be very short.
func (b *Batch) Displace(phase, frequency []float64) {
	for lane := range b.Lanes {
		for i := range phase {
			b.set(phaseRow(i), lane, phase[i])
			b.set(frequencyRow(i), lane, frequency[i])
		}
	}
}

// Continue returns a batch that takes over the paths of another, with their random
// streams. Both systems take the general step, on one network and kernel, but may
// differ in step, event and limits; the earlier may also lack all lags. If the events
// differ, the forces follow in the first step, which should be very short.
func (y *System) Continue(earlier *Batch) *Batch {
	b := y.newBatch()
	g := y.general
	copy(b.random, earlier.random)
	copy(b.state, earlier.state[:abi.StateRows*min(y.slots, earlier.slots)*y.Lanes])
	b.Unwatched = earlier.Unwatched

	// A frequency is kept half a kick behind, and that depends on the step.
	earlier.kernel.combine(earlier, earlier.general.observe)
	for i := range y.State.Nodes() {
		clear(b.row(frequencyRow(i)))
	}
	b.kernel.combine(b, g.observe)
	for i, halfKick := range g.observed {
		for lane := 0; halfKick != 0 && lane < y.Lanes; lane++ {
			b.set(frequencyRow(i), lane, earlier.Frequency(lane, i)-b.at(halfKick, lane))
		}
	}
	b.kernel.combine(b, g.observe)
	if g.watchers != nil { // notes their distances
		b.kernel.watch(b, g.watcherWords, b.spareRows())
	}
	return b
}
