package trip

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/sparse"
	"github.com/crepkit/crepkit/internal/trapezoid"
)

// step is a trapezoid step on one system. In its equation the lags' powers are clamped: theory.md (7.2).
type step struct {
	*system
	trapezoid.Step
}

func (y *system) newStep(h float64) *step {
	s := new(step)
	s.set(y, h)
	return s
}

func (s *step) set(y *system, h float64) {
	s.system = y
	s.Set(&y.System, h)
}

// jacobian is the derivative of a step's equation by the phases, with its factor.
type jacobian struct {
	slopes []float64        // the cosine of each line's angle
	held   []trapezoid.Hold // by lagged element
	factor sparse.Shares
}

func (y *system) newJacobian() jacobian {
	return jacobian{
		slopes: make([]float64, len(y.Lines)), held: make([]trapezoid.Hold, len(y.Lagged)),
		factor: make(sparse.Shares, y.Plan.Size()),
	}
}

// factorize completes a Jacobian, and reports whether it is positive definite. If not,
// the step is too long, or some bus is past the most power that it can take.
func (s *step) factorize(j jacobian) bool {
	clear(j.factor)
	for k, l := range s.Lines {
		j.factor[l.Entry] += l.Capacity * j.slopes[k]
	}
	s.Factorize(j.factor, j.held)
	for _, inverse := range s.Plan.Inverses(j.factor) {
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
	now, next *trapezoid.Point
	change    []float64 // Δ: a guess before a step, and its solution after
	// accuracy is the last correction to any line's angle, in rad at a slope of one. It
	// leaves an error of staleShare times that.
	accuracy float64

	used, current jacobian // the one that is factorised, and that of the latest iterate
	factorised    bool     // used belongs to the step's coefficients
	renewed       bool     // the latest iterate's has become the one in use

	balance *trapezoid.Balance
	left    []float64 // the equation's residual, by column
}

func (y *system) newStepper() *stepper {
	return &stepper{
		now: y.NewPoint(), next: y.NewPoint(), used: y.newJacobian(), current: y.newJacobian(),
		balance: y.NewBalance(), change: make([]float64, y.Columns+1), left: make([]float64, y.Columns+1),
	}
}

// rest goes back to the synchronous state.
func (w *stepper) rest() {
	for _, part := range w.now.Parts() {
		clear(part)
	}
	clear(w.change)
	w.factorised = false
}

// lose takes the momentum and the net force from the nodes that a trip has lost.
func (y *system) lose(momentum, net []float64) {
	for i, lost := range y.aftermath.Lost {
		if lost {
			c := y.Plan.Column[i]
			momentum[c], net[c] = 0, 0
		}
	}
}

// try sets next to the point one step on, and reports whether it found one. The forcing
// goes by channel, and is nil in a run without noise.
func (w *stepper) try(s *step, forcing []float64) bool {
	s.Begin(w.balance, w.now, w.next, forcing)
	floats.Add(w.balance.Known, s.power)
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
		s.Plan.Solve(w.used.factor, w.left)
		spread := w.correct(s)
		if spread < w.accuracy*flattest && w.clampsHold(s) {
			s.Finish(w.balance, w.now, w.next, w.change)
			return true
		}
	}
	return false
}

// halve takes next back to the middle of the step. That makes it a backward Euler step of
// half the length, which damps the swings that it is too long to follow.
func (w *stepper) halve() {
	before := w.now.Parts()
	for j, part := range w.next.Parts() {
		floats.Add(part, before[j])
		floats.Scale(0.5, part)
	}
}

// accept moves on to the point that try found.
func (w *stepper) accept() { w.now, w.next = w.next, w.now }

// evaluate sets the residual and the current Jacobian's entries at the present Δ. It
// returns the least slope of a line, and whether the factor has gone stale.
func (w *stepper) evaluate(s *step) (flattest float64, stale bool) {
	phase, left := w.next.Phase, w.left
	floats.AddTo(phase, w.now.Phase, w.change)
	known, change := w.balance.Known[:len(s.Shunt)], w.change[:len(s.Shunt)]
	for c, shunt := range s.Shunt {
		left[c] = known[c] - shunt*change[c]
	}
	flattest = 1
	slopes, former := w.current.slopes[:len(s.Lines)], w.used.slopes[:len(s.Lines)]
	lines := s.Lines
	for k := range lines {
		l := &lines[k]
		if l.Capacity == 0 {
			continue
		}
		angle := l.Rest + l.Across(phase)
		sin, cos := trapezoid.Sin(angle), trapezoid.Cos(angle)
		if angle*angle > math.Pi*math.Pi/4 { // Sincos itself is not inlined
			sin, cos = math.Sincos(angle)
		}
		l.Inject(left, -l.Capacity*sin)
		slopes[k] = cos
		size := math.Abs(cos) + flatSlope
		if size < flattest {
			flattest = size
		}
		if math.Abs(cos-former[k]) > staleShare*size {
			stale = true
		}
	}
	for e := range s.Lagged {
		l := &s.Lagged[e]
		draw, held := s.rooms[e].clamp(w.balance.History[e] + s.Stiffness[e]*l.Across(w.change))
		l.Inject(left, -draw)
		w.current.held[e] = held
		if held != w.used.held[e] && s.weighs(e) {
			stale = true
		}
	}
	return flattest, stale
}

// weighs reports whether a clamp on an element's lags changes the Jacobian enough to matter.
func (s *step) weighs(e int) bool {
	l, r := &s.Lagged[e], s.rooms[e]
	return r.low < r.high && (int(l.From) == s.Columns || math.Abs(s.Stiffness[e]) > staleShare*s.Shunt[l.From])
}

// correct adds the solved correction to Δ, and returns a bound on its change to any
// line's angle.
func (w *stepper) correct(s *step) (spread float64) {
	moved := w.left[:s.Columns]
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
		l := &s.Lagged[e]
		_, held := s.rooms[e].clamp(w.balance.History[e] + s.Stiffness[e]*l.Across(w.change))
		if held != w.used.held[e] && s.weighs(e) && math.Abs(l.Across(w.left)) > rounding {
			return false
		}
	}
	return true
}
