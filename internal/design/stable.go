package design

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/stationary"
)

// keptDamping is the share of its damping with which a design must still be stable, if
// its objective does not see the variances. Those grow without bound towards instability,
// and so keep a search away from it; any other objective would end on the very edge.
const keptDamping = 0.99

// checkStable returns an error if a mode of s grows, or would with less damping when the
// objective asks for a gain margin.
func (o Objective) checkStable(ctx context.Context, s *model.State, workers int) error {
	err := stationary.CheckStable(ctx, s, workers)
	if err != nil || !o.gainMargin || s.Passive() {
		return err
	}
	g := s.Clone()
	floats.Scale(keptDamping, g.Damping)
	floats.Scale(keptDamping, g.LineDamping)
	for _, lists := range [][][]model.Lag{g.NodeLags, g.LineLags} {
		for i := range lists {
			lists[i] = slices.Clone(lists[i])
			for j, lag := range lists[i] {
				lists[i][j].Gain = min(lag.Gain, keptDamping*lag.Gain)
			}
		}
	}
	return stationary.CheckStable(ctx, s.WithGrid(g), workers)
}

// askGainMargin gives a margin to an objective that needs one, unless the intact network
// lacks it at the start.
func (p *Problem) askGainMargin(ctx context.Context, start *model.State) {
	p.Objective.gainMargin = p.Custom != nil || !p.Objective.Noisy()
	if p.Objective.gainMargin && start != nil {
		p.Objective.gainMargin = p.Objective.checkStable(ctx, start, p.Workers) == nil
	}
}
