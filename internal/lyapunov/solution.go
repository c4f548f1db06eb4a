package lyapunov

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/crepkit/crepkit/internal/dense"
	"github.com/crepkit/crepkit/internal/model"
)

// plain is the covariance of a network of the paper's kind: n phases, then n
// frequencies. Without an infinite bus only differences of phases have meaning.
type plain struct {
	solver *solver
	x      *dense.Matrix
}

func (s *plain) Variances() (line, node []float64) {
	v := s.solver
	line, node = make([]float64, v.Lines()), make([]float64, v.n)
	for k := range line {
		line[k] = s.difference(v.From[k], v.To[k])
	}
	for i := range node {
		node[i] = max(0, s.x.At(v.n+i, v.n+i))
	}
	return line, node
}

func (s *plain) RateVariances() []float64 {
	v := s.solver
	rate := make([]float64, v.Lines())
	for k := range rate {
		rate[k] = s.difference(v.n+v.From[k], v.n+v.To[k])
	}
	return rate
}

// difference returns the variance of the difference of two state variables.
func (s *plain) difference(a, b int) float64 {
	return max(0, (s.x.At(a, a)-s.x.At(a, b))+(s.x.At(b, b)-s.x.At(a, b)))
}

func (s *plain) Release() {
	s.x.Release()
	s.solver.e.Release()
	s.solver.release()
}

func (s *plain) Outputs() *mat.SymDense { return outputs(s.solver.Grid, s.x.Row) }

// outputs returns the covariance of the line angles and the frequencies, given
// the rows of that of every node's phase and frequency.
func outputs(g *model.Grid, row func(i int) []float64) *mat.SymDense {
	m, n := g.Lines(), g.Nodes()
	c, with := mat.NewSymDense(m+n, nil), make([]float64, 2*n)
	for a := range m + n {
		if a < m {
			floats.SubTo(with, row(g.From[a]), row(g.To[a]))
		} else {
			copy(with, row(n+a-m))
		}
		for b := a; b < m; b++ {
			c.SetSym(a, b, with[g.From[b]]-with[g.To[b]])
		}
		for b := max(a, m); b < m+n; b++ {
			c.SetSym(a, b, with[n+b-m])
		}
	}
	return c
}

// residual checks the equation in physical units, independently of the solve.
// It returns the larger of two relative errors: that of the equations for the
// frequency covariances, against the size of their terms, and that of the power
// balance Σ d·var ω = Σ b²/2m, which light damping cannot hide behind large terms.
func (s *plain) residual() float64 {
	v, n := s.solver, s.solver.n
	var lost, gained, phase, speed float64
	for i := range n {
		if !v.Fixed[i] {
			lost += v.NodeStiffness[i].Damping * s.x.At(n+i, n+i)
			gained += v.noise[i] * v.noise[i] / (2 * v.NodeStiffness[i].Inertia)
			phase = max(phase, math.Sqrt(s.x.At(i, i)))
			speed = max(speed, v.root[i]*math.Sqrt(s.x.At(n+i, n+i)))
		}
	}
	if gained == 0 {
		return 0
	}
	// force[i][j] is the covariance of the force on node i with frequency j.
	force := dense.New(n)
	for i := range n {
		floats.ScaleTo(force.Row(i), -v.NodeStiffness[i].Damping, s.x.Row(n + i)[n:])
	}
	across := make([]float64, n)
	for k, w := range v.Weight {
		floats.SubTo(across, s.x.Row(v.From[k])[n:], s.x.Row(v.To[k])[n:])
		floats.AddScaled(force.Row(v.From[k]), -w, across)
		floats.AddScaled(force.Row(v.To[k]), w, across)
	}
	size := v.Stiffness(v.Weight) // becomes a bound on each node's acceleration, times √m
	for i := range size {
		size[i] = (size[i]*phase + v.NodeStiffness[i].Damping*speed/v.root[i]) / v.root[i]
	}
	worst := math.Abs(lost/gained - 1)
	for i := range n {
		for j := 0; j <= i && !v.Fixed[i]; j++ {
			if v.Fixed[j] {
				continue
			}
			ratio := v.root[j] / v.root[i]
			r := force.At(i, j)*ratio + force.At(j, i)/ratio
			if i == j {
				r += v.noise[i] * v.noise[i] / v.NodeStiffness[i].Inertia
			}
			worst = max(worst, math.Abs(r)/(speed*(size[i]+size[j])))
		}
	}
	return worst
}
