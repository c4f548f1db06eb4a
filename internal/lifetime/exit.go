package lifetime

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/crossing"
	"github.com/crepkit/crepkit/internal/parallel"
)

// Exit is one way out: an output and a side.
type Exit struct {
	crossing.Crossing
	Side    float64 // ±1
	Gap     float64 // from rest to the limit
	Action  float64
	LogRate float64 // of the first hits that it accounts for, per second

	Traced    bool  // its instanton was sought; otherwise its figures are the forecast's
	Converged bool  // and found
	Before    []int // the outputs that the same excursion often takes past their limits first

	LogCurvature float64 // the determinant's part in LogRate
	SpeedUp      float64 // the factor on the damping under which it was found; see rescaled
	Leeway       float64 // by how much that may have lowered LogRate
	OneJump      bool    // most of its hits come from a single jump
	Slips        bool    // the path takes a line past π/2 that the boundary does not watch; see slips

	forecastGap    float64 // the gap at which the linear model has about the same action
	forecastAction float64
	logMostRate    float64 // were the sine to give way as much as it can
	slipAction     float64 // for a limit of π/2, an estimate of the action on to the saddle
	buildUp        buildUp
	gradient       *Gradient

	// These serve secondRoutes.
	route      route
	logHidden  float64 // the log rate of the crossings that another output's come before
	sideBefore float64 // on which Before[0] passes its limit
	unused     []bool  // by channel: those that the search's start leaves out
}

// Estimate is the rate of hits, exit by exit.
type Estimate struct {
	LogRate  float64   // +Inf if a limit is passed at rest
	Exits    []Exit    // the commonest first
	LogDelay float64   // by which the start from rest has lowered the log rates
	Gradient *Gradient // of LogRate, if it was asked for
}

// ShareOf returns an exit's share of the hits.
func (e *Estimate) ShareOf(exit Exit) float64 {
	if math.IsInf(e.LogRate, 1) {
		return 1 / float64(len(e.Exits))
	}
	return math.Exp(exit.LogRate - e.LogRate)
}

// Share returns the share of the hits that falls to the exits that pass a test.
func (e *Estimate) Share(test func(Exit) bool) (share float64) {
	for _, exit := range e.Exits {
		if test(exit) {
			share += e.ShareOf(exit)
		}
	}
	return share
}

// LogLeeway returns by how much rescaling may have lowered LogRate.
func (e *Estimate) LogLeeway() float64 {
	if math.IsInf(e.LogRate, 0) {
		return 0
	}
	logs := make([]float64, len(e.Exits))
	for i, exit := range e.Exits {
		logs[i] = exit.LogRate + exit.Leeway
	}
	return floats.LogSumExp(logs) - e.LogRate
}

// Rare reports whether a hit is rare enough for the estimate to hold: it is a large
// deviation, and the start from rest adds little to its time.
func (e *Estimate) Rare() bool {
	const (
		leastAction     = 2.5 // z = 2.2, where the tail's expansions are a sixth off
		mostCommonShare = 0.3
		mostDelay       = 1.4 // by the start from rest
	)
	common := e.Share(func(exit Exit) bool { return exit.Action < leastAction })
	return common < mostCommonShare && e.LogDelay < math.Log(mostDelay)
}

func logTotalRate(exits []Exit) float64 {
	logs := []float64{math.Inf(-1)}
	for _, e := range exits {
		logs = append(logs, e.LogRate)
	}
	return floats.LogSumExp(logs)
}

func sortByRate(exits []Exit) {
	slices.SortStableFunc(exits, func(a, b Exit) int { return cmp.Compare(b.LogRate, a.LogRate) })
}

// exits lists both sides of every crossing, as forecast, the commonest first.
func (t *tracer) exits(ctx context.Context) ([]Exit, error) {
	var exits []Exit
	thermal := t.State.Only(crossing.Thermal)
	for _, c := range t.forecast {
		for _, side := range [...]float64{1, -1} {
			e := Exit{Crossing: c, Side: side, Gap: c.Output.Gap(side), SpeedUp: 1, forecastGap: c.Distance(side)}
			leastGap := min(e.forecastGap, crossing.SoftenedGap(c.Output, side, 1, thermal))
			e.forecastBy(func(gap float64) float64 { return gap * gap / (2 * c.Variance) }, leastGap)
			exits = append(exits, e)
		}
	}
	sortByRate(exits)
	if t.jumps() {
		t.forecastJumps(ctx, exits)
		sortByRate(exits)
	}
	return exits, ctx.Err()
}

// forecastBy sets the forecast from the linear model's action for a gap.
func (e *Exit) forecastBy(action func(gap float64) float64, leastGap float64) {
	// Other lines give way too, and uneven noise finds ways round the energy.
	const leastShareOfAction = 0.9
	e.forecastAction = action(e.forecastGap)
	e.Action = e.forecastAction
	e.LogRate = e.LogAttempts() - e.Action
	if e.near() && e.Shake > 0 { // a Brownian motion's
		e.LogRate = max(e.LogRate, math.Log(e.Shake*e.Shake/(2*e.forecastGap*e.forecastGap)))
	}
	e.logMostRate = max(e.LogRate, e.LogAttempts()-leastShareOfAction*action(leastGap))
}

// forecastJumps replaces the Gaussian forecast of the leading exits, whose order it
// may get quite wrong, by the linear model's action under the true law.
func (t *tracer) forecastJumps(ctx context.Context, exits []Exit) {
	const turn, tolerance = 0.5, 0.05 // only the largest part of a response matters to jumps
	leading := exits[:min(len(exits), t.afford(exitBudget))]
	parallel.For(t.Workers, len(leading), func(i int) {
		e := &leading[i]
		if ctx.Err() != nil {
			return
		}
		s := t.newResponse(t.Probe(e.Output), e.Variance, turn, t.scales).cover(tolerance, probeSteps)
		u := s.newForcing()
		s.linearInstanton(u, s.gradient, e.forecastGap)
		action := min(e.forecastAction, floats.Dot(u, u)/2)
		leastGap := min(e.forecastGap, crossing.SoftenedGap(e.Output, e.Side, 1, t.State.Only(crossing.Thermal)))
		// The action grows more slowly than the gap's square, so this bounds it below for a shorter gap.
		perSquare := action / (e.forecastGap * e.forecastGap)
		e.forecastBy(func(gap float64) float64 { return perSquare * gap * gap }, leastGap)
	})
}
