// Package model holds a network in the indexed form that the numerical kernels
// share, and finds its synchronous state.
package model

import (
	"math"
	"slices"
)

// Grid is a valid network as parallel slices. Nodes and lines keep the user's
// order. A fixed node is an infinite bus: its parameters are zero. Any other
// node is a machine if it has inertia, of first order if it has only damping,
// and otherwise balances at every instant.
type Grid struct {
	Power, Inertia, Damping, Noise []float64
	Fixed                          []bool
	FixedPhase                     []float64

	From, To        []int
	Capacity, Shift []float64

	NoiseTime            []float64 // τ of each node's own noise; zero is white
	NodeLimit, LineLimit []float64 // zero for none; see FrequencyLimit and AngleLimit
	Sources              []Source
}

// Source is one process, τ dη = −η dt + dW, that injects Noise[j]·η at Nodes[j].
// For τ = 0 it is white.
type Source struct {
	Time  float64
	Nodes []int // ascending
	Noise []float64
}

// New returns a grid of the given size with every figure zero.
func New(nodes, lines int) *Grid {
	return &Grid{
		Power: make([]float64, nodes), Inertia: make([]float64, nodes),
		Damping: make([]float64, nodes), Noise: make([]float64, nodes),
		Fixed: make([]bool, nodes), FixedPhase: make([]float64, nodes),
		From: make([]int, lines), To: make([]int, lines),
		Capacity: make([]float64, lines), Shift: make([]float64, lines),
		NoiseTime: make([]float64, nodes), NodeLimit: make([]float64, nodes), LineLimit: make([]float64, lines),
	}
}

// Clone returns a copy that shares with g only the sources, which never change.
func (g *Grid) Clone() *Grid {
	return &Grid{
		Power: slices.Clone(g.Power), Inertia: slices.Clone(g.Inertia),
		Damping: slices.Clone(g.Damping), Noise: slices.Clone(g.Noise),
		Fixed: slices.Clone(g.Fixed), FixedPhase: slices.Clone(g.FixedPhase),
		From: slices.Clone(g.From), To: slices.Clone(g.To),
		Capacity: slices.Clone(g.Capacity), Shift: slices.Clone(g.Shift),
		NoiseTime: slices.Clone(g.NoiseTime), NodeLimit: slices.Clone(g.NodeLimit), LineLimit: slices.Clone(g.LineLimit),
		Sources: g.Sources,
	}
}

// WithLine returns a clone with one more line, last in order.
func (g *Grid) WithLine(from, to int, capacity float64) *Grid {
	g = g.Clone()
	g.From, g.To, g.Capacity = append(g.From, from), append(g.To, to), append(g.Capacity, capacity)
	g.Shift, g.LineLimit = append(g.Shift, 0), append(g.LineLimit, 0)
	return g
}

// WithoutLine returns a clone that lacks line k.
func (g *Grid) WithoutLine(k int) *Grid {
	g = g.Clone()
	g.From, g.To, g.Capacity = slices.Delete(g.From, k, k+1), slices.Delete(g.To, k, k+1), slices.Delete(g.Capacity, k, k+1)
	g.Shift, g.LineLimit = slices.Delete(g.Shift, k, k+1), slices.Delete(g.LineLimit, k, k+1)
	return g
}

// Plain reports whether the dynamics are the paper's: every node that moves is
// a machine, and all noise is white and independent. Limits play no part.
func (g *Grid) Plain() bool {
	for i, m := range g.Inertia {
		if !g.Fixed[i] && (m == 0 || g.NoiseTime[i] > 0) {
			return false
		}
	}
	return len(g.Sources) == 0
}

// Nodes returns the number of nodes, infinite buses included.
func (g *Grid) Nodes() int { return len(g.Power) }

// Lines returns the number of lines.
func (g *Grid) Lines() int { return len(g.From) }

// Grounded reports whether the grid has an infinite bus.
func (g *Grid) Grounded() bool { return slices.Contains(g.Fixed, true) }

// CutOff lists the nodes outside the main island: the one with the infinite
// buses, which count as joined to each other, or else the largest.
func (g *Grid) CutOff() []int {
	parent := make([]int, g.Nodes())
	for i := range parent {
		parent[i] = i
	}
	root := func(i int) int {
		for parent[i] != i {
			parent[i] = parent[parent[i]]
			i = parent[i]
		}
		return i
	}
	for k, from := range g.From {
		parent[root(from)] = root(g.To[k])
	}
	ground := slices.Index(g.Fixed, true)
	for i, fixed := range g.Fixed {
		if fixed {
			parent[root(i)] = root(ground)
		}
	}
	size := make([]int, g.Nodes())
	for i := range parent {
		size[root(i)]++
	}
	main := slices.Index(size, slices.Max(size))
	if ground >= 0 {
		main = root(ground)
	}
	var cutOff []int
	for i := range parent {
		if root(i) != main {
			cutOff = append(cutOff, i)
		}
	}
	return cutOff
}

// Rough reports whether noise may act on a line's angle without any inertia
// between, so that the angle has no rate of change.
func (g *Grid) Rough() bool {
	direct := func(i int, noise, tau float64) bool {
		return noise != 0 && g.Inertia[i] == 0 && (g.Damping[i] == 0 || tau == 0)
	}
	for i, b := range g.Noise {
		if direct(i, b, g.NoiseTime[i]) {
			return true
		}
	}
	return slices.ContainsFunc(g.Sources, func(s Source) bool {
		return slices.ContainsFunc(s.Nodes, func(i int) bool { return direct(i, 1, s.Time) })
	})
}

// Channels lists the independent noises: the nodes' own that are not zero, in
// their order, and then the sources.
func (g *Grid) Channels() []Source {
	var channels []Source
	for i, b := range g.Noise {
		if b != 0 {
			channels = append(channels, Source{g.NoiseTime[i], []int{i}, g.Noise[i : i+1]})
		}
	}
	return append(channels, g.Sources...)
}

// WhiteNoise returns the strength of all the white noise at each node.
func (g *Grid) WhiteNoise() []float64 {
	white := make([]float64, g.Nodes())
	for _, channel := range g.Channels() {
		for j, i := range channel.Nodes {
			if channel.Time == 0 {
				white[i] = math.Hypot(white[i], channel.Noise[j])
			}
		}
	}
	return white
}
