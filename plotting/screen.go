package plotting

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/plotting/internal/chart"
)

var changeKinds = []crep.ChangeKind{crep.Outage, crep.Addition, crep.Upgrade}

func changesOf(s *crep.Screening, kind crep.ChangeKind) []crep.Change {
	return slices.DeleteFunc(slices.Clone(s.Changes), func(c crep.Change) bool { return c.Kind != kind })
}

func riskChangeLabel(m crep.Metric) string { return "change of log10 " + m.Label() }

// ScreenMap draws a map for each kind of change, with each line coloured by what
// changing it does to the risk: red raises it, blue lowers it. Of the new lines
// it draws the five best and the five worst, dashed. An outage that breaks the
// network is dashed in grey.
func ScreenMap(screening *crep.Screening) *Figure {
	if blank(screening) || len(screening.Changes) == 0 {
		return missing("ScreenMap")
	}
	titles := map[crep.ChangeKind]string{
		crep.Outage: "Outages (grey dashes: the network breaks)", crep.Addition: "The best and the worst new lines", crep.Upgrade: "Upgrades",
	}
	var maps []*Figure
	for _, kind := range changeKinds {
		changes := changesOf(screening, kind)
		if len(changes) == 0 {
			continue
		}
		if kind == crep.Addition && len(changes) > 2*calloutCount {
			changes = slices.Delete(changes, calloutCount, len(changes)-calloutCount)
		}
		maps = append(maps, mapFigure(screening.Network, titles[kind], func(g *chart.Graph) { paintChanges(g, screening, changes) }))
	}
	return beside(2, maps...)
}

func paintChanges(g *chart.Graph, screening *crep.Screening, changes []crep.Change) {
	lines, nodes := screening.Network.LineNames(), nodeIndex(screening.Network)
	for k := range g.Edges {
		g.Edges[k].Value = math.NaN()
	}
	reach, labelled := 0.1, 0
	for _, c := range changes {
		k := slices.Index(lines, c.Name)
		if c.Kind == crep.Addition {
			k, g.Edges = len(g.Edges), append(g.Edges, chart.Edge{From: nodes[c.From], To: nodes[c.To], Tip: "new line " + c.Name, Dashed: true})
		}
		edge := &g.Edges[k]
		if edge.Value = -c.Gain; c.Status != crep.StatusOK {
			edge.Dashed, edge.Tip = true, edge.Tip+"\n"+string(c.Status)
			continue
		}
		edge.Tip += fmt.Sprintf("\n%s: %+.3g", riskChangeLabel(screening.Metric), -c.Gain)
		if labelled++; labelled <= calloutCount {
			edge.Label = c.Name
		}
		reach = max(reach, math.Abs(c.Gain))
	}
	g.EdgeScale = divergingScale(riskChangeLabel(screening.Metric), reach)
}

// ScreenHeatMap draws what a new line between each pair of nodes does to the
// risk. Pairs that were not screened, or that break the network, are white.
func ScreenHeatMap(screening *crep.Screening) *Figure {
	if blank(screening) {
		return missing("ScreenHeatMap")
	}
	effect := map[[2]string]float64{}
	for _, c := range changesOf(screening, crep.Addition) {
		effect[[2]string{c.From, c.To}], effect[[2]string{c.To, c.From}] = -c.Gain, -c.Gain
	}
	if len(effect) == 0 {
		return failed("the screening has no new lines to draw: include crep.Addition in its Kinds")
	}
	ids := each(screening.Network.Nodes, func(n crep.Node) string { return n.ID })
	return newFigure(heatPanel("Every new line", "node", riskChangeLabel(screening.Metric), ids, func(i, j int) float64 {
		if value, screened := effect[[2]string{ids[i], ids[j]}]; screened {
			return value
		}
		return math.NaN()
	}))
}

func changeTable(title string, metric crep.Metric, shown int, changes ...crep.Change) *Table {
	t := &Table{Title: title, Shown: shown, Columns: []string{
		"change", "line", "status", "Φδ", "Φω", riskChangeLabel(metric), "decay rate (1/s)", "order parameter", "paradox by",
	}}
	for _, c := range changes {
		row := []any{string(c.Kind), c.Name, string(c.Status), nil, nil, -c.Gain, c.DecayRate, c.OrderParameter}
		if c.Status == crep.StatusOK {
			row[3], row[4] = logValue(c.LogPhiDelta), logValue(c.LogPhiOmega)
		}
		t.Add(append(row, strings.Join(each(c.Paradox, func(m crep.Metric) string { return string(m) }), ", "))...)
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
	if s.UpperBounds {
		summary.note("Past %d nodes the probabilities are the Lemma's upper bounds.", crep.MaxDenseNodes)
	}
	summary.warn(s.Interrupted, s.Warnings)

	// The changes that break the network follow the others, which they would crowd out.
	broken := slices.IndexFunc(append(slices.Clone(s.Changes), s.Base), func(c crep.Change) bool { return c.Status == crep.StatusOK })
	working := slices.Clone(s.Changes[broken:])
	tables := []*Table{changeTable("Changes, the riskiest first", s.Metric, shown, slices.Concat(working, s.Changes[:broken])...)}
	for _, status := range []crep.Status{crep.StatusNoState, crep.StatusIslanded} {
		if those := slices.DeleteFunc(slices.Clone(s.Changes), func(c crep.Change) bool { return c.Status != status }); len(those) > 0 {
			summary.note("%s: %s.", status, format.SomeOf(each(those, func(c crep.Change) string { return c.Name })))
		}
	}
	if slices.Reverse(working); len(working) > shown {
		tables = append(tables, changeTable("The safest", s.Metric, shown, working[:shown]...))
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
