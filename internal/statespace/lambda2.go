package statespace

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/crepkit/crepkit/internal/model"
)

// Lambda2 returns the least non-zero eigenvalue of the whole network's weighted
// Laplacian, by the method of Lanczos (1950) on its sparse inverse.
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
	var diagonal, subdiagonal []float64
	const (
		firstCheck = 8     // steps; later checks come at intervals that grow by half
		exhausted  = 1e-12 // of the first diagonal entry: the basis spans an invariant subspace
		tolerance  = 1e-10 // of the residual, relative to the eigenvalue
	)
	length, check := floats.Norm(x, 2), firstCheck
	for len(basis) <= len(x) && length > 0 {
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
		if steps := len(basis); steps == check || steps == len(x) || length <= exhausted*diagonal[0] {
			value, last, ok := largestRitz(diagonal, subdiagonal)
			if ok && length*math.Abs(last) <= tolerance*value {
				return 1 / value, nil
			}
			check += check / 2
		}
		subdiagonal = append(subdiagonal, length)
	}
	return 0, errEigenvalues
}

// largestRitz returns a tridiagonal matrix's largest eigenvalue, and the last
// entry of its eigenvector.
func largestRitz(diagonal, subdiagonal []float64) (value, last float64, ok bool) {
	n := len(diagonal)
	t := mat.NewSymDense(n, nil)
	for j, d := range diagonal {
		t.SetSym(j, j, d)
		if j > 0 {
			t.SetSym(j-1, j, subdiagonal[j-1])
		}
	}
	var eigen mat.EigenSym
	if !finite(t) || !eigen.Factorize(t, true) {
		return 0, 0, false
	}
	return eigen.RawValues()[n-1], eigen.RawQ().At(n-1, n-1), true
}
