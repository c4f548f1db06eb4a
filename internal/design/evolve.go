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

// Heuristics of the derivative-free search.
const (
	defaultSamples = 5000
	firstStep      = 0.1  // of each variable's Unit; gonum's first samples always have unit spread
	strayPenalty   = 0.01 // of the first value, for a sample one Unit outside the region in every variable
	settledGain    = 1e-9 // the search has converged if it gains less, relatively,
	settledOver    = 200  // over this many generations

	infeasibleCost = 1e300 // CMA-ES only ranks, so any cost above the others will do
	largestCost    = 1e6   // stands for an infinite term
)

var evolutionFormat = store.Format{Kind: "evolution", Version: 1}

// evolutionRecord holds the objective's values in the order of evaluation. The
// search is deterministic, so replaying them resumes it.
type evolutionRecord struct{ Values []float64 }

// cost returns the value to minimise at a design within the limits.
func (p *Problem) cost(ctx context.Context, x []float64) (float64, error) {
	if p.Custom != nil {
		s := p.scenarios[0].state(p.gridAt(p.Base.Grid, x))
		if p.Objective.checkStable(ctx, s, p.Workers) != nil {
			return infeasibleCost, ctx.Err()
		}
		return p.Custom(x)
	}
	a := p.assess(ctx, x, (*scenario).state)
	if math.IsInf(a.worst(), 1) {
		return infeasibleCost, a.err
	}
	value, _ := p.Objective.compress(a.worst())
	return max(-largestCost, min(value, largestCost)), a.err
}

// evolution is the state of a derivative-free search.
type evolution struct {
	*Problem
	start  []float64
	budget int
	entry  store.Entry
	record evolutionRecord
	meter  *progress.Meter

	result       Result
	least, scale float64 // the least cost, and the size of the first
	failure      error
}

// evolve runs gonum's CMA-ES (Hansen and Ostermeier, 2001).
func (p *Problem) evolve(ctx context.Context, start []float64) (*Result, error) {
	v := &evolution{
		Problem: p, start: start, budget: cmp.Or(p.Evaluations, defaultSamples),
		entry: p.entry(ctx, evolutionFormat), result: Result{X: start}, least: math.Inf(1),
	}
	if p.Custom != nil {
		v.entry.Dir = "" // no key can describe the user's function
	}
	v.entry.Load(&v.record)
	v.meter = progress.Start(ctx, "optimisation", min(1, float64(len(v.record.Values))/float64(v.budget)))

	origin := make([]float64, len(start))
	v.sample(ctx, origin)
	problem := optimize.Problem{
		Func:   func(y []float64) float64 { return v.sample(ctx, y) },
		Status: func() (optimize.Status, error) { return optimize.NotTerminated, cmp.Or(v.failure, ctx.Err()) },
	}
	settings := &optimize.Settings{
		FuncEvaluations: max(1, v.budget-1),
		Converger:       &optimize.FunctionConverge{Relative: settledGain, Iterations: settledOver},
	}
	method := &optimize.CmaEsChol{InitStepSize: 1, Src: rand.NewPCG(p.Seed, 0)}
	outcome, err := optimize.Minimize(problem, origin, settings, method)

	result := &v.result
	result.Interrupted = ctx.Err() != nil
	if !result.Interrupted {
		if err := cmp.Or(v.failure, err); err != nil {
			return nil, err
		}
		if result.History == nil {
			return nil, errNoStart
		}
		result.Converged = outcome.Status != optimize.FunctionEvaluationLimit
	}
	result.CacheError = v.entry.Save(v.record)
	v.meter.Finish(float64(result.Evaluations)/float64(v.budget), "")
	return result, nil
}

// sample returns the cost of the design at y steps from the start. That is projected into
// the bounds and totals, and pays for the distance so that the population does not stray.
func (v *evolution) sample(ctx context.Context, y []float64) float64 {
	x := floats.MulTo(make([]float64, len(y)), y, v.Unit)
	floats.AddScaledTo(x, v.start, firstStep, x)
	stray := slices.Clone(x)
	v.Project(x, v.Unit)
	floats.Sub(stray, x)
	floats.Div(stray, v.Unit)
	if v.failure != nil || !v.feasibleIn(v.scenarios, x) {
		return infeasibleCost
	}

	result := &v.result
	if result.Evaluations == len(v.record.Values) {
		value, err := v.cost(ctx, x)
		if err != nil {
			v.failure = err
			return infeasibleCost
		}
		v.record.Values = append(v.record.Values, value)
	}
	value := v.record.Values[result.Evaluations]
	result.Evaluations++
	if value == infeasibleCost {
		return value
	}
	if value < v.least {
		result.X, v.least = x, value
	}
	shown := v.least
	if v.Custom == nil {
		shown = v.Objective.logValue(v.least)
	}
	result.History = append(result.History, shown)
	v.scale = cmp.Or(v.scale, math.Abs(value))
	v.meter.Update(float64(result.Evaluations)/float64(v.budget), func() string {
		_ = v.entry.Save(v.record) // the last save reports a failure
		return fmt.Sprintf("%d evaluations", result.Evaluations)
	})
	return value + strayPenalty*v.scale*floats.Dot(stray, stray)/float64(len(y))
}
