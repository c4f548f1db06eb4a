package plotting

import (
	"fmt"
	"math"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/plotting/internal/chart"
)

const (
	pageRows     = 10
	pageMachines = 600 // the most for which a report gives the modes
	// outageWork bounds outages times nodes in a report, which keeps it to about a minute.
	outageWork = 10_000_000
)

// forPage returns a result's tables without the assumptions, which the page gives once.
func forPage(result any) (items []any) {
	for _, t := range Tables(result) {
		if len(t.Columns) > 0 && !t.hidden {
			items = append(items, atMost(pageRows, t))
		}
	}
	return items
}

// atMost cuts a table that cannot be saved from where it is shown.
func atMost(rows int, t *Table) *Table {
	if len(t.Rows) > rows {
		t.Notes = slices.Insert(t.Notes, 0, fmt.Sprintf("The first %d of %d.", rows, len(t.Rows)))
		t.Rows = t.Rows[:rows]
	}
	t.Shown = rows
	return t
}

func (p *page) assumptions() ([]any, error) {
	network := p.report.Network
	if len(network.Assumptions) == 0 {
		return append(forPage(network), "Nothing had to be assumed or repaired."), nil
	}
	return []any{withAssumptions(network)[0]}, nil
}

func (p *page) margins() ([]any, error) {
	r := p.report
	line, node, u := r.WeakestLines(1)[0], r.WeakestNodes(1)[0], frequencyUnit(r.Network)
	p.find("The weakest line is %s, which is %s σ from its limit.", line.Name, format.Number(escapeMargin(line), 3))
	if over := r.OverloadedLines(); len(over) > 0 {
		p.find("Apart from that, %s already past the limit at rest; %s carries %.0f%% of it.",
			map[bool]string{true: "1 line is", false: fmt.Sprint(len(over), " lines are")}[len(over) == 1], over[0].Name, 100*over[0].Loading)
	}
	if r.SuggestedEpsilon > 0 {
		p.find("The frequency's limit of %s is too small for this noise to say anything. A telling one is %s.", u.text(node.Limit), u.text(r.SuggestedEpsilon))
	} else if node.Variance > 0 {
		p.find("The frequency of %s deviates by %s, and is %s σ from its limit.", node.ID, u.text(math.Sqrt(node.Variance)), format.Number(node.Margin, 3))
	}
	return forPage(r), nil
}

func (p *page) riskMap() ([]any, error) {
	figure := RiskMap(p.report)
	if figure.err != nil {
		return nil, figure.err
	}
	panel := figure.chart.Panels[0]
	figure.live = func() (string, error) { // unlike Interactive, this loads nothing
		return figure.chart.Explorer([]chart.Track{{Frames: []chart.Frame{{Caption: riskSummary(p.report), Graph: panel.Graph}}}})
	}
	return []any{figure}, nil
}

func (p *page) modes() ([]any, error) {
	if n := len(slices.DeleteFunc(slices.Clone(p.report.Network.Nodes), func(n crep.Node) bool { return n.Damping == 0 })); n > pageMachines {
		return nil, fmt.Errorf("the modes of %d machines take minutes; the command crep analyze --modes gives them", n)
	}
	s, err := crep.Modes(p.report.Network)
	if err != nil {
		return nil, err
	} else if len(s.Modes) == 0 {
		return []any{"No mode swings: all are overdamped."}, nil
	}
	least := s.Modes[leastDamped(s)]
	p.find("The slowest mode swings at %.3g Hz. The least damped has %.3g Hz and a damping ratio of %.3g%%.", s.Modes[0].Frequency, least.Frequency, 100*least.DampingRatio)
	return append(forPage(s)[1:], ModeShape(s, 0)), nil
}

func (p *page) outages() ([]any, error) {
	r := p.report
	o := crep.ScreenOptions{Kinds: []crep.ChangeKind{crep.Outage}, Epsilon: p.epsilon, CREPOnly: true}
	work := float64(outageWork)
	if !slices.ContainsFunc(r.Network.Nodes, func(n crep.Node) bool { return n.Inertia == 0 && !n.Infinite }) {
		work /= 10 // every bus swings, which takes many more frequencies
	}
	if most := max(pageRows, int(work)/len(r.Nodes)); most < len(r.Lines) {
		o.Lines = each(ranking(each(r.Lines, func(l crep.LineRisk) float64 { return math.Abs(l.Flow) }), most), func(k int) string { return r.Lines[k].Name })
	}
	s, err := crep.Screen(p.ctx, r.Network, o)
	if err != nil {
		return nil, err
	}
	count := map[crep.Status]int{}
	for _, c := range s.Changes {
		count[c.Status]++
	}
	changes := slices.DeleteFunc(slices.Clone(s.Changes), func(c crep.Change) bool { return c.Status == crep.StatusIslanded })
	t := atMost(pageRows, changeTable("Outages, the riskiest first", s, pageRows, changes...))
	t.note("Of %s screened, %d cut something off and are not ranked.", format.Count(len(s.Changes), "outage"), count[crep.StatusIslanded])
	if o.Lines != nil {
		t.note("For time, these are only the %d lines that carry most, of %d. The command crep screen --outages takes them all.", len(o.Lines), len(r.Lines))
	}
	t.warn(s.Interrupted, nil)
	overloading := len(slices.DeleteFunc(slices.Clone(changes), func(c crep.Change) bool { return c.Overloads == 0 }))
	switch worst := slices.IndexFunc(changes, func(c crep.Change) bool { return c.Status == crep.StatusOK }); {
	case count[crep.StatusNoState]+overloading > 0:
		p.find("Of %s screened, %d take a line past its limit and %d leave no synchronous state. The worst is that of %s.",
			format.Count(len(s.Changes), "outage"), overloading, count[crep.StatusNoState], changes[0].Name)
	case worst >= 0:
		p.find("The worst outage is that of %s, which leaves line %s %s σ from its limit.", changes[worst].Name, changes[worst].Weakest, format.Number(changes[worst].Margin, 3))
	}
	return []any{t}, nil
}

// watched returns the part of CREP that means something here, and its boundary.
func (p *page) watched() (crep.Metric, crep.Boundary) {
	if r := p.report; r.SuggestedEpsilon == 0 && r.LogPhiOmega > r.LogPhiDelta {
		return crep.PhiOmega, crep.FrequencyBoundary
	}
	return crep.PhiDelta, crep.AngleBoundary
}

func (p *page) lifetime() ([]any, error) {
	network := p.report.Network
	_, boundary := p.watched()
	r, err := crep.Lifetime(p.ctx, network, crep.LifetimeOptions{Boundary: boundary, Epsilon: p.epsilon})
	if err != nil || len(r.Exits) == 0 {
		return forPage(r), err
	}
	first, rough := r.Exits[0], map[bool]string{false: ", by a rough estimate"}[r.InRange]
	p.find("Noise alone first reaches %s after about %s%s, most often at %s %s.", describeBoundary(network, boundary, 0), duration(r.LogMean), rough, kindOf(first.Line), first.Name)
	o := crep.PathOptions{Line: first.Name, Epsilon: p.epsilon}
	if !first.Line {
		o.Line, o.Node = "", first.Name
	}
	path, err := crep.LikeliestPath(p.ctx, network, o)
	if err != nil {
		return forPage(r), err
	}
	return append(forPage(r), PathCurves(path)), nil
}
