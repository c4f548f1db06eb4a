package hitting

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/crossing"
	"github.com/crepkit/crepkit/internal/lifetime"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/stationary"
)

// outlook is what is expected of a run before it starts. It chooses the step, and
// says whether a hit is in reach.
type outlook struct {
	variances *stationary.Variances
	exits     crossing.Forecast
	jumps     bool

	// Where the boundary does not watch the angles, a line that passes π/2 may slip and
	// take a frequency to its limit, or make a bus collapse. These are such crossings,
	// if they could matter beside the exits.
	slips crossing.Forecast
}

const (
	// mostSolved is the most nodes of the paper's model for which a direct run solves for
	// the variances, in about a second. Past it the Lemma's bounds must do.
	mostSolved = 800
	// slipDeficit is the log of how much rarer than the exits a slip must seem to be left
	// out: a thousand times, and as much again for the forecast's error at π/2.
	slipDeficit = 14
)

func (p *Plan) outlook(ctx context.Context) (*outlook, error) {
	if p.known != nil {
		return p.known, nil
	}
	s := withoutLimits(p.State, p.pastLimit) // a path that goes on is stepped for the other limits
	o := &outlook{jumps: s.Uses(model.Jumps)}
	var err error
	if p.Rare || s.Nodes() <= mostSolved || !s.Only(model.Paper) || s.Limited() {
		if o.variances, err = stationary.Solve(ctx, s, stationary.Options{Workers: p.Workers}); err != nil {
			return nil, err
		}
	} else {
		_, eta := s.EtaRange()
		o.variances = stationary.Uniform(s, eta)
	}
	if o.exits, err = p.forecast(ctx, s, o.variances, p.Boundary); err != nil {
		return nil, err
	}
	if !p.Boundary.Angle {
		if o.slips, err = p.forecast(ctx, p.unrated(), o.variances, model.Boundary{Angle: true}); err != nil {
			return nil, err
		}
		if o.slips.LogRate() < o.exits.LogRate()-slipDeficit {
			o.slips = nil
		}
	}
	p.known = o
	return o, nil
}

// withoutLimits returns the state with no limit but π/2 on the given lines.
func withoutLimits(s *model.State, lines []int) *model.State {
	if len(lines) == 0 {
		return s
	}
	g := s.Clone()
	for _, k := range lines {
		g.LineLimit[k] = 0
	}
	return s.WithGrid(g)
}

// unrated returns the state with no limit but π/2 on any line.
func (p *Plan) unrated() *model.State {
	g := p.State.Clone()
	clear(g.LineLimit)
	return p.State.WithGrid(g)
}

// forecast returns the linear model's crossings, allowing for the sine. With jumps the
// Gaussian rates mean little, and those of the likeliest paths take their place.
func (p *Plan) forecast(
	ctx context.Context, s *model.State, v *stationary.Variances, b model.Boundary,
) (crossing.Forecast, error) {
	all, err := crossing.New(s, v, b, true)
	if err != nil || !s.Uses(model.Jumps) {
		return all, err
	}
	estimate, err := lifetime.Solve(ctx, s, v, lifetime.Options{Boundary: b, Workers: p.Workers})
	if err != nil {
		return nil, err
	}
	logRates := map[int][]float64{}
	for _, exit := range estimate.Exits {
		logRates[exit.Output.Number] = append(logRates[exit.Output.Number], exit.LogRate)
	}
	for i, c := range all {
		all[i].LogRate = floats.LogSumExp(append(logRates[c.Output.Number], math.Inf(-1)))
	}
	slices.SortStableFunc(all, func(a, b crossing.Crossing) int { return cmp.Compare(b.LogRate, a.LogRate) })
	return all, nil
}

// distance returns how far off a crossing is, in standard deviations. With jumps it is
// the distance at which Gaussian noise would cross as often, if that is less.
func (o *outlook) distance(c crossing.Crossing) float64 {
	if !o.jumps {
		return c.Z()
	}
	return min(c.Z(), math.Sqrt(2*max(1, c.LogAttempts()-c.LogRate)))
}

// Variances returns the stationary variances if the plan has needed them, and otherwise nil.
func (p *Plan) Variances() *stationary.Variances {
	if p.known == nil {
		return nil
	}
	return p.known.variances
}
