package lyapunov

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
)

// chooseShift returns the Cayley shift p under which the slowest term of the
// sum dies fastest, and the doublings that it should take. The eigenvalues are
// only estimated: a shift that is off by a factor of two costs one doubling.
func chooseShift(s *model.State) (shift, doublings float64) {
	modes := estimateModes(s)
	low, high := math.Inf(1), 0.0
	for _, mode := range modes {
		low, high = min(low, cmplx.Abs(mode)), max(high, cmplx.Abs(mode))
	}
	// A mode λ shrinks by the share 4p|Re λ| / |p − λ|² in each term. The least
	// share has one peak in log p, which a ternary search finds.
	share := func(p float64) float64 {
		least := 1.0
		for _, mode := range modes {
			re, im := p-real(mode), imag(mode)
			least = min(least, -4*p*real(mode)/(re*re+im*im))
		}
		return least
	}
	const rounds = 14 // each keeps two thirds of log(high/low)
	for range rounds {
		third := math.Cbrt(high / low)
		if share(low*third) < share(high/third) {
			low *= third
		} else {
			high /= third
		}
	}
	shift = math.Sqrt(low * high)
	const extra = 1.5 // the last doubling, and half of one for rounding up
	return shift, extra + math.Log2(-math.Log(negligiblePower)/share(shift))
}

// estimateModes returns eigenvalues like the extreme ones of A: each machine
// swinging against still neighbours, the softest shape of the network, and the
// common frequency.
func estimateModes(s *model.State) []complex128 {
	modes := make([]complex128, 0, 2*s.Nodes()+5)
	oscillator := func(m, d, k float64) {
		if m == 0 {
			modes = append(modes, complex(-k/d, 0))
			return
		}
		fast := (complex(-d, 0) - cmplx.Sqrt(complex(d*d-4*m*k, 0))) / complex(2*m, 0)
		modes = append(modes, fast, complex(k/m, 0)/fast)
	}
	for i, k := range s.Stiffness(s.Weight) {
		if node := &s.NodeStiffness[i]; node.Inertia > 0 || node.Damping > 0 {
			oscillator(node.Inertia, node.Damping, k)
		}
	}
	for _, mass := range [][]float64{s.Inertia, s.Damping} {
		if m, d, k := softestShape(s, mass); k > 0 && d > 0 { // a lone machine has no shape
			oscillator(m, d, k)
		}
	}
	if !s.Grounded() {
		modes = append(modes, complex(-floats.Sum(s.Damping)/floats.Sum(s.Inertia), 0))
	}
	return modes
}

// softestShape returns the inertia, damping and stiffness of the shape that a
// few inverse iterations on L x = λ·diag(mass)·x lead to.
func softestShape(s *model.State, mass []float64) (m, d, k float64) {
	x := make([]float64, s.Nodes())
	for i := range x {
		x[i] = math.Sin(float64(1 + i*i)) // any irregular start will do
	}
	centre := func() {
		if !s.Grounded() {
			floats.AddConst(-floats.Dot(x, mass)/floats.Sum(mass), x)
		}
		floats.Scale(1/floats.Norm(x, math.Inf(1)), x)
	}
	centre()
	const iterations = 4 // the eigenvalue is needed only within a factor of two
	for range iterations {
		floats.Mul(x, mass)
		s.Laplacian.Solve(x)
		centre()
	}
	for i, xi := range x {
		m += s.NodeStiffness[i].Inertia * xi * xi
		d += s.NodeStiffness[i].Damping * xi * xi
	}
	for line, w := range s.Weight {
		across := x[s.From[line]] - x[s.To[line]]
		k += w * across * across
	}
	return m, d, k
}
