package hitting

import (
	"context"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/crossing"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/swing"
)

// The step rule, theory.md (3.11). Each bound's form is derived there. Its factor was set
// by halving the step until the bias was near 1%, and the survey checks them all.
const (
	paperStep = 1e-3 // s, the paper's Euler–Maruyama step

	stableShare      = 0.3 // of the longest stable step: the fastest swing is then 1.5% too fast
	eulerStableShare = 0.1
	slowestShare     = 0.1 // of the slowest mode's time, which is all that bounds a network without swings or noise
	noiseTimeShare   = 0.1 // of τ, where coloured noise acts at once

	// A peak at z deviations is z(1 − ω²t²/2), and the nearest sample has E t² = dt²/12.
	// So the share (zω·dt)²/24 of the hits is missed, and this is zω·dt for 0.5%.
	peakPhase = 0.35
	// The bias at a frequency falls only linearly with the step, so it gets this share of that step,
	frequencyShare = 0.2
	// and this much of its friction's time m/d, over z.
	frictionShare = 0.5
	// A rough angle gets this share of σ²/diffusion², over z; that is twice its time of relaxation.
	relaxationShare = 0.3
	// Friction makes an angle's rate rough. This is zω·dt·√(dt·d/m) for a bias of 1%.
	roughRatePhase = 0.04
	// An output diffuses across its gap in no fewer than so many steps.
	leastDiffusionSteps = 30
	// Strong noise ends a path within one swing, in a time of z^(2/3)/ω, which gets so many steps.
	leastSwingSteps = 20
	// A jump counts as in the middle of its step, and has relaxed by rate·dt/2 when it is seen.
	// This is the share of the hits that may be lost so, unless a step holds frequentJumps.
	jumpLoss, frequentJumps = 0.02, 4

	leastZ = 3  // a nearer limit needs no finer step than this one
	mostZ  = 20 // and a further one is beyond any direct simulation
)

// defaultStep returns a step that keeps the bias of the mean hitting time near 1%.
func (p *Plan) defaultStep(ctx context.Context) (float64, error) {
	o, err := p.outlook(ctx)
	if err != nil {
		return 0, err
	}
	step := min(stableShare*swing.StableStep(p.State), p.noiseStep(), p.stepForAll(o, o.exits))
	if o.slips.LogRate() > o.exits.LogRate() {
		step = min(step, p.stepForAll(o, o.slips))
	}
	if p.Euler {
		limit, err := p.eulerLimit(ctx, min(step, paperStep)/eulerStableShare)
		if err != nil {
			return 0, err
		}
		step = min(step, paperStep, eulerStableShare*limit)
	}
	return format.Round(step, 2), nil // two digits are the same on every machine, and easy to quote
}

// noiseStep returns a step that follows the coloured noise where it acts at once,
// and the buses without inertia.
func (p *Plan) noiseStep() float64 {
	s := p.State
	if s.Only(model.Paper) {
		return math.Inf(1)
	}
	step := slowestShare / s.Scales().Slowest
	massless := func(i int) bool { return s.NodeStiffness[i].Inertia == 0 }
	for _, channel := range s.Channels {
		if channel.Time > 0 && (p.Boundary.Frequency || slices.ContainsFunc(channel.Nodes, massless)) {
			step = min(step, noiseTimeShare*channel.Time)
		}
	}
	return step
}

// stepForAll pools the steps that the crossings need. Each one's bias counts by its share
// of the hits, and is taken to go with the square of the step.
func (p *Plan) stepForAll(o *outlook, all crossing.Forecast) float64 {
	var bias float64
	total := all.LogRate()
	for _, c := range all.Leading() {
		if math.IsInf(c.LogRate, -1) { // it is never hit, so it has no bias
			continue
		}
		own := p.stepFor(o, c)
		bias += math.Exp(c.LogRate-total) / (own * own)
	}
	step := 1 / math.Sqrt(bias)
	for _, c := range all { // a hit that is not rare goes to the output that diffuses fastest, whatever its rate
		gap := min(c.Above, c.Below)
		step = min(step, gap*gap/(c.Shake*c.Shake)/leastDiffusionSteps)
	}
	return step
}

// stepFor returns the step that one output needs.
func (p *Plan) stepFor(o *outlook, c crossing.Crossing) float64 {
	s, output := p.State, c.Output
	distance := o.distance(c)
	if !s.Only(model.Paper) || s.Limited() {
		distance = min(distance, mostZ)
	}
	z := max(leastZ, distance)
	peakStep := peakPhase / (z * c.Pace)
	step := p.jumpStep(c, z)
	if output.Kind == model.NodeFrequency {
		k := s.NodeStiffness[output.Index]
		return min(step, frequencyShare*peakStep, frictionShare*k.Inertia/(k.Damping*z))
	}
	step = min(step, peakStep, relaxationShare*c.Variance/(c.Shake*c.Shake*z))
	if friction := frictionAcross(s, output); friction > 0 {
		step = min(step, math.Pow(roughRatePhase/(z*c.Pace), 2.0/3)/math.Cbrt(friction))
	}
	return min(step, math.Cbrt(distance*distance)/(leastSwingSteps*c.Pace))
}

// frictionAcross returns the mean d/m of a line's machines, by the share that each
// has in the variance of the angle's rate.
func frictionAcross(s *model.State, line model.Output) float64 {
	var friction, mobility float64
	for _, i := range [...]int{line.From, line.To} {
		if k := s.NodeStiffness[i]; k.Inertia > 0 {
			friction += k.Damping / (k.Inertia * k.Inertia)
			mobility += 1 / k.Inertia
		}
	}
	if mobility == 0 {
		return 0
	}
	return friction / mobility
}

// jumpStep returns the step that an output needs if jumps move it at once.
func (p *Plan) jumpStep(c crossing.Crossing, z float64) float64 {
	relaxation := c.Shake * c.Shake / (2 * c.Variance) // 1/s
	step := 2 * jumpLoss / (relaxation * z * z)
	rarest := math.Inf(1)
	for _, channel := range p.State.Channels {
		if channel.Rate > 0 {
			rarest = min(rarest, channel.Rate)
		}
	}
	// The bridge test takes over as the jumps grow frequent.
	if rarest*step > frequentJumps || math.IsInf(rarest, 1) {
		return math.Inf(1)
	}
	return step
}
