package plotting

import (
	"fmt"
	"math"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/gauss"
)

// shownRisks is how many of the weakest lines or nodes a report displays.
const shownRisks = 5

func reportTables(r *crep.Report) []*Table {
	summary := summaryTable(r)
	tables := []*Table{summary, lineTable("Weakest lines", r.WeakestLines(0)), nodeTable("Weakest nodes", r.WeakestNodes(0))}
	if realGrid(r.Network) {
		tables[1], tables[2] = flowTable("Lines nearest their limits", r.Network, r.WeakestLines(0)), machineTable(r)
	}
	for i, t := range tables {
		if i > 0 {
			t.Shown = shownRisks
		}
		if r.UpperBounds {
			t.Title += " (upper bounds)"
		}
	}
	if r.UpperBounds {
		summary.note(boundsNote)
	}
	if over := r.OverloadedLines(); len(over) > 0 {
		summary.note("Already past their limit at rest, and listed apart: %s.", format.Count(len(over), "line"))
		tables = append(tables, overloadTable(r.Network, over))
	}
	return withAssumptions(r.Network, tables...)
}

func summaryTable(r *crep.Report) *Table {
	t, frequency := NewTable("CREP of "+r.Network.String(), "metric", "value", "meaning"), frequencyUnit(r.Network)
	if realGrid(r.Network) {
		line, node := r.WeakestLines(1)[0], r.WeakestNodes(1)[0]
		t.Add("line margin (σ)", escapeMargin(line), fmt.Sprintf("standard deviations from line %s to its limit", line.Name))
		t.Add("frequency margin (σ)", node.Margin, fmt.Sprintf("from machine %s to ±%s", node.ID, frequency.text(node.Limit)))
		t.Add(frequency.label("frequency deviation"), math.Sqrt(r.MaxVarOmega)*frequency.factor, "the largest standard deviation")
	}
	whole := []any{"Φ", logValue(r.LogPhi), "the larger of Φδ and Φω"}
	lines := []any{"Φδ", logValue(r.LogPhiDelta), "largest probability that a line angle is past " + angleLimit(r.Network)}
	nodes := []any{"Φω", logValue(r.LogPhiOmega), "largest probability that a frequency is past " + frequencyLimit(r.Network, r.Epsilon)}
	if r.SuggestedEpsilon == 0 {
		t.Rows = append(t.Rows, whole, lines, nodes)
	} else {
		t.Rows = append(t.Rows, lines, nodes, whole)
		t.note("Φω is saturated: it only says that the frequency's limit is small for this noise, and so does Φ. Read Φδ, or set Epsilon to %g rad/s, five standard deviations of the worst frequency.", r.SuggestedEpsilon)
	}
	if realGrid(r.Network) {
		return t.Add("cohesiveness", r.Cohesion, "largest synchronous line angle (rad)")
	}
	return t.Add("tr Qδ", r.H2Delta, "sum of the angle variances (rad²)").
		Add("tr Qω", r.H2Omega, "sum of the frequency variances (rad²/s²)").
		Add("max var δ", r.MaxVarDelta, "largest angle variance (rad²)").
		Add("max var ω", r.MaxVarOmega, "largest frequency variance (rad²/s²)").
		Add("cohesiveness", r.Cohesion, "largest synchronous line angle (rad)").
		Add("order parameter", r.OrderParameter, "|mean exp(iδ)|").
		Add("quadratic order", r.QuadraticOrder, "1 − |δ|²/n")
}

// escapeLimit is the angle to which a line's Escape belongs.
func escapeLimit(l crep.LineRisk) float64 {
	if l.Overloaded || l.Limit == 0 {
		return math.Pi / 2
	}
	return l.Limit
}

// escapeMargin is the margin to the escapeLimit.
func escapeMargin(l crep.LineRisk) float64 { return gauss.Margin(l.Angle, l.Variance, escapeLimit(l)) }

func lineTable(title string, lines []crep.LineRisk) *Table {
	t := NewTable(title, "line", "angle (rad)", "variance (rad²)", "escape")
	limited := slices.ContainsFunc(lines, func(l crep.LineRisk) bool { return l.Limit > 0 && l.Limit < math.Pi/2 })
	if limited {
		t.Columns = append(t.Columns, "limit (rad)", "loading (%)", "margin (σ)")
	}
	for _, l := range lines {
		t.Add([]any{l.Name, l.Angle, l.Variance, logValue(l.LogEscape), l.Limit, 100 * l.Loading, l.Margin}[:len(t.Columns)]...)
	}
	return t
}

func nodeTable(title string, nodes []crep.NodeRisk) *Table {
	t := NewTable(title, "node", "phase (rad)", "variance (rad²/s²)", "escape")
	if slices.ContainsFunc(nodes, func(n crep.NodeRisk) bool { return n.Limit != nodes[0].Limit }) {
		t.Columns = append(t.Columns, "limit (rad/s)", "margin (σ)")
	}
	for _, n := range nodes {
		t.Add([]any{n.ID, n.Phase, n.Variance, logValue(n.LogEscape), n.Limit, n.Margin}[:len(t.Columns)]...)
	}
	return t
}

// flowTable lists lines by their flows.
func flowTable(title string, network crep.Network, lines []crep.LineRisk) *Table {
	u, capacity := powerUnit(network), map[string]float64{}
	for k, name := range network.LineNames() {
		capacity[name] = network.Lines[k].Capacity
	}
	t := NewTable(title, "line", u.label("flow"), u.label("σ"), u.label("limit"), "loading (%)", "margin (σ)", "escape")
	for _, l := range lines {
		t.Add(l.Name, l.Flow*u.factor, l.FlowDeviation*u.factor, capacity[l.Name]*math.Sin(l.Limit)*u.factor, 100*l.Loading, l.Margin, logValue(l.LogEscape))
	}
	if slices.ContainsFunc(lines[:min(shownRisks, len(lines))], func(l crep.LineRisk) bool { return l.Limit == math.Pi/2 }) {
		t.note("The limit of a line without a rating is the most that it can carry, at π/2.")
	}
	return t
}

func overloadTable(network crep.Network, lines []crep.LineRisk) *Table {
	t := flowTable("Lines past their limit at rest", network, lines)
	t.Columns[len(t.Columns)-1], t.Shown = "escape past π/2", 2*shownRisks
	t.note("In Φδ these count only at π/2, so that they hide no other line.")
	return t
}

func machineTable(r *crep.Report) *Table {
	u, index := frequencyUnit(r.Network), nodeIndex(r.Network)
	t := NewTable("Machines nearest their frequency limits", "machine", u.label("σ"), u.label("limit"), "margin (σ)", "escape")
	for _, n := range r.WeakestNodes(0) {
		if node := r.Network.Nodes[index[n.ID]]; node.Inertia > 0 && !node.Infinite {
			t.Add(n.ID, math.Sqrt(n.Variance)*u.factor, n.Limit*u.factor, n.Margin, logValue(n.LogEscape))
		}
	}
	return t
}

func boundsTables(b *crep.Bounds) []*Table {
	lines := NewTable("Bounds on the angle variances", "line", "at least (rad²)", "at most (rad²)")
	for _, r := range b.Lines {
		lines.Add(r.Name, r.Low, r.High)
	}
	lines.note("η = b²/d runs from %.4g to %.4g.", b.EtaLow, b.EtaHigh)
	nodes := NewTable("Bounds on the frequency variances", "node", "at least (rad²/s²)", "at most (rad²/s²)")
	for _, r := range b.Nodes {
		nodes.Add(r.Name, r.Low, r.High)
	}
	return []*Table{lines, nodes}
}
