package plotting

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/plotting/internal/chart"
)

// Axes label and scale a figure of curves, or a heat map.
type Axes struct {
	Title, X, Y    string // give the labels their units
	LogX, LogY     bool
	XRange, YRange [2]float64 // fitted to the data when left zero

	Z    string // the colours of a heat map
	LogZ bool
}

func (a Axes) panel() (chart.Panel, error) {
	panel := chart.Panel{Title: a.Title, X: chart.Axis{Label: a.X, Log: a.LogX}, Y: chart.Axis{Label: a.Y, Log: a.LogY}}
	for axis, ends := range map[*chart.Axis][2]float64{&panel.X: a.XRange, &panel.Y: a.YRange} {
		if ends == [2]float64{} {
			continue
		}
		axis.Range = [2]float64(coordinates(ends[:], axis.Log))
		if span := axis.Range[1] - axis.Range[0]; !(span > 0) || math.IsInf(span, 0) {
			return panel, fmt.Errorf("the range %v of axis %q is unusable: it must be finite and rise, and be positive on a logarithmic axis", ends, axis.Label)
		}
	}
	return panel, nil
}

// Series is one curve. A point that is NaN or infinite, or not positive on a
// logarithmic axis, leaves a gap. The figure's title counts the latter.
type Series struct {
	Name      string // for the legend; series of one name share a colour
	X, Y      []float64
	Low, High []float64 // optional error bars
	Points    bool      // markers instead of a line
	Dashed    bool

	// Logs says that Y, Low and High hold natural logarithms, such as a report's LogPhi.
	// A logarithmic axis then shows values that would underflow.
	Logs bool

	err error // why Sample could not make it
}

// Add appends a point.
func (s *Series) Add(x, y float64) { s.X, s.Y = append(s.X, x), append(s.Y, y) }

// Sample evaluates f at 101 evenly spaced points from one value to another. The
// series of a nil f is an error in any figure that takes it.
func Sample(name string, from, to float64, f func(x float64) float64) Series {
	s := Series{Name: name}
	if f == nil {
		s.err = fmt.Errorf("series %q samples a nil function: give Sample the function to draw", name)
		return s
	}
	for _, x := range floats.Span(make([]float64, 101), from, to) {
		s.Add(x, f(x))
	}
	return s
}

// SampleLog is [Sample] for a function that returns a natural logarithm; see [Series.Logs].
func SampleLog(name string, from, to float64, logF func(x float64) float64) Series {
	s := Sample(name, from, to, logF)
	s.Logs = true
	return s
}

// heights returns the series' Y, Low or High as an axis takes them.
func (s Series) heights(values []float64, log bool) []float64 {
	switch {
	case !s.Logs:
		return coordinates(values, log)
	case log:
		return each(values, func(y float64) float64 { return y / math.Ln10 })
	}
	return each(values, math.Exp)
}

// Curves draws series on common axes. If there is nothing to draw, the title says why.
func Curves(axes Axes, series ...Series) *Figure {
	panel, err := axes.panel()
	if err != nil {
		return &Figure{err: err}
	}
	for _, s := range series {
		if s.err != nil {
			return &Figure{err: s.err}
		}
		if len(s.X) != len(s.Y) || len(s.Low) != len(s.High) || len(s.Low) != 0 && len(s.Low) != len(s.X) {
			return failed("series %q has %d X, %d Y, %d Low and %d High values: give one of each per point",
				s.Name, len(s.X), len(s.Y), len(s.Low), len(s.High))
		}
		drawn := chart.Series{
			Name: s.Name, Dashed: s.Dashed, X: coordinates(s.X, axes.LogX), Y: s.heights(s.Y, axes.LogY),
			Low: s.heights(s.Low, axes.LogY), High: s.heights(s.High, axes.LogY),
		}
		if s.Points || len(s.X) == 1 {
			drawn.Mark = chart.Points
		}
		panel.Series = append(panel.Series, drawn)
	}
	if note := omissions(axes, series, panel); note != "" && panel.Title != "" {
		panel.Title += ". " + note
	} else if note != "" {
		panel.Title = note
	}
	return newFigure(panel)
}

// omissions tells of the points that a logarithmic axis cannot take, and of empty axes.
func omissions(axes Axes, series []Series, panel chart.Panel) string {
	var zeros, unfit, drawable, inView int
	within := func(a chart.Axis, x float64) bool {
		return a.Range == [2]float64{} || a.Range[0] <= x && x <= a.Range[1]
	}
	for i, s := range series {
		for j, y := range s.Y {
			at := [2]float64{panel.Series[i].X[j], panel.Series[i].Y[j]}
			plainOnLog := axes.LogY && !s.Logs
			switch {
			case plainOnLog && y == 0:
				zeros++
			case plainOnLog && y < 0, axes.LogX && s.X[j] <= 0:
				unfit++
			case finite(at[0]) && finite(at[1]):
				drawable++
				if within(panel.X, at[0]) && within(panel.Y, at[1]) {
					inView++
				}
			}
		}
	}
	switch {
	case unfit > 0:
		return "Not drawn: " + format.Count(zeros+unfit, "point") + " at or below 0"
	case zeros > 0:
		return "Not drawn: " + format.Count(zeros, "zero") + " (underflow? use SampleLog)"
	case drawable == 0:
		return "Nothing to draw: no point is finite"
	case inView == 0:
		return "No point lies within the axes' ranges"
	}
	return ""
}

// coordinates returns a copy of the values as an axis takes them.
func coordinates(values []float64, log bool) []float64 {
	if !log {
		return slices.Clone(values)
	}
	return each(values, math.Log10)
}

// each maps a slice through a function.
func each[T, U any](items []T, f func(T) U) []U {
	mapped := make([]U, len(items))
	for i, item := range items {
		mapped[i] = f(item)
	}
	return mapped
}

// counting returns 0, 1, …, n−1.
func counting(n int) []float64 {
	positions := make([]float64, n)
	for i := range positions {
		positions[i] = float64(i)
	}
	return positions
}
