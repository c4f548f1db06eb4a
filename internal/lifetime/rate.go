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

	// Lanczos' method ends at this coupling over the share. A larger one makes steps in the rate.
	weakCoupling = 0.02

	// Past this action its own tolerance outweighs every factor, and those are lost in rounding.
	overwhelming = 1e9
)

// trace finds an exit's instanton and its rate. Leading is the log rate of the commonest exit so far.
func (t *tracer) trace(ctx context.Context, e *Exit, leading float64) {
	if e.near() {
		t.traceNear(e)
		return
	}
	on := *t.network
	on.arena = arenas.Get().(*arena)
	defer on.release()
	f := on.search(ctx, e)
	logShare := f.refine(ctx, leading)
	f.record(e)
	if !(e.Action > 0) || !(f.level > 0) || ctx.Err() != nil {
		e.Action, e.Converged = e.forecastAction, false
		return
	}
	e.buildUp = f.buildUp()
	e.Slips = !t.Boundary.Angle && f.passesRightAngle()
	e.slipAction = e.Action * (1 + beyondLimit*f.slope*f.gap/f.action)

	e.LogRate = e.LogAttempts() - e.Action
	var clustering float64
	if e.Action < overwhelming {
		logRate, logIndex := t.logRate(f, e, logShare)
		// Rescaling has shortened the clusters by its factor.
		drop := dropFor(math.Exp(logIndex), e.Action)
		logLonger := math.Log(unclustered(drop) / unclustered(drop/e.SpeedUp))
		e.LogRate = logRate - logLonger
		e.Leeway = f.leeway(ctx, e, logLonger)
		clustering = clusterElasticity(drop / e.SpeedUp)
	}
	if t.Gradient && logShare > logNegligible {
		e.gradient = f.differentiateRate(e, clustering)
	}
}

// logRate returns the logarithm of theory.md (5.6),
//
//	rate = det^(−½) · (crossings of z = √(2·action)) · (extremal index) · (no other hit on the way),
//
// and that of the index, which is the share of the crossings that begin a cluster.
func (t *tracer) logRate(f found, e *Exit, logShare float64) (logRate, logIndex float64) {
	limit := newGaussianLimit(math.Sqrt(2 * e.Action))
	variogram := f.variogram()
	excursions := limit.passage(variogram)
	logCrossings := limit.passage(variogram.lastSwing()).logRate
	logIndex = min(0, excursions.logRate-logCrossings) // slow noise makes clusters
	if bound := f.logRiceRate(limit.z) - logIndex; e.Shake == 0 && bound < logCrossings {
		logCrossings = bound // a smooth output begins no more excursions than it makes crossings
	}
	if !(logShare > logNegligible) {
		return logCrossings + logIndex, logIndex
	}

	near := f.fluctuations()
	logNearby := near.logCurvature(e, f.on.variances.Line, logShare, excursions, variogram.attemptAge(limit.z))
	logOwn, logOthers := t.overlap(near, e)
	logIndex = min(logIndex, logOwn) // light damping makes clusters too; each bounds the other's share
	logRate = logNearby + logCrossings + logIndex
	if f.jumps() {
		logRate += near.logSkew() + f.logDensityRatio()
		if weight := f.rareJumpWeight(); weight > 0 {
			logRate += weight * (logNearby + f.logRateByJumpCount() - logRate)
		}
	}
	e.logHidden = logRate + math.Log(-math.Expm1(min(0, logOthers)))
	return logRate + logOthers, logIndex
}

// logCurvature returns the logarithm of what the paths near the instanton add to its
// rate, given its attempts and their age.
func (f fluctuations) logCurvature(
	e *Exit, variances []float64, logShare float64, attempts passage, age float64,
) float64 {
	trace, bound := f.traceAtRest(variances)
	if bound < weakCoupling && !f.jumps() { // within 1%, as on real grids, whose angles move by milliradians
		return 0
	}
	h := f.hessian()
	logDeterminant, definite := h.logDeterminant(trace, weakCoupling*math.Exp(-logShare))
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
