package model

import "slices"

// CutOff lists the nodes outside the main island: the one with the infinite buses,
// which count as joined to each other, or else the one with the most nodes. Between
// equals, inertia decides.
func (g *Grid) CutOff() []int { return g.cutOff(make([]bool, g.Lines()), make([]bool, g.Nodes())) }

// cutOff is CutOff with some lines open, and some nodes' inertia lost.
func (g *Grid) cutOff(open, lost []bool) []int {
	island := g.islands(open)
	size, inertia := make([]int, g.Nodes()), make([]float64, g.Nodes())
	for i, root := range island {
		size[root]++
		if !lost[i] {
			inertia[root] += g.Inertia[i]
		}
	}
	main := island[0]
	for _, root := range island {
		if size[root] > size[main] || size[root] == size[main] && inertia[root] > inertia[main] {
			main = root
		}
	}
	if ground := slices.Index(g.Fixed, true); ground >= 0 {
		main = island[ground]
	}
	var cutOff []int
	for i, root := range island {
		if root != main {
			cutOff = append(cutOff, i)
		}
	}
	return cutOff
}

// islands names each node's island by one of its nodes, found by union and find.
func (g *Grid) islands(open []bool) []int {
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
		if !open[k] {
			parent[root(from)] = root(g.To[k])
		}
	}
	ground := slices.Index(g.Fixed, true)
	for i, fixed := range g.Fixed {
		if fixed {
			parent[root(i)] = root(ground)
		}
	}
	for i := range parent {
		parent[i] = root(i)
	}
	return parent
}
