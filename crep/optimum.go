package crep

import (
	"context"
	"fmt"
	"math"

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

// complete fills in the result for the best design x.
func (d *designer) complete(ctx context.Context, o *Optimum, x []float64) (err error) {
	o.Network = d.networkAt(x)
	if o.After, err = AnalyzeContext(ctx, o.Network, AnalyzeOptions{d.Epsilon}); err != nil {
		return err
	}
	o.Start, o.Best = o.Before.Value(d.Objective), o.After.Value(d.Objective)
	if d.Custom != nil {
		if o.Start, err = d.cost(ctx, d.current()); err != nil {
			return err
		}
		o.Best = o.History[len(o.History)-1]
	}
	before, names, movable := d.current(), map[Parameter][]string{}, false
	for j, at := range d.slots {
		if names[at.parameter] == nil {
			names[at.parameter] = d.network.names(at.parameter)
		}
		slack := 1e-6 * d.Unit[j]
		o.Allocations = append(o.Allocations, Allocation{
			at.parameter, names[at.parameter][at.index], before[j], x[j], d.Low[j], d.High[j], x[j] <= d.Low[j]+slack, x[j] >= d.High[j]-slack,
		})
	}
	for _, g := range d.Groups {
		loose := 0
		for j := g.From; j < g.To; j++ {
			if d.Low[j] < d.High[j] {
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
	o.warnOfTradeOff()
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
