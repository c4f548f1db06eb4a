// Package hitting plans and runs an estimate of the mean hitting time, by
// direct simulation or by the rare-event method, with checkpoints and in shares.
package hitting

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/crepkit/crepkit/internal/crossing"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/shard"
	"github.com/crepkit/crepkit/internal/simd"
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
		settings.Epsilon = o.Boundary.Epsilon
	}
	return settings
}

// HorizonSteps returns the horizon in whole steps.
func (o Options) HorizonSteps() int64 { return max(1, int64(math.Ceil(o.Horizon/o.Dt-1e-9))) }

// HitTime returns the time of a hit seen after the given number of steps.
func (o Options) HitTime(steps int64) float64 {
	if o.Euler {
		return float64(steps) * o.Dt
	}
	return (float64(steps) - 0.5) * o.Dt // it happened within the last step
}

// Plan is a problem that is ready to run.
type Plan struct {
	Options
	State  *model.State
	Level  simd.Level
	System *swing.System

	variances *stationary.Variances // solved on demand
}

// Steps chooses and checks the time step.
type Steps struct {
	Default func(all []crossing.Crossing) float64
	Check   func(dt float64, safe func() float64) error
}

// NewPlan chooses the kernel and the step.
func NewPlan(ctx context.Context, s *model.State, options Options, steps Steps) (*Plan, error) {
	level, err := simd.Chosen()
	if err != nil {
		return nil, err
	}
	p := &Plan{Options: options, State: s, Level: level}
	safe := func() float64 {
		var all []crossing.Crossing
		all, err = p.forecast(ctx)
		return steps.Default(all)
	}
	if p.Dt == 0 {
		p.Dt = safe()
	}
	if err := cmp.Or(err, steps.Check(p.Dt, safe)); err != nil {
		return nil, err
	}
	if !(p.Dt >= 1e-15 && p.Horizon/p.Dt < 1e18) {
		return nil, fmt.Errorf("a step of %g s is too short to simulate up to %g s: shorten the horizon, or check the units of ε, noise and inertia", p.Dt, p.Horizon)
	}
	p.System = swing.NewSystem(s, p.Settings(), level)
	return p, nil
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
	return kind.Entry(ctx, store.Key(p.State.Key(), settings, p.Seed, p.Level, swing.Version, more))
}
