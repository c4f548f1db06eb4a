package plotting

import (
	"fmt"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
)

func sweepTables(s *crep.SweepResult) []*Table {
	o := s.Options
	t := NewTable("Sweep", "design", sweptLabel(o), "status")
	plane := coversPlane(o)
	if plane {
		t.Columns[0], t.Shown = heldLabel(o), 10
	}
	t.Columns = append(t.Columns, each(o.Metrics, crep.Metric.Label)...)
	if o.Hit != nil {
		t.Columns = append(t.Columns, timeLabel, "95% low (s)", "95% high (s)", "method")
	}
	optimised := slices.ContainsFunc(s.Points, func(p crep.SweepPoint) bool { return p.Optimum != nil })
	if optimised {
		t.Columns = append(t.Columns, "converged")
	}
	var network crep.Network
	for i, p := range s.Points {
		row := []any{p.Design, p.Value, string(p.Status)}
		if plane {
			row[0] = o.Designs[i/len(o.Values)].Value
		}
		for _, m := range o.Metrics {
			if onLogScale(m) {
				row = append(row, logValue(p.LogMetric(m)))
			} else {
				row = append(row, p.Metric(m))
			}
		}
		if o.Hit != nil {
			row = append(row, hitCells(p)...)
		}
		switch {
		case p.Optimum == nil:
		case p.Optimum.Converged:
			row = append(row, "yes")
		default:
			row = append(row, "no")
		}
		t.Add(row...)
		if p.Report != nil {
			network = p.Report.Network
		}
	}
	noteWarnings(t, s.Points)
	if hasBounds(s) {
		t.note(boundsNote)
	}
	t.warn(s.Interrupted, nil)
	return withAssumptions(network, t)
}

func hitCells(p crep.SweepPoint) []any {
	switch r := p.Hit; {
	case r == nil && p.Report != nil:
		return []any{nil, nil, nil, "out of reach"}
	case r == nil:
		return make([]any, 4)
	case r.Censored > 0:
		return []any{nil, r.Low, nil, fmt.Sprintf("lower bound: %d of %d censored", r.Censored, r.Samples)}
	case r.Options.Rare:
		return []any{r.Mean, r.Low, r.High, "rare events"}
	default:
		return []any{r.Mean, r.Low, r.High, "direct"}
	}
}

// noteWarnings gives each of the points' warnings once, with where it arose.
func noteWarnings(t *Table, points []crep.SweepPoint) {
	var texts []string
	places := map[string][]string{}
	for _, p := range points {
		warnings := p.Warnings()
		if p.Optimum != nil && !p.Optimum.Converged {
			warnings = append(warnings, "The optimiser did not converge, so a better design may exist.")
		}
		for _, text := range warnings {
			if places[text] == nil {
				texts = append(texts, text)
			}
			places[text] = append(places[text], fmt.Sprintf("%s at %.6g", p.Design, p.Value))
		}
	}
	for _, text := range texts {
		where := places[text][0]
		if others := len(places[text]) - 1; others > 0 {
			where += " and " + format.Count(others, "more point")
		}
		t.note("Warning for %s: %s", where, text)
	}
}
