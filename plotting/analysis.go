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

// RankedRisks shows the weakest lines and nodes with their escape probabilities.
func RankedRisks(report *crep.Report) *Figure {
	if blank(report) {
		return missing("RankedRisks")
	}
	axis := chart.Axis{Label: "escape probability", Log: true}
	if report.UpperBounds {
		axis.Label = "upper bound on the escape probability"
	}
	lines, nodes := report.WeakestLines(rankedCount), report.WeakestNodes(rankedCount)
	return newFigure(
		stems("Weakest lines: |angle| > π/2", axis, "line",
			each(lines, func(l crep.LineRisk) string { return l.Name }),
			each(lines, func(l crep.LineRisk) float64 { return l.LogEscape / math.Ln10 })),
		stems(fmt.Sprintf("Weakest nodes: |frequency| > %g rad/s", report.Epsilon), axis, "node",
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
// the limits ±π/2, on a linear scale and on a logarithmic one that shows the tails.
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
	angles := slices.Concat(Sample("", -2, 2, math.Abs).X, Sample("", normal.Mu-5*normal.Sigma, normal.Mu+5*normal.Sigma, math.Abs).X)
	slices.Sort(angles)
	limits := chart.Series{Name: "limits ±π/2", Mark: chart.RuleX, X: []float64{-math.Pi / 2, math.Pi / 2}}
	x := chart.Axis{Label: "angle (rad)", Range: [2]float64{-2, 2}}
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

// heatPanel draws a square matrix of signed values. A large one is gathered
// into blocks, each showing its value of largest size under its first name.
func heatPanel(title, kind, label string, names []string, at func(i, j int) float64) chart.Panel {
	const mostCells = 120
	step := 1 + (len(names)-1)/mostCells
	var shown []string
	for i := 0; i < len(names); i += step {
		shown = append(shown, names[i])
	}
	values, reach := make([][]float64, len(shown)), 1e-300
	for i := range values {
		values[i] = slices.Repeat([]float64{math.NaN()}, len(shown))
	}
	for i := range names {
		for j := range names {
			if value, cell := at(i, j), &values[i/step][j/step]; !math.IsNaN(value) && !(math.Abs(*cell) > math.Abs(value)) {
				*cell, reach = value, max(reach, math.Abs(value))
			}
		}
	}
	if step > 1 {
		title += fmt.Sprintf(" (largest in blocks of %d)", step)
	}
	axis := chart.Axis{Label: kind, Names: shown}
	return chart.Panel{Title: title, X: axis, Y: axis, Heat: &chart.Heat{Values: values, Scale: divergingScale(label, reach)}}
}

func divergingScale(label string, reach float64) *chart.Scale {
	return &chart.Scale{Axis: chart.Axis{Label: label, Range: [2]float64{-reach, reach}}, Ramp: chart.Diverging}
}

// Spectrum draws the Jacobian's eigenvalues: how fast each mode decays and swings.
func Spectrum(spectrum *crep.Spectrum) *Figure {
	if blank(spectrum) {
		return missing("Spectrum")
	}
	return newFigure(chart.Panel{
		Title: "Eigenvalues μ of the Jacobian",
		X:     chart.Axis{Label: "decay rate −Re μ (1/s)", Log: true}, Y: chart.Axis{Label: "Im μ (rad/s)"},
		Series: []chart.Series{
			{
				Name: "modes", Mark: chart.Points,
				X: each(spectrum.Eigenvalues, func(mu complex128) float64 { return math.Log10(-real(mu)) }),
				Y: each(spectrum.Eigenvalues, func(mu complex128) float64 { return imag(mu) }),
			},
			{Name: "slowest decay, " + format.Number(spectrum.DecayRate, 4) + " /s", Mark: chart.RuleX, X: []float64{math.Log10(spectrum.DecayRate)}},
		},
	})
}
