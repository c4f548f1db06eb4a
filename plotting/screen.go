package plotting

import (
	"fmt"
	"math"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/plotting/internal/chart"
	"github.com/crepkit/crepkit/plotting/internal/study"
)

var changeKinds = []crep.ChangeKind{crep.Outage, crep.Addition, crep.Upgrade}

func changesOf(s *crep.Screening, kind crep.ChangeKind) []crep.Change {
	return slices.DeleteFunc(slices.Clone(s.Changes), func(c crep.Change) bool { return c.Kind != kind })
}

// riskChangeLabel names minus a change's Gain.
func riskChangeLabel(m crep.Metric) string {
	if m.IsLifetime() {
		return "fall of log10 " + m.Label()
	}
	return "change of log10 " + m.Label()
}

// ScreenMap draws a map for each kind of change, with each line coloured by what
// changing it does to the risk: red raises it, blue lowers it. Of the new lines
// it draws the five best and the five worst, dashed. An outage that breaks the
// network is dashed in grey.
func ScreenMap(screening *crep.Screening) *Figure {
	if blank(screening) || len(screening.Changes) == 0 {
		return missing("ScreenMap")
	}
	titles := map[crep.ChangeKind]string{
		crep.Outage:   "Outages (grey dashes: the network breaks)",
		crep.Addition: "The best and the worst new lines",
		crep.Upgrade:  "Upgrades",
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
		paint := func(g *chart.Graph) { paintChanges(g, screening, changes) }
		maps = append(maps, mapFigure(screening.Network, titles[kind], paint))
	}
	return beside(2, maps...)
}

func paintChanges(g *chart.Graph, screening *crep.Screening, changes []crep.Change) {
	lines, nodes := study.LineIndex(screening.Network), study.NodeIndex(screening.Network)
	for k := range g.Edges {
		g.Edges[k].Value = math.NaN()
	}
	const leastReach = 0.1 // powers of ten: smaller effects stay pale
	reach, labelled := leastReach, 0
	for _, c := range changes {
		k := lines[c.Name]
		if c.Kind == crep.Addition {
			k = len(g.Edges)
			added := chart.Edge{From: nodes[c.From], To: nodes[c.To], Tip: "new line " + c.Name, Dashed: true}
			g.Edges = append(g.Edges, added)
		}
		edge := &g.Edges[k]
		edge.Value = -c.Gain
		if c.Status != crep.StatusOK {
			edge.Tip += "\n" + string(c.Status)
		}
		if !c.Status.HasFigures() {
			edge.Dashed = true
			continue
		}
		edge.Tip += fmt.Sprintf("\n%s: %+.3g", riskChangeLabel(screening.Metric), -c.Gain)
		labelled++
		if labelled <= calloutCount {
			edge.Label = c.Name
		}
		if finite(c.Gain) { // an overload takes a lifetime to zero
			reach = max(reach, math.Abs(c.Gain))
		}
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
	label := riskChangeLabel(screening.Metric)
	return newFigure(heatPanel("Every new line", "node", label, ids, func(i, j int) float64 {
		if value, screened := effect[[2]string{ids[i], ids[j]}]; screened {
			return value
		}
		return math.NaN()
	}))
}
