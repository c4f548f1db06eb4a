package model

import (
	"math"
	"slices"
)

// Scales bound the rates of the linearised network and of its noise, in 1/s.
type Scales struct {
	Slowest, Fastest float64 // of any mode or noise
	Decay            float64 // no mode that swings decays more slowly: the least d/2m
	Swing            float64 // and none swings faster
}

// Scales returns the bounds, at the cost of one solve with the Laplacian.
func (s *State) Scales() Scales {
	stiffness := s.Stiffness(s.Weight)
	c := Scales{Slowest: math.Inf(1), Decay: math.Inf(1), Swing: math.Sqrt(s.LargestEigenvalue(s.Weight, s.Inertia, 4))}
	note := func(rate float64) {
		if rate > 0 && rate < math.Inf(1) {
			c.Slowest, c.Fastest = min(c.Slowest, rate), max(c.Fastest, rate)
		}
	}
	for i, m := range s.Inertia {
		if d := s.Damping[i]; m > 0 {
			c.Decay = min(c.Decay, d/(2*m))
			note(d / m)
		} else {
			note(2 * stiffness[i] / d)
		}
		note(1 / s.NoiseTime[i])
	}
	for _, source := range s.Sources {
		note(1 / source.Time)
	}
	creep := slices.Clone(s.Damping) // the row sums of L⁻¹D bound its largest eigenvalue
	s.Laplacian.Solve(creep)
	note(1 / slices.Max(creep))
	note(c.Swing)
	if note(c.Decay); c.Fastest == 0 { // nothing has dynamics
		c.Slowest, c.Fastest = 1, 1
	}
	c.Decay = min(c.Decay, c.Fastest)
	return c
}

// LargestEigenvalue bounds from above that of diag(mass)⁻¹·L, for the Laplacian
// with the given weights, while the nodes without mass are held. It iterates on
// |L|, for which any positive vector gives a bound (Collatz and Wielandt).
func (g *Grid) LargestEigenvalue(weight, mass []float64, rounds int) float64 {
	x, y, bound := make([]float64, g.Nodes()), make([]float64, g.Nodes()), math.Inf(1)
	for i, m := range mass {
		if m > 0 {
			x[i] = 1
		}
	}
	for range rounds {
		clear(y)
		for k, w := range weight {
			pull := w * (x[g.From[k]] + x[g.To[k]])
			y[g.From[k]] += pull
			y[g.To[k]] += pull
		}
		var ratio, largest float64
		for i, m := range mass {
			if m > 0 {
				y[i] /= m
				ratio, largest = max(ratio, y[i]/x[i]), max(largest, y[i])
			}
		}
		bound = min(bound, ratio)
		for i, m := range mass {
			if m > 0 {
				x[i] = y[i]/largest + 1e-9
			}
		}
	}
	return bound
}
