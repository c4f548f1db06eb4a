package crep

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/minimax"
	"github.com/crepkit/crepkit/internal/parallel"
	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/internal/store"
)

// searchVersion changes whenever a problem would give another design than before.
const searchVersion = 1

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

// compress maps the logarithm of a probability, which may be in the thousands,
// to a scale on which a hundredth is about one percent of z², like the other
// terms. It keeps the order.
func (o objective) compress(term float64) (value, slope float64) {
	if o.log == nil {
		return term, 1
	}
	return -math.Log1p(-term), 1 / (1 - term)
}

// logValue returns the logarithm of the metric from a compressed term.
func (o objective) logValue(compressed float64) float64 {
	if o.log != nil {
		return -math.Expm1(-compressed)
	}
	return o.logMetric(compressed)
}

// problem states the objective for the minimax method.
func (d *designer) problem(ctx context.Context, o objective, margin float64, workers int) minimax.Problem {
	return minimax.Problem{Region: d.Region, Evaluate: func(x []float64) *minimax.Point {
		s, err := d.stateAt(d.base, x)
		if err != nil || s.Cohesion() >= math.Pi/2-margin {
			return nil
		}
		e, err := o.evaluate(ctx, s, workers)
		if err != nil {
			return nil // as if infeasible: the search backs away
		}
		point := &minimax.Point{Release: e.release}
		slopes := make([]float64, len(e.terms))
		for j, term := range e.terms {
			var value float64
			value, slopes[j] = o.compress(term)
			point.Terms = append(point.Terms, value)
		}
		for _, angle := range s.Angle {
			point.Margins = append(point.Margins, math.Pi/2-margin-math.Abs(angle))
		}
		point.Gradient = func(byTerm, byMargin []float64) ([]float64, error) {
			for k, angle := range s.Angle {
				byMargin[k] *= -math.Copysign(1, angle)
			}
			all, err := e.gradient(ctx, floats.MulTo(byTerm, byTerm, slopes), byMargin)
			if err != nil {
				return nil, err
			}
			gradient := make([]float64, len(x))
			for j, at := range d.slots {
				gradient[j] = all[at.parameter][at.index]
			}
			return gradient, nil
		}
		return point
	}}
}

// narrowAngles lowers the widest line angle until it is within the margin, if it can.
func (d *designer) narrowAngles(ctx context.Context, x []float64) []float64 {
	info, _ := Cohesion.info()
	search := &minimax.Search{X: x}
	running, stop := context.WithCancel(ctx)
	defer stop()
	for _, stage := range stages {
		search.Stage(running, d.problem(ctx, objective{metricInfo: info}, 0, 1), stage.tau, 200, func() {
			if math.Exp(search.Value) < math.Pi/2-d.Margin-0.05 {
				stop()
			}
		})
	}
	return search.Best
}

// randomStart scatters the start, and draws it back until it is feasible.
func (d *designer) randomStart(start []float64, number int) []float64 {
	rng := rand.New(rand.NewPCG(d.Seed, uint64(number)))
	far := slices.Clone(start)
	for j := range far {
		far[j] = (far[j] + math.Copysign(d.Unit[j]/10, far[j])) * math.Exp(0.7*rng.NormFloat64())
	}
	floats.Sub(d.confine(far), start)
	for share := 1.0; share > 1e-3; share /= 2 {
		if x := d.confine(floats.AddScaledTo(make([]float64, len(far)), start, share, far)); d.withinMargin(x) != nil {
			return x
		}
	}
	return start
}

// effort returns the number of starts and the evaluations allowed to each.
func (d *designer) effort() (starts, evaluations int) {
	switch n := d.base.Nodes(); {
	case n <= 60:
		starts, evaluations = 8, 1000
	case n <= 150:
		starts, evaluations = 2, 1000
	default:
		starts, evaluations = 1, 300
	}
	return cmp.Or(d.Starts, starts), cmp.Or(d.Evaluations, evaluations)
}

// descend runs all starts through the coarse stages and the best through the fine ones.
func (d *designer) descend(ctx context.Context, start []float64, result *Optimum) ([]float64, error) {
	starts, budget := d.effort()
	entering := func(stage int) int { return int(math.Ceil(stages[stage].starts * float64(starts))) }
	entry := d.entry(ctx, searchFormat, starts, budget)
	var record searchRecord
	if !entry.Load(&record) {
		record.Searches = []*minimax.Search{{X: start}}
		for number := 1; number < starts; number++ {
			record.Searches = append(record.Searches, &minimax.Search{X: d.randomStart(start, number)})
		}
	}
	meter := progress.Start(ctx, "optimisation", float64(record.Stage)/float64(len(stages)))
	var cacheErr error
	for ; record.Stage < len(stages) && ctx.Err() == nil; cacheErr = cmp.Or(cacheErr, entry.Save(record)) {
		stage, kept := stages[record.Stage], entering(record.Stage)
		for _, dropped := range record.Searches[kept:] {
			record.Evaluations += dropped.Evaluations
		}
		record.Searches = record.Searches[:kept]
		if stage.race > 0 && entering(record.Stage+1) < kept {
			stage.until = stage.race
		}
		until := int(stage.until * float64(budget))
		problem := d.problem(ctx, d.objective, d.Margin, max(1, parallel.Workers(d.Workers)/kept))
		var iterations atomic.Int64
		parallel.For(d.Workers, kept, func(i int) {
			search := record.Searches[i]
			allowed := max(2, until-search.Evaluations)
			search.Stage(ctx, problem, stage.tau, allowed, func() {
				done := float64(record.Stage) + min(1, float64(iterations.Add(1))/float64(allowed*kept))
				meter.Update(done/float64(len(stages)), func() string { return d.describe(d.objective.logValue(search.Value)) })
			})
		})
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
		if record.Stage++; record.Stage == len(stages) {
			for _, search := range record.Searches {
				search.Hessian, search.Ends = nil, nil // not worth storing
			}
		}
	}
	result.Warnings = append(result.Warnings, cacheWarning(cacheErr)...)
	result.Interrupted = record.Stage < len(stages)
	if len(record.Searches) == 0 || record.Searches[0].Best == nil {
		if !result.Interrupted {
			return nil, fmt.Errorf("%w: no start could be analysed; narrow the bounds", ErrInaccurate)
		}
		return start, nil
	}
	best := record.Searches[0]
	result.Converged, result.Evaluations = best.Converged && !result.Interrupted, record.Evaluations
	for _, search := range record.Searches {
		result.Evaluations += search.Evaluations
	}
	for _, value := range append(best.History, best.Value) {
		result.History = append(result.History, d.objective.logValue(min(value, record.Start)))
	}
	meter.Finish(float64(record.Stage)/float64(len(stages)), d.describe(d.objective.logValue(best.Value)))
	return best.Best, nil
}

// worth orders searches, with any that has no feasible point last.
func worth(s *minimax.Search) float64 {
	if s.Best == nil {
		return math.Inf(1)
	}
	return s.Value
}

func (d *designer) describe(logValue float64) string {
	return d.Objective.Label() + " = " + format.Probability(logValue)
}

// entry returns the cache entry for this problem.
func (d *designer) entry(ctx context.Context, kind store.Format, more ...any) store.Entry {
	slots := store.List("crep.slot", d.slots, func(at slot) []any { return []any{"parameter", at.parameter, "index", at.index} })
	groups := store.List("minimax.Group", d.Groups, func(g minimax.Group) []any { return []any{"From", g.From, "To", g.To, "Total", g.Total} })
	region := store.Record("minimax.Region", "Low", d.Low, "High", d.High, "Unit", d.Unit, "Groups", groups)
	return kind.Entry(ctx, store.Key(d.base.Key(), slots, region, d.Objective, d.objective.epsilon, d.Margin, d.Seed, searchVersion, more))
}
