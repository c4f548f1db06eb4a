package plotting

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
)

func changeTable(title string, s *crep.Screening, shown int, changes ...crep.Change) *Table {
	t := &Table{Title: title, Shown: shown}
	column := func(heading string, cell func(crep.Change) any) {
		t.Columns = append(t.Columns, heading)
		for i, c := range changes {
			t.Rows[i] = append(t.Rows[i], cell(c))
		}
	}
	t.Rows = make([][]any, len(changes))
	column("change", func(c crep.Change) any { return string(c.Kind) })
	column("line", func(c crep.Change) any { return c.Name })
	column("status", func(c crep.Change) any { return string(c.Status) })
	if realGrid(s.Network) || hasLineLimits(s.Network) {
		column("weakest line", func(c crep.Change) any { return c.Weakest })
		column("loading (%)", func(c crep.Change) any { return 100 * c.Loading })
		column("margin (σ)", func(c crep.Change) any { return c.Margin })
		column("overloads", func(c crep.Change) any { return map[bool]any{true: c.Overloads}[c.Status == crep.StatusOK] })
	}
	if s.Metric.IsLifetime() {
		column(s.Metric.Label(), func(c crep.Change) any { return logValue(c.LogLifetime) })
	}
	column("Φδ", func(c crep.Change) any { return logValue(c.LogPhiDelta) })
	if !realGrid(s.Network) || s.Metric == crep.Phi || s.Metric == crep.PhiOmega {
		column("Φω", func(c crep.Change) any { return logValue(c.LogPhiOmega) })
	}
	if slices.ContainsFunc(changes, func(c crep.Change) bool { return c.Estimated }) {
		column("figures", func(c crep.Change) any { return map[bool]string{false: "exact", true: "estimate"}[c.Estimated] })
	}
	if !realGrid(s.Network) {
		column(riskChangeLabel(s.Metric), func(c crep.Change) any { return -c.Gain })
		column("decay rate (1/s)", func(c crep.Change) any { return c.DecayRate })
		column("order parameter", func(c crep.Change) any { return c.OrderParameter })
		column("paradox by", func(c crep.Change) any {
			return strings.Join(each(c.Paradox, func(m crep.Metric) string { return string(m) }), ", ")
		})
	}
	return t
}

func screeningTables(s *crep.Screening) []*Table {
	const shown = 6
	summary := NewTable(fmt.Sprintf("Screening by %s: %s", s.Metric.Label(), s.Network), "change", "screened", "islanded", "no synchronous state", "inaccurate",
		"paradoxes by "+s.Metric.Label(), "by decay rate", "by order parameter")
	for _, kind := range changeKinds {
		changes, counts := changesOf(s, kind), map[any]int{}
		for _, c := range changes {
			counts[c.Status]++
			for _, m := range c.Paradox {
				counts[m]++
			}
		}
		row := []any{string(kind), len(changes), counts[crep.StatusIslanded], counts[crep.StatusNoState], counts[crep.StatusInaccurate], counts[s.Metric], counts[crep.DecayRate], counts[crep.OrderParameter]}
		if math.IsNaN(s.Base.DecayRate) {
			row[6] = nil
		}
		if len(changes) > 0 {
			summary.Add(row...)
		}
	}
	summary.note("As it stands: Φδ = %s, Φω = %s, order parameter %.4f%s.", format.Probability(s.Base.LogPhiDelta), format.Probability(s.Base.LogPhiOmega),
		s.Base.OrderParameter, map[bool]string{false: fmt.Sprintf(", decay rate %.4g /s", s.Base.DecayRate)}[math.IsNaN(s.Base.DecayRate)])
	if s.Metric.IsLifetime() {
		summary.note("Its %s is %s.", s.Metric.Label(), format.Probability(s.Base.LogLifetime))
	}
	if s.UpperBounds {
		summary.note(boundsNote)
	}
	summary.warn(s.Interrupted, s.Warnings)

	// The changes that break the network follow the others, which they would crowd out.
	broken := slices.IndexFunc(append(slices.Clone(s.Changes), s.Base), func(c crep.Change) bool { return c.Status == crep.StatusOK })
	working := slices.Clone(s.Changes[broken:])
	tables := []*Table{changeTable("Changes, the riskiest first", s, shown, slices.Concat(working, s.Changes[:broken])...)}
	for _, status := range []crep.Status{crep.StatusNoState, crep.StatusIslanded} {
		if those := slices.DeleteFunc(slices.Clone(s.Changes), func(c crep.Change) bool { return c.Status != status }); len(those) > 0 {
			summary.note("%s: %s.", status, format.SomeOf(each(those, func(c crep.Change) string { return c.Name })))
		}
	}
	if slices.Reverse(working); len(working) > shown {
		tables = append(tables, changeTable("The safest", s, shown, working[:shown]...))
	}
	return withAssumptions(s.Network, append(tables, summary)...)
}

func expansionTables(e *crep.Expansion) []*Table {
	t := NewTable("New lines, each the best given those before", "line", "capacity (pu)", "Φδ", "Φω", riskChangeLabel(e.Metric))
	t.Add("none", nil, logValue(e.Base.LogPhiDelta), logValue(e.Base.LogPhiOmega), nil)
	for _, c := range e.Steps {
		t.Add(c.Name, c.Capacity, logValue(c.LogPhiDelta), logValue(c.LogPhiOmega), -c.Gain)
	}
	t.warn(e.Interrupted, nil)
	return withAssumptions(e.Network, t)
}
