package crep

import (
	"context"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/design"
)

// Optimum is the outcome of [Optimize].
type Optimum struct {
	Network   Network // the new design
	Objective Metric  // empty for a custom objective

	Start, Best   float64 // the objective for the network as given, and for the design
	Before, After *Report

	// History holds the best value so far, the network's own included, after each
	// iteration of the search that won: the natural logarithm of Objective, or the
	// custom objective itself. It leaves out the lines that stay overloaded.
	History     []float64
	Evaluations int // over all starts

	Allocations []Allocation // every decision variable
	AtMargin    []string     // the lines whose angle the margin holds back

	Stop        string // why the search ended, in words
	Converged   bool
	Interrupted bool
	Warnings    []string

	LogStart, LogBest float64 // the natural logarithms of Start and Best, which cannot underflow

	// Outages lists those that the design is for. Start and Best are then the worst
	// values, met at the outages WorstBefore and WorstAfter ("" for none), while Before
	// and After describe the intact network.
	Outages                 []string
	WorstBefore, WorstAfter string

	// Status is StatusOverloaded if no design was found that keeps every line within
	// its limit, in the intact network and the Outages; otherwise it is StatusOK. Such
	// lines count in Best. The design is the best for the others, and Warnings give that value.
	Status Status
	// Worse says that Best is worse than Start. That happens where the network as given
	// is not among the designs: with a Budget, or if it is outside the bounds or limits.
	Worse bool
}

// Allocation is one decision variable, in the model's unit. For Storage, Name is the bus.
type Allocation struct {
	Parameter     Parameter
	Name          string
	Before, After float64
	Low, High     float64
	AtLow, AtHigh bool // the bound is active

	// InUnit holds the same in an engineer's unit. It is zero if the parameter has
	// none, or the network lacks its base.
	InUnit Amounts
	// DroopBefore and DroopAfter are the node's droop in percent, for Damping and Response
	// at a node with a Rating, and otherwise zero.
	DroopBefore, DroopAfter float64
}

// Amounts are the figures of an [Allocation] in some unit.
type Amounts struct {
	Unit          Unit
	Before, After float64
	Low, High     float64
}

// complete fills in the result for what the search found.
func (d *designer) complete(ctx context.Context, o *Optimum, found *design.Result) (err error) {
	o.Network = d.space.networkAt(found.X)
	o.History, o.Evaluations = found.History, found.Evaluations
	o.Converged, o.Interrupted = found.Converged, found.Interrupted
	o.Status = StatusOK
	if found.Overloading != nil {
		o.Status = StatusOverloaded
	}
	o.After, err = AnalyzeContext(ctx, o.Network, AnalyzeOptions{Epsilon: d.epsilon})
	if err != nil {
		return err
	}
	lasting, err := d.measure(ctx, o, found)
	if err != nil {
		return err
	}
	o.Allocations = d.space.allocations(found.X, o.Network)
	const heldWithin = 0.01 // rad; the barrier stops a line about this short of the margin
	for _, line := range o.After.Lines {
		if math.Pi/2-math.Abs(line.Angle) < d.Margin+heldWithin {
			o.AtMargin = append(o.AtMargin, line.Name)
		}
	}
	o.Stop = d.stop(o)

	d.warnIfWorse(o)
	d.warnOfOverloads(ctx, o, found)
	d.warnOfLeftOut(o, found)
	d.warnOfVariables(o)
	o.Warnings = append(o.Warnings, cacheWarning(found.CacheError)...)
	if d.metric.IsLifetime() {
		d.warnOfStaircase(o)
		o.Warnings = append(o.Warnings, lasting.Warnings...)
		return nil
	}
	if d.metric.IsProbability() && o.After.UncheckedTails > 0 {
		o.warn(uncheckedTailsWarning)
	}
	o.warnOfTradeOff()
	return nil
}

// atBound is how near a bound counts as on it, as a share of the variable's Unit.
const atBound = 1e-6

func (s *space) allocations(x []float64, designed Network) []Allocation {
	names := map[Parameter][]string{}
	all := make([]Allocation, len(x))
	for j, c := range s.choices {
		p := c.parameter
		if names[p] == nil {
			names[p] = s.network.names(p)
		}
		a := Allocation{Parameter: p, Name: names[p][c.index], Before: s.Given[j], After: x[j], High: s.High[j]}
		if !s.Slots[j].Site {
			a.Low = s.Low[j]
		}
		a.AtLow = a.After <= a.Low+atBound*s.Unit[j]
		a.AtHigh = a.After >= a.High-atBound*s.Unit[j]
		unit := p.EngineeringUnit()
		if f, err := s.network.Factor(p, unit); err == nil && unit != "" {
			a.InUnit = Amounts{Unit: unit, Before: f * a.Before, After: f * a.After, Low: f * a.Low, High: f * a.High}
		}
		if p == Damping || p == Response {
			a.DroopBefore = s.network.droop(s.network.Nodes[c.index])
			a.DroopAfter = designed.droop(designed.Nodes[c.index])
		}
		all[j] = a
	}
	return all
}

func (d *designer) stop(o *Optimum) string {
	switch {
	case o.Interrupted:
		return "interrupted: this is the best design so far"
	case !d.Movable():
		return "the totals and bounds leave nothing to choose"
	case o.Converged && o.Worse:
		return "converged, but to a design that is worse than the network as given"
	case o.Converged:
		return "converged: further steps no longer improve the objective"
	}
	return "the limit on evaluations was reached: raise Evaluations to go on"
}

// measure sets the objective's values before and after. For a lifetime it returns the
// design's, in its worst case.
func (d *designer) measure(ctx context.Context, o *Optimum, found *design.Result) (lasting *LifetimeResult, err error) {
	const rounding = 1e-6 // relative, or of a logarithm if that is larger
	switch {
	case d.Custom != nil:
		o.Start, err = d.cost(d.Given)
		if err != nil {
			return nil, err
		}
		o.Best, err = d.cost(found.X)
		o.LogStart, o.LogBest = math.Log(o.Start), math.Log(o.Best)
		o.Worse = o.Best > o.Start+rounding*math.Abs(o.Start)
		return nil, err
	case d.Outages != nil:
		o.LogStart, o.WorstBefore = d.named(d.Worst(ctx, d.Given))
		o.LogBest, o.WorstAfter = d.named(d.Worst(ctx, found.X))
		o.Start, o.Best = math.Exp(o.LogStart), math.Exp(o.LogBest)
		kept := slices.DeleteFunc(slices.Clone(d.Outages), func(k int) bool {
			return slices.ContainsFunc(found.LeftOut, func(e *design.InfeasibleError) bool { return e.Outage == k })
		})
		o.Outages = d.space.network.lineNamesAt(kept)
	case !d.metric.IsLifetime():
		o.Start, o.LogStart = o.Before.Value(d.metric), o.Before.LogValue(d.metric)
		o.Best, o.LogBest = o.After.Value(d.metric), o.After.LogValue(d.metric)
	}
	if d.metric.IsLifetime() {
		lasting, err = d.measureLifetimes(ctx, o)
	}
	loss := o.LogBest - o.LogStart
	if d.Objective.Maximised() {
		loss = -loss
	}
	o.Worse = loss > rounding*max(1, min(math.Abs(o.LogStart), math.Abs(o.LogBest)))
	return lasting, err
}

// measureLifetimes returns the design's in its worst case. Without outages it sets the
// values before and after.
func (d *designer) measureLifetimes(ctx context.Context, o *Optimum) (*LifetimeResult, error) {
	options := d.metric.lifetimeOptions(d.epsilon, d.Workers)
	worst := o.Network
	if o.WorstAfter != "" {
		worst = worst.afterOutage(o.WorstAfter)
	}
	after, err := Lifetime(ctx, worst, options)
	if err != nil || d.Outages != nil {
		return after, err
	}
	before, err := Lifetime(ctx, d.space.network, options)
	if err != nil {
		return nil, err
	}
	o.Start, o.LogStart = before.Mean, before.LogMean
	o.Best, o.LogBest = after.Mean, after.LogMean
	return after, nil
}

// named gives a worst case the name of its outage, which is "" for none.
func (d *designer) named(logValue float64, outage int) (float64, string) {
	if d.metric.IsProbability() {
		logValue = min(logValue, 0) // without a stable state the escape is certain
	}
	if outage == design.Intact {
		return logValue, ""
	}
	return logValue, d.space.network.LineNames()[outage]
}
