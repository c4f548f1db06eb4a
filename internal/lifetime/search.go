package lifetime

import (
	"context"
	"math"
	"slices"
)

// These are tolerances on the action. The factors before exp(−S) need the path itself,
// whose error goes with the root of the action's. So the tolerance goes from the fine one
// to the rough one with the inverse square of the exit's share.
const (
	fineTolerance, roughTolerance = 1e-5, 0.1
	sufficientTolerance           = 1e-3 // a search that ends within this raises no doubt
)

// found is an instanton with the network on which it was found.
type found struct {
	*instanton
	on   *network
	span span
}

// search finds an exit's instanton roughly. If it does not settle on a path of many
// swings, it takes one of fewer, and the exit stays in doubt.
func (n *network) search(ctx context.Context, e *Exit) found {
	on, span := n.spanFor(ctx, e.Output, e.Side*e.forecastGap, math.Inf(1))
	f := searchOn(ctx, on, span, e)
	if f.converged || span.turns < fewestTurns/2 || !n.State.Only(rescalable) {
		return f
	}
	on, span = n.spanFor(ctx, e.Output, e.Side*e.forecastGap, fewestTurns/2)
	span.complete = false
	return searchOn(ctx, on, span, e)
}

func searchOn(ctx context.Context, on *network, span span, e *Exit) found {
	p := newInstanton(span.horizon, e.Output, e.Side)
	guess := span.gradient
	if e.unused != nil {
		guess = slices.Clone(guess)
		for entry := range guess {
			if e.unused[entry%len(e.unused)] {
				guess[entry] = 0
			}
		}
	}
	p.start(guess, e.forecastGap)
	p.descend(ctx, p.gap, roughTolerance)
	return found{p, on, span}
}

// logRoughRate leaves out the factors that need further sweeps.
func (f found) logRoughRate() float64 {
	if !(f.action > 0 && f.level > 0) {
		return math.Inf(-1)
	}
	f.slope = f.multiplier
	return f.variogram().double(math.Sqrt(2*f.action), math.Inf(1)).logRate
}

// record sets the exit's action. The horizon's end and any rescaling change the linear
// model's variance too, and that is known exactly, so their effect is taken out.
func (f found) record(e *Exit) {
	var variance float64
	for _, g := range f.span.gradient {
		variance += g * g
	}
	e.Traced = true
	e.Converged = f.converged && f.span.complete
	e.Action = f.action * variance / e.Variance
	e.SpeedUp, e.route = f.on.speedUp, f.route()
	e.logHidden = math.Inf(-1)
}

// refine ends the search, as finely as the exit's share calls for. It returns the
// logarithm of that share, given the commonest exit's log rate.
func (f found) refine(ctx context.Context, leading float64) (logShare float64) {
	logShare = min(0, f.logRoughRate()-leading)
	f.descend(ctx, f.gap, min(roughTolerance, fineTolerance*math.Exp(-2*logShare)))
	f.converged = f.converged || f.excess < sufficientTolerance
	f.finish()
	return logShare
}
