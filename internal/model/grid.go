// Package model holds a network in the indexed form that the engines share, finds
// its synchronous state, and states its dynamics once: see [Dynamics].
package model

import (
	"slices"
)

// Grid is a valid network as parallel slices. Nodes and lines keep the user's
// order. A fixed node is an infinite bus: its parameters are zero. Any other
// node is a machine if it has inertia, of first order if it has only damping,
// and otherwise algebraic: its power balances at every instant.
//
// A new field goes into New, Clone, Key and, if it belongs to lines, WithLine and
// WithoutLine; if it changes the dynamics, into Features too. Tests check this.
type Grid struct {
	Power, Inertia, Damping, Noise []float64
	Fixed                          []bool
	FixedPhase                     []float64

	From, To        []int
	Capacity, Shift []float64

	NoiseTime            []float64 // τ of each node's own noise; zero is white
	NoiseRate            []float64 // its jumps per second; zero is Gaussian
	NodeLimit, LineLimit []float64 // zero for none; see FrequencyLimit and AngleLimit
	Sources              []Source

	NodeLags, LineLags [][]Lag   // every Time is positive
	LineDamping        []float64 // the gain of a line's lags of zero time; a node's is part of Damping

	MinPower, MaxPower []float64 // both zero for none; see PowerRange
	EmergencyLimit     []float64 // a line's limit after an outage; zero for LineLimit
	Internal           []bool    // the line is a machine's internal reactance

	Trips []Trip
}

// Source is one process, τ dη = −η dt + dW, that injects Noise[j]·η at Nodes[j].
// For τ = 0 it is white. With a Rate, dW gives way to that many jumps a second,
// each a standard normal over √Rate.
type Source struct {
	Name  string
	Time  float64
	Rate  float64
	Nodes []int // ascending
	Noise []float64
}

// New returns a grid of the given size with every figure zero.
func New(nodes, lines int) *Grid {
	byNode := func() []float64 { return make([]float64, nodes) }
	byLine := func() []float64 { return make([]float64, lines) }
	return &Grid{
		Power: byNode(), Inertia: byNode(), Damping: byNode(), Noise: byNode(),
		Fixed: make([]bool, nodes), FixedPhase: byNode(),
		From: make([]int, lines), To: make([]int, lines), Capacity: byLine(), Shift: byLine(),
		NoiseTime: byNode(), NoiseRate: byNode(), NodeLimit: byNode(), LineLimit: byLine(),
		NodeLags: make([][]Lag, nodes), LineLags: make([][]Lag, lines), LineDamping: byLine(),
		MinPower: byNode(), MaxPower: byNode(), EmergencyLimit: byLine(), Internal: make([]bool, lines),
	}
}

// Clone returns a copy whose entries can be set freely. It shares with g the
// sources and each list of lags, which are replaced whole and never changed.
func (g *Grid) Clone() *Grid {
	return &Grid{
		Power: slices.Clone(g.Power), Inertia: slices.Clone(g.Inertia),
		Damping: slices.Clone(g.Damping), Noise: slices.Clone(g.Noise),
		Fixed: slices.Clone(g.Fixed), FixedPhase: slices.Clone(g.FixedPhase),
		From: slices.Clone(g.From), To: slices.Clone(g.To),
		Capacity: slices.Clone(g.Capacity), Shift: slices.Clone(g.Shift),
		NoiseTime: slices.Clone(g.NoiseTime), NoiseRate: slices.Clone(g.NoiseRate),
		NodeLimit: slices.Clone(g.NodeLimit), LineLimit: slices.Clone(g.LineLimit),
		Sources:  slices.Clone(g.Sources),
		NodeLags: slices.Clone(g.NodeLags), LineLags: slices.Clone(g.LineLags),
		LineDamping: slices.Clone(g.LineDamping),
		MinPower:    slices.Clone(g.MinPower), MaxPower: slices.Clone(g.MaxPower),
		EmergencyLimit: slices.Clone(g.EmergencyLimit), Internal: slices.Clone(g.Internal),
		Trips: slices.Clone(g.Trips),
	}
}

// WithLine returns a clone with one more line, last in order.
func (g *Grid) WithLine(from, to int, capacity float64) *Grid {
	g = g.Clone()
	g.From = append(g.From, from)
	g.To = append(g.To, to)
	g.Capacity = append(g.Capacity, capacity)
	g.Shift = append(g.Shift, 0)
	g.LineLimit = append(g.LineLimit, 0)
	g.LineLags = append(g.LineLags, nil)
	g.LineDamping = append(g.LineDamping, 0)
	g.EmergencyLimit = append(g.EmergencyLimit, 0)
	g.Internal = append(g.Internal, false)
	return g
}

// WithoutLine returns a clone that lacks line k, and its trips.
func (g *Grid) WithoutLine(k int) *Grid {
	g = g.Clone()
	g.From = slices.Delete(g.From, k, k+1)
	g.To = slices.Delete(g.To, k, k+1)
	g.Capacity = slices.Delete(g.Capacity, k, k+1)
	g.Shift = slices.Delete(g.Shift, k, k+1)
	g.LineLimit = slices.Delete(g.LineLimit, k, k+1)
	g.LineLags = slices.Delete(g.LineLags, k, k+1)
	g.LineDamping = slices.Delete(g.LineDamping, k, k+1)
	g.EmergencyLimit = slices.Delete(g.EmergencyLimit, k, k+1)
	g.Internal = slices.Delete(g.Internal, k, k+1)
	g.Trips = tripsWithoutLine(g.Trips, k)
	return g
}

// Nodes returns the number of nodes, infinite buses included.
func (g *Grid) Nodes() int { return len(g.Power) }

// Lines returns the number of lines.
func (g *Grid) Lines() int { return len(g.From) }

// Grounded reports whether the grid has an infinite bus.
func (g *Grid) Grounded() bool { return slices.Contains(g.Fixed, true) }
