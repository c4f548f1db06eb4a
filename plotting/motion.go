package plotting

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/plotting/internal/chart"
)

// motion is the course of the lines' angles, or of the nodes' frequencies.
type motion struct {
	kind, label string
	names       []string
	values      [][]float64
	limits      []float64
}

func angleMotion(network crep.Network, angles [][]float64) motion {
	limits := each(network.Lines, func(l crep.Line) float64 { return cmp.Or(l.Limit, math.Pi/2) })
	m := motion{"line", "line angle (rad)", network.LineNames(), slices.Clone(angles), limits}
	if hasLineLimits(network) {
		m.label = "line angle (% of its limit)"
		for k, limit := range m.limits {
			m.values[k], m.limits[k] = unit{factor: 100 / limit}.all(angles[k]), 100
		}
	}
	return m
}

func frequencyMotion(network crep.Network, frequencies [][]float64, epsilon float64) motion {
	u := frequencyUnit(network)
	return motion{
		"node", u.label("frequency"), each(network.Nodes, func(n crep.Node) string { return n.ID }), each(frequencies, u.all),
		each(network.Nodes, func(n crep.Node) float64 { return cmp.Or(epsilon, n.Limit, crep.DefaultEpsilon) * u.factor }),
	}
}

// panel draws the leader, or else what came nearest its limit, in colour, and the
// next widest in grey. With edge it adds that one's limits.
func (m motion) panel(times []float64, leader string, edge bool) chart.Panel {
	p := chart.Panel{X: chart.Axis{Label: "time (s)"}, Y: chart.Axis{Label: m.label}}
	reach := each(m.values, func(v []float64) float64 { return floats.Norm(v, math.Inf(1)) })
	floats.Div(reach, m.limits)
	if i := slices.Index(m.names, leader); i >= 0 {
		reach[i] = math.Inf(1)
	}
	widest := ranking(reach, 6)
	for rank, i := range slices.Backward(widest) {
		s := chart.Series{Name: "next widest", X: times, Y: m.values[i], Muted: rank > 0}
		if rank == 0 {
			s.Name = m.kind + " " + m.names[i]
		}
		p.Series = append(p.Series, s)
	}
	if edge {
		limit := m.limits[widest[0]]
		p.Series = append(p.Series, chart.Series{Name: "edge of the critical set", Mark: chart.RuleY, Y: []float64{-limit, limit}})
	}
	return p
}

// Trajectory draws a path's line angles and frequencies against the limits of
// the critical set. What hit first, or else what came nearest, is in colour, and
// the next widest in grey.
func Trajectory(path *crep.Trajectory) *Figure {
	if blank(path) {
		return missing("Trajectory")
	}
	// The default ε means nothing on a path that does not watch it. Any other limit is shown.
	boundary, epsilon := path.Options.Boundary, path.Options.Epsilon
	frequencyEdge := boundary != crep.AngleBoundary || epsilon != crep.DefaultEpsilon
	panel := func(m motion, line, edge bool) chart.Panel {
		if path.Hit.Count == 0 || path.Hit.Line != line {
			return m.panel(path.Times, "", edge)
		}
		p := m.panel(path.Times, path.Hit.Name, true)
		if path.HitTime >= path.Times[0] {
			p.Title = fmt.Sprintf("First hit at %.4g s, by %s %s", path.HitTime, m.kind, path.Hit.Name)
			p.Series = append(p.Series, chart.Series{Mark: chart.RuleX, X: []float64{path.HitTime}})
		}
		return p
	}
	return newFigure(
		panel(angleMotion(path.Network, path.Angles), true, boundary != crep.FrequencyBoundary),
		panel(frequencyMotion(path.Network, path.Frequencies, epsilon), false, frequencyEdge))
}
