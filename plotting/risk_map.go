package plotting

import (
	"cmp"
	"fmt"
	"math"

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
	return mapFigure(report.Network, cmp.Or(report.Network.Name, "Risk")+": "+riskSummary(report), func(g *chart.Graph) {
		g.EdgeScale, g.NodeScale = riskScales(report)
		paintRisk(g, report)
	})
}

func riskSummary(report *crep.Report) string {
	if realGrid(report.Network) {
		return fmt.Sprintf("margins of %.3g σ on the lines, %.3g σ in frequency", escapeMargin(report.WeakestLines(1)[0]), report.WeakestNodes(1)[0].Margin)
	}
	relation := "="
	if report.UpperBounds {
		relation = "≤"
	}
	return fmt.Sprintf("Φδ %s %s, Φω %[1]s %[3]s", relation, format.Probability(report.LogPhiDelta), format.Probability(report.LogPhiOmega))
}

// riskValues returns what colours the lines and the nodes, as base-10 logarithms.
func riskValues(r *crep.Report) (lines, nodes []float64) {
	if realGrid(r.Network) {
		return each(r.Lines, func(l crep.LineRisk) float64 { return math.Log10(escapeMargin(l)) }), each(r.Nodes, func(n crep.NodeRisk) float64 { return math.Log10(n.Margin) })
	}
	return each(r.Lines, func(l crep.LineRisk) float64 { return l.LogEscape / math.Ln10 }), each(r.Nodes, func(n crep.NodeRisk) float64 { return n.LogEscape / math.Ln10 })
}

func paintRisk(g *chart.Graph, report *crep.Report) {
	lines, nodes := riskValues(report)
	grid, power, frequency := realGrid(report.Network), powerUnit(report.Network), frequencyUnit(report.Network)
	for k, line := range report.Lines {
		tip := fmt.Sprintf("\nangle %.3f rad\nescape %s", line.Angle, format.Probability(line.LogEscape))
		if grid {
			tip = fmt.Sprintf("\n%s, %.0f%% of its limit\nmargin %s σ", power.text(line.Flow), 100*line.Loading, format.Number(line.Margin, 3))
		}
		edge := &g.Edges[k]
		edge.Value, edge.Tip, edge.Flagged = lines[k], edge.Tip+tip, line.Overloaded
	}
	for i, node := range report.Nodes {
		if g.Nodes[i].Value = nodes[i]; !grid {
			g.Nodes[i].Tip += "\nescape " + format.Probability(node.LogEscape)
		} else if node.Variance > 0 {
			g.Nodes[i].Tip += fmt.Sprintf("\nσ = %s\nmargin %s σ", frequency.text(math.Sqrt(node.Variance)), format.Number(node.Margin, 3))
		}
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
		lines, nodes := riskValues(r)
		lineRisks, nodeRisks = append(lineRisks, lines...), append(nodeRisks, nodes...)
		if r.UpperBounds {
			label = "escape bound"
		}
	}
	if realGrid(reports[0].Network) {
		return marginScale("line: margin (σ)", chart.Warm, lineRisks), marginScale("machine frequency: margin (σ)", chart.Cool, nodeRisks)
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

// marginScale is darkest at the least margin, or at five deviations, and fades
// over a factor of twenty or more.
func marginScale(label string, ramp chart.Ramp, logs []float64) *chart.Scale {
	return chart.Scale{Axis: chart.Axis{Label: label, Log: true}, Ramp: ramp, Falling: true}.Fitted(logs, func(low, _ float64) [2]float64 {
		return [2]float64{min(max(low, 0), math.Log10(5)), max(low+1, 2)}
	})
}
