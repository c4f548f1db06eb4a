package crep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/crossing"
	"github.com/crepkit/crepkit/internal/hitting"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/shard"
	"github.com/crepkit/crepkit/internal/stationary"
)

// Boundary selects the part of the critical set's boundary that ends a path.
type Boundary string

// The boundaries.
const (
	AngleBoundary     Boundary = "angle"     // a line angle reaches ±π/2, or its own limit
	FrequencyBoundary Boundary = "frequency" // a frequency reaches ±ε, or its own limit
	BothBoundaries    Boundary = "both"      // whichever comes first
)

func (b Boundary) indexed(epsilon float64) model.Boundary {
	return model.Boundary{Angle: b != FrequencyBoundary, Frequency: b != AngleBoundary, Epsilon: epsilon}
}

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
var ErrOutOfReach = hitting.ErrOutOfReach

const (
	defaultSamples       = 1000
	defaultHorizon       = 1e5 // s, the paper's
	defaultRarePrecision = hitting.UsualPrecision
	maxSamples           = 20_000_000
	maxWorkers           = 4096
)

// HitOptions adjust [HittingTime].
type HitOptions struct {
	Boundary Boundary // default AngleBoundary
	// Epsilon, in rad/s, is used only by a Boundary that watches the frequencies. By
	// default it is the nodes' limits, or else DefaultEpsilon.
	Epsilon float64

	// Samples is the number of paths: 1,000 by default, and 20 million at most.
	// With Precision it is an upper limit. With Rare it is the least number of
	// trials from each interface, shared among 24 replicas.
	Samples int
	// Precision stops the run once half the 95% interval is this share of the
	// mean. A Rare run with no other limit stops at 0.2, and a looser one also
	// takes fewer trials, down to an eighth. Either often ends well within it.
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
	case !slices.Contains([]Boundary{"", AngleBoundary, FrequencyBoundary, BothBoundaries}, o.Boundary):
		return fmt.Errorf("unknown boundary %q: use angle, frequency or both", o.Boundary)
	case o.Scheme != "" && o.Scheme != Splitting && o.Scheme != Euler:
		return fmt.Errorf("unknown scheme %q: use splitting or euler", o.Scheme)
	case o.Samples > maxSamples || o.Replicas > maxSamples || o.Workers > maxWorkers:
		return fmt.Errorf("too many samples, replicas or workers: the limits are %d, %[1]d and %d; "+
			"combine runs with different seeds", maxSamples, maxWorkers)
	case o.Precision >= 1:
		return fmt.Errorf("option Precision is %g: give a share of the mean, such as 0.05 for ±5%%", o.Precision)
	case o.Replicas != 0 && (!o.Rare || o.Replicas < 2 || o.Precision != 0):
		return errors.New("option Replicas needs Rare, at least two replicas, and no Precision")
	case o.Rare && o.Horizon != 0:
		return errors.New("a rare-event run has no horizon: leave Horizon unset")
	}
	return cmp.Or(
		checkOption("Epsilon", o.Epsilon), checkOption("Samples", o.Samples), checkOption("Precision", o.Precision),
		checkOption("Dt", o.Dt), checkOption("Horizon", o.Horizon), checkOption("Workers", o.Workers))
}

// withDefaults fills in everything but the step.
func (o HitOptions) withDefaults(network Network) HitOptions {
	o.Boundary = cmp.Or(o.Boundary, AngleBoundary)
	o.Scheme = cmp.Or(o.Scheme, Splitting)
	o.Epsilon = network.epsilon(o.Epsilon)
	switch {
	case o.Rare && (o.Replicas > 0 || o.Precision > 0):
	case o.Rare && o.Samples > 0:
		o.Replicas = hitting.LeastReplicas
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
// boundary of the critical set. A bus without inertia that can no longer balance
// its power is a hit under any boundary. If a watched line is past its limit at rest
// the mean is zero, and nothing is simulated.
//
// Each of the network's trips is forced on paths of the stationary noise, and adds its
// rate times the share of those that hit. Samples is then the most paths of one trip.
// That part of a run is not cached.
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

// RiceTime returns an instant estimate of the mean hitting time in seconds: the
// reciprocal of the rate at which the linear model crosses the boundary, summed
// over lines and nodes. Of the options it uses only Boundary and Epsilon, but it
// refuses any that [HittingTime] would. It takes noise with jumps as Gaussian, and is
// zero if a watched line is past its limit at rest. It refuses a network with trips.
//
// A line's rate is Rice's, (σ′/2πσ)·exp(−gap²/2σ²) for each side. A frequency
// is not smooth, and gets the rate of a diffusion far from its mean.
//
// For the angle boundary the estimate is too long, since the sine gives way
// before π/2 and the linear model does not: about 15 times on the paper's first
// Braess case, and more for weaker noise. [Lifetime] allows for that.
func RiceTime(network Network, options HitOptions) (float64, error) {
	if err := options.check(); err != nil {
		return 0, err
	}
	if len(network.Trips) > 0 {
		return 0, errors.New("RiceTime knows only the noise, and the network has trips: use Lifetime, or WithoutTrips")
	}
	s, err := network.synchronize()
	if err != nil {
		return 0, err
	}
	v, err := stationary.Solve(context.Background(), s, stationary.Options{})
	if err != nil {
		return 0, network.nameUnstable(err)
	}
	boundary := options.withDefaults(network).indexed().Boundary
	if boundary.Angle && s.PastLimit() != nil {
		return 0, nil
	}
	forecast, err := crossing.New(s, v, boundary, false)
	return math.Exp(-forecast.LogRate()), err
}

// indexed returns the options as the engine takes them.
func (o HitOptions) indexed() hitting.Options {
	return hitting.Options{
		Boundary: o.Boundary.indexed(o.Epsilon),
		Euler:    o.Scheme == Euler, Rare: o.Rare, Dt: o.Dt, Horizon: o.Horizon,
		Samples: o.Samples, Replicas: o.Replicas, Precision: o.Precision, Seed: o.Seed, Workers: o.Workers,
	}
}

// hitPlan is a checked problem, with every option filled in.
type hitPlan struct {
	HitOptions
	network      Network
	engine       *hitting.Plan
	givenEpsilon float64
}

func newHitPlan(ctx context.Context, network Network, options HitOptions) (*hitPlan, error) {
	if err := options.check(); err != nil {
		return nil, err
	}
	s, err := network.synchronize()
	if err != nil {
		return nil, err
	}
	p := &hitPlan{HitOptions: options.withDefaults(network), network: network.Clone(), givenEpsilon: options.Epsilon}
	if p.engine, err = hitting.NewPlan(ctx, s, p.indexed()); err != nil {
		return nil, network.nameUnstable(err)
	}
	p.Dt = p.engine.Dt
	return p, nil
}

// checkReach refuses a run that cannot give an answer.
func (p *hitPlan) checkReach(ctx context.Context) error {
	switch {
	case p.hasTrips(): // each part checks its own
		return nil
	case p.Rare:
		return p.network.checkSize(hitting.MostNodes, "the rare-event method", "reduce the network, or use Analyze")
	case p.Force:
		return nil
	}
	return p.engine.CheckReach(ctx)
}

// estimate does all the work here.
func (p *hitPlan) estimate(ctx context.Context) (*HitResult, error) {
	if p.hasTrips() {
		return p.estimateWithTrips(ctx)
	}
	data, err := p.engine.Run(ctx, shard.Whole)
	if err != nil {
		return nil, err
	}
	result, err := newHitResult(p.network, p.HitOptions, string(p.engine.Level), data)
	if err != nil {
		return nil, err
	}
	result.warnOfBoundary(ctx, p.question())
	return result, nil
}

func (p *hitPlan) question() question {
	return question{
		state: p.engine.State, variances: p.engine.Variances(),
		boundary: p.Boundary, epsilon: p.givenEpsilon, workers: p.Workers,
	}
}
