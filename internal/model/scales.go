package model

import (
	"math"
	"slices"
)

// Scales are the extreme rates of the linearised network and of its noise, in 1/s.
// Without lags they are bounds. With lags they are estimates, and a swing may
// decay far more slowly than Decay, or grow.
type Scales struct {
	Slowest, Fastest float64 // of any mode or noise
	Decay            float64 // no mode that swings decays more slowly: the least d/2m
	Swing            float64 // and none swings faster
}

// swingIterations is the number of power iterations behind Scales.Swing. Any number
// gives a bound, and more than these seldom tighten it.
const swingIterations = 4

// include widens the scales to hold a rate, unless it is zero or not finite.
func (c *Scales) include(rate float64) {
	if rate > 0 && rate < math.Inf(1) {
		c.Slowest = min(c.Slowest, rate)
		c.Fastest = max(c.Fastest, rate)
	}
}

// Scales returns the extreme rates, at the cost of one solve with the Laplacian.
func (s *State) Scales() Scales {
	c := Scales{Slowest: math.Inf(1), Decay: math.Inf(1)}
	weight := make([]float64, s.Lines())
	for k, line := range s.LineStiffness {
		weight[k] = line.Weight + line.stiffening()
	}
	stiffness := s.Stiffness(weight)
	var fromNodes float64 // the most that a machine's own lags add to a squared frequency
	for i, node := range s.NodeStiffness {
		stiffness[i] += node.stiffening()
		if node.Inertia > 0 {
			fromNodes = max(fromNodes, node.stiffening()/node.Inertia)
			c.include(node.Damping / node.Inertia)
		} else {
			c.include(2 * stiffness[i] / node.Damping)
		}
	}
	c.Swing = math.Sqrt(s.LargestEigenvalue(weight, s.Inertia, swingIterations) + fromNodes)
	c.Decay = s.leastDecay(stiffness)
	c.include(c.Swing)
	c.include(c.Decay)
	c.include(1 / s.creepTime())
	for _, channel := range s.Channels {
		c.include(1 / channel.Time)
	}
	if s.Uses(Lags) {
		s.includeLags(&c, stiffness)
	}
	if c.Fastest == 0 { // nothing has dynamics
		c.Slowest, c.Fastest = 1, 1
	}
	c.Decay = min(c.Decay, c.Fastest)
	return c
}

// stiffening returns the most that the lags add to the real part of k(iω).
func (k Stiffness) stiffening() float64 {
	var sum float64
	for _, lag := range k.Lags {
		sum += max(0, lag.Gain/lag.Time)
	}
	return sum
}

// friction returns Im k(iω)/ω, the damping that a swing of ω rad/s meets, without the
// lags of negative gain.
func (k Stiffness) friction(omega float64) float64 {
	friction := k.Damping
	for _, lag := range k.Lags {
		friction += max(0, lag.Gain) / (1 + omega*omega*lag.Time*lag.Time)
	}
	return friction
}

// leastDecay returns the least d/2m. A machine's d includes the friction of its lags
// and its lines when it swings alone, on the given stiffness.
func (s *State) leastDecay(stiffness []float64) float64 {
	friction := make([]float64, s.Nodes())
	add := func(i int, k Stiffness) {
		if m := s.Inertia[i]; m > 0 {
			friction[i] += k.friction(math.Sqrt(stiffness[i] / m))
		}
	}
	for k, line := range s.LineStiffness {
		if line.Damping != 0 || len(line.Lags) > 0 {
			add(s.From[k], line)
			add(s.To[k], line)
		}
	}
	least := math.Inf(1)
	for i, node := range s.NodeStiffness {
		add(i, node)
		if friction[i] > 0 {
			least = min(least, friction[i]/(2*node.Inertia))
		}
	}
	return least
}

// creepTime bounds the time in which the phases relax against the nodes' damping D:
// the row sums of L⁻¹D bound its largest eigenvalue.
func (s *State) creepTime() float64 {
	creep := make([]float64, s.Nodes())
	for i, node := range s.NodeStiffness {
		creep[i] = node.friction(0)
	}
	s.Laplacian.Solve(creep)
	return slices.Max(creep)
}

// includeLags adds the rates of the lags, of the lines' damping, and of the common
// frequency.
func (s *State) includeLags(c *Scales, stiffness []float64) {
	for k, line := range s.LineStiffness {
		for _, lag := range line.Lags {
			c.include(1 / lag.Time)
		}
		c.include(line.Weight / line.friction(0))
		for _, i := range [...]int{s.From[k], s.To[k]} {
			c.include(2 * line.Damping / s.Inertia[i])
			if s.Inertia[i] == 0 {
				c.include(2 * stiffness[i] / line.Damping)
			}
		}
	}
	var settled, inertia float64
	for _, node := range s.NodeStiffness {
		for _, lag := range node.Lags {
			c.include(1 / lag.Time)
		}
		settled += node.Settled()
		inertia += node.Inertia
	}
	if !s.Grounded() {
		c.include(settled / inertia)
	}
}

// LargestEigenvalue bounds from above that of diag(mass)⁻¹·L, for the Laplacian
// with the given weights, while the nodes without mass are held. It iterates on
// |L|, for which any positive vector gives a bound (Collatz 1942, Wielandt 1950).
func (g *Grid) LargestEigenvalue(weight, mass []float64, rounds int) float64 {
	const floor = 1e-9 // keeps the vector positive, as the bound requires
	x, y := make([]float64, g.Nodes()), make([]float64, g.Nodes())
	for i, m := range mass {
		if m > 0 {
			x[i] = 1
		}
	}
	bound := math.Inf(1)
	for range rounds {
		clear(y)
		for k, w := range weight {
			force := w * (x[g.From[k]] + x[g.To[k]])
			y[g.From[k]] += force
			y[g.To[k]] += force
		}
		var ratio, largest float64
		for i, m := range mass {
			if m > 0 {
				y[i] /= m
				ratio = max(ratio, y[i]/x[i])
				largest = max(largest, y[i])
			}
		}
		bound = min(bound, ratio)
		for i, m := range mass {
			if m > 0 {
				x[i] = y[i]/largest + floor
			}
		}
	}
	return bound
}
