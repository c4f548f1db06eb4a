package swing

import (
	"math"

	"github.com/crepkit/crepkit/internal/swing/abi"
)

// watcher tests one output against its limit, and between steps with a Brownian
// bridge if it is rough: that crosses if the product of the distances at both ends,
// times bridge, is below an exponential variate. Package abi explains the rest.
type watcher struct {
	culprit, plus, minus          int
	offset, limit, linear, square float64
}

// scaled returns the watcher with its distances multiplied by the root of bridge,
// which is infinite for a smooth output.
func (w watcher) scaled(bridge float64, euler bool) watcher {
	factor := 1e6 / w.limit
	if !euler {
		factor = min(factor, math.Sqrt(bridge))
	}
	w.linear, w.square = factor*w.linear, factor*w.square
	return w
}

// listWatchers leaves out the smooth lines without a limit, which the lines' own routine watches.
func (c *compiler) listWatchers() (all []watcher) {
	s := c.State
	var corridor, resistance []float64
	if c.Shakes != nil {
		corridor, resistance = s.Corridors(), s.Pattern.Factor(s.Weight, c.shunt, c.held).Resistances()
	}
	for k, angle := range s.Angle {
		w, shake := watcher{k, phaseRow(s.From[k]), phaseRow(s.To[k]), angle, s.AngleLimit(k), 1, 0}, 0.0
		if c.Shakes != nil {
			// Noise acts on the flow, so the bridge is in a mix of that and the angle.
			own := min(1, corridor[k]*resistance[k])
			sin, cos := math.Sincos(w.limit)
			shake, w.linear, w.square = c.Shakes[k], max(1e-3, 1-own+own*cos/math.Cos(angle)), own*sin/(2*math.Cos(angle))
		}
		if c.Angle && !c.Event.opens(k) && (shake > 0 || s.LineLimit[k] > 0) {
			all = append(all, w.scaled(2/(shake*shake*c.Dt), c.Euler))
		}
	}
	for i, white := range s.WhiteNoise() {
		if s.Inertia[i] > 0 && (c.Epsilon > 0 || c.NodeLimits) {
			w := watcher{s.Lines() + i, 0, 0, 0, min(1e15, s.FrequencyLimit(i, c.Epsilon)), 1, 0}
			all = append(all, w.scaled(c.coefficients(i, white).bridge, c.Euler))
		}
	}
	return all
}

func (c *compiler) packWatchers(all []watcher) {
	for i, w := range all {
		if node := w.culprit - c.State.Lines(); node >= 0 {
			w.plus, w.minus = c.speedRow(node), c.zero
		}
		last, distance := abi.StateRows*c.Slots+i, w.limit-math.Abs(w.offset)
		c.rest[last], c.culprits = float32(distance*(w.linear+w.square*distance)), append(c.culprits, w.culprit)
		c.watchers = append(c.watchers, c.offset(w.plus), c.offset(w.minus), c.offset(last), c.offset(c.margins+i),
			float32(w.offset), float32(w.limit), float32(w.linear), float32(w.square))
	}
}
