package plotting

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/plotting/internal/chart"
)

// rankedCount is how many items a ranking shows.
const rankedCount = 12

// RankedRisks shows the weakest lines and nodes with their escape probabilities,
// or on a real grid with their margins.
func RankedRisks(report *crep.Report) *Figure {
	if blank(report) {
		return missing("RankedRisks")
	}
	axis := chart.Axis{Label: "escape probability", Log: true}
	if report.UpperBounds {
		axis.Label = "upper bound on the escape probability"
	}
	lines, nodes := report.WeakestLines(rankedCount), report.WeakestNodes(rankedCount)
	if realGrid(report.Network) {
		axis = chart.Axis{Label: "margin (standard deviations)"}
		nodes = slices.DeleteFunc(nodes, func(n crep.NodeRisk) bool { return n.Variance == 0 })
		return newFigure(
			stems("Lines nearest their limits", axis, "line", each(lines, func(l crep.LineRisk) string { return l.Name }), each(lines, escapeMargin)),
			stems("Machines nearest their frequency limits", axis, "machine",
				each(nodes, func(n crep.NodeRisk) string { return n.ID }), each(nodes, func(n crep.NodeRisk) float64 { return n.Margin })))
	}
	return newFigure(
		stems("Weakest lines: |angle| > "+angleLimit(report.Network), axis, "line",
			each(lines, func(l crep.LineRisk) string { return l.Name }),
			each(lines, func(l crep.LineRisk) float64 { return l.LogEscape / math.Ln10 })),
		stems("Weakest nodes: |frequency| > "+frequencyLimit(report.Network, report.Epsilon), axis, "node",
			each(nodes, func(n crep.NodeRisk) string { return n.ID }),
			each(nodes, func(n crep.NodeRisk) float64 { return n.LogEscape / math.Ln10 })))
}

// stems ranks named values from the top down.
func stems(title string, axis chart.Axis, kind string, names []string, values []float64) chart.Panel {
	slices.Reverse(names)
	slices.Reverse(values)
	return chart.Panel{
		Title: title, X: axis, Y: chart.Axis{Label: kind, Names: names},
		Series: []chart.Series{{Mark: chart.Stems, X: values, Y: counting(len(values))}},
	}
}

// LineGaussian draws the stationary density of the named line's angle against
// its limits, on a linear scale and on a logarithmic one that shows the tails.
func LineGaussian(report *crep.Report, line string) *Figure {
	if blank(report) {
		return missing("LineGaussian")
	}
	risk, err := report.Line(line)
	if err != nil {
		return &Figure{err: err}
	}
	if risk.Variance == 0 {
		return failed("line %q does not fluctuate, so it has no density: give the network some noise", line)
	}
	normal := distuv.Normal{Mu: risk.Angle, Sigma: math.Sqrt(risk.Variance)}
	limit, name := escapeLimit(risk), "limits ±π/2"
	if limit < math.Pi/2 {
		name = fmt.Sprintf("limits ±%.3g rad", limit)
	}
	reach := limit * 4 / math.Pi
	angles := slices.Concat(Sample("", -reach, reach, math.Abs).X, Sample("", normal.Mu-5*normal.Sigma, normal.Mu+5*normal.Sigma, math.Abs).X)
	slices.Sort(angles)
	limits := chart.Series{Name: name, Mark: chart.RuleX, X: []float64{-limit, limit}}
	x := chart.Axis{Label: "angle (rad)", Range: [2]float64{-reach, reach}}
	return newFigure(
		chart.Panel{
			Title: fmt.Sprintf("Line %s: mean %.3g, σ = %.3g rad", risk.Name, normal.Mu, normal.Sigma), X: x, Y: chart.Axis{Label: "density (1/rad)"},
			Series: []chart.Series{{Name: "stationary density", Mark: chart.Area, X: angles, Y: each(angles, normal.Prob)}, limits},
		},
		chart.Panel{
			Title: "The tails past the limits hold " + format.Probability(risk.LogEscape), X: x, Y: chart.Axis{Label: "density (1/rad)", Log: true},
			Series: []chart.Series{{Name: "stationary density", X: angles, Y: each(angles, func(a float64) float64 { return normal.LogProb(a) / math.Ln10 })}, limits},
		})
}

// CovarianceMap draws the covariances among the line angles and among the
// frequencies as heat maps.
func CovarianceMap(covariance *crep.OutputCovariance) *Figure {
	if covariance == nil || covariance.Matrix == nil {
		return missing("CovarianceMap")
	}
	block := func(title, kind, unit string, names []string, first int) chart.Panel {
		return heatPanel(title, kind, "covariance ("+unit+")", names, func(i, j int) float64 { return covariance.Matrix.At(first+i, first+j) })
	}
	return newFigure(
		block("Line angles", "line", "rad²", covariance.Lines, 0),
		block("Frequencies", "node", "rad²/s²", covariance.Nodes, len(covariance.Lines)))
}
