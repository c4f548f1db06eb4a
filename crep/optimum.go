package crep

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/design"
	"github.com/crepkit/crepkit/internal/format"
)

// Optimum is the outcome of [Optimize].
type Optimum struct {
	Network   Network // the new design
	Objective Metric  // empty for a custom objective

	Start, Best   float64 // the objective for the network as given, and for the design
	Before, After *Report

	// History holds the best value so far, the network's own included, after each
	// iteration of the search that won: the natural logarithm of Objective, or the
	// custom objective itself.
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
}

// Allocation is one decision variable.
type Allocation struct {
	Parameter     Parameter
	Name          string
	Before, After float64
	Low, High     float64
	AtLow, AtHigh bool // the bound is active
}

func (o *Optimum) warn(format string, args ...any) {
	o.Warnings = append(o.Warnings, fmt.Sprintf(format, args...))
}

// complete fills in the result for what the search found.
func (d *designer) complete(ctx context.Context, o *Optimum, found *design.Result) (err error) {
	o.Network, o.History, o.Evaluations, o.Converged, o.Interrupted = d.space.networkAt(found.X), found.History, found.Evaluations, found.Converged, found.Interrupted
	if o.After, err = AnalyzeContext(ctx, o.Network, AnalyzeOptions{d.epsilon}); err != nil {
		return err
	}
	if err := d.measure(ctx, o, found); err != nil {
		return err
	}
	region, before, names := d.space.Region, d.Read(d.Base.Grid), map[Parameter][]string{}
	var moved, tied, movable bool
	for j, at := range d.Slots {
		p, x, slack := Parameter(at.Parameter), found.X[j], 1e-6*d.Unit[j]
		if names[p] == nil {
			names[p] = o.Network.names(p)
		}
		low, high := region.Low[j], region.High[j]
		if at.New {
			low = 0
		}
		o.Allocations = append(o.Allocations, Allocation{p, names[p][at.Index], before[j], x, low, high, x <= low+slack, x >= high-slack})
		if moved = moved || before[j] < low-slack || before[j] > high+slack; at.Tie > 0 && !tied {
			o.warn("A bus that had no damping gets %.3g/s times its new inertia, the network's overall ratio.", at.Tie)
			tied = true
		}
	}
	if moved || d.space.retotalled {
		o.warn("The network as given is outside the bounds or totals, so the search starts from the nearest design inside them.")
	}
	o.Warnings = append(o.Warnings, cacheWarning(found.CacheError)...)
	for _, g := range d.Groups {
		loose := 0
		for j := g.From; j < g.To; j++ {
			if region.Low[j] < region.High[j] {
				loose++
			}
		}
		movable = movable || loose > 1
	}
	for _, line := range o.After.Lines {
		if math.Pi/2-math.Abs(line.Angle) < d.Margin+0.01 {
			o.AtMargin = append(o.AtMargin, line.Name)
		}
	}
	switch {
	case o.Interrupted:
		o.Stop = "interrupted: this is the best design so far"
	case !movable:
		o.Stop = "the totals and bounds leave nothing to choose"
	case o.Converged:
		o.Stop = "converged: further steps no longer improve the objective"
	default:
		o.Stop = "the limit on evaluations was reached: raise Evaluations to go on"
	}
	if !d.metric.IsLifetime() {
		o.warnOfTradeOff()
	}
	return nil
}

// measure sets the objective's values before and after.
func (d *designer) measure(ctx context.Context, o *Optimum, found *design.Result) (err error) {
	own, names := d.Read(d.Base.Grid), o.Network.LineNames()
	switch {
	case d.Custom != nil:
		o.Best = o.History[len(o.History)-1]
		o.Start, err = d.cost(own)
		o.LogStart, o.LogBest = math.Log(o.Start), math.Log(o.Best)
		return err
	case d.Outages == nil && !d.metric.IsLifetime():
		o.Start, o.Best, o.LogStart, o.LogBest = o.Before.Value(d.metric), o.After.Value(d.metric), o.Before.LogValue(d.metric), o.After.LogValue(d.metric)
		return nil
	}
	worst := func(x []float64) (log float64, outage string) {
		log, k := d.Worst(ctx, x)
		if d.metric.IsProbability() {
			log = min(log, 0) // an outage without a synchronous state
		}
		if k == design.Intact {
			return log, ""
		}
		return log, names[k]
	}
	o.LogStart, o.WorstBefore = worst(own)
	o.LogBest, o.WorstAfter = worst(found.X)
	o.Start, o.Best = math.Exp(o.LogStart), math.Exp(o.LogBest)
	o.Outages = o.Network.lineNamesAt(slices.DeleteFunc(slices.Clone(d.Outages), func(k int) bool { return slices.Contains(found.LeftOut, k) }))
	if found.LeftOut != nil {
		o.warn("No design was found with a synchronous state after these outages, so they are left out: %s.", format.SomeOf(o.Network.lineNamesAt(found.LeftOut)))
	}
	if found.Overloading != nil {
		o.warn("No design was found that keeps every line within its limit after these outages, so their overloaded lines count only at π/2: %s.", format.SomeOf(o.Network.lineNamesAt(found.Overloading)))
	}
	if d.metric.IsLifetime() {
		worstCase := o.Network
		if o.WorstAfter != "" {
			worstCase = worstCase.RemoveLine(o.WorstAfter)
		}
		r, err := Lifetime(ctx, worstCase, LifetimeOptions{Boundary: d.metric.boundary(), Epsilon: d.epsilon, Workers: d.Workers})
		if err != nil {
			return err
		}
		o.Warnings = append(o.Warnings, r.Warnings...)
	}
	return nil
}

// warnOfTradeOff speaks up when one part of Φ has gained at the other's
// expense, and the other is now the larger.
func (o *Optimum) warnOfTradeOff() {
	for _, parts := range [][2]Metric{{PhiDelta, PhiOmega}, {PhiOmega, PhiDelta}} {
		gained, lost := parts[0], parts[1]
		before, after := o.Before.LogValue, o.After.LogValue
		overtook := before(lost) <= before(gained)
		if after(gained) < before(gained) && after(lost) > after(gained)+math.Ln2 && (overtook || after(lost) > before(lost)+math.Ln2) {
			o.warn("%s fell to %s, but %s went from %s to %s and is now the larger risk. Minimise Φ itself, or widen the margin.",
				gained.Label(), format.Probability(after(gained)), lost.Label(), format.Probability(before(lost)), format.Probability(after(lost)))
		}
	}
}
