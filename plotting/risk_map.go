package plotting

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/plotting/internal/chart"
)

// RiskMap colours each line, and each node, by its escape probability, or on a
// real grid by its margin. Lines that are past their limit at rest are black.
func RiskMap(report *crep.Report) *Figure {
	if blank(report) {
		return missing("RiskMap")
	}
	title := cmp.Or(report.Network.Name, "Risk") + ": " + riskSummary(report)
	return mapFigure(report.Network, title, func(g *chart.Graph) {
		g.EdgeScale, g.NodeScale = riskScales(report)
		paintRisk(g, report)
	})
}

func riskSummary(report *crep.Report) string {
	if byMargins(report) {
		line, node := report.WeakestLines(1)[0], report.WeakestNodes(1)[0]
		return fmt.Sprintf("margins of %.3g σ on the lines, %.3g σ in frequency", line.Margin, node.Margin)
	}
	relation := "="
	if report.UpperBounds {
		relation = "≤"
	}
	lines, nodes := format.Probability(report.LogPhiDelta), format.Probability(report.LogPhiOmega)
	return fmt.Sprintf("Φδ %s %s, Φω %[1]s %[3]s", relation, lines, nodes)
}

// riskValues returns what colours the lines and the nodes, as base-10 logarithms.
func riskValues(r *crep.Report, margins bool) (lines, nodes []float64) {
	value := func(margin, logEscape float64) float64 {
		if margins {
			return math.Log10(max(margin, 1)) // the colours are darkest from there
		}
		return logEscape / math.Ln10
	}
	lines = each(r.Lines, func(l crep.LineRisk) float64 { return value(l.Margin, l.LogEscape) })
	nodes = each(r.Nodes, func(n crep.NodeRisk) float64 { return value(n.Margin, n.LogEscape) })
	return lines, nodes
}

func paintRisk(g *chart.Graph, report *crep.Report) {
	lines, nodes := riskValues(report, g.EdgeScale.Falling) // only a scale of margins falls
	grid := realGrid(report.Network)
	power, frequency := powerUnit(report.Network), frequencyUnit(report.Network)
	margin := func(deviations float64) string { return "\nmargin " + format.Number(deviations, 3) + " σ" }
	for k, line := range report.Lines {
		edge := &g.Edges[k]
		edge.Value, edge.Flagged = lines[k], line.Overloaded
		if grid {
			edge.Tip += fmt.Sprintf("\n%s, %.0f%% of its limit", power.text(line.Flow), 100*line.Loading)
			edge.Tip += margin(line.Margin)
		} else {
			edge.Tip += fmt.Sprintf("\nangle %.3f rad\nescape %s", line.Angle, format.Probability(line.LogEscape))
		}
	}
	for i, node := range report.Nodes {
		g.Nodes[i].Value = nodes[i]
		if !grid {
			g.Nodes[i].Tip += "\nescape " + format.Probability(node.LogEscape)
		} else if node.Variance > 0 {
			g.Nodes[i].Tip += "\nσ = " + frequency.text(math.Sqrt(node.Variance)) + margin(node.Margin)
		}
	}
	callouts := report.WeakestMajorLines(calloutCount)
	for k, line := range report.Lines {
		if slices.ContainsFunc(callouts, func(l crep.LineRisk) bool { return l.Name == line.Name }) {
			g.Edges[k].Label = line.Name
		}
	}
}

// riskScales returns colour scales for lines and nodes that suit all the reports.
func riskScales(reports ...*crep.Report) (lines, nodes *chart.Scale) {
	var lineRisks, nodeRisks []float64
	label := "escape probability"
	margins := !slices.ContainsFunc(reports, func(r *crep.Report) bool { return !byMargins(r) })
	for _, r := range reports {
		lines, nodes := riskValues(r, margins)
		lineRisks, nodeRisks = append(lineRisks, lines...), append(nodeRisks, nodes...)
		if r.UpperBounds {
			label = "escape bound"
		}
	}
	if margins {
		lines = marginScale("line: margin (σ)", chart.Warm, lineRisks)
		return lines, marginScale("machine frequency: margin (σ)", chart.Cool, nodeRisks)
	}
	lines = probabilityScale("line angle: "+label, chart.Warm, lineRisks)
	return lines, probabilityScale("node frequency: "+label, chart.Cool, nodeRisks)
}

// probabilityScale spans the base-10 logarithms given. It stops some way below
// the largest, since a few utterly safe items would otherwise use up the colours,
// and covers two decades at least, so that like values look alike.
func probabilityScale(label string, ramp chart.Ramp, logs []float64) *chart.Scale {
	scale := chart.Scale{Axis: chart.Axis{Label: label, Log: true}, Ramp: ramp}
	return scale.Fitted(logs, func(low, high float64) [2]float64 {
		if high > -0.3 {
			high = 0
		}
		return [2]float64{min(high-2, max(low, high-max(12, -3*high))), high}
	})
}

// marginScale is darkest at the least margin, or at five deviations, and fades
// over a factor of twenty or more.
func marginScale(label string, ramp chart.Ramp, logs []float64) *chart.Scale {
	scale := chart.Scale{Axis: chart.Axis{Label: label, Log: true}, Ramp: ramp, Falling: true}
	return scale.Fitted(logs, func(low, _ float64) [2]float64 {
		return [2]float64{min(max(low, 0), math.Log10(5)), max(low+1, 2)}
	})
}
