package plotting

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/plotting/internal/study"
)

// measureText words a measure as an order.
func (p *page) measureText(m study.Measure) string {
	size, inAll := p.power(m.Size), ""
	if len(m.Places) > 1 {
		inAll = " in all"
	}
	switch m.Kind {
	case study.Battery:
		batteries := "batteries"
		if m.Inverter.GridForming {
			batteries = "grid-forming batteries"
		}
		return fmt.Sprintf("add %s of %s%s at %s", size, batteries, inAll, named("bus", "buses", m.Places))
	case study.Uprating:
		var parts []string
		for j, name := range m.Places {
			parts = append(parts, fmt.Sprintf("%s by %s", name, p.power(m.Parts[j])))
		}
		return "raise the rating of " + named("line", "lines", parts)
	case study.Circuit:
		if k, known := study.LineIndex(p.network)[m.Places[0]]; known && p.risk.Network.Lines[k].Limit > 0 {
			return fmt.Sprintf("build another %s circuit beside line %s", size, m.Places[0])
		}
		return fmt.Sprintf("build another circuit to share the %s of line %s", size, m.Places[0])
	case study.Redispatch:
		return fmt.Sprintf("move %s of generation from %s to %s", size, listOf(m.Places), listOf(m.To))
	}
	damping := unit{"pu·s/rad", 1}
	if realGrid(p.network) {
		damping = unit{"MW/Hz", 2 * math.Pi * p.network.BaseMVA}
	}
	return fmt.Sprintf("add %s of damping%s at %s", damping.rounded(m.Size), inAll, listOf(m.Places))
}

func (p *page) remedyText(r study.Remedy) string {
	return strings.Join(each(r.Measures, p.measureText), "; and ")
}

func (p *page) remedies(ctx context.Context) ([]any, error) {
	total := p.risk.PerYear
	if total < study.Never {
		switch {
		case p.overloaded():
		case len(p.risk.Trips) > 0:
			p.answer(askRemedy, "Nothing is needed against these causes.")
		default:
			p.answer(askRemedy, "Nothing is needed against the noise. Real grids pass their limits after trips, which are not counted here.")
		}
		return nil, nil
	}
	remedies, tried, err := p.risk.Remedies(ctx)
	if err != nil {
		return nil, err
	}
	if len(remedies) == 0 {
		text := "No redispatch, battery or line suits these causes."
		if tried > 0 {
			text = fmt.Sprintf("Of %s tried, none lowers the rate by itself.", format.Count(tried, "measure"))
		}
		p.answer(askRemedy, text)
		return nil, nil
	}
	best := remedies[slices.IndexFunc(remedies, func(r study.Remedy) bool { return len(r.Measures) == 1 })]
	text := []string{
		sentence(p.remedyText(best)),
		fmt.Sprintf("That removes %s of the rate, and leaves %s.", shareText(best.Removes/total), whatIsLeft(best)),
	}
	if both := remedies[0]; len(both.Measures) > 1 {
		text = append(text, fmt.Sprintf("Then %s, which leaves %s.", p.measureText(both.Measures[1]), whatIsLeft(both)))
	}
	p.answer(askRemedy, text...)
	return []any{p.remedyTable(remedies[:min(pageRows, len(remedies))], tried)}, nil
}

func whatIsLeft(r study.Remedy) string {
	if r.Left < study.Never {
		return "no limit passed"
	}
	return "a limit passed " + howOften(r.Left)
}

func (p *page) remedyTable(remedies []study.Remedy, tried int) *Table {
	t := NewTable("", "removes, a year", "measure", "leaves")
	var droop float64
	partial := false
	for _, r := range remedies {
		removes := rateText(r.Removes)
		if r.Partial {
			removes, partial = "≈"+removes, true
		}
		t.Add(removes, p.remedyText(r), strings.Replace(rateText(r.Left), "never", "0", 1))
		for _, m := range r.Measures {
			droop = max(droop, m.Inverter.Droop)
		}
	}
	t.note("Each row is the grid computed anew with that change alone. These are the best of %d tried. "+
		"Costs are not known here, so weigh each gain against its size.", tried)
	if droop > 0 {
		t.note("A battery gives its full power halfway to the edge of the frequency band: a droop of %g%%.", droop)
	}
	if partial {
		t.note("≈ marks a row for which, in so large a grid, only some trips were followed again: " +
			"the commonest that it is meant for, and those nearest to a limit.")
	}
	return t
}

// overloads lists the lines that are near or past their rating at rest, and what relieves them.
func (p *page) overloads(context.Context) ([]any, error) {
	over := p.full
	if len(over) == 0 {
		return nil, nil
	}
	index := study.LineIndex(p.network)
	lines := NewTable("", "loading", "line", "flow", "rating")
	for _, l := range over {
		rating := study.NormalRating(p.network.Lines[index[l.Name]])
		lines.Add(rounded(100*l.Loading, 3)+"%", l.Name, p.power(math.Abs(l.Flow)), p.power(rating))
	}
	reliefs := study.Reliefs(p.report)
	measures := NewTable("", "lines relieved", "measure")
	for _, relief := range reliefs {
		measures.Add(fmt.Sprintf("%d of %d", relief.Clears, len(over)), p.measureText(relief.Measure))
	}
	p.answer(askOverloads,
		fmt.Sprintf("Line %s carries %s%% of its rating before anything happens.", over[0].Name, rounded(100*over[0].Loading, 3)),
		fmt.Sprintf("Check the data first, or else %s.", p.measureText(reliefs[0].Measure)))
	const lead = "These come before any other remedy. The yearly rates on this page leave their ratings out, " +
		"since they would hide every other risk."
	return []any{lead, atMost(pageRows, lines), measures}, nil
}
