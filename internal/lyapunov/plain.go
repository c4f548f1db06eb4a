package lyapunov

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/dense"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/simd"
	"github.com/crepkit/crepkit/internal/sparse"
)

// solver holds the scaled system of a network of the paper's kind.
type solver struct {
	*model.State
	series
	noise    []float64      // b
	root     []float64      // √m, and zero at an infinite bus
	friction []float64      // the diagonal of G
	factor   *sparse.Factor // of p²M + pD + L
	e        *dense.Matrix
}

func solvePlain(ctx context.Context, s *model.State, options Options, level simd.Level) (*Solution, error) {
	v := newSolver(s, options, level)
	x, scale := v.noiseTerm()
	if err := v.sum(ctx, x, false); err != nil {
		return nil, err
	}
	v.rescale(x, scale, func(i int) (q, w float64) { return 1 / v.root[i], v.shift / v.root[i] })
	solution := &plain{solver: v, x: x}
	return &Solution{Residual: solution.residual(), Covariance: solution}, nil
}

func newSolver(s *model.State, options Options, level simd.Level) *solver {
	n := s.Nodes()
	v := &solver{
		State: s, series: newSeries(s, options, level, n),
		noise: s.WhiteNoise(), root: make([]float64, n), friction: make([]float64, n), e: dense.New(n),
	}
	v.first = v.cayley
	p := v.shift
	for i, k := range s.NodeStiffness {
		if !s.Fixed[i] {
			v.root[i] = math.Sqrt(k.Inertia)
			v.friction[i] = k.Damping / (k.Inertia * p)
			v.e.Row(i)[i] = p * v.root[i]
		}
	}
	if !s.Grounded() {
		v.drift = floats.ScaleTo(make([]float64, n), 1/floats.Norm(v.root, 2), v.root)
	}
	// E = p√M (p²M + pD + L)⁻¹ p√M.
	v.factor = factorize(s, p)
	v.factor.SolveRows(v.e.Row)
	for i := range n {
		floats.Scale(p*v.root[i], v.e.Row(i))
	}
	v.e.Mirror()
	return v
}

// noiseTerm returns X₀ divided by scale, which makes its large elements of
// order one. The noise drives only v, where (I − A)⁻¹ is [E; E].
func (v *solver) noiseTerm() (x *dense.Matrix, scale float64) {
	strength := make([]float64, v.n)
	for i, b := range v.noise {
		if !v.Fixed[i] {
			strength[i] = b / v.root[i]
		}
	}
	x = dense.New(2 * v.n)
	largest := floats.Max(strength)
	if largest == 0 {
		return x, 0
	}
	z := dense.New(2 * v.n)
	defer z.Release()
	for i := range v.n {
		row := z.Row(i)
		floats.ScaleTo(row[:v.n], strength[i]/largest, v.e.Row(i))
		copy(row[v.n:], row[:v.n])
		v.project(row)
	}
	v.multiply.Product(x, z, z, v.n, dense.Lower)
	x.Mirror()
	return x, 2 * largest * largest / (v.shift * v.shift * v.shift)
}

// rescale replaces x by scale·T x T, for the diagonal T whose entries for the
// phase and the frequency of machine i are unit(i).
func (v *solver) rescale(x *dense.Matrix, scale float64, unit func(i int) (q, w float64)) {
	t := make([]float64, x.N)
	for i := range v.n {
		if !v.Fixed[i] {
			t[i], t[v.n+i] = unit(i)
		}
	}
	congruence(x, scale, t)
}
