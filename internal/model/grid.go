// Package model holds a network in the indexed form that the numerical kernels
// share, and finds its synchronous state.
package model

import "slices"

// Grid is a valid network as parallel slices. Nodes and lines keep the user's
// order. A fixed node is an infinite bus: its four parameters are zero.
type Grid struct {
	Power, Inertia, Damping, Noise []float64
	Fixed                          []bool
	FixedPhase                     []float64

	From, To        []int
	Capacity, Shift []float64
}

// New returns a grid of the given size with every figure zero.
func New(nodes, lines int) *Grid {
	return &Grid{
		Power: make([]float64, nodes), Inertia: make([]float64, nodes),
		Damping: make([]float64, nodes), Noise: make([]float64, nodes),
		Fixed: make([]bool, nodes), FixedPhase: make([]float64, nodes),
		From: make([]int, lines), To: make([]int, lines),
		Capacity: make([]float64, lines), Shift: make([]float64, lines),
	}
}

// Clone returns a copy that shares no memory with g.
func (g *Grid) Clone() *Grid {
	return &Grid{
		Power: slices.Clone(g.Power), Inertia: slices.Clone(g.Inertia),
		Damping: slices.Clone(g.Damping), Noise: slices.Clone(g.Noise),
		Fixed: slices.Clone(g.Fixed), FixedPhase: slices.Clone(g.FixedPhase),
		From: slices.Clone(g.From), To: slices.Clone(g.To),
		Capacity: slices.Clone(g.Capacity), Shift: slices.Clone(g.Shift),
	}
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
