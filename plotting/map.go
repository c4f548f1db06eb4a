package plotting

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/plotting/internal/chart"
	"github.com/crepkit/crepkit/plotting/internal/layout"
	"github.com/crepkit/crepkit/plotting/internal/study"
)

// calloutCount is how many lines a map too large for node labels names.
const calloutCount = 5

// Map draws the network's nodes and lines. Wind, solar and batteries have marks of their own.
func Map(network crep.Network) *Figure {
	return mapFigure(network, network.String(), func(*chart.Graph) {})
}

// mapFigure lays the network out and lets paint colour it. The graph's nodes
// and edges are in the network's order.
func mapFigure(network crep.Network, title string, paint func(*chart.Graph)) *Figure {
	err := network.Validate()
	if err != nil && !errors.Is(err, crep.ErrDisconnected) && !errors.Is(err, crep.ErrUnbalanced) {
		return &Figure{err: err}
	}
	g, index := new(chart.Graph), study.NodeIndex(network)
	buses := slices.ContainsFunc(network.Nodes, func(n crep.Node) bool { return n.Inertia == 0 && !n.Infinite })
	if buses {
		g.Key = "circle: machine    square: bus"
	}
	for _, n := range placed(network)[0].Nodes {
		node := chart.Node{X: n.Position.X, Y: n.Position.Y, Role: roleOf(n, buses), Label: n.ID, Tip: "node " + n.ID}
		if n.Plant != "" {
			node.Tip += ", " + string(n.Plant)
		}
		g.Nodes = append(g.Nodes, node)
	}
	for k, name := range network.LineNames() {
		line := network.Lines[k]
		g.Edges = append(g.Edges, chart.Edge{From: index[line.From], To: index[line.To], Tip: "line " + name})
	}
	paint(g)
	figure := newFigure(chart.Panel{Title: title, Graph: g})
	figure.busesModel = busesModel(network)
	return figure
}

// roleOf chooses a node's symbol. Where some nodes are buses without inertia, the circle
// is for machines; otherwise it is for the nodes that generate.
func roleOf(n crep.Node, buses bool) chart.Role {
	switch {
	case n.Infinite:
		return chart.InfiniteBus
	case n.Plant == crep.Wind:
		return chart.Wind
	case n.Plant == crep.Solar:
		return chart.Solar
	case n.Plant == crep.Battery:
		return chart.Battery
	case buses && n.Inertia > 0, !buses && n.Power > 0:
		return chart.Generator
	}
	return chart.Load
}

// placed returns the networks with positions. Unless they have their own, they
// get one layout of all their nodes and lines together.
func placed(networks ...crep.Network) []crep.Network {
	if !slices.ContainsFunc(networks, func(network crep.Network) bool {
		return !slices.ContainsFunc(network.Nodes, func(n crep.Node) bool { return n.Position != network.Nodes[0].Position })
	}) {
		return networks
	}
	defer progress.Wait(context.Background(), "laying out the map")()
	index := map[string]int{}
	var from, to []int
	for _, network := range networks {
		for _, n := range network.Nodes {
			if _, known := index[n.ID]; !known {
				index[n.ID] = len(index)
			}
		}
		for _, l := range network.Lines {
			from, to = append(from, index[l.From]), append(to, index[l.To])
		}
	}
	x, y := layout.Place(len(index), from, to)
	return each(networks, func(network crep.Network) crep.Network {
		network.Nodes = each(network.Nodes, func(n crep.Node) crep.Node {
			n.Position = crep.Point{X: x[index[n.ID]], Y: y[index[n.ID]]}
			return n
		})
		return network
	})
}

// ranking returns the positions of up to k values, the largest first.
func ranking(values []float64, k int) []int {
	order := each(counting(len(values)), func(i float64) int { return int(i) })
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(values[b], values[a]) })
	return order[:min(k, len(order))]
}
