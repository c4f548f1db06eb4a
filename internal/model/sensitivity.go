package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Gradient holds derivatives at a fixed synchronous state: by each node's
// parameters, and by each line's weight in the Laplacian.
type Gradient struct {
	Inertia, Damping, Noise, Weight []float64
	// NodeLags and LineLags go by the gain of each lag, in the order of the grid's
	// lists. A gain may be zero. They are nil if the grid has no lags.
	NodeLags, LineLags [][]float64
}

// PullBack differentiates a function of the synchronous state by the powers and
// capacities, given its partial derivatives by the phases, the line angles and
// the line weights. It costs one solve with the Laplacian.
//
// Without an infinite bus the function must not depend on the common phase, and
// a change of power at one node is taken up by all nodes equally.
func (s *State) PullBack(byPhase, byAngle, byWeight []float64) (power, capacity []float64) {
	power, capacity = slices.Clone(byPhase), make([]float64, s.Lines())
	for k, angle := range s.Angle {
		total := byAngle[k] - byWeight[k]*s.Capacity[k]*math.Sin(angle)
		power[s.From[k]] += total
		power[s.To[k]] -= total
	}
	s.Laplacian.Solve(power)
	if !s.Grounded() {
		floats.AddConst(-floats.Sum(power)/float64(len(power)), power)
	}
	for k, angle := range s.Angle {
		sin, cos := math.Sincos(angle)
		capacity[k] = byWeight[k]*cos - sin*(power[s.From[k]]-power[s.To[k]])
	}
	return power, capacity
}

// NewGradient returns a gradient of zeros.
func NewGradient(g *Grid) Gradient {
	n := g.Nodes()
	gradient := Gradient{
		Inertia: make([]float64, n), Damping: make([]float64, n), Noise: make([]float64, n),
		Weight: make([]float64, g.Lines()),
	}
	if g.Uses(Lags) {
		gradient.NodeLags, gradient.LineLags = zerosByLag(g.NodeLags), zerosByLag(g.LineLags)
	}
	return gradient
}

func zerosByLag(lags [][]Lag) [][]float64 {
	zeros := make([][]float64, len(lags))
	for i, list := range lags {
		zeros[i] = make([]float64, len(list))
	}
	return zeros
}

// Add adds another gradient of the same grid to g.
func (g Gradient) Add(other Gradient) {
	floats.Add(g.Inertia, other.Inertia)
	floats.Add(g.Damping, other.Damping)
	floats.Add(g.Noise, other.Noise)
	floats.Add(g.Weight, other.Weight)
	for i, gains := range other.NodeLags {
		floats.Add(g.NodeLags[i], gains)
	}
	for k, gains := range other.LineLags {
		floats.Add(g.LineLags[k], gains)
	}
}
