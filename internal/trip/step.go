package trip

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/sparse"
)

// Every equation is stepped by the trapezoid rule, theory.md (7.3), which takes a step of
// any length h on any kind of node. With the momentum P = mω, the net force r on a node,
// the coloured injections ξ, the lags' powers p and the shunt c = 4m/h² + 2d/h, the
// change Δ of the phases δ solves
//
//	c·Δ + flows(δ + Δ) + clamp(Σ p′) = power + ξ′ + q,    q = r + 4P/h + (white noise),
//	p′ = a·p + g·(Δ across the lag),                      ξ′ = a·ξ + g·v,
//
// and then r′ = c·Δ − q and P′ = 2mΔ/h − P. The forcing v is a channel's increment of W
// over √h, a standard normal.

// point is the state at one instant. Phases are deviations from the intact network's rest.
type point struct {
	phase, momentum, net []float64 // by column; the phases end with the ground's
	drawn                []float64 // by lag
	injection            []float64 // by channel
}

func (y *system) newPoint() *point {
	return &point{
		phase: make([]float64, y.columns+1), momentum: make([]float64, y.columns), net: make([]float64, y.columns),
		drawn: make([]float64, len(y.lags)), injection: make([]float64, len(y.state.Channels)),
	}
}

func (p *point) parts() [][]float64 {
	return [][]float64{p.phase, p.momentum, p.net, p.drawn, p.injection}
}

func (p *point) copy(from *point) {
	sources := from.parts()
	for j, part := range p.parts() {
		copy(part, sources[j])
	}
}

// filter is the trapezoid step of T·ẋ = −x + (the input's rate): x′ = decay·x + gain·input.
type filter struct{ decay, gain float64 }

func newFilter(time, h, scale float64) filter {
	inverse := 1 / (2*time + h)
	return filter{decay: (2*time - h) * inverse, gain: 2 * scale * inverse}
}

// step holds the coefficients of a step of one length on one system.
type step struct {
	*system
	h         float64
	shunt     []float64 // by column
	filters   []filter  // by lag
	stiffness []float64 // by lagged element: the sum of its filters' gains
}

func (y *system) newStep(h float64) *step {
	s := &step{
		shunt: make([]float64, y.columns), filters: make([]filter, len(y.lags)), stiffness: make([]float64, len(y.lagged)),
	}
	s.set(y, h)
	return s
}

func (s *step) set(y *system, h float64) {
	s.system, s.h = y, h
	rate := 2 / h
	for c, m := range y.inertia {
		s.shunt[c] = rate * (rate*m + y.damping[c])
	}
	for e, l := range y.lagged {
		s.stiffness[e] = 0
		for j := l.first; j < l.end; j++ {
			s.filters[j] = newFilter(y.lags[j].Time, h, y.lags[j].Gain)
			s.stiffness[e] += s.filters[j].gain
		}
	}
}

// channel returns the filter of a channel of noise. White noise has no decay.
func (s *step) channel(j int) filter {
	time := s.state.Channels[j].Time
	f := newFilter(time, s.h, math.Sqrt(s.h))
	if time == 0 {
		f.decay = 0
	}
	return f
}

// jacobian is the derivative of a step's equation by the phases, with its factor.
type jacobian struct {
	slopes []float64 // the cosine of each line's angle
	held   []hold    // by lagged element
	factor sparse.Shares
}

func (y *system) newJacobian() jacobian {
	return jacobian{make([]float64, len(y.lines)), make([]hold, len(y.lagged)), make(sparse.Shares, y.plan.Size())}
}

// factorize completes a Jacobian, and reports whether it is positive definite. If not,
// the step is too long, or some bus is past the most power that it can take.
func (s *step) factorize(j jacobian) bool {
	clear(j.factor)
	for k, l := range s.lines {
		j.factor[l.entry] += l.capacity * j.slopes[k]
	}
	for e, held := range j.held {
		if held == free {
			j.factor[s.lagged[e].entry] += s.stiffness[e]
		}
	}
	s.plan.Factorize(j.factor, s.shunt)
	for _, inverse := range s.plan.Inverses(j.factor) {
		if !(inverse > 0) || math.IsInf(inverse, 1) {
			return false
		}
	}
	return true
}

// The rules of the chord iteration, which is Newton's method on a Jacobian that is
// renewed only when it has gone stale.
const (
	staleShare     = 0.01 // by which a stiffness may differ from the factor's
	flatSlope      = 3e-3 // stands in for a slope near zero
	widestChange   = 0.5  // rad in one iteration, within which a sine keeps its sense
	mostIterations = 30   // near a fold each one halves the distance
)

// stepper takes steps.
type stepper struct {
	now, next *point
	change    []float64 // Δ: a guess before a step, and its solution after
	// accuracy is the last correction to any line's angle, in rad at a slope of one. It
	// leaves an error of staleShare times that.
	accuracy float64

	used, current jacobian // the one that is factorised, and that of the latest iterate
	factorised    bool     // used belongs to the step's coefficients
	renewed       bool     // the latest iterate's has become the one in use

	q, known, left []float64 // by column: known is the equation's right side, and left its residual
	history        []float64 // by lagged element: Σ a·p
}

func (y *system) newStepper() *stepper {
	byColumn := func() []float64 { return make([]float64, y.columns+1) }
	return &stepper{
		now: y.newPoint(), next: y.newPoint(), used: y.newJacobian(), current: y.newJacobian(),
		change: byColumn(), q: byColumn(), known: byColumn(), left: byColumn(), history: make([]float64, len(y.lagged)),
	}
}

// rest goes back to the synchronous state.
func (w *stepper) rest() {
	for _, part := range w.now.parts() {
		clear(part)
	}
	clear(w.change)
	w.factorised = false
}

// lose takes the momentum and the net force from the nodes that a trip has lost.
func (y *system) lose(momentum, net []float64) {
	for i, lost := range y.aftermath.Lost {
		if lost {
			c := y.plan.Column[i]
			momentum[c], net[c] = 0, 0
		}
	}
}

// try sets next to the point one step on, and reports whether it found one. The forcing
// goes by channel, and is nil in a run without noise.
func (w *stepper) try(s *step, forcing []float64) bool {
	w.setKnown(s, forcing)
	for range mostIterations {
		flattest, stale := w.evaluate(s)
		w.renewed = stale || !w.factorised
		if w.renewed {
			w.used, w.current = w.current, w.used
			w.factorised = s.factorize(w.used)
			if !w.factorised {
				return false
			}
		}
		s.plan.Solve(w.used.factor, w.left)
		spread := w.correct(s)
		if spread < w.accuracy*flattest && w.clampsHold(s) {
			w.finish(s)
			return true
		}
	}
	return false
}

// halve takes next back to the middle of the step. That makes it a backward Euler step of
// half the length, which damps the swings that it is too long to follow.
func (w *stepper) halve() {
	before := w.now.parts()
	for j, part := range w.next.parts() {
		floats.Add(part, before[j])
		floats.Scale(0.5, part)
	}
}

// accept moves on to the point that try found.
func (w *stepper) accept() { w.now, w.next = w.next, w.now }

func (w *stepper) setKnown(s *step, forcing []float64) {
	rate := 4 / s.h
	floats.AddScaledTo(w.q[:s.columns], w.now.net, rate, w.now.momentum)
	floats.AddTo(w.known, w.q, s.power)
	filters, drawn := s.filters, w.now.drawn[:len(s.filters)]
	for e := range s.lagged {
		sum := 0.0
		for j := s.lagged[e].first; j < s.lagged[e].end; j++ {
			sum += filters[j].decay * drawn[j]
		}
		w.history[e] = sum
	}
	if forcing == nil {
		return
	}
	for j, v := range forcing {
		f := s.channel(j)
		w.next.injection[j] = f.decay*w.now.injection[j] + f.gain*v
	}
	for _, in := range s.inputs {
		power := in.noise * w.next.injection[in.channel]
		w.known[in.column] += power
		if s.state.Channels[in.channel].Time == 0 {
			w.q[in.column] += power
		}
	}
}

// evaluate sets the residual and the current Jacobian's entries at the present Δ. It
// returns the least slope of a line, and whether the factor has gone stale.
func (w *stepper) evaluate(s *step) (flattest float64, stale bool) {
	phase, left := w.next.phase, w.left
	floats.AddTo(phase, w.now.phase, w.change)
	known, change := w.known[:len(s.shunt)], w.change[:len(s.shunt)]
	for c, shunt := range s.shunt {
		left[c] = known[c] - shunt*change[c]
	}
	flattest = 1
	slopes, former := w.current.slopes[:len(s.lines)], w.used.slopes[:len(s.lines)]
	for k := range s.lines {
		l := &s.lines[k]
		if l.capacity == 0 {
			continue
		}
		sin, cos := sincos(l.rest + l.across(phase))
		l.carry(left, l.capacity*sin)
		slopes[k] = cos
		size := math.Abs(cos) + flatSlope
		if size < flattest {
			flattest = size
		}
		if math.Abs(cos-former[k]) > staleShare*size {
			stale = true
		}
	}
	for e := range s.lagged {
		l := &s.lagged[e]
		draw, held := l.clamp(w.history[e] + s.stiffness[e]*l.across(w.change))
		l.carry(left, draw)
		w.current.held[e] = held
		if held != w.used.held[e] && s.weighs(e) {
			stale = true
		}
	}
	return flattest, stale
}

// hold says at which limit an element's lags are held, if any.
type hold int8

const (
	free hold = iota
	atLow
	atHigh
)

// clamp returns the power that an element's lags draw.
func (l *lagged) clamp(asked float64) (draw float64, held hold) {
	switch {
	case asked <= l.low:
		return l.low, atLow
	case asked >= l.high:
		return l.high, atHigh
	}
	return asked, free
}

// weighs reports whether a clamp on an element's lags changes the Jacobian enough to matter.
func (s *step) weighs(e int) bool {
	l := &s.lagged[e]
	return l.low < l.high && (int(l.from) == s.columns || math.Abs(s.stiffness[e]) > staleShare*s.shunt[l.from])
}

// correct adds the solved correction to Δ, and returns a bound on its change to any
// line's angle.
func (w *stepper) correct(s *step) (spread float64) {
	moved := w.left[:s.columns]
	if s.grounded {
		moved = w.left
	}
	least, most := moved[0], moved[0]
	for _, x := range moved {
		if x < least {
			least = x
		}
		if x > most {
			most = x
		}
	}
	spread = most - least
	share := 1.0
	if spread > widestChange {
		share = widestChange / spread
	}
	floats.AddScaled(w.change, share, w.left)
	return spread
}

// clampsHold reports whether the last correction has taken no lag that matters across its limit.
func (w *stepper) clampsHold(s *step) bool {
	const rounding = 1e-12 // rad
	for _, e := range s.limited {
		l := &s.lagged[e]
		_, held := l.clamp(w.history[e] + s.stiffness[e]*l.across(w.change))
		if held != w.used.held[e] && s.weighs(e) && math.Abs(l.across(w.left)) > rounding {
			return false
		}
	}
	return true
}

// finish completes the next point from Δ.
func (w *stepper) finish(s *step) {
	rate := 2 / s.h
	n := len(s.shunt)
	change := w.change[:n]
	q := w.q[:n]
	inertia := s.inertia[:n]
	net := w.next.net[:n]
	momentum := w.next.momentum[:n]
	former := w.now.momentum[:n]
	floats.AddTo(w.next.phase, w.now.phase, w.change)
	for c, shunt := range s.shunt {
		net[c] = shunt*change[c] - q[c]
		momentum[c] = rate*inertia[c]*change[c] - former[c]
	}
	filters := s.filters
	drawn, earlier := w.next.drawn[:len(filters)], w.now.drawn[:len(filters)]
	for e := range s.lagged {
		l := &s.lagged[e]
		moved := l.across(w.change)
		for j := l.first; j < l.end; j++ {
			drawn[j] = filters[j].decay*earlier[j] + filters[j].gain*moved
		}
	}
}
