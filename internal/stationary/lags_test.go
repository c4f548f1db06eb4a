package stationary

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/simd"
	"github.com/crepkit/crepkit/internal/spectral"
	"github.com/crepkit/crepkit/internal/testgrid"
)

// withLags adds random lags to half of a grid's nodes and lines. Their gains lie between
// least and one. A third of the machines with lags lose their damping.
func withLags(g *model.Grid, seed uint64, least float64) *model.Grid {
	rng := rand.New(rand.NewPCG(seed, 7))
	draw := func() (lags []model.Lag) {
		for range rng.IntN(2) * (1 + rng.IntN(2)) {
			lags = append(lags, model.Lag{Gain: least + (1-least)*rng.Float64(), Time: math.Exp(1.5 * rng.NormFloat64())})
		}
		return lags
	}
	for i := range g.Nodes() {
		if !g.Fixed[i] {
			g.NodeLags[i] = draw()
		}
		if g.Inertia[i] > 0 && g.NodeLags[i] != nil && rng.IntN(3) == 0 {
			g.Damping[i] = 0
		}
	}
	for k := range g.Lines() {
		g.LineLags[k] = draw()
		if g.Inertia[g.From[k]] > 0 && rng.IntN(3) == 0 {
			g.LineDamping[k] = rng.Float64()
		}
	}
	return g
}

// plainModel is dx = A x dt + B dW with the outputs C x, written straight from the
// equations of motion and sharing no code with the engines.
type plainModel struct{ a, b, c *mat.Dense }

// newPlainModel writes E ẋ = F x + B dW/dt for every phase, frequency, lag and coloured
// noise, and solves the rows that E leaves empty for their own phases.
func newPlainModel(s *model.State) plainModel {
	n := s.Nodes()
	const room = 200
	e, f, b := mat.NewDense(room, room, nil), mat.NewDense(room, room, nil), mat.NewDense(room, len(s.Channels), nil)
	c := mat.NewDense(s.Lines()+n, room, nil)
	add := func(m *mat.Dense, i, j int, x float64) { m.Set(i, j, m.At(i, j)+x) }
	size := n // row i is the balance of power at node i
	element := func(ends map[int]float64, weight, damping float64, lags []model.Lag) {
		for _, lag := range lags {
			e.Set(size, size, lag.Time)
			f.Set(size, size, -1)
			for i, sign := range ends {
				f.Set(size, i, sign)
				f.Set(i, size, sign*lag.Gain/lag.Time)
			}
			weight += lag.Gain / lag.Time
			size++
		}
		for i, sign := range ends {
			for j, other := range ends {
				add(f, i, j, -sign*other*weight)
				add(e, i, j, sign*other*damping)
			}
		}
	}
	for k := range s.Lines() {
		element(map[int]float64{s.From[k]: 1, s.To[k]: -1}, s.Weight[k], s.LineDamping[k], s.LineLags[k])
		c.Set(k, s.From[k], 1)
		c.Set(k, s.To[k], -1)
	}
	for i, m := range s.Inertia {
		element(map[int]float64{i: 1}, 0, s.Damping[i], s.NodeLags[i])
		if m > 0 {
			e.Set(i, size, m)
			e.Set(size, i, 1)
			f.Set(size, size, 1)
			c.Set(s.Lines()+i, size, 1)
			size++
		}
	}
	for j, channel := range s.Channels {
		into, column := b, j
		if channel.Time > 0 {
			e.Set(size, size, channel.Time)
			f.Set(size, size, -1)
			b.Set(size, j, 1)
			into, column = f, size
			size++
		}
		for at, i := range channel.Nodes {
			into.Set(i, column, channel.Noise[at])
		}
	}
	var states []int
	for i := range size {
		switch {
		case i < n && s.Fixed[i]:
		case floats.Norm(e.RawRowView(i), 1) > 0:
			states = append(states, i)
		default:
			balance := slices.Clone(f.RawRowView(i))
			for _, m := range []*mat.Dense{f, c} {
				for row := range m.RawMatrix().Rows {
					floats.AddScaled(m.RawRowView(row), -m.At(row, i)/balance[i], balance)
				}
			}
		}
	}
	pick := mat.NewDense(room, len(states), nil)
	for j, i := range states {
		pick.Set(i, j, 1)
	}
	var mass, force, input, a, noise, output mat.Dense
	mass.Product(pick.T(), e, pick)
	force.Product(pick.T(), f, pick)
	input.Mul(pick.T(), b)
	output.Mul(c, pick)
	must(0, a.Solve(&mass, &force))
	must(0, noise.Solve(&mass, &input))
	if !s.Grounded() { // move the zero of the common phase, which no output sees, to −1
		var svd mat.SVD
		var v mat.Dense
		svd.Factorize(&a, mat.SVDFullV)
		svd.VTo(&v)
		a.RankOne(&a, -1, v.ColView(len(states)-1), v.ColView(len(states)-1))
	}
	return plainModel{&a, &noise, &output}
}

func (p plainModel) eigenvalues() []complex128 {
	var eigen mat.Eigen
	eigen.Factorize(p.a, mat.EigenNone)
	return eigen.Values(nil)
}

// fastestGrowth returns the eigenvalue furthest to the right, with Im ≥ 0.
func (p plainModel) fastestGrowth() complex128 {
	best := complex(math.Inf(-1), 0)
	for _, value := range p.eigenvalues() {
		if real(value) > real(best) && imag(value) >= 0 {
			best = value
		}
	}
	return best
}

// covariance solves the Lyapunov equation by Roberts' iteration for the matrix sign.
func (p plainModel) covariance() *mat.Dense {
	a := mat.DenseCopyOf(p.a)
	var x, inverse, moved mat.Dense
	x.Mul(p.b, p.b.T())
	for range 40 {
		must(0, inverse.Inverse(a))
		moved.Product(&inverse, &x, inverse.T())
		x.Add(&x, &moved)
		x.Scale(0.5, &x)
		a.Add(a, &inverse)
		a.Scale(0.5, a)
	}
	x.Scale(0.5, &x)
	return &x
}

// outputs returns the diagonal of C·(the product of the factors)·Cᵀ.
func (p plainModel) outputs(factors ...mat.Matrix) []float64 {
	var y mat.Dense
	y.Product(slices.Concat([]mat.Matrix{p.c}, factors, []mat.Matrix{p.c.T()})...)
	diagonal := make([]float64, y.RawMatrix().Rows)
	for i := range diagonal {
		diagonal[i] = y.At(i, i)
	}
	return diagonal
}

func TestLagsMatchADenseSolve(t *testing.T) {
	const window = 0.5
	var stable, unstable int
	for seed := range uint64(24) {
		for _, g := range grids(seed % 5) {
			s := testgrid.State(withLags(g, seed, -float64(seed%4)))
			p := newPlainModel(s)
			if growth := p.fastestGrowth(); real(growth) > 0 {
				unstable++
				checkRefusal(t, s, growth)
				continue
			}
			stable++
			if err := CheckStable(t.Context(), s, 1); err != nil {
				t.Errorf("seed %d: %v", seed, err)
			}
			x := p.covariance()
			want := p.outputs(x)
			var moved, outputs mat.Dense
			outputs.Product(p.c, x, p.c.T())
			if !mat.EqualApprox(must(Covariance(t.Context(), s)), &outputs, 1e-8) {
				t.Errorf("seed %d: the covariance differs", seed)
			}
			moved.Scale(window, p.a)
			moved.Exp(mat.DenseCopyOf(&moved))
			rocof := floats.SubTo(make([]float64, len(want)), want, p.outputs(&moved, x))
			floats.Scale(2/(window*window), rocof)
			for _, level := range simd.Available() {
				t.Setenv("CREPKIT_KERNEL", string(level))
				v := must(Solve(t.Context(), s, Options{Window: window}))
				near(t, fmt.Sprint(level, " variances ", seed), slices.Concat(v.Line, v.Node), want, 1e-7)
				near(t, fmt.Sprint(level, " RoCoF ", seed), v.RoCoF, rocof[s.Lines():], 1e-6)
			}
		}
	}
	if stable < 10 || unstable < 10 {
		t.Errorf("%d stable networks and %d unstable ones are too few", stable, unstable)
	}
}

func checkRefusal(t *testing.T, s *model.State, growth complex128) {
	t.Helper()
	_, solved := Solve(t.Context(), s, Options{})
	for _, err := range []error{solved, CheckStable(t.Context(), s, 1)} {
		var unstable *model.UnstableError
		if !errors.As(err, &unstable) || !errors.Is(err, model.ErrUnstable) || cmplx.Abs(unstable.Eigenvalue/growth-1) > 1e-7 {
			t.Errorf("a mode grows as %v, and the error is %v", growth, err)
		}
	}
}

func TestRatesAndShakesWithLags(t *testing.T) {
	for seed := range uint64(6) {
		g := withLags(testgrid.Mixed(8, seed), seed, 0.1)
		s := testgrid.State(g)
		p := newPlainModel(s)
		shakes := p.outputs(p.b, p.b.T())[:s.Lines()]
		got := must(spectral.Shakes(s))
		near(t, "squared shakes", floats.MulTo(got, got, got), shakes, 1e-4)

		// With slow noise at the machines alone, every output has a rate.
		g.Sources = nil
		for i, m := range g.Inertia {
			if g.NoiseTime[i] = 3; m == 0 {
				g.Noise[i] = 0
			}
		}
		s = testgrid.State(g)
		p = newPlainModel(s)
		v, want := must(Solve(t.Context(), s, Options{})), p.outputs(p.a, p.covariance(), p.a.T())
		near(t, "rates", v.Rate, want[:s.Lines()], 1e-7)
		near(t, "frequencies' rates", v.NodeRate, want[s.Lines():], 1e-7)

		// Slow noise at the buses too still leaves the frequencies a rate.
		floats.AddConst(0.5, g.Noise[:5])
		s = testgrid.State(g)
		p = newPlainModel(s)
		v, want = must(Solve(t.Context(), s, Options{})), p.outputs(p.a, p.covariance(), p.a.T())
		near(t, "frequencies' rates under loads' noise", v.NodeRate, want[s.Lines():], 1e-6)
	}
}

func TestGradientsWithLags(t *testing.T) {
	for seed := range uint64(2) {
		g := withLags(testgrid.Mixed(7, seed), seed, 0.05)
		g.NodeLags[3] = append(g.NodeLags[3], model.Lag{Time: 0.2}) // a battery that is yet to be built
		s := testgrid.State(g)
		line, node := floats.Span(make([]float64, s.Lines()), -1, 3), floats.Span(make([]float64, s.Nodes()), 2, 0.5)
		slope := func(x *float64) float64 {
			const step = 1e-5
			at := func(value float64) float64 {
				defer func(old float64) { *x = old }(*x)
				*x = value
				v := must(Solve(t.Context(), s.WithGrid(s.Grid), Options{}))
				return floats.Dot(line, v.Line) + floats.Dot(node, v.Node)
			}
			return (at(*x+step) - at(*x-step)) / (2 * step)
		}
		var want []float64
		for _, values := range [][]float64{s.Inertia, s.Damping, s.Noise, s.Weight} {
			for i, x := range values {
				if want = append(want, 0); x != 0 || &values[0] == &s.Damping[0] && s.Inertia[i] > 0 {
					want[len(want)-1] = slope(&values[i])
				}
			}
		}
		for _, lags := range slices.Concat(s.NodeLags, s.LineLags) {
			for j := range lags {
				want = append(want, slope(&lags[j].Gain))
			}
		}
		for _, level := range simd.Available() {
			t.Setenv("CREPKIT_KERNEL", string(level))
			got := must(must(Solve(t.Context(), s, Options{Adjoint: true})).Gradient(t.Context(), line, node, false))
			gains := slices.Concat(slices.Concat(got.NodeLags, got.LineLags)...)
			near(t, "gradient "+string(level), slices.Concat(got.Inertia, got.Damping, got.Noise, got.Weight, gains), want, 1e-4)
		}
	}
}
