package lifetime

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/crepkit/crepkit/internal/gauss"
)

func variogramOn(first, last float64, value func(age float64) float64) variogram {
	v := variogram{ages: []float64{0}, values: []float64{0}}
	for age := first; age < last; age *= 1.15 {
		v.ages, v.values = append(v.ages, age), append(v.values, value(age))
	}
	return v
}

// Far out, the rate is Pickands' H·Ψ(z) for a diffusion, and Rice's for any smooth process.
func TestPassageFarOut(t *testing.T) {
	for _, z := range []float64{8, 40, 500} {
		limit := newGaussianLimit(z)
		rough := limit.passage(variogramOn(1e-9, 99, func(t float64) float64 { return 0.6*-math.Expm1(-5*t) + 0.4*-math.Expm1(-t) }))
		if got := math.Exp(rough.logRate-gauss.LogTail(z)) / (z * z * 3.4); math.Abs(got-1) > 0.05 {
			t.Errorf("z = %g: %.3f of Pickands' rate", z, got)
		}
		smooth := limit.passage(variogramOn(1e-6, 9, func(t float64) float64 { return -math.Expm1(-4.5 * t * t) }))
		if got := math.Exp(smooth.logRate+z*z/2) * 2 * math.Pi / 3; math.Abs(got-1) > 0.05 {
			t.Errorf("z = %g: %.3f of Rice's rate", z, got)
		}
	}
}

// A slow Ornstein–Uhlenbeck part x is killed at the fast part's Rice rate, given x. Its mean
// life solves (T″ − x·T′)/τ − rate(x)·T = −1, here by central differences.
func TestPassageUnderSlowAndFastNoise(t *testing.T) {
	for _, c := range []struct{ z, slow, tau float64 }{{3.5, 0.5, 300}, {4.5, 0.5, 3000}, {4.5, 0.8, 300}, {3.5, 0.2, 300}} {
		const n, low, spacing = 281, -6, 0.05
		a, ones := mat.NewDense(n, n, nil), mat.NewVecDense(n, nil)
		for i := range n {
			x := low + spacing*float64(i)
			gap := max(0, c.z-x*math.Sqrt(c.slow))
			a.Set(i, i, 2/(spacing*spacing*c.tau)+math.Exp(-gap*gap/(2*(1-c.slow)))/(2*math.Pi))
			for _, way := range []int{-1, 1} {
				j := max(0, min(n-1, i+way)) // the ends reflect
				a.Set(i, j, a.At(i, j)-(1/spacing-float64(way)*x/2)/(spacing*c.tau))
			}
			ones.SetVec(i, 1)
		}
		var life mat.VecDense
		if err := life.SolveVec(a, ones); err != nil {
			t.Fatal(err)
		}
		v := variogramOn(1e-3, 10*c.tau, func(t float64) float64 {
			return (1-c.slow)*-math.Expm1(-t*t/2) + c.slow*-math.Expm1(-t/c.tau)
		})
		if got := math.Exp(newGaussianLimit(c.z).passage(v).logRate) * life.AtVec(int(-low/spacing)); got < 0.75 || got > 1.33 {
			t.Errorf("%+v: %.2f of the exact rate", c, got)
		}
	}
}

// Three variables with the correlation ½ are all negative with the chance ¼.
func TestOrthant(t *testing.T) {
	chances := make([]float64, 4)
	addOrthant(chances, 1, make([]float64, 3), []float64{1, 1, 1}, table{3, []float64{1, 0, 0, 0.5, 1, 0, 0.5, 0.5, 1}})
	for j, got := range chances {
		if want := 1 / float64(j+1); math.Abs(got-want) > 0.003 {
			t.Errorf("%d variables: %g, want %g", j, got, want)
		}
	}
}

// The mean and the action are the Legendre pair of the cumulant function, here by finite differences.
func TestTiltOfJumps(t *testing.T) {
	const jumps, nudge = 0.02, 1e-6
	cumulant := func(p float64) float64 { return jumps * math.Expm1(p*p/(2*jumps)) }
	for _, u := range []float64{-3, 0.01, 0.4, 10} {
		got := tiltFor(u, jumps)
		p := got.x * math.Sqrt(jumps)
		mean := (cumulant(p+nudge) - cumulant(p-nudge)) / (2 * nudge)
		if action := p*mean - cumulant(p); math.Abs(got.mean()/mean-1) > 1e-6 || math.Abs(2*action/(u*u)-1) > 1e-6 {
			t.Errorf("u = %g: mean %g, want %g; action %g", u, got.mean(), mean, action)
		}
	}
}

func TestSharedWindowsGiveThePlainDifferences(t *testing.T) {
	const nudge = 1e-5
	for name, correlation := range map[string]func(float64) float64{
		"rough":    func(t float64) float64 { return math.Exp(-t) },
		"slow":     func(t float64) float64 { return math.Exp(-t / 300) },
		"swinging": func(t float64) float64 { return math.Exp(-t/9) * (math.Cos(3*t) + math.Sin(3*t)/27) },
	} {
		var v variogram
		for j := range 40 {
			age := 0.01 * float64(j*j)
			v.ages, v.values = append(v.ages, age), append(v.values, 1-correlation(age))
		}
		limit := newGaussianLimit(4)
		base := limit.passage(v).logRate
		for j, slope := range limit.slopes(v, nudge) {
			value := v.values[j]
			v.values[j] *= 1 + nudge
			want := (limit.passage(v).logRate - base) / nudge
			v.values[j] = value
			if !(math.Abs(slope*value-want) < 1e-7) {
				t.Errorf("%s, value %d: the elasticity is %g, not %g", name, j, slope*value, want)
			}
		}
	}
}
