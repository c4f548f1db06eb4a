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

	// A path that does not swing slows down where the sine gives way, and so lasts longer
	// than the linear response. Below these turns it gets a longer horizon and finer steps.
	creepingTurns = 20
)

// spanFor returns the horizon of the instanton to a signed distance from rest: on the
// network itself or, if that rings for too long or more than the most turns, on a rescaled one.
func (n *network) spanFor(ctx context.Context, o model.Output, distance, mostTurns float64) (*network, span) {
	// Cutting off a share of the variance costs that share of the action.
	const actionError, finest = 2e-3, 1e-6
	action := distance * distance / (2 * n.variance(o))
	tolerance := actionError / max(2, action)
	cover := func(on *network, refinement float64, most int) span {
		const longer = 6 // twice as fine is half as long again
		r := on.newResponse(on.probe(o), on.variance(o), stepTurn/refinement, on.scales)
		return r.cover(max(finest, tolerance/math.Pow(refinement, longer)), most)
	}
	s := cover(n, 1, probeSteps)
	softening := min(1, s.softening(distance/n.variance(o))/radialSoftening)

	mostTurns = min(mostTurns, max(fewestTurns, min(float64(n.afford(turnBudget)), fewestTurns/softening)))
	if speedUp := s.turns / mostTurns; speedUp > 1 && speedUp < math.Inf(1) && n.state.Only(rescalable) {
		if faster := n.rescaled(ctx, speedUp, s.turns/s.relaxation); faster != nil {
			return faster, cover(faster, 1, mostSteps)
		}
	}
	const worthwhile = 1.05
	refinement := 1 + softening*max(0, 1-s.turns/creepingTurns)
	if !s.complete || refinement > worthwhile {
		s = cover(n, refinement, max(probeSteps, n.afford(stepBudget)))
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
		for k := range s.lines {
			l := &s.lines[k]
			x := scale * l.across(m.phase.row(n))
			_, cos := l.sincos(x)
			energyNow += l.capacity * l.cos * x * x
			lostNow += l.capacity * math.Abs(cos-l.cos) * x * x
		}
		energy, lost = max(energy, energyNow), max(lost, lostNow)
	}
	if energy == 0 {
		return 0
	}
	return lost / energy
}
