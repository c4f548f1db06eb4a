package plotting

import (
	"cmp"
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

// byMargins reports whether a report's figures show margins in place of probabilities. Under
// jumps the two no longer rank alike.
func byMargins(r *crep.Report) bool { return realGrid(r.Network) && !r.Jumps }

// RankedRisks shows the weakest lines and nodes with their escape probabilities,
// or on a real grid with their margins. It leaves out the lines that are Minor.
func RankedRisks(report *crep.Report) *Figure {
	if blank(report) {
		return missing("RankedRisks")
	}
	lines, nodes := report.WeakestMajorLines(rankedCount), report.WeakestNodes(rankedCount)
	names := each(lines, func(l crep.LineRisk) string { return l.Name })
	if realGrid(report.Network) {
		nodes = slices.DeleteFunc(nodes, func(n crep.NodeRisk) bool { return n.Variance == 0 })
	}
	id := func(n crep.NodeRisk) string { return n.ID }
	if byMargins(report) {
		axis, title := chart.Axis{Label: "margin (standard deviations)"}, "Lines nearest their limits"
		if slices.ContainsFunc(report.WeakestLines(rankedCount), func(l crep.LineRisk) bool { return l.Minor }) {
			title += ", without minor ones"
		}
		return newFigure(
			stems(title, axis, "line", names, each(lines, func(l crep.LineRisk) float64 { return l.Margin })),
			stems("Machines nearest their frequency limits", axis, "machine", each(nodes, id),
				each(nodes, func(n crep.NodeRisk) float64 { return n.Margin })))
	}
	axis := chart.Axis{Label: "escape probability", Log: true}
	if report.UpperBounds {
		axis.Label = "upper bound on the escape probability"
	}
	return newFigure(
		stems("Weakest lines: |angle| > "+angleLimit(report.Network), axis, "line", names,
			each(lines, func(l crep.LineRisk) float64 { return l.LogEscape / math.Ln10 })),
		stems("Weakest nodes: |frequency| > "+frequencyLimit(report.Network, report.Epsilon), axis, "node",
			each(nodes, id), each(nodes, func(n crep.NodeRisk) float64 { return n.LogEscape / math.Ln10 })))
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
// its limits, on a linear scale and on a logarithmic one that shows the tails. Under
// jumps the curve is the Gaussian of the same variance, and the title gives both tails.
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
	limit, name := cmp.Or(risk.Limit, math.Pi/2), "limits ±π/2"
	if limit < math.Pi/2 {
		name = fmt.Sprintf("limits ±%.3g rad", limit)
	}
	const body = 5 // deviations that get points of their own, however narrow the peak
	reach := max(limit, math.Abs(risk.Angle)) * 4 / math.Pi
	angles := slices.Concat(
		Sample("", -reach, reach, math.Abs).X,
		Sample("", normal.Mu-body*normal.Sigma, normal.Mu+body*normal.Sigma, math.Abs).X)
	slices.Sort(angles)
	logDensity := each(angles, func(a float64) float64 { return normal.LogProb(a) / math.Ln10 })
	limits := chart.Series{Name: name, Mark: chart.RuleX, X: []float64{-limit, limit}}
	x := chart.Axis{Label: "angle (rad)", Range: [2]float64{-reach, reach}}
	curve, tails := "stationary density", "The tails past the limits hold "+format.Probability(risk.LogEscape)
	if risk.Jumps {
		curve = "Gaussian of the same variance"
		tails = fmt.Sprintf("The tails hold %s; with the jumps, %s",
			format.Probability(risk.GaussianLogEscape), format.Probability(risk.LogEscape))
	}
	return newFigure(
		chart.Panel{
			Title: fmt.Sprintf("Line %s: mean %.3g, σ = %.3g rad", risk.Name, normal.Mu, normal.Sigma),
			X:     x, Y: chart.Axis{Label: "density (1/rad)"},
			Series: []chart.Series{{Name: curve, Mark: chart.Area, X: angles, Y: each(angles, normal.Prob)}, limits},
		},
		chart.Panel{
			Title: tails, X: x, Y: chart.Axis{Label: "density (1/rad)", Log: true},
			Series: []chart.Series{{Name: curve, X: angles, Y: logDensity}, limits},
		})
}

// CovarianceMap draws the covariances among the line angles and among the
// frequencies as heat maps.
func CovarianceMap(covariance *crep.OutputCovariance) *Figure {
	if covariance == nil || covariance.Matrix == nil {
		return missing("CovarianceMap")
	}
	block := func(title, kind, unit string, names []string, first int) chart.Panel {
		at := func(i, j int) float64 { return covariance.Matrix.At(first+i, first+j) }
		return heatPanel(title, kind, "covariance ("+unit+")", names, at)
	}
	return newFigure(
		block("Line angles", "line", "rad²", covariance.Lines, 0),
		block("Frequencies", "node", "rad²/s²", covariance.Nodes, len(covariance.Lines)))
}
