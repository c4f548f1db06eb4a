package crep_test

import (
	"context"
	"errors"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

// checkFeasible checks the design against its own bounds, totals and margin.
func checkFeasible(t *testing.T, o *crep.Optimum, margin float64) {
	t.Helper()
	change := map[crep.Parameter]float64{}
	for _, a := range o.Allocations {
		if change[a.Parameter] += a.After - a.Before; a.After < a.Low || a.After > a.High {
			t.Errorf("%+v is out of bounds", a)
		}
	}
	for p, sum := range change {
		if math.Abs(sum) > 1e-9 {
			t.Errorf("the total %s changed by %g", p, sum)
		}
	}
	if widest := crep.Must(crep.Analyze(o.Network)).Cohesion; widest > math.Pi/2-margin {
		t.Errorf("a line is at %g rad, inside the margin %g", widest, margin)
	}
}

// The best known values come from SciPy's SLSQP.
func TestOptimizeReachesTheBestKnown(t *testing.T) {
	for _, c := range reference[[]struct {
		Objective   crep.Metric
		Vary        crep.Parameter
		Noise       string
		Start, Best float64
	}](t, "optima.json") {
		o := crep.Must(crep.Optimize(t.Context(), byNoise[c.Noise].Equalize(c.Vary), crep.OptimizeOptions{Vary: crep.Vary(c.Vary), Objective: c.Objective}))
		near(t, "start", o.Start, c.Start, 1e-7)
		checkFeasible(t, o, 1e-3)
		excess, allowed := o.Best/c.Best-1, 0.002
		if c.Objective == crep.QuadraticOrder {
			excess = -excess
		} else if c.Objective.IsProbability() {
			allowed = 0.05
		}
		if excess > allowed {
			t.Errorf("%s by %s reaches %g, and the best known is %g", c.Objective, c.Vary, o.Best, c.Best)
		}
	}
}

func TestSensitivitiesAgainstFiniteDifferences(t *testing.T) {
	options := crep.AnalyzeOptions{Epsilon: 2}
	for seed, metric := range []crep.Metric{
		crep.Phi, crep.PhiDelta, crep.PhiDelta, crep.PhiOmega, crep.H2Delta, crep.H2Omega, crep.MaxVarDelta, crep.MaxVarOmega,
		crep.Cohesion, crep.QuadraticOrder, crep.QuadraticOrder, crep.OrderParameter, crep.OrderParameter,
	} {
		network := awkward(uint64(seed))
		if seed == 2 { // takes the solver's other route, for overdamped machines
			network = network.Set(crep.Inertia, "1", 1e-4).Scale(crep.Damping, 300).Scale(crep.Noise, 17)
		}
		for _, d := range crep.Must(crep.Sensitivities(network, metric, options)).Derivatives {
			h := 1e-4 * max(math.Abs(d.Value), 0.01)
			at := func(change float64) float64 {
				moved := network.Set(d.Parameter, d.Name, d.Value+change)
				if d.Parameter == crep.Power && seed%2 == 0 {
					moved = moved.SetNodes(crep.Power, func(n crep.Node) float64 { return n.Power - change/float64(len(network.Nodes)) })
				}
				return crep.Must(crep.Analyze(moved, options)).LogValue(metric)
			}
			if want := (at(h) - at(-h)) / (2 * h); !(math.Abs(d.Slope-want) <= 1e-5*math.Abs(want)+1e-9/h) {
				t.Errorf("%s by %s of %s: slope %g, want %g", metric, d.Parameter, d.Name, d.Slope, want)
			}
		}
	}
}

// With uniform η, var ω = η/2m. Its sum is least when the free inertias are equal.
func TestOptimizeAgainstClosedForm(t *testing.T) {
	network := uniform(datasets.Random(6, 3), 0.5)
	total := network.Total(crep.Inertia)
	variable := crep.Variable{Parameter: crep.Inertia, Bounds: map[string][2]float64{"2": {2, 2}, "5": {0.1, 0.3}}}
	want := 0.25 * (1/2.0 + 1/0.3 + 4*4/(total-2.3))
	custom := func(n crep.Network) (float64, error) { return crep.Must(crep.Analyze(n)).H2Omega, nil }
	for _, options := range []crep.OptimizeOptions{{Objective: crep.H2Omega}, {Objective: crep.H2Omega, DerivativeFree: true}, {Custom: custom}} {
		options.Vary = []crep.Variable{variable}
		o := crep.Must(crep.Optimize(t.Context(), network, options))
		near(t, "tr Qω", o.Best, want, 1e-5)
		checkFeasible(t, o, 0)
		if !o.Allocations[4].AtHigh || o.Allocations[0].AtLow || o.Allocations[1].After != 2 {
			t.Errorf("%+v", o.Allocations)
		}
	}
}

func TestJointDesignOfSubsets(t *testing.T) {
	network := datasets.Random(10, 2)
	var loads []string
	for _, n := range network.Nodes {
		if n.Power < -0.3 {
			loads = append(loads, n.ID)
		}
	}
	options := crep.OptimizeOptions{Objective: crep.PhiDelta, Vary: []crep.Variable{{Parameter: crep.Damping, Items: []string{"1", "4", "7"}}}}
	alone := crep.Must(crep.Optimize(t.Context(), network, options))
	options.Vary = append(options.Vary, crep.Variable{Parameter: crep.Capacity}, crep.Variable{Parameter: crep.Power, Items: loads})
	joint := crep.Must(crep.Optimize(t.Context(), network, options))
	checkFeasible(t, joint, 1e-3)
	if !(joint.Best < alone.Best && alone.Best < alone.Start) || joint.Network.Nodes[1].Damping != network.Nodes[1].Damping {
		t.Errorf("start %g, damping alone %g, joint %g", alone.Start, alone.Best, joint.Best)
	}
	options.Workers = 5
	if again := crep.Must(crep.Optimize(t.Context(), network, options)); !reflect.DeepEqual(again.Network, joint.Network) {
		t.Error("the design depends on the number of workers")
	}
}

func TestMarginAndTradeOff(t *testing.T) {
	options := crep.OptimizeOptions{Vary: crep.Vary(crep.Capacity), Objective: crep.PhiOmega, Starts: 1}
	free := crep.Must(crep.Optimize(t.Context(), datasets.Paper39Frequency(), options))
	if !strings.Contains(strings.Join(free.Warnings, ""), "larger risk") {
		t.Errorf("Φδ is %g, but the warnings are %q", free.After.PhiDelta, free.Warnings)
	}
	options.Margin = 1.25 // more than the network starts with
	held := crep.Must(crep.Optimize(t.Context(), datasets.Paper39Frequency(), options))
	if checkFeasible(t, held, 1.25); len(held.AtMargin) == 0 || len(held.Warnings) > 0 {
		t.Errorf("at the margin: %v, warnings %q", held.AtMargin, held.Warnings)
	}
}

func TestOptimizeStopsAndResumes(t *testing.T) {
	network, dir := datasets.Random(12, 1), t.TempDir()
	for _, options := range []crep.OptimizeOptions{{Starts: 1}, {DerivativeFree: true, Evaluations: 400}} {
		options.Vary, options.Objective = crep.Vary(crep.Capacity), crep.PhiDelta
		whole := crep.Must(crep.Optimize(t.Context(), network, options))
		partial := crep.Must(crep.Optimize(crep.WithCache(cancelAfter(t, 300), dir), network, options))
		if checkFeasible(t, partial, 1e-3); !partial.Interrupted || !(partial.Best < partial.Start && partial.Best > whole.Best) {
			t.Errorf("interrupted %v at %g, between %g and %g", partial.Interrupted, partial.Best, partial.Start, whole.Best)
		}
		for range 2 {
			if resumed := crep.Must(crep.Optimize(crep.WithCache(t.Context(), dir), network, options)); !reflect.DeepEqual(resumed, whole) {
				t.Errorf("resumed to %g, want %g", resumed.Best, whole.Best)
			}
		}
	}
}

func TestOptimizeRefusals(t *testing.T) {
	grid := datasets.Paper39()
	one := func(v crep.Variable) crep.OptimizeOptions { return crep.OptimizeOptions{Vary: []crep.Variable{v}} }
	for want, options := range map[string]crep.OptimizeOptions{
		"nothing is to be varied": {},
		"infeasible":              one(crep.Variable{Parameter: crep.Inertia, Range: [2]float64{2, 3}}),
		"stay positive":           one(crep.Variable{Parameter: crep.Damping, Range: [2]float64{0, 3}}),
		`unknown node "77"`:       one(crep.Variable{Parameter: crep.Damping, Items: []string{"77"}}),
		"unbalanced":              one(crep.Variable{Parameter: crep.Power, Total: 90}),
		"named twice":             {Vary: crep.Vary(crep.Inertia, crep.Inertia)},
		"does not depend":         {Vary: crep.Vary(crep.Inertia), Objective: crep.Cohesion},
		"no gradient":             {Vary: crep.Vary(crep.Inertia), Objective: crep.DecayRate},
		"lower the margin":        {Vary: crep.Vary(crep.Inertia), Margin: 1.3},
		"mine":                    {Vary: crep.Vary(crep.Inertia), Custom: func(crep.Network) (float64, error) { return 0, errors.New("mine") }},
	} {
		mentions(t, errorOf(crep.Optimize(context.Background(), grid, options)), want)
	}
	inertia := crep.OptimizeOptions{Vary: crep.Vary(crep.Inertia), Objective: crep.PhiDelta}
	mentions(t, errorOf(crep.Optimize(t.Context(), uniform(grid, 1), inertia)), "does not depend")
	mentions(t, errorOf(crep.Optimize(t.Context(), grid.Scale(crep.Power, 9), inertia)), "no synchronous state", "line")
}
