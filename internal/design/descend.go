package design

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"github.com/crepkit/crepkit/internal/minimax"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/parallel"
	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/internal/store"
)

var searchFormat = store.Format{Kind: "search", Version: 1}

// stage is one step of the continuation in the smoothing.
type stage struct {
	tau    float64 // theory.md (6.3)
	starts float64 // the share of the starts that enter it
	// A start may have spent the share until of its evaluations by the stage's end, or
	// only untilHalving if just the better starts go on from there.
	until, untilHalving float64
}

// stages is a heuristic schedule, with successive halving of the starts. The tests hold
// it to the best known optima of the paper's problems.
var stages = []stage{
	{tau: 4e-2, starts: 1, until: 0.1, untilHalving: 0.02},
	{tau: 1.5e-2, starts: 0.5, until: 0.25, untilHalving: 0.06},
	{tau: 4e-3, starts: 0.25, until: 0.6},
	{tau: 7e-4, starts: 0.25, until: 0.8},
	{tau: 8e-5, starts: 0.25, until: 1},
}

// descent is one run of the first so many stages.
type descent struct {
	scenarios      []*scenario
	starts, stages int
}

// entering returns how many starts enter a stage.
func (d descent) entering(stage int) int {
	return int(math.Ceil(stages[stage].starts * float64(d.starts)))
}

// searchRecord is a checkpoint between two stages.
type searchRecord struct {
	Stage       int
	Searches    []*minimax.Search // the best first
	Evaluations int               // of the starts that were dropped
	Start       float64           // the value at the first start
}

// keep drops all but the first searches.
func (record *searchRecord) keep(most int) {
	most = min(most, len(record.Searches))
	for _, dropped := range record.Searches[most:] {
		record.Evaluations += dropped.Evaluations
	}
	record.Searches = record.Searches[:most]
}

// errNoStart is the failure of a search whose objective is defined at none of its starts.
var errNoStart = fmt.Errorf("%w: no start could be analysed; narrow the bounds", model.ErrInaccurate)

// descend runs all starts through the coarse stages and the best through the fine ones.
func (p *Problem) descend(ctx context.Context, run descent, start []float64) (*Result, error) {
	_, budget := p.effort()
	entry := p.entry(ctx, searchFormat, run.starts, budget)
	var record searchRecord
	if !entry.Load(&record) {
		record.Searches = []*minimax.Search{{X: start}}
		for number := 1; number < run.starts; number++ {
			record.Searches = append(record.Searches, &minimax.Search{X: p.randomStart(run.scenarios, start, number)})
		}
	}
	result := new(Result)
	meter := progress.Start(ctx, "optimisation", float64(record.Stage)/float64(run.stages))
	for record.Stage < run.stages && ctx.Err() == nil {
		p.runStage(ctx, run, &record, meter)
		if ctx.Err() != nil {
			break
		}
		record.Stage++
		if record.Stage == run.stages {
			for _, search := range record.Searches {
				search.Hessian, search.Ends = nil, nil // not worth storing
			}
		}
		result.CacheError = cmp.Or(result.CacheError, entry.Save(record))
	}

	result.Interrupted = record.Stage < run.stages
	if len(record.Searches) == 0 || record.Searches[0].Best == nil {
		if !result.Interrupted {
			return nil, errNoStart
		}
		result.X = start
		return result, nil
	}
	best := record.Searches[0]
	result.X = best.Best
	result.Converged = best.Converged && !result.Interrupted
	result.Evaluations = record.Evaluations
	for _, search := range record.Searches {
		result.Evaluations += search.Evaluations
	}
	for _, value := range append(best.History, best.Value) {
		result.History = append(result.History, p.Objective.logValue(min(value, record.Start)))
	}
	meter.Finish(float64(record.Stage)/float64(run.stages), p.describe(p.Objective.logValue(best.Value)))
	return result, nil
}

// runStage takes the record's searches through its stage, and ranks them.
func (p *Problem) runStage(ctx context.Context, run descent, record *searchRecord, meter *progress.Meter) {
	record.keep(run.entering(record.Stage))
	searches := record.Searches
	stage := stages[record.Stage]
	if stage.untilHalving > 0 && run.entering(record.Stage+1) < len(searches) {
		stage.until = stage.untilHalving
	}
	_, budget := p.effort()
	until := int(stage.until * float64(budget))
	workers := max(1, parallel.Workers(p.Workers)/len(searches))
	problem := p.worstCase(ctx, run.scenarios, smoothing{tau: stage.tau}, workers)

	var iterations atomic.Int64
	advance := func(those []*minimax.Search) {
		parallel.For(p.Workers, len(those), func(i int) {
			search := those[i]
			if p.Objective.Form == Lifetime && search.Best != nil {
				search.Value = math.Inf(1) // its surrogate changes with the smoothing
			}
			allowed := max(2, until-search.Evaluations) // enough for one step
			search.Stage(ctx, problem, stage.tau, allowed, func() {
				done := float64(record.Stage) + min(1, float64(iterations.Add(1))/float64(allowed*len(searches)))
				meter.Update(done/float64(run.stages), func() string { return p.describe(p.Objective.logValue(search.Value)) })
			})
		})
	}
	pilots := len(searches)
	if record.Stage == 0 && p.Starts == 0 && !p.Varies(Power) {
		pilots = min(pilots, pilotStarts)
	}
	advance(searches[:pilots])
	onePlace := pilots < len(searches) && p.near(searches[0].X, searches[1].X)
	if onePlace {
		record.keep(pilots)
	} else {
		advance(searches[pilots:])
	}

	if record.Stage == 0 {
		record.Start = math.Inf(1)
		if searches[0].Best != nil {
			record.Start = searches[0].History[0]
		}
	}
	slices.SortStableFunc(record.Searches, func(a, b *minimax.Search) int { return cmp.Compare(worth(a), worth(b)) })
	if onePlace {
		record.keep(1)
	}
}

// worth orders searches, with any that has no feasible point last.
func worth(s *minimax.Search) float64 {
	if s.Best == nil {
		return math.Inf(1)
	}
	return min(s.Value, math.MaxFloat64)
}
