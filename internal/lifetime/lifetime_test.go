package lifetime

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/crossing"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/stationary"
	"github.com/crepkit/crepkit/internal/testgrid"
)

func estimate(t *testing.T, g *model.Grid, b crossing.Boundary) *Estimate {
	s := testgrid.State(g)
	v, err := stationary.Solve(t.Context(), s, stationary.Options{})
	if err != nil {
		t.Fatal(err)
	}
	e, err := Solve(t.Context(), s, v, Options{Boundary: b})
	if err != nil {
		t.Fatal(err)
	}
	return e
}

// One machine is in thermal equilibrium, so its action is an energy times 2d/b².
func TestActionIsTheEnergyBarrier(t *testing.T) {
	rest := math.Asin(0.5)
	barrier := 2*math.Cos(rest) - (math.Pi/2 - rest)
	for _, damping := range []float64{0.01, 0.3, 1, 20} {
		g := testgrid.Machine(1, 1.5, damping, 0.2*math.Sqrt(damping), 2)
		if got := estimate(t, g, crossing.Boundary{Angle: true}).Exits[0]; math.Abs(got.Action/(50*barrier)-1) > 0.006 || !got.Converged {
			t.Errorf("damping %g: action %g, want %g", damping, got.Action, 50*barrier)
		}
		if got := estimate(t, g, crossing.Boundary{Frequency: true, Epsilon: 0.6}).Exits[0].Action; math.Abs(got/(50*1.5*0.18)-1) > 0.006 {
			t.Errorf("damping %g: the frequency's action is %g", damping, got)
		}
	}
}

func TestAdjointAgainstFiniteDifferences(t *testing.T) {
	s, rng := testgrid.State(testgrid.Mixed(9, 4)), rand.New(rand.NewPCG(1, 2))
	w := window{system: newSystem(s)}
	for n := range 30 {
		w.steps = append(w.steps, w.stage(-8-n/3))
	}
	for _, culprit := range []int{0, 5, s.Lines()} {
		p := newPath(w, culprit, 1, 1)
		u, v, g := w.newNoise(), w.newNoise(), w.newNoise()
		for i := range u {
			u[i], v[i] = rng.NormFloat64(), rng.NormFloat64()
		}
		level := func(step float64) float64 {
			for range 4 { // each run starts from the last
				p.run(floats.AddScaledTo(w.newNoise(), u, step, v))
			}
			return p.level
		}
		want := (level(1e-5) - level(-1e-5)) / 2e-5
		level(0)
		if p.differentiate(g, nil); math.Abs(floats.Dot(g, v)/want-1) > 1e-6 {
			t.Errorf("output %d: slope %g, want %g", culprit, floats.Dot(g, v), want)
		}
	}
}

func TestAttemptsInTheExactCases(t *testing.T) {
	for power, want := range map[float64]float64{1: 3, 2: math.Sqrt(3 / math.Pi)} {
		a := approach{ages: []float64{0.01, 0.1, 1, 10}}
		for _, age := range a.ages {
			a.drops = append(a.drops, 3*math.Pow(age, power))
		}
		if got := math.Exp(a.logAttempts()); math.Abs(got/want-1) > 1e-9 {
			t.Errorf("γ = 3t^%g: %g attempts, want %g", power, got, want)
		}
	}
}
