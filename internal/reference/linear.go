package reference

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/crepkit/crepkit/crep"
)

// ErrUnstable reports that a mode of the linearised network does not decay.
var ErrUnstable = errors.New("reference: the network is unstable")

// Output is a line's angle or a machine's frequency.
type Output struct {
	Name     string
	Line     bool
	Rest     float64
	Variance float64 // stationary, in the linear model
	node     int     // of a frequency
}

// Linear is a network linearised about its synchronous state, as dense matrices:
// dp = A p dt + B dW, with the outputs C p.
type Linear struct {
	Outputs     []Output     // every line, then every machine, in the network's order
	Eigenvalues []complex128 // of A, the noises' own included

	system     *system
	a, b, c    *mat.Dense
	covariance *mat.Dense // of p
	colours    *mat.Dense // gives each channel's coloured noise from p
}

// Linearize returns the linear model with its stationary variances, or ErrUnstable.
func Linearize(network crep.Network) (*Linear, error) {
	s, err := newSystem(network)
	if err != nil {
		return nil, err
	}
	return s.linearize()
}

func (s *system) linearize() (*Linear, error) {
	l := &Linear{system: s}
	if err := l.reduce(s.descriptor()); err != nil {
		return nil, err
	}
	var eigen mat.Eigen
	if !eigen.Factorize(l.a, mat.EigenNone) {
		return nil, errors.New("reference: the eigenvalues did not converge")
	}
	l.Eigenvalues = eigen.Values(nil)
	if l.DecayRate() < 1e-9 {
		return nil, fmt.Errorf("%w: a mode grows at %.3g/s", ErrUnstable, -l.DecayRate())
	}
	if err := l.solveLyapunov(); err != nil {
		return nil, err
	}
	for _, line := range s.lines {
		l.Outputs = append(l.Outputs, Output{Name: line.name, Line: true, Rest: line.rest})
	}
	for i, m := range s.inertia {
		if m > 0 {
			l.Outputs = append(l.Outputs, Output{Name: s.ids[i], node: i})
		}
	}
	covariance := l.Covariance()
	for k := range l.Outputs {
		l.Outputs[k].Variance = max(0, covariance.At(k, k))
	}
	return l, nil
}

// DecayRate returns that of the slowest mode or noise, in 1/s.
func (l *Linear) DecayRate() float64 {
	least := math.Inf(1)
	for _, eigenvalue := range l.Eigenvalues {
		least = min(least, -real(eigenvalue))
	}
	return least
}

// FastestRate returns the largest modulus of an eigenvalue, in 1/s.
func (l *Linear) FastestRate() float64 {
	most := 0.0
	for _, eigenvalue := range l.Eigenvalues {
		most = max(most, cmplx.Abs(eigenvalue))
	}
	return most
}

// Covariance returns the stationary covariance of the outputs.
func (l *Linear) Covariance() *mat.Dense { return product(l.c, l.covariance, l.c.T()) }

// ColouredShare returns the share of output k's variance that the present values of
// the coloured noises explain. It is near 1 if the output follows them without delay.
func (l *Linear) ColouredShare(k int) float64 {
	joint := product(l.c.RowView(k).T(), l.covariance, l.colours.T())
	explained := 0.0
	for j, c := range l.system.channels {
		explained += joint.At(0, j) * joint.At(0, j) * 2 * c.time // a colour's variance is 1/2τ
	}
	return explained / l.Outputs[k].Variance
}

// descriptor is the linear model as E ẋ = A x + B dW/dt, where E is singular if a
// bus balances. x holds the phases, the machines' frequencies, the lags' states and
// the coloured noises.
type descriptor struct {
	e, a, b, c, colours *mat.Dense
	turn                *mat.VecDense // the x that turns every phase alike
}

func (s *system) descriptor() descriptor {
	// Place s.size is the ground's. Every node has a place for a frequency, and every channel
	// for a colour. The equation of a place that is not used is 0 = x.
	frequencies := s.size + 1
	lags := frequencies + s.size
	colours := lags + len(s.lags)
	n := colours + len(s.channels)
	d := descriptor{
		e: mat.NewDense(n, n, nil), a: mat.NewDense(n, n, nil), b: mat.NewDense(n, len(s.channels), nil),
		colours: mat.NewDense(len(s.channels), n, nil), turn: mat.NewVecDense(n, nil),
	}
	e, a := d.e.RawMatrix().Data, d.a.RawMatrix().Data
	var outputs []float64
	output := func() []float64 {
		outputs = append(outputs, make([]float64, n)...)
		return outputs[len(outputs)-n:]
	}
	for _, l := range s.lines {
		l.couple(a, n, -l.capacity*math.Cos(l.rest))
		l.carry(output(), -1)
	}
	for _, damper := range s.dampers {
		damper.couple(e, n, damper.gain)
	}
	for i, m := range s.inertia {
		v := frequencies + i
		d.turn.SetVec(i, 1)
		d.a.Set(v, v, 1)
		if m > 0 {
			d.e.Set(v, i, 1) // the phase's rate is the frequency
			d.e.Set(i, v, m)
			output()[v] = 1
		}
	}
	for j, l := range s.lags { // T ż = θ − z, and the lag draws (k/T)(θ − z)
		z := lags + j
		d.e.Set(z, z, l.time)
		d.a.Set(z, z, -1)
		l.carry(d.a.RawRowView(z), -1)
		l.couple(a, n, -l.gain/l.time)
		d.a.Set(l.from, z, l.gain/l.time)
		d.a.Set(l.to, z, -l.gain/l.time)
		d.turn.SetVec(z, l.across(d.turn.RawVector().Data))
	}
	for j, c := range s.channels {
		colour := colours + j
		d.e.Set(colour, colour, c.time)
		d.a.Set(colour, colour, -1)
		d.colours.Set(j, colour, 1)
		for _, t := range c.taps {
			if c.time > 0 {
				d.a.Set(t.node, colour, t.noise)
				d.b.Set(colour, j, 1)
			} else {
				d.b.Set(t.node, j, t.noise)
			}
		}
	}
	zeros := make([]float64, n)
	for _, m := range []*mat.Dense{d.e, d.a} {
		m.SetRow(s.size, zeros)
		m.SetCol(s.size, zeros)
	}
	d.a.Set(s.size, s.size, 1)
	d.c = mat.NewDense(len(outputs)/n, n, outputs)
	return d
}

// reduce solves the equations without a derivative for the coordinates without one.
// With E = U₁ Σ V₁ᵀ and x = V₁ p + V₂ q, those are 0 = U₂ᵀ A x.
func (l *Linear) reduce(d descriptor) error {
	var svd mat.SVD
	if !svd.Factorize(d.e, mat.SVDFull) {
		return errors.New("reference: the singular values did not converge")
	}
	var u, v, q mat.Dense
	svd.UTo(&u)
	svd.VTo(&v)
	n, rank := d.turn.Len(), svd.Rank(1e-13)
	u1, u2 := u.Slice(0, n, 0, rank), u.Slice(0, n, rank, n)
	v1, v2 := v.Slice(0, n, 0, rank), v.Slice(0, n, rank, n)
	if err := q.Solve(product(u2.T(), d.a, v2), product(u2.T(), d.a, v1)); err != nil {
		return fmt.Errorf("reference: the buses do not balance: %w", err)
	}
	x := product(v2, &q)
	x.Sub(v1, x)
	inverse := svd.Values(nil)[:rank]
	for i, value := range inverse {
		inverse[i] = 1 / value
	}
	left := product(mat.NewDiagDense(rank, inverse), u1.T())
	l.a = product(left, d.a, x)
	l.b = product(left, d.b)
	l.c = product(d.c, x)
	l.colours = product(d.colours, x)
	if !l.system.grounded {
		// No output sees every phase turn alike. Move that mode's eigenvalue from 0 to −1,
		// which leaves the others as they are (Brauer, 1952).
		var turn mat.VecDense
		turn.MulVec(v1.T(), d.turn)
		l.a.RankOne(l.a, -1/mat.Dot(&turn, &turn), &turn, &turn)
	}
	return nil
}

// solveLyapunov solves A Q + Q Aᵀ + B Bᵀ = 0 by doubling (Smith, 1968): Q = Σ Fᵏ G Gᵀ Fᵏᵀ,
// with F = (p − A)⁻¹(p + A) and G = √(2p) (p − A)⁻¹ B for any positive p.
func (l *Linear) solveLyapunov() error {
	n, _ := l.a.Dims()
	shift := math.Sqrt(l.DecayRate() * l.FastestRate())
	var minus, plus, f, g mat.Dense
	minus.Scale(-1, l.a)
	plus.CloneFrom(l.a)
	for i := range n {
		minus.Set(i, i, minus.At(i, i)+shift)
		plus.Set(i, i, plus.At(i, i)+shift)
	}
	if err := errors.Join(f.Solve(&minus, &plus), g.Solve(&minus, l.b)); err != nil {
		return fmt.Errorf("reference: the Lyapunov equation: %w", err)
	}
	l.covariance = product(&g, g.T())
	l.covariance.Scale(2*shift, l.covariance)
	for power := &f; mat.Norm(power, 1) > 1e-12; power = product(power, power) {
		l.covariance.Add(l.covariance, product(power, l.covariance, power.T()))
	}
	return nil
}

func product(factors ...mat.Matrix) *mat.Dense {
	result := mat.DenseCopyOf(factors[0])
	for _, factor := range factors[1:] {
		var next mat.Dense
		next.Mul(result, factor)
		result = &next
	}
	return result
}
