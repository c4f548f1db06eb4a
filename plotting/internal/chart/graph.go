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

// swell is what a node adds to the radius. On a large map it makes the few nodes
// that stand out on a signed scale large enough to see.
func (g *Graph) swell(n Node) float64 {
	signed := g.NodeScale != nil && g.NodeScale.Range[0] == -g.NodeScale.Range[1]
	if len(g.Nodes) <= labelledUpTo || !signed || !finite(n.Value) {
		return 0
	}
	return 4 * math.Sqrt(g.NodeScale.emphasis(n.Value))
}

func (g *Graph) nodeColour(n Node) color.NRGBA {
	if g.NodeScale == nil {
		return white
	}
	return g.NodeScale.colour(n.Value)
}

// edgeLook returns an edge's colour and width in points. Width repeats what the
// colour says.
func (g *Graph) edgeLook(e Edge) (color.NRGBA, float64) {
	thin := min(1.5, max(0.5, g.radius()/4))
	if e.Flagged {
		return ink, thin + 2
	} else if g.EdgeScale == nil || math.IsNaN(e.Value) {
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

// Copy returns a graph that can be painted without changing g.
func (g *Graph) Copy() *Graph {
	copied := *g
	copied.Nodes, copied.Edges = slices.Clone(g.Nodes), slices.Clone(g.Edges)
	return &copied
}

func (g *Graph) extent() (left, right, bottom, top float64) {
	left, right = math.Inf(1), math.Inf(-1)
	bottom, top = math.Inf(1), math.Inf(-1)
	for _, n := range g.Nodes {
		left, right = min(left, n.X), max(right, n.X)
		bottom, top = min(bottom, n.Y), max(top, n.Y)
	}
	return left, right, bottom, top
}

// room returns the part of a box that the nodes need: less for a few nodes, and
// no more height than their layout fills.
func (g *Graph) room(width, height float64) (float64, float64) {
	share := min(1, 0.17*math.Sqrt(float64(len(g.Nodes))))
	left, right, bottom, top := g.extent()
	return share * width, max(12, share*min(height, width*(top-bottom)/max(right-left, 1e-300)))
}

// fitInto returns the nodes' places centred in a box, with their proportions kept.
func (g *Graph) fitInto(width, height float64) [][2]float64 {
	left, right, bottom, top := g.extent()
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
	key := cmp.Or(g.Key, "circle: generator    square: load")
	rarer := []string{
		InfiniteBus: "diamond: infinite bus", Wind: "triangle: wind", Solar: "star: solar", Battery: "wedge: battery",
	}
	for role, words := range rarer {
		if words != "" && slices.ContainsFunc(g.Nodes, func(n Node) bool { return n.Role == Role(role) }) {
			key += "    " + words
		}
	}
	if slices.ContainsFunc(g.Edges, func(e Edge) bool { return e.Flagged }) {
		key += "    black: past its limit at rest"
	}
	return key
}
