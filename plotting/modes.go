package plotting

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/plotting/internal/chart"
	"github.com/crepkit/crepkit/plotting/internal/study"
)

// Spectrum draws the Jacobian's eigenvalues: how fast each mode decays and swings.
func Spectrum(spectrum *crep.Spectrum) *Figure {
	if blank(spectrum) {
		return missing("Spectrum")
	}
	x, place := chart.Axis{Label: "decay rate −Re μ (1/s)", Log: true}, math.Log10
	least := "slowest decay, " + format.Number(spectrum.DecayRate, 4) + " /s"
	if spectrum.DecayRate <= 0 { // growth has no logarithm
		x.Log = false
		place = func(rate float64) float64 { return rate }
		least = "fastest growth, " + format.Number(-spectrum.DecayRate, 4) + " /s"
	}
	title := "Eigenvalues μ of the Jacobian"
	if spectrum.Selection != nil {
		title = "Eigenvalues μ of the " + selectionName(spectrum.Selection) + " modes"
	}
	return newFigure(chart.Panel{
		Title: title, X: x, Y: chart.Axis{Label: "Im μ (rad/s)"},
		Series: []chart.Series{
			{
				Name: "modes", Mark: chart.Points,
				X: each(spectrum.Eigenvalues, func(mu complex128) float64 { return place(-real(mu)) }),
				Y: each(spectrum.Eigenvalues, func(mu complex128) float64 { return imag(mu) }),
			},
			{Name: least, Mark: chart.RuleX, X: []float64{place(spectrum.DecayRate)}},
		},
	})
}

func selectionName(s *crep.ModeSelection) string {
	if s.Slowest {
		return "slowest"
	}
	return "least damped"
}

func spectrumTables(s *crep.Spectrum) []*Table {
	stability := NewTable("Linear stability", "metric", "value", "meaning")
	if s.Selection == nil {
		stability.Add("decay rate", s.DecayRate, "least |Re μ| of the Jacobian's non-zero eigenvalues (1/s)")
	} else {
		stability.Add("modes", s.Selection.Total, "swings "+selectionLimits(s.Selection))
	}
	stability.Add("λ2", s.Lambda2, "least non-zero eigenvalue of the weighted Laplacian (pu/rad)")
	if s.DecayRate < 0 {
		stability.note("The network is unstable: a mode grows at %.3g/s.", -s.DecayRate)
	}
	if len(s.Modes) == 0 {
		return []*Table{stability}
	}
	t := NewTable("Modes, the slowest first",
		"mode", "frequency (Hz)", "damping ratio (%)", "machines, by their share of its energy")
	for i, m := range s.Modes {
		t.Add(i, m.Frequency, 100*m.DampingRatio, leaders(s, m))
	}
	if s.Selection != nil {
		t.Title = "The " + selectionName(s.Selection) + " modes"
		return []*Table{stability, t}
	}
	const shownModes = 6
	t.Shown = shownModes
	least := leastDamped(s)
	t.note("The least damped is mode %d, at %.3g Hz with %.3g%%.",
		least, s.Modes[least].Frequency, 100*s.Modes[least].DampingRatio)
	return []*Table{stability, t}
}

func selectionLimits(s *crep.ModeSelection) string {
	limits := fmt.Sprintf("with a damping ratio under %.3g%%", 100*s.MaxDampingRatio)
	if s.MaxFrequency > 0 {
		limits += fmt.Sprintf(", below %.3g Hz", s.MaxFrequency)
	}
	return limits
}

// leaders lists the machines with the largest shares in a mode.
func leaders(s *crep.Spectrum, m crep.Mode) string {
	const most, leastOfFirst = 4, 0.1
	least := leastOfFirst * slices.Max(m.Participation)
	var names []string
	for _, j := range ranking(m.Participation, most) {
		if m.Participation[j] >= least {
			names = append(names, fmt.Sprintf("%s: %.0f%%", s.Machines[j], 100*m.Participation[j]))
		}
	}
	return strings.Join(names, ", ")
}

func leastDamped(s *crep.Spectrum) int {
	return ranking(each(s.Modes, func(m crep.Mode) float64 { return -m.DampingRatio }), 1)[0]
}

// ModeShape draws which machines swing against which in a mode, numbered from 0
// as in the spectrum's Modes: on the map, and for those that take the largest part.
func ModeShape(spectrum *crep.Spectrum, mode int) *Figure {
	switch {
	case blank(spectrum):
		return missing("ModeShape")
	case len(spectrum.Modes) == 0:
		return failed("the spectrum has no mode that swings: take it from crep.Modes, " +
			"of a network with inertia and less damping")
	case mode < 0 || mode >= len(spectrum.Modes):
		return failed("there is no mode %d: choose one from 0 to %d", mode, len(spectrum.Modes)-1)
	}
	const label = "swing, in step with the widest"
	m := spectrum.Modes[mode]
	title := fmt.Sprintf("Mode %d: %.3g Hz, damping ratio %.3g%%", mode, m.Frequency, 100*m.DampingRatio)
	onMap := mapFigure(spectrum.Network, title, func(g *chart.Graph) {
		index := study.NodeIndex(spectrum.Network)
		for j, id := range spectrum.Machines {
			size, phase := cmplx.Polar(m.Shape[j])
			node := &g.Nodes[index[id]]
			node.Value = real(m.Shape[j])
			node.Tip += fmt.Sprintf("\nswing %.2f at %.0f°", size, phase*180/math.Pi)
		}
		g.NodeScale = divergingScale(label, 1)
	})
	most := ranking(m.Participation, rankedCount)
	name := func(j int) string { return fmt.Sprintf("%s (%.0f%%)", spectrum.Machines[j], 100*m.Participation[j]) }
	ranked := stems("Machines, by their share of its energy", chart.Axis{Label: label, Range: [2]float64{-1.1, 1.1}},
		"", each(most, name), each(most, func(j int) float64 { return real(m.Shape[j]) }))
	return beside(2, onMap, newFigure(ranked))
}
