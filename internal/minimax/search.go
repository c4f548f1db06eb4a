package minimax

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Point is an evaluation of the problem.
type Point struct {
	Terms   []float64 // their largest is to be minimised; best on a logarithmic scale
	Margins []float64 // must stay positive
	// Gradient returns the gradient of a weighted sum of the terms and margins.
	Gradient func(terms, margins []float64) ([]float64, error)
	Release  func()
}

// Problem is a region and a function on it.
type Problem struct {
	Region
	// Evaluate returns nil where the function is not defined.
	Evaluate func(x []float64) *Point
}

// Search is the state of one descent. It can be stored between stages.
//
// The maximum is smoothed to τ·log Σ exp(term/τ), whose gradient is one weighted
// sum and so costs one adjoint solve however many terms compete. Each stage
// minimises that by sequential quadratic programming with a BFGS Hessian, and
// the stages lower τ. A barrier keeps the margins positive, so every iterate is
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

// barrierRange is the margin below which the barrier acts.
const barrierRange = 0.2

// smooth returns the smoothed objective and its derivatives by terms and margins.
func smooth(p *Point, tau float64) (value float64, byTerm, byMargin []float64) {
	top := floats.Max(p.Terms)
	byTerm, byMargin = make([]float64, len(p.Terms)), make([]float64, len(p.Margins))
	for j, term := range p.Terms {
		if x := (term - top) / tau; x > -40 {
			byTerm[j] = math.Exp(x)
		}
	}
	total := floats.Sum(byTerm)
	floats.Scale(1/total, byTerm)
	value = top + tau*math.Log(total)
	for j, margin := range p.Margins {
		if u := margin / barrierRange; u < 1 { // −(1 − u)² log u joins zero smoothly
			value -= tau * (1 - u) * (1 - u) * math.Log(u)
			byMargin[j] = tau * (1 - u) * (2*math.Log(u) - (1-u)/u) / barrierRange
		}
	}
	return value, byTerm, byMargin
}

// try evaluates x. It returns the smoothed value and its gradient if x is
// feasible and that value is at most ceiling.
func (s *Search) try(p Problem, x []float64, tau, ceiling float64) (value float64, gradient []float64) {
	s.Evaluations++
	point := p.Evaluate(x)
	if point == nil {
		return math.Inf(1), nil
	}
	defer point.Release()
	if !(floats.Min(point.Margins) > 0) {
		return math.Inf(1), nil
	}
	if top := floats.Max(point.Terms); s.Best == nil || top < s.Value {
		s.Best, s.Value = slices.Clone(x), top
	}
	value, byTerm, byMargin := smooth(point, tau)
	if value <= ceiling {
		if gradient, err := point.Gradient(byTerm, byMargin); err == nil && !floats.HasNaN(gradient) {
			return value, gradient
		}
	}
	return value, nil
}

// Stage descends at the smoothing tau, until progress stalls, the budget of
// evaluations is spent or ctx ends. It calls tick after each iteration.
func (s *Search) Stage(ctx context.Context, p Problem, tau float64, budget int, tick func()) {
	n, last := len(s.X), s.Evaluations+budget
	value, gradient := s.try(p, s.X, tau, math.Inf(1))
	if s.History == nil {
		s.History = []float64{s.Value}
	}
	if s.Converged = true; gradient == nil {
		return
	}
	if x := s.forecast(p.Region, tau); x != nil {
		if next, nextGradient := s.try(p, x, tau, value); nextGradient != nil {
			s.X, value, gradient = x, next, nextGradient
		}
	}
	defer func() { s.Ends = append(s.Ends, End{tau, s.X}) }()
	fresh := s.Hessian == nil
	if fresh {
		s.resetHessian(p.Region, gradient)
	}
	model, rebuilt := newQuadratic(p.Region, s.X, s.Hessian), true
	// Progress has stalled when a window of iterations gains a small part of tau.
	const window, stall = 8, 0.01
	values := []float64{value}
	for len(values) <= window || values[len(values)-1-window]-value > stall*tau {
		if s.Evaluations >= last || ctx.Err() != nil {
			s.Converged = false
			return
		}
		x, next, nextGradient := s.lineSearch(ctx, p, model.step(s.X, gradient), tau, value, gradient)
		if x == nil {
			if fresh {
				return
			}
			if fresh = rebuilt; fresh { // the first remedy is for rounding in the inverse
				s.resetHessian(p.Region, gradient)
			}
			model, rebuilt = newQuadratic(p.Region, s.X, s.Hessian), true
			continue
		}
		model.update(floats.SubTo(make([]float64, n), x, s.X), floats.SubTo(make([]float64, n), nextGradient, gradient))
		s.X, value, gradient, fresh, rebuilt = x, next, nextGradient, false, false
		values, s.History = append(values, value), append(s.History, s.Value)
		tick()
	}
}

// forecast extrapolates the last two stages to tau, since the minimum moves
// almost linearly with the smoothing. It is nil before there are two.
func (s *Search) forecast(r Region, tau float64) []float64 {
	if len(s.Ends) < 2 {
		return nil
	}
	a, b := s.Ends[len(s.Ends)-2], s.Ends[len(s.Ends)-1]
	x := floats.SubTo(make([]float64, len(b.X)), b.X, a.X)
	floats.AddScaledTo(x, b.X, (tau-b.Tau)/(b.Tau-a.Tau), x)
	r.Project(x, r.Unit)
	return x
}

// lineSearch backtracks from the target to a point that satisfies Armijo's
// condition. It returns nil if there is none worth having.
func (s *Search) lineSearch(ctx context.Context, p Problem, target []float64, tau, value float64, gradient []float64) (x []float64, next float64, nextGradient []float64) {
	direction := floats.SubTo(make([]float64, len(target)), target, s.X)
	slope := floats.Dot(gradient, direction)
	for x, length := target, 1.0; -slope*length > 1e-10 && ctx.Err() == nil; {
		p.Project(x, p.Unit) // undoes rounding in the sums
		if next, nextGradient = s.try(p, x, tau, value+1e-4*length*slope); nextGradient != nil {
			return x, next, nextGradient
		}
		shrink := -slope * length / (2 * (next - value - slope*length)) // to a parabola's lowest point
		if !(shrink > 0) || math.IsInf(next, 1) {
			shrink = 0.4
		}
		length *= min(0.5, max(0.1, shrink))
		x = floats.AddScaledTo(x, s.X, length, direction)
	}
	return nil, 0, nil
}

// resetHessian starts from a diagonal that moves variables in proportion to
// their size, by about a third at most.
func (s *Search) resetHessian(r Region, gradient []float64) {
	n := len(s.X)
	size, steepest := make([]float64, n), 1e-12
	for _, g := range r.Groups {
		level := floats.Sum(gradient[g.From:g.To]) / float64(g.To-g.From)
		for i := g.From; i < g.To; i++ {
			size[i] = math.Sqrt(r.Unit[i] * (math.Abs(s.X[i]) + r.Unit[i]/10))
			steepest = max(steepest, math.Abs(gradient[i]-level)*size[i])
		}
	}
	s.Hessian = make([]float64, n*n)
	for i := range n {
		s.Hessian[i*n+i] = 3 * steepest / (size[i] * size[i])
	}
}
