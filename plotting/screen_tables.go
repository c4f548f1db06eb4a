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
		column("overloads", func(c crep.Change) any {
			if !c.Status.HasFigures() {
				return nil
			}
			return c.Overloads
		})
	}
	if s.Metric.IsLifetime() {
		column(s.Metric.Label(), func(c crep.Change) any { return logValue(c.LogLifetime) })
	}
	column("Φδ", func(c crep.Change) any { return logValue(c.LogPhiDelta) })
	if !realGrid(s.Network) || s.Metric == crep.Phi || s.Metric == crep.PhiOmega {
		column("Φω", func(c crep.Change) any { return logValue(c.LogPhiOmega) })
	}
	if slices.ContainsFunc(changes, func(c crep.Change) bool { return c.Estimated }) {
		column("figures", func(c crep.Change) any {
			if c.Estimated {
				return "estimate"
			}
			return "exact"
		})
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
	// The changes that break the network follow the others, which they would crowd out.
	var working, broken []crep.Change
	for _, c := range s.Changes {
		if c.Status.HasFigures() {
			working = append(working, c)
		} else {
			broken = append(broken, c)
		}
	}
	tables := []*Table{changeTable("Changes, the riskiest first", s, shown, slices.Concat(working, broken)...)}
	if len(working) > shown {
		slices.Reverse(working)
		tables = append(tables, changeTable("The safest", s, shown, working[:shown]...))
	}
	return withAssumptions(s.Network, append(tables, screeningSummary(s))...)
}

func withStatus(changes []crep.Change, status crep.Status) []crep.Change {
	return slices.DeleteFunc(slices.Clone(changes), func(c crep.Change) bool { return c.Status != status })
}

func screeningSummary(s *crep.Screening) *Table {
	t := NewTable(fmt.Sprintf("Screening by %s: %s", s.Metric.Label(), s.Network), "change", "screened")
	statuses := []crep.Status{crep.StatusIslanded, crep.StatusNoState, crep.StatusInaccurate}
	for _, status := range []crep.Status{crep.StatusOverloaded, crep.StatusUnstable} { // the paper's model has neither
		if len(withStatus(s.Changes, status)) > 0 {
			statuses = append(statuses, status)
		}
	}
	for _, status := range statuses {
		t.Columns = append(t.Columns, strings.ReplaceAll(string(status), "-", " "))
	}
	t.Columns = append(t.Columns, "paradoxes by "+s.Metric.Label(), "by decay rate", "by order parameter")
	withDecay := !math.IsNaN(s.Base.DecayRate)
	for _, kind := range changeKinds {
		changes := changesOf(s, kind)
		if len(changes) == 0 {
			continue
		}
		row := []any{string(kind), len(changes)}
		for _, status := range statuses {
			row = append(row, len(withStatus(changes, status)))
		}
		paradoxes := map[crep.Metric]int{}
		for _, c := range changes {
			for _, m := range c.Paradox {
				paradoxes[m]++
			}
		}
		var byDecay any
		if withDecay {
			byDecay = paradoxes[crep.DecayRate]
		}
		t.Add(append(row, paradoxes[s.Metric], byDecay, paradoxes[crep.OrderParameter])...)
	}

	decay := ""
	if withDecay {
		decay = fmt.Sprintf(", decay rate %.4g /s", s.Base.DecayRate)
	}
	t.note("As it stands: Φδ = %s, Φω = %s, order parameter %.4f%s.",
		format.Probability(s.Base.LogPhiDelta), format.Probability(s.Base.LogPhiOmega), s.Base.OrderParameter, decay)
	if s.Metric.IsLifetime() {
		t.note("Its %s is %s.", s.Metric.Label(), format.Probability(s.Base.LogLifetime))
	}
	if wider := s.EmergencyBase.LogPhiDelta; wider < s.Base.LogPhiDelta && len(changesOf(s, crep.Outage)) > 0 {
		t.note("After an outage the emergency limits hold. Under those the intact network has Φδ = %s, "+
			"from which an outage's effect is measured.", format.Probability(wider))
	}
	if s.UpperBounds {
		t.note(boundsNote)
	}
	t.warn(s.Interrupted, s.Warnings)
	for _, status := range []crep.Status{crep.StatusUnstable, crep.StatusNoState, crep.StatusIslanded} {
		if those := withStatus(s.Changes, status); len(those) > 0 {
			t.note("%s: %s.", status, format.SomeOf(each(those, func(c crep.Change) string { return c.Name })))
		}
	}
	return t
}

func expansionTables(e *crep.Expansion) []*Table {
	t := NewTable("New lines, each the best given those before",
		"line", "capacity (pu)", "Φδ", "Φω", riskChangeLabel(e.Metric))
	t.Add("none", nil, logValue(e.Base.LogPhiDelta), logValue(e.Base.LogPhiOmega), nil)
	for _, c := range e.Steps {
		t.Add(c.Name, c.Capacity, logValue(c.LogPhiDelta), logValue(c.LogPhiOmega), -c.Gain)
	}
	if e.Base.Overloads > 0 {
		last := append([]crep.Change{e.Base}, e.Steps...)[len(e.Steps)]
		t.note("The loading of the weakest line goes from %.1f%% to %.1f%%.", 100*e.Base.Loading, 100*last.Loading)
	}
	t.warn(e.Interrupted, e.Warnings)
	return withAssumptions(e.Network, t)
}
