package design

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/minimax"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/parallel"
	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/internal/store"
)

// Version changes whenever stored searches no longer hold for their problems.
const Version = 1

var searchFormat = store.Format{Kind: "search", Version: 1}

// stages lists the smoothing of each stage and the share of the starts that
// enter it. A start may have spent the share until of its budget by the stage's
// end, or only the share race if the stage picks among starts.
var stages = []struct{ tau, starts, until, race float64 }{
	{4e-2, 1, 0.1, 0.02}, {1.5e-2, 0.5, 0.25, 0.06}, {4e-3, 0.25, 0.6, 0}, {7e-4, 0.25, 0.8, 0}, {8e-5, 0.25, 1, 0},
}

// searchRecord is a checkpoint between two stages.
type searchRecord struct {
	Stage       int
	Searches    []*minimax.Search // the best first
	Evaluations int               // of the starts that were dropped
	Start       float64           // the value at the first start
}

// keep drops all but the first searches, and returns how many are left.
func (record *searchRecord) keep(most int) int {
	most = min(most, len(record.Searches))
	for _, dropped := range record.Searches[most:] {
		record.Evaluations += dropped.Evaluations
	}
	record.Searches = record.Searches[:most]
	return most
}

// scouts is how many of the default starts go ahead. If they come to one place the
// others are not tried. That is not so for power, where starts that have met can
// still miss a better optimum.
const scouts = 2

// near reports whether two designs differ by less than a quarter of the variables' mean size.
func (p *Problem) near(a, b []float64) bool {
	difference := floats.SubTo(make([]float64, len(a)), a, b)
	floats.Div(difference, p.Unit)
	return floats.Norm(difference, 2) < 0.25*math.Sqrt(float64(len(a)))
}

// randomStart scatters the start, and draws it back until it is feasible.
func (p *Problem) randomStart(scenarios []*scenario, start []float64, number int) []float64 {
	rng := rand.New(rand.NewPCG(p.Seed, uint64(number)))
	far := slices.Clone(start)
	for j := range far {
		far[j] = (far[j] + math.Copysign(p.Unit[j]/10, far[j])) * math.Exp(0.7*rng.NormFloat64())
	}
	floats.Sub(p.confine(far), start)
	for share := 1.0; share > 1e-3; share /= 2 {
		if x := p.confine(floats.AddScaledTo(make([]float64, len(far)), start, share, far)); p.feasibleIn(scenarios, x) {
			return x
		}
	}
	return start
}

// effort returns the number of starts and the evaluations allowed to each.
func (p *Problem) effort() (starts, evaluations int) {
	switch n := p.Base.Nodes(); {
	case n <= 60:
		starts, evaluations = 8, 1000
	case n <= 150:
		starts, evaluations = 2, 4000
	default:
		starts, evaluations = 1, 8000
	}
	return cmp.Or(p.Starts, starts), cmp.Or(p.Evaluations, evaluations)
}

// descent is one run of the stages.
type descent struct {
	scenarios      []*scenario
	starts, stages int
}

// descend runs all starts through the coarse stages and the best through the fine ones.
func (p *Problem) descend(ctx context.Context, run descent, start []float64, result *Result) error {
	_, budget := p.effort()
	starts := run.starts
	entering := func(stage int) int { return int(math.Ceil(stages[stage].starts * float64(starts))) }
	entry := p.entry(ctx, searchFormat, starts, budget)
	var record searchRecord
	if !entry.Load(&record) {
		record.Searches = []*minimax.Search{{X: start}}
		for number := 1; number < starts; number++ {
			record.Searches = append(record.Searches, &minimax.Search{X: p.randomStart(run.scenarios, start, number)})
		}
	}
	meter := progress.Start(ctx, "optimisation", float64(record.Stage)/float64(run.stages))
	var cacheErr error
	for ; record.Stage < run.stages && ctx.Err() == nil; cacheErr = cmp.Or(cacheErr, entry.Save(record)) {
		stage, kept := stages[record.Stage], record.keep(entering(record.Stage))
		if stage.race > 0 && entering(record.Stage+1) < kept {
			stage.until = stage.race
		}
		until := int(stage.until * float64(budget))
		problem := p.worstCase(ctx, run.scenarios, stage.tau, max(1, parallel.Workers(p.Workers)/kept))
		var iterations atomic.Int64
		advance := func(search *minimax.Search) {
			if p.Objective.Form == Lifetime && search.Best != nil {
				search.Value = math.Inf(1) // its surrogate changes with the smoothing
			}
			allowed := max(2, until-search.Evaluations)
			search.Stage(ctx, problem, stage.tau, allowed, func() {
				done := float64(record.Stage) + min(1, float64(iterations.Add(1))/float64(allowed*kept))
				meter.Update(done/float64(run.stages), func() string { return p.describe(p.Objective.logValue(search.Value)) })
			})
		}
		together := func(searches []*minimax.Search) {
			parallel.For(p.Workers, len(searches), func(i int) { advance(searches[i]) })
		}
		ahead := kept
		if record.Stage == 0 && p.Starts == 0 && !p.Varies("power") {
			ahead = min(kept, scouts)
		}
		together(record.Searches[:ahead])
		onePlace := ahead < kept && p.near(record.Searches[0].X, record.Searches[1].X)
		if onePlace {
			record.keep(ahead)
		}
		together(record.Searches[ahead:])
		if first := record.Searches[0]; record.Stage == 0 {
			record.Start = math.Inf(1)
			if first.Best != nil {
				record.Start = first.History[0]
			}
		}
		record.Searches = slices.DeleteFunc(record.Searches, func(s *minimax.Search) bool { return s.Best == nil && ctx.Err() != nil })
		slices.SortStableFunc(record.Searches, func(a, b *minimax.Search) int { return cmp.Compare(worth(a), worth(b)) })
		if ctx.Err() != nil {
			break
		}
		if onePlace {
			record.keep(1)
		}
		if record.Stage++; record.Stage == run.stages {
			for _, search := range record.Searches {
				search.Hessian, search.Ends = nil, nil // not worth storing
			}
		}
	}
	result.CacheError = cmp.Or(result.CacheError, cacheErr)
	result.Interrupted = record.Stage < run.stages
	if len(record.Searches) == 0 || record.Searches[0].Best == nil {
		if !result.Interrupted {
			return fmt.Errorf("%w: no start could be analysed; narrow the bounds", model.ErrInaccurate)
		}
		result.X = start
		return nil
	}
	best := record.Searches[0]
	result.Converged, result.Evaluations = best.Converged && !result.Interrupted, record.Evaluations
	for _, search := range record.Searches {
		result.Evaluations += search.Evaluations
	}
	for _, value := range append(best.History, best.Value) {
		result.History = append(result.History, p.Objective.logValue(min(value, record.Start)))
	}
	meter.Finish(float64(record.Stage)/float64(run.stages), p.describe(p.Objective.logValue(best.Value)))
	result.X = best.Best
	return nil
}

// worth orders searches, with any that has no feasible point last.
func worth(s *minimax.Search) float64 {
	if s.Best == nil {
		return math.Inf(1)
	}
	return s.Value
}
