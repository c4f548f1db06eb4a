package lifetime

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/sparse"
	"github.com/crepkit/crepkit/internal/trapezoid"
)

// motion holds the phases and momenta at each instant, from rest at instant 0.
type motion struct{ phase, momentum table }

// read returns an output at an instant, as a deviation from rest.
func (m motion) read(p trapezoid.Probe, n int) float64 {
	if p.PerMass > 0 {
		return p.PerMass * m.momentum.row(n)[p.From]
	}
	return p.Across(m.phase.row(n))
}

// horizon is a system and the steps that lead up to a hit. Step n leads from instant
// n to instant n + 1. A forcing has a row for each step and a column for each channel.
type horizon struct {
	system
	steps []*step
}

// last returns the instant of the hit.
func (h horizon) last() int { return len(h.steps) }

// ages returns the time from each instant to the hit.
func (h horizon) ages() []float64 {
	ages := make([]float64, h.last()+1)
	for n := h.last() - 1; n >= 0; n-- {
		ages[n] = ages[n+1] + h.steps[n].H
	}
	return ages
}

func (h horizon) newMotion() motion {
	return motion{h.newTable(h.last()+1, h.Columns+1), h.newTable(h.last()+1, h.Columns)}
}

func (h horizon) newForcing() []float64 { return h.take(len(h.steps) * len(h.Channels)) }

func (h horizon) byStep(forcing []float64) table { return table{len(h.Channels), forcing} }

// factors gives the factor of each step's matrix: at rest, or along a path.
type factors func(n int) sparse.Shares

func (h horizon) atRest(n int) sparse.Shares { return h.steps[n].atRest }

// sweep runs forward. In each step, balance sets the new phases x from
//
//	shunt·x + flows(x) + (the lags' gains)·x = load,
//
// and may overwrite the load.
func (h horizon) sweep(m motion, forcing []float64, balance func(n int, load []float64)) {
	point, b := h.NewPoint(), h.NewBalance()
	old, load := point.Phase[:h.Columns], b.Known[:h.Columns]
	rows := h.byStep(forcing)
	for n, s := range h.steps {
		s.Begin(b, point, point, rows.row(n))
		for c, shunt := range s.Shunt[:len(old)] {
			load[c] += shunt * old[c]
		}
		for e, stiffness := range s.Stiffness {
			l := &h.Lagged[e]
			l.Inject(b.Known, stiffness*l.Across(point.Phase)-b.History[e])
		}
		balance(n, b.Known)
		change := floats.SubTo(b.Known, m.phase.row(n+1), point.Phase)
		s.Finish(b, point, point, change)
		copy(m.momentum.row(n+1), point.Momentum)
	}
}

// tangent sets m to the linearised response to a forcing.
func (h horizon) tangent(m motion, forcing []float64, f factors) {
	h.sweep(m, forcing, func(n int, load []float64) {
		now := m.phase.row(n + 1)
		copy(now, load)
		h.Plan.Solve(f(n), now)
	})
}

// adjoint sets g to the derivative by the forcing of a result that depends on the
// instants up to last. It calls seed at each instant, and then undone, which may be
// nil, once the step that leads there is undone.
func (h horizon) adjoint(g []float64, last int, f factors, seed, undone func(instant int, a *trapezoid.Costate)) {
	a, rows := h.NewCostate(), h.byStep(g)
	clear(g[last*rows.width:])
	for n := last; n > 0; n-- {
		seed(n, a)
		h.steps[n-1].Undo(a, f(n-1), nil, rows.row(n-1))
		if undone != nil {
			undone(n, a)
		}
	}
}

// weighted is a sum of one output's values: weights[j] times that at instant first + j.
type weighted struct {
	probe   trapezoid.Probe
	first   int
	weights []float64
}

func (w weighted) last() int { return w.first + len(w.weights) - 1 }

func (w weighted) at(instant int) float64 {
	if instant < w.first || instant > w.last() {
		return 0
	}
	return w.weights[instant-w.first]
}

func (w weighted) seed(instant int, a *trapezoid.Costate) { a.Seed(w.probe, w.at(instant)) }

// secant stands in for one line's sine in the last step: see [instanton].
type secant struct {
	line  int // or −1 for none
	slope float64
}

// nonlinear sets m to the nonlinear response to a forcing, and along to the factors
// on the way. Newton's method starts from the motion that m holds, corrected by how
// far the new one has departed from it, so one iteration a step is mostly enough.
func (h horizon) nonlinear(m motion, forcing []float64, along table, last secant) {
	departure, earlier := make([]float64, h.Columns), make([]float64, h.Columns)
	former := make([]float64, h.Columns)
	solver := newton{system: h.system, change: make([]float64, h.Columns+1), slopes: make([]float64, len(h.Lines))}
	h.sweep(m, forcing, func(n int, load []float64) {
		now := m.phase.row(n + 1)
		copy(former, now)
		stretch := h.steps[n].H / h.steps[max(0, n-1)].H
		for c, d := range departure {
			now[c] += d + stretch*(d-earlier[c])
		}
		straight := secant{line: -1}
		if n == h.last()-1 {
			straight = last
		}
		solver.balance(h.steps[n], now, load, along.row(n), straight)
		departure, earlier = earlier, departure
		floats.SubTo(departure, now[:h.Columns], former)
	})
}

// newton is the work space of Newton's method for one step.
type newton struct {
	system
	change, slopes []float64
}

// balance solves a step's equation for the phases, and leaves its factor in f.
func (w newton) balance(s *step, phase, load []float64, f sparse.Shares, straight secant) {
	const (
		mostIterations = 100
		widestChange   = 0.7 // rad in one iteration, within which a sine keeps its sense
		// An iteration is the last if no line's slope changes by more than this share.
		// What it leaves is of second order, and the next sweep goes on from there.
		slopeChange = 0.03
		flatSlope   = 3e-3 // stands in for a slope near zero
	)
	for range mostIterations {
		w.linearise(s, phase, load, f, straight)
		w.Plan.Solve(f, w.change)
		settled, widest := true, widestChange
		for k, slope := range w.slopes {
			if change := math.Abs(w.Lines[k].Across(w.change)); change > slopeChange*(slope+flatSlope) {
				settled, widest = false, max(widest, change)
			}
		}
		floats.AddScaled(phase, widestChange/widest, w.change)
		if settled {
			return
		}
	}
}

// linearise sets change to the power left over at the given phases, and f to the
// factor of its Jacobian.
func (w newton) linearise(s *step, phase, load []float64, f sparse.Shares, straight secant) {
	for c, shunt := range s.Shunt {
		w.change[c] = load[c] - shunt*phase[c]
	}
	for e, stiffness := range s.Stiffness {
		l := &w.Lagged[e]
		l.Inject(w.change, -stiffness*l.Across(phase))
	}
	clear(f)
	for k := range w.Lines {
		l := &w.Lines[k]
		x := l.Across(phase)
		sin, cos := sincos(l.Rest + x)
		if k == straight.line {
			sin, cos = l.Sin+straight.slope*x, straight.slope
		}
		l.Inject(w.change, -l.Capacity*(sin-l.Sin))
		f[l.Entry] += l.Capacity * cos
		w.slopes[k] = cos
	}
	s.Factorize(f, nil)
}
