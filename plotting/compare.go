package plotting

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
)

// Comparison sets two networks side by side. [Show] displays it, and [Tables]
// returns its tables: the metrics, the lines, the nodes, and how the networks differ.
type Comparison struct {
	tables []*Table
	maps   *Figure
}

// Maps returns the two risk maps, on one layout and one colour scale.
func (c *Comparison) Maps() *Figure {
	if blank(c) {
		return missing("Comparison.Maps")
	}
	return c.maps
}

// Compare compares the reports on two networks or designs. Lines and nodes are
// matched by name.
//
//	plotting.Show(plotting.Compare(optimum.Before, optimum.After))
func Compare(a, b *crep.Report) *Comparison {
	if blank(a) || blank(b) {
		return &Comparison{maps: missing("Compare")}
	}
	first, second := *a, *b
	if a.Network.Name == b.Network.Name || a.Network.Name == "" || b.Network.Name == "" {
		first.Network.Name, second.Network.Name = "before", "after"
	}
	if realGrid(a.Network) != realGrid(b.Network) { // probabilities are the language that both speak
		first.Network.BaseMVA, second.Network.BaseMVA = 0, 0
	}
	both := placed(first.Network, second.Network)
	first.Network, second.Network = both[0], both[1]
	lines := func(r *crep.Report) []entry {
		return each(r.Lines, func(l crep.LineRisk) entry { return entry{l.Name, l.LogEscape} })
	}
	nodes := func(r *crep.Report) []entry {
		return each(r.Nodes, func(n crep.NodeRisk) entry { return entry{n.ID, n.LogEscape} })
	}
	return &Comparison{maps: Panels(2, RiskMap(&first), RiskMap(&second)), tables: []*Table{
		compareMetrics(&first, &second),
		compareRisks("line", &first, &second, lines),
		compareRisks("node", &first, &second, nodes),
		compareNetworks(first.Network, second.Network),
	}}
}

func compareMetrics(a, b *crep.Report) *Table {
	t := NewTable("Two networks compared", "metric", a.Network.Name, b.Network.Name, "ratio")
	if realGrid(a.Network) {
		x, y := a.WeakestLines(1)[0].Margin, b.WeakestLines(1)[0].Margin
		t.Add("line margin (σ)", x, y, y/x)
		x, y = a.WeakestNodes(1)[0].Margin, b.WeakestNodes(1)[0].Margin
		t.Add("frequency margin (σ)", x, y, y/x)
	}
	shown := []crep.Metric{crep.PhiDelta, crep.PhiOmega, crep.H2Delta, crep.H2Omega, crep.Cohesion, crep.OrderParameter}
	for _, m := range shown {
		t.Add(m.Label(), metricCell(a, m), metricCell(b, m), logCell(m, b.LogValue(m)-a.LogValue(m)))
	}
	if a.Epsilon != b.Epsilon {
		t.note("The reports have different frequency limits, so their Φω do not compare.")
	} else if a.SuggestedEpsilon > 0 || b.SuggestedEpsilon > 0 {
		t.note("Φω is saturated: to compare it, set Epsilon to %g rad/s.", max(a.SuggestedEpsilon, b.SuggestedEpsilon))
	}
	for _, r := range []*crep.Report{a, b} {
		if over := r.OverloadedLines(); len(over) > 0 {
			names := each(over, func(l crep.LineRisk) string { return l.Name })
			t.note("In %s, these lines are past their limit at rest: %s.", r.Network.Name, format.SomeOf(names))
		}
	}
	if a.UpperBounds || b.UpperBounds {
		t.note(boundsNote)
	}
	return t
}

// entry is a named figure of one network.
type entry struct {
	name  string
	value float64
}

// pair is that figure in both; NaN where a network lacks it.
type pair struct {
	name string
	a, b float64
}

func pairUp(a, b []entry) []pair {
	pairs, place := each(a, func(e entry) pair { return pair{e.name, e.value, math.NaN()} }), map[string]int{}
	for i, e := range a {
		place[e.name] = i
	}
	for _, e := range b {
		if i, known := place[e.name]; known {
			pairs[i].b = e.value
		} else {
			pairs = append(pairs, pair{e.name, math.NaN(), e.value})
		}
	}
	return pairs
}

func compareRisks(kind string, a, b *crep.Report, risks func(*crep.Report) []entry) *Table {
	t := NewTable("Escape probabilities of the "+kind+"s weakest in either", kind, a.Network.Name, b.Network.Name, "ratio")
	t.Shown = shownRisks
	pairs := pairUp(risks(a), risks(b))
	larger := each(pairs, func(p pair) float64 { return slices.MaxFunc([]float64{p.a, p.b}, cmp.Compare) }) // NaN is the least
	for _, i := range ranking(larger, len(pairs)) {
		t.Add(pairs[i].name, logValue(pairs[i].a), logValue(pairs[i].b), logValue(pairs[i].b-pairs[i].a))
	}
	return t
}

// figuresOf lists every parameter of the network.
func figuresOf(network crep.Network) (all []entry) {
	add := func(p, name string, value float64) { all = append(all, entry{p + " of " + name, value}) }
	addLags := func(name string, lags crep.Lags) {
		for j, lag := range lags.All() {
			add(fmt.Sprintf("gain (pu·s/rad) of lag %d", j+1), name, lag.Gain)
			add(fmt.Sprintf("time (s) of lag %d", j+1), name, lag.Time)
		}
	}
	for k, name := range network.LineNames() {
		l := network.Lines[k]
		add(withUnit(crep.Capacity), name, l.Capacity)
		add(withUnit(crep.AngleLimit), name, l.Limit)
		add("emergency limit (rad)", name, l.EmergencyLimit)
		add("shift (rad)", name, l.Shift)
		addLags(name, l.Lags)
	}
	for _, n := range network.Nodes {
		add(withUnit(crep.Power), n.ID, n.Power)
		add(withUnit(crep.Inertia), n.ID, n.Inertia)
		add(withUnit(crep.Damping), n.ID, n.Damping)
		add(withUnit(crep.Noise), n.ID, n.Noise)
		add(withUnit(crep.NoiseTime), n.ID, n.NoiseTime)
		add(withUnit(crep.NoiseRate), n.ID, n.NoiseRate)
		add(withUnit(crep.FrequencyLimit), n.ID, n.Limit)
		add(withUnit(crep.Load), n.ID, n.Load)
		add("least power (pu)", n.ID, n.MinPower)
		add("most power (pu)", n.ID, n.MaxPower)
		addLags(n.ID, n.Lags)
	}
	for _, s := range network.Sources {
		add(withUnit(crep.NoiseTime), "source "+s.Name, s.NoiseTime)
		add(withUnit(crep.NoiseRate), "source "+s.Name, s.NoiseRate)
		for _, id := range slices.Sorted(maps.Keys(s.Noise)) {
			add(withUnit(crep.Noise), "source "+s.Name+" at "+id, s.Noise[id])
		}
	}
	return all
}

func compareNetworks(a, b crep.Network) *Table {
	t := NewTable("How the networks differ, the most first", "parameter", a.Name, b.Name)
	t.Shown = shownRisks
	pairs := slices.DeleteFunc(pairUp(figuresOf(a), figuresOf(b)), func(p pair) bool {
		return p.a == p.b || math.IsNaN(p.a+p.b) && (p.a == 0 || p.b == 0)
	})
	change := func(p pair) float64 {
		if math.IsNaN(p.a + p.b) {
			return math.Inf(1)
		}
		return math.Abs(p.b-p.a) / (math.Abs(p.a) + math.Abs(p.b))
	}
	for _, i := range ranking(each(pairs, change), len(pairs)) {
		t.Add(pairs[i].name, pairs[i].a, pairs[i].b)
	}
	if len(pairs) == 0 {
		t.note("Their parameters are the same.")
	}
	return t
}
