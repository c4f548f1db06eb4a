package lifetime

import (
	"context"
	"math"

	"github.com/crepkit/crepkit/internal/crossing"
)

// The work that an exit gets goes by its share: its rate over the commonest exit's. Against
// the total, the errors of many equal exits would add up.
const (
	logNegligible = crossing.LogNegligible // below a part in a thousand, the action alone will do

	// These are tolerances on the action. The factors before exp(−S) need the path itself,
	// whose error goes with the root of the action's. So the tolerance goes from the fine one
	// to the rough one with the inverse square of the share.
	fineTolerance, roughTolerance = 1e-5, 0.1
	sufficientTolerance           = 1e-3 // a search that ends within this raises no doubt

	// Lanczos' method ends at this coupling over the share, and a Hessian below it is left out.
	// A larger one makes steps in the rate.
	weakCoupling = 0.02

	// Past this action its own tolerance outweighs every factor, and those are lost in rounding.
	overwhelming = 1e9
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
	p.start(span.gradient, e.forecastGap)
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
	e.SpeedUp = f.on.speedUp
}

// trace finds an exit's instanton and its rate, theory.md (5.6):
//
//	rate = (the tail at z = √(2·action)) · det^(−½) · (attempts) · (no hit on the way).
//
// Leading is the log rate of the commonest exit so far.
func (t *tracer) trace(ctx context.Context, e *Exit, leading float64) {
	if e.near() {
		t.traceNear(e)
		return
	}
	on := *t.network
	on.arena = arenas.Get().(*arena)
	defer on.release()
	f := on.search(ctx, e)
	logShare := min(0, f.logRoughRate()-leading)
	f.descend(ctx, f.gap, min(roughTolerance, fineTolerance*math.Exp(-2*logShare)))
	f.converged = f.converged || f.excess < sufficientTolerance
	f.finish()
	f.record(e)
	if !(e.Action > 0) || !(f.level > 0) || ctx.Err() != nil {
		e.Action, e.Converged = e.forecastAction, false
		return
	}
	e.buildUp = f.buildUp()
	e.Slips = !t.Boundary.Angle && f.passesRightAngle()
	e.slipAction = e.Action * (1 + beyondLimit*f.slope*f.gap/f.action)

	if e.Action > overwhelming {
		e.LogRate = e.LogAttempts() - e.Action
		if t.Gradient {
			e.gradient = f.differentiateRate(e, 0)
		}
		return
	}
	limit := newGaussianLimit(math.Sqrt(2 * e.Action))
	variogram := f.variogram()
	excursions, crossings := limit.passage(variogram), limit.passage(variogram.lastSwing())
	logIndex := min(0, excursions.logRate-crossings.logRate) // slow noise makes clusters
	e.LogRate = crossings.logRate
	if bound := f.logRiceRate(limit.z) - logIndex; e.Shake == 0 && bound < e.LogRate {
		e.LogRate = bound // a smooth output begins no more excursions than it makes crossings
	}
	if logShare > logNegligible {
		near, weak := f.fluctuations(), weakCoupling*math.Exp(-logShare)
		e.LogRate += near.logCurvature(e, f.on.variances.Line, weak, excursions, variogram.attemptAge(limit.z))
		if f.jumps() {
			e.LogRate += near.logSkew() + f.logDensityRatio()
		}
		logOwn, logOthers := t.overlap(near, e)
		logIndex = min(logIndex, logOwn) // and so does light damping; each bounds the other's share
		if weight := f.rareJumpWeight(); weight > 0 {
			byCount := f.logRateByJumpCount() + e.LogCurvature
			e.LogRate += weight * (byCount - e.LogRate - logIndex)
		}
		e.LogRate += logOthers
	}
	// Rescaling has shortened the clusters by its factor.
	drop := dropFor(math.Exp(logIndex), e.Action)
	logLonger := math.Log(unclustered(drop) / unclustered(drop/e.SpeedUp))
	e.LogRate += logIndex - logLonger
	if e.SpeedUp > 1 {
		e.Leeway = f.leeway(ctx, e, logLonger)
	}
	if t.Gradient && logShare > logNegligible {
		e.gradient = f.differentiateRate(e, clusterElasticity(drop/e.SpeedUp))
	}
}

// logCurvature returns the logarithm of what the paths near the instanton add to its
// rate, given its attempts and their age.
func (f fluctuations) logCurvature(
	e *Exit, variances []float64, weakCoupling float64, attempts passage, age float64,
) float64 {
	trace, bound := f.traceAtRest(variances)
	if bound < weakCoupling && !f.jumps() { // as on real grids, whose angles move by milliradians
		return 0
	}
	h := f.hessian()
	logDeterminant, definite := h.logDeterminant(trace, weakCoupling)
	if !definite { // the path is no minimum, and the determinant says nothing
		e.Converged = false
		return 0
	}
	log := -logDeterminant / 2
	if roughness := 2 - attempts.smoothness; roughness > 0 { // Rice's formula counts attempts at a vanishing age
		log += roughness * h.logShiftCorrection(age)
	}
	// A flat direction ends where higher orders set in. The bounds keep the rate below
	// that of a limit at rest, and the action within three times its own.
	e.LogCurvature = max(-2*e.Action, min(e.Action, log))
	return e.LogCurvature
}
