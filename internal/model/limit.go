package model

import (
	"cmp"
	"math"
	"slices"
)

// DefaultEpsilon is the paper's frequency tolerance, in rad/s.
const DefaultEpsilon = 0.02

// AngleLimit returns the angle, either way, at which line k leaves the critical set.
func (g *Grid) AngleLimit(k int) float64 { return cmp.Or(g.LineLimit[k], math.Pi/2) }

// FrequencyLimit is AngleLimit for the frequency of node i, which counts only if
// the node has inertia. A positive epsilon replaces the node's own limit.
func (g *Grid) FrequencyLimit(i int, epsilon float64) float64 {
	return cmp.Or(epsilon, g.NodeLimit[i], DefaultEpsilon)
}

// Limited reports whether any line or node has a limit of its own.
func (g *Grid) Limited() bool { return anySet(g.LineLimit) || anySet(g.NodeLimit) }

func anySet(values []float64) bool {
	return slices.ContainsFunc(values, func(x float64) bool { return x != 0 })
}

// PastLimit lists the lines that are at or past their limit at rest.
func (s *State) PastLimit() []int {
	var lines []int
	for k, angle := range s.Angle {
		if math.Abs(angle) >= s.AngleLimit(k) {
			lines = append(lines, k)
		}
	}
	return lines
}

// PowerRange returns the least and the most power of node i, which are infinite if
// it has no limits.
func (g *Grid) PowerRange(i int) (low, high float64) {
	if g.MinPower[i] == 0 && g.MaxPower[i] == 0 {
		return math.Inf(-1), math.Inf(1)
	}
	return g.MinPower[i], g.MaxPower[i]
}

// InEmergency returns a clone whose lines have their emergency limits, as they do
// after an outage or a trip.
func (g *Grid) InEmergency() *Grid {
	g = g.Clone()
	for k, limit := range g.EmergencyLimit {
		if g.LineLimit[k] != 0 {
			g.LineLimit[k] = max(g.LineLimit[k], limit)
		}
	}
	return g
}
