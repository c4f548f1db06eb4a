package crep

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
func (d *designer) cost(ctx context.Context, x []float64) (float64, error) {
	if d.Custom != nil {
		value, err := d.Custom(d.networkAt(x))
		if err == nil && !finite(value) {
			err = fmt.Errorf("it returned %g: return a finite number", value)
		}
		if err != nil {
			return 0, fmt.Errorf("the custom objective failed: %w", err)
		}
		return value, nil
	}
	e, err := d.objective.evaluate(ctx, d.withinMargin(x), d.Workers)
	if err != nil {
		return 0, err
	}
	defer e.release()
	value, _ := d.objective.compress(floats.Max(e.terms))
	return max(value, -1e6), nil
}

// evolve runs gonum's CMA-ES. Each sample is projected into the bounds and
// totals, and pays for the distance so that the population does not stray.
func (d *designer) evolve(ctx context.Context, start []float64, result *Optimum) ([]float64, error) {
	budget := cmp.Or(d.Evaluations, 5000)
	entry := d.entry(ctx, evolutionFormat)
	shown := d.objective.logValue
	if d.Custom != nil {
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
		x := floats.MulTo(make([]float64, len(y)), y, d.Unit)
		floats.AddScaledTo(x, start, firstStep, x)
		wanted := slices.Clone(x)
		if d.Project(x, d.Unit); failure != nil || d.withinMargin(x) == nil {
			return infeasible
		}
		if result.Evaluations == len(record.Values) {
			var value float64
			if value, failure = d.cost(ctx, x); failure != nil {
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
		floats.Div(wanted, d.Unit)
		return value + 0.01*first*floats.Dot(wanted, wanted)/float64(len(y))
	}
	origin := make([]float64, len(start))
	sample(origin)
	outcome, err := optimize.Minimize(
		optimize.Problem{Func: sample, Status: func() (optimize.Status, error) { return optimize.NotTerminated, cmp.Or(failure, ctx.Err()) }},
		origin, &optimize.Settings{FuncEvaluations: max(1, budget-1), Converger: &optimize.FunctionConverge{Relative: 1e-9, Iterations: 200}},
		&optimize.CmaEsChol{InitStepSize: 1, Src: rand.NewPCG(d.Seed, 0)})
	if result.Interrupted = ctx.Err() != nil; !result.Interrupted && cmp.Or(failure, err) != nil {
		return nil, cmp.Or(failure, err)
	}
	result.Converged = !result.Interrupted && outcome.Status != optimize.FunctionEvaluationLimit
	result.Warnings = append(result.Warnings, cacheWarning(entry.Save(record))...)
	meter.Finish(float64(result.Evaluations)/float64(budget), "")
	return best, nil
}
