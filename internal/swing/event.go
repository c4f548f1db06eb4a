package swing

import (
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/swing/abi"
)

// Event is how the network differs from rest for a while.
type Event struct {
	Power []float64 // added, by node
	Open  []bool    // by line
}

func (e *Event) opens(line int) bool { return e != nil && e.Open[line] }

// power returns each node's constant injection, against the state at rest.
func (e *Event) power(s *model.State) []float64 {
	if e == nil {
		return make([]float64, s.Nodes())
	}
	power := slices.Clone(e.Power)
	for k, open := range e.Open {
		if flow := s.Capacity[k] * math.Sin(s.Angle[k]); open {
			power[s.From[k]] += flow
			power[s.To[k]] -= flow
		}
	}
	return power
}

// Instant is a path's state at one time, apart from any system's step. Each slice
// has an entry for each slot.
type Instant struct{ Phase, Frequency []float64 }

// Instant returns a lane's state at the end of its last step.
func (b *Batch) Instant(lane int) Instant {
	now := Instant{make([]float64, b.Slots), make([]float64, b.Slots)}
	for slot := range b.Slots {
		if now.Phase[slot] = b.at(slot, abi.Phase, lane); slot < b.State.Nodes() {
			now.Frequency[slot] = b.Frequency(lane, slot)
		}
	}
	return now
}

// Enter puts every lane of a new batch of a general system in the given state, with the buses
// without dynamics balanced. It reports whether the state is within the boundary.
func (b *Batch) Enter(now Instant) (inside bool) {
	s, load := b.State, b.Event.power(b.State)
	fill := func(row int, x float64) {
		for lane := range b.Lanes {
			b.state[row*b.Lanes+lane] = float32(x)
		}
	}
	for slot, x := range now.Phase {
		fill(phaseRow(slot), x)
	}
	// The load of a first-order bus is that which leaves it in place.
	for j, channel := range b.general.channels {
		for at, i := range channel.Nodes {
			if channel.Time > 0 {
				load[i] += channel.Noise[at] * now.Phase[b.general.slots[j]]
			}
		}
	}
	b.kernel.pull(b)
	for i, d := range s.Damping {
		if d > 0 {
			load[i] = 2*d/b.Dt*now.Phase[i] - b.at(i, abi.Force, 0)
		}
		fill(b.general.loadRow(i), load[i])
	}
	hit := b.balance()
	b.kernel.combine(b, b.general.observe) // gives the half kicks, since the batch is at rest
	for i := range s.Inertia {
		fill(frequencyRow(i), now.Frequency[i]-b.Frequency(0, i))
	}
	b.kernel.combine(b, b.general.observe)
	if b.general.watchers != nil {
		hit |= b.kernel.watch(b, b.general.watchers, b.state[b.general.zero*b.Lanes:])
	}
	return hit == 0
}
