package reference

import "math"

// state is a path at one time. It needs no phases, only angles across elements.
type state struct {
	angle     []float64 // by line
	sin, cos  []float64 // of those
	frequency []float64 // by node
	lead      []float64 // by lag: its angle θ less its state z
	colour    []float64 // by channel
}

func (s *system) newState() *state {
	return &state{
		angle: make([]float64, len(s.lines)), sin: make([]float64, len(s.lines)), cos: make([]float64, len(s.lines)),
		frequency: make([]float64, s.size), lead: make([]float64, len(s.lags)), colour: make([]float64, len(s.channels)),
	}
}

// reset puts x in the synchronous state, with every noise at zero.
func (s *system) reset(x *state) {
	for k, l := range s.lines {
		x.angle[k] = l.rest
		x.sin[k], x.cos[k] = math.Sincos(l.rest)
	}
	clear(x.frequency)
	clear(x.lead)
	clear(x.colour)
}

const (
	// Newton's method has converged when no angle changes by more than this share of its
	// cosine. The error left in a flow is then a millionth of what its line has to spare.
	newtonTolerance = 1e-3
	leastCosine     = 1e-4
	newtonRounds    = 12
	// A step that turns a line further, in rad, may have passed to another solution.
	widestTurn = 0.5

	trapezoidPull = 2
)

// stepper takes steps of the trapezoid rule, for machines, buses, lags and coloured
// noise alike. That rule keeps a linear model's stationary covariance exact at any step.
//
// With Δ the change of the phases over a step h, and f the power that the lines and lags
// draw from a node less the coloured noise that it gets, it solves
//
//	(4m/h²)·(Δ − h·ω₀) + (2/h)·(dampers)·Δ + f₁(Δ) = f₀ + pull·(P − f₀) + (2/h)·b·ΔW,
//
// with a pull of 2. At a bus with neither inertia nor damping f₀ = P, so that is its
// balance f₁ = P. After a trip such a bus is out of balance, and a step of next to no time
// with a pull up to 1 takes away that share of what it lacks.
type stepper struct {
	*system
	pull            float64
	h               float64   // for which fixed holds
	fixed, jacobian []float64 // fixed is all of the Jacobian but the sines' part
	known, change   []float64 // by node: the terms without Δ, and Δ
	relief          []float64 // by node: what a bound takes off the lags' part of known
}

func newStepper(s *system) *stepper {
	n := s.size + 1
	return &stepper{
		system: s, pull: trapezoidPull, fixed: make([]float64, n*n), jacobian: make([]float64, n*n),
		known: make([]float64, n), change: make([]float64, n), relief: make([]float64, n),
	}
}

// step takes x to next, under the given increment of each channel's W. It reports
// whether it found a stable solution nearby.
func (s *stepper) step(x, next *state, h float64, increments []float64) bool {
	if h != s.h {
		s.setStep(h)
	}
	s.setKnown(x, next, increments)
	copy(next.angle, x.angle)
	copy(next.sin, x.sin)
	copy(next.cos, x.cos)
	for round := 0; ; round++ {
		if round == newtonRounds || !s.solveLinearised(x, next) {
			return false
		}
		converged := round > 0
		for k := range s.lines {
			turn := s.lines[k].across(s.change)
			if !(math.Abs(turn) < widestTurn) {
				return false
			}
			correction := x.angle[k] + turn - next.angle[k]
			next.angle[k] += correction
			next.sin[k] += correction * next.cos[k]
			converged = converged && math.Abs(correction) < newtonTolerance*(math.Abs(next.cos[k])+leastCosine)
		}
		if converged {
			break
		}
		for k, angle := range next.angle {
			next.sin[k], next.cos[k] = math.Sincos(angle)
		}
	}
	for i, m := range s.inertia {
		if m > 0 {
			next.frequency[i] = 2*s.change[i]/h - x.frequency[i]
		}
	}
	for j, l := range s.lags {
		next.lead[j] += l.across(s.change) * l.time / (l.time + h/2)
	}
	return true
}

func (s *stepper) setStep(h float64) {
	n := s.size + 1
	s.h = h
	clear(s.fixed)
	for i, m := range s.inertia {
		s.fixed[i*n+i] = 4 * m / (h * h)
	}
	for _, d := range s.dampers {
		d.couple(s.fixed, n, 2*d.gain/h)
	}
	for _, l := range s.lags {
		l.couple(s.fixed, n, l.gain/(l.time+h/2))
	}
}

// setKnown also moves the colours, and the lags as far as they move without Δ.
func (s *stepper) setKnown(x, next *state, increments []float64) {
	h, past := s.h, s.pull-1 // past is the weight of f₀
	clear(s.change)
	for i, m := range s.inertia {
		s.known[i] = s.pull*s.power[i] + 4*m*x.frequency[i]/h
	}
	s.known[s.size] = 0
	for k := range s.lines {
		s.lines[k].carry(s.known, past*s.lines[k].capacity*x.sin[k])
	}
	for j, l := range s.lags {
		next.lead[j] = x.lead[j] * (l.time - h/2) / (l.time + h/2)
		l.carry(s.known, l.gain/l.time*(past*x.lead[j]+next.lead[j]))
	}
	for _, room := range s.headrooms {
		draw, _ := room.draw(s.lags, x, h)
		s.known[room.node] += past * room.excess(draw)
	}
	for j, c := range s.channels {
		injection := 2 * increments[j] / h
		if c.time > 0 {
			next.colour[j] = (x.colour[j]*(c.time-h/2) + increments[j]) / (c.time + h/2)
			injection = past*x.colour[j] + next.colour[j]
		}
		for _, t := range c.taps {
			s.known[t.node] += t.noise * injection
		}
	}
}

// solveLinearised finds Δ with the sines linearised about next's angles.
func (s *stepper) solveLinearised(x, next *state) bool {
	copy(s.jacobian, s.fixed)
	for _, room := range s.headrooms { // where the last Δ is past a bound, the lags draw just that
		draw, slope := room.draw(s.lags, next, s.h)
		s.relief[room.node] = 0
		if excess := room.excess(draw + slope*s.change[room.node]); excess != 0 {
			s.jacobian[room.node*(s.size+2)] -= slope
			s.relief[room.node] = excess - slope*s.change[room.node]
		}
	}
	for i, known := range s.known {
		s.change[i] = known + s.relief[i]
	}
	for k := range s.lines {
		l := &s.lines[k]
		l.couple(s.jacobian, s.size+1, l.capacity*next.cos[k])
		l.carry(s.change, l.capacity*(next.sin[k]-next.cos[k]*(next.angle[k]-x.angle[k])))
	}
	s.change[s.size] = 0
	return solvePositive(s.jacobian, s.size+1, s.change[:s.size])
}

// solvePositive solves a symmetric system in place by Gauss's elimination, and reports
// whether it is positive definite. gonum's Cholesky costs more in calls than a matrix
// this small does in arithmetic.
func solvePositive(matrix []float64, stride int, x []float64) bool {
	n := len(x)
	for i := range n {
		row := matrix[i*stride:][:n]
		if !(row[i] > 0) {
			return false
		}
		row[i] = 1 / row[i]
		for j := i + 1; j < n; j++ {
			if row[j] == 0 {
				continue
			}
			factor := row[j] * row[i]
			other := matrix[j*stride:][:n]
			for k := j; k < n; k++ {
				other[k] -= factor * row[k]
			}
			x[j] -= factor * x[i]
		}
	}
	for i := n - 1; i >= 0; i-- {
		row := matrix[i*stride:][:n]
		sum := x[i]
		for j := i + 1; j < n; j++ {
			sum -= row[j] * x[j]
		}
		x[i] = sum * row[i]
	}
	return true
}
