// Package lifetime finds the mean hitting time from the likeliest paths to the
// boundary, without sampling. Section 5 of docs/theory.md derives it.
//
// An exit is an output and a side. Its instanton is the forcing u of least action
// S = ½∫|u|² dt that takes the nonlinear network from rest to that limit. Its rate is
// exp(−S), times a determinant for the paths nearby, a rate of attempts, and the chance
// that no limit was passed on the way. See Grafke, Schäfer and Vanden-Eijnden,
// doi:10.1002/cpa.22177, and Schorlepp, Grafke and Grauer, arXiv:2208.08413.
//
// To read it, start at trace, in rate.go.
package lifetime

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/crossing"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/parallel"
	"github.com/crepkit/crepkit/internal/stationary"
	"github.com/crepkit/crepkit/internal/trapezoid"
)

// Version is that of the method. It belongs in the key of whatever is stored of it.
const Version = 3

// Options adjust an estimate.
type Options struct {
	Boundary model.Boundary
	Workers  int
	Gradient bool
	Progress func(fraction float64)  // may be nil
	Counts   func(model.Output) bool // narrows the boundary to some outputs; may be nil
	// Matters, if it is not nil, tells whether so high a log rate could matter to the
	// caller. Exits that cannot reach one keep their forecast.
	Matters func(logRate float64) bool
}

// tracer holds what the exits of one network share.
type tracer struct {
	*network
	Options
	forecast crossing.Forecast
}

func newTracer(s *model.State, v *stationary.Variances, options Options) (*tracer, error) {
	if err := s.Require("the lifetime", trapezoid.Supported); err != nil {
		return nil, err
	}
	if v.Bounds {
		return nil, fmt.Errorf("%w for its likeliest paths, with so little damping: "+
			"raise the least damping, or reduce the network", model.ErrTooLarge)
	}
	forecast, err := crossing.New(s, v, options.Boundary, true)
	if options.Counts != nil {
		forecast = slices.DeleteFunc(forecast, func(c crossing.Crossing) bool { return !options.Counts(c.Output) })
	}
	return &tracer{network: newNetwork(s, v), Options: options, forecast: forecast}, err
}

// budget is how many of something a network can afford: so many entries of its factor,
// within bounds. These keep a grid of 2,000 buses under a second.
type budget struct {
	entries     float64
	least, most int
}

var (
	exitBudget = budget{entries: 5e5, least: 8, most: 400}
	turnBudget = budget{entries: 6e4, most: 600}
	stepBudget = budget{entries: 4e7, most: mostSteps} // 1 GB for each worker
	peakBudget = budget{entries: 3e5, least: 6, most: 48}
)

func (y system) afford(b budget) int {
	const updatesPerEntry = 4 // an update of the factor costs a quarter of what an entry does
	return max(b.least, min(b.most, int(b.entries/y.Size(updatesPerEntry))))
}

// Solve estimates the rate of hits.
func Solve(ctx context.Context, s *model.State, v *stationary.Variances, options Options) (*Estimate, error) {
	if e := pastLimit(s, options); e != nil {
		return e, nil
	}
	t, err := newTracer(s, v, options)
	if err != nil {
		return nil, err
	}
	exits, err := t.traceExits(ctx)
	if err != nil {
		return nil, err
	}
	if !t.Boundary.Angle && len(exits) > 0 {
		slips, err := t.slips(ctx, logTotalRate(exits))
		if err != nil {
			return nil, err
		}
		exits = append(exits, slips...)
	}
	return t.sum(exits), nil
}

// traceExits traces the exits in the forecast's order, for as long as they could matter
// and the network's size allows.
func (t *tracer) traceExits(ctx context.Context) ([]Exit, error) {
	waiting, err := t.exits(ctx)
	if err != nil {
		return nil, err
	}
	var traced, passed []Exit
	most := t.afford(exitBudget)
	known, leading := math.Inf(-1), math.Inf(-1) // the log rates of all exits so far, and of the commonest
	for {
		var next []Exit
		for _, e := range waiting {
			if e.logMostRate > known+logNegligible && (t.Matters == nil || t.Matters(e.logMostRate)) {
				next = append(next, e)
			} else {
				passed = append(passed, e)
			}
		}
		waiting = next
		batch := waiting[:min(batchSize(len(traced)), most-len(traced), len(waiting))]
		if len(batch) == 0 {
			break
		}
		if t.Progress != nil {
			t.Progress(float64(len(traced)) / float64(min(most, len(traced)+len(waiting))))
		}
		parallel.For(t.Workers, len(batch), func(i int) { t.trace(ctx, &batch[i], leading) })
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		traced, waiting = append(traced, batch...), waiting[len(batch):]
		known = logTotalRate(traced)
		for _, e := range batch {
			leading = max(leading, e.LogRate)
		}
	}
	scaleForecast(waiting, traced)
	more := t.secondRoutes(ctx, traced, leading)
	return slices.Concat(traced, more, waiting, passed), ctx.Err()
}

// batchSize grows with the exits done. It does not go by the workers, so no result does.
func batchSize(done int) int { return min(8, 2+done) }

// scaleForecast scales the rates of exits that could matter, but are too many to trace,
// by how the later half of the traced ones of their kind compared with their forecast.
func scaleForecast(untraced, traced []Exit) {
	const alike = 3 // an action further than this from its forecast says nothing of other exits
	for _, kind := range []model.OutputKind{model.LineAngle, model.NodeFrequency} {
		same := slices.DeleteFunc(slices.Clone(traced), func(e Exit) bool { return e.Output.Kind != kind })
		var logRatios []float64
		for _, e := range same[len(same)/2:] {
			if math.Abs(e.Action-e.forecastAction) < alike {
				logRatios = append(logRatios, e.LogRate-(e.LogAttempts()-e.forecastAction))
			}
		}
		if len(logRatios) == 0 {
			continue
		}
		logMean := floats.LogSumExp(logRatios) - math.Log(float64(len(logRatios)))
		for i := range untraced {
			if untraced[i].Output.Kind == kind {
				untraced[i].LogRate += logMean
			}
		}
	}
}

func (t *tracer) sum(exits []Exit) *Estimate {
	sortByRate(exits)
	estimate := &Estimate{LogRate: logTotalRate(exits), Exits: exits}
	slope := estimate.startFromRest()
	if !t.Gradient {
		return estimate
	}
	estimate.Gradient = newGradient(t.State.Grid)
	covered := estimate.Share(func(e Exit) bool { return e.gradient != nil })
	for _, e := range exits {
		if e.gradient != nil {
			estimate.Gradient.addScaled(slope*estimate.ShareOf(e)/covered, e.gradient)
		}
	}
	return estimate
}

// pastLimit returns the estimate for a network that is past a limit at rest, and
// otherwise nil. The hit then comes at once, whatever a small change does.
func pastLimit(s *model.State, options Options) *Estimate {
	var exits []Exit
	for _, o := range s.Outputs(options.Boundary) {
		if o.Watched && o.PastLimit() && (options.Counts == nil || options.Counts(o)) {
			side := math.Copysign(1, o.Rest)
			exits = append(exits, Exit{
				Crossing: crossing.Crossing{Output: o},
				Side:     side, Gap: o.Gap(side), LogRate: math.Inf(1), Traced: true, Converged: true, SpeedUp: 1,
			})
		}
	}
	if exits == nil {
		return nil
	}
	return &Estimate{LogRate: math.Inf(1), Exits: exits, Gradient: newGradient(s.Grid)}
}
