package lyapunov

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/dense"
	"github.com/crepkit/crepkit/internal/model"
)

// Gradient differentiates J = Σ line[k]·var(angle k) + Σ node[i]·var(frequency i).
//
// With J = tr(C X), one solve of the adjoint equation Aᵀ Y + Y A + C = 0 gives
// dJ = 2 tr(Y dA X) + tr(Y dW) for every parameter at once: theory.md (2.5).
func (s *plain) Gradient(ctx context.Context, line, node []float64) (model.Gradient, error) {
	v, n := s.solver, s.solver.n
	y, scale := v.outputTerm(line, node)
	defer y.Release()
	if err := v.sum(ctx, y, true); err != nil {
		return model.Gradient{}, err
	}
	v.rescale(y, scale/v.shift, func(i int) (q, w float64) { return v.root[i], v.root[i] / v.shift })

	// byForce(i, j) is dJ by the coefficient of state variable j in the force on node i.
	byForce := func(i, j int) float64 {
		if v.Fixed[i] {
			return 0
		}
		return 2 * floats.Dot(y.Row(n+i), s.x.Row(j)) / v.NodeStiffness[i].Inertia
	}
	g := model.NewGradient(v.Grid)
	for k, w := range v.Weight {
		a, b := v.From[k], v.To[k]
		atA, atB := byForce(a, b)-byForce(a, a), byForce(b, a)-byForce(b, b)
		g.Weight[k] = atA + atB
		g.Inertia[a] -= w * atA
		g.Inertia[b] -= w * atB
	}
	for i, k := range v.NodeStiffness {
		if v.Fixed[i] {
			continue
		}
		g.Damping[i] = -byForce(i, n+i)
		g.Noise[i] = 2 * v.noise[i] * y.At(n+i, n+i) / (k.Inertia * k.Inertia)
		// Scaling a node's inertia equals scaling down every force on it.
		g.Inertia[i] = (g.Inertia[i] - k.Damping*g.Damping[i] - v.noise[i]*g.Noise[i]) / k.Inertia
	}
	return g, nil
}

// outputTerm returns the first term of the adjoint sum, 2 Rᵀ C R, divided by
// scale. R is (I − A)⁻¹ = [[E(I + G), E], [E(I + G) − I, E]].
func (v *solver) outputTerm(line, node []float64) (y *dense.Matrix, scale float64) {
	n := v.n
	y = dense.New(2 * n)
	scale = max(floats.Norm(line, math.Inf(1)), floats.Norm(node, math.Inf(1)))
	if scale == 0 {
		return y, 0
	}
	r, cr := dense.New(2*n), dense.New(2*n)
	defer r.Release()
	defer cr.Release()
	unit := make([]float64, n) // turns q into δ
	for i := range n {
		if v.Fixed[i] {
			continue
		}
		unit[i] = 1 / v.root[i]
		top, bottom := r.Row(i), r.Row(n+i)
		for j, e := range v.e.Row(i) {
			top[j], top[n+j] = e*(1+v.friction[j]), e
		}
		copy(bottom, top)
		bottom[i]--
		floats.ScaleTo(cr.Row(n+i), node[i]/scale*v.shift*v.shift/v.NodeStiffness[i].Inertia, bottom)
	}
	across := make([]float64, 2*n)
	for k, weight := range line {
		a, b := v.From[k], v.To[k]
		floats.ScaleTo(across, unit[a], r.Row(a))
		floats.AddScaled(across, -unit[b], r.Row(b))
		floats.AddScaled(cr.Row(a), weight/scale*unit[a], across)
		floats.AddScaled(cr.Row(b), -weight/scale*unit[b], across)
	}
	v.multiply.Product(y, r, cr, 2*n, dense.Lower)
	y.Mirror()
	return y, 2 * scale
}
