package chart

import (
	"cmp"
	"image/color"
	"math"
	"slices"
)

// labelledUpTo is the most nodes whose labels fit on a map.
const labelledUpTo = 130

// radius returns the size of the node symbols, in points, on a map of full size.
func (g *Graph) radius() float64 {
	n := float64(len(g.Nodes))
	if n <= labelledUpTo {
		return min(10, 76/math.Sqrt(n))
	}
	return max(0.8, 55/math.Sqrt(n))
}

func (g *Graph) nodeColour(n Node) color.NRGBA {
	if g.NodeScale == nil {
		return rgb(0xffffff)
	}
	return g.NodeScale.colour(n.Value)
}

// edgeLook returns an edge's colour and width in points. Width repeats what the
// colour says.
func (g *Graph) edgeLook(e Edge) (color.NRGBA, float64) {
	thin := min(1.5, max(0.5, g.radius()/4))
	if g.EdgeScale == nil || math.IsNaN(e.Value) {
		return rgb(0xb4bac2), thin
	}
	emphasis := g.EdgeScale.emphasis(e.Value)
	return g.EdgeScale.colour(e.Value), thin + 3.5*emphasis*emphasis
}

// drawOrder lists the edges with the most emphatic last, so that they lie on top.
func (g *Graph) drawOrder() []Edge {
	edges := slices.Clone(g.Edges)
	slices.SortStableFunc(edges, func(a, b Edge) int {
		_, first := g.edgeLook(a)
		_, second := g.edgeLook(b)
		return cmp.Compare(first, second)
	})
	return edges
}

// fitInto returns the nodes' places centred in a box, with their proportions kept.
func (g *Graph) fitInto(width, height float64) [][2]float64 {
	left, right, bottom, top := math.Inf(1), math.Inf(-1), math.Inf(1), math.Inf(-1)
	for _, n := range g.Nodes {
		left, right, bottom, top = min(left, n.X), max(right, n.X), min(bottom, n.Y), max(top, n.Y)
	}
	zoom := min(width/max(right-left, 1e-300), height/max(top-bottom, 1e-300))
	places := make([][2]float64, len(g.Nodes))
	for i, n := range g.Nodes {
		places[i] = [2]float64{width/2 + zoom*(n.X-(left+right)/2), height/2 + zoom*(n.Y-(bottom+top)/2)}
	}
	return places
}

func (g *Graph) scales() []*Scale {
	return slices.DeleteFunc([]*Scale{g.EdgeScale, g.NodeScale}, func(s *Scale) bool { return s == nil })
}

// key explains the node symbols.
func (g *Graph) key() string {
	key := "circle: generator    square: load"
	if slices.ContainsFunc(g.Nodes, func(n Node) bool { return n.Role == InfiniteBus }) {
		key += "    diamond: infinite bus"
	}
	return key
}
