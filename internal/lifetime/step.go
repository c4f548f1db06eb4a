package lifetime

import (
	"math"

	"github.com/crepkit/crepkit/internal/sparse"
)

// Every equation is stepped by the trapezoid rule, theory.md (5.3). That takes any
// step on any kind of node, and gives the linear model its exact variances however
// long the steps are. With the momentum P = mω, the net force r on a node, the
// injections ξ, the lags' powers p and the shunt c = 4m/h² + 2d/h, a step is
//
//	ξ′ = a·ξ + g·v,   p′ = a·p + g·(the change of the lag's angle),
//	q = r + 4P/h,     c·Δ + flows(δ + Δ) + p′ = ξ′ + q,
//	δ′ = δ + Δ,       r′ = c·Δ − q,   P′ = 2mΔ/h − P.
//
// The forcing v is a channel's increment of W over √h: a standard normal, if it is Gaussian.

// step holds the coefficients of one time step.
type step struct {
	h             float64
	shunt         []float64
	channels      []filter
	lags          []filter
	factorsAtRest sparse.Shares
}

// filter is the trapezoid step of T·ẋ = −x + (input's rate): x′ = decay·x + gain·input.
// For T = 0, as in white noise, x alternates, and only x + x′ has a meaning.
type filter struct{ decay, gain float64 }

func newFilter(time, h, scale float64) filter {
	inverse := 1 / (2*time + h)
	return filter{decay: (2*time - h) * inverse, gain: 2 * scale * inverse}
}

func (y *system) newStep(h float64) *step {
	filters := make([]filter, len(y.channels)+len(y.lags))
	numbers := make([]float64, y.columns+y.plan.Size())
	s := &step{
		h: h, shunt: numbers[:y.columns], factorsAtRest: numbers[y.columns:],
		channels: filters[:len(y.channels)], lags: filters[len(y.channels):],
	}
	rate, root := 2/h, math.Sqrt(h)
	for c, m := range y.inertia {
		s.shunt[c] = rate * (rate*m + y.damping[c])
	}
	for j := range y.channels {
		s.channels[j] = newFilter(y.channels[j].Time, h, root)
	}
	for j, l := range y.lags {
		s.lags[j] = newFilter(l.Time, h, l.Gain)
	}
	for k := range y.lines {
		l := &y.lines[k]
		s.factorsAtRest[l.entry] += l.capacity * l.cos
	}
	y.factorize(s, s.factorsAtRest)
	return s
}

// factorize completes the factor of a step's matrix, whose entries hold the lines' slopes.
func (y *system) factorize(s *step, f sparse.Shares) {
	for j := range y.lags {
		f[y.lags[j].entry] += s.lags[j].gain
	}
	y.plan.Factorize(f, s.shunt)
}

// costate is the derivative of some result by the state at one instant.
type costate struct {
	phase, momentum, net []float64 // by column
	injection, lag       []float64
	// These belong to the step just undone: the derivatives by the power that its
	// balance is short of, by its q, and by each lag's new power.
	byLoad, byQ, byLag []float64
}

func (y *system) newCostate() *costate {
	byColumn := func() []float64 { return make([]float64, y.columns+1) }
	return &costate{
		phase: byColumn(), momentum: byColumn(), net: byColumn(), byLoad: byColumn(), byQ: byColumn(),
		injection: make([]float64, len(y.channels)),
		lag:       make([]float64, len(y.lags)), byLag: make([]float64, len(y.lags)),
	}
}

// seed adds weight times an output to the result.
func (a *costate) seed(p probe, weight float64) {
	if p.perMass > 0 {
		a.momentum[p.from] += weight * p.perMass
		return
	}
	p.inject(a.phase, weight)
}

// stepBack is the transpose of a step whose matrix has the factor f. It takes the
// costate to the instant before, and sets the derivative by the step's forcing.
func (y *system) stepBack(a *costate, s *step, f sparse.Shares, byForcing []float64) {
	rate := 2 / s.h
	n := len(s.shunt)
	phase, momentum := a.phase[:n], a.momentum[:n]
	net := a.net[:n]
	byLoad, byQ := a.byLoad[:n], a.byQ[:n]
	for c, shunt := range s.shunt {
		byChange := shunt*net[c] + rate*y.inertia[c]*momentum[c]
		byLoad[c] = phase[c] + byChange
		phase[c] = -byChange
	}
	for j := range y.lags {
		y.lags[j].inject(a.byLoad, s.lags[j].gain*a.lag[j])
	}
	y.plan.Solve(f, a.byLoad)
	for c, shunt := range s.shunt {
		q := byLoad[c] - net[c]
		phase[c] += shunt * byLoad[c]
		byQ[c], net[c] = q, q
		momentum[c] = 2*rate*q - momentum[c]
	}
	for j, f := range s.lags {
		a.byLag[j] = a.lag[j] - y.lags[j].across(a.byLoad)
		a.lag[j] = f.decay * a.byLag[j]
		y.lags[j].inject(a.phase, -f.gain*a.byLag[j])
	}
	for _, in := range y.inputs {
		a.injection[in.channel] += in.noise * byLoad[in.column]
	}
	for j, f := range s.channels {
		byForcing[j] = f.gain * a.injection[j]
		a.injection[j] *= f.decay
	}
}
