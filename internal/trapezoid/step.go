package trapezoid

import (
	"math"

	"github.com/crepkit/crepkit/internal/sparse"
)

// With the momentum P = mω, the net force r on a node, the coloured injections ξ, the
// lags' powers p and the shunt c = 4m/h² + 2d/h, the change Δ of the phases δ solves
//
//	c·Δ + flows(δ + Δ) + Σ p′ = power + ξ′ + q,    q = r + 4P/h + 2b·v/√h,
//	p′ = a·p + g·(Δ across the lag),               ξ′ = a·ξ + g·v,
//
// and then r′ = c·Δ − q and P′ = 2mΔ/h − P. The forcing v is a channel's increment of W
// over √h: a standard normal, if the noise is Gaussian. The term in q is white noise's.

// Filter is the trapezoid step of T·ẋ = −x + (the input's rate): x′ = Decay·x + Gain·input.
// For T = 0 the state x alternates, and only x + x′ has a meaning.
type Filter struct{ Decay, Gain float64 }

// NewFilter returns the step of length h, for an input that is multiplied by the scale.
func NewFilter(time, h, scale float64) Filter {
	inverse := 1 / (2*time + h)
	return Filter{Decay: (2*time - h) * inverse, Gain: 2 * scale * inverse}
}

// Step holds the coefficients of a step of one length on one system.
type Step struct {
	H         float64
	Shunt     []float64 // by column
	Stiffness []float64 // by lagged element: the sum of its filters' gains

	system   *System
	rate     float64  // 2/h
	white    float64  // 2/√h
	lags     []Filter // by lag
	coloured []Filter // as in System.slow
}

// Set makes it the step of length h on a system. If it was one before, the layouts must be alike.
func (s *Step) Set(y *System, h float64) {
	if s.system == nil {
		numbers, filters := make([]float64, y.Columns+len(y.Lagged)), make([]Filter, len(y.Lags)+len(y.slow))
		s.Shunt, s.Stiffness = numbers[:y.Columns], numbers[y.Columns:]
		s.lags, s.coloured = filters[:len(y.Lags)], filters[len(y.Lags):]
	}
	root := math.Sqrt(h)
	s.system, s.H = y, h
	s.rate, s.white = 2/h, 2/root
	for c, m := range y.Inertia {
		s.Shunt[c] = s.rate * (s.rate*m + y.Damping[c])
	}
	for e := range y.Lagged {
		s.Stiffness[e] = 0
		for j := y.Lagged[e].First; j < y.Lagged[e].End; j++ {
			s.lags[j] = NewFilter(y.Lags[j].Time, h, y.Lags[j].Gain)
			s.Stiffness[e] += s.lags[j].Gain
		}
	}
	for at, j := range y.slow {
		s.coloured[at] = NewFilter(y.Channels[j].Time, h, root)
	}
}

// Hold says at which limit of their power an element's lags are held, if any.
type Hold int8

// The holds.
const (
	Free Hold = iota
	AtLow
	AtHigh
)

// Factorize completes the factor of the step's Jacobian, whose entries hold the lines' slopes.
// Held goes by lagged element, and is nil if all are free.
func (s *Step) Factorize(f sparse.Shares, held []Hold) {
	for e, stiffness := range s.Stiffness {
		if held == nil || held[e] == Free {
			f[s.system.Lagged[e].Entry] += stiffness
		}
	}
	s.system.Plan.Factorize(f, s.Shunt)
}

// Point is the state at one instant, as a deviation from rest.
type Point struct {
	Phase, Momentum, Net []float64 // by column; the phases end with the ground's
	Drawn                []float64 // by lag
	Injection            []float64 // by channel, and zero for a white one
}

// NewPoint returns the state at rest.
func (y *System) NewPoint() *Point {
	return &Point{
		Phase: make([]float64, y.Columns+1), Momentum: make([]float64, y.Columns), Net: make([]float64, y.Columns),
		Drawn: make([]float64, len(y.Lags)), Injection: make([]float64, len(y.Channels)),
	}
}

// Parts lists the point's slices.
func (p *Point) Parts() [][]float64 {
	return [][]float64{p.Phase, p.Momentum, p.Net, p.Drawn, p.Injection}
}

// Balance is the part of a step's equation that is known before it is solved.
type Balance struct {
	Known   []float64 // ξ′ + q, by column and for the ground
	History []float64 // Σ a·p, by lagged element
	q       []float64
}

// NewBalance returns room for one.
func (y *System) NewBalance() *Balance {
	return &Balance{
		Known: make([]float64, y.Columns+1), History: make([]float64, len(y.Lagged)), q: make([]float64, y.Columns+1),
	}
}

// Begin sets the balance of the step from now, and the injections of next, which may be
// the same point. The forcing goes by channel, and is nil in a run without noise.
func (s *Step) Begin(b *Balance, now, next *Point, forcing []float64) {
	y, n := s.system, len(now.Net)
	q, momentum := b.q[:n], now.Momentum[:n]
	twice := 2 * s.rate
	for c, net := range now.Net {
		q[c] = net + twice*momentum[c]
	}
	lags, drawn := s.lags, now.Drawn[:len(s.lags)]
	for e := range b.History {
		sum := 0.0
		for j := y.Lagged[e].First; j < y.Lagged[e].End; j++ {
			sum += lags[j].Decay * drawn[j]
		}
		b.History[e] = sum
	}
	if forcing == nil {
		copy(b.Known, b.q)
		return
	}
	white := s.white
	for _, in := range y.White {
		q[in.Column] += in.Noise * white * forcing[in.Channel]
	}
	known, injection := b.Known, next.Injection
	copy(known, b.q)
	for at, j := range y.slow {
		injection[j] = s.coloured[at].Decay*now.Injection[j] + s.coloured[at].Gain*forcing[j]
	}
	for _, in := range y.Coloured {
		known[in.Column] += in.Noise * injection[in.Channel]
	}
}

// Finish completes the next point from the change of the phases.
func (s *Step) Finish(b *Balance, now, next *Point, change []float64) {
	y, n := s.system, len(s.Shunt)
	lags := s.lags
	drawn, earlier := next.Drawn[:len(lags)], now.Drawn[:len(lags)]
	for e := range y.Lagged {
		l := &y.Lagged[e]
		moved := l.Across(change)
		for j := l.First; j < l.End; j++ {
			drawn[j] = lags[j].Decay*earlier[j] + lags[j].Gain*moved
		}
	}
	change, q := change[:n], b.q[:n]
	net, phase := next.Net[:n], next.Phase[:n]
	former := now.Phase[:n]
	for c, shunt := range s.Shunt {
		net[c] = shunt*change[c] - q[c]
		phase[c] = former[c] + change[c]
	}
	rate, momentum := s.rate, next.Momentum[:n]
	former = now.Momentum[:n]
	for c, m := range y.Inertia[:n] {
		momentum[c] = rate*m*change[c] - former[c]
	}
}
