package plotting

import (
	"math"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
)

// unit is what a quantity is shown in.
type unit struct {
	name   string
	factor float64 // from the model's unit
}

// realGrid reports whether results on the network speak in MW, mHz and margins.
func realGrid(network crep.Network) bool { return network.BaseMVA > 0 }

func powerUnit(network crep.Network) unit {
	if realGrid(network) {
		return unit{"MW", network.BaseMVA}
	}
	return unit{"pu", 1}
}

func frequencyUnit(network crep.Network) unit {
	if realGrid(network) {
		return unit{"mHz", 1000 / (2 * math.Pi)}
	}
	return unit{"rad/s", 1}
}

// rocofUnit is that of a frequency's rate of change.
func rocofUnit(network crep.Network) unit {
	if realGrid(network) {
		return unit{"mHz/s", frequencyUnit(network).factor}
	}
	return unit{"rad/s²", 1}
}

func (u unit) label(quantity string) string { return quantity + " (" + u.name + ")" }

func (u unit) text(x float64) string { return format.Number(x*u.factor, 4) + " " + u.name }

func (u unit) all(values []float64) []float64 {
	return each(values, func(x float64) float64 { return x * u.factor })
}

func hasLineLimits(network crep.Network) bool {
	return slices.ContainsFunc(network.Lines, func(l crep.Line) bool { return l.Limit > 0 })
}

// angleLimit words the limit of the lines' angles.
func angleLimit(network crep.Network) string {
	if hasLineLimits(network) {
		return "its limit"
	}
	return "π/2"
}

// frequencyLimit words a result's Epsilon.
func frequencyLimit(network crep.Network, epsilon float64) string {
	if epsilon == 0 {
		return "its limit"
	}
	return "ε = " + frequencyUnit(network).text(epsilon)
}

func describeBoundary(network crep.Network, boundary crep.Boundary, epsilon float64) string {
	tolerance := ""
	if epsilon > 0 {
		tolerance = " (" + frequencyLimit(network, epsilon) + ")"
	}
	switch boundary {
	case crep.AngleBoundary:
		return "the angle boundary"
	case crep.FrequencyBoundary:
		return "the frequency boundary" + tolerance
	}
	return "either boundary" + tolerance
}

// onLogScale reports whether the metric's values span many orders of magnitude.
func onLogScale(m crep.Metric) bool { return m.IsProbability() || m.IsLifetime() }

// logCell returns the cell for a metric whose natural logarithm is given.
func logCell(m crep.Metric, log float64) any {
	if onLogScale(m) {
		return logValue(log)
	}
	return math.Exp(log)
}

// boundsNote goes with a result that holds upper bounds.
const boundsNote = "The network is too large for its light damping, " +
	"so every variance and probability is the Lemma's upper bound."

func kindOf(line bool) string {
	if line {
		return "line"
	}
	return "node"
}
