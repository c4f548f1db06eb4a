package plotting

import (
	"errors"
	"fmt"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
)

// remedy is a network with one measure taken.
type remedy struct {
	text    string
	network crep.Network
}

// candidateRemedies returns the most promising measures of each kind.
func candidateRemedies(s *crep.Sensitivity) (remedies []remedy) {
	network := s.Network
	for _, kind := range []struct {
		crep.Parameter
		factor float64
		text   string
		count  int
	}{
		{crep.Capacity, 1.5, "strengthen line %s by half, its limit included", 3},
		{crep.Noise, 0.5, "halve the noise at %s", 2},
		{crep.Damping, 2, "double the damping at %s", 1},
		{crep.Inertia, 2, "double the inertia at %s", 1},
	} {
		for _, d := range s.Derivatives {
			if d.Parameter == kind.Parameter && d.Elasticity*(kind.factor-1) < 0 && kind.count > 0 {
				remedies = append(remedies, remedy{fmt.Sprintf(kind.text, d.Name), network.Set(d.Parameter, d.Name, d.Value*kind.factor)})
				kind.count--
			}
		}
	}
	generators := slices.DeleteFunc(slices.Clone(s.Derivatives), func(d crep.Derivative) bool { return d.Parameter != crep.Power || d.Value <= 0 })
	if len(generators) < 2 {
		return remedies
	}
	// Each gives or takes up to a tenth of its output, so the best pair is not the steepest.
	// Only a machine can take more: wind and sun give what there is.
	var from, to crep.Derivative
	moved, gain, index := 0.0, 0.0, nodeIndex(network)
	for _, a := range generators {
		for _, b := range generators {
			if amount := min(a.Value, b.Value) / 10; amount*(a.Slope-b.Slope) > gain && network.Nodes[index[b.Name]].Inertia > 0 {
				from, to, moved, gain = a, b, amount, amount*(a.Slope-b.Slope)
			}
		}
	}
	if moved = format.Round(moved, 2); gain > 0 {
		remedies = append(remedies, remedy{
			fmt.Sprintf("move %s of generation from %s to %s", powerUnit(network).text(moved), from.Name, to.Name),
			network.Set(crep.Power, from.Name, from.Value-moved).Set(crep.Power, to.Name, to.Value+moved),
		})
	}
	return remedies
}

func (p *page) remedies() ([]any, error) {
	metric, _ := p.watched()
	options := crep.AnalyzeOptions{Epsilon: p.epsilon}
	s, err := crep.Sensitivities(p.report.Network, metric, options)
	if err != nil {
		return nil, err
	}
	row := func(text string, r *crep.Report) []any {
		if node := r.WeakestNodes(1)[0]; metric == crep.PhiOmega {
			return []any{text, node.ID, node.Margin, logValue(r.LogPhiOmega)}
		}
		line := r.WeakestLines(1)[0]
		return []any{text, line.Name, escapeMargin(line), logValue(r.LogPhiDelta)}
	}
	var rows [][]any
	var gains []float64
	for _, remedy := range candidateRemedies(s) {
		r, err := crep.AnalyzeContext(p.ctx, remedy.network, options)
		if errors.Is(err, crep.ErrNoSynchronousState) {
			continue
		} else if err != nil {
			return nil, err
		}
		// A line that is pushed past its limit drops out of Φδ, which is no gain.
		overloads := slices.ContainsFunc(counting(len(r.Lines)), func(k float64) bool { return r.Lines[int(k)].Overloaded && !p.report.Lines[int(k)].Overloaded })
		if gain := p.report.LogValue(metric) - r.LogValue(metric); gain > 0.01 && !overloads {
			rows, gains = append(rows, row(remedy.text, r)), append(gains, gain)
		}
	}
	t := NewTable("Single measures, the best first", "measure", "then the weakest", "margin (σ)", metric.Label()).Add(row("none", p.report)...)
	for _, i := range ranking(gains, len(gains)) {
		t.Add(rows[i]...)
	}
	if len(rows) == 0 {
		t.note("None of the measures tried lowers the risk by itself, as happens where several places are equally weak.")
	} else {
		p.find("Of the single measures tried, the best is to %s: the margin becomes %s σ.", t.Rows[1][0], format.Number(t.Rows[1][2].(float64), 3))
	}
	if over := p.report.OverloadedLines(); len(over) > 0 {
		t.note("The lines past their limit at rest come before any of these: relieve them, or check their ratings.")
	}
	t.note("To share out a whole budget in the best way, use the command crep optimize.")
	return []any{t}, nil
}
