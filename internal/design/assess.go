package design

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
)

// mostTraced bounds the scenarios whose instantons one assessment traces, for time.
const mostTraced = 16

// assessment holds the objective's largest term in every scenario.
type assessment struct {
	terms      []float64    // +Inf where there is no stable state
	order      []int        // of the scenarios, the worst first
	surrogates []*surrogate // of those whose instantons were traced
	err        error
}

func (a *assessment) worst() float64 { return a.terms[a.order[0]] }

func (a *assessment) rank() {
	slices.SortStableFunc(a.order, func(i, j int) int { return cmp.Compare(a.terms[j], a.terms[i]) })
}

// figure is a number that is worked out from an evaluation.
type figure func(ctx context.Context, e *evaluation, workers int) (float64, error)

// stateFinder returns a scenario's state for the intact grid, or nil.
type stateFinder func(*scenario, *model.Grid) *model.State

// measure returns a figure of the evaluation at s. That is +Inf, the worst, if s is nil
// or unstable, or if it has no lifetime since a watched line is past its limit.
func (o Objective) measure(ctx context.Context, s *model.State, workers int, figure figure) (float64, error) {
	worst := math.Inf(1)
	if s == nil || o.Form == Lifetime && o.Angle && s.PastLimit() != nil {
		return worst, nil
	}
	e, err := o.evaluate(ctx, s, workers)
	if errors.Is(err, model.ErrUnstable) {
		return worst, nil
	}
	if err != nil {
		return worst, err
	}
	defer e.release()
	value, err := figure(ctx, e, workers)
	if err != nil {
		return worst, err
	}
	return value, nil
}

// quickTerm returns the largest term, or for Lifetime its forecast.
func (o Objective) quickTerm(ctx context.Context, e *evaluation, workers int) (float64, error) {
	if o.Form != Lifetime {
		return floats.Max(e.terms), nil
	}
	logRate, err := o.forecast(e)
	if err != nil || !o.countsTrips(e.state.Grid) {
		return logRate, err
	}
	e.terms = []float64{logRate}
	err = o.addBlurredTrips(ctx, e, Blur, workers)
	return e.terms[0], err
}

// assess evaluates every scenario at x, in the state that stateOf gives it. For Lifetime
// the linear forecast ranks the scenarios, and the instantons are traced for the worst.
func (p *Problem) assess(ctx context.Context, x []float64, stateOf stateFinder) *assessment {
	n := len(p.scenarios)
	g := p.gridAt(p.Base.Grid, x)
	a := &assessment{terms: make([]float64, n), order: make([]int, n), surrogates: make([]*surrogate, n)}
	errs := make([]error, n)
	each(n, p.Workers, func(i, workers int) {
		a.order[i] = i
		if p.Objective.Form != Lifetime || n > mostTraced { // or else all are traced, and need no ranking
			a.terms[i], errs[i] = p.Objective.measure(ctx, stateOf(p.scenarios[i], g), workers, p.Objective.quickTerm)
		}
	})
	a.rank()
	if p.Objective.Form == Lifetime {
		traced := a.order[:min(n, mostTraced)]
		each(len(traced), p.Workers, func(rank, workers int) {
			i := traced[rank]
			c := p.scenarios[i]
			logRate := func(ctx context.Context, e *evaluation, workers int) (float64, error) {
				m, err := p.newSurrogate(ctx, c, e, x, workers)
				if err != nil {
					return 0, err
				}
				a.surrogates[i] = m
				return p.Objective.withTrips(ctx, e, m.logRate, workers)
			}
			a.terms[i], errs[i] = p.Objective.measure(ctx, stateOf(c, g), workers, logRate)
		})
		least := slices.MinFunc(traced, func(i, j int) int { return cmp.Compare(a.terms[i], a.terms[j]) })
		for _, i := range a.order[len(traced):] { // the forecast only ranks
			a.terms[i] = min(a.terms[i], a.terms[least])
		}
		a.rank()
	}
	a.err = cmp.Or(errs...)
	return a
}
