package stationary

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/simd"
	"github.com/crepkit/crepkit/internal/spectral"
	"github.com/crepkit/crepkit/internal/statespace"
	"github.com/crepkit/crepkit/internal/testgrid"
)

func near(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	for i := range want {
		if !(math.Abs(got[i]-want[i]) <= tolerance*(math.Abs(want[i])+1e-4*floats.Norm(want, math.Inf(1)))) {
			t.Errorf("%s[%d] = %.12g, want %.12g", what, i, got[i], want[i])
		}
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func grids(seed uint64) []*model.Grid {
	return []*model.Grid{testgrid.Plain(6+int(seed), seed), testgrid.Mixed(6+int(seed), seed)}
}

// bruteForce solves the Lyapunov equation of the full state, noises included, as
// one linear system. A pull on every phase alike holds the common one.
func bruteForce(s *model.State) []float64 {
	system := must(statespace.NewSystem(s, s.Channels))
	a, b, c := system.A, system.B, system.Outputs()
	n, _ := a.Dims()
	if !s.Grounded() {
		for i := range statespace.Reduce(s).Dynamic {
			a.Set(i, 0, a.At(i, 0)-1)
		}
	}
	var left, right, w, x, y mat.Dense
	identity := mat.NewDiagDense(n, slices.Repeat([]float64{1}, n))
	left.Kronecker(a, identity)
	right.Kronecker(identity, a)
	left.Add(&left, &right)
	w.Mul(b, b.T())
	must(0, x.Solve(&left, mat.NewDense(n*n, 1, w.RawMatrix().Data)))
	y.Product(c, mat.NewDense(n, n, x.RawMatrix().Data), c.T())
	variances := make([]float64, s.Lines()+s.Nodes())
	for i := range variances {
		variances[i] = -y.At(i, i)
	}
	return variances
}

func TestBothSolversMatchBruteForce(t *testing.T) {
	for _, level := range simd.Available() {
		t.Setenv("CREPKIT_KERNEL", string(level))
		for seed := range uint64(4) {
			for _, g := range grids(seed) {
				s := testgrid.State(g)
				want := bruteForce(s)
				dense := must(solveDense(t.Context(), s, Options{}))
				near(t, "dense", slices.Concat(dense.Line, dense.Node), want, 1e-8)
				v := must(spectral.Solve(t.Context(), s, spectral.Options{}))
				near(t, "spectral "+string(level), slices.Concat(v.Line, v.Node), want, 1e-8)
				if g.Only(model.Paper) {
					near(t, "rates", v.LineRate, dense.Rate, 1e-7)
				}
			}
		}
	}
}

func TestSolversAgreeOverWideScales(t *testing.T) {
	for seed := range uint64(30) {
		rng := rand.New(rand.NewPCG(seed, 0))
		for _, g := range grids(seed) {
			for _, values := range [][]float64{g.Inertia, g.Damping, g.Noise, g.NoiseTime} {
				for i := range values {
					values[i] *= math.Exp(1.3 * rng.NormFloat64())
				}
			}
			s := testgrid.State(g)
			dense, v := must(solveDense(t.Context(), s, Options{})), must(spectral.Solve(t.Context(), s, spectral.Options{}))
			near(t, "lines", v.Line, dense.Line, 1e-7)
			near(t, "nodes", v.Node, dense.Node, 1e-7)
		}
	}
}

func TestGradientsMatchFiniteDifferences(t *testing.T) {
	for _, level := range simd.Available() {
		t.Setenv("CREPKIT_KERNEL", string(level))
		for _, g := range slices.Concat(grids(2), grids(3)) {
			s := testgrid.State(g)
			line, node := make([]float64, s.Lines()), make([]float64, s.Nodes())
			floats.Span(line, -1, 3)
			floats.Span(node, 2, 0.5)
			dense := must(must(solveDense(t.Context(), s, Options{Adjoint: true})).Gradient(t.Context(), line, node, false))
			integral := must(must(spectral.Solve(t.Context(), s, spectral.Options{})).Gradient(t.Context(), line, node, false))
			for p, values := range [][]float64{s.Inertia, s.Damping, s.Noise, s.Weight} {
				want := make([]float64, len(values))
				for i, x := range values {
					for _, step := range []float64{1e-5 * x, -1e-5 * x} {
						values[i] = x + step
						if v := must(solveDense(t.Context(), s.WithGrid(s.Grid), Options{})); step != 0 {
							want[i] += (floats.Dot(line, v.Line) + floats.Dot(node, v.Node)) / (2 * step)
						}
					}
					values[i] = x
				}
				for name, got := range map[string]model.Gradient{"dense": dense, string(level): integral} {
					near(t, fmt.Sprint(name, " gradient ", p), [][]float64{got.Inertia, got.Damping, got.Noise, got.Weight}[p], want, 1e-4)
				}
			}
		}
	}
}

// A load on an infinite bus passes its noise straight to the line.
func TestLoadOnAnInfiniteBus(t *testing.T) {
	g := testgrid.Machine(0, 0, 0, 0.3, 2)
	g.NoiseTime[0] = 5
	s := testgrid.State(g)
	near(t, "variance", must(Solve(t.Context(), s, Options{})).Line, []float64{0.09 / 10 / 4}, 1e-8)
	near(t, "shake", must(spectral.Shakes(s)), []float64{0.3 / 5 / 2}, 1e-5)
}

func TestWorkersChangeNothing(t *testing.T) {
	s := testgrid.State(testgrid.Mixed(300, 2))
	if one, three := must(Solve(t.Context(), s, Options{Workers: 1})), must(Solve(t.Context(), s, Options{Workers: 3})); !slices.Equal(one.Line, three.Line) {
		t.Error("the variances depend on the number of workers")
	}
}

func BenchmarkSolvers(b *testing.B) {
	for _, n := range []int{10, 39, 300} {
		s := testgrid.State(testgrid.Plain(n, 2))
		b.Run(fmt.Sprint("dense/", n), func(b *testing.B) {
			for b.Loop() {
				must(solveDense(b.Context(), s, Options{Workers: 1}))
			}
			b.ReportMetric(1e9*denseSeconds(s), "ns-predicted")
		})
		b.Run(fmt.Sprint("spectral/", n), func(b *testing.B) {
			for b.Loop() {
				must(spectral.Solve(b.Context(), s, spectral.Options{Workers: 1}))
			}
			b.ReportMetric(1e9*spectral.Seconds(s), "ns-predicted")
		})
	}
}

// Coloured noise on a first-order bus acts on the angles' rates at once. With noise only
// where it leaves every angle a rate, both solvers must give C A X Aᵀ Cᵀ.
func TestRatesOfMixedNetworks(t *testing.T) {
	for seed := range uint64(6) {
		g := testgrid.Mixed(8, seed)
		g.Sources = nil
		for i, m := range g.Inertia {
			if m == 0 && g.Damping[i] == 0 && !g.Fixed[i] {
				g.Noise[i] = 0
				g.Damping[i] = float64(seed % 2)
			} else if m == 0 {
				g.NoiseTime[i] = 0.5 + float64(i)
			}
		}
		s := testgrid.State(g)
		p := newPlainModel(s)
		want := p.outputs(p.a, p.covariance(), p.a.T())[:s.Lines()]
		near(t, "dense", must(solveDense(t.Context(), s, Options{})).Rate, want, 1e-8)
		near(t, "panels", must(spectral.Solve(t.Context(), s, spectral.Options{Window: 1})).LineRate, want, 1e-6)
		if !s.Uses(model.AlgebraicBuses) {
			near(t, "rule", must(spectral.Solve(t.Context(), s, spectral.Options{})).LineRate, want, 1e-6)
		}
	}
}
