package crep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/simd"
	"github.com/crepkit/crepkit/internal/stationary"
	"github.com/crepkit/crepkit/internal/store"
	"github.com/crepkit/crepkit/internal/swing"
)

// Boundary selects the part of the critical set's boundary that ends a path.
type Boundary string

// The boundaries.
const (
	AngleBoundary     Boundary = "angle"     // a line angle reaches ±π/2
	FrequencyBoundary Boundary = "frequency" // a frequency reaches ±ε
	BothBoundaries    Boundary = "both"      // whichever comes first
)

// Scheme selects the method of time stepping.
type Scheme string

// The schemes.
const (
	// Splitting is of second order, and tests the frequency boundary between
	// steps with a Brownian bridge.
	Splitting Scheme = "splitting"
	// Euler is the paper's Euler–Maruyama, tested at the steps only.
	Euler Scheme = "euler"
)

// ErrOutOfReach reports that a simulation would run for long and see next to no hits.
var ErrOutOfReach = errors.New("no exit is in reach")

const (
	defaultSamples = 1000
	defaultHorizon = 1e5 // s, the paper's
	maxSamples     = 20_000_000
	maxWorkers     = 4096
)

// HitOptions adjust [HittingTime].
type HitOptions struct {
	Boundary Boundary // default AngleBoundary
	Epsilon  float64  // rad/s; default DefaultEpsilon

	// Samples is the number of paths: 1,000 by default, and 20 million at most.
	// With Precision it is an upper limit. With Rare it is the least number of
	// trials from each level, shared among 24 replicas.
	Samples int
	// Precision stops the run once half the 95% interval is this share of the
	// mean. A Rare run with no other limit stops at 0.2.
	Precision float64

	Scheme  Scheme  // default Splitting
	Dt      float64 // s; the default keeps the bias near 1%, and is at most 0.001 for Euler
	Horizon float64 // s, at which a path is censored; default 100,000
	Seed    uint64
	Workers int // default: every core. The result does not depend on it.

	// Rare estimates the mean by forward flux sampling, whose cost grows only
	// with the logarithm of the time. It has no horizon.
	Rare bool
	// Replicas fixes the number of independent estimates of a Rare run, in place
	// of Precision.
	Replicas int

	// Force runs a direct simulation that would be refused with ErrOutOfReach.
	Force bool

	// Cluster, if set, runs the simulation as a Slurm job array.
	Cluster *Slurm
}

func (o HitOptions) check() error {
	switch {
	case o.Boundary != "" && o.Boundary != AngleBoundary && o.Boundary != FrequencyBoundary && o.Boundary != BothBoundaries:
		return fmt.Errorf("unknown boundary %q: use angle, frequency or both", o.Boundary)
	case o.Scheme != "" && o.Scheme != Splitting && o.Scheme != Euler:
		return fmt.Errorf("unknown scheme %q: use splitting or euler", o.Scheme)
	case o.Samples > maxSamples || o.Replicas > maxSamples || o.Workers > maxWorkers:
		return fmt.Errorf("too many samples, replicas or workers: the limits are %d, %[1]d and %d; combine runs with different seeds", maxSamples, maxWorkers)
	case o.Precision >= 1:
		return fmt.Errorf("option Precision is %g: give a share of the mean, such as 0.05 for ±5%%", o.Precision)
	case o.Replicas != 0 && (!o.Rare || o.Replicas < 2 || o.Precision != 0):
		return errors.New("option Replicas needs Rare, at least two replicas, and no Precision")
	case o.Rare && o.Horizon != 0:
		return errors.New("a rare-event run has no horizon: leave Horizon unset")
	}
	return cmp.Or(checkOption("Epsilon", o.Epsilon), checkOption("Samples", o.Samples), checkOption("Precision", o.Precision),
		checkOption("Dt", o.Dt), checkOption("Horizon", o.Horizon), checkOption("Workers", o.Workers))
}

// withDefaults fills in everything but the step.
func (o HitOptions) withDefaults() HitOptions {
	o.Boundary, o.Scheme, o.Epsilon = cmp.Or(o.Boundary, AngleBoundary), cmp.Or(o.Scheme, Splitting), cmp.Or(o.Epsilon, DefaultEpsilon)
	switch {
	case o.Rare && (o.Replicas > 0 || o.Precision > 0):
	case o.Rare && o.Samples > 0:
		o.Replicas = leastReplicas
	case o.Rare:
		o.Precision = defaultRarePrecision
	case o.Precision > 0:
		o.Samples, o.Horizon = cmp.Or(o.Samples, maxSamples), cmp.Or(o.Horizon, defaultHorizon)
	default:
		o.Samples, o.Horizon = cmp.Or(o.Samples, defaultSamples), cmp.Or(o.Horizon, defaultHorizon)
	}
	return o
}

// HittingTime simulates the nonlinear stochastic swing equations from the
// synchronous state, and estimates the mean time until they first reach the
// boundary of the critical set.
//
// Every path has its own random stream, keyed by the seed and the path's
// number. If ctx is cancelled, no new path starts and those under way get three
// seconds to end, so the partial result does not favour short paths. Under
// [WithCache] a run resumes where an earlier one stopped or was killed.
func HittingTime(ctx context.Context, network Network, options HitOptions) (*HitResult, error) {
	plan, err := newHitPlan(ctx, network, options)
	if err != nil {
		return nil, err
	}
	if err := plan.checkReach(ctx); err != nil {
		return nil, err
	}
	if options.Cluster == nil {
		return plan.estimate(ctx)
	}
	job, err := plan.job()
	if err != nil {
		return nil, err
	}
	merged, err := options.Cluster.run(ctx, job)
	return merged.Hit, err
}

// estimate does all the work here.
func (p *hitPlan) estimate(ctx context.Context) (*HitResult, error) {
	data, err := p.run(ctx, 0, 1)
	if err != nil {
		return nil, err
	}
	return newHitResult(p.network, p.HitOptions, string(p.level), data)
}

// hitPlan is a checked problem, with every option filled in.
type hitPlan struct {
	HitOptions
	network Network
	state   *model.State
	level   simd.Level
	system  *swing.System

	forecast []crossing // made on demand by crossings
}

func newHitPlan(ctx context.Context, network Network, options HitOptions) (*hitPlan, error) {
	err := options.check()
	if err != nil {
		return nil, err
	}
	p := &hitPlan{HitOptions: options.withDefaults(), network: network.clone()}
	if p.level, err = simd.Chosen(); err != nil {
		return nil, err
	}
	if p.state, err = network.synchronize(); err != nil {
		return nil, err
	}
	safe := func() float64 {
		var all []crossing
		all, err = p.crossings(ctx)
		return defaultStep(p.state, p.HitOptions, all)
	}
	if p.Dt == 0 {
		p.Dt = safe()
	}
	if err := cmp.Or(err, checkStep(p.state, p.HitOptions, safe)); err != nil {
		return nil, err
	}
	if !(p.Dt >= 1e-15 && p.Horizon/p.Dt < 1e18) {
		return nil, fmt.Errorf("a step of %g s is too short to simulate up to %g s: shorten the horizon, or check the units of ε, noise and inertia", p.Dt, p.Horizon)
	}
	p.system = swing.NewSystem(p.state, p.settings(), p.level)
	return p, nil
}

func (o HitOptions) settings() swing.Settings {
	settings := swing.Settings{Dt: o.Dt, Euler: o.Scheme == Euler, Angle: o.Boundary != FrequencyBoundary}
	if o.Boundary != AngleBoundary {
		settings.Epsilon = o.Epsilon
	}
	return settings
}

// crossings returns the linear model's forecast, allowing for the sine.
func (p *hitPlan) crossings(ctx context.Context) ([]crossing, error) {
	if p.forecast != nil {
		return p.forecast, nil
	}
	const quickUpTo = 800 // nodes; past it the Lemma's bounds must do for a direct run
	_, eta := p.state.EtaRange()
	v := stationary.Uniform(p.state, eta)
	if p.Rare || p.state.Nodes() <= quickUpTo {
		var err error
		if v, err = stationary.Solve(ctx, p.state, stationary.Options{Workers: p.Workers}); err != nil {
			return nil, err
		}
	}
	p.forecast = crossings(p.state, v, p.HitOptions, true)
	return p.forecast, nil
}

// logExpected returns the logarithm of a rough mean hitting time.
func (p *hitPlan) logExpected(ctx context.Context) (float64, error) {
	all, err := p.crossings(ctx)
	return -totalLogRate(all), err
}

// checkReach refuses a long direct run that would be all but wholly censored.
func (p *hitPlan) checkReach(ctx context.Context) error {
	paths := float64(p.Samples)
	if p.Precision > 0 {
		paths = min(paths, max(256, 4/(p.Precision*p.Precision)))
	}
	// A core does about two thousand million steps of a node or line a second.
	seconds := paths * p.Horizon / p.Dt * float64(p.state.Nodes()+p.state.Lines()) / 2e9
	if p.Rare || p.Force || seconds < 10 {
		return nil
	}
	logTime, err := p.logExpected(ctx)
	hits := paths * p.Horizon * math.Exp(-logTime)
	if err != nil || hits >= paths/10 || hits >= 1 && seconds < 300 {
		return err
	}
	remedy := "the rare-event method (Rare, --rare)"
	if logTime > math.Log(longestTime) || p.state.Nodes() > MaxDenseNodes {
		remedy = "the other boundary"
	}
	return fmt.Errorf("%w: CREP puts the mean hitting time near %s s, so of %.0f paths about %s would end within the horizon of %g s, after some %s of one core; use %s, more noise, or Force (--force)",
		ErrOutOfReach, format.PowerOfTen(logTime/math.Ln10, 1), paths, format.Number(math.Round(hits), 1), p.Horizon, format.Seconds(seconds), remedy)
}

// entry returns the cache entry for this problem. Names, positions and the
// number of samples do not enter its key, so a longer run reuses a shorter one.
func (p *hitPlan) entry(ctx context.Context, kind store.Format, more ...any) store.Entry {
	s := p.system.Settings
	settings := store.Record("swing.Settings", "Dt", s.Dt, "Euler", s.Euler, "Angle", s.Angle, "Epsilon", s.Epsilon, "Onward", s.Onward)
	return kind.Entry(ctx, store.Key(p.state.Key(), settings, p.Seed, p.level, swing.Version, more))
}

// run computes share index of count equal shares of the work.
func (p *hitPlan) run(ctx context.Context, index, count int) (hitData, error) {
	if p.Rare {
		return p.runRare(ctx, index, count)
	}
	return p.runDirect(ctx, index, count)
}

// shareSize returns how many of total items fall to share index of count.
func shareSize(total, index, count int) int { return (total + count - 1 - index) / count }
