package trapezoid

import (
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/sparse"
)

// Costate is the derivative of some result by the state at one instant.
type Costate struct {
	Point
	// These belong to the step just undone: the derivatives by the power on the right of
	// its equation, and by each lag's new power. That by its q is Net.
	ByPower, ByLag []float64
}

// NewCostate returns that of a result of zero.
func (y *System) NewCostate() *Costate {
	a := &Costate{Point: *y.NewPoint(), ByPower: make([]float64, y.Columns+1), ByLag: make([]float64, len(y.Lags))}
	a.Net = append(a.Net, 0) // so that it can be taken across any edge
	return a
}

// Probe reads an output from the phases and momenta, as a deviation from rest.
type Probe struct {
	Edge            // for a frequency, From is the machine's column
	PerMass float64 // 1/m for a frequency, and zero for an angle
}

// Probe returns an output's.
func (y *System) Probe(o model.Output) Probe {
	if o.Kind == model.LineAngle {
		return Probe{Edge: y.Lines[o.Index].Edge}
	}
	c := y.Plan.Column[o.Index]
	return Probe{Edge: y.ToGround(c), PerMass: 1 / y.Inertia[c]}
}

// Seed adds weight times an output to the result.
func (a *Costate) Seed(p Probe, weight float64) {
	if p.PerMass > 0 {
		a.Momentum[p.From] += weight * p.PerMass
		return
	}
	p.Inject(a.Phase, weight)
}

// Undo is the transpose of a step whose Jacobian has the given factor and holds:
// theory.md (5.3b). It takes the costate to the instant before, and sets the derivative
// by the step's forcing unless that is nil.
//
// The lines' slopes are in the factor alone. What they carry of the solution is the right
// side less what the shunts and the lags do.
func (s *Step) Undo(a *Costate, f sparse.Shares, held []Hold, byForcing []float64) {
	y, n := s.system, len(s.Shunt)
	phase, momentum := a.Phase[:n], a.Momentum[:n]
	net, byPower := a.Net[:n], a.ByPower[:n]
	rate, inertia := s.rate, y.Inertia[:n]
	for c, shunt := range s.Shunt {
		byChange := shunt*net[c] + rate*inertia[c]*momentum[c]
		byPower[c] = phase[c] + byChange
		phase[c] = -byChange
	}
	lags := s.lags
	drawn, byLag := a.Drawn[:len(lags)], a.ByLag[:len(lags)]
	for e := range y.Lagged {
		l := &y.Lagged[e]
		sum := 0.0
		for j := l.First; j < l.End; j++ {
			sum += lags[j].Gain * drawn[j]
		}
		l.Inject(a.ByPower, sum)
	}
	y.Plan.Solve(f, a.ByPower)
	for c, shunt := range s.Shunt {
		byQ := byPower[c] - net[c]
		phase[c] += shunt * byPower[c]
		net[c] = byQ
		momentum[c] = 2*rate*byQ - momentum[c]
	}
	for e := range y.Lagged {
		l := &y.Lagged[e]
		var byDraw, sum float64
		if held == nil || held[e] == Free {
			byDraw = -l.Across(a.ByPower)
		}
		for j := l.First; j < l.End; j++ {
			lag, by := lags[j], drawn[j]+byDraw
			byLag[j], drawn[j] = by, lag.Decay*by
			sum += lag.Gain * by
		}
		l.Inject(a.Phase, -sum)
	}
	if byForcing != nil {
		s.undoNoise(a, byForcing)
	}
}

func (s *Step) undoNoise(a *Costate, byForcing []float64) {
	y := s.system
	clear(byForcing)
	white, byQ := s.white, a.Net
	for _, in := range y.White {
		byForcing[in.Channel] += in.Noise * white * byQ[in.Column]
	}
	injection, byPower := a.Injection, a.ByPower
	for _, in := range y.Coloured {
		injection[in.Channel] += in.Noise * byPower[in.Column]
	}
	for at, j := range y.slow {
		byForcing[j] = s.coloured[at].Gain * injection[j]
		injection[j] *= s.coloured[at].Decay
	}
}
