package lyapunov

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/crepkit/crepkit/internal/dense"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/simd"
	"github.com/crepkit/crepkit/internal/statespace"
)

// GeneralOutputs returns the covariance of the line angles and the frequencies of any
// stable network that has noise and a state. It uses nothing of A's structure, and gives
// every lag and coloured channel a state.
func GeneralOutputs(ctx context.Context, s *model.State) (*mat.SymDense, error) {
	level, err := simd.Chosen()
	if err != nil {
		return nil, err
	}
	y, err := statespace.NewSystem(s, s.Channels)
	if err != nil {
		return nil, err
	}
	n, scales := len(y.Variables), s.Scales()
	v := series{multiply: dense.NewMultiplier(level, 0), n: n, shift: math.Sqrt(scales.Slowest * scales.Fastest)}
	a, b := y.Anchored(y.A), y.Anchored(y.B)
	if !s.Grounded() {
		a.Set(0, 0, -v.shift) // the first phase stays zero; this only keeps its eigenvalue off the axis
	}
	x, err := v.solveGeneral(ctx, a, b)
	if err != nil {
		return nil, err
	}
	if residual := generalResidual(a, b, x); !(residual <= Tolerance) {
		return nil, inaccurate(residual)
	}
	c := y.Outputs()
	var outputs mat.Dense
	outputs.Product(c, x, c.T())
	return mat.NewSymDense(outputs.RawMatrix().Rows, outputs.RawMatrix().Data), nil
}

// solveGeneral sums theory.md (2.3) with a dense resolvent R = (pI − A)⁻¹.
func (v *series) solveGeneral(ctx context.Context, a, b *mat.Dense) (*mat.Dense, error) {
	var resolvent, driven, term mat.Dense
	resolvent.Scale(-1, a)
	for i := range v.n {
		resolvent.Set(i, i, resolvent.At(i, i)+v.shift)
	}
	// A poor condition is no fault yet: the residual will tell.
	if err := resolvent.Inverse(&resolvent); err != nil && !errors.As(err, new(mat.Condition)) {
		return nil, fmt.Errorf("%w: %w", ErrInaccurate, err)
	}
	driven.Mul(&resolvent, b)
	term.Mul(&driven, driven.T())
	x, transposed := dense.New(v.n), dense.New(v.n)
	defer x.Release()
	for i := range v.n {
		floats.ScaleTo(x.Row(i), 2*v.shift, term.RawRowView(i))
		floats.Scale(2*v.shift, mat.Col(transposed.Row(i), i, &resolvent))
		transposed.Row(i)[i]--
	}
	v.first = func() *cayleyPower { return &cayleyPower{series: v, stored: transposed} }
	if err := v.sum(ctx, x, false); err != nil {
		return nil, err
	}
	for i := range v.n {
		term.SetRow(i, x.Row(i))
	}
	return &term, nil
}

// generalResidual returns the largest entry of A X + X Aᵀ + B Bᵀ, each against a bound on
// the size of its terms.
func generalResidual(a, b, x *mat.Dense) (worst float64) {
	const rounding = 1e-6 // of the largest deviation: one below it is measured against that
	n, _ := a.Dims()
	var ax, w mat.Dense
	ax.Mul(a, x)
	w.Mul(b, b.T())
	deviation, drift := make([]float64, n), make([]float64, n)
	for i := range n {
		deviation[i] = math.Sqrt(max(0, x.At(i, i)))
	}
	floats.AddConst(rounding*floats.Max(deviation), deviation)
	for i := range n {
		for j, entry := range a.RawRowView(i) {
			drift[i] += math.Abs(entry) * deviation[j]
		}
	}
	for i := range n {
		for j := range i + 1 {
			size := drift[i]*deviation[j] + drift[j]*deviation[i]
			worst = max(worst, math.Abs(ax.At(i, j)+ax.At(j, i)+w.At(i, j))/size)
		}
	}
	return worst
}
