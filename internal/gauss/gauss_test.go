package gauss

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
)

func TestTailAgainstQuadrature(t *testing.T) {
	for _, z := range []float64{1, 8.5, 29.9, 30.1, 40, 1000} {
		// P(Z > z) = φ(z) ∫ exp(−zt − t²/2) dt, whose integrand does not underflow.
		integral := quad.Fixed(func(t float64) float64 { return math.Exp(-z*t - t*t/2) }, 0, 40/z, 300, nil, 0)
		want := -z*z/2 - math.Log(2*math.Pi)/2 + math.Log(integral)
		if got := LogTail(z); !(math.Abs(got/want-1) < 1e-13) {
			t.Errorf("LogTail(%g) = %.15g, want %.15g", z, got, want)
		}
	}
}

func TestSlopesAgainstFiniteDifferences(t *testing.T) {
	for _, mean := range []float64{-1.2, 0.1, 1.5} {
		for _, variance := range []float64{1e-10, 1e-4, 0.05, 4} {
			const h = 1e-6
			byMean, byVariance := LogEscapeSlopes(mean, variance, 1.6)
			wantMean := (LogEscape(mean+h, variance, 1.6) - LogEscape(mean-h, variance, 1.6)) / (2 * h)
			wantVariance := (LogEscape(mean, variance*(1+h), 1.6) - LogEscape(mean, variance*(1-h), 1.6)) / (2 * h * variance)
			if !(math.Abs(byMean/wantMean-1) < 1e-5 && math.Abs(byVariance/wantVariance-1) < 1e-5) {
				t.Errorf("mean %g, variance %g: slopes %g, %g, want %g, %g", mean, variance, byMean, byVariance, wantMean, wantVariance)
			}
		}
	}
}

func TestMeanOutsideTheLimit(t *testing.T) {
	const limit, variance, h = 0.3, 1e-4, 1e-7
	for _, mean := range []float64{0.3, 0.31, -0.35, 0.42} {
		// The escape is 1 less the mass inside, which is small and still counts.
		inside := quad.Fixed(func(x float64) float64 {
			return math.Exp(-(x-mean)*(x-mean)/(2*variance)) / math.Sqrt(2*math.Pi*variance)
		}, -limit, limit, 400, nil, 0)
		if got, want := LogEscape(mean, variance, limit), math.Log1p(-inside); !(math.Abs(got/want-1) < 1e-10) {
			t.Errorf("mean %g: %.12g, want %.12g", mean, got, want)
		}
		byMean, byVariance := LogEscapeSlopes(mean, variance, limit)
		wantMean := (LogEscape(mean+h, variance, limit) - LogEscape(mean-h, variance, limit)) / (2 * h)
		wantVariance := (LogEscape(mean, variance*(1+h), limit) - LogEscape(mean, variance*(1-h), limit)) / (2 * h * variance)
		if !(math.Abs(byMean/wantMean-1) < 1e-5 && math.Abs(byVariance-wantVariance) <= 1e-5*math.Abs(wantVariance)) {
			t.Errorf("mean %g: slopes %g, %g, want %g, %g", mean, byMean, byVariance, wantMean, wantVariance)
		}
	}
	for _, variance := range []float64{0, 1e-300, 1e-12} {
		byMean, byVariance := LogEscapeSlopes(-0.5, variance, limit)
		if got := LogEscape(-0.5, variance, limit); got != 0 || byMean != 0 || byVariance != 0 {
			t.Errorf("variance %g: a certain escape gives %g with slopes %g, %g", variance, got, byMean, byVariance)
		}
	}
	if got := LogEscape(limit, 0, limit); !math.IsInf(got, -1) {
		t.Errorf("resting on the limit gives %g", got)
	}
}
