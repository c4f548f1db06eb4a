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
	Vary      []Variable
	Objective Metric  // default Phi; lifetimes and the order parameters are maximised
	Epsilon   float64 // rad/s; default: the nodes' limits, or else DefaultEpsilon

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
	// random ones. The default is 8 up to 60 nodes, 2 up to 150, and then 1;
	// unless power varies, it stops at two if those come to the same design.
	Starts int
	// Evaluations bounds the analyses spent on one start. The default is 1,000 up
	// to 60 nodes, 4,000 up to 150, 8,000 past that, and 5,000 for the derivative-free search.
	Evaluations int
	Seed        uint64
	Workers     int // default: every core. The result does not depend on it.

	// Outages names lines, and makes the objective its worst value over the intact
	// network and the loss of each. AllOutages takes every line whose loss leaves the
	// network whole; those that no design survives are then left out, with a warning.
	Outages    []string
	AllOutages bool
}

// Optimize shares out power, inertia, damping or capacity so as to improve a
// metric, by a minimax method on exact gradients.
//
// The problem is not convex, so the result is the best local optimum found. It
// always meets the totals, the bounds, the margin and the lines' limits. If ctx is cancelled it is
// the best design so far; under [WithCache] a later call resumes the search.
func Optimize(ctx context.Context, network Network, options OptimizeOptions) (*Optimum, error) {
	d, err := newDesigner(network, options)
	if err != nil {
		return nil, err
	}
	quiet := WithProgress(context.WithoutCancel(ctx), nil)
	result := &Optimum{Objective: d.metric}
	if result.Before, err = AnalyzeContext(quiet, network, AnalyzeOptions{d.epsilon}); err != nil {
		return nil, err
	}
	if _, err := d.space.networkAt(d.Start()).synchronize(); err != nil {
		return nil, fmt.Errorf("once the network is moved into the bounds and totals: %w", err)
	}
	found, err := d.Solve(ctx)
	if beyond, is := errors.AsType[*design.MarginError](err); is {
		return nil, d.explain(beyond)
	} else if err != nil {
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
	d := &designer{epsilon: o.Epsilon, custom: o.Custom, Problem: design.Problem{
		Margin: cmp.Or(o.Margin, defaultMargin), Strict: !o.AllOutages, DerivativeFree: o.DerivativeFree || o.Custom != nil,
		Starts: o.Starts, Evaluations: o.Evaluations, Workers: o.Workers, Seed: o.Seed,
	}}
	if o.Custom != nil {
		d.Custom = d.cost
	} else {
		d.metric = cmp.Or(o.Objective, Phi)
		if d.Objective, err = d.metric.objective(network, o.Epsilon); err != nil {
			return nil, err
		}
	}
	if d.space, err = newSpace(network.Clone(), o.Vary); err != nil {
		return nil, cmp.Or(network.Validate(), err)
	}
	if d.Base, err = d.space.network.synchronize(); errors.Is(err, ErrNoSynchronousState) {
		return nil, fmt.Errorf("the search must start from a network that works, but there is %w", err)
	} else if err != nil {
		return nil, err
	}
	d.Space = d.space.Space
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
	switch {
	case o.AllOutages && o.Outages != nil:
		return errors.New("both Outages and AllOutages are set: choose one")
	case o.Custom != nil && (o.AllOutages || o.Outages != nil):
		return errors.New("a Custom objective takes no outages: let it call Screen")
	}
	whole := func(k int) bool { return d.Base.WithoutLine(k).CutOff() == nil }
	for k := 0; o.AllOutages && k < d.Base.Lines(); k++ {
		if whole(k) {
			d.Outages = append(d.Outages, k)
		}
	}
	for _, name := range o.Outages {
		k, err := d.space.network.findLine(name)
		if err != nil {
			return err
		} else if !whole(k) {
			return fmt.Errorf("%w without line %q, which no design can mend: leave that outage out", ErrDisconnected, name)
		}
		d.Outages = append(d.Outages, k)
	}
	slices.Sort(d.Outages)
	if d.Outages = slices.Compact(d.Outages); o.AllOutages && d.Outages == nil {
		return fmt.Errorf("%w by the loss of any line, so there is no outage to design for: add lines, or leave the outages out", ErrDisconnected)
	}
	return nil
}

// checkDependence refuses the pairs of objective and variable that theory rules out.
func (d *designer) checkDependence() error {
	if d.Custom != nil {
		return nil
	}
	o := d.Objective
	low, high := d.Base.EtaRange()
	staysUniform := d.Base.Only(model.Paper) && o.Noisy() && o.Form != design.Lifetime && high-low <= stationary.UniformTolerance*high && !d.Varies("damping", "noise")
	var reason string
	switch flows := d.Varies("power", "capacity"); {
	case !o.Noisy() && !flows:
		reason = "belongs to the synchronous state; vary power or capacity"
	case o.Noisy() && !d.Base.Noisy() && !d.Varies("noise"):
		reason = "says nothing without noise; give the network some"
	case staysUniform && !o.Frequency && !flows:
		reason = "is free of the inertia when b²/d is the same at every node; vary power, damping or capacity"
	case staysUniform && !o.Angle && !d.Varies("inertia"):
		reason = "is free of power and capacity when b²/d is the same at every node; vary inertia or damping"
	default:
		return nil
	}
	return fmt.Errorf("%w: %s %s", ErrIndependent, d.metric, reason)
}

func (d *designer) explain(e *design.MarginError) error {
	names, when := d.space.network.LineNames(), ""
	if e.Outage != design.Intact {
		when = fmt.Sprintf(" without line %q", names[e.Outage])
	}
	switch {
	case e.Line < 0:
		return fmt.Errorf("%w was found%s: leave that outage out, or vary power or capacity more widely", ErrNoSynchronousState, when)
	case e.Angle < math.Pi/2-d.Margin:
		return fmt.Errorf("no design was found that keeps line %q within its limit%s: vary power or capacity more widely, or leave that outage or the limits out", names[e.Line], when)
	}
	return fmt.Errorf("no design was found within the margin of %g rad%s: line %q stays at %.4g rad; lower the margin below %.3g, or vary power or capacity more widely",
		d.Margin, when, names[e.Line], e.Angle, math.Pi/2-e.Angle)
}
