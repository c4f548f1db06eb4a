package design

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/crossing"
	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/internal/store"
)

const (
	mostWorking = 48 // scenarios that one search takes in
	mostTraced  = 16 // scenarios whose likeliest paths one assessment traces
	mostRounds  = 20
)

var roundsFormat = store.Format{Kind: "rounds", Version: 1}

// roundsRecord is a checkpoint between two rounds.
type roundsRecord struct {
	X, History         []float64
	Working            []int // positions of scenarios
	Round, Evaluations int
	Done, Converged    bool
}

// assessment holds the objective's largest term in every scenario.
type assessment struct {
	terms  []float64 // +Inf where there is no state
	order  []int     // of the scenarios, the worst first
	models []*surrogate
	err    error
}

func (a *assessment) worst() float64 { return a.terms[a.order[0]] }

func (a *assessment) rank() {
	slices.SortStableFunc(a.order, func(i, j int) int { return cmp.Compare(a.terms[j], a.terms[i]) })
}

// assess evaluates every scenario at x. If strict is set, one outside the margin
// counts as having no state. For Lifetime the linear forecast ranks the scenarios,
// and the paths are traced for the worst.
func (p *Problem) assess(ctx context.Context, x []float64, strict bool) *assessment {
	n, g := len(p.scenarios), p.gridAt(p.Base.Grid, x)
	a, errs := &assessment{terms: make([]float64, n), order: make([]int, n), models: make([]*surrogate, n)}, make([]error, n)
	measure := func(i, workers int, term func(*evaluation) (float64, error)) {
		s := p.scenarios[i].state(g)
		if strict && s != nil {
			s = p.feasible(p.scenarios[i], g)
		}
		if a.terms[i] = math.Inf(1); s == nil || p.Objective.Form == Lifetime && s.PastLimit() != nil {
			return
		}
		e, err := p.Objective.evaluate(ctx, s, workers)
		if errs[i] = err; err == nil {
			defer e.release()
			if value, err := term(e); err == nil {
				a.terms[i] = value
			} else {
				errs[i] = err
			}
		}
	}
	each(p.scenarios, p.Workers, func(i int, _ *scenario, workers int) {
		a.order[i] = i
		measure(i, workers, func(e *evaluation) (float64, error) {
			if p.Objective.Form != Lifetime {
				return floats.Max(e.terms), nil
			}
			forecast, err := crossing.New(e.state, e.solution, p.Objective.Boundary, true)
			return forecast.LogRate(), err
		})
	})
	if a.rank(); p.Objective.Form == Lifetime {
		traced := slices.Clone(a.order[:min(n, mostTraced)])
		each(p.scenarios[:len(traced)], p.Workers, func(rank int, _ *scenario, workers int) {
			i := traced[rank]
			measure(i, workers, func(e *evaluation) (logRate float64, err error) {
				if a.models[i], err = p.newSurrogate(ctx, p.scenarios[i], e, x, workers); err != nil {
					return 0, err
				}
				return a.models[i].logRate, nil
			})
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

// inRounds alternates a search over the scenarios that have mattered so far, on
// surrogates for Lifetime, with an assessment of them all.
func (p *Problem) inRounds(ctx context.Context, start []float64, result *Result) error {
	starts, budget := p.effort()
	entry, record := p.entry(ctx, roundsFormat, starts, budget), roundsRecord{X: start}
	entry.Load(&record)
	var shown atomic.Value
	show := func() {
		detail := fmt.Sprintf("round %d", record.Round+1)
		if len(record.History) > 0 {
			detail += "; " + p.describe(record.History[len(record.History)-1])
		}
		shown.Store(progress.Report{Fraction: 1 - math.Pow(0.7, float64(record.Round)), Detail: detail})
	}
	show()
	defer progress.Start(ctx, "optimisation", 0).Pulse(func() (float64, string) {
		report := shown.Load().(progress.Report)
		return report.Fraction, report.Detail
	})()
	quiet := progress.With(store.WithCache(ctx, ""), nil)
	var now *assessment
	for !record.Done && ctx.Err() == nil {
		if now == nil {
			if now = p.assess(quiet, record.X, true); now.err != nil && ctx.Err() == nil {
				return now.err
			}
		}
		if record.History == nil && ctx.Err() == nil {
			record.History = []float64{p.Objective.logMetric(now.worst())}
		}
		next, err := p.round(quiet, &record, now, starts)
		if ctx.Err() != nil {
			break
		} else if err != nil {
			return err
		}
		now, record.Round, record.History = next, record.Round+1, append(record.History, p.Objective.logMetric(next.worst()))
		record.Done = record.Done || record.Round == mostRounds
		result.CacheError = cmp.Or(result.CacheError, entry.Save(record))
		show()
	}
	result.X, result.History, result.Evaluations = record.X, record.History, record.Evaluations
	result.Converged, result.Interrupted = record.Converged, !record.Done
	return nil
}

// enlist adds the worst scenarios of an assessment to the working set, and reports
// whether the very worst was missing. It drops the longest-serving to make room.
func (record *roundsRecord) enlist(a *assessment) (missing bool) {
	missing = !slices.Contains(record.Working, a.order[0])
	for _, i := range a.order[:min(len(a.order), 10)] {
		if !slices.Contains(record.Working, i) {
			record.Working = append(record.Working, i)
		}
	}
	record.Working = record.Working[max(0, len(record.Working)-mostWorking):]
	return missing
}

// round searches from the record's design, whose assessment is now, and moves to
// the result, or part of the way, if that is better. It returns the assessment there.
func (p *Problem) round(ctx context.Context, record *roundsRecord, now *assessment, starts int) (*assessment, error) {
	record.enlist(now)
	run, lasting := descent{starts: 1, stages: len(stages) - 1}, p.Objective.Form == Lifetime
	for i, c := range p.scenarios {
		if now.models[i] != nil {
			c.model = now.models[i]
		}
		if c.model != nil || !lasting && slices.Contains(record.Working, i) {
			run.scenarios = append(run.scenarios, c)
		}
	}
	if lasting {
		run.stages--
	}
	if record.Round == 0 {
		run.starts = starts
	}
	var found Result
	if err := p.descend(ctx, run, record.X, &found); err != nil || found.Interrupted {
		return nil, err
	}
	record.Evaluations += found.Evaluations
	step := floats.SubTo(make([]float64, len(found.X)), found.X, record.X)
	before, _ := p.Objective.compress(now.worst())
	surprised := false
	for length := 1.0; length > 0.1; length /= 2 {
		x := p.confine(floats.AddScaledTo(make([]float64, len(step)), record.X, length, step))
		next := p.assess(ctx, x, true)
		surprised = record.enlist(next) || surprised
		if after, _ := p.Objective.compress(next.worst()); after < before && ctx.Err() == nil {
			record.X = x
			record.Done = lasting && before-after < 1e-3 || !lasting && !surprised && length == 1
			record.Converged = record.Done && (found.Converged || lasting)
			return next, nil
		}
		for i, m := range next.models { // a scenario that the search did not know of
			if p.scenarios[i].model == nil {
				p.scenarios[i].model = m
			}
		}
	}
	record.Done = !surprised
	record.Converged = record.Done
	return now, nil
}
