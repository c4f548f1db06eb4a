package lifetime

import (
	"math"

	"github.com/crepkit/crepkit/internal/model"
)

// near reports whether the limit is within about a deviation of rest, so that a hit is
// no large deviation.
func (e *Exit) near() bool {
	const nearShare = 0.9 // of the variance; the output never quite spreads to all of it
	return e.forecastGap*e.forecastGap < nearShare*e.Variance
}

// traceNear gives a rough rate for a near limit. The output spreads that far by some
// time t. A Brownian motion then leaves through one of two such limits, in the mean.
func (t *tracer) traceNear(e *Exit) {
	spread := e.forecastGap * e.forecastGap
	r := t.newResponse(t.Probe(e.Output), e.Variance, stepTurn, t.scales)
	if e.Shake > 0 {
		const steps = 4 // in which a Brownian motion spreads that far
		r.finest = min(r.finest, spread/(steps*e.Shake*e.Shake))
	}
	s := r.cover(1-spread/e.Variance, mostSteps)
	// The variance grows as t^α in the step that passes the limit.
	added := 0.0
	for _, g := range r.byForcing {
		added += g * g
	}
	const leastExponent = 0.5
	alpha := max(leastExponent, added/r.explained*r.age/r.step.H)
	time := r.age * math.Pow(spread/r.explained, 1/alpha)
	e.Traced, e.Converged = true, true
	e.slipAction = e.Action
	e.LogRate = -math.Log(2 * time)
	if t.Gradient {
		e.gradient = newGradient(t.State.Grid)
		end := weighted{t.Probe(e.Output), s.last(), []float64{1}}
		s.addCovarianceSlope(e.gradient, 1/(alpha*r.explained), end, end)
		if e.Output.Kind == model.LineAngle {
			e.gradient.Angle[e.Output.Index] += 2 * e.Side / (alpha * e.Gap)
		}
	}
}
