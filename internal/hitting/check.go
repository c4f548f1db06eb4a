package hitting

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/statespace"
	"github.com/crepkit/crepkit/internal/swing"
)

// mostForModes is the most nodes for which the modes take about a second.
const mostForModes = 300

// checkStep refuses a step that is, or may be, unstable.
func (p *Plan) checkStep(ctx context.Context) error {
	limit, scheme := swing.StableStep(p.State), "splitting"
	if p.Euler {
		var err error
		if limit, err = p.eulerLimit(ctx, p.Dt); err != nil {
			return err
		}
		scheme = "euler"
	}
	if p.Dt < limit {
		return nil
	}
	safe, err := p.defaultStep(ctx)
	if err != nil {
		return err
	}
	return fmt.Errorf("the time step %g s is unstable: the %s scheme needs less than %.3g s on this network; "+
		"use dt = %g s, or leave it unset for that", p.Dt, scheme, limit, safe)
}

// eulerLimit returns a step below which Euler–Maruyama is stable. It is a quick bound if
// that is above the wanted step, and otherwise comes from the modes, where it can.
func (p *Plan) eulerLimit(ctx context.Context, wanted float64) (float64, error) {
	s := p.State
	bound := swing.StableEulerStep(s)
	affordable := s.Nodes() <= mostForModes
	switch {
	case s.Uses(model.Lags) && !affordable:
		return 0, fmt.Errorf("%w: with lags the euler scheme takes at most %d nodes, since its stable step "+
			"depends on every mode; use the splitting scheme", model.ErrUnsupported, mostForModes)
	case s.Uses(model.Lags):
	case wanted < bound || !affordable || !s.Only(model.Paper):
		return bound, nil
	}
	modes, err := statespace.Modes(ctx, s, false)
	if err != nil {
		return 0, err
	}
	limit := math.Inf(1)
	for _, mode := range modes {
		re, im := real(mode.Eigenvalue), imag(mode.Eigenvalue)
		limit = min(limit, -2*re/(re*re+im*im))
	}
	return limit, nil
}

// checkRounding reports whether float32 would round away so much of the damping in a
// step that the mean moves. It refuses a step so short that the motion itself is lost.
func (p *Plan) checkRounding(ctx context.Context) (compensate bool, err error) {
	const (
		rounding   = 0x1p-25 // of a decay factor just below 1
		harmless   = 2e-4    // share of the damping: 0.5% of the mean at an action of 25
		mostBias   = 0.005
		leastPhase = 1e-6 // rad of a swing in a step, some ten roundings of float32
	)
	for _, k := range p.State.NodeStiffness {
		if k.Inertia == 0 || k.Damping == 0 {
			continue
		}
		friction := k.Damping / k.Inertia
		lost := min(1, rounding/(friction*p.Dt))
		if lost < harmless {
			continue
		}
		o, err := p.outlook(ctx)
		if err != nil || len(o.exits) == 0 {
			return true, err
		}
		first := o.exits[0]
		lasts := min(math.Exp(-o.exits.LogRate()), cmp.Or(p.Horizon, math.Inf(1)))
		if lasts*first.Pace > 1 && p.Dt*first.Pace < leastPhase {
			return false, fmt.Errorf("the time step %g s is so short that rounding would swallow the motion: "+
				"use at least %.1g s, or leave it unset", p.Dt, 2*leastPhase/first.Pace)
		}
		action := max(1, first.Z()*first.Z()/2)
		if lost*action*min(1, lasts*friction) > mostBias {
			return true, nil
		}
	}
	return false, nil
}
