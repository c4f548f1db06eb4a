package design

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/internal/store"
)

// Heuristics of the search in rounds, which bound its time.
const (
	mostWorking = 48 // scenarios that one search takes in
	mostAdded   = 10 // of an assessment's worst scenarios, to the working set
	mostRounds  = 20
	halvings    = 3 // of a round's step, before it is given up
	// leastGain ends the search of a lifetime. On the compressed scale it is about
	// 0.1% of the action, which is finer than the estimate itself.
	leastGain = 1e-3
)

var roundsFormat = store.Format{Kind: "rounds", Version: 1}

// roundsRecord is a checkpoint between two rounds.
type roundsRecord struct {
	X, History         []float64
	Working            []int // positions of scenarios
	Round, Evaluations int
	Done, Converged    bool
}

// inRounds is constraint generation. It alternates a search over the working set, the
// scenarios that have mattered so far, with an assessment of them all. For Lifetime the
// search runs on surrogates, which each assessment fits anew.
func (p *Problem) inRounds(ctx context.Context, start []float64) (*Result, error) {
	starts, budget := p.effort()
	entry := p.entry(ctx, roundsFormat, starts, budget)
	record := roundsRecord{X: start}
	entry.Load(&record)
	defer func() { // they hold for this search alone
		for _, c := range p.scenarios {
			c.surrogate = nil
		}
	}()

	var shown atomic.Value
	shown.Store(p.progressOf(&record))
	defer progress.Start(ctx, "optimisation", 0).Pulse(func() (float64, string) {
		report := shown.Load().(progress.Report)
		return report.Fraction, report.Detail
	})()

	quiet := progress.With(store.WithCache(ctx, ""), nil)
	var now *assessment
	var cacheErr error
	for !record.Done && ctx.Err() == nil {
		if now == nil {
			now = p.assess(quiet, record.X, (*scenario).feasible)
			if ctx.Err() != nil {
				break
			}
			if now.err != nil {
				return nil, now.err
			}
		}
		if record.History == nil {
			record.History = []float64{p.Objective.logMetric(now.worst())}
		}
		next, err := p.round(quiet, &record, now)
		if ctx.Err() != nil {
			break
		}
		if err != nil {
			return nil, err
		}
		now = next
		record.Round++
		record.History = append(record.History, p.Objective.logMetric(now.worst()))
		record.Done = record.Done || record.Round == mostRounds
		cacheErr = cmp.Or(cacheErr, entry.Save(record))
		shown.Store(p.progressOf(&record))
	}
	return &Result{
		X: record.X, History: record.History, Evaluations: record.Evaluations,
		Converged: record.Converged, Interrupted: !record.Done, CacheError: cacheErr,
	}, nil
}

func (p *Problem) progressOf(record *roundsRecord) progress.Report {
	const leftByRound = 0.7 // the number of rounds is not known, so each is shown to leave this share
	detail := fmt.Sprintf("round %d", record.Round+1)
	if len(record.History) > 0 {
		detail += "; " + p.describe(record.History[len(record.History)-1])
	}
	return progress.Report{Fraction: 1 - math.Pow(leftByRound, float64(record.Round)), Detail: detail}
}

// addWorst adds the worst scenarios of an assessment to the working set, and reports
// whether the very worst was missing. It drops the oldest to make room.
func (record *roundsRecord) addWorst(a *assessment) (missing bool) {
	missing = !slices.Contains(record.Working, a.order[0])
	for _, i := range a.order[:min(len(a.order), mostAdded)] {
		if !slices.Contains(record.Working, i) {
			record.Working = append(record.Working, i)
		}
	}
	record.Working = record.Working[max(0, len(record.Working)-mostWorking):]
	return missing
}

// plan returns the descent of a round. It leaves out the finest smoothing, and on
// surrogates the finest two, since the next assessment outdates such detail.
func (p *Problem) plan(record *roundsRecord) descent {
	run := descent{starts: 1, stages: len(stages) - 1}
	if record.Round == 0 {
		run.starts, _ = p.effort()
	}
	onSurrogates := p.Objective.Form == Lifetime
	if onSurrogates {
		run.stages--
	}
	for i, c := range p.scenarios {
		if c.surrogate != nil || !onSurrogates && slices.Contains(record.Working, i) {
			run.scenarios = append(run.scenarios, c)
		}
	}
	return run
}

// adopt gives the scenarios the surrogates that an assessment has fitted.
func (p *Problem) adopt(a *assessment) {
	for i, c := range p.scenarios {
		c.surrogate = cmp.Or(a.surrogates[i], c.surrogate)
	}
}

// round searches from the record's design, whose assessment is now, and moves to
// the result, or part of the way, if that is better. It returns the assessment there.
func (p *Problem) round(ctx context.Context, record *roundsRecord, now *assessment) (*assessment, error) {
	if p.Objective.countsTrips(p.Base.Grid) {
		return p.tripRound(ctx, record, now)
	}
	record.addWorst(now)
	p.adopt(now)
	found, err := p.descend(ctx, p.plan(record), record.X)
	if err != nil || found.Interrupted {
		return nil, err
	}
	record.Evaluations += found.Evaluations

	step := floats.SubTo(make([]float64, len(found.X)), found.X, record.X)
	before, _ := p.Objective.compress(now.worst())
	surprised := false // by a scenario outside the working set
	for halved := range halvings + 1 {
		x := p.confine(floats.AddScaledTo(make([]float64, len(step)), record.X, math.Ldexp(1, -halved), step))
		next := p.assess(ctx, x, (*scenario).feasible)
		surprised = record.addWorst(next) || surprised
		after, _ := p.Objective.compress(next.worst())
		if after < before && ctx.Err() == nil {
			record.X = x
			if p.Objective.Form == Lifetime {
				record.Done = before-after < leastGain
				record.Converged = record.Done
			} else {
				record.Done = !surprised && halved == 0
				record.Converged = record.Done && found.Converged
			}
			return next, nil
		}
		for i, c := range p.scenarios {
			c.surrogate = cmp.Or(c.surrogate, next.surrogates[i])
		}
	}
	record.Done = !surprised
	record.Converged = record.Done
	return now, nil
}
