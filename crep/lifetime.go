package crep

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/lifetime"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/internal/stationary"
	"github.com/crepkit/crepkit/internal/trip"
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

	// If the network has trips, 1/Mean is the rate of the noise alone, plus each trip's
	// rate times its probability of a hit. These fields are then set.
	LogNoiseMean float64      // LogMean under the noise alone; a forecast if its share is below 1e-12
	Causes       []CauseShare // the commonest first, down to a share of a millionth
	Trips        []TripRisk   // as [Trips] gives them, but rough where a probability is too small to matter

	// InRange is false if the estimate's premises fail. Warnings then say why, and
	// what to run instead.
	InRange  bool
	Warnings []string
}

// CauseShare is the part that the noise alone, or one trip, has in a network's hits.
type CauseShare struct {
	Kind        Cause
	Name        string // of the trip
	HitsPerYear float64
	Share       float64
}

// ShareOf returns the share of the hits that the noise alone has, or all trips of one kind.
func (r *LifetimeResult) ShareOf(kind Cause) (share float64) {
	if r.Trips == nil && kind == NoiseAlone {
		return 1
	}
	for _, c := range r.Causes {
		if c.Kind == kind {
			share += c.Share
		}
	}
	return share
}

// Exit is a line or a node at which the network may first reach the boundary.
type Exit struct {
	Name  string
	Line  bool    // a line's angle, and not a node's frequency
	Share float64 // of all hits; parallel circuits that hit together share equally
	// Action is ½∫|u|² dt for the least noise u that leads there. The rate goes with
	// exp(−Action). Where a trip helps, it is that of the commonest cause.
	Action float64
}

// Lifetime computes the mean hitting time from the nonlinear model's likeliest
// paths to the boundary. It samples no such path, and takes no longer for a rarer hit.
// It adds the network's trips, as [Trips] finds them. It is an extension of the paper's
// method; docs/lifetime.md and docs/trips.md give its accuracy.
func Lifetime(ctx context.Context, network Network, options LifetimeOptions) (*LifetimeResult, error) {
	o, s, v, err := options.prepare(ctx, network)
	if err != nil {
		return nil, err
	}
	engine := o.indexed()
	found, err := tripsBeside(ctx, s, v, &engine)
	if err != nil {
		return nil, err
	}
	meter := progress.Start(ctx, "likeliest paths", 0)
	engine.Progress = func(fraction float64) { meter.Update(fraction, func() string { return "" }) }
	e, err := lifetime.Solve(ctx, s, v, engine)
	meter.Finish(1, "")
	if err != nil {
		return nil, err
	}
	q := question{state: s, variances: v, boundary: o.Boundary, epsilon: options.Epsilon, workers: o.Workers}
	r := &LifetimeResult{Network: network.Clone(), Options: o, LogMean: -e.LogRate, Exits: network.exitsOf(e)}
	r.Options.Workers = 0
	outOfRange := doubts(e)
	var advice []string
	if found != nil {
		r.addTrips(found)
		if r.ShareOf(NoiseAlone) < notableShare && !math.IsInf(r.LogMean, 1) {
			outOfRange = nil
		}
		outOfRange = append(outOfRange, tripDoubts(s, found, -r.LogMean)...)
		advice = unwatchedWarning(s, found, o.Boundary, options.Epsilon != 0, math.Log(notableShare)-r.LogMean)
		advice = append(advice, network.headroomWarning(s, found)...)
	}
	r.Mean, r.InRange = math.Exp(r.LogMean), len(outOfRange) == 0
	r.Warnings = slices.Concat(
		outOfRange, network.overloadWarning(s, o.Boundary), network.boundaryWarnings(ctx, q, r.LogMean), advice)
	return r, ctx.Err()
}

// tripsBeside studies the network's trips, if it has any. It then tells the noise's engine
// to spare itself the paths that cannot matter beside them.
func tripsBeside(
	ctx context.Context, s *model.State, v *stationary.Variances, noise *lifetime.Options,
) (*trip.Result, error) {
	if len(s.Trips) == 0 {
		return nil, nil
	}
	noise.Matters = func(float64) bool { return false }
	forecast, err := lifetime.Solve(ctx, s, v, *noise)
	if err != nil {
		return nil, err
	}
	const logForecastError = 3
	options := trip.Options{
		Boundary: noise.Boundary, LogBeside: []float64{forecast.LogRate - logForecastError}, Workers: noise.Workers,
	}
	found, err := solveTrips(ctx, s, v, options)
	if err != nil {
		return nil, err
	}
	noise.Matters = func(logRate float64) bool { return logRate > found.LogRate()+2*math.Log(leastShare) }
	return found, nil
}

// leastShare is that below which an exit or a cause is not listed.
const leastShare = 1e-6

// addTrips turns the lifetime under the noise alone into that with the trips: theory.md (7.1).
func (r *LifetimeResult) addTrips(found *trip.Result) {
	r.LogNoiseMean, r.Trips = r.LogMean, r.Network.risksOf(found)
	noise := CauseShare{Kind: NoiseAlone, HitsPerYear: math.Exp(-r.LogNoiseMean) * format.Year, Share: 1}
	if math.IsInf(r.LogMean, -1) { // a limit is passed at rest
		r.Causes = []CauseShare{noise}
		return
	}
	r.LogMean = -floats.LogSumExp([]float64{-r.LogNoiseMean, found.LogRate()})
	if math.IsInf(r.LogMean, 1) {
		return
	}
	noise.Share = math.Exp(r.LogMean - r.LogNoiseMean)
	r.Causes = []CauseShare{noise}
	exits := r.Exits
	for i := range exits {
		exits[i].Share *= noise.Share
	}
	names := r.Network.outputNames()
	for j, t := range r.Trips {
		share := math.Exp(math.Log(t.PerYear/format.Year) + t.LogHit + r.LogMean)
		r.Causes = append(r.Causes, CauseShare{Kind: t.Kind(), Name: t.Name, HitsPerYear: t.HitsPerYear(), Share: share})
		for _, part := range found.Outcomes[j].Chances[0].Shares {
			isLine := part.Output < len(r.Network.Lines)
			exits = append(exits, Exit{Name: names[part.Output], Line: isLine, Share: share * part.Share, Action: part.Action})
		}
	}
	r.Causes = slices.DeleteFunc(r.Causes, func(c CauseShare) bool { return !(c.Share > leastShare) })
	slices.SortStableFunc(r.Causes, func(a, b CauseShare) int { return cmp.Compare(b.Share, a.Share) })
	r.Exits = joinExits(exits)
}

// joinExits adds up the shares of each line and node, and puts the commonest first.
func joinExits(parts []Exit) (exits []Exit) {
	byShare := func(a, b Exit) int { return cmp.Compare(b.Share, a.Share) }
	slices.SortStableFunc(parts, byShare)
	place := map[Exit]int{}
	for _, part := range parts {
		output := Exit{Name: part.Name, Line: part.Line}
		if i, listed := place[output]; listed {
			exits[i].Share += part.Share
		} else if part.Share > leastShare {
			place[output] = len(exits)
			exits = append(exits, part)
		}
	}
	slices.SortStableFunc(exits, byShare)
	return exits
}

// exitsOf joins the two sides of each output, and parts the twins.
func (n Network) exitsOf(e *lifetime.Estimate) []Exit {
	names := n.outputNames()
	var parts []Exit
	for _, exit := range e.Exits {
		share := e.ShareOf(exit) / float64(1+len(exit.Twins))
		for _, number := range append([]int{exit.Output.Number}, exit.Twins...) {
			isLine := exit.Output.Kind == model.LineAngle
			parts = append(parts, Exit{Name: names[number], Line: isLine, Share: share, Action: exit.Action})
		}
	}
	return joinExits(parts)
}

// prepare checks the options, fills in their defaults, and analyses the network.
func (o LifetimeOptions) prepare(
	ctx context.Context, network Network,
) (LifetimeOptions, *model.State, *stationary.Variances, error) {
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
