package plotting

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/plotting/internal/chart"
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

func objectiveLabel(o *crep.Optimum) string { return cmp.Or(o.Objective.Label(), "custom objective") }

// History draws the best value so far against the iteration, for one or more
// optimisations of one objective.
func History(optima ...*crep.Optimum) *Figure {
	if len(optima) == 0 || slices.ContainsFunc(optima, blank) {
		return missing("History")
	}
	metric := optima[0].Objective
	panel := chart.Panel{X: chart.Axis{Label: "iteration"}, Y: chart.Axis{Label: objectiveLabel(optima[0]), Log: onLogScale(metric)}}
	for _, o := range optima {
		if o.Objective != metric {
			return failed("History got the objectives %q and %q, which cannot share an axis: draw them apart, with Panels", metric, o.Objective)
		}
		panel.Series = append(panel.Series, chart.Series{Name: variedText(o), X: counting(len(o.History)), Y: each(o.History, func(value float64) float64 {
			switch {
			case metric == "":
				return value
			case panel.Y.Log:
				return value / math.Ln10
			}
			return math.Exp(value)
		})})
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
		figure.chart.Panels = append(figure.chart.Panels, chart.Panel{
			X: chart.Axis{Label: kindOf(p == crep.Capacity), Names: each(items, func(a crep.Allocation) string { return a.Name })}, Y: chart.Axis{Label: withUnit(p)},
			Series: []chart.Series{
				{Name: "before", Mark: chart.Bars, Muted: true, X: counting(len(items)), Y: each(items, func(a crep.Allocation) float64 { return a.Before })},
				{Name: "after", Mark: chart.Bars, X: counting(len(items)), Y: each(items, func(a crep.Allocation) float64 { return a.After })},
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
		maps = append(maps, mapFigure(optimum.Network, "Change of "+string(p), func(g *chart.Graph) {
			reach, lines, nodes := 1e-300, lineIndex(optimum.Network), nodeIndex(optimum.Network)
			for _, a := range allocationsOf(optimum, p) {
				var value *float64
				var tip *string
				if p == crep.Capacity {
					edge := &g.Edges[lines[a.Name]]
					value, tip = &edge.Value, &edge.Tip
				} else {
					value, tip = &g.Nodes[nodes[a.Name]].Value, &g.Nodes[nodes[a.Name]].Tip
				}
				*value, *tip = a.After-a.Before, *tip+fmt.Sprintf("\n%.4g → %.4g", a.Before, a.After)
				reach = max(reach, math.Abs(*value))
			}
			if scale := divergingScale("after − before ("+p.Unit()+")", reach); p == crep.Capacity {
				g.EdgeScale = scale
			} else {
				g.NodeScale = scale
			}
		}))
	}
	return Panels(2, maps...)
}

// metricCell returns a report's metric as a table shows it.
func metricCell(r *crep.Report, m crep.Metric) any {
	if m.IsProbability() {
		return logValue(r.LogValue(m))
	}
	return r.Value(m)
}

func optimumTables(o *crep.Optimum) []*Table {
	t := NewTable(fmt.Sprintf("%s optimised over %s: %s", objectiveLabel(o), variedText(o), o.Network), "metric", "before", "after")
	if o.Objective == "" {
		t.Add(objectiveLabel(o), o.Start, o.Best)
	} else if o.Outages != nil {
		t.Add("worst "+objectiveLabel(o), logCell(o.Objective, o.LogStart), logCell(o.Objective, o.LogBest))
		without := func(line string) string {
			return map[bool]string{true: "with every line", false: "without line " + strconv.Quote(line)}[line == ""]
		}
		t.note("The worst is over %s and the intact network, which the other rows describe. It was %s, and now is %s.",
			format.Count(len(o.Outages), "outage"), without(o.WorstBefore), without(o.WorstAfter))
	} else if o.Objective.IsLifetime() {
		t.Add(objectiveLabel(o), logValue(o.LogStart), logValue(o.LogBest))
	}
	if realGrid(o.Network) {
		t.Add("line margin (σ)", escapeMargin(o.Before.WeakestLines(1)[0]), escapeMargin(o.After.WeakestLines(1)[0]))
		t.Add("frequency margin (σ)", o.Before.WeakestNodes(1)[0].Margin, o.After.WeakestNodes(1)[0].Margin)
	}
	shown := []crep.Metric{""}
	for _, m := range []crep.Metric{o.Objective, crep.PhiDelta, crep.PhiOmega, crep.Cohesion} {
		if !slices.Contains(shown, m) && !m.IsLifetime() {
			shown = append(shown, m)
			t.Add(m.Label(), metricCell(o.Before, m), metricCell(o.After, m))
		}
	}
	items := &Table{Title: "Largest changes", Columns: []string{"parameter", "of", "before", "after", "active bound"}, Shown: 6}
	active := 0
	for _, i := range ranking(each(o.Allocations, func(a crep.Allocation) float64 { return math.Abs(a.After-a.Before) / (a.High - a.Low) }), len(o.Allocations)) {
		a := o.Allocations[i]
		bound := map[[2]bool]string{{true, false}: "lower", {false, true}: "upper", {true, true}: "fixed"}[[2]bool{a.AtLow, a.AtHigh}]
		if items.Add(string(a.Parameter), a.Name, a.Before, a.After, bound); bound != "" {
			active++
		}
	}
	t.note("After %s, %s. %d of %d variables are at a bound.", format.Count(o.Evaluations, "evaluation"), o.Stop, active, len(o.Allocations))
	if len(o.AtMargin) > 0 {
		t.note("The margin holds back the angle of %s.", format.SomeOf(o.AtMargin))
	}
	t.warn(false, o.Warnings)
	return withAssumptions(o.Network, t, items)
}
