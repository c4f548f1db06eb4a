package design

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/internal/store"
)

var evolutionFormat = store.Format{Kind: "evolution", Version: 1}

// evolutionRecord holds the objective's values in the order of evaluation. The
// search is deterministic, so replaying them resumes it.
type evolutionRecord struct{ Values []float64 }

// cost returns the value to minimise at a feasible design.
func (p *Problem) cost(ctx context.Context, x []float64) (float64, error) {
	if p.Custom != nil {
		return p.Custom(x)
	}
	a := p.assess(ctx, x, false)
	value, _ := p.Objective.compress(a.worst())
	return max(-1e6, min(value, 1e6)), a.err
}

// evolve runs gonum's CMA-ES. Each sample is projected into the bounds and
// totals, and pays for the distance so that the population does not stray.
func (p *Problem) evolve(ctx context.Context, start []float64, result *Result) error {
	budget := cmp.Or(p.Evaluations, 5000)
	entry := p.entry(ctx, evolutionFormat)
	shown := p.Objective.logValue
	if p.Custom != nil {
		entry.Dir, shown = "", func(value float64) float64 { return value }
	}
	var record evolutionRecord
	entry.Load(&record)
	meter := progress.Start(ctx, "optimisation", min(1, float64(len(record.Values))/float64(budget)))

	best, least, first := start, math.Inf(1), 0.0
	var failure error
	sample := func(y []float64) float64 {
		const (
			infeasible = 1e300
			firstStep  = 0.1 // of each variable's size; gonum's first samples always have unit spread
		)
		x := floats.MulTo(make([]float64, len(y)), y, p.Unit)
		floats.AddScaledTo(x, start, firstStep, x)
		wanted := slices.Clone(x)
		if p.Project(x, p.Unit); failure != nil || !p.feasibleIn(p.scenarios, x) {
			return infeasible
		}
		if result.Evaluations == len(record.Values) {
			var value float64
			if value, failure = p.cost(ctx, x); failure != nil {
				return infeasible
			}
			record.Values = append(record.Values, value)
		}
		value := record.Values[result.Evaluations]
		if result.Evaluations++; value < least {
			best, least = x, value
		}
		result.History, first = append(result.History, shown(least)), cmp.Or(first, math.Abs(value))
		meter.Update(float64(result.Evaluations)/float64(budget), func() string {
			_ = entry.Save(record) // the last save reports a failure
			return fmt.Sprintf("%d evaluations", result.Evaluations)
		})
		floats.Sub(wanted, x)
		floats.Div(wanted, p.Unit)
		return value + 0.01*first*floats.Dot(wanted, wanted)/float64(len(y))
	}
	origin := make([]float64, len(start))
	sample(origin)
	outcome, err := optimize.Minimize(
		optimize.Problem{Func: sample, Status: func() (optimize.Status, error) { return optimize.NotTerminated, cmp.Or(failure, ctx.Err()) }},
		origin, &optimize.Settings{FuncEvaluations: max(1, budget-1), Converger: &optimize.FunctionConverge{Relative: 1e-9, Iterations: 200}},
		&optimize.CmaEsChol{InitStepSize: 1, Src: rand.NewPCG(p.Seed, 0)})
	if result.Interrupted = ctx.Err() != nil; !result.Interrupted && cmp.Or(failure, err) != nil {
		return cmp.Or(failure, err)
	}
	result.Converged = !result.Interrupted && outcome.Status != optimize.FunctionEvaluationLimit
	result.X, result.CacheError = best, entry.Save(record)
	meter.Finish(float64(result.Evaluations)/float64(budget), "")
	return nil
}
