package fit

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

var direct = Response{Gain: func(float64) complex128 { return 1 }}

func within(t *testing.T, what string, got, want, share float64) {
	t.Helper()
	if !(math.Abs(got-want) <= share*math.Abs(want)) {
		t.Errorf("%s = %.5g, want %.5g", what, got, want)
	}
}

func TestCountAgainstOneLimitAtATime(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	x := []float64{0.1}
	for range 20_000 {
		x = append(x, 0.9*x[len(x)-1]+0.4*random.NormFloat64())
	}
	for i := 500; i < len(x); i += 700 {
		x[i] = math.NaN()
	}
	limits := []float64{0.5, 2, 3, 9}
	for k, got := range Count(x, 2, limits) {
		var want Lives
		alive, last := true, x[0]
		for _, value := range x {
			if math.IsNaN(value) {
				continue
			}
			alive = alive || value*last < 0
			if alive && math.Abs(value) >= limits[k] {
				want.Hits++
				alive = false
			}
			if alive {
				want.Alive += 2
			}
			last = value
		}
		if got != want {
			t.Errorf("at %g: %v, want %v", limits[k], got, want)
		}
	}
}

// The limits of a Poisson count of 10 are 4.795 and 18.39, from the tables of χ².
func TestInterval(t *testing.T) {
	low, high := Lives{10, 100}.Interval()
	within(t, "low", low, 100/18.39, 1e-3)
	within(t, "high", high, 100/4.795, 1e-3)
}

// Samples of an Ornstein–Uhlenbeck process are autoregressive, with a spectrum in closed form.
func TestAliases(t *testing.T) {
	const time, step = 3.0, 10.0
	within(t, "variance", direct.Variance(time), 1/(2*time), 1e-4)
	a := math.Exp(-step / time)
	for _, hz := range []float64{1e-4, 0.02, 0.05} {
		want := 2 * step / (2 * time) * (1 - a*a) / (1 + a*a - 2*a*math.Cos(2*math.Pi*hz*step))
		within(t, "density", direct.noise(time).sampled(step).at(hz), want, 2e-3)
	}
}

func TestSurrogatesHaveTheirMoments(t *testing.T) {
	const time, overlap = 5.0, 0.5
	x := make([]float64, 4*block)
	newGaussian(direct.noise(time).sampled(1), 1, newRandom(0)).draw(x)
	within(t, "variance", stat.Variance(x, nil), 1/(2*time), 0.02)
	within(t, "autocorrelation", stat.Correlation(x[5:], x[:len(x)-5], nil), 1/math.E, 0.03)
	newPulse(direct, time, 1).draw(x, overlap/time, newRandom(0))
	within(t, "the jumps' variance", stat.Variance(x, nil), 1, 0.03)
	within(t, "their excess kurtosis", stat.ExKurtosis(x, nil), 3/overlap, 0.1) // Campbell's theorem
}

func TestDetrendLeavesNothingOfACubic(t *testing.T) {
	x := floats.Span(make([]float64, 1000), -1, 2)
	for i, s := range x {
		x[i] = s*s*s - s
	}
	rest, _ := Detrend(Series{Values: x, Step: 1}, 50)
	if inner, all := floats.Norm(rest.Values[100:900], math.Inf(1)), floats.Norm(rest.Values, math.Inf(1)); inner > 1e-10 || all > 0.1 {
		t.Errorf("up to %g is left, and %g at the ends", inner, all)
	}
}
