package crep

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/design"
	"github.com/crepkit/crepkit/internal/format"
)

func (o *Optimum) warn(format string, args ...any) {
	o.Warnings = append(o.Warnings, fmt.Sprintf(format, args...))
}

func (d *designer) warnIfWorse(o *Optimum) {
	if !o.Worse {
		return
	}
	change := fmt.Sprintf("the custom objective goes from %.4g to %.4g", o.Start, o.Best)
	if d.Custom == nil {
		change = fmt.Sprintf("%s goes from %s to %s", d.metric.Label(), format.Probability(o.LogStart), format.Probability(o.LogBest))
	}
	budgeted := slices.ContainsFunc(d.Slots, func(slot design.Slot) bool { return slot.Site })
	var reason string
	switch {
	case o.Interrupted:
		reason = "The search was cut short."
	case budgeted && d.Objective.Frequency && d.Varies(design.Inertia):
		reason = "The whole budget is spent, and a light new machine swings more widely than the others. " +
			"Leave it unspent, or add it to the machines that are there."
	case budgeted:
		reason = "The whole budget is spent. Leave it unspent, or name other sites."
	default:
		reason = "That network is not among the designs that the totals, bounds, margin and limits allow."
	}
	o.warn("The design is worse than the network as given: %s. %s", change, reason)
}

func (d *designer) warnOfOverloads(ctx context.Context, o *Optimum, found *design.Result) {
	overloaded := func(r *Report) (names []string) {
		for _, line := range r.OverloadedLines() {
			names = append(names, line.Name)
		}
		return names
	}
	if before := overloaded(o.Before); before != nil && overloaded(o.After) == nil {
		o.warn("The network as given has these lines past their limit at rest, which the design relieves: %s.", format.SomeOf(before))
	}
	if found.Overloading == nil {
		return
	}
	outages := found.Overloading
	if outages[0] == design.Intact {
		outages = outages[1:]
		o.warn("No design was found that brings these lines within their limit at rest: %s. Vary power or capacity "+
			"more widely, or use SetAsideOverloads.", format.SomeOf(overloaded(o.After)))
	}
	if len(outages) > 0 {
		o.warn("No design was found that keeps every line within its limit after these outages: %s.",
			format.SomeOf(d.space.network.lineNamesAt(outages)))
	}
	if d.metric.watchesLimits() {
		before, _ := d.named(d.WorstOfTheRest(ctx, d.Given))
		after, _ := d.named(d.WorstOfTheRest(ctx, found.X))
		o.warn("The overloaded lines decide %s. The design is the best for the others, for which it goes from %s to %s.",
			d.metric.Label(), format.Probability(before), format.Probability(after))
	}
}

func (d *designer) warnOfLeftOut(o *Optimum, found *design.Result) {
	var stateless, unstable []int
	for _, e := range found.LeftOut {
		if e.Unstable != nil {
			unstable = append(unstable, e.Outage)
		} else {
			stateless = append(stateless, e.Outage)
		}
	}
	if stateless != nil {
		o.warn("No design was found with a synchronous state after these outages, so they are left out: %s.",
			format.SomeOf(d.space.network.lineNamesAt(stateless)))
	}
	if unstable != nil {
		o.warn("The network is unstable after these outages, so they are left out: %s.",
			format.SomeOf(d.space.network.lineNamesAt(unstable)))
	}
}

// warnOfVariables says what the search took the variables to mean.
func (d *designer) warnOfVariables(o *Optimum) {
	if ratios := slices.Collect(maps.Values(d.space.ties)); ratios != nil {
		o.warn("A bus that had no damping gets %.3g/s times its new inertia, the network's overall ratio.", ratios[0])
	}
	outside := d.space.retotalled
	for j, a := range o.Allocations {
		slack := atBound * d.Unit[j]
		outside = outside || a.Before < a.Low-slack || a.Before > a.High+slack
	}
	if outside {
		o.warn("The network as given is outside the bounds or totals, so the search starts from the nearest design inside them.")
	}
	if d.space.varies(Power) {
		o.Warnings = append(o.Warnings, o.Network.limitsWarning()...)
	}
}

// warnOfStaircase explains a lifetime with trips that no design moves.
func (d *designer) warnOfStaircase(o *Optimum) {
	const unmoved = 0.01 // of the logarithm
	if d.metric.countsTrips(o.Network) && !o.Interrupted && math.Abs(o.LogBest-o.LogStart) < unmoved {
		o.warn("The lifetime hardly changes, as happens where the trips that reach a limit pass it by more than any design " +
			"makes up. The call Trips, or the command crep trips, lists them.")
	}
}

// warnOfTradeOff speaks up when one part of Φ has gained at the other's
// expense, and the other is now the larger.
func (o *Optimum) warnOfTradeOff() {
	const clearly = math.Ln2 // by a factor of 2
	before, after := o.Before.LogValue, o.After.LogValue
	for _, parts := range [][2]Metric{{PhiDelta, PhiOmega}, {PhiOmega, PhiDelta}} {
		gained, lost := parts[0], parts[1]
		larger := after(lost) > after(gained)+clearly
		overtook := before(lost) <= before(gained)
		grew := after(lost) > before(lost)+clearly
		if after(gained) < before(gained) && larger && (overtook || grew) {
			o.warn("%s fell to %s, but %s went from %s to %s and is now the larger risk. Minimise Φ itself, or widen the margin.",
				gained.Label(), format.Probability(after(gained)),
				lost.Label(), format.Probability(before(lost)), format.Probability(after(lost)))
		}
	}
}
