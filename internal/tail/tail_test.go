package tail

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/crepkit/crepkit/internal/gauss"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/statespace"
	"github.com/crepkit/crepkit/internal/stationary"
	"github.com/crepkit/crepkit/internal/testgrid"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func solve(t testing.TB, s *model.State, epsilon float64) *Escapes {
	v := must(stationary.Solve(t.Context(), s, stationary.Options{Adjoint: true, Workers: 1}))
	return must(Solve(t.Context(), s, v, model.Boundary{Angle: true, Frequency: true, Epsilon: epsilon}, Options{Workers: 1}))
}

// With jumps of one size, the tail is a sum over their Poisson number.
func TestOneSizeOfJump(t *testing.T) {
	for _, count := range []float64{1e-7, 1e-3, 0.5, 30, 1e4} {
		for _, gaussian := range []float64{0, 1} {
			l := law{variance: gaussian + 1, atoms: []atom{{size: 1 / count, count: count}}}
			for _, o := range []model.Output{{Limit: 0.01}, {Limit: 5}, {Limit: 300, Rest: -1}, {Limit: 2, Rest: 1}, {Limit: 1, Rest: 1.5}} {
				var terms []float64
				for n := range 12_000 {
					logFactorial, _ := math.Lgamma(float64(n + 1))
					poisson := float64(n)*math.Log(count) - count - logFactorial
					terms = append(terms, poisson+gauss.LogEscape(o.Rest, gaussian+float64(n)/count, o.Limit))
				}
				if count > 1e3 && o.Limit > 100 {
					continue // the sum would need more terms
				}
				got, err := l.outside(o)
				if want := floats.LogSumExp(terms); err != nil || math.Abs(got.log-want) > 1e-5 {
					t.Errorf("%g jumps and a Gaussian of %g past %+v: %g, want %g: %v", count, gaussian, o, got.log, want, err)
				}
			}
		}
	}
}

// sampler draws an output of the linear model from its responses on a fine grid of times.
// Given the jumps' times the output is Gaussian, so only those are drawn. To reach deep
// tails they are drawn exp(tilt·size) times too often, and the result is weighted back.
type sampler struct {
	sizes, counts []float64
	gaussian      float64
}

// newSampler steps the state by the matrix exponential, and takes the midpoint rule.
func newSampler(s *model.State, o model.Output, step float64, steps int) (r sampler) {
	y := must(statespace.NewSystem(s, s.Channels))
	var half, scaled mat.Dense
	scaled.Scale(step/2, y.A)
	half.Exp(&scaled)
	reader, next, h := mat.VecDenseCopyOf(y.Outputs().RowView(o.Number)), new(mat.VecDense), new(mat.VecDense)
	for range steps {
		next.MulVec(half.T(), reader)
		h.MulVec(y.B.T(), next)
		reader.MulVec(half.T(), next)
		for c, channel := range s.Channels {
			if squared := h.AtVec(c) * h.AtVec(c); channel.Rate == 0 {
				r.gaussian += squared * step
			} else {
				r.sizes, r.counts = append(r.sizes, squared/channel.Rate), append(r.counts, channel.Rate*step)
			}
		}
	}
	return r
}

func (r sampler) logEscape(o model.Output, samples int) (logP, relativeError float64) {
	tilted := func(tilt float64) (counts []float64, variance float64) {
		counts = make([]float64, len(r.counts))
		for j, size := range r.sizes {
			counts[j] = r.counts[j] * math.Exp(tilt*size)
		}
		return counts, r.gaussian + floats.Dot(counts, r.sizes)
	}
	gap := o.Limit - math.Abs(o.Rest)
	low, high := 0.0, 50/slices.Max(r.sizes)
	for range 30 { // any tilt is right, and this one is efficient
		if _, variance := tilted((low + high) / 2); variance*math.Sqrt(low+high) < gap {
			low = (low + high) / 2
		} else {
			high = (low + high) / 2
		}
	}
	counts, _ := tilted(low)
	extra := floats.Sum(counts) - floats.Sum(r.counts)
	floats.CumSum(counts, counts)
	rng, logs := rand.New(rand.NewPCG(1, 2)), make([]float64, samples)
	for i := range logs {
		var jumps float64
		for at := rng.ExpFloat64(); at < counts[len(counts)-1]; at += rng.ExpFloat64() {
			j, _ := slices.BinarySearch(counts, at)
			jumps += r.sizes[j]
		}
		logs[i] = extra - low*jumps + gauss.LogEscape(o.Rest, r.gaussian+jumps, o.Limit)
	}
	logP = floats.LogSumExp(logs) - math.Log(float64(samples))
	floats.Scale(2, logs)
	return logP, math.Sqrt(math.Expm1(floats.LogSumExp(logs)-math.Log(float64(samples))-2*logP) / float64(samples))
}

// jumping returns a network of every kind of node, with lags, in which most channels jump.
func jumping(seed uint64, rate, noise float64) *model.Grid {
	g := testgrid.Mixed(5, seed)
	g.NodeLags[0], g.LineLags[1] = []model.Lag{{Gain: 1, Time: 0.5}}, []model.Lag{{Gain: -0.1, Time: 0.3}}
	for i := range g.Nodes() {
		g.Noise[i] *= noise
		g.NoiseRate[i] = rate * float64(i%3)
	}
	g.Sources = []model.Source{{Time: 1, Rate: rate, Nodes: []int{0, 2}, Noise: []float64{0.3 * noise, -0.2 * noise}}}
	return g
}

func TestTailsMatchSampling(t *testing.T) {
	light := testgrid.Machine(1, 1, 0.02, 0.03, 4) // a damping ratio of 0.5%
	light.NoiseRate[0] = 0.01
	for j, c := range []struct {
		*model.Grid
		step, end float64
	}{{jumping(0, 0.5, 1), 2e-3, 20}, {jumping(1, 0.1, 0.1), 2e-3, 20}, {jumping(2, 1e-3, 0.02), 2e-3, 20}, {light, 0.02, 800}} {
		s := testgrid.State(c.Grid)
		e := solve(t, s, 1)
		for _, o := range []model.Output{e.outputs[0], e.outputs[s.Lines()]} {
			want, relativeError := newSampler(s, o, c.step, int(c.end/c.step)).logEscape(o, 20_000)
			t.Logf("case %d: %.4f, sampled %.4f ± %.4f", j, e.Log[o.Number], want, relativeError)
			if miss := math.Abs(e.Log[o.Number] - want); !e.Jumps[o.Number] || relativeError > 0.012 || miss > 0.02 {
				t.Errorf("case %d, output %d: log P = %g, sampled %g ± %.2g", j, o.Number, e.Log[o.Number], want, relativeError)
			}
		}
	}
}

func TestBoundsHoldAndManyJumpsAreGaussian(t *testing.T) {
	for seed := range uint64(4) {
		e := solve(t, testgrid.State(jumping(seed, 0.3, 0.3)), 1)
		watched := slices.DeleteFunc(slices.Clone(e.outputs), func(o model.Output) bool { return !e.Jumps[o.Number] })
		bounds := e.logBounds(watched)
		many := solve(t, testgrid.State(jumping(seed, 1e12, 0.3)), 1)
		for _, o := range watched {
			gaussian := gauss.LogEscape(o.Rest, e.variance(o), o.Limit)
			if j := o.Number; e.Log[j] > bounds[j] || math.Abs(many.Log[j]/gaussian-1) > 1e-4 {
				t.Errorf("seed %d, output %d: %g, bound %g; with many jumps %g, want %g", seed, j, e.Log[j], bounds[j], many.Log[j], gaussian)
			}
		}
	}
}

func TestGradientMatchesFiniteDifferences(t *testing.T) {
	g := jumping(2, 0.2, 0.5)
	g.NoiseRate[0] = 0.003 // white jumps on a machine, which dwarf its limit
	g.LineLimit[1] = 0.01  // which it is past
	s := testgrid.State(g)
	weights := floats.Span(make([]float64, s.Lines()+s.Nodes()), 2, 1)
	for i, m := range s.Inertia {
		if m == 0 {
			weights[s.Lines()+i] = 0
		}
	}
	got, byAngle, err := solve(t, s, 1).Gradient(t.Context(), weights, false)
	if err != nil || len(s.PastLimit()) != 1 {
		t.Fatal(err, s.PastLimit())
	}
	check := func(name string, x *float64, got float64) {
		at := func(value float64) (sum float64) {
			defer func(old float64) { *x = old }(*x)
			*x = value
			for j, log := range solve(t, s.WithGrid(s.Grid), 1).Log {
				if weights[j] != 0 {
					sum += weights[j] * log
				}
			}
			return sum
		}
		if want := (at(1.002**x) - at(0.998**x)) / (0.004 * *x); math.Abs(got/want-1) > 2e-3 {
			t.Errorf("by %s: %g, want %g", name, got, want)
		}
	}
	for i := range 3 {
		check(fmt.Sprint("noise ", i), &s.Noise[i], got.Noise[i])
		check(fmt.Sprint("weight ", i), &s.Weight[i], got.Weight[i])
		check(fmt.Sprint("angle ", i), &s.Angle[i], byAngle[i])
	}
	check("inertia", &s.Inertia[0], got.Inertia[0])
	check("damping", &s.Damping[0], got.Damping[0])
	check("a node's lag", &s.NodeLags[0][0].Gain, got.NodeLags[0][0])
	check("a line's lag", &s.LineLags[1][0].Gain, got.LineLags[1][0])
}

func BenchmarkSolve(b *testing.B) {
	g := testgrid.Plain(39, 2)
	floats.AddConst(1, g.NoiseRate)
	s := testgrid.State(g)
	for b.Loop() {
		solve(b, s, 1)
	}
}

// An output that only rounding moves lies some 1e16 of its jumps from its limit.
func TestATailTooDeepToIntegrate(t *testing.T) {
	l := law{variance: 1e-18, atoms: []atom{{size: 1e-32, count: 1}}}
	if e, err := l.outside(model.Output{Rest: 0.1, Limit: 1.5}); err != nil || !(e.log < -1e16) || !(e.byRest > 0) {
		t.Errorf("log P = %g, with the slope %g: %v", e.log, e.byRest, err)
	}
}
