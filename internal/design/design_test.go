package design

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/minimax"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/testgrid"
)

// twoMachines joins two machines to an infinite bus, the second by two circuits, and lets
// them share a total of damping.
func twoMachines(change func(*model.Grid), objective Form, outages ...int) *Problem {
	g := model.New(3, 0).WithLine(0, 2, 1).WithLine(1, 2, 2).WithLine(1, 2, 2)
	g.Inertia = []float64{1, 1, 0}
	g.Damping = []float64{1, 1, 0}
	g.Noise = []float64{0.1, 0.2, 0}
	g.Fixed[2] = true
	change(g)
	p := &Problem{
		Base: testgrid.State(g), Objective: Objective{Form: objective, Boundary: model.Boundary{Angle: true}},
		Margin: 1e-3, Outages: outages,
	}
	p.Slots, p.Given = []Slot{Plain(Damping, 0), Plain(Damping, 1)}, []float64{1, 1}
	p.Region = minimax.Region{
		Low: []float64{0.1, 0.1}, High: []float64{2, 2}, Unit: []float64{1, 1}, Groups: []minimax.Group{{To: 2, Total: 2}},
	}
	return p
}

// The larger of the two variances b²/2dk is least when they are equal.
func TestDampingFollowsTheNoise(t *testing.T) {
	for want, outages := range map[float64][]int{1: nil, 2.0 / 3: {1}} {
		r, err := twoMachines(func(*model.Grid) {}, LargestVariance, outages...).Solve(t.Context())
		if err != nil || math.Abs(r.X[0]-want) > 2e-3 {
			t.Errorf("outages %v: %+v (%v), want %g at the first", outages, r, err, want)
		}
	}
}

// The second machine sends 1.5 over circuits of 1 and 3. Without the weak one its stiffness
// is √(3² − 1.5²), and without the strong one there is no state.
func TestAnOutageThatNoDesignSurvivesIsLeftOut(t *testing.T) {
	load := func(g *model.Grid) { g.Power[1], g.Capacity = 1.5, []float64{1, 1, 3} }
	p := twoMachines(load, LargestVariance, 1, 2)
	r, err := p.Solve(t.Context())
	if err != nil || len(r.LeftOut) != 1 || r.LeftOut[0].Outage != 2 {
		t.Fatalf("%+v (%v), want outage 2 left out", r, err)
	}
	first, second := 0.1*0.1/1, 0.2*0.2/math.Sqrt(9-1.5*1.5) // b²/k
	logValue, _ := p.Worst(t.Context(), r.X)
	if math.Abs(r.X[0]-2*first/(first+second)) > 2e-3 || math.Abs(logValue-math.Log((first+second)/4)) > 2e-3 {
		t.Errorf("damping %.4f, variance %g", r.X, math.Exp(logValue))
	}

	strict := twoMachines(load, LargestVariance, 1, 2)
	strict.Strict = true
	_, err = strict.Solve(t.Context())
	if e, is := errors.AsType[*InfeasibleError](err); !is || e.Outage != 2 {
		t.Errorf("a strict problem gives %v", err)
	}
}

// At the design where it is fitted, the surrogate has the instantons' value and gradient.
// Its slope is taken by finite differences, so the test trusts none of its formulas. The
// loaded lines make the linear model's own gradient a poor one.
func TestSurrogateMatchesTheInstantons(t *testing.T) {
	p := twoMachines(func(g *model.Grid) { g.Power, g.Noise = []float64{0.6, 3, 0}, []float64{0.2, 0.22, 0} }, Lifetime)
	p.Slots = append(p.Slots, Plain(Power, 0), Plain(Inertia, 1), Plain(Capacity, 1))
	p.Unit = slices.Repeat([]float64{1}, 5)
	x := []float64{1, 1, 0.6, 1, 2}
	c := p.newScenario(Intact)
	p.scenarios = []*scenario{c}
	a := p.assess(t.Context(), x, (*scenario).state)
	logLifetime, slopes, err := p.Objective.Slopes(t.Context(), p.Base)
	if err != nil || a.err != nil {
		t.Fatal(err, a.err)
	}
	c.surrogate = a.surrogates[0]
	problem := p.worstCase(t.Context(), p.scenarios, smoothing{}, 1)
	logRate := func(x []float64) float64 { return -Lifetime.logValue(problem.Evaluate(x).Terms[0]) }
	if got := logRate(x); math.Abs(got+logLifetime) > 1e-9 {
		t.Errorf("the surrogate's log rate is %g, want %g", got, -logLifetime)
	}
	point := problem.Evaluate(x)
	gradient, err := point.Gradient([]float64{1}, make([]float64, len(point.Slacks)))
	if err != nil {
		t.Fatal(err)
	}
	_, stretch := Lifetime.compress(-logLifetime)
	for j, slot := range p.Slots {
		const h = 1e-5
		step := make([]float64, len(x))
		step[j] = h
		difference := (logRate(floats.AddTo(slices.Clone(x), x, step)) - logRate(floats.SubTo(slices.Clone(x), x, step))) / (2 * h)
		e := slot.Effects[0]
		want := -slopes[e.Parameter][e.Index]
		if tolerance := 1e-3 * (1 + math.Abs(want)); math.Abs(difference-want) > tolerance || math.Abs(gradient[j]/stretch-want) > tolerance {
			t.Errorf("by %s: differences give %g and the gradient %g, want %g", e.Parameter, difference, gradient[j]/stretch, want)
		}
	}
}

func TestAMissingGradientIsNotUsable(t *testing.T) {
	for want, all := range map[bool][]Slopes{
		true:  {{Power: {0, 0}, Noise: {0, -2}}},
		false: {{}, {Power: {0, 0}}, {Power: {1}, Noise: {math.NaN()}}},
	} {
		for _, slopes := range all {
			if slopes.usable() != want {
				t.Errorf("%v is usable: %v", slopes, !want)
			}
		}
	}
}
