package crep

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/lifetime"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/internal/stationary"
)

// LifetimeOptions adjust [Lifetime].
type LifetimeOptions struct {
	Boundary Boundary // default AngleBoundary
	Epsilon  float64  // rad/s; default: the nodes' limits, or else DefaultEpsilon
	Workers  int      // default: every core. The result does not depend on it.
}

// LifetimeResult is the outcome of [Lifetime].
type LifetimeResult struct {
	Network Network
	Options LifetimeOptions // as used, with the defaults filled in

	// Mean is the mean hitting time in seconds. It overflows to +Inf past 1e308,
	// while its natural logarithm stays finite unless nothing fluctuates.
	Mean, LogMean float64
	Exits         []Exit // the commonest first, down to a share of a millionth

	// InRange is false if the estimate's premises fail. Warnings then say why, and
	// what to run instead.
	InRange  bool
	Warnings []string
}

// Exit is a line or a node at which the network may first reach the boundary.
type Exit struct {
	Name  string
	Line  bool    // a line's angle, and not a node's frequency
	Share float64 // of all hits; parallel circuits that hit together share equally
	// Action is ½∫|u|² dt for the least noise u that leads there. The rate goes with
	// exp(−Action).
	Action float64
}

// Lifetime computes the mean hitting time from the nonlinear model's likeliest
// paths to the boundary. It samples nothing, and takes no longer for a rarer hit.
// It is an extension of the paper's method; docs/lifetime.md gives its accuracy.
func Lifetime(ctx context.Context, network Network, options LifetimeOptions) (*LifetimeResult, error) {
	o, s, v, err := options.prepare(ctx, network)
	if err != nil {
		return nil, err
	}
	meter := progress.Start(ctx, "likeliest paths", 0)
	engine := o.indexed()
	engine.Progress = func(fraction float64) { meter.Update(fraction, func() string { return "" }) }
	e, err := lifetime.Solve(ctx, s, v, engine)
	meter.Finish(1, "")
	if err != nil {
		return nil, err
	}
	q := question{state: s, variances: v, boundary: o.Boundary, epsilon: options.Epsilon, workers: o.Workers}
	o.Workers = 0
	r := &LifetimeResult{
		Network: network.Clone(), Options: o, Mean: math.Exp(-e.LogRate), LogMean: -e.LogRate,
		Exits: network.exitsOf(e), Warnings: doubts(e),
	}
	if len(r.Warnings) == 0 {
		r.Warnings = network.slipWarning(ctx, q, r.LogMean)
	}
	r.InRange = len(r.Warnings) == 0
	r.Warnings = slices.Concat(r.Warnings, network.overloadWarning(s, o.Boundary), network.boundaryWarnings(ctx, q, r.LogMean))
	return r, ctx.Err()
}

// exitsOf joins the two sides of each output, and parts the twins.
func (n Network) exitsOf(e *lifetime.Estimate) (exits []Exit) {
	const leastShare = 1e-6
	names, place := n.outputNames(), map[int]int{}
	for _, exit := range e.Exits {
		share := e.ShareOf(exit) / float64(1+len(exit.Twins))
		for _, number := range append([]int{exit.Output.Number}, exit.Twins...) {
			if i, listed := place[number]; listed {
				exits[i].Share += share
			} else if share > leastShare {
				place[number] = len(exits)
				exits = append(exits, Exit{Name: names[number], Line: exit.Output.Kind == model.LineAngle, Share: share, Action: exit.Action})
			}
		}
	}
	slices.SortStableFunc(exits, func(a, b Exit) int { return cmp.Compare(b.Share, a.Share) })
	return exits
}

// prepare checks the options, fills in their defaults, and analyses the network.
func (o LifetimeOptions) prepare(ctx context.Context, network Network) (LifetimeOptions, *model.State, *stationary.Variances, error) {
	if err := (HitOptions{Boundary: o.Boundary, Epsilon: o.Epsilon, Workers: o.Workers}).check(); err != nil {
		return o, nil, nil, err
	}
	o.Boundary, o.Epsilon = cmp.Or(o.Boundary, AngleBoundary), network.epsilon(o.Epsilon)
	s, err := network.synchronize()
	if err != nil {
		return o, nil, nil, err
	}
	v, err := variances(ctx, s, o.Workers)
	return o, s, v, network.nameUnstable(err)
}

func (o LifetimeOptions) indexed() lifetime.Options {
	return lifetime.Options{Boundary: o.Boundary.indexed(o.Epsilon), Workers: o.Workers}
}
