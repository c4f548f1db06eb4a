package plotting

import (
	"math"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/plotting/internal/chart"
)

// hazardCurve is one of a result's two curves.
type hazardCurve struct {
	quantity string
	title    string
	unit     unit
	points   []crep.HazardPoint
	limit    float64
	log      bool
}

func hazardCurves(r *crep.HazardResult) []hazardCurve {
	curves := []hazardCurve{
		{"frequency deviation", "How often a machine's frequency passes a level",
			frequencyUnit(r.Network), r.Frequency, tightestLimit(r.Network, 0), true},
		{"loading", "How often a line passes a loading", unit{"% of the limit", 100}, r.Loading, 1, false},
	}
	return slices.DeleteFunc(curves, func(c hazardCurve) bool { return len(c.points) == 0 })
}

// presentCauses returns the noise, and the kinds of trip that a network has.
func presentCauses(network crep.Network) []crep.Cause {
	return slices.DeleteFunc(slices.Clone(causes), func(kind crep.Cause) bool {
		ofKind := func(c crep.Contingency) bool { return c.Kind() == kind }
		return kind != crep.NoiseAlone && !slices.ContainsFunc(network.Trips, ofKind)
	})
}

// rarestShown is the least rate a year that a table or a figure tells from zero.
const rarestShown = 1e-6

func hazardTables(r *crep.HazardResult) []*Table {
	t := NewTable("Times a year that each level is passed: "+r.Network.String(), "quantity", "level", "all causes")
	kinds := presentCauses(r.Network)
	for _, kind := range kinds {
		t.Columns = append(t.Columns, causeNames[kind])
	}
	t.Columns = append(t.Columns, "remark")
	cell := func(rate float64) any {
		if rate < rarestShown {
			return 0.0
		}
		return format.Round(rate, 3)
	}
	for _, curve := range hazardCurves(r) {
		for _, p := range curve.points {
			row := []any{curve.unit.label(curve.quantity), p.Level * curve.unit.factor, cell(p.PerYear)}
			for _, kind := range kinds {
				row = append(row, cell(p.Of(kind)))
			}
			remark := ""
			switch {
			case math.IsInf(p.PerYear, 1):
				remark = "passed at rest"
			case p.Estimated:
				remark = "rough"
			}
			t.Add(append(row, remark)...)
		}
	}
	t.Shown = len(t.Rows)
	t.note("During a trip a loading is that of the emergency limit. A loss of synchrony passes every level. " +
		"A rate below 1e-6 is shown as 0.")
	t.warn(false, r.Warnings)
	return withAssumptions(r.Network, t)
}

// HazardCurves draws the yearly rate of passing each frequency deviation and each loading,
// for all causes together and for each alone.
func HazardCurves(result *crep.HazardResult) *Figure {
	if blank(result) || len(hazardCurves(result)) == 0 {
		return missing("HazardCurves")
	}
	kinds := presentCauses(result.Network)
	return newFigure(each(hazardCurves(result), func(c hazardCurve) chart.Panel { return c.panel(kinds) })...)
}

func (c hazardCurve) panel(kinds []crep.Cause) chart.Panel {
	levels := coordinates(each(c.points, func(p crep.HazardPoint) float64 { return p.Level * c.unit.factor }), c.log)
	panel := chart.Panel{
		Title: c.title, X: chart.Axis{Label: c.unit.label(c.quantity), Log: c.log},
		Y: chart.Axis{Label: "times a year", Log: true, Range: c.rateRange()},
	}
	curve := func(name string, rate func(crep.HazardPoint) float64) chart.Series {
		// A rate that falls out of view is drawn to just below it, and not as a gap.
		floor := panel.Y.Range[0] - 30
		series := chart.Series{Name: name, X: levels}
		series.Y = each(c.points, func(p crep.HazardPoint) float64 { return max(floor, math.Log10(rate(p))) })
		if len(levels) == 1 {
			series.Mark = chart.Points
		}
		return series
	}
	if len(kinds) > 1 {
		panel.Series = append(panel.Series, curve("all causes", func(p crep.HazardPoint) float64 { return p.PerYear }))
	}
	for _, kind := range kinds {
		series := curve(causeNames[kind], func(p crep.HazardPoint) float64 { return p.Of(kind) })
		series.Dashed = len(kinds) > 1
		panel.Series = append(panel.Series, series)
	}
	limit := coordinates([]float64{c.limit * c.unit.factor}, c.log)
	if limit[0] >= levels[0] && limit[0] <= levels[len(levels)-1] {
		panel.Series = append(panel.Series, chart.Series{Name: "limit", Mark: chart.RuleX, X: limit})
	}
	return panel
}

// rateRange returns the powers of ten to show: from once in a hundred years, or less if the
// curve starts near that.
func (c hazardCurve) rateRange() [2]float64 {
	const usualLow, leastSpan = -2, 4
	high := math.Log10(rarestShown) + leastSpan
	for _, p := range c.points {
		if finite(p.PerYear) {
			high = max(high, math.Log10(p.PerYear))
		}
	}
	high = math.Ceil(high + 0.1)
	return [2]float64{min(usualLow, high-leastSpan), high}
}
