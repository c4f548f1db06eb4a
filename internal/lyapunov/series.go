package lyapunov

import (
	"context"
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
	// maxDoublings bounds the terms to 2^45. Rounding would have spoilt a longer sum.
	maxDoublings = 45
	// keepUpTo is the largest state whose powers are stored for the adjoint
	// solve. Past it they are computed again, to keep memory at four matrices.
	keepUpTo = 1024
)

// series sums Smith's series, for a state of n phases and at most n frequencies.
type series struct {
	Options
	multiply dense.Multiplier
	n        int
	shift    float64             // p, in 1/s
	expected float64             // doublings that the shift should need
	drift    []float64           // unit vector along the common phase; nil if grounded
	first    func() *cayleyPower // returns F
	powers   []*dense.Matrix     // the kept, projected transposes of F, F², F⁴, …
}

func newSeries(s *model.State, options Options, level simd.Level, phases int) series {
	v := series{Options: options, multiply: dense.NewMultiplier(level, options.Workers), n: phases}
	v.shift, v.expected = chooseShift(s)
	return v
}

// factorize returns the factor of K(rate).
func factorize(s *model.State, rate float64) *sparse.Factor {
	shunt := make([]float64, s.Nodes())
	for i, k := range s.NodeStiffness {
		shunt[i] = k.AtReal(rate)
	}
	return s.Pattern.Factor(s.Weight, shunt, s.Fixed)
}

func (v *series) release() {
	for _, power := range v.powers {
		power.Release()
	}
}

// project removes the common phase from a state vector.
func (v *series) project(state []float64) {
	if v.drift != nil {
		floats.AddScaled(state[:v.n], -floats.Dot(state[:v.n], v.drift), v.drift)
	}
}

// projectPower projects the transposed power u and returns its squared size.
// The two off-diagonal blocks enter as a product, which the time unit leaves alone.
func (v *series) projectPower(u *dense.Matrix) float64 {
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
func (v *series) sum(ctx context.Context, x *dense.Matrix, adjoint bool) error {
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
	f := v.first()
	defer f.stored.Release()
	var saved float64
	if !adjoint && f.symmetric != nil && x.N > keepUpTo {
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

// congruence replaces x by scale·T x T, for the diagonal T.
func congruence(x *dense.Matrix, scale float64, t []float64) {
	for i := range x.N {
		row, factor := x.Row(i), scale*t[i]
		for j, tj := range t {
			row[j] *= factor * tj
		}
	}
}
