package crossing

import (
	"math"
	"slices"
	"testing"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/stationary"
	"github.com/crepkit/crepkit/internal/testgrid"
)

func forecastOf(t *testing.T, g *model.Grid, b model.Boundary, softened bool) Forecast {
	t.Helper()
	s := testgrid.State(g)
	v, err := stationary.Solve(t.Context(), s, stationary.Options{})
	if err != nil {
		t.Fatal(err)
	}
	f, err := New(s, v, b, softened)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func check(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-5*math.Abs(want)) {
		t.Errorf("%s = %g, want %g", what, got, want)
	}
}

// One machine has var θ = b²/2dw and var ω = b²/2dm, and swings at √(w/m).
func TestOneMachine(t *testing.T) {
	const inertia, damping, noise, rest = 1.5, 0.4, 0.2, math.Pi / 6
	g := testgrid.Machine(1, inertia, damping, noise, 2)
	weight, temperature := 2*math.Cos(rest), noise*noise/(2*damping)
	level := func(gap, variance float64) float64 { return math.Exp(-gap * gap / (2 * variance)) }

	rice := math.Sqrt(weight/inertia) / (2 * math.Pi) * (level(math.Pi/2-rest, temperature/weight) + level(math.Pi/2+rest, temperature/weight))
	check(t, "Rice's rate", math.Exp(forecastOf(t, g, model.Boundary{Angle: true}, false).LogRate()), rice)

	barrier := 2*math.Cos(rest) - (math.Pi/2 - rest)
	z := forecastOf(t, g, model.Boundary{Angle: true}, true)[0].Z()
	check(t, "softened action", z*z/2, barrier/temperature)

	// The frequency's correlation starts to fall at the rate d/m.
	z = 0.8 / math.Sqrt(temperature/inertia)
	pickands := 2 * damping / inertia * z * level(z, 1) / math.Sqrt(2*math.Pi)
	check(t, "the frequency's rate", math.Exp(forecastOf(t, g, model.Boundary{Frequency: true, Epsilon: 0.8}, false).LogRate()), pickands)
}

// An algebraic bus reaches π/2 when its noise reaches the line's spare capacity.
func TestABusIsSoftenedByItsFlow(t *testing.T) {
	g := testgrid.Machine(1, 0, 0, 0.5, 2)
	g.NoiseTime[0] = 2
	c := forecastOf(t, g, model.Boundary{Angle: true}, true)[0]
	check(t, "deviations", c.Z(), 1/(0.5/math.Sqrt(2*2)))
	check(t, "relaxation", c.Shake*c.Shake/(2*c.Variance), 0.5)
}

func TestParallelCircuitsCountOnce(t *testing.T) {
	angles := model.Boundary{Angle: true}
	two := testgrid.Machine(1, 1.5, 0.4, 0.2, 0.5).WithLine(1, 0, 1.5)
	got := forecastOf(t, two, angles, true)
	check(t, "log rate", got.LogRate(), forecastOf(t, testgrid.Machine(1, 1.5, 0.4, 0.2, 2), angles, true).LogRate())
	if len(got) != 1 || !slices.Equal(got[0].Twins, []int{1}) {
		t.Errorf("%+v", got)
	}
	two.LineLimit[1] = 1
	if got := forecastOf(t, two, angles, true); len(got) != 2 || got[0].Output.Number != 1 {
		t.Errorf("with a rating on one: %+v", got)
	}
}

func TestAnOutputWithoutAPaceStays(t *testing.T) {
	g := testgrid.Machine(1, 1.5, 0.4, 0.2, 2)
	g.NoiseTime[0] = 1
	v := &stationary.Variances{Line: []float64{0.1}, Rate: []float64{-1e-20}, Node: []float64{0.1, 0}, NodeRate: []float64{math.NaN(), 0}}
	f, err := New(testgrid.State(g), v, model.Boundary{Angle: true, Frequency: true}, false)
	if err != nil || len(f) != 2 || math.IsNaN(f.LogRate()) {
		t.Errorf("%+v, %v", f, err)
	}
}
