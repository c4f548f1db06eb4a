// Package hitting plans and runs an estimate of the mean hitting time, by
// direct simulation or by the rare-event method, with checkpoints and in shares.
// It also follows paths through disturbances.
package hitting

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/shard"
	"github.com/crepkit/crepkit/internal/simd"
	"github.com/crepkit/crepkit/internal/spectral"
	"github.com/crepkit/crepkit/internal/store"
	"github.com/crepkit/crepkit/internal/swing"
)

// Options are those of crep.HitOptions, checked and with every default filled
// in but the step.
type Options struct {
	Boundary          model.Boundary
	Euler, Rare       bool
	Dt, Horizon       float64
	Samples, Replicas int
	Precision         float64
	Seed              uint64
	Workers           int
}

// Settings returns what the kernels need of the options.
func (o Options) Settings() swing.Settings {
	settings := swing.Settings{Boundary: o.Boundary, Dt: o.Dt, Euler: o.Euler}
	if !o.Boundary.Frequency {
		settings.Epsilon = 0
	}
	return settings
}

// HorizonSteps returns the horizon in whole steps.
func (o Options) HorizonSteps() int64 { return max(1, stepsIn(o.Horizon, o.Dt)) }

// stepsIn returns the steps that it takes to cover a time, allowing for rounding.
func stepsIn(time, dt float64) int64 {
	const rounding = 1e-9
	return int64(math.Ceil(time/dt - rounding))
}

// Plan is a problem that is ready to run.
type Plan struct {
	Options
	State  *model.State
	Level  simd.Level
	System *swing.System

	pastLimit []int    // the watched outputs that are past their limits at rest
	known     *outlook // found on demand
}

// Past these the count of steps would overflow, or the coefficients of float32.
const (
	shortestStep = 1e-15 // s
	mostSteps    = 1e18
)

// NewPlan chooses the kernel and the step.
func NewPlan(ctx context.Context, s *model.State, options Options) (*Plan, error) {
	if err := s.Require("simulation", swing.Supported); err != nil {
		return nil, err
	}
	level, err := simd.Chosen()
	if err != nil {
		return nil, err
	}
	p := &Plan{Options: options, State: s, Level: level}
	for _, o := range s.Outputs(p.Boundary) {
		if o.Watched && o.PastLimit() {
			p.pastLimit = append(p.pastLimit, o.Number)
		}
	}
	if p.Dt == 0 {
		if p.Dt, err = p.defaultStep(ctx); err != nil {
			return nil, err
		}
	}
	if !(p.Dt >= shortestStep && p.Horizon/p.Dt < mostSteps) {
		return nil, fmt.Errorf("a step of %g s is too short to simulate up to %g s: "+
			"shorten the horizon, or check the units of ε, noise and inertia", p.Dt, p.Horizon)
	}
	settings := p.Settings()
	if !s.Only(model.Paper) { // this also refuses an unstable network
		if err := p.prepareBuses(ctx, &settings); err != nil {
			return nil, err
		}
	}
	if err := p.checkStep(ctx); err != nil {
		return nil, err
	}
	if settings.Compensated, err = p.checkRounding(ctx); err != nil {
		return nil, err
	}
	p.System = swing.NewSystem(s, settings, level)
	return p, nil
}

// prepareBuses sets what buses without inertia need: the lines' diffusion and deviations,
// and a tolerance. The last two are rounded, to be the same on every machine.
func (p *Plan) prepareBuses(ctx context.Context, settings *swing.Settings) error {
	const (
		rateError      = 0.003 // an angle that is off by δ moves the rate of hits by zδ/σ
		ofWidestSpread = 1e-3
	)
	o, err := p.outlook(ctx)
	if err != nil {
		return err
	}
	if p.State.Rough() {
		if settings.Diffusion, err = spectral.Shakes(swing.Diffusive(p.State, p.Dt)); err != nil {
			return err
		}
	}
	for _, variance := range o.variances.Line {
		settings.Deviations = append(settings.Deviations, format.Round(math.Sqrt(variance), 1))
	}
	tolerance := ofWidestSpread * math.Sqrt(slices.Max(o.variances.Line))
	for _, c := range slices.Concat(o.exits.Leading(), o.slips.Leading()) {
		if c.Output.Kind == model.LineAngle {
			z := max(leastZ, min(c.Z(), mostZ))
			// The chord's change understates the error of a line that is softer than its matrix.
			tolerance = min(tolerance, rateError*math.Sqrt(c.Variance)/z*settings.ChordGain(p.State, c.Output.Index))
		}
	}
	settings.Tolerance = format.Round(tolerance, 1)
	return nil
}

// Version returns that of the paths.
func (p *Plan) Version() int {
	if p.System.General() {
		return swing.GeneralVersion
	}
	return swing.FusedVersion
}

// Run computes one share of the work.
func (p *Plan) Run(ctx context.Context, share shard.Share) (Data, error) {
	switch {
	case p.pastLimit != nil:
		return Data{PastLimit: p.pastLimit}, nil
	case p.Rare:
		return p.runRare(ctx, share)
	}
	return p.runDirect(ctx, share)
}

// entry returns the cache entry for this problem. Names, positions and the
// number of samples do not enter its key, so a longer run reuses a shorter one.
func (p *Plan) entry(ctx context.Context, kind store.Format, more ...any) store.Entry {
	s := p.System.Settings
	settings := store.Record("swing.Settings",
		"Dt", s.Dt, "Euler", s.Euler, "Angle", s.Angle, "Epsilon", s.Epsilon, "Onward", s.NonAbsorbing)
	if p.System.General() {
		more = append(more, "general", s.Frequency)
	}
	return kind.Entry(ctx, store.Key(p.State.Key(), settings, p.Seed, p.Level, p.Version(), more))
}
