package plotting

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/plotting/internal/chart"
	"github.com/crepkit/crepkit/plotting/internal/layout"
)

// calloutCount is how many lines a map too large for node labels names.
const calloutCount = 5

// Map draws the network's nodes and lines.
func Map(network crep.Network) *Figure {
	return mapFigure(network, network.String(), func(*chart.Graph) {})
}

// mapFigure lays the network out and lets paint colour it. The graph's nodes
// and edges are in the network's order.
func mapFigure(network crep.Network, title string, paint func(*chart.Graph)) *Figure {
	if err := network.Validate(); err != nil && !errors.Is(err, crep.ErrDisconnected) && !errors.Is(err, crep.ErrUnbalanced) {
		return &Figure{err: err}
	}
	g, index := new(chart.Graph), nodeIndex(network)
	placed := false
	for _, n := range network.Nodes {
		node := chart.Node{X: n.Position.X, Y: n.Position.Y, Role: chart.Load, Label: n.ID, Tip: "node " + n.ID}
		if n.Infinite {
			node.Role = chart.InfiniteBus
		} else if n.Power > 0 {
			node.Role = chart.Generator
		}
		g.Nodes, placed = append(g.Nodes, node), placed || n.Position != network.Nodes[0].Position
	}
	var from, to []int
	for k, name := range network.LineNames() {
		from, to = append(from, index[network.Lines[k].From]), append(to, index[network.Lines[k].To])
		g.Edges = append(g.Edges, chart.Edge{From: from[k], To: to[k], Tip: "line " + name})
	}
	if !placed {
		x, y := layout.Place(len(g.Nodes), from, to)
		for i := range g.Nodes {
			g.Nodes[i].X, g.Nodes[i].Y = x[i], y[i]
		}
	}
	paint(g)
	return newFigure(chart.Panel{Title: title, Graph: g})
}

func nodeIndex(network crep.Network) map[string]int {
	index := make(map[string]int, len(network.Nodes))
	for i, n := range network.Nodes {
		index[n.ID] = i
	}
	return index
}

// RiskMap colours each line, and each node, by its escape probability.
func RiskMap(report *crep.Report) *Figure {
	if blank(report) {
		return missing("RiskMap")
	}
	return mapFigure(report.Network, cmp.Or(report.Network.Name, "Risk")+": "+riskSummary(report), func(g *chart.Graph) {
		g.EdgeScale, g.NodeScale = riskScales(report)
		paintRisk(g, report)
	})
}

func riskSummary(report *crep.Report) string {
	relation := "="
	if report.UpperBounds {
		relation = "≤"
	}
	return fmt.Sprintf("Φδ %s %s, Φω %[1]s %[3]s", relation, format.Probability(report.LogPhiDelta), format.Probability(report.LogPhiOmega))
}

func paintRisk(g *chart.Graph, report *crep.Report) {
	for k, line := range report.Lines {
		g.Edges[k].Value = line.LogEscape / math.Ln10
		g.Edges[k].Tip += fmt.Sprintf("\nangle %.3f rad\nescape %s", line.Angle, format.Probability(line.LogEscape))
	}
	for i, node := range report.Nodes {
		g.Nodes[i].Value = node.LogEscape / math.Ln10
		g.Nodes[i].Tip += "\nescape " + format.Probability(node.LogEscape)
	}
	for _, k := range ranking(each(report.Lines, func(l crep.LineRisk) float64 { return l.LogEscape }), calloutCount) {
		g.Edges[k].Label = report.Lines[k].Name
	}
}

// riskScales returns colour scales for lines and nodes that suit all the reports.
func riskScales(reports ...*crep.Report) (lines, nodes *chart.Scale) {
	var lineRisks, nodeRisks []float64
	label := "escape probability"
	for _, r := range reports {
		lineRisks = append(lineRisks, each(r.Lines, func(l crep.LineRisk) float64 { return l.LogEscape / math.Ln10 })...)
		nodeRisks = append(nodeRisks, each(r.Nodes, func(n crep.NodeRisk) float64 { return n.LogEscape / math.Ln10 })...)
		if r.UpperBounds {
			label = "escape bound"
		}
	}
	return probabilityScale("line angle: "+label, chart.Warm, lineRisks), probabilityScale("node frequency: "+label, chart.Cool, nodeRisks)
}

// probabilityScale spans the base-10 logarithms given. It stops some way below
// the largest, since a few utterly safe items would otherwise use up the colours,
// and covers two decades at least, so that like values look alike.
func probabilityScale(label string, ramp chart.Ramp, logs []float64) *chart.Scale {
	return chart.Scale{Axis: chart.Axis{Label: label, Log: true}, Ramp: ramp}.Fitted(logs, func(low, high float64) [2]float64 {
		if high > -0.3 {
			high = 0
		}
		return [2]float64{min(high-2, max(low, high-max(12, -3*high))), high}
	})
}

// ranking returns the positions of up to k values, the largest first.
func ranking(values []float64, k int) []int {
	order := each(counting(len(values)), func(i float64) int { return int(i) })
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(values[b], values[a]) })
	return order[:min(k, len(order))]
}
