// Package trip follows a network through each of its trips, and finds the chance that
// the trip and the noise together reach a limit. Section 7 of docs/theory.md derives it.
//
// Each trip is run once without noise, on the nonlinear model. Most then pass a limit, or
// stay clear of all, by many deviations of the noise. For the others the noise decides:
// each peak of the run gets the least noise that lifts it to its limit, and once the
// network has settled its rate of hits is the lifetime's. Where those formulas are in doubt,
// hits are counted on simulated paths, if that is quick.
//
// To read it, start at Solve, and go on to follow in run.go and chance in chance.go.
package trip

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/parallel"
	"github.com/crepkit/crepkit/internal/stationary"
	"github.com/crepkit/crepkit/internal/trapezoid"
)

// Version is that of the method. It belongs in the key of whatever is stored of it.
const Version = 2

// supported holds the features that the engine knows. At a trip's peaks its formulas take jumps
// for Gaussian noise of the same variance, which callers must say.
const supported = trapezoid.Supported

// DefaultWindow is the time in s over which a RoCoF is measured.
const DefaultWindow = 0.5

// Options adjust a study.
type Options struct {
	Boundary model.Boundary
	// Levels, if there are any, take the place of Boundary: each trip gets a chance for each.
	Levels []Level
	// LogBeside may give, for each chance, the log rate of the hits from other causes. A trip
	// gets no closer look if it cannot matter beside those.
	LogBeside []float64
	Window    float64 // s; default DefaultWindow
	Workers   int
	// Each asks for every trip's chance, and not only for those that matter to their sum.
	Each     bool
	Progress func(fraction float64) // may be nil
}

// Outcome is what one trip does.
type Outcome struct {
	Figures
	Chances []Chance // one for Options.Boundary, or for each of its Levels
	// Unstable is the mode that grows once the network has settled, if there is one and
	// Checked is set. Otherwise such a mode is seen only if the trip sets it swinging.
	Unstable *model.UnstableError
	Checked  bool
}

// Chance is the probability of a hit while a trip lasts.
type Chance struct {
	Log       float64
	Shares    []Share // of the hits, by the output that is the first to reach its limit
	Estimated bool    // the noise may decide, but the network's size left no time to find out
	Rough     bool    // the noise is so strong that the formulas for rare hits may be a third off
	Paths     int     // on which it was counted; zero if it is the formulas'

	strong bool // see profile.strong
	// The bounds between which the first estimate leaves it.
	logLeast, logMost float64
}

// Share is an output's part in a trip's hits.
type Share struct {
	Output int // its number
	Share  float64
	Action float64 // of the least noise that takes it there; zero if the trip alone does
}

// Result holds the outcomes, in the order of the grid's trips.
type Result struct {
	Boundary model.Boundary
	Outcomes []Outcome
	LogRates []float64 // Σ rate·chance, per second, for each of the Chances
	// Missing is the share of the noise's variance before a trip that is left out, under
	// very light damping.
	Missing float64
}

// LogRate returns the logarithm of the trips' hits per second on Options.Boundary.
func (r *Result) LogRate() float64 { return r.LogRates[0] }

// study holds what the trips of one network share.
type study struct {
	Options
	variances *stationary.Variances
	intact    *system
	emergency *model.State // the intact network with its emergency limits
	scales    model.Scales
	firstStep float64

	// By an output's number.
	outputs             []model.Output
	perLimit, deviation []float64

	questions []question
	history   func() ([]*step, float64) // see findHistory
	processes sync.Map                  // by an output's number: its process in the intact network
	runners   sync.Pool
}

func newStudy(s *model.State, v *stationary.Variances, options Options) (*study, error) {
	if err := s.Require("the study of trips", supported); err != nil {
		return nil, err
	}
	options.Window = cmp.Or(options.Window, DefaultWindow)
	t := &study{Options: options, variances: v, intact: newSystem(s), scales: s.Scales()}
	t.emergency = s.WithGrid(s.InEmergency())
	t.firstStep = firstTurn / t.scales.Fastest
	t.outputs = t.emergency.Outputs(options.Boundary)
	for _, o := range t.outputs {
		t.perLimit = append(t.perLimit, 1/o.Limit)
		t.deviation = append(t.deviation, math.Sqrt(max(0, model.Pick(o, v.Line, v.Node))))
	}
	t.history = sync.OnceValues(t.findHistory)
	t.runners.New = func() any { return t.newRunner() }
	return t, t.ask()
}

// budget is how many of something a network can afford: so many entries of its factor,
// within bounds. These keep the closer looks at 2,000 buses to some twenty seconds of one core.
type budget struct {
	entries     float64
	least, most int
}

const unbounded = math.MaxInt32

var (
	exactBudget     = budget{entries: 1.2e6, least: 12, most: unbounded} // runs to the exact tolerance
	finestBudget    = budget{entries: 1e4, most: 1}                      // whether the finest is used at all
	stabilityBudget = budget{entries: 4e4, least: 1, most: unbounded}    // checks of stability

	peaksBudget        = budget{entries: 6e4, least: 2, most: unbounded} // chances with their peaks traced
	settledBudget      = budget{entries: 2e4, most: unbounded}           // and with their settled rates
	curveBudget        = budget{entries: 1.2e4, most: 100}               // the same two for all the levels of a curve
	curveSettledBudget = budget{entries: 4e3, most: 100}

	peakBudget    = budget{entries: 4e3, least: 2, most: 24}     // exits, and peaks, for one chance
	probeBudget   = budget{entries: 2e3, least: 1, most: 24}     // instants at which an exit's deviation is found
	historyBudget = budget{entries: 1e6, least: 150, most: 5000} // steps of the history
)

func (t *study) afford(b budget) int {
	const updatesPerEntry = 8 // an update of the factor is cheap, and not made in every step
	return max(b.least, int(min(float64(b.most), b.entries/t.intact.Size(updatesPerEntry))))
}

// Solve studies every trip of a network, whose variances between the trips are given.
func Solve(ctx context.Context, s *model.State, v *stationary.Variances, options Options) (*Result, error) {
	t, err := newStudy(s, v, options)
	if err != nil {
		return nil, err
	}
	result := &Result{Boundary: options.Boundary, Outcomes: make([]Outcome, len(s.Trips))}
	first := exact
	if len(s.Trips) > t.afford(exactBudget) {
		first = coarse
	}
	const firstPart = 0.5 // of the progress
	t.each(ctx, len(s.Trips), 0, firstPart, func(r *runner, j int) {
		result.Outcomes[j] = t.glance(r.follow(ctx, s.Trips[j], first), first)
	})
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if first == coarse && t.Levels == nil { // a curve does not hang on a few trips
		worst := t.worstOf(result.Outcomes)
		t.each(ctx, len(worst), firstPart, 0, func(r *runner, i int) {
			result.Outcomes[worst[i]] = t.glance(r.follow(ctx, s.Trips[worst[i]], exact), exact)
		})
	}
	reviews := t.reviews(result.Outcomes)
	t.each(ctx, len(reviews), firstPart, 1-firstPart, func(r *runner, i int) {
		t.review(ctx, r, reviews[i], &result.Outcomes[reviews[i].trip])
	})
	if slices.ContainsFunc(reviews, func(r review) bool { return len(r.questions) > 0 }) {
		_, result.Missing = t.history()
	}
	if t.Levels == nil && ctx.Value(uncounted{}) == nil {
		t.count(ctx, result)
	}
	for q := range t.questions {
		result.LogRates = append(result.LogRates, t.logRate(result.Outcomes, q))
	}
	return result, ctx.Err()
}

// each does jobs side by side, and reports them as a part of the progress.
func (t *study) each(ctx context.Context, count int, from, part float64, job func(r *runner, i int)) {
	var done atomic.Int64
	parallel.For(t.Workers, count, func(i int) {
		if ctx.Err() != nil {
			return
		}
		r := t.runners.Get().(*runner)
		defer t.runners.Put(r)
		job(r, i)
		if t.Progress != nil {
			t.Progress(from + part*float64(done.Add(1))/float64(count))
		}
	})
}

// logRate returns the logarithm of Σ rate·chance: theory.md (7.1).
func (t *study) logRate(outcomes []Outcome, question int) float64 {
	logs := []float64{math.Inf(-1)}
	for j, o := range outcomes {
		logs = append(logs, math.Log(t.intact.State.Trips[j].Rate)+o.Chances[question].Log)
	}
	return floats.LogSumExp(logs)
}
