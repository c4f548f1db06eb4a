package trip

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/stationary"
)

var both = model.Boundary{Angle: true, Frequency: true}

func analyse(t testing.TB, g *model.Grid) (*model.State, *stationary.Variances) {
	t.Helper()
	pattern, err := g.Pattern()
	if err != nil {
		t.Fatal(err)
	}
	s, err := g.Synchronize(pattern)
	if err != nil {
		t.Fatal(err)
	}
	v, err := stationary.Solve(context.Background(), s, stationary.Options{Workers: 1})
	if err != nil {
		t.Fatal(err)
	}
	return s, v
}

func solve(t testing.TB, g *model.Grid, b model.Boundary) []Outcome {
	t.Helper()
	s, v := analyse(t, g)
	r, err := Solve(context.Background(), s, v, Options{Boundary: b, Each: true, Workers: 1})
	if err != nil {
		t.Fatal(err)
	}
	return r.Outcomes
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*math.Abs(want)) {
		t.Errorf("%s is %.6g, want %.6g within %g", what, got, want, tolerance)
	}
}

// oneArea is a machine that feeds a load, which steps up by 0.1 pu.
func oneArea() *model.Grid {
	g := model.New(2, 1)
	g.From[0], g.To[0] = 0, 1
	g.Capacity[0] = 20
	g.Power = []float64{1, -1}
	g.Inertia[0], g.Damping[0] = 0.5, 0.05
	g.NodeLimit[0] = 1
	g.Trips = []model.Trip{{Kind: model.PowerStep, Index: 1, Power: -0.1, Rate: 1, Duration: 120}}
	return g
}

// With damping alone, ω = (ΔP/d)·(1 − exp(−dt/m)).
func TestAreaWithoutGovernor(t *testing.T) {
	g := oneArea()
	g.Trips[0].Duration = 25
	o := solve(t, g, both)[0]
	frequency := func(time float64) float64 { return -2 * -math.Expm1(-time/10) }
	near(t, "the nadir", o.Nadir, frequency(25), 1e-3)
	near(t, "its time", o.NadirTime, 25, 0)
	near(t, "the RoCoF", o.RoCoF, frequency(DefaultWindow)/DefaultWindow, 1e-3)
	near(t, "the first slope", o.InitialRoCoF, -0.1/0.5, 0.01)
	near(t, "the line's angle", o.Line.Value, math.Asin(1.1/20), 1e-6)
	if !o.Machine.Passed() || o.Chances[0].Log != 0 || o.Slip != nil || o.Unarrested {
		t.Errorf("%+v", o)
	}
}

// bruteNadir integrates one area by Euler's rule in tiny steps.
func bruteNadir(g *model.Grid, headroom float64) (nadir, time float64) {
	const h = 1e-4
	var frequency float64
	drawn := make([]float64, len(g.NodeLags[0]))
	for now := 0.0; now < g.Trips[0].Duration; now += h {
		var draw float64
		for j, lag := range g.NodeLags[0] {
			draw += drawn[j]
			drawn[j] += h * (lag.Gain*frequency - drawn[j]) / lag.Time
		}
		frequency += h * (g.Trips[0].Power - g.Damping[0]*frequency - max(draw, -headroom)) / g.Inertia[0]
		if frequency < nadir {
			nadir, time = frequency, now+h
		}
	}
	return nadir, time
}

func reheat(g *model.Grid, i int, gain float64) {
	g.NodeLags[i] = []model.Lag{{Gain: 0.27 * gain, Time: 0.3}, {Gain: 0.73 * gain, Time: 8}}
}

func TestNadirWithGovernorAndHeadroom(t *testing.T) {
	for _, headroom := range []float64{1, 0.095, 0.06} {
		g := oneArea()
		reheat(g, 0, 0.5)
		g.MaxPower[0] = 1 + headroom
		o := solve(t, g, both)[0]
		nadir, time := bruteNadir(g, headroom)
		near(t, "the nadir", o.Nadir, nadir, 1e-3)
		near(t, "its time", o.NadirTime, time, 0.01)
	}
}

func TestTooLittleHeadroomIsNeverArrested(t *testing.T) {
	g := oneArea()
	reheat(g, 0, 0.5)
	g.Damping[0], g.MaxPower[0] = 0, 1.06
	o := solve(t, g, both)[0]
	nadir, _ := bruteNadir(g, 0.06)
	near(t, "the last frequency", o.Nadir, nadir, 1e-3)
	if !o.Unarrested {
		t.Error("the fall is taken to end")
	}
}

// twoCircuits is a machine with next to no damping behind two lines, of which one trips.
func twoCircuits(power float64) *model.Grid {
	g := model.New(2, 2)
	g.Fixed[1] = true
	g.To = []int{1, 1}
	g.Capacity = []float64{1, 1}
	g.Power[0], g.Inertia[0], g.Damping[0] = power, 0.1, 1e-6
	g.Trips = []model.Trip{{Kind: model.LineTrip, Index: 1, Rate: 1, Duration: 10}}
	return g
}

// By the equal-area criterion the swing ends where P·(θ − θ₀) + cos θ − cos θ₀ = 0, and
// synchrony is lost if that has no root before π − asin P.
func TestEqualAreas(t *testing.T) {
	for _, power := range []float64{0.3, 0.7, 0.84, 0.86, 1.2} {
		rest := math.Asin(power / 2)
		energy := func(angle float64) float64 { return power*(angle-rest) + math.Cos(angle) - math.Cos(rest) }
		keeps := power < 1 && energy(math.Pi-math.Asin(power)) < 0
		o := solve(t, twoCircuits(power), model.Boundary{Angle: true})[0]
		if (o.Slip == nil) != keeps {
			t.Fatalf("at the power %g the slip is %v", power, o.Slip)
		}
		if !keeps {
			continue
		}
		widest := math.Asin(power)
		for energy(widest) > 0 {
			widest += 1e-5
		}
		near(t, "the widest angle", o.Line.Value, widest, 5e-3)
	}
}

func TestBusThatCannotBalanceCollapses(t *testing.T) {
	g := oneArea()
	g.Trips[0].Power = -19.5
	o := solve(t, g, model.Boundary{Frequency: true, Epsilon: 1e9})[0]
	if o.Slip == nil || !o.Slip.Collapse || o.Slip.Line != 0 || o.Chances[0].Log != 0 {
		t.Errorf("%+v with the slip %+v", o, o.Slip)
	}
}

// meshed has three machines with governors and windings, two loads and a spur.
func meshed() *model.Grid {
	g := model.New(7, 7)
	g.From, g.To = []int{0, 1, 2, 3, 4, 5, 5}, []int{3, 4, 5, 4, 5, 3, 6}
	g.Capacity = []float64{6, 5, 7, 3, 4, 2.5, 5}
	g.Power = []float64{1.2, 0.6, 0.7, -0.3, -1.4, -0.5, -0.3}
	for i := range 3 {
		g.Inertia[i], g.Damping[i] = 0.1+0.03*float64(i), 0.03
		reheat(g, i, 0.4)
		g.LineLags[i], g.Internal[i] = []model.Lag{{Gain: 1.5, Time: 0.5}}, true
		g.NodeLimit[i], g.MaxPower[i] = 2, g.Power[i]+0.1+0.3*float64(i)
		g.Noise[3+i], g.NoiseTime[3+i] = 0.05, 3
	}
	g.LineLimit[3], g.LineLimit[4] = 0.4, 0.42
	g.Trips = []model.Trip{
		{Kind: model.MachineTrip, Index: 1, Rate: 1, Duration: 60},
		{Kind: model.LineTrip, Index: 3, Rate: 0.5, Duration: 60},
		{Kind: model.LineTrip, Index: 6, Rate: 0.5, Duration: 60},
		{Kind: model.PowerStep, Index: 4, Power: -0.6, Rate: 2, Duration: 60},
	}
	return g
}

func TestWhatALineCutsOffIsLostWithItsPower(t *testing.T) {
	g := meshed()
	g.Trips = []model.Trip{g.Trips[2], {Kind: model.PowerStep, Index: 6, Power: 0.3, Rate: 1, Duration: 60}}
	outcomes := solve(t, g, both)
	cut, step := outcomes[0], outcomes[1]
	near(t, "the nadir", cut.Nadir, step.Nadir, 1e-3)
	if !slices.Equal(cut.CutOff, []int{6}) || cut.Imbalance != 0.3 || cut.Nadir <= 0 {
		t.Errorf("%+v", cut.Figures)
	}
}

func TestSmoothedGradientAgainstDifferences(t *testing.T) {
	const width, nudge = 0.15, 1e-3
	base, variances := analyse(t, meshed())
	smoothed := func(s *model.State, v *stationary.Variances) (float64, *Gradient) {
		study, err := newStudy(s, v, Options{Boundary: both, Workers: 1})
		if err != nil {
			t.Fatal(err)
		}
		// Steps this short keep their pattern's changes out of the differences.
		logRate, gradient, err := study.smoothed(context.Background(), width, tolerance{ofLimit: 1e-7})
		if err != nil {
			t.Fatal(err)
		}
		return logRate, gradient
	}
	_, gradient := smoothed(base, variances)
	for name, c := range map[string]struct {
		change func(g *model.Grid, by float64)
		slope  float64
	}{
		"inertia":  {func(g *model.Grid, by float64) { g.Inertia[2] += by }, gradient.Inertia[2]},
		"damping":  {func(g *model.Grid, by float64) { g.Damping[0] += by }, gradient.Damping[0]},
		"headroom": {func(g *model.Grid, by float64) { g.MaxPower[0] += by }, gradient.MaxPower[0]},
		"capacity": {func(g *model.Grid, by float64) { g.Capacity[4] += 10 * by }, 10 * gradient.Capacity[4]},
		"gain": {
			func(g *model.Grid, by float64) { g.NodeLags[2][0].Gain += by },
			gradient.NodeLags[2][0],
		},
		"power": {
			func(g *model.Grid, by float64) { g.Power[0], g.Power[1] = g.Power[0]+by, g.Power[1]-by },
			gradient.Power[0] - gradient.Power[1],
		},
	} {
		at := func(by float64) float64 {
			g := meshed()
			c.change(g, by)
			s, _ := analyse(t, g)
			logRate, _ := smoothed(s, variances)
			return logRate
		}
		near(t, "the slope by "+name, c.slope, (at(nudge)-at(-nudge))/(2*nudge), 0.03)
	}
}
