package hitting

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/crepkit/crepkit/internal/crossing"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/stationary"
)

// ErrOutOfReach reports that a simulation would see next to no hits.
var ErrOutOfReach = errors.New("no exit is in reach")

// Limits of the rare-event method.
const (
	longestTime = 1e100 // s
	MostNodes   = 2500
)

// forecast returns the linear model's crossings, allowing for the sine.
func (p *Plan) forecast(ctx context.Context) (crossing.Forecast, error) {
	const quickUpTo = 800 // nodes; past it the Lemma's bounds must do for a direct run
	var err error
	switch {
	case p.variances != nil:
		return p.crossings, nil
	case p.Rare || p.State.Nodes() <= quickUpTo || !p.State.Only(model.Paper) || p.State.Limited():
		if p.variances, err = stationary.Solve(ctx, p.State, stationary.Options{Workers: p.Workers}); err != nil {
			return nil, err
		}
	default:
		_, eta := p.State.EtaRange()
		p.variances = stationary.Uniform(p.State, eta)
	}
	p.crossings, err = crossing.New(p.State, p.variances, p.Boundary, true)
	return p.crossings, err
}

// LogExpected returns the logarithm of a rough mean hitting time.
func (p *Plan) LogExpected(ctx context.Context) (float64, error) {
	all, err := p.forecast(ctx)
	return -all.LogRate(), err
}

// CheckReach refuses a long direct run that would be all but wholly censored.
func (p *Plan) CheckReach(ctx context.Context) error {
	paths := float64(p.Samples)
	if p.Precision > 0 {
		paths = min(paths, max(256, 4/(p.Precision*p.Precision)))
	}
	// A core does about two thousand million steps of a node or line a second.
	seconds := paths * p.Horizon / p.Dt * float64(p.State.Nodes()+p.State.Lines()) / 2e9
	if seconds < 10 {
		return nil
	}
	logTime, err := p.LogExpected(ctx)
	hits := paths * p.Horizon * math.Exp(-logTime)
	if err != nil || hits >= paths/10 || hits >= 1 && seconds < 300 {
		return err
	}
	remedy := "Lifetime, the rare-event method (Rare, --rare)"
	if logTime > math.Log(longestTime) || p.State.Nodes() > MostNodes {
		remedy = "Lifetime, the other boundary"
	}
	return fmt.Errorf("%w: CREP puts the mean hitting time near %s s, so of %.0f paths about %s would end within the horizon of %g s, after some %s of one core; use %s, more noise, or Force (--force)",
		ErrOutOfReach, format.PowerOfTen(logTime/math.Ln10, 1), paths, format.Number(math.Round(hits), 1), p.Horizon, format.Seconds(seconds), remedy)
}
