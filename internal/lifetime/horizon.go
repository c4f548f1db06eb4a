package lifetime

import (
	"context"
	"math"

	"github.com/crepkit/crepkit/internal/model"
)

// The choice of a horizon.
const (
	stepTurn   = 0.25  // rad by which the impulse response turns in a step; it errs by turn²/12
	probeSteps = 600   // enough to tell how long the relaxation is
	mostSteps  = 12000 // where rescaling cannot help

	// A nonlinear path drifts out of phase with the linear one as the sine gives way, and
	// after many swings has many local minima. The search settles on one that takes a radial
	// line to π/2, with a softening of a half, within ten swings of relaxation.
	fewestTurns, radialSoftening = 60, 0.5
)

// spanFor returns the horizon of the instanton to a signed distance from rest: on the
// network itself or, if that rings for too long or more than the most turns, on a rescaled one.
func (n *network) spanFor(ctx context.Context, o model.Output, distance, mostTurns float64) (*network, span) {
	// Cutting off a share of the variance costs that share of the action.
	const actionError, finest = 2e-3, 1e-6
	action := distance * distance / (2 * n.variance(o))
	tolerance := max(finest, actionError/max(2, action))
	cover := func(on *network, most int) span {
		return on.newResponse(on.Probe(o), on.variance(o), stepTurn, on.scales).cover(tolerance, most)
	}
	s := cover(n, probeSteps)
	if s.turns > min(mostTurns, fewestTurns) && s.turns < math.Inf(1) && n.State.Only(rescalable) {
		softening := min(1, s.softening(distance/n.variance(o))/radialSoftening)
		mostTurns = min(mostTurns, max(fewestTurns, min(float64(n.afford(turnBudget)), fewestTurns/softening)))
		if s.turns > mostTurns {
			if faster := n.rescaled(ctx, s.turns/mostTurns, s.turns/s.relaxation); faster != nil {
				return faster, cover(faster, mostSteps)
			}
		}
	}
	if !s.complete {
		s = cover(n, max(probeSteps, n.afford(stepBudget)))
	}
	return n, s
}

// softening returns the share of their stiffness that the lines would lose on the linear
// model's path, whose forcing is scale times the gradient. Each line counts by its
// energy, at the worst instant.
func (s span) softening(scale float64) float64 {
	m := s.newMotion()
	s.tangent(m, s.gradient, s.atRest)
	var energy, lost float64
	for n := range s.last() + 1 {
		var energyNow, lostNow float64
		for k := range s.Lines {
			l := &s.Lines[k]
			x := scale * l.Across(m.phase.row(n))
			_, cos := sincos(l.Rest + x)
			energyNow += l.Capacity * l.Cos * x * x
			lostNow += l.Capacity * math.Abs(cos-l.Cos) * x * x
		}
		energy, lost = max(energy, energyNow), max(lost, lostNow)
	}
	if energy == 0 {
		return 0
	}
	return lost / energy
}
