package plotting

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/plotting/internal/chart"
	"github.com/crepkit/crepkit/plotting/internal/study"
)

// varied lists the parameters of the decision variables, in order.
func varied(o *crep.Optimum) (parameters []crep.Parameter) {
	for _, a := range o.Allocations {
		if !slices.Contains(parameters, a.Parameter) {
			parameters = append(parameters, a.Parameter)
		}
	}
	return parameters
}

func variedText(o *crep.Optimum) string {
	return strings.Join(each(varied(o), func(p crep.Parameter) string { return string(p) }), " + ")
}

func allocationsOf(o *crep.Optimum, p crep.Parameter) []crep.Allocation {
	return slices.DeleteFunc(slices.Clone(o.Allocations), func(a crep.Allocation) bool { return a.Parameter != p })
}

func withUnit(p crep.Parameter) string { return fmt.Sprintf("%s (%s)", p, p.Unit()) }

// amountsOf returns an allocation in an engineer's unit if it has one, or else in the model's.
func amountsOf(a crep.Allocation) crep.Amounts {
	if a.InUnit.Unit != "" {
		return a.InUnit
	}
	return crep.Amounts{Unit: crep.Unit(a.Parameter.Unit()), Before: a.Before, After: a.After, Low: a.Low, High: a.High}
}

func objectiveLabel(o *crep.Optimum) string { return cmp.Or(o.Objective.Label(), "custom objective") }

// History draws the best value so far against the iteration, for one or more
// optimisations of one objective.
func History(optima ...*crep.Optimum) *Figure {
	if len(optima) == 0 || slices.ContainsFunc(optima, blank) {
		return missing("History")
	}
	metric := optima[0].Objective
	panel := chart.Panel{
		X: chart.Axis{Label: "iteration"},
		Y: chart.Axis{Label: objectiveLabel(optima[0]), Log: onLogScale(metric)},
	}
	height := func(value float64) float64 {
		switch {
		case metric == "":
			return value
		case panel.Y.Log:
			return value / math.Ln10
		}
		return math.Exp(value)
	}
	for _, o := range optima {
		if o.Objective != metric {
			return failed("History got the objectives %q and %q, which cannot share an axis: draw them apart, with Panels",
				metric, o.Objective)
		}
		series := chart.Series{Name: variedText(o), X: counting(len(o.History)), Y: each(o.History, height)}
		panel.Series = append(panel.Series, series)
	}
	return newFigure(panel)
}

// Allocation draws each decision variable before and after, as bars.
func Allocation(optimum *crep.Optimum) *Figure {
	if blank(optimum) {
		return missing("Allocation")
	}
	figure := &Figure{chart: chart.Chart{Columns: 1}}
	for _, p := range varied(optimum) {
		items := allocationsOf(optimum, p)
		amounts, places := each(items, amountsOf), counting(len(items))
		names := each(items, func(a crep.Allocation) string { return a.Name })
		before := each(amounts, func(a crep.Amounts) float64 { return a.Before })
		after := each(amounts, func(a crep.Amounts) float64 { return a.After })
		figure.chart.Panels = append(figure.chart.Panels, chart.Panel{
			X: chart.Axis{Label: kindOf(p == crep.Capacity), Names: names},
			Y: chart.Axis{Label: fmt.Sprintf("%s (%s)", p, amounts[0].Unit)},
			Series: []chart.Series{
				{Name: "before", Mark: chart.Bars, Muted: true, X: places, Y: before},
				{Name: "after", Mark: chart.Bars, X: places, Y: after},
			},
		})
	}
	return figure
}

// AllocationMap draws where each decision variable rose and fell.
func AllocationMap(optimum *crep.Optimum) *Figure {
	if blank(optimum) {
		return missing("AllocationMap")
	}
	var maps []*Figure
	for _, p := range varied(optimum) {
		paint := func(g *chart.Graph) { paintAllocations(g, optimum, p) }
		maps = append(maps, mapFigure(optimum.Network, allocationTitle(optimum, p), paint))
	}
	return Panels(2, maps...)
}

// allocationTitle names the network too, which tells two designs of one kind apart.
func allocationTitle(optimum *crep.Optimum, p crep.Parameter) string {
	if optimum.Network.Name == "" {
		return "Change of " + string(p)
	}
	return optimum.Network.Name + ": change of " + string(p)
}

func paintAllocations(g *chart.Graph, optimum *crep.Optimum, p crep.Parameter) {
	lines, nodes := study.LineIndex(optimum.Network), study.NodeIndex(optimum.Network)
	reach := 1e-300 // a scale needs some, even if nothing changed
	var unit crep.Unit
	for _, allocation := range allocationsOf(optimum, p) {
		a := amountsOf(allocation)
		unit = a.Unit
		change := a.After - a.Before
		tip := fmt.Sprintf("\n%.4g → %.4g %s", a.Before, a.After, unit)
		if p == crep.Capacity {
			edge := &g.Edges[lines[allocation.Name]]
			edge.Value, edge.Tip = change, edge.Tip+tip
		} else {
			node := &g.Nodes[nodes[allocation.Name]]
			node.Value, node.Tip = change, node.Tip+tip
		}
		reach = max(reach, math.Abs(change))
	}
	scale := divergingScale(fmt.Sprintf("after − before (%s)", unit), reach)
	if p == crep.Capacity {
		g.EdgeScale = scale
	} else {
		g.NodeScale = scale
	}
}
