package plotting

import (
	"context"
	"fmt"
	"html/template"
	"math"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/plotting/internal/chart"
	"github.com/crepkit/crepkit/plotting/internal/study"
)

// Every table of the page has its deciding column first, so that it stays in view on a phone.

const pageRows = 8

// atMost cuts a table that cannot be saved from where it is shown.
func atMost(rows int, t *Table) *Table {
	if len(t.Rows) > rows {
		t.Notes = slices.Insert(t.Notes, 0, fmt.Sprintf("The first %d of %d.", rows, len(t.Rows)))
		t.Rows = t.Rows[:rows]
	}
	return t
}

func (p *page) causes(context.Context) (items []any, _ error) {
	const shedding = 2 * math.Pi // rad/s: about where grids start to shed load
	r := p.risk
	if trips := r.Causes(); len(trips) > 0 {
		t := NewTable("Trips that pass a limit", "times a year", "what happens")
		for _, trip := range trips {
			t.Add(rateText(trip.HitsPerYear()), sentence(p.tripText(trip)+" "+p.effectText(trip)))
		}
		more := NewTable("", t.Columns...)
		shown := min(pageRows, len(t.Rows))
		t.Rows, more.Rows = t.Rows[:shown], t.Rows[shown:]
		t.note("Of %[2]s, %[1]d can pass a limit.", len(trips), format.Count(len(r.Trips), "trip"))
		slips := func(t crep.TripRisk) bool { return t.Effects.LossOfSynchrony }
		if p.modelName() != "" && slices.ContainsFunc(trips, slips) {
			t.note("No exciter or protection acts here, so check a loss of synchrony in a full transient study.")
		}
		deep := func(t crep.TripRisk) bool { return math.Abs(t.Nadir) > shedding || t.Effects.Unarrested }
		if realGrid(p.network) && slices.ContainsFunc(trips, deep) {
			t.note("No load is shed here. A real grid would start to shed it at about 1 Hz below nominal.")
		}
		items = append(items, t)
		if len(more.Rows) > 0 {
			more.Shown = len(more.Rows)
			items = append(items, template.HTML("<details><summary>The others</summary>"+more.html()+"</details>"))
		}
	}
	exits := NewTable("Where the noise alone reaches a limit", "times a year", "limit")
	for _, exit := range r.NoiseExits {
		if exit.Share >= 0.001 {
			exits.Add(rateText(exit.Share*r.NoisePerYear), p.exitText(exit))
		}
	}
	if len(exits.Rows) > 0 {
		items = append(items, atMost(pageRows, exits))
	}
	return items, nil
}

// outages stands in for the trips of a network that has none.
func (p *page) outages(ctx context.Context) ([]any, error) {
	const work = 100_000 // outages times nodes
	if len(p.risk.Trips) > 0 {
		return nil, nil
	}
	network := p.risk.Network
	var lines []crep.LineRisk
	for k, line := range p.risk.Report.Lines {
		if !network.Lines[k].Internal {
			lines = append(lines, line)
		}
	}
	if len(lines) < 2 {
		return nil, nil
	}
	flows := each(lines, func(l crep.LineRisk) float64 { return math.Abs(l.Flow) })
	busiest := each(ranking(flows, max(pageRows, work/len(network.Nodes))), func(k int) string { return lines[k].Name })
	options := crep.ScreenOptions{Kinds: []crep.ChangeKind{crep.Outage}, Lines: busiest, CREPOnly: true}
	s, err := crep.Screen(ctx, network, options)
	if err != nil {
		return nil, err
	}
	t := NewTable("", "margin left (σ)", "line out", "what it leaves")
	for _, c := range s.Changes {
		if c.Status != crep.StatusIslanded {
			margin, outcome := outageCells(c)
			t.Add(margin, c.Name, outcome)
		}
	}
	islands := fmt.Sprintf("Of %s, %d cut something off and are not ranked.",
		format.Count(len(s.Changes), "outage"), len(s.Changes)-len(t.Rows))
	if len(t.Rows) == 0 {
		return []any{islands}, ctx.Err()
	}
	t.note("%s These are states at rest, and do not count in the rates above.", islands)
	if len(busiest) < len(lines) {
		t.note("For time, only the lines that carry most are taken. For all %d, run %s.", len(lines), p.command("screen --outages"))
	}
	return []any{atMost(pageRows, t)}, ctx.Err()
}

func outageCells(c crep.Change) (margin, outcome string) {
	switch c.Status {
	case crep.StatusOK:
		return marginText(c.Margin), fmt.Sprintf("line %s at %.0f%% of its limit", c.Weakest, 100*c.Loading)
	case crep.StatusOverloaded:
		return "none", fmt.Sprintf("line %s overloaded, at %.0f%% of its rating", c.Weakest, 100*c.Loading)
	case crep.StatusNoState:
		return "none", "no synchrony: the other lines cannot carry the power"
	case crep.StatusUnstable:
		return "none", "no synchrony: a swing grows"
	}
	return "unknown", "a state that could not be solved"
}

func (p *page) margins(context.Context) ([]any, error) {
	const rows = 5
	r := p.report
	escapes := []string{"escape"}
	if r.Jumps {
		escapes = []string{"escape, exact", "if Gaussian"}
	}
	add := func(t *Table, margin float64, name string, exact, gaussian float64, state string) {
		row := []any{marginText(margin), name, probabilityText(exact), probabilityText(gaussian)}
		t.Add(append(row[:2+len(escapes)], state)...)
	}
	lines := NewTable("Lines", slices.Concat([]string{"margin (σ)", "line"}, escapes, []string{"at rest ± σ"})...)
	index := study.LineIndex(r.Network)
	for _, l := range r.WeakestMajorLines(0) {
		if len(lines.Rows) == rows || slices.Contains(p.full, l) {
			continue
		}
		add(lines, l.Margin, l.Name, l.LogEscape, l.GaussianLogEscape, p.lineState(l, r.Network.Lines[index[l.Name]]))
	}
	if weakest := r.WeakestLines(1)[0]; weakest.Minor {
		lines.note("Line %s is nearer, at %s σ, but carries next to nothing.", weakest.Name, marginText(weakest.Margin))
	}
	items := []any{"The margin is the distance to the limit in standard deviations (σ) of the noise. " +
		"The escape is the linear model's probability of being past it at a given instant.", lines}
	if !study.HasBand(r.Network, p.epsilon) {
		return append(items, "The widest frequency has a standard deviation of "+p.frequency(math.Sqrt(r.MaxVarOmega))+"."), nil
	}
	machines := NewTable("Machines", slices.Concat([]string{"margin (σ)", "machine"}, escapes, []string{"σ of the frequency"})...)
	for _, n := range r.WeakestNodes(rows) {
		if n.Variance > 0 {
			add(machines, n.Margin, n.ID, n.LogEscape, n.GaussianLogEscape,
				fmt.Sprintf("%s, against a band of ±%s", p.frequency(math.Sqrt(n.Variance)), p.frequency(n.Limit)))
		}
	}
	if r.UncheckedTails > 0 {
		lines.note("For time, %d lines and machines keep their Gaussian figure, which may be too low.", r.UncheckedTails)
	}
	if len(machines.Rows) > 0 {
		items = append(items, machines)
	}
	return items, nil
}

// lineState gives the quantity in which a line's margin is measured.
func (p *page) lineState(l crep.LineRisk, line crep.Line) string {
	if line.Limit == 0 {
		const degrees = 180 / math.Pi
		return fmt.Sprintf("%s ± %s°, against 90° for synchrony",
			rounded(math.Abs(l.Angle)*degrees, 3), rounded(math.Sqrt(l.Variance)*degrees, 2))
	}
	flow := rounded(math.Abs(l.Flow)*powerUnit(p.network).factor, 3)
	return fmt.Sprintf("%s ± %s, against a rating of %s", flow, p.power(l.FlowDeviation), p.power(study.NormalRating(line)))
}

// riskMap colours by the margins on any network, since its probabilities may be too small to write.
func (p *page) riskMap(ctx context.Context) ([]any, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	const byMargin = true
	r := p.report
	figure := mapFigure(r.Network, "Margins", func(g *chart.Graph) {
		lines, nodes := riskValues(r, byMargin)
		g.EdgeScale = marginScale("line: margin (σ)", chart.Warm, lines)
		g.NodeScale = marginScale("machine frequency: margin (σ)", chart.Cool, nodes)
		paintRisk(g, r)
		if !study.HasBand(r.Network, p.epsilon) {
			g.NodeScale = nil
			for i, node := range r.Nodes {
				g.Nodes[i].Tip = "node " + node.ID
			}
		}
		for k := range g.Edges {
			g.Edges[k].Tip = tipWithinExponents(g.Edges[k].Tip)
		}
		for i := range g.Nodes {
			g.Nodes[i].Tip = tipWithinExponents(g.Nodes[i].Tip)
		}
	})
	if figure.err != nil {
		return nil, figure.err
	}
	frame := chart.Frame{Caption: "Margins in normal operation", Graph: figure.chart.Panels[0].Graph}
	figure.live = func() (string, error) { // unlike Interactive, this loads nothing
		return figure.chart.Explorer([]chart.Track{{Frames: []chart.Frame{frame}}})
	}
	return []any{"Dark lines and machines are nearest to their limits. Point at one, or tap it, for its figures.", figure}, nil
}

// tipWithinExponents leaves the first line alone, which holds the user's name.
func tipWithinExponents(tip string) string {
	name, figures, found := strings.Cut(tip, "\n")
	if !found {
		return tip
	}
	return name + "\n" + withinExponents(figures)
}

func (p *page) modes(ctx context.Context) ([]any, error) {
	const (
		mostMachines = 100
		rows         = 4
		wellDamped   = 0.3
		fastest      = 5 // Hz; machines swing more slowly
	)
	machines := p.machines()
	if machines > mostMachines {
		return []any{fmt.Sprintf("For time, those of %d machines are not found here. For them, run %s.",
			machines, p.command("analyze --modes"))}, nil
	}
	options := crep.ModeOptions{Count: rows, MaxDampingRatio: wellDamped}
	among := ""
	if p.report != nil { // in an unstable network the mode that grows may be any
		options.MaxFrequency, among = fastest, fmt.Sprintf(" below %d Hz", fastest)
	}
	s, err := crep.LeastDampedModes(ctx, p.network, options)
	if err != nil {
		return nil, err
	}
	if len(s.Modes) == 0 {
		return []any{fmt.Sprintf("No swing%s has a damping ratio under %g%%.", among, 100*wellDamped)}, nil
	}
	t := NewTable("", "damping ratio", "frequency", "machines, by their share of its energy")
	for _, m := range s.Modes {
		t.Add(rounded(100*m.DampingRatio, 2)+"%", rounded(m.Frequency, 3)+" Hz", leaders(s, m))
	}
	t.note("These are the least damped%s. Operators commonly ask for 3 to 5%%, and below zero a swing grows.", among)
	return []any{t}, nil
}
