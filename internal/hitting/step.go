package hitting

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/crepkit/crepkit/internal/crossing"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/statespace"
)

// paperStep is the paper's Euler–Maruyama step, in seconds.
const paperStep = 1e-3

// stableStep returns a step below which the scheme is stable, however far the
// angles move. Buses without inertia are stepped implicitly, and set no limit.
func stableStep(s *model.State, euler bool) float64 {
	const rounds = 30
	if !euler {
		return 2 / math.Sqrt(s.LargestEigenvalue(s.Capacity, s.Inertia, rounds))
	}
	// Euler needs dt < 2|Re μ|/|μ|², which is d/k for a mode that swings and at
	// least 2m/d for one that does not.
	step, damping := math.Inf(1), make([]float64, s.Nodes())
	for i, m := range s.Inertia {
		if m > 0 {
			step, damping[i] = min(step, 2*m/s.Damping[i]), s.Damping[i]
		}
	}
	return min(step, 1/s.LargestEigenvalue(s.Capacity, damping, rounds))
}

// checkStable refuses a step that is, or may be, unstable.
func (p *Plan) checkStable(ctx context.Context) error {
	limit, scheme := stableStep(p.State, p.Euler), map[bool]string{false: "splitting", true: "euler"}[p.Euler]
	if p.Dt >= limit && p.Euler && p.State.Nodes() <= 300 && p.State.Only(model.Paper) { // the exact limit is affordable
		modes, err := statespace.Reduce(p.State).Modes(false)
		if err != nil {
			return err
		}
		limit = math.Inf(1)
		for _, mode := range modes {
			limit = min(limit, -2*real(mode.Eigenvalue)/math.Pow(cmplx.Abs(mode.Eigenvalue), 2))
		}
	}
	if p.Dt < limit {
		return nil
	}
	safe, err := p.defaultStep(ctx)
	return cmp.Or(err, fmt.Errorf("the time step %g s is unstable: the %s scheme needs less than %.3g s on this network; use dt = %g s, or leave it unset for that",
		p.Dt, scheme, limit, safe))
}

// checkRounding reports whether float32 would round so much of the damping in a
// step away that the mean moves by over 0.5%. It refuses a step so short that the
// motion itself is lost.
func (p *Plan) checkRounding(ctx context.Context) (fine bool, err error) {
	s := p.State
	for i, m := range s.Inertia {
		const ulp = 0x1p-25
		friction := s.Damping[i] / m
		if m == 0 || ulp/(friction*p.Dt) < 2e-4 {
			continue
		}
		all, err := p.forecast(ctx)
		if err != nil || len(all) == 0 {
			return true, err
		}
		lasts, z := min(math.Exp(-all.LogRate()), cmp.Or(p.Horizon, math.Inf(1))), all[0].Z()
		if lasts*all[0].Pace > 1 && p.Dt*all[0].Pace < 1e-6 {
			return false, fmt.Errorf("the time step %g s is so short that rounding would swallow the motion: use at least %.1g s, or leave it unset", p.Dt, 2e-6/all[0].Pace)
		}
		if min(1, ulp/(friction*p.Dt))*max(1, z*z/2)*min(1, lasts*friction) > 0.005 {
			return true, nil
		}
	}
	return false, nil
}

// defaultStep returns a step that keeps the bias of the mean hitting time near
// 1%; docs/simulation.md has the measurements behind the factors.
func (p *Plan) defaultStep(ctx context.Context) (float64, error) {
	all, err := p.forecast(ctx)
	if err != nil {
		return 0, err
	}
	// Each output has a step that is fine enough for it alone. Its bias counts by
	// its share of the hits, and is taken to go with the square of the step.
	var bias float64
	total, step := all.LogRate(), min(0.3*stableStep(p.State, false), p.noiseStep())
	for _, c := range all.Rivals() {
		fine := p.fineStep(c)
		bias += math.Exp(c.LogRate-total) / (fine * fine)
	}
	for _, c := range all { // a hit that is not rare goes to the output that diffuses fastest, whatever its rate
		gap := min(c.Above, c.Below)
		step = min(step, gap*gap/(30*c.Shake*c.Shake))
	}
	if step = min(step, 1/math.Sqrt(bias)); p.Euler {
		step = min(step, paperStep, stableStep(p.State, true)/10)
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
	step := 0.1 / s.Scales().Slowest
	for _, channel := range s.Channels {
		if channel.Time > 0 && (p.Boundary.Frequency || slices.ContainsFunc(channel.Nodes, func(i int) bool { return s.Inertia[i] == 0 })) {
			step = min(step, channel.Time/10)
		}
	}
	return step
}

// fineStep returns the step that one output needs.
func (p *Plan) fineStep(c crossing.Crossing) float64 {
	s, z, gap := p.State, c.Z(), min(c.Above, c.Below)
	if !s.Only(model.Paper) || s.Limited() {
		z = min(z, 20) // a rarer hit is beyond any simulation
	}
	fine, diffusing := 0.35/(max(3, z)*c.Pace), gap*gap/(40*c.Shake*c.Shake) // a peak must not slip between two steps
	if i := c.Culprit - s.Lines(); i >= 0 {
		// A frequency's bias falls only linearly, which the smaller factor allows for.
		return min(0.2*fine, 0.5*s.Inertia[i]/(s.Damping[i]*max(3, z)), diffusing)
	}
	if c.Shake > 0 {
		fine = min(fine, diffusing, 0.3*c.Variance/(c.Shake*c.Shake*max(3, z)))
	}
	// Friction makes an angle rough, by the share that each end adds to its rate.
	var friction, mobility float64
	for _, i := range [...]int{s.From[c.Culprit], s.To[c.Culprit]} {
		if m := s.Inertia[i]; m > 0 {
			friction, mobility = friction+s.Damping[i]/(m*m), mobility+1/m
		}
	}
	if mobility > 0 {
		fine = min(fine, math.Pow(0.04/(max(3, z)*c.Pace), 2.0/3)*math.Cbrt(mobility/friction))
	}
	return min(fine, math.Cbrt(z*z)/(20*c.Pace)) // strong noise ends a path within one swing
}
