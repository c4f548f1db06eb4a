package powerflow

import (
	"math"

	"github.com/crepkit/crepkit/crep"
)

const (
	// besideShare is how far a node without coordinates is drawn from its neighbour,
	// as a share of the map's diagonal: enough to tell the two apart.
	besideShare = 0.02
	// goldenAngle turns each such node from the last, so that none hides another.
	goldenAngle = 2.399963229728653
)

// place gives the nodes the file's coordinates. A machine, or a bus that has none,
// goes beside a neighbour. The first nodes are the case's buses, one for one.
func (g *grid) place(network crep.Network) {
	nodes := network.Nodes
	placed := make([]bool, len(nodes))
	var queue []int
	low := crep.Point{X: math.Inf(1), Y: math.Inf(1)}
	high := crep.Point{X: math.Inf(-1), Y: math.Inf(-1)}
	for i, b := range g.Buses {
		if p := b.Position; p != nil && !g.gone[i] {
			nodes[i].Position = *p
			placed[i] = true
			queue = append(queue, i)
			low = crep.Point{X: min(low.X, p.X), Y: min(low.Y, p.Y)}
			high = crep.Point{X: max(high.X, p.X), Y: max(high.Y, p.Y)}
		}
	}
	if queue == nil {
		return
	}
	distance := besideShare * math.Hypot(high.X-low.X, high.Y-low.Y)
	if distance == 0 { // one point makes no map
		for _, i := range queue {
			nodes[i].Position = crep.Point{}
		}
		return
	}
	neighbours := neighboursOf(network)
	for next := 0; next < len(queue); next++ {
		from := nodes[queue[next]].Position
		for _, i := range neighbours[queue[next]] {
			if !placed[i] {
				sin, cos := math.Sincos(goldenAngle * float64(len(queue)))
				nodes[i].Position = crep.Point{X: from.X + distance*cos, Y: from.Y + distance*sin}
				placed[i] = true
				queue = append(queue, i)
			}
		}
	}
}

func neighboursOf(network crep.Network) [][]int {
	index := make(map[string]int, len(network.Nodes))
	for i, node := range network.Nodes {
		index[node.ID] = i
	}
	neighbours := make([][]int, len(network.Nodes))
	for _, line := range network.Lines {
		from, to := index[line.From], index[line.To]
		neighbours[from] = append(neighbours[from], to)
		neighbours[to] = append(neighbours[to], from)
	}
	return neighbours
}
