package plotting

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
)

// metricCell returns a report's metric as a table shows it.
func metricCell(r *crep.Report, m crep.Metric) any {
	if m.IsProbability() {
		return logValue(r.LogValue(m))
	}
	return r.Value(m)
}

func optimumTables(o *crep.Optimum) []*Table {
	title := fmt.Sprintf("%s optimised over %s: %s", objectiveLabel(o), variedText(o), o.Network)
	t := NewTable(title, "metric", "before", "after")
	switch {
	case o.Objective == "":
		t.Add(objectiveLabel(o), o.Start, o.Best)
	case o.Outages != nil:
		t.Add("worst "+objectiveLabel(o), logCell(o.Objective, o.LogStart), logCell(o.Objective, o.LogBest))
		t.note("The worst is over %s and the intact network, which the other rows describe. It was %s, and now is %s.",
			format.Count(len(o.Outages), "outage"), outageText(o.WorstBefore), outageText(o.WorstAfter))
	case o.Objective.IsLifetime():
		t.Add(objectiveLabel(o), logValue(o.LogStart), logValue(o.LogBest))
	}
	if realGrid(o.Network) {
		t.Add("line margin (σ)", o.Before.WeakestLines(1)[0].Margin, o.After.WeakestLines(1)[0].Margin)
		t.Add("frequency margin (σ)", o.Before.WeakestNodes(1)[0].Margin, o.After.WeakestNodes(1)[0].Margin)
	}
	shown := []crep.Metric{""}
	for _, m := range []crep.Metric{o.Objective, crep.PhiDelta, crep.PhiOmega, crep.Cohesion} {
		if !slices.Contains(shown, m) && !m.IsLifetime() {
			shown = append(shown, m)
			t.Add(m.Label(), metricCell(o.Before, m), metricCell(o.After, m))
		}
	}
	active := 0
	for _, a := range o.Allocations {
		if a.AtLow || a.AtHigh {
			active++
		}
	}
	t.note("After %s, %s. %d of %d variables are at a bound.",
		format.Count(o.Evaluations, "evaluation"), o.Stop, active, len(o.Allocations))
	if len(o.AtMargin) > 0 {
		t.note("The margin holds back the angle of %s.", format.SomeOf(o.AtMargin))
	}
	t.warn(false, o.Warnings)
	return withAssumptions(o.Network, t, allocationTable(o))
}

func outageText(line string) string {
	if line == "" {
		return "with every line"
	}
	return "without line " + strconv.Quote(line)
}

func allocationTable(o *crep.Optimum) *Table {
	const shown = 6
	t := &Table{Title: "Largest changes", Columns: []string{"parameter", "of", "before", "after", "active bound"}, Shown: shown}
	withUnits := realGrid(o.Network)
	if withUnits {
		t.Columns = append(t.Columns, "unit")
	}
	withDroops := slices.ContainsFunc(o.Allocations, func(a crep.Allocation) bool { return a.DroopAfter > 0 })
	if withDroops {
		t.Columns = append(t.Columns, "droop before (%)", "droop after (%)")
	}
	droop := func(percent float64) any {
		if percent == 0 {
			return nil
		}
		return percent
	}
	changes := each(o.Allocations, func(a crep.Allocation) float64 {
		return math.Abs(a.After-a.Before) / (a.High - a.Low)
	})
	for _, i := range ranking(changes, len(changes)) {
		a := o.Allocations[i]
		amounts := amountsOf(a)
		row := []any{string(a.Parameter), a.Name, amounts.Before, amounts.After, activeBound(a)}
		if withUnits {
			row = append(row, string(amounts.Unit))
		}
		if withDroops {
			row = append(row, droop(a.DroopBefore), droop(a.DroopAfter))
		}
		t.Add(row...)
	}
	return t
}

func activeBound(a crep.Allocation) string {
	switch {
	case a.AtLow && a.AtHigh:
		return "fixed"
	case a.AtLow:
		return "lower"
	case a.AtHigh:
		return "upper"
	}
	return ""
}
