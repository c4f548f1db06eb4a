package lifetime

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/sparse"
)

// table is a matrix with a row for each step or instant.
type table struct {
	width int
	data  []float64
}

func newTable(rows, width int) table { return table{width, make([]float64, rows*width)} }

func (t table) row(n int) []float64 { return t.data[n*t.width:][:t.width:t.width] }

// motion holds the phases and momenta at each instant, from rest at instant 0.
type motion struct{ phase, momentum table }

func (m motion) read(p probe, n int) float64 { return p.read(m.phase.row(n), m.momentum.row(n)) }

// horizon is a system and the steps that lead up to a hit. Step n leads from instant
// n to instant n + 1. A forcing has a row for each step and a column for each channel.
type horizon struct {
	*system
	steps []*step
}

// last returns the instant of the hit.
func (h horizon) last() int { return len(h.steps) }

// ages returns the time from each instant to the hit.
func (h horizon) ages() []float64 {
	ages := make([]float64, h.last()+1)
	for n := h.last() - 1; n >= 0; n-- {
		ages[n] = ages[n+1] + h.steps[n].h
	}
	return ages
}

func (h horizon) newMotion() motion {
	return motion{newTable(h.last()+1, h.columns+1), newTable(h.last()+1, h.columns)}
}

func (h horizon) newForcing() []float64 { return make([]float64, len(h.steps)*len(h.channels)) }

func (h horizon) byStep(forcing []float64) table { return table{len(h.channels), forcing} }

// factors gives the factor of each step's matrix: at rest, or along a path.
type factors func(n int) sparse.Shares

func (h horizon) atRest(n int) sparse.Shares { return h.steps[n].factorsAtRest }

// sweep runs forward. In each step, balance sets the new phases x from
//
//	shunt·x + flows(x) + (the lags' gains)·x = load,
//
// and may overwrite the load.
func (h horizon) sweep(m motion, forcing []float64, balance func(n int, load []float64)) {
	net, q := make([]float64, h.columns), make([]float64, h.columns)
	load := make([]float64, h.columns+1)
	injection, drawn := make([]float64, len(h.channels)), make([]float64, len(h.lags))
	for n, s := range h.steps {
		old, now := m.phase.row(n), m.phase.row(n+1)
		momentum, next := m.momentum.row(n), m.momentum.row(n+1)
		rate := 2 / s.h
		for c, p := range momentum {
			q[c] = net[c] + 2*rate*p
			load[c] = q[c] + s.shunt[c]*old[c]
		}
		for j, v := range h.byStep(forcing).row(n) {
			injection[j] = s.channels[j].decay*injection[j] + s.channels[j].gain*v
		}
		for _, in := range h.inputs {
			load[in.column] += in.noise * injection[in.channel]
		}
		for j, f := range s.lags {
			drawn[j] = f.decay*drawn[j] - f.gain*h.lags[j].across(old)
			h.lags[j].inject(load, -drawn[j])
		}
		balance(n, load)
		for j, f := range s.lags {
			drawn[j] += f.gain * h.lags[j].across(now)
		}
		for c, shunt := range s.shunt {
			change := now[c] - old[c]
			net[c] = shunt*change - q[c]
			next[c] = rate*h.inertia[c]*change - momentum[c]
		}
	}
}

// tangent sets m to the linearised response to a forcing.
func (h horizon) tangent(m motion, forcing []float64, f factors) {
	h.sweep(m, forcing, func(n int, load []float64) {
		now := m.phase.row(n + 1)
		copy(now, load)
		h.plan.Solve(f(n), now)
	})
}

// adjoint sets g to the derivative by the forcing of a result that depends on the
// instants up to last. It calls seed at each instant, and then undone, which may be
// nil, once the step that leads there is undone.
func (h horizon) adjoint(g []float64, last int, f factors, seed, undone func(instant int, a *costate)) {
	a, rows := h.newCostate(), h.byStep(g)
	clear(g[last*rows.width:])
	for n := last; n > 0; n-- {
		seed(n, a)
		h.stepBack(a, h.steps[n-1], f(n-1), rows.row(n-1))
		if undone != nil {
			undone(n, a)
		}
	}
}

// weighted is a sum of one output's values: weights[j] times that at instant first + j.
type weighted struct {
	probe   probe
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

func (w weighted) seed(instant int, a *costate) { a.seed(w.probe, w.at(instant)) }

// secant stands in for one line's sine in the last step: see [instanton].
type secant struct {
	line  int // or −1 for none
	slope float64
}

// nonlinear sets m to the nonlinear response to a forcing, and along to the factors
// on the way. Newton's method starts from the motion that m holds, corrected by how
// far the new one has departed from it, so one iteration a step is mostly enough.
func (h horizon) nonlinear(m motion, forcing []float64, along table, last secant) {
	departure, earlier := make([]float64, h.columns), make([]float64, h.columns)
	former := make([]float64, h.columns)
	solver := newton{system: h.system, change: make([]float64, h.columns+1), slopes: make([]float64, len(h.lines))}
	h.sweep(m, forcing, func(n int, load []float64) {
		now := m.phase.row(n + 1)
		copy(former, now)
		stretch := h.steps[n].h / h.steps[max(0, n-1)].h
		for c, d := range departure {
			now[c] += d + stretch*(d-earlier[c])
		}
		straight := secant{line: -1}
		if n == h.last()-1 {
			straight = last
		}
		solver.balance(h.steps[n], now, load, along.row(n), straight)
		departure, earlier = earlier, departure
		floats.SubTo(departure, now[:h.columns], former)
	})
}

// newton is the work space of Newton's method for one step.
type newton struct {
	*system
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
		w.plan.Solve(f, w.change)
		settled, widest := true, widestChange
		for k, slope := range w.slopes {
			if change := math.Abs(w.lines[k].across(w.change)); change > slopeChange*(slope+flatSlope) {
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
	for c, shunt := range s.shunt {
		w.change[c] = load[c] - shunt*phase[c]
	}
	for j := range w.lags {
		l := &w.lags[j]
		l.inject(w.change, -s.lags[j].gain*l.across(phase))
	}
	clear(f)
	for k := range w.lines {
		l := &w.lines[k]
		x := l.across(phase)
		sin, cos := l.sincos(x)
		if k == straight.line {
			sin, cos = l.sin+straight.slope*x, straight.slope
		}
		l.inject(w.change, -l.capacity*(sin-l.sin))
		f[l.entry] += l.capacity * cos
		w.slopes[k] = cos
	}
	w.factorize(s, f)
}
