package spectral

import (
	"slices"

	"github.com/crepkit/crepkit/internal/model"
)

// band holds the frequencies in rad/s past which the rates of change of the line angles,
// and of the frequencies, fade out: theory.md (2.12). Zero is no fade.
type band struct{ line, node float64 }

// bandFor fades a kind of rate only if noise may leave one of that kind infinite, or if
// rounding would spoil it. The trapezoid rule runs on to 1e11 times the fastest rate, where
// the powers of ω lift what rounding leaves of the buses' spectra above the rest.
func bandFor(s *model.State, scales model.Scales, f form) (b band) {
	edge := bandEdge(scales)
	if s.Rough() || f == quadratic && s.Uses(model.AlgebraicBuses) {
		b.line = edge
	}
	white := slices.ContainsFunc(s.Channels, func(c model.Channel) bool { return c.Time == 0 })
	if white || f == quadratic && s.Uses(model.AlgebraicBuses|model.FirstOrderBuses) {
		b.node = edge
	}
	return b
}

func bandEdge(scales model.Scales) float64 {
	const perSwing = 3 // the fade then takes 1% from the fastest swing
	return perSwing * max(scales.Swing, scales.Decay)
}

// LeastKept returns the least share that the fade leaves of any mode's part in a rate of change.
func LeastKept(scales model.Scales) float64 { return fade(scales.Fastest, bandEdge(scales)) }

func fade(omega, edge float64) float64 {
	if edge == 0 {
		return 1
	}
	past := omega * omega / (edge * edge)
	return 1 / (1 + past*past)
}
