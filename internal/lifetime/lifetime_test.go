package lifetime

import (
	"math"
	"testing"

	"github.com/crepkit/crepkit/internal/crossing"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/stationary"
	"github.com/crepkit/crepkit/internal/testgrid"
)

func estimate(t *testing.T, g *model.Grid, b model.Boundary) *Estimate {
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
		if got := estimate(t, g, model.Boundary{Angle: true}).Exits[0]; math.Abs(got.Action/(50*barrier)-1) > 0.006 || !got.Converged {
			t.Errorf("damping %g: action %g, want %g", damping, got.Action, 50*barrier)
		}
		if got := estimate(t, g, model.Boundary{Frequency: true, Epsilon: 0.6}).Exits[0].Action; math.Abs(got/(50*1.5*0.18)-1) > 0.006 {
			t.Errorf("damping %g: the frequency's action is %g", damping, got)
		}
	}
}

// Of the later half, one exit is twice and one four times its forecast, so the rest are tripled.
func TestUntracedExitsFollowTheTracedOnes(t *testing.T) {
	exit := func(factor float64) Exit {
		return Exit{Crossing: crossing.Crossing{Pace: 2 * math.Pi}, Action: 9, forecastAction: 9, LogRate: math.Log(factor) - 9}
	}
	untraced := []Exit{exit(1)}
	scaleForecast(untraced, []Exit{exit(50), exit(50), exit(2), exit(4)})
	if got := math.Exp(untraced[0].LogRate + 9); math.Abs(got-3) > 1e-9 {
		t.Errorf("scaled by %g", got)
	}
}
