package statespace

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/crepkit/crepkit/internal/model"
)

// Lambda2 returns the least non-zero eigenvalue of the whole network's weighted
// Laplacian, by Lanczos' method on its sparse inverse.
func Lambda2(s *model.State) (float64, error) {
	grounded := s.Grounded()
	solve := func(x []float64) []float64 {
		x = slices.Clone(x)
		centre := func() {
			if !grounded {
				floats.AddConst(-floats.Sum(x)/float64(len(x)), x)
			}
		}
		centre()
		s.Laplacian.Solve(x)
		centre()
		return x
	}
	x := make([]float64, s.Nodes())
	for i := range x {
		x[i] = math.Sin(float64(1 + i*i)) // any irregular start will do
	}
	x = solve(x)
	var basis [][]float64
	var diagonal, beside []float64
	for length, check := floats.Norm(x, 2), 8; len(basis) <= len(x) && length > 0; {
		floats.Scale(1/length, x)
		basis = append(basis, x)
		next := solve(x)
		diagonal = append(diagonal, floats.Dot(next, x))
		for range 2 { // once leaves rounding errors that grow
			for _, v := range basis {
				floats.AddScaled(next, -floats.Dot(next, v), v)
			}
		}
		x, length = next, floats.Norm(next, 2)
		if steps := len(basis); steps == check || steps == len(x) || length <= 1e-12*diagonal[0] {
			value, last, ok := largestRitz(diagonal, beside)
			if ok && length*math.Abs(last) <= 1e-10*value {
				return 1 / value, nil
			}
			check += check / 2
		}
		beside = append(beside, length)
	}
	return 0, errEigenvalues
}

// largestRitz returns a tridiagonal matrix's largest eigenvalue, and the last
// entry of its eigenvector.
func largestRitz(diagonal, beside []float64) (value, last float64, ok bool) {
	n := len(diagonal)
	t := mat.NewSymDense(n, nil)
	for j, d := range diagonal {
		if t.SetSym(j, j, d); j > 0 {
			t.SetSym(j-1, j, beside[j-1])
		}
	}
	var eigen mat.EigenSym
	if !(mat.Norm(t, 1) < math.Inf(1)) || !eigen.Factorize(t, true) {
		return 0, 0, false
	}
	return eigen.RawValues()[n-1], eigen.RawQ().At(n-1, n-1), true
}
