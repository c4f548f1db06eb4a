package minimax

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Search is the state of one descent. It can be stored between stages.
//
// The maximum is smoothed to τ·log Σ exp(term/τ), whose gradient is one weighted
// sum and so costs one adjoint solve however many terms compete. Each stage
// minimises that by sequential quadratic programming with a BFGS Hessian, and
// the stages lower τ. A barrier keeps the slacks positive, so every iterate is
// feasible.
type Search struct {
	X       []float64
	Hessian []float64
	Ends    []End // of the stages so far

	Best        []float64 // the point with the least maximum so far
	Value       float64   // that maximum
	History     []float64 // Value after each iteration
	Evaluations int
	Converged   bool // the last stage ended before its budget did
}

// End is where the stage at one smoothing ended.
type End struct {
	Tau float64
	X   []float64
}

// The line search is the safeguarded backtracking of Dennis and Schnabel (1983), with
// their constants.
const (
	armijo                  = 1e-4 // the share of the predicted decrease that a step must reach
	leastShrink, mostShrink = 0.1, 0.5
)

// Heuristics, for terms and slacks of about unit size.
const (
	barrierRange    = 0.2   // the slack below which the barrier acts
	undefinedShrink = 0.4   // of a step that ends where the function is not defined
	leastDecrease   = 1e-10 // a smaller predicted decrease is lost in the function's rounding
	// Progress has stalled when stallWindow iterations gain less than stallGain·τ, which
	// is small beside the smoothing's own error.
	stallWindow, stallGain = 8, 0.01
)

// smooth returns the smoothed objective, theory.md (6.3), and its derivatives by the
// terms and slacks.
func smooth(p *Point, tau float64) (value float64, byTerm, bySlack []float64) {
	const negligible = -40 // a weight of e⁻⁴⁰ is lost in rounding
	top := floats.Max(p.Terms)
	byTerm = make([]float64, len(p.Terms))
	for j, term := range p.Terms {
		if x := (term - top) / tau; x > negligible {
			byTerm[j] = math.Exp(x)
		}
	}
	total := floats.Sum(byTerm)
	floats.Scale(1/total, byTerm)
	value = top + tau*math.Log(total)

	bySlack = make([]float64, len(p.Slacks))
	for j, slack := range p.Slacks {
		if u := slack / barrierRange; u < 1 { // −(1 − u)² log u joins zero smoothly
			value -= tau * (1 - u) * (1 - u) * math.Log(u)
			bySlack[j] = tau * (1 - u) * (2*math.Log(u) - (1-u)/u) / barrierRange
		}
	}
	return value, byTerm, bySlack
}

// iterate is a point with its smoothed value and, if it was accepted, its gradient.
type iterate struct {
	x        []float64
	value    float64
	gradient []float64
}

func (i iterate) accepted() bool { return i.gradient != nil }

// try evaluates x, and accepts it if it is feasible and its value is at most ceiling.
func (s *Search) try(p Problem, x []float64, tau, ceiling float64) iterate {
	s.Evaluations++
	tried := iterate{x: x, value: math.Inf(1)}
	point := p.Evaluate(x)
	if point == nil {
		return tried
	}
	defer point.Release()
	if slices.ContainsFunc(point.Slacks, func(slack float64) bool { return !(slack > 0) }) {
		return tried
	}
	if top := floats.Max(point.Terms); s.Best == nil || top < s.Value {
		s.Best, s.Value = slices.Clone(x), top
	}
	value, byTerm, bySlack := smooth(point, tau)
	tried.value = value
	if value <= ceiling {
		gradient, err := point.Gradient(byTerm, bySlack)
		if err == nil && !floats.HasNaN(gradient) {
			tried.gradient = gradient
		}
	}
	return tried
}

// Stage descends at the smoothing tau, until progress stalls, the budget of
// evaluations is spent or ctx ends. It calls tick after each iteration.
func (s *Search) Stage(ctx context.Context, p Problem, tau float64, budget int, tick func()) {
	last := s.Evaluations + budget
	now := s.try(p, s.X, tau, math.Inf(1))
	if s.History == nil {
		s.History = []float64{s.Value}
	}
	s.Converged = true
	if !now.accepted() {
		return
	}
	if x := s.extrapolate(p.Region, tau); x != nil {
		if next := s.try(p, x, tau, now.value); next.accepted() {
			s.X, now = x, next
		}
	}
	defer func() { s.Ends = append(s.Ends, End{tau, s.X}) }()

	// If a step fails, the first remedy is to invert the Hessian anew, against rounding.
	// The second is to reset it.
	justInverted, justReset := true, s.Hessian == nil
	if justReset {
		s.resetHessian(p.Region, now.gradient)
	}
	model := newQuadratic(p.Region, s.X, s.Hessian)
	values := []float64{now.value}
	for len(values) <= stallWindow || values[len(values)-1-stallWindow]-now.value > stallGain*tau {
		if s.Evaluations >= last || ctx.Err() != nil {
			s.Converged = false
			return
		}
		next := s.lineSearch(ctx, p, now, model.step(now.x, now.gradient), tau)
		if !next.accepted() {
			if justReset {
				return
			}
			if justInverted {
				s.resetHessian(p.Region, now.gradient)
				justReset = true
			}
			model = newQuadratic(p.Region, s.X, s.Hessian)
			justInverted = true
			continue
		}
		model.update(difference(next.x, now.x), difference(next.gradient, now.gradient))
		justInverted, justReset = false, false
		s.X, now = next.x, next
		values = append(values, now.value)
		s.History = append(s.History, s.Value)
		tick()
	}
}

func difference(a, b []float64) []float64 { return floats.SubTo(make([]float64, len(a)), a, b) }

// extrapolate predicts the minimum at tau from the last two stages, since it moves
// almost linearly with the smoothing. It is nil before there are two.
func (s *Search) extrapolate(r Region, tau float64) []float64 {
	if len(s.Ends) < 2 {
		return nil
	}
	a, b := s.Ends[len(s.Ends)-2], s.Ends[len(s.Ends)-1]
	x := difference(b.X, a.X)
	floats.AddScaledTo(x, b.X, (tau-b.Tau)/(b.Tau-a.Tau), x)
	r.Project(x, r.Unit)
	return x
}

// lineSearch backtracks from the target to a point that satisfies Armijo's condition.
// The result is not accepted if there is none worth having.
func (s *Search) lineSearch(ctx context.Context, p Problem, from iterate, target []float64, tau float64) iterate {
	direction := difference(target, from.x)
	slope := floats.Dot(from.gradient, direction)
	x, length := target, 1.0
	for -slope*length > leastDecrease && ctx.Err() == nil {
		p.Project(x, p.Unit) // undoes rounding in the sums
		next := s.try(p, x, tau, from.value+armijo*length*slope)
		if next.accepted() {
			return next
		}
		shrink := -slope * length / (2 * (next.value - from.value - slope*length)) // to a parabola's lowest point
		if !(shrink > 0) || math.IsInf(next.value, 1) {
			shrink = undefinedShrink
		}
		length *= min(mostShrink, max(leastShrink, shrink))
		floats.AddScaledTo(x, from.x, length, direction)
	}
	return iterate{}
}

// resetHessian starts from a diagonal that moves variables in proportion to their size.
func (s *Search) resetHessian(r Region, gradient []float64) {
	const (
		firstStepPart = 3     // the first step changes a variable by at most one part in this
		smallPart     = 10    // a variable at zero counts as one part in this of its Unit
		leastSlope    = 1e-12 // keeps the Hessian positive where the function is flat
	)
	n := len(s.X)
	size := make([]float64, n)
	steepest := leastSlope
	for _, g := range r.Groups {
		mean := floats.Sum(gradient[g.From:g.To]) / float64(g.To-g.From)
		for i := g.From; i < g.To; i++ {
			size[i] = math.Sqrt(r.Unit[i] * (math.Abs(s.X[i]) + r.Unit[i]/smallPart))
			steepest = max(steepest, math.Abs(gradient[i]-mean)*size[i])
		}
	}
	s.Hessian = make([]float64, n*n)
	for i := range n {
		s.Hessian[i*n+i] = firstStepPart * steepest / (size[i] * size[i])
	}
}
