package lifetime

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/trapezoid"
)

// Gradient holds derivatives by the parameters at a fixed synchronous state. Those
// by Angle and Weight still have to be pulled back to the powers and capacities.
type Gradient struct {
	model.Gradient
	Angle []float64 // at fixed weight
}

func newGradient(g *model.Grid) *Gradient {
	return &Gradient{Gradient: model.NewGradient(g), Angle: make([]float64, g.Lines())}
}

func (g *Gradient) parts() [][]float64 {
	return slices.Concat([][]float64{g.Inertia, g.Damping, g.Noise, g.Weight, g.Angle}, g.NodeLags, g.LineLags)
}

// addScaled adds factor times another gradient.
func (g *Gradient) addScaled(factor float64, other *Gradient) {
	others := other.parts()
	for i, part := range g.parts() {
		floats.AddScaled(part, factor, others[i])
	}
}

// trajectory is a motion with its forcing, and the factors for the adjoint along it.
type trajectory struct {
	motion  motion
	forcing []float64
	factors factors
	linear  bool // it is the linear model's
}

// addSlope adds factor times the derivative of a sum of an output's values by the
// parameters, at a fixed forcing. It takes one adjoint sweep: theory.md (5.15).
func (h horizon) addSlope(total *Gradient, factor float64, of weighted, on trajectory) {
	inertia, damping := make([]float64, h.Columns), make([]float64, h.Columns)
	speed := func(n int) func(c int) float64 { // twice the mean over the step before instant n
		old, now := on.motion.phase.row(n-1), on.motion.phase.row(n)
		rate := 2 / h.steps[n-1].H
		return func(c int) float64 { return rate * (now[c] - old[c]) }
	}
	seed := func(n int, a *trapezoid.Costate) {
		of.seed(n, a)
		if of.probe.PerMass > 0 { // ω = P/m
			inertia[of.probe.From] -= of.at(n) * on.motion.read(of.probe, n) * of.probe.PerMass
		}
		speed := speed(n)
		for c := range inertia {
			inertia[c] += a.Momentum[c] * speed(c)
		}
	}
	byForcing := h.newForcing()
	h.adjoint(byForcing, of.last(), on.factors, seed, func(n int, a *trapezoid.Costate) {
		speed, rate := speed(n), 2/h.steps[n-1].H
		for c := range inertia {
			damping[c] -= a.Net[c] * speed(c)
			inertia[c] -= a.Net[c] * speed(c) * rate
		}
		old, now := on.motion.phase.row(n-1), on.motion.phase.row(n)
		for _, l := range h.Lagged {
			moved := l.Across(now) - l.Across(old)
			byGain := model.Pick(l.Owner, total.LineLags, total.NodeLags)
			for place := range byGain {
				perGain := trapezoid.NewFilter(h.Lags[l.First+place].Time, h.steps[n-1].H, 1).Gain
				byGain[place] += factor * a.ByLag[l.First+place] * perGain * moved
			}
		}
		h.addLineSlopes(total, factor, now, a, on.linear)
	})
	for i, c := range h.Plan.Column {
		if !h.State.Fixed[i] && !h.algebraic(c) {
			total.Damping[i] += factor * damping[c]
		}
		if h.State.Inertia[i] > 0 {
			total.Inertia[i] += factor * inertia[c]
		}
	}
	for j, channel := range h.Channels {
		for entry := j; channel.Own && entry < len(byForcing); entry += len(h.Channels) {
			total.Noise[channel.Nodes[0]] += factor * byForcing[entry] * on.forcing[entry] / channel.Noise[0]
		}
	}
}

// addLineSlopes adds one instant's part. A line's flow departs from that at rest by
// w·(sin(θ + x) − sin θ)/cos θ, or in the linear model by w·x.
func (y system) addLineSlopes(total *Gradient, factor float64, phase []float64, a *trapezoid.Costate, linear bool) {
	for k := range y.Lines {
		l := &y.Lines[k]
		x, byFlow := l.Across(phase), -factor*l.Across(a.ByPower)
		if linear {
			total.Weight[k] += byFlow * x
			continue
		}
		sin, cos := sincos(l.Rest + x)
		total.Weight[k] += byFlow * (sin - l.Sin) / l.Cos
		total.Angle[k] += byFlow * l.Capacity * (cos - l.Cos + (sin-l.Sin)*l.Sin/l.Cos)
	}
}

// linearResponse returns the linear model's motion under the forcing that is the
// derivative of a sum. Any output's value on it is its covariance with that sum.
func (h horizon) linearResponse(to weighted) trajectory {
	t := trajectory{motion: h.newMotion(), forcing: h.newForcing(), factors: h.atRest, linear: true}
	h.adjoint(t.forcing, to.last(), h.atRest, to.seed, nil)
	h.tangent(t.motion, t.forcing, h.atRest)
	return t
}

// addCovarianceSlope adds factor times the derivative of two sums' covariance in the linear model.
func (h horizon) addCovarianceSlope(total *Gradient, factor float64, a, b weighted) {
	h.addSlope(total, factor, a, h.linearResponse(b))
	h.addSlope(total, factor, b, h.linearResponse(a))
}

// differentiateRate returns the gradient of the logarithm of the exit's rate. That of
// the action is exact: at the least action, dS = −λ·dX with the forcing held. The
// attempts and their clusters are taken to change as the linear model's would, and the
// determinant and the overlap with other exits not at all.
func (f found) differentiateRate(e *Exit, clustering float64) *Gradient {
	total := newGradient(f.State.Grid)
	var byLogZ float64
	if e.Action < overwhelming {
		byLogZ = f.addAttemptsSlope(total, math.Sqrt(2*e.Action), clustering)
	}
	byAction := (byLogZ/2 - e.Action) / f.action
	f.addSlope(total, -byAction*f.multiplier, f.end(), trajectory{motion: f.motion, forcing: f.forcing, factors: f.onPath})
	if f.output.Kind == model.LineAngle { // the angle at rest takes from the gap
		total.Angle[f.output.Index] -= byAction * f.slope * f.side
	}
	if f.on.speedUp > 1 {
		floats.Scale(f.on.speedUp, total.Damping)
		floats.Mul(total.Noise, f.on.noiseFactors)
	}
	return total
}

// addAttemptsSlope adds the derivative of the logarithm of the rate's factor before
// exp(−S) at a fixed z, and returns its derivative by log z. Clustering is the
// elasticity of the extremal index by the drop from one swing to the next.
func (f found) addAttemptsSlope(total *Gradient, z, clustering float64) (byLogZ float64) {
	const nudge = 1e-5
	end := weighted{f.probe, f.last(), []float64{1}}
	v, variance := f.linearVariogram(f.probe)
	limit, higher := newGaussianLimit(z), newGaussianLimit(z*(1+nudge))
	base := limit.passage(v).logRate
	byLogZ = (higher.passage(v).logRate + higher.z*higher.z/2 - base - z*z/2) / nudge
	byValue := limit.slopes(v, nudge)
	// The highest earlier swing sets the drop, z²·(1 − ρ), unless slow noise does.
	swing := v.lastSwing()
	slowIndex := math.Exp(min(0, base-limit.passage(swing).logRate))
	if earlier := len(swing.values); earlier < len(v.values)-1 {
		j := earlier + floats.MinIdx(v.values[earlier:len(v.values)-1])
		top := vertex(v.ages, v.values, j) // only at the very top does the swings' pace not move it
		if drop := floats.Dot(top.weights, v.values[j-1:j+2]); drop > 0 && v.values[j] < v.values[j+1] {
			floats.AddScaled(byValue[j-1:j+2], slowIndex*clustering/drop, top.weights)
			byLogZ += slowIndex * clustering * 2
		}
	}
	// Each value is 1 − (its instant's covariance with the end)/variance.
	weights := make([]float64, len(v.values))
	for j, slope := range byValue {
		weights[j] -= slope / variance
		weights[0] += slope * (1 - v.values[j]) / variance
	}
	slices.Reverse(weights)
	f.addCovarianceSlope(total, 1, end, weighted{f.probe, 0, weights})
	return byLogZ
}

// clusterElasticity returns the elasticity of unclustered.
func clusterElasticity(drop float64) float64 {
	const nudge = 1e-4
	return math.Log(unclustered(drop*(1+nudge))/unclustered(drop)) / nudge
}
