package minimax

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// The least of the largest cᵢ/xᵢ under a fixed sum makes them equal, but for those
// that a bound holds.
func TestSharesInProportionToNeed(t *testing.T) {
	const n = 30
	need := floats.Span(make([]float64, n), 1, 10)
	region := Region{Low: slices.Repeat([]float64{0.5}, n), High: slices.Repeat([]float64{9}, n), Unit: slices.Repeat([]float64{1}, n), Groups: []Group{{0, n, n}}}
	problem := Problem{Region: region, Evaluate: func(x []float64) *Point {
		p := &Point{Release: func() {}}
		for i, c := range need {
			p.Terms = append(p.Terms, math.Log(c/x[i]))
		}
		p.Gradient = func(weights, _ []float64) ([]float64, error) {
			floats.Scale(-1, weights)
			return floats.DivTo(weights, weights, x), nil
		}
		return p
	}}
	search := &Search{X: slices.Clone(region.Unit)}
	for _, tau := range []float64{1e-1, 1e-2, 1e-3, 1e-4} {
		search.Stage(t.Context(), problem, tau, 500, func() {})
	}
	want := make([]float64, n)
	region.Project(want, need)
	if !search.Converged || !floats.EqualApprox(search.Best, want, 2e-3) || math.Abs(floats.Sum(search.Best)-n) > 1e-10 {
		t.Errorf("got %.4f, want %.4f", search.Best, want)
	}
}

// The quadratic step must meet the conditions for a minimum, also after updates.
func TestStepIsOptimal(t *testing.T) {
	const n = 12
	rng := rand.New(rand.NewPCG(1, 1))
	random := func() (v []float64) {
		for range n {
			v = append(v, rng.NormFloat64())
		}
		return v
	}
	x, hessian := slices.Repeat([]float64{0.5}, n), make(square, n*n)
	for range 2 * n {
		hessian.addOuter(0.1, random())
	}
	q := newQuadratic(Region{Low: make([]float64, n), High: slices.Repeat([]float64{1}, n), Groups: []Group{{0, 4, 2}, {4, n, 4}}}, x, hessian)
	for range 50 {
		gradient := random()
		q.step(x, gradient)
		y := q.step(x, gradient)
		slope := hessian.times(floats.SubTo(make([]float64, n), y, x))
		floats.Add(slope, gradient)
		for i := range n {
			for j := range n {
				if q.group[i] == q.group[j] && y[i] > 1e-9 && y[j] < 1-1e-9 && slope[i] > slope[j]+1e-7 {
					t.Fatalf("moving from variable %d to %d would gain: %.4f, slopes %.4f", i, j, y, slope)
				}
			}
		}
		step := random()
		q.update(step, floats.AddScaledTo(random(), step, 0.3, random()))
	}
}
