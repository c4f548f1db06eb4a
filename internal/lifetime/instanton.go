package lifetime

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/sparse"
	"github.com/crepkit/crepkit/internal/trapezoid"
)

// instanton is the search for the forcing of least action ½|u|² that takes one output
// to one of its limits at the end of a horizon: theory.md (5.2).
//
// Where a bus without inertia saturates its lines, the angle is a square root of the
// forcing, and no search converges on it. So in the last step the output's line gets
// the secant of its sine, from rest to the limit. The angle X is then nearly linear
// in the forcing, and it is at the limit exactly when the true angle is: (5.4).
type instanton struct {
	horizon
	output model.Output
	probe  trapezoid.Probe
	side   float64 // ±1
	gap    float64 // from rest to the limit
	secant secant

	u        []float64 // the forcing, in units in which its action is ½|u|²
	forcing  []float64 // v: the same, unless a channel jumps; see law
	motion   motion
	along    table     // the factors along the motion
	level    float64   // X, towards the limit
	gradient []float64 // of X by u

	multiplier float64 // λ of u = λ·gradient
	action     float64 // ½|u|², corrected to first order for what X lacks
	slope      float64 // of the action by the gap
	excess     float64 // about how far the action may be from the least
	converged  bool
	history    lbfgs

	// These are set by finish.
	byForcing []float64 // X's derivative by v
	// curvatures holds, for each instant and line, what the square of the line's further
	// movement adds to 2λX. The sine is all that is not linear, so this is all of the
	// Hessian λ∇²X: theory.md (5.7).
	curvatures table
}

func newInstanton(h horizon, o model.Output, side float64) *instanton {
	p := &instanton{
		horizon: h, output: o, probe: h.Probe(o), side: side, gap: o.Gap(side), secant: secant{line: -1},
		u: h.newForcing(), gradient: h.newForcing(), motion: h.newMotion(),
		along: h.newTable(len(h.steps), h.Plan.Size()),
	}
	if o.Kind == model.LineAngle {
		l := &h.Lines[o.Index]
		sin, _ := sincos(l.Rest + side*p.gap)
		p.secant = secant{line: o.Index, slope: (sin - l.Sin) / (side * p.gap)}
	}
	return p
}

func (p *instanton) onPath(n int) sparse.Shares { return p.along.row(n) }

// at returns how far the output has gone towards its limit at an instant.
func (p *instanton) at(n int) float64 { return p.side * p.motion.read(p.probe, n) }

// end is X as a sum of the output's values.
func (p *instanton) end() weighted { return weighted{p.probe, p.last(), []float64{p.side}} }

// run sets the motion and its level for u.
func (p *instanton) run(u []float64) {
	p.forcing = p.forcingOf(u)
	p.nonlinear(p.motion, p.forcing, p.along, p.secant)
	p.level = p.at(p.last())
}

// differentiate sets the gradient at the motion last run, which must be that of p.u.
func (p *instanton) differentiate() {
	p.adjoint(p.gradient, p.last(), p.onPath, p.end().seed, nil)
	p.chainToAction(p.gradient, p.u)
}

// start sets u to the linear model's instanton for a distance, from X's gradient at rest.
func (p *instanton) start(atRest []float64, distance float64) {
	p.linearInstanton(p.u, atRest, distance)
	floats.Scale(p.side, p.u)
	p.tangent(p.motion, p.forcingOf(p.u), p.atRest)
	p.run(p.u)
	p.differentiate()
}

// The constants of the search.
const (
	// A horizon of more than the usual steps gets fewer rounds. It is that long only
	// because the path is nearly linear, and then a few are enough.
	mostRounds, fewestRounds, usualSteps = 150, 15, 500
	// The augmented Lagrangian's penalty on X, in units of the action's own curvature.
	penaltyFactor  = 3
	armijo         = 1e-3 // the share of the predicted decrease that a step must bring
	backtrack      = 3    // by which a failed step shrinks
	mostBacktracks = 6
	longestStep    = 0.5 // of |u|
)

// descend minimises ½|u|² subject to X = aim, until the action is within about the
// tolerance. It is sequential quadratic programming with an L-BFGS Hessian of the
// augmented Lagrangian, which also judges each step (Nocedal and Wright, Numerical
// Optimization, 2006, chapters 7, 17 and 18). The first step is u = λ·gradient, with
// the λ that meets the aim to first order.
func (p *instanton) descend(ctx context.Context, aim, tolerance float64) {
	const roundingOfAction = 1e-9
	rounds := min(mostRounds, max(fewestRounds, mostRounds*usualSteps/len(p.steps)))
	for round := 0; ; round++ {
		uu := floats.Dot(p.u, p.u)
		gg := floats.Dot(p.gradient, p.gradient)
		ug := floats.Dot(p.u, p.gradient)
		residual := aim - p.level
		p.multiplier = math.Sqrt(uu / gg)
		p.action = uu/2 + p.multiplier*residual
		across := uu - ug*math.Abs(ug)/gg // the square of u's part that is not along the gradient
		p.excess = max(across, 10*residual*residual/gg)
		allowed := max(tolerance*min(1, uu), roundingOfAction*uu)
		p.converged = p.excess < allowed
		if p.converged || round == rounds || ctx.Err() != nil || !(gg > 0) {
			return
		}
		p.improve(aim, penaltyFactor/gg, allowed/10)
	}
}

// improve takes one step of the search. The merit may rise by the slack, which covers
// what Newton's method leaves in each sweep.
func (p *instanton) improve(aim, penalty, slack float64) {
	residual := aim - p.level
	direction := p.history.solve(p.newForcing(), p.u, p.gradient, penalty)
	towardsAim := p.history.solve(p.newForcing(), p.gradient, p.gradient, penalty)
	multiplier := (residual + floats.Dot(p.gradient, direction)) / floats.Dot(p.gradient, towardsAim)
	floats.Scale(-1, direction)
	floats.AddScaled(direction, multiplier, towardsAim)

	lambda := multiplier - penalty*residual
	merit := func(u []float64) float64 {
		residual := aim - p.level
		return floats.Dot(u, u)/2 + lambda*residual + penalty*residual*residual/2
	}
	before := merit(p.u)
	descent := floats.Dot(p.u, direction) - lambda*residual - penalty*residual*residual
	length := min(1, longestStep*math.Sqrt(floats.Dot(p.u, p.u)/floats.Dot(direction, direction)))
	trial := towardsAim // its room is free now
	for backtracks := 0; ; backtracks++ {
		p.run(floats.AddScaledTo(trial, p.u, length, direction))
		if merit(trial) <= before+armijo*length*descent+slack || backtracks == mostBacktracks {
			break
		}
		length /= backtrack
	}

	taken := floats.ScaleTo(direction, length, direction)
	change := floats.AddScaledTo(p.u, taken, lambda, p.gradient) // of the Lagrangian's gradient
	p.u = trial
	p.differentiate()
	floats.AddScaled(change, penalty*floats.Dot(p.gradient, taken)-lambda, p.gradient)
	p.history.add(taken, change)
}

// finish brings X to the limit, finds the path's curvatures, corrects the action for the
// steps, and finds its slope by the gap.
//
// The trapezoid rule takes the mean of the sine's two ends, where the exact mean
// between them would keep the energy. The difference, sin·Δθ²/12, is most of the
// steps' error, and the adjoint gives its effect on X: theory.md (5.5).
func (p *instanton) finish() {
	const unseen = 1e-5 // in λX; more would part exits that tie at a saturating bus
	if lack := p.gap - p.level; p.excess < sufficientTolerance && math.Abs(p.multiplier*lack) > unseen {
		floats.AddScaled(p.u, lack/floats.Dot(p.gradient, p.gradient), p.gradient)
		p.run(p.u)
	}
	p.byForcing, p.curvatures = p.newForcing(), p.softenings()
	var lost, compliance float64
	p.adjoint(p.byForcing, p.last(), p.onPath, p.end().seed, func(n int, a *trapezoid.Costate) {
		if n == p.last() {
			compliance = p.side * p.probe.Across(a.ByPower)
		}
		old, now := p.motion.phase.row(n-1), p.motion.phase.row(n)
		before, after := p.curvatures.row(n-1), p.curvatures.row(n)
		for k := range p.Lines {
			l := &p.Lines[k]
			if !p.algebraic(l.From) && !p.algebraic(l.To) { // such a bus balances at the instants themselves
				moved := l.Across(now) - l.Across(old)
				lost += l.Across(a.Net) * (before[k] + after[k]) * moved * moved / 12
			}
			after[k] *= p.multiplier * l.Across(a.ByPower)
		}
	})
	p.action += p.multiplier * lost
	p.slope = p.multiplier
	if p.output.Kind == model.LineAngle {
		l := &p.Lines[p.output.Index]
		_, cos := sincos(l.Rest + p.side*p.gap)
		p.slope *= max(0, 1+l.Capacity*(cos-p.secant.slope)*compliance)
		p.curvatures.row(p.last())[p.output.Index] = 0 // a secant has none
	}
}

// softenings returns minus the second derivative of each line's flow by its angle, at each instant.
func (p *instanton) softenings() table {
	softenings := p.newTable(p.last()+1, len(p.Lines))
	for n := range p.last() + 1 {
		phase, row := p.motion.phase.row(n), softenings.row(n)
		for k := range p.Lines {
			l := &p.Lines[k]
			if angle := l.Rest + l.Across(phase); math.Abs(angle) <= math.Pi/2 {
				row[k] = l.Capacity * trapezoid.Sin(angle)
			}
		}
	}
	return softenings
}

// anyLine reports whether some line passes a test at some instant.
func (p *instanton) anyLine(test func(l *trapezoid.Line, moved float64) bool) bool {
	for n := range p.last() + 1 {
		phase := p.motion.phase.row(n)
		for k := range p.Lines {
			if l := &p.Lines[k]; test(l, l.Across(phase)) {
				return true
			}
		}
	}
	return false
}

// passesRightAngle reports whether the path takes a line past π/2.
func (p *instanton) passesRightAngle() bool {
	return p.anyLine(func(l *trapezoid.Line, moved float64) bool { return math.Abs(l.Rest+moved) > math.Pi/2 })
}
