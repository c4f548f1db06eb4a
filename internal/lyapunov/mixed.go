package lyapunov

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/dense"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/simd"
	"github.com/crepkit/crepkit/internal/statespace"
)

// mixed is the covariance of any network, on the state of package statespace.
//
// A coloured channel ξ, which gives the state the rate b·ξ, needs no state of its
// own. Its covariance with the state, c = (I/τ − A)⁻¹ b/2τ, is one sparse solve,
// and it enters the equation as W = b cᵀ + c bᵀ. A white one has c = b/2. See
// theory.md (2.4).
type mixed struct {
	*statespace.Reduced
	series
	unit      []float64     // the scaled state per unit of the physical one
	resolvent *dense.Matrix // the projected transpose of (I − A)⁻¹, scaled
	x         *dense.Matrix

	line, rate []float64 // variances of the angles and of their rates
}

func solveMixed(ctx context.Context, s *model.State, options Options, level simd.Level) (*Solution, error) {
	r := statespace.Reduce(s)
	v := &mixed{
		Reduced: r, series: newSeries(s, options, level, len(r.Dynamic)),
		line: make([]float64, s.Lines()), rate: make([]float64, s.Lines()),
	}
	v.resolve()
	v.first = v.cayley
	w, err := v.gatherNoise(ctx)
	if err != nil {
		return nil, err
	}
	defer w.Release()
	if v.x, err = v.solve(ctx, w, false); err != nil {
		return nil, err
	}
	xa, axa := v.drifts()
	defer xa.Release()
	defer axa.Release()
	v.addAcross(v.line, v.x)
	v.addAcross(v.rate, axa)
	return &Solution{Residual: v.residual(w, xa, axa), Covariance: v}, nil
}

// resolve scales the state as for a plain network, a first-order bus counting as
// a mass d/p without friction or frequency, and sets the resolvent. Its E is the
// dynamic nodes' block of the whole network's sparse inverse.
func (v *mixed) resolve() {
	n, p := v.n, v.shift
	v.unit = make([]float64, v.Size())
	inverse := make([]float64, v.Nodes()*n)
	row := func(i int) []float64 { return inverse[i*n:][:n] }
	for a, i := range v.Dynamic {
		v.unit[a] = math.Sqrt(v.NodeStiffness[i].Damping / p)
		if a < v.Machines {
			v.unit[a] = math.Sqrt(v.NodeStiffness[i].Inertia)
			v.unit[n+a] = v.unit[a] / p
		}
		row(i)[a] = p * v.unit[a]
	}
	factorize(v.State, p).SolveRows(row)
	if !v.Grounded() {
		v.drift = floats.ScaleTo(make([]float64, n), 1/floats.Norm(v.unit[:n], 2), v.unit[:n])
	}
	v.resolvent = dense.New(v.Size())
	for a, i := range v.Dynamic {
		top := v.resolvent.Row(a)
		floats.ScaleTo(top[:n], p*v.unit[a], row(i))
		copy(top[n:], top[:v.Machines])
		if a < v.Machines {
			copy(v.resolvent.Row(n+a), top)
			floats.Scale(1+v.NodeStiffness[i].Damping/(v.NodeStiffness[i].Inertia*p), top)
			top[n+a]--
		}
	}
	v.projectPower(v.resolvent)
	v.resolvent.DropNegligible()
}

// cayley returns F = 2(I − A)⁻¹ − I.
func (v *mixed) cayley() *cayleyPower {
	f := dense.New(v.Size())
	for i := range f.N {
		floats.ScaleTo(f.Row(i), 2, v.resolvent.Row(i))
		f.Row(i)[i]--
	}
	return &cayleyPower{series: &v.series, stored: f}
}

// solve returns the X of A X + X Aᵀ + W = 0, or of the adjoint equation, with
// everything in physical units.
func (v *mixed) solve(ctx context.Context, w *dense.Matrix, adjoint bool) (*dense.Matrix, error) {
	x, t := dense.New(w.N), dense.New(w.N)
	r := v.resolvent
	defer t.Release()
	into, back := v.unit, make([]float64, w.N)
	for i, u := range v.unit {
		back[i] = 1 / u
	}
	if adjoint {
		into, back = back, into
		r = dense.New(w.N)
		defer r.Release()
		r.Transpose(v.resolvent)
	}
	var scale float64 // makes the large elements of order one
	for i, u := range into {
		floats.MulTo(x.Row(i), w.Row(i), into)
		scale = max(scale, u*floats.Norm(x.Row(i), math.Inf(1)))
	}
	if scale == 0 {
		return x, nil
	}
	for i, u := range into {
		floats.Scale(u/scale, x.Row(i))
	}
	x.Mirror()
	v.multiply.Product(t, x, r, w.N, 0)
	v.multiply.Product(x, r, t, w.N, dense.Lower)
	x.Mirror()
	if err := v.sum(ctx, x, adjoint); err != nil {
		return nil, err
	}
	congruence(x, 2*scale/v.shift, back)
	return x, nil
}

// drifts returns X Aᵀ and A X Aᵀ: the covariances of A x with x and with itself.
func (v *mixed) drifts() (xa, axa *dense.Matrix) {
	n, jacobian := v.Size(), v.Jacobian()
	xa, axa = dense.New(n), dense.New(n)
	transposed := dense.New(n)
	defer transposed.Release()
	for i := range n {
		copy(xa.Row(i), jacobian.RawRowView(i))
	}
	transposed.Transpose(xa)
	v.multiply.Product(xa, v.x, transposed, n, 0)
	v.multiply.Product(axa, transposed, xa, n, 0)
	return xa, axa
}

// residual makes the two checks of a plain solution: of the equations for the
// frequency covariances, and of the balance of energy.
func (v *mixed) residual(w, xa, axa *dense.Matrix) float64 {
	n := v.n
	var lost, gained, phase, speed float64
	for a, i := range v.Dynamic {
		phase = max(phase, v.x.At(a, a))
		for b := range n {
			gained += v.Kron.At(a, b) * w.At(a, b) / 2
		}
		lost += v.NodeStiffness[i].Damping * axa.At(a, a)
		if a < v.Machines {
			gained += v.NodeStiffness[i].Inertia * w.At(n+a, n+a) / 2
			speed = max(speed, v.NodeStiffness[i].Inertia*v.x.At(n+a, n+a))
		}
	}
	if lost == 0 && gained == 0 {
		return 0
	}
	worst := math.Abs(lost/gained - 1)
	phase, speed = math.Sqrt(phase), math.Sqrt(speed)
	size := func(a int) float64 { // a bound on the acceleration, times √m
		return (v.Kron.At(a, a)*phase + v.NodeStiffness[v.Dynamic[a]].Damping*speed/v.unit[a]) / v.unit[a]
	}
	for a := 0; a < v.Machines && speed > 0; a++ {
		for b := range a + 1 {
			r := xa.At(n+a, n+b) + xa.At(n+b, n+a) + w.At(n+a, n+b)
			worst = max(worst, math.Abs(r)*v.unit[a]*v.unit[b]/(speed*(size(a)+size(b))))
		}
	}
	return worst
}

func (v *mixed) Release() {
	v.x.Release()
	v.resolvent.Release()
	v.release()
}
