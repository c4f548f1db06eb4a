// Package hitting plans and runs an estimate of the mean hitting time, by
// direct simulation or by the rare-event method, with checkpoints and in shares.
package hitting

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/crossing"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/shard"
	"github.com/crepkit/crepkit/internal/simd"
	"github.com/crepkit/crepkit/internal/spectral"
	"github.com/crepkit/crepkit/internal/stationary"
	"github.com/crepkit/crepkit/internal/store"
	"github.com/crepkit/crepkit/internal/swing"
)

// Options are those of crep.HitOptions, checked and with every default filled
// in but the step.
type Options struct {
	Boundary          crossing.Boundary
	Euler, Rare       bool
	Dt, Horizon       float64
	Samples, Replicas int
	Precision         float64
	Seed              uint64
	Workers           int
}

// Settings returns what the kernels need of the options.
func (o Options) Settings() swing.Settings {
	settings := swing.Settings{Dt: o.Dt, Euler: o.Euler, Angle: o.Boundary.Angle}
	if o.Boundary.Frequency {
		settings.Epsilon, settings.NodeLimits = o.Boundary.Epsilon, o.Boundary.Epsilon == 0
	}
	return settings
}

// HorizonSteps returns the horizon in whole steps.
func (o Options) HorizonSteps() int64 { return max(1, int64(math.Ceil(o.Horizon/o.Dt-1e-9))) }

// Plan is a problem that is ready to run.
type Plan struct {
	Options
	State  *model.State
	Level  simd.Level
	System *swing.System

	variances *stationary.Variances // these are found on demand
	crossings crossing.Forecast
}

// NewPlan chooses the kernel and the step.
func NewPlan(ctx context.Context, s *model.State, options Options) (*Plan, error) {
	level, err := simd.Chosen()
	if err != nil {
		return nil, err
	}
	p := &Plan{Options: options, State: s, Level: level}
	if p.Dt == 0 {
		if p.Dt, err = p.defaultStep(ctx); err != nil {
			return nil, err
		}
	}
	if err := p.checkStable(ctx); err != nil {
		return nil, err
	}
	if !(p.Dt >= 1e-15 && p.Horizon/p.Dt < 1e18) {
		return nil, fmt.Errorf("a step of %g s is too short to simulate up to %g s: shorten the horizon, or check the units of ε, noise and inertia", p.Dt, p.Horizon)
	}
	settings := p.Settings()
	if settings.Fine, err = p.checkRounding(ctx); err != nil {
		return nil, err
	}
	if !s.Only(model.Paper) {
		if err := p.prepareBuses(ctx, &settings); err != nil {
			return nil, err
		}
	}
	p.System = swing.NewSystem(s, settings, level)
	return p, nil
}

// prepareBuses sets what buses without inertia need: the lines' roughness, and a
// tolerance that moves the rate of hits by 0.3% at most.
func (p *Plan) prepareBuses(ctx context.Context, settings *swing.Settings) (err error) {
	if p.State.Rough() {
		if settings.Shakes, err = spectral.Shakes(p.State); err != nil {
			return err
		}
	}
	all, err := p.forecast(ctx)
	if err != nil {
		return err
	}
	settings.Tolerance = 1e-3 * math.Sqrt(slices.Max(p.variances.Line))
	for _, c := range all.Rivals() {
		if c.Culprit < p.State.Lines() {
			settings.Tolerance = min(settings.Tolerance, 0.003*math.Sqrt(c.Variance)/max(3, min(c.Z(), 30)))
		}
	}
	settings.Tolerance = format.Round(settings.Tolerance, 1) // the same on every machine
	return nil
}

// Run computes one share of the work.
func (p *Plan) Run(ctx context.Context, share shard.Share) (Data, error) {
	if p.Rare {
		return p.runRare(ctx, share)
	}
	return p.runDirect(ctx, share)
}

// entry returns the cache entry for this problem. Names, positions and the
// number of samples do not enter its key, so a longer run reuses a shorter one.
func (p *Plan) entry(ctx context.Context, kind store.Format, more ...any) store.Entry {
	s := p.System.Settings
	settings := store.Record("swing.Settings", "Dt", s.Dt, "Euler", s.Euler, "Angle", s.Angle, "Epsilon", s.Epsilon, "Onward", s.Onward)
	if p.System.General() {
		more = append(more, "general", s.NodeLimits)
	}
	return kind.Entry(ctx, store.Key(p.State.Key(), settings, p.Seed, p.Level, swing.Version, more))
}
