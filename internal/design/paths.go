package design

import (
	"context"
	"fmt"
	"slices"

	"github.com/crepkit/crepkit/internal/crossing"
	"github.com/crepkit/crepkit/internal/lifetime"
	"github.com/crepkit/crepkit/internal/model"
)

// pathsVersion is that of the lifetime's engine.
const pathsVersion = lifetime.Version

// paths is what the lifetime's engine found at one state.
type paths struct {
	logRate float64
	slopes  Slopes // of logRate
	exits   []exit
}

// exit is one way to the boundary. Its rate is taken to be
// exp(logPrefactor − actionRatio·gap²/2σ²); see theory.md (6.6).
type exit struct {
	output       int // its number in State.Outputs
	side         float64
	actionRatio  float64 // of the instanton's action to the linear model's
	logPrefactor float64
}

// errNoGradient keeps a search from taking a missing gradient for an optimum.
var errNoGradient = fmt.Errorf(
	"%w: the lifetime has no gradient on this network; see Lifetime's warnings, or choose a probability as the metric",
	model.ErrInaccurate)

// tracePaths finds the instantons of an evaluation, and differentiates the logarithm of their rate.
func (o Objective) tracePaths(ctx context.Context, e *evaluation, workers int) (*paths, error) {
	options := lifetime.Options{Boundary: o.Boundary, Workers: workers, Gradient: true}
	estimate, err := lifetime.Solve(ctx, e.state, e.variances, options)
	if err != nil {
		return nil, err
	}
	if estimate.Gradient == nil || e.state.Uses(model.Lags) && estimate.Gradient.NodeLags == nil {
		return nil, errNoGradient
	}
	found := &paths{logRate: estimate.LogRate}
	found.slopes = pullBack(e.state, estimate.Gradient.Gradient, make([]float64, e.state.Nodes()), estimate.Gradient.Angle)
	if finite(found.logRate) && !found.slopes.usable() {
		return nil, errNoGradient
	}
	// An exit that a commoner one hides may emerge as the design changes. So its
	// prefactor counts as no further below the attempt frequency than this.
	const mostHidden = 2
	for _, way := range estimate.Exits {
		found.exits = append(found.exits, exit{
			output:       way.Output.Number,
			side:         way.Side,
			actionRatio:  2 * way.Action * way.Variance / (way.Gap * way.Gap),
			logPrefactor: max(way.LogRate+way.Action, way.LogAttempts()-mostHidden),
		})
	}
	return found, nil
}

// usable reports whether the slopes are all finite, and not all zero.
func (s Slopes) usable() bool {
	some := false
	for _, part := range s {
		if slices.ContainsFunc(part, func(x float64) bool { return !finite(x) }) {
			return false
		}
		some = some || slices.ContainsFunc(part, func(x float64) bool { return x != 0 })
	}
	return some
}

// forecast returns the linear model's log rate of hits, which is good enough to rank by.
func (o Objective) forecast(e *evaluation) (logRate float64, err error) {
	crossings, err := crossing.New(e.state, e.variances, o.Boundary, true)
	return crossings.LogRate(), err
}
