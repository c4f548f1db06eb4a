package plotting

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/plotting/internal/chart"
)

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

func spectrumTables(s *crep.Spectrum) []*Table {
	stability := NewTable("Linear stability", "metric", "value", "meaning").
		Add("decay rate", s.DecayRate, "least |Re μ| of the Jacobian's non-zero eigenvalues (1/s)").
		Add("λ2", s.Lambda2, "least non-zero eigenvalue of the weighted Laplacian (pu/rad)")
	if len(s.Modes) == 0 {
		return []*Table{stability}
	}
	t := &Table{Title: "Modes, the slowest first", Shown: 6, Columns: []string{"mode", "frequency (Hz)", "damping ratio (%)", "machines, by their share of its energy"}}
	for i, m := range s.Modes {
		most := slices.DeleteFunc(ranking(m.Participation, 4), func(j int) bool { return m.Participation[j] < slices.Max(m.Participation)/10 })
		t.Add(i, m.Frequency, 100*m.DampingRatio, strings.Join(each(most, func(j int) string { return fmt.Sprintf("%s: %.0f%%", s.Machines[j], 100*m.Participation[j]) }), ", "))
	}
	least := leastDamped(s)
	t.note("The least damped is mode %d, at %.3g Hz with %.3g%%.", least, s.Modes[least].Frequency, 100*s.Modes[least].DampingRatio)
	return []*Table{stability, t}
}

func leastDamped(s *crep.Spectrum) int {
	return ranking(each(s.Modes, func(m crep.Mode) float64 { return -m.DampingRatio }), 1)[0]
}

// ModeShape draws which machines swing against which in a mode, numbered from 0
// as in the spectrum's Modes: on the map, and for those that take the largest part.
func ModeShape(spectrum *crep.Spectrum, mode int) *Figure {
	if blank(spectrum) {
		return missing("ModeShape")
	} else if len(spectrum.Modes) == 0 {
		return failed("the spectrum has no mode that swings: take it from crep.Modes, of a network with inertia and less damping")
	} else if mode < 0 || mode >= len(spectrum.Modes) {
		return failed("there is no mode %d: choose one from 0 to %d", mode, len(spectrum.Modes)-1)
	}
	const label = "swing, in step with the widest"
	m := spectrum.Modes[mode]
	title := fmt.Sprintf("Mode %d: %.3g Hz, damping ratio %.3g%%", mode, m.Frequency, 100*m.DampingRatio)
	most := ranking(m.Participation, rankedCount)
	return beside(2, mapFigure(spectrum.Network, title, func(g *chart.Graph) {
		index := nodeIndex(spectrum.Network)
		for j, id := range spectrum.Machines {
			node := &g.Nodes[index[id]]
			node.Value, node.Tip = real(m.Shape[j]), node.Tip+fmt.Sprintf("\nswing %.2f at %.0f°", cmplx.Abs(m.Shape[j]), cmplx.Phase(m.Shape[j])*180/math.Pi)
		}
		g.NodeScale = divergingScale(label, 1)
	}), newFigure(stems("Machines, by their share of its energy", chart.Axis{Label: label, Range: [2]float64{-1.1, 1.1}}, "",
		each(most, func(j int) string { return fmt.Sprintf("%s (%.0f%%)", spectrum.Machines[j], 100*m.Participation[j]) }),
		each(most, func(j int) float64 { return real(m.Shape[j]) }))))
}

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
	t := &Table{Title: fmt.Sprintf("Spectrum of %s %s: %s", kindOf(d.Line), d.Name, d.Network), Columns: []string{"frequency (Hz)", label}, Shown: 5}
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
	low, high := math.Inf(1), 0.0
	for _, d := range densities {
		if d.Line != first.Line {
			return failed("Densities got a line and a frequency, which cannot share an axis: draw them apart, with Panels")
		} else if len(d.Values) != len(d.Frequencies) || len(d.Values) < 2 || !(slices.Max(d.Values) > 0) {
			return failed("%s %q does not fluctuate, so it has no spectrum: give the network some noise", kindOf(d.Line), d.Name)
		}
		// The variance in each octave goes with frequency times density.
		weights := floats.MulTo(make([]float64, len(d.Values)), d.Frequencies, d.Values)
		peak := slices.Max(weights)
		for i, f := range d.Frequencies {
			if weights[i] > peak/30 {
				low = min(low, f)
			}
			if weights[i] > peak/1e4 && f < 1e3*low || weights[i] > peak/10 {
				high = max(high, f)
			}
		}
	}
	return Curves(Axes{X: "frequency (Hz)", Y: label, LogX: true, LogY: true}, each(densities, func(d *crep.Density) Series {
		s := Series{Name: kindOf(d.Line) + " " + d.Name}
		if slices.ContainsFunc(densities, func(other *crep.Density) bool { return other.Network.Name != first.Network.Name }) {
			s.Name = d.Network.Name + ", " + s.Name
		}
		for i, f := range d.Frequencies {
			if f >= low && f <= 2*high {
				s.Add(f, d.Values[i]*factor)
			}
		}
		return s
	})...)
}
