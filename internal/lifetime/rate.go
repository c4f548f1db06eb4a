package lifetime

import (
	"context"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/crossing"
	"github.com/crepkit/crepkit/internal/model"
)

// The work that an exit gets goes by its rate against the rate found so far.
const (
	logMinor      = -3.5                   // below 3%, two eigenvalues will do
	logNegligible = crossing.LogNegligible // below a part in a thousand, so will the action alone

	// These are tolerances on the action. The factors before exp(−S) need the path itself,
	// whose error goes with the root of the action's. So the tolerance goes from the fine one
	// to the rough one with the inverse square of the exit's share.
	fineTolerance, roughTolerance = 2e-6, 0.05
	sufficientTolerance           = 1e-3 // a search that ends within this raises no doubt

	// Past this action its own tolerance outweighs every factor, and those are lost in rounding.
	overwhelming = 1e9

	fewEigenvalues, manyEigenvalues = 2, 12
)

// found is an instanton with the network on which it was found.
type found struct {
	*instanton
	on   *network
	span span
}

// search finds an exit's instanton roughly. If it does not settle on a path of many
// swings, it takes one of fewer, and the exit stays in doubt.
func (t *tracer) search(ctx context.Context, e *Exit) found {
	on, span := t.spanFor(ctx, e.Output, e.Side*e.forecastGap, math.Inf(1))
	f := searchOn(ctx, on, span, e)
	if f.converged || span.turns < fewestTurns/2 || !t.state.Only(rescalable) {
		return f
	}
	on, span = t.spanFor(ctx, e.Output, e.Side*e.forecastGap, fewestTurns/2)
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
	e.relaxation = f.on.speedUp * f.span.relaxation
}

// trace finds an exit's instanton and its rate, theory.md (5.6):
//
//	rate = (the tail at z = √(2·action)) · det^(−½) · (attempts) · (no hit on the way).
//
// Known is the logarithm of the rate found so far.
func (t *tracer) trace(ctx context.Context, e *Exit, known float64) {
	if e.near() {
		t.traceNear(e)
		return
	}
	f := t.search(ctx, e)
	logShare := min(0, f.logRoughRate()-known)
	f.descend(ctx, f.gap, min(roughTolerance, fineTolerance*math.Exp(-2*logShare)))
	f.converged = f.converged || f.excess < sufficientTolerance
	eigenvalues := fewEigenvalues
	if logShare > logMinor {
		eigenvalues = manyEigenvalues
	}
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
	lastSwing := variogram.lastSwing()
	crossings := limit.passage(lastSwing)
	logIndex := min(0, limit.passage(variogram).logRate-crossings.logRate) // slow noise makes clusters
	e.LogRate = crossings.logRate
	if bound := f.logRiceRate(limit.z) - logIndex; e.Shake == 0 && bound < e.LogRate {
		e.LogRate = bound // a smooth output begins no more excursions than it makes crossings
	}
	if logShare > logNegligible {
		near := f.fluctuations()
		e.LogRate += near.logCurvature(e, f.on.variances.Line, eigenvalues, crossings, lastSwing.attemptAge(limit.z))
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
		e.Leeway = f.leeway(e, logLonger)
	}
	if t.Gradient && logShare > logNegligible {
		e.gradient = f.differentiateRate(e, clusterElasticity(drop/e.SpeedUp))
	}
}

// logCurvature returns the logarithm of what the paths near the instanton add to its
// rate, given its attempts and their age.
func (f fluctuations) logCurvature(e *Exit, variances []float64, eigenvalues int, attempts passage, age float64) float64 {
	h := f.hessian()
	logDeterminant, definite := h.logDeterminant(variances, eigenvalues)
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

// overlap returns the logarithms of the chances that the exit's own output has not
// passed a limit in an earlier swing, and that then no other output has.
func (t *tracer) overlap(f fluctuations, e *Exit) (logOwn, logOthers float64) {
	const (
		least     = 1e-9 // of a chance, so that a hidden exit keeps a finite rate
		mostLobes = 6
		minorLobe = 0.02 // of the jumps in the first
	)
	alone, all := t.firstChances(f, e)
	lobes, jumpShare := f.lobes()
	if weight := oneJumpWeight(lobes, jumpShare); weight > 0 {
		var jumps, aloneSum, allSum float64
		for _, l := range lobes[:min(mostLobes, len(lobes))] {
			if l.jumps < minorLobe*lobes[0].jumps {
				break
			}
			if single, found := f.withOneJump(l); found {
				aloneHere, allHere := t.firstChances(single, e)
				jumps += l.jumps
				aloneSum += l.jumps * aloneHere
				allSum += l.jumps * allHere
			}
		}
		if jumps > 0 {
			alone += weight * (aloneSum/jumps - alone)
			all += weight * (allSum/jumps - all)
		}
	}
	alone = max(least, alone)
	return math.Log(alone), math.Log(max(least, all/alone))
}

// firstChances returns the chances that no peak of the exit's own output passes a limit,
// and that no peak at all does.
func (t *tracer) firstChances(f fluctuations, e *Exit) (alone, all float64) {
	const oftenPast = 1 // a margin that is passed one time in six
	// Under jumps every output deviates about the path by more than at rest.
	widening := e.forecastGap / math.Sqrt(2*e.forecastAction*e.Variance)
	own, others := f.peaks(t.forecast, widening, t.afford(peakBudget))
	for _, peak := range others {
		if peak.margin < oftenPast && !slices.Contains(e.Before, peak.number) {
			e.Before = append(e.Before, peak.number)
		}
	}
	chances := f.survival(append(own, others...))
	return chances[len(own)], chances[len(chances)-1]
}

// leeway estimates by how much rescaling may have lowered the logarithm of the rate.
func (f found) leeway(e *Exit, logLonger float64) (leeway float64) {
	if f.detunes() {
		leeway = max(0, e.Action*(1-e.Variance/f.on.variance(e.Output)))
	}
	if f.swingingNodes() > 1 { // other modes break up the clusters
		leeway += min(1, logLonger)
	}
	return leeway
}

// swingingNodes returns how many modes can swing.
func (y *system) swingingNodes() (count int) {
	for _, m := range y.inertia {
		if m > 0 {
			count++
		}
	}
	if !y.state.Grounded() {
		count--
	}
	return count
}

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
	r := t.newResponse(t.probe(e.Output), e.Variance, stepTurn, t.scales)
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
	alpha := max(leastExponent, added/r.explained*r.age/r.step.h)
	time := r.age * math.Pow(spread/r.explained, 1/alpha)
	e.Traced, e.Converged = true, true
	e.relaxation, e.slipAction = time, e.Action
	e.LogRate = -math.Log(2 * time)
	if t.Gradient {
		e.gradient = newGradient(t.state.Grid)
		end := weighted{t.probe(e.Output), s.last(), []float64{1}}
		s.addCovarianceSlope(e.gradient, 1/(alpha*r.explained), end, end)
		if e.Output.Kind == model.LineAngle {
			e.gradient.Angle[e.Output.Index] += 2 * e.Side / (alpha * e.Gap)
		}
	}
}
