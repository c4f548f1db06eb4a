package sparse

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestAgainstDenseInverse(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for trial := range 60 {
		n := 2 + rng.IntN(40)
		var from, to []int
		var weight []float64
		for k := 1; k < n*(1+trial%4); k++ { // a tree, then chords that may be parallel
			a := 1 + (k-1)%(n-1)
			from, to, weight = append(from, a), append(to, rng.IntN(a)), append(weight, math.Exp(2*rng.NormFloat64()))
		}
		held, shunt := make([]bool, n), make([]float64, n)
		for range trial % 3 {
			held[rng.IntN(n)] = true
		}
		if trial%3 == 0 {
			shunt[rng.IntN(n)] = 1
		}
		a := mat.NewDense(n, n, nil)
		for k, w := range weight {
			for _, pair := range [][2]int{{from[k], to[k]}, {to[k], from[k]}} {
				i, j := pair[0], pair[1]
				a.Set(i, i, a.At(i, i)+w)
				if !held[i] && !held[j] {
					a.Set(i, j, a.At(i, j)-w)
				}
			}
		}
		for i := range n {
			a.Set(i, i, a.At(i, i)+shunt[i])
		}
		var want mat.Dense
		if err := want.Inverse(a); err != nil {
			t.Fatal(err)
		}
		got := mat.NewDense(n, n, nil)
		for i := range n {
			got.Set(i, i, 1)
			if held[i] {
				want.Set(i, i, 0)
			}
		}

		p, err := Analyze(n, from, to)
		if err != nil {
			t.Fatal(err)
		}
		f := p.Factor(weight, shunt, held)
		f.SolveRows(got.RawRowView)
		x := make([]float64, n)
		x[n-1] = 1
		f.Solve(x)
		if !mat.EqualApprox(got, &want, 1e-8) || !mat.EqualApprox(mat.NewVecDense(n, x), want.ColView(n-1), 1e-8) {
			t.Fatalf("trial %d: the solution differs from the dense inverse", trial)
		}
		for k, r := range f.Resistances() {
			i, j := from[k], to[k]
			if w := want.At(i, i) + want.At(j, j) - 2*want.At(i, j); !(math.Abs(r-w) <= 1e-8*(1+w)) {
				t.Fatalf("trial %d: resistance %d is %g, want %g", trial, k, r, w)
			}
		}
	}
}
