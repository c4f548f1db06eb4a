package crep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/design"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/stationary"
)

// defaultMargin is in radians.
const defaultMargin = 1e-3

// ErrIndependent reports an objective that the chosen variables cannot change.
var ErrIndependent = errors.New("the objective does not depend on the variables")

// OptimizeOptions describe a design problem.
type OptimizeOptions struct {
	Vary []Variable
	// Objective is by default Phi, whereas [Screen] ranks by PhiDelta. Lifetimes and
	// the order parameters are maximised.
	Objective Metric
	Epsilon   float64 // rad/s; default: the nodes' limits, or else DefaultEpsilon

	// Custom is an objective of the user's own, to be minimised in place of
	// Objective by the derivative-free search. It sees only feasible, stable networks,
	// one at a time, and its results are not cached.
	Custom func(Network) (float64, error)
	// DerivativeFree uses that search, CMA-ES, for Objective too.
	DerivativeFree bool

	// Margin keeps every synchronous line angle this far within π/2, in rad. The
	// default is 0.001. (The Margin of a [LineRisk] is another thing, in deviations.)
	Margin float64

	// Starts is the number of starting designs: the network itself, and seeded
	// random ones. The default is 8 up to 60 nodes, 2 up to 150, and then 1;
	// unless power varies, it stops at two if those come to the same design. For a
	// probability under jumps, or a lifetime with trips, it is 1.
	Starts int
	// Evaluations bounds the analyses spent on one start. The default is 1,000 up
	// to 60 nodes, 4,000 up to 150, 8,000 past that, and 5,000 for the derivative-free search.
	// For a lifetime with trips it is 120 in the first round, and 30 in each later one.
	Evaluations int
	Seed        uint64
	Workers     int // default: every core. The result does not depend on it.

	// Outages names lines, and makes the objective its worst value over the intact
	// network and the loss of each, after which the emergency limits hold. AllOutages
	// takes every line whose loss leaves the network whole; those that no design
	// survives are then left out, with a warning.
	Outages    []string
	AllOutages bool
}

// Optimize shares out power, inertia, damping, response, capacity or batteries so as to
// improve a metric, by a minimax method on exact gradients.
//
// The problem is not convex, so the result is the best local optimum found. It is
// stable, and meets the totals, the bounds and the margin. It keeps every line within
// its limit, or has StatusOverloaded. If ctx is cancelled it is the best design so far;
// under [WithCache] a later call resumes the search.
func Optimize(ctx context.Context, network Network, options OptimizeOptions) (*Optimum, error) {
	d, err := newDesigner(network, options)
	if err != nil {
		return nil, err
	}
	quiet := WithProgress(context.WithoutCancel(ctx), nil)
	result := &Optimum{Objective: d.metric}
	result.Before, err = AnalyzeContext(quiet, network, AnalyzeOptions{Epsilon: d.epsilon})
	if err != nil {
		return nil, err
	}
	if _, err := d.space.networkAt(d.Start()).synchronize(); err != nil {
		return nil, fmt.Errorf("once the network is moved into the bounds and totals: %w", err)
	}
	found, err := d.Solve(ctx)
	if infeasible, is := errors.AsType[*design.InfeasibleError](err); is {
		return nil, d.explain(infeasible)
	}
	if err != nil {
		return nil, err
	}
	if err := d.complete(quiet, result, found); err != nil {
		return nil, err
	}
	return result, nil
}

// designer is a checked design problem.
type designer struct {
	design.Problem
	space   *space
	metric  Metric
	epsilon float64
	custom  func(Network) (float64, error)
}

func (o OptimizeOptions) check() error {
	const mostStarts = 1000 // each holds a dense Hessian
	err := cmp.Or(checkOption("Margin", o.Margin), checkOption("Starts", o.Starts),
		checkOption("Evaluations", o.Evaluations), checkOption("Workers", o.Workers))
	switch {
	case err != nil:
		return err
	case o.Margin >= math.Pi/2:
		return fmt.Errorf("the margin %g leaves no room within π/2: give it in radians, such as 0.3", o.Margin)
	case o.Custom != nil && o.Objective != "":
		return errors.New("both Objective and Custom are set: choose one")
	case o.Starts > mostStarts:
		return fmt.Errorf("%d starts are more than the limit of %d: use several seeds", o.Starts, mostStarts)
	case (o.Custom != nil || o.DerivativeFree) && o.Starts > 1:
		return errors.New("the derivative-free search has one start: leave Starts unset, and try other seeds")
	case o.AllOutages && o.Outages != nil:
		return errors.New("both Outages and AllOutages are set: choose one")
	case o.Custom != nil && (o.AllOutages || o.Outages != nil):
		return errors.New("a Custom objective takes no outages: let it call Screen")
	}
	return nil
}

func newDesigner(network Network, o OptimizeOptions) (*designer, error) {
	if err := cmp.Or(o.check(), network.Validate()); err != nil {
		return nil, err
	}
	d := &designer{epsilon: o.Epsilon, custom: o.Custom, Problem: design.Problem{
		Margin: cmp.Or(o.Margin, defaultMargin), Strict: !o.AllOutages, DerivativeFree: o.DerivativeFree || o.Custom != nil,
		Starts: o.Starts, Evaluations: o.Evaluations, Workers: o.Workers, Seed: o.Seed,
	}}
	var err error
	d.space, err = newSpace(network, o.Vary)
	if err != nil {
		return nil, err
	}
	d.Space = d.space.Space
	d.Base, err = d.space.widened.synchronize()
	if errors.Is(err, ErrNoSynchronousState) {
		return nil, fmt.Errorf("the search must start from a network that works, but there is %w", err)
	}
	if err != nil {
		return nil, err
	}
	if o.Custom != nil {
		d.Custom = d.cost
		return d, nil
	}
	d.metric = cmp.Or(o.Objective, Phi)
	d.Objective, err = d.metric.objective(network, d.Base.Grid, o.Epsilon)
	if err != nil {
		return nil, err
	}
	return d, cmp.Or(d.listOutages(o), d.checkDependence())
}

func (d *designer) cost(x []float64) (float64, error) {
	value, err := d.custom(d.space.networkAt(x))
	if err == nil && !finite(value) {
		err = fmt.Errorf("it returned %g: return a finite number", value)
	}
	if err != nil {
		return 0, fmt.Errorf("the custom objective failed: %w", err)
	}
	return value, nil
}

func (d *designer) listOutages(o OptimizeOptions) error {
	network := d.space.network
	whole := func(k int) bool { return d.Base.WithoutLine(k).CutOff() == nil }
	if o.AllOutages {
		d.Outages = slices.DeleteFunc(network.items(Capacity), func(k int) bool { return !whole(k) })
		if len(d.Outages) == 0 {
			return fmt.Errorf("%w by the loss of any line, so there is no outage to design for: "+
				"add lines, or leave the outages out", ErrDisconnected)
		}
	}
	for _, name := range o.Outages {
		k, err := network.findLine(name)
		if err != nil {
			return err
		}
		if !whole(k) {
			return fmt.Errorf("%w without line %q, which no design can mend: leave that outage out", ErrDisconnected, name)
		}
		d.Outages = append(d.Outages, k)
	}
	slices.Sort(d.Outages)
	d.Outages = slices.Compact(d.Outages)
	return nil
}

// checkDependence refuses the pairs of objective and variable that theory rules out.
func (d *designer) checkDependence() error {
	o, varies := d.Objective, d.space.varies
	low, high := d.Base.EtaRange()
	uniform := d.Base.Only(model.Paper) && high-low <= stationary.UniformTolerance*high
	// The paper's Lemma then gives the variances in closed form, throughout the search.
	closedForm := uniform && o.Noisy() && o.Form != design.Lifetime && !varies(Damping, Noise, Storage)
	var reason string
	switch flows := varies(Power, Capacity); {
	case !o.Noisy() && !flows:
		reason = "belongs to the synchronous state; vary power or capacity"
	case o.Noisy() && !d.Base.Noisy() && !varies(Noise) && !d.metric.countsTrips(d.space.network):
		reason = "says nothing without noise; give the network some"
	case closedForm && !o.Frequency && !flows:
		reason = "is free of the inertia when b²/d is the same at every node; vary power, damping or capacity"
	case closedForm && !o.Angle && !varies(Inertia):
		reason = "is free of power and capacity when b²/d is the same at every node; vary inertia or damping"
	default:
		return nil
	}
	return fmt.Errorf("%w: %s %s", ErrIndependent, d.metric, reason)
}

func (d *designer) explain(e *design.InfeasibleError) error {
	names, when := d.space.widened.LineNames(), ""
	if e.Outage != design.Intact {
		when = fmt.Sprintf(" without line %q", names[e.Outage])
	}
	switch {
	case e.Unstable != nil && e.Outage == design.Intact:
		return fmt.Errorf("once the network is moved into the bounds and totals: %w", d.space.widened.nameUnstable(e.Unstable))
	case e.Unstable != nil:
		return fmt.Errorf("no stable start was found%s, so leave that outage out: %w", when, d.space.widened.nameUnstable(e.Unstable))
	case e.Line < 0:
		return fmt.Errorf("%w was found%s: leave that outage out, or vary power or capacity more widely",
			ErrNoSynchronousState, when)
	}
	return fmt.Errorf("no design was found within the margin of %g rad%s: line %q stays at %.4g rad; "+
		"lower the margin below %.3g, or vary power or capacity more widely",
		d.Margin, when, names[e.Line], e.Angle, math.Pi/2-e.Angle)
}
