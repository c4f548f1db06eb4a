package lifetime

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/stationary"
	"github.com/crepkit/crepkit/internal/trapezoid"
)

// network is a system with its linear analysis.
type network struct {
	system
	variances *stationary.Variances
	scales    model.Scales
	// speedUp is the factor on the damping, against the user's network: see rescaled.
	speedUp float64
	// noiseFactors are those on each node's own noise; nil if speedUp is 1.
	noiseFactors []float64
}

func newNetwork(s *model.State, v *stationary.Variances) *network {
	return &network{system: system{System: trapezoid.NewSystem(s)}, variances: v, scales: s.Scales(), speedUp: 1}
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
	g := n.State.Clone()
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
	s := n.State.WithGrid(g)
	v, err := stationary.Solve(ctx, s, stationary.Options{Workers: 1})
	if err != nil {
		return nil
	}
	faster := newNetwork(s, v)
	faster.arena = n.arena
	faster.speedUp, faster.noiseFactors = speedUp, noiseFactors
	return faster
}

// detunes reports whether the path changes a line's stiffness by a fifth. A resonance
// that holds the variance down at rest, and that rescaling blurs, may then be lost.
func (p *instanton) detunes() bool {
	const noticeable = 0.2
	return p.anyLine(func(l *trapezoid.Line, moved float64) bool {
		_, cos := sincos(l.Rest + moved)
		return math.Abs(cos-l.Cos) > noticeable*l.Cos
	})
}

// leeway estimates by how much rescaling may have lowered the logarithm of the rate.
func (f found) leeway(ctx context.Context, e *Exit, logLonger float64) (leeway float64) {
	if e.SpeedUp == 1 {
		return 0
	}
	if f.detunes() {
		const blurring = 4 // further damping, under which little is left of a resonance
		if blurred := f.on.rescaled(ctx, blurring, f.span.turns/f.span.relaxation); blurred != nil {
			leeway = max(0, e.Action*(1-e.Variance/blurred.variance(e.Output)))
		}
	}
	if f.swingingNodes() > 1 { // other modes break up the clusters
		leeway += min(1, logLonger)
	}
	return leeway
}

// swingingNodes returns how many modes can swing.
func (y system) swingingNodes() (count int) {
	for _, m := range y.Inertia {
		if m > 0 {
			count++
		}
	}
	if !y.State.Grounded() {
		count--
	}
	return count
}
