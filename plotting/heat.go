package plotting

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/plotting/internal/chart"
)

// mostSamples bounds the points of a heat map.
const mostSamples = 1_000_000

// HeatMap draws f over the rising values x and y, with contours. Axes.Z labels
// the colours. Where f is NaN the map is grey. For a metric over two parameters
// [SweepHeatMap] is shorter, and runs in parallel.
func HeatMap(axes Axes, x, y []float64, f func(x, y float64) float64) *Figure {
	if f == nil {
		return failed("HeatMap got a nil function: give it the function to draw")
	} else if len(x)*len(y) > mostSamples {
		return failed("HeatMap got %d by %d values, past the limit of %d points: give fewer", len(x), len(y), mostSamples)
	}
	defer progress.Wait(context.Background(), "heat map")()
	return surface(axes, x, y, false, func(i, j int) float64 {
		return coordinates([]float64{f(x[j], y[i])}, axes.LogZ)[0]
	})
}

// surface draws the coordinate at(i, j) at y[i] and x[j]. Falling makes low values the dark ones.
func surface(axes Axes, x, y []float64, falling bool, at func(i, j int) float64) *Figure {
	panel, err := axes.panel()
	if err != nil {
		return &Figure{err: err}
	}
	heat := &chart.Heat{X: coordinates(x, axes.LogX), Y: coordinates(y, axes.LogY)}
	for _, side := range []struct {
		axis *chart.Axis
		at   []float64
	}{{&panel.X, heat.X}, {&panel.Y, heat.Y}} {
		n := len(side.at)
		rising := slices.IsSorted(side.at) && len(slices.Compact(slices.Clone(side.at))) == n
		if n < 2 || !rising || !finite(floats.Sum(side.at)) {
			return failed("the values along %q are unusable: give two or more, finite and rising, and positive on a logarithmic axis", side.axis.Label)
		}
		side.axis.Range = cmp.Or(side.axis.Range, [2]float64{side.at[0], side.at[n-1]})
	}
	for i := range y {
		heat.Values = append(heat.Values, each(counting(len(x)), func(j float64) float64 { return at(i, int(j)) }))
	}
	all := slices.Concat(heat.Values...)
	if !slices.ContainsFunc(all, finite) {
		return failed("the heat map of %q has no finite value to draw: choose other ranges", axes.Z)
	}
	scale := chart.Scale{Axis: chart.Axis{Label: axes.Z, Log: axes.LogZ}, Ramp: chart.Glow, Falling: falling}
	heat.Scale = scale.Fitted(all, func(low, high float64) [2]float64 {
		least := max(0.1*math.Abs(high), 1e-300) // so that like values look alike
		if axes.LogZ {
			least = 1
		}
		return [2]float64{min(low, high-least), high}
	})
	levels := heat.Scale.Levels(8)
	for i, label := range heat.Scale.Labels(levels...) {
		panel.Series = append(panel.Series, heat.Contour(label, levels[i]))
	}
	panel.Heat = heat
	return newFigure(panel)
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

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
				*cell = value
				if finite(value) {
					reach = max(reach, math.Abs(value))
				}
			}
		}
	}
	if step > 1 {
		title += fmt.Sprintf(" (largest in blocks of %d)", step)
	}
	axis := chart.Axis{Label: kind, Names: shown}
	heat := &chart.Heat{Values: values, Scale: divergingScale(label, reach)}
	return chart.Panel{Title: title, X: axis, Y: axis, Heat: heat}
}

func divergingScale(label string, reach float64) *chart.Scale {
	return &chart.Scale{Axis: chart.Axis{Label: label, Range: [2]float64{-reach, reach}}, Ramp: chart.Diverging}
}
