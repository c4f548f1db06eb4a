package plotting

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/crep"
)

// densityUnit returns the heading and the factor of a density's values.
func densityUnit(d *crep.Density) (label string, factor float64) {
	if d.Line {
		return "density of the angle (rad²/Hz)", 1
	}
	u := frequencyUnit(d.Network)
	return "density of the frequency ((" + u.name + ")²/Hz)", u.factor * u.factor
}

func densityTables(d *crep.Density) []*Table {
	label, factor := densityUnit(d)
	t := NewTable(fmt.Sprintf("Spectrum of %s %s: %s", kindOf(d.Line), d.Name, d.Network), "frequency (Hz)", label)
	t.Shown = shownRisks
	for i, f := range d.Frequencies {
		t.Add(f, d.Values[i]*factor)
	}
	return []*Table{t}
}

// Densities draws the power spectra of lines, or of frequencies, over the band
// that holds their variance.
func Densities(densities ...*crep.Density) *Figure {
	if len(densities) == 0 || slices.ContainsFunc(densities, blank) {
		return missing("Densities")
	}
	first := densities[0]
	label, factor := densityUnit(first)
	for _, d := range densities {
		if d.Line != first.Line {
			return failed("Densities got a line and a frequency, which cannot share an axis: " +
				"draw them apart, with Panels")
		}
		if len(d.Values) != len(d.Frequencies) || len(d.Values) < 2 || !(slices.Max(d.Values) > 0) {
			return failed("%s %q does not fluctuate, so it has no spectrum: give the network some noise",
				kindOf(d.Line), d.Name)
		}
	}
	low, high := bandOf(densities)
	several := slices.ContainsFunc(densities, func(d *crep.Density) bool { return d.Network.Name != first.Network.Name })
	curve := func(d *crep.Density) Series {
		s := Series{Name: kindOf(d.Line) + " " + d.Name}
		if several {
			s.Name = d.Network.Name + ", " + s.Name
		}
		for i, f := range d.Frequencies {
			if f >= low && f <= high {
				s.Add(f, d.Values[i]*factor)
			}
		}
		return s
	}
	return Curves(Axes{X: "frequency (Hz)", Y: label, LogX: true, LogY: true}, each(densities, curve)...)
}

// bandOf returns the frequencies that are worth drawing. The variance in each octave goes
// with frequency times density, and the constants are shares of its peak.
func bandOf(densities []*crep.Density) (low, high float64) {
	const (
		start  = 1.0 / 30
		strong = 0.1
		faint  = 1e-4 // still shown, within this span of the start
		span   = 1e3
	)
	low = math.Inf(1)
	for _, d := range densities {
		weights := floats.MulTo(make([]float64, len(d.Values)), d.Frequencies, d.Values)
		peak := slices.Max(weights)
		for i, f := range d.Frequencies {
			if weights[i] > start*peak {
				low = min(low, f)
			}
			if weights[i] > strong*peak || weights[i] > faint*peak && f < span*low {
				high = max(high, f)
			}
		}
	}
	return low, 2 * high
}
