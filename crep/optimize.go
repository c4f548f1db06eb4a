package crep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/stationary"
)

// defaultMargin is in radians.
const defaultMargin = 1e-3

// ErrIndependent reports an objective that the chosen variables cannot change.
var ErrIndependent = errors.New("the objective does not depend on the variables")

// OptimizeOptions describe a design problem.
type OptimizeOptions struct {
	Vary      []Variable
	Objective Metric  // default Phi; the order parameters are maximised
	Epsilon   float64 // rad/s; default DefaultEpsilon

	// Custom is an objective of the user's own, to be minimised in place of
	// Objective by the derivative-free search. It sees only feasible networks,
	// one at a time, and its results are not cached.
	Custom func(Network) (float64, error)
	// DerivativeFree uses that search, CMA-ES, for Objective too.
	DerivativeFree bool

	// Margin keeps every synchronous line angle this far within π/2, in rad. The
	// default is 0.001.
	Margin float64

	// Starts is the number of starting designs: the network itself, and seeded
	// random ones. The default is 8 up to 60 nodes, 2 up to 150, and then 1.
	Starts int
	// Evaluations bounds the analyses spent on one start. The default is 1,000 up
	// to 150 nodes and 300 past that, and 5,000 for the derivative-free search.
	Evaluations int
	Seed        uint64
	Workers     int // default: every core. The result does not depend on it.
}

// Optimize shares out power, inertia, damping or capacity so as to improve a
// metric, by a minimax method on exact gradients.
//
// The problem is not convex, so the result is the best local optimum found. It
// always meets the totals, the bounds and the margin. If ctx is cancelled it is
// the best design so far; under [WithCache] a later call resumes the search.
func Optimize(ctx context.Context, network Network, options OptimizeOptions) (*Optimum, error) {
	d, err := newDesigner(network, options)
	if err != nil {
		return nil, err
	}
	quiet := WithProgress(context.WithoutCancel(ctx), nil)
	result := &Optimum{Objective: d.Objective}
	if result.Before, err = AnalyzeContext(quiet, network, AnalyzeOptions{d.Epsilon}); err != nil {
		return nil, err
	}
	start, err := d.feasibleStart(ctx, result)
	if err != nil {
		return nil, err
	}
	search := d.descend
	if d.DerivativeFree {
		search = d.evolve
	}
	best, err := search(ctx, start, result)
	if err != nil {
		return nil, err
	}
	if err := d.complete(quiet, result, best); err != nil {
		return nil, err
	}
	return result, nil
}

// designer is a checked design problem.
type designer struct {
	OptimizeOptions
	*space
	objective objective
	base      *model.State
}

func newDesigner(network Network, o OptimizeOptions) (*designer, error) {
	err := cmp.Or(checkOption("Margin", o.Margin), checkOption("Starts", o.Starts), checkOption("Evaluations", o.Evaluations), checkOption("Workers", o.Workers))
	switch {
	case err != nil:
		return nil, err
	case o.Margin >= math.Pi/2:
		return nil, fmt.Errorf("the margin %g leaves no room within π/2: give it in radians, such as 0.3", o.Margin)
	case o.Custom != nil && o.Objective != "":
		return nil, errors.New("both Objective and Custom are set: choose one")
	case o.Starts > 1000:
		return nil, fmt.Errorf("%d starts are more than the limit of 1000: use several seeds", o.Starts)
	case (o.Custom != nil || o.DerivativeFree) && o.Starts > 1:
		return nil, errors.New("the derivative-free search has one start: leave Starts unset, and try other seeds")
	}
	d := &designer{OptimizeOptions: o}
	d.Margin = cmp.Or(o.Margin, defaultMargin)
	if o.Custom != nil {
		d.DerivativeFree = true
	} else {
		d.Objective = cmp.Or(o.Objective, Phi)
		if d.objective, err = newObjective(network, d.Objective, o.Epsilon); err != nil {
			return nil, err
		}
	}
	if d.base, err = network.synchronize(); errors.Is(err, ErrNoSynchronousState) {
		return nil, fmt.Errorf("the search must start from a network that works, but there is %w", err)
	} else if err != nil {
		return nil, err
	}
	if d.space, err = newSpace(network.clone(), o.Vary); err != nil {
		return nil, err
	}
	return d, d.checkDependence()
}

// checkDependence refuses the pairs of objective and variable that theory rules out.
func (d *designer) checkDependence() error {
	if d.Custom != nil {
		return nil
	}
	o := d.objective
	low, high := d.base.EtaRange()
	staysUniform := high-low <= stationary.UniformTolerance*high && !d.varies(Damping, Noise)
	var reason string
	switch {
	case !o.noisy() && !d.varies(Power, Capacity):
		reason = "belongs to the synchronous state; vary power or capacity"
	case o.noisy() && high == 0 && !d.varies(Noise):
		reason = "is zero without noise; give the network some"
	case o.noisy() && staysUniform && !o.frequencies && !d.varies(Power, Capacity):
		reason = "is free of the inertia when b²/d is the same at every node; vary power, damping or capacity"
	case o.noisy() && staysUniform && !o.angles && !d.varies(Inertia):
		reason = "is free of power and capacity when b²/d is the same at every node; vary inertia or damping"
	default:
		return nil
	}
	return fmt.Errorf("%w: %s %s", ErrIndependent, o.Metric, reason)
}

// withinMargin returns the state at x, or nil if there is none within the margin.
func (d *designer) withinMargin(x []float64) *model.State {
	if s, err := d.stateAt(d.base, x); err == nil && s.Cohesion() < math.Pi/2-d.Margin {
		return s
	}
	return nil
}

// feasibleStart moves the network's own values into the bounds and the margin.
func (d *designer) feasibleStart(ctx context.Context, result *Optimum) ([]float64, error) {
	x := d.confine(d.current())
	for j, own := range d.current() {
		if math.Abs(x[j]-own) > 1e-9*d.Unit[j] {
			result.warn("The network as given is outside the bounds or totals, so the search starts from the nearest design inside them.")
			break
		}
	}
	s, err := d.networkAt(x).synchronize()
	if err != nil {
		return nil, fmt.Errorf("once the network is moved into the bounds and totals: %w", err)
	}
	if d.withinMargin(x) == nil && d.varies(Power, Capacity) {
		x = d.narrowAngles(ctx, x)
		s, _ = d.stateAt(d.base, x)
	}
	if d.withinMargin(x) == nil {
		return nil, cmp.Or(ctx.Err(), fmt.Errorf("no design was found within the margin of %g rad: line %q stays at %.4g rad; lower the margin below %.3g, or vary power or capacity more widely",
			d.Margin, d.network.LineNames()[s.WidestLine()], s.Cohesion(), math.Pi/2-s.Cohesion()))
	}
	return x, nil
}
