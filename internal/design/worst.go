package design

import (
	"cmp"
	"context"
	"slices"

	"github.com/crepkit/crepkit/internal/minimax"
	"github.com/crepkit/crepkit/internal/model"
)

// evaluator returns a scenario's terms and rooms for the intact grid g, which has the
// variables at x. It returns nil where there are none; a search then backs away.
type evaluator func(c *scenario, g *model.Grid, x []float64, workers int) *evaluation

// overScenarios states all the scenarios' terms and rooms as one minimax problem.
func (p *Problem) overScenarios(
	ctx context.Context, scenarios []*scenario, workers int, evaluate evaluator,
) minimax.Problem {
	return minimax.Problem{Region: p.Region, Evaluate: func(x []float64) *minimax.Point {
		g := p.gridAt(p.Base.Grid, x)
		all := make([]*evaluation, len(scenarios))
		each(len(scenarios), workers, func(i, workers int) { all[i] = evaluate(scenarios[i], g, x, workers) })
		point := &minimax.Point{Release: func() {
			for _, e := range all {
				if e != nil {
					e.release()
				}
			}
		}}
		if slices.Contains(all, nil) {
			point.Release()
			return nil
		}
		for _, e := range all {
			point.Terms = append(point.Terms, e.terms...)
			for _, room := range e.rooms {
				point.Slacks = append(point.Slacks, room.value)
			}
		}
		point.Gradient = func(byTerm, bySlack []float64) ([]float64, error) {
			terms := cut(byTerm, all, func(e *evaluation) int { return len(e.terms) })
			rooms := cut(bySlack, all, func(e *evaluation) int { return len(e.rooms) })
			slopes, errs := make([]Slopes, len(all)), make([]error, len(all))
			each(len(all), workers, func(i, _ int) { slopes[i], errs[i] = all[i].gradient(ctx, terms[i], rooms[i], fourDigits) })
			if err := cmp.Or(errs...); err != nil {
				return nil, err
			}
			gradient := make([]float64, len(x))
			for i, e := range all {
				p.gather(gradient, slopes[i], scenarios[i])
				if e.surrogate != nil {
					e.surrogate.addCorrection(gradient, x, e.noiseShare*terms[i][0])
				}
			}
			return gradient, nil
		}
		return point
	}}
}

// cut parts a list of weights among the evaluations.
func cut(weights []float64, all []*evaluation, length func(*evaluation) int) [][]float64 {
	parts := make([][]float64, len(all))
	for i, e := range all {
		parts[i] = weights[:length(e)]
		weights = weights[length(e):]
	}
	return parts
}

// smoothing is that of the largest term, theory.md (6.3), and of the limits under trips.
type smoothing struct{ tau, blur float64 }

// worstCase states the objective over the scenarios, for a smoothing. It is not
// defined where a scenario is infeasible or unstable, so no search ends there.
func (p *Problem) worstCase(ctx context.Context, scenarios []*scenario, by smoothing, workers int) minimax.Problem {
	objective := func(c *scenario, g *model.Grid, x []float64, workers int) *evaluation {
		s := c.feasible(g)
		if s == nil {
			return nil
		}
		e, err := p.Objective.evaluate(ctx, s, workers)
		if err != nil {
			return nil
		}
		e.rooms = c.rooms(s)
		if c.surrogate != nil {
			c.surrogate.setTerm(e, x, by.tau)
		}
		if p.Objective.countsTrips(g) && p.Objective.addBlurredTrips(ctx, e, by.blur, workers) != nil {
			e.release()
			return nil
		}
		return e
	}
	return p.overScenarios(ctx, scenarios, workers, objective).Mapped(p.Objective.compress)
}
