// Package lyapunov finds the stationary covariance of the linearised swing
// equations, and its derivatives.
//
// It solves A X + X Aᵀ + W = 0 by Smith's doubling. With the Cayley transform
// F = (I − A)⁻¹(I + A) and X₀ = 2 (I − A)⁻¹ W (I − A)⁻ᵀ,
//
//	X = Σ Fʲ X₀ Fʲᵀ,   summed by   X ← X + F X Fᵀ,  F ← F²,
//
// which needs only matrix products. Three facts about the swing equations cut
// the work. In the coordinates q = √m·δ and v = q′/p, with time in units of 1/p,
// A is [[0, I], [−K, −G]] with K symmetric and G diagonal, so:
//
//   - (I − A)⁻¹ follows from E = (I + G + K)⁻¹, one sparse factorisation;
//   - with S = [[G, I], [I, 0]], every power of F is H S for a symmetric H, and
//     squaring computes one triangle of H S H;
//   - X is symmetric, and only one triangle of F X Fᵀ is computed.
//
// Without an infinite bus the common phase drifts freely. It is projected out
// of each power orthogonally. The spectral projection would keep H symmetric
// too, but leaves a common term of size 1/damping² in X that swamps the
// differences across lines.
package lyapunov

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/dense"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/simd"
	"github.com/crepkit/crepkit/internal/sparse"
)

const (
	// The sum stops after a power whose squared size is below negligiblePower.
	// The terms left out are then below its square, relative to X.
	negligiblePower = 3e-6
	maxDoublings    = 45
	// Tolerance is the largest residual that Solve accepts.
	Tolerance = 1e-7
	// keepUpTo is the largest state whose powers are stored for the adjoint
	// solve. Past it they are computed again, to keep memory at four matrices.
	keepUpTo = 1024
)

// ErrInaccurate reports a solution that cannot be trusted.
var ErrInaccurate = errors.New("the Lyapunov solve is inaccurate")

// Options adjust a solve. The zero value uses every core.
type Options struct {
	Workers  int
	Adjoint  bool                   // Gradient will be called, so keep what speeds it up
	Progress func(fraction float64) // may be nil
}

// solver holds the scaled system.
type solver struct {
	*model.State
	Options
	multiply dense.Multiplier
	n        int
	shift    float64        // p, in 1/s
	expected float64        // doublings that the shift should need
	root     []float64      // √m, and zero at an infinite bus
	friction []float64      // the diagonal of G
	drift    []float64      // unit vector along the common phase; nil if grounded
	factor   *sparse.Factor // of p²M + pD + L
	e        *dense.Matrix
	powers   []*dense.Matrix // the kept, projected transposes of F, F², F⁴, …
}

// Solve returns the stationary covariance around the state s.
func Solve(ctx context.Context, s *model.State, options Options) (*Solution, error) {
	level, err := simd.Chosen()
	if err != nil {
		return nil, err
	}
	v := newSolver(s, options, level)
	x, scale := v.noiseTerm()
	if err := v.sum(ctx, x, false); err != nil {
		return nil, err
	}
	v.rescale(x, scale, func(i int) (q, w float64) { return 1 / v.root[i], v.shift / v.root[i] })
	solution := &Solution{solver: v, x: x}
	if solution.Residual = solution.residual(); !(solution.Residual <= Tolerance) {
		return nil, fmt.Errorf("%w: its relative residual is %.2g, above %g", ErrInaccurate, solution.Residual, Tolerance)
	}
	return solution, nil
}

func newSolver(s *model.State, options Options, level simd.Level) *solver {
	n := s.Nodes()
	v := &solver{
		State: s, Options: options, multiply: dense.NewMultiplier(level, options.Workers), n: n,
		root: make([]float64, n), friction: make([]float64, n), e: dense.New(n),
	}
	v.shift, v.expected = chooseShift(s)
	p, shunt := v.shift, make([]float64, n)
	for i, m := range s.Inertia {
		if !s.Fixed[i] {
			v.root[i], v.friction[i], shunt[i] = math.Sqrt(m), s.Damping[i]/(m*p), p*(p*m+s.Damping[i])
			v.e.Row(i)[i] = p * v.root[i]
		}
	}
	if !s.Grounded() {
		v.drift = floats.ScaleTo(make([]float64, n), 1/floats.Norm(v.root, 2), v.root)
	}
	// E = p√M (p²M + pD + L)⁻¹ p√M.
	v.factor = s.Pattern.Factor(s.Weight, shunt, s.Fixed)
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
	for i, b := range v.Noise {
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

// project removes the common phase from a state vector.
func (v *solver) project(state []float64) {
	if v.drift != nil {
		floats.AddScaled(state[:v.n], -floats.Dot(state[:v.n], v.drift), v.drift)
	}
}

// projectPower projects the transposed power u and returns its squared size.
// The two off-diagonal blocks enter as a product, which the time unit leaves alone.
func (v *solver) projectPower(u *dense.Matrix) float64 {
	var squares [2][2]float64
	for i := range u.N {
		row := u.Row(i)
		v.project(row)
		squares[i/v.n][0] += floats.Dot(row[:v.n], row[:v.n])
		squares[i/v.n][1] += floats.Dot(row[v.n:], row[v.n:])
	}
	return squares[0][0] + squares[1][1] + 2*math.Sqrt(squares[0][1]*squares[1][0])
}

// sum replaces x by Σ Fʲ x Fʲᵀ, or for the adjoint equation by Σ Fʲᵀ x Fʲ.
func (v *solver) sum(ctx context.Context, x *dense.Matrix, adjoint bool) error {
	t, u := dense.New(x.N), dense.New(x.N)
	defer t.Release()
	defer u.Release()
	double := func(transposed *dense.Matrix) {
		factor, scratch := transposed, t
		if adjoint {
			t.Transpose(transposed)
			factor, scratch = t, u
		}
		v.multiply.Product(scratch, x, factor, x.N, 0)
		v.multiply.Product(x, factor, scratch, x.N, dense.Add|dense.Lower)
		x.Mirror()
	}
	if adjoint && v.powers != nil {
		for _, transposed := range v.powers {
			double(transposed)
		}
		return ctx.Err()
	}
	f := v.cayley()
	defer f.stored.Release()
	var saved float64
	if !adjoint && f.symmetric && x.N > keepUpTo {
		saved = f.headStart(ctx, x, t, u)
	}
	for k := range maxDoublings {
		if err := ctx.Err(); err != nil {
			return err
		}
		if v.Progress != nil {
			v.Progress(float64(k) / max(v.expected-saved, float64(k+1)))
		}
		transposed := u
		if v.Adjoint && x.N <= keepUpTo {
			transposed = dense.New(x.N)
			v.powers = append(v.powers, transposed)
		}
		f.transposeTo(transposed)
		size := v.projectPower(transposed)
		if math.IsNaN(size) {
			break
		}
		double(transposed)
		if size < negligiblePower {
			return nil
		}
		f.square(t, u)
	}
	return fmt.Errorf("%w: the slowest mode does not decay within 2^%d steps", ErrInaccurate, maxDoublings)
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
	for i := range x.N {
		row, factor := x.Row(i), scale*t[i]
		for j, tj := range t {
			row[j] *= factor * tj
		}
	}
}
