package plotting

import (
	"fmt"
	"math"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/plotting/internal/study"
)

// shownRisks is how many of the weakest lines or nodes a report displays.
const shownRisks = 5

func reportTables(r *crep.Report) []*Table {
	summary := summaryTable(r)
	lines, nodes := lineTable("Weakest lines", r.WeakestLines(0)), nodeTable("Weakest nodes", r.WeakestNodes(0))
	var more []*Table
	if realGrid(r.Network) {
		lines, more = flowTables(r)
		nodes = machineTable(r)
	}
	lines.Shown, nodes.Shown = shownRisks, shownRisks
	if r.Jumps {
		addGaussianEscapes(r, nodes, append(more, lines)...)
	}
	addRoCoF(nodes, r)
	tables := append([]*Table{summary, lines, nodes}, more...)
	if r.UpperBounds {
		summary.note(boundsNote)
		for _, t := range tables {
			t.Title += " (upper bounds)"
		}
	}
	if over := r.OverloadedLines(); len(over) > 0 {
		summary.note("Overloaded: %s past the limit at rest, so Φδ is a half or more. "+
			"SetAsideOverloads removes those limits, and shows the risks behind them.", format.Count(len(over), "line"))
		tables = append(tables, overloadTable(r.Network, over))
	}
	return withAssumptions(r.Network, tables...)
}

func summaryTable(r *crep.Report) *Table {
	t := NewTable("CREP of "+r.Network.String(), "metric", "value", "meaning")
	if r.Status() != crep.StatusOK {
		t.Add("status", string(r.Status()), "a line is past its limit at rest")
	}
	if realGrid(r.Network) {
		addMargins(t, r)
	}
	whole := []any{"Φ", logValue(r.LogPhi), "the larger of Φδ and Φω"}
	lines := []any{"Φδ", logValue(r.LogPhiDelta), "largest probability that a line angle is past " + angleLimit(r.Network)}
	nodes := []any{
		"Φω", logValue(r.LogPhiOmega),
		"largest probability that a frequency is past " + frequencyLimit(r.Network, r.Epsilon),
	}
	if r.SuggestedEpsilon == 0 {
		t.Rows = append(t.Rows, whole, lines, nodes)
	} else {
		t.Rows = append(t.Rows, lines, nodes, whole)
		t.Notes = append(t.Notes, saturationNote(r))
	}
	if r.Jumps {
		addGaussianPhis(t, r)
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

// saturationNote says what to do about a Φω near 1.
func saturationNote(r *crep.Report) string {
	if busesModel(r.Network) {
		return "Φω is saturated, since this model's light buses swing far more than a real grid's machines. " +
			"Read Φδ, and use the detailed model for the frequency."
	}
	return fmt.Sprintf("Φω is saturated: it only says that the frequency's limit is small for this noise, and so does Φ. "+
		"Read Φδ, or set Epsilon to %g rad/s, five standard deviations of the worst frequency.", r.SuggestedEpsilon)
}

// addMargins adds the rows with which a real grid's summary starts.
func addMargins(t *Table, r *crep.Report) {
	u := frequencyUnit(r.Network)
	line, node := r.WeakestLines(1)[0], r.WeakestNodes(1)[0]
	t.Add("line margin (σ)", line.Margin, fmt.Sprintf("standard deviations from line %s to its limit", line.Name))
	if line.Minor {
		major := r.WeakestMajorLines(1)[0]
		t.Add("major line margin (σ)", major.Margin, fmt.Sprintf("that line is minor; this is for line %s", major.Name))
	}
	t.Add("frequency margin (σ)", node.Margin, fmt.Sprintf("from machine %s to ±%s", node.ID, u.text(node.Limit)))
	t.Add(u.label("frequency deviation"), math.Sqrt(r.MaxVarOmega)*u.factor, "the largest standard deviation")
	if r.RoCoFWindow > 0 {
		largest := slices.Max(each(r.Nodes, func(n crep.NodeRisk) float64 { return n.RoCoFVariance }))
		t.Add(rocofUnit(r.Network).label("RoCoF deviation"), math.Sqrt(largest)*u.factor,
			fmt.Sprintf("the largest standard deviation, over %g s", r.RoCoFWindow))
	}
}

func addGaussianPhis(t *Table, r *crep.Report) {
	t.Add("Gaussian Φδ", logValue(r.GaussianLogPhiDelta), "Φδ if the noise had the same strength, and no jumps")
	t.Add("Gaussian Φω", logValue(r.GaussianLogPhiOmega), "the same for Φω")
	if r.UncheckedTails > 0 {
		t.note("The network is too large for every tail under jumps: %d lines and nodes that might matter keep "+
			"their Gaussian figures, so Φδ and Φω may be too low.", r.UncheckedTails)
	}
}

// addGaussianEscapes adds a column to tables whose rows start with a node's id or a line's name.
func addGaussianEscapes(r *crep.Report, nodes *Table, lines ...*Table) {
	add := func(t *Table, logs map[string]float64, kept int) {
		t.Columns = append(t.Columns, "if Gaussian")
		for j, row := range t.Rows {
			t.Rows[j] = append(row, logValue(logs[row[0].(string)]))
		}
		if kept > 0 {
			t.note("The tail under jumps was left out for %d of the safer ones, which show the Gaussian figure twice.", kept)
		}
	}
	logs, kept := map[string]float64{}, 0
	for _, n := range r.Nodes {
		logs[n.ID] = n.GaussianLogEscape
		if !n.Jumps && n.Variance > 0 {
			kept++
		}
	}
	add(nodes, logs, kept)
	logs, kept = map[string]float64{}, 0
	for _, l := range r.Lines {
		logs[l.Name] = l.GaussianLogEscape
		if !l.Jumps && l.Variance > 0 {
			kept++
		}
	}
	for _, t := range lines {
		add(t, logs, kept)
	}
}

// addRoCoF adds a column to a table whose rows start with a node's id, if the report has it.
func addRoCoF(t *Table, r *crep.Report) {
	if r.RoCoFWindow == 0 {
		return
	}
	u, index := rocofUnit(r.Network), study.NodeIndex(r.Network)
	t.Columns = append(t.Columns, u.label("RoCoF σ"))
	for j, row := range t.Rows {
		t.Rows[j] = append(row, math.Sqrt(r.Nodes[index[row[0].(string)]].RoCoFVariance)*u.factor)
	}
}

func lineTable(title string, lines []crep.LineRisk) *Table {
	t := NewTable(title, "line", "angle (rad)", "variance (rad²)", "escape")
	limited := slices.ContainsFunc(lines, func(l crep.LineRisk) bool { return l.Limit > 0 && l.Limit < math.Pi/2 })
	if limited {
		t.Columns = append(t.Columns, "limit (rad)", "loading (%)", "margin (σ)")
	}
	for _, l := range lines {
		row := []any{l.Name, l.Angle, l.Variance, logValue(l.LogEscape), l.Limit, 100 * l.Loading, l.Margin}
		t.Add(row[:len(t.Columns)]...)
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

// flowTables lists all of a real grid's lines, the minor ones last. Those of them that would
// have been shown get a table of their own too.
func flowTables(r *crep.Report) (all *Table, minor []*Table) {
	major := r.WeakestMajorLines(0)
	rest := slices.DeleteFunc(r.WeakestLines(0), func(l crep.LineRisk) bool { return !l.Minor })
	all = flowTable("Lines nearest their limits", r.Network, slices.Concat(major, rest))
	lastShown := major[min(shownRisks, len(major))-1]
	rest = slices.DeleteFunc(rest, func(l crep.LineRisk) bool { return l.LogEscape <= lastShown.LogEscape })
	if len(rest) == 0 {
		return all, nil
	}
	all.note("Minor lines, which carry less than 2 MW, come last.")
	t := flowTable("Minor lines as near their limits", r.Network, rest)
	t.Shown = shownRisks
	return all, []*Table{t}
}

// flowTable lists lines by their flows.
func flowTable(title string, network crep.Network, lines []crep.LineRisk) *Table {
	u, capacity := powerUnit(network), map[string]float64{}
	for k, name := range network.LineNames() {
		capacity[name] = network.Lines[k].Capacity
	}
	t := NewTable(title, "line", u.label("flow"), u.label("σ"), u.label("limit"), "loading (%)", "margin (σ)", "escape")
	for _, l := range lines {
		limit := capacity[l.Name] * math.Sin(l.Limit)
		t.Add(l.Name, l.Flow*u.factor, l.FlowDeviation*u.factor, limit*u.factor, 100*l.Loading, l.Margin,
			logValue(l.LogEscape))
	}
	unrated := func(l crep.LineRisk) bool { return l.Limit == math.Pi/2 }
	if slices.ContainsFunc(lines[:min(shownRisks, len(lines))], unrated) {
		t.note("The limit of a line without a rating is the most that it can carry, at π/2.")
	}
	return t
}

func overloadTable(network crep.Network, lines []crep.LineRisk) *Table {
	t := flowTable("Lines past their limit at rest", network, lines)
	t.Shown = 2 * shownRisks
	return t
}

func machineTable(r *crep.Report) *Table {
	u, index := frequencyUnit(r.Network), study.NodeIndex(r.Network)
	t := NewTable("Machines nearest their frequency limits",
		"machine", u.label("σ"), u.label("limit"), "margin (σ)", "escape")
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
