package lifetime

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/stationary"
)

// network is a system with its linear analysis.
type network struct {
	*system
	variances *stationary.Variances
	scales    model.Scales
	// speedUp is the factor on the damping, against the user's network: see rescaled.
	speedUp float64
	// noiseFactors are those on each node's own noise; nil if speedUp is 1.
	noiseFactors []float64
}

func newNetwork(s *model.State, v *stationary.Variances) *network {
	return &network{system: newSystem(s), variances: v, scales: s.Scales(), speedUp: 1}
}

func (n *network) variance(o model.Output) float64 {
	return model.Pick(o, n.variances.Line, n.variances.Node)
}

// rescalable holds the features under which rescaled keeps the stationary law.
const rescalable = model.Classical

// rescaled returns the network with its damping multiplied by speedUp, at a fixed
// temperature: theory.md (5.12). It is nil if that network cannot be solved.
//
// Under light damping an instanton lasts thousands of swings, of the given pace. Their
// energy moves slowly, at a rate that goes with the damping, and the noise's density at
// that pace over the damping fixes its law. So raising both only speeds it up. Noise
// that is slower than the swings is sped up alike, at its own variance.
func (n *network) rescaled(ctx context.Context, speedUp, pace float64) *network {
	rescale := func(time float64) (faster, strength float64) {
		faster = max(time/speedUp, min(time, 1/pace))
		density := speedUp * (1 + pace*pace*faster*faster) / (1 + pace*pace*time*time)
		return faster, math.Sqrt(density)
	}
	g := n.state.Clone()
	floats.Scale(speedUp, g.Damping)
	noiseFactors := make([]float64, g.Nodes())
	for i, time := range g.NoiseTime {
		g.NoiseTime[i], noiseFactors[i] = rescale(time)
	}
	floats.Mul(g.Noise, noiseFactors)
	for j := range g.Sources {
		source := &g.Sources[j]
		faster, strength := rescale(source.Time)
		source.Time = faster
		source.Noise = slices.Clone(source.Noise)
		floats.Scale(strength, source.Noise)
	}
	s := n.state.WithGrid(g)
	v, err := stationary.Solve(ctx, s, stationary.Options{Workers: 1})
	if err != nil {
		return nil
	}
	faster := newNetwork(s, v)
	faster.speedUp, faster.noiseFactors = speedUp, noiseFactors
	return faster
}

// The length of a horizon.
const (
	stepTurn = 0.25 // rad by which the impulse response turns in a step
	// mostTurns is the relaxation, in rad of the impulse response, past which the damping
	// is rescaled. Longer paths have many local minima.
	probeSteps = 600   // enough to tell how long the relaxation is
	mostSteps  = 12000 // where rescaling cannot help
)

// spanFor returns the horizon of an output's instantons, on the network itself or, if
// that rings for too long, on a rescaled one.
func (n *network) spanFor(ctx context.Context, o model.Output, forecastGap float64) (*network, span) {
	// Cutting off a share of the variance costs that share of the action.
	const actionError, finest = 2e-3, 1e-6
	action := forecastGap * forecastGap / (2 * n.variance(o))
	tolerance := max(finest, actionError/max(2, action))
	cover := func(on *network, most int) span {
		r := on.newResponse(on.probe(o), on.variance(o), stepTurn, on.scales)
		return r.cover(tolerance, most)
	}
	if !n.state.Only(rescalable) {
		return n, cover(n, mostSteps)
	}
	s := cover(n, probeSteps)
	if speedUp := s.turns / s.mostTurns(n.variance(o), forecastGap); speedUp > 1 && speedUp < math.Inf(1) {
		if faster := n.rescaled(ctx, speedUp, s.turns/s.relaxation); faster != nil {
			return faster, cover(faster, mostSteps)
		}
	}
	if !s.complete {
		s = cover(n, mostSteps)
	}
	return n, s
}

// mostTurns returns the relaxation, in rad of the impulse response, past which the damping
// is rescaled. A nonlinear path drifts out of phase with the linear one as the sine gives
// way, and after many swings has many local minima. A nearly linear one may be as long as
// the network's size affords.
func (s span) mostTurns(variance, distance float64) float64 {
	const (
		fewest    = 60  // ten swings, for a path that takes a radial line to π/2
		softening = 0.5 // that path's, as measured below
	)
	m := s.newMotion()
	s.tangent(m, s.gradient, s.atRest)
	scale := distance / variance
	// The energy that the sine lacks, each line weighted by its own, at the worst instant.
	var energy, lack float64
	for n := range s.last() + 1 {
		var energyNow, lackNow float64
		for k := range s.lines {
			l := &s.lines[k]
			x := scale * l.across(m.phase.row(n))
			_, cos := l.sincos(x)
			energyNow += l.capacity * l.cos * x * x
			lackNow += l.capacity * math.Abs(cos-l.cos) * x * x
		}
		energy, lack = max(energy, energyNow), max(lack, lackNow)
	}
	return max(fewest, min(float64(s.afford(turnBudget)), fewest*softening*energy/lack))
}

// detunes reports whether the path changes a line's stiffness by a fifth. A resonance
// that holds the variance down at rest, and that rescaling blurs, may then be lost.
func (p *instanton) detunes() bool {
	const noticeable = 0.2
	return p.anyLine(func(l *line, moved float64) bool {
		_, cos := l.sincos(moved)
		return math.Abs(cos-l.cos) > noticeable*l.cos
	})
}
