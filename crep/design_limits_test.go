package crep_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

// designWarns fails unless some warning has the text.
func designWarns(t *testing.T, warnings []string, text string) {
	t.Helper()
	if !strings.Contains(strings.Join(warnings, "\n"), text) {
		t.Errorf("no warning has %q: %q", text, warnings)
	}
}

func allocationAt(o *crep.Optimum, name string) crep.Allocation {
	return o.Allocations[slices.IndexFunc(o.Allocations, func(a crep.Allocation) bool { return a.Name == name })]
}

// twoUnitFeed has two units, each with a line of capacity 10 to one load, and the lines' ratings in pu.
func twoUnitFeed(first, second, ratingA, ratingB float64) crep.Network {
	return crep.Network{
		Nodes: []crep.Node{
			{ID: "a", Power: first, Inertia: 1, Damping: 1}, {ID: "b", Power: second, Inertia: 1, Damping: 1},
			{ID: "l", Power: -first - second, Noise: 0.1, NoiseTime: 2},
		},
		Lines: []crep.Line{
			{From: "a", To: "l", Capacity: 10, Limit: math.Asin(ratingA / 10)},
			{From: "b", To: "l", Capacity: 10, Limit: math.Asin(ratingB / 10)},
		},
	}
}

// The file gives G1 100 to 300 MW and G2 0 to 60 MW. G1's line is the weaker, so G2 gives all it can.
func TestDispatchKeepsToTheUnitsLimits(t *testing.T) {
	network := classical("testdata/faults/pmax.m")
	dispatch := func(v crep.Variable) *crep.Optimum {
		v.Parameter = crep.Power
		return crep.Must(crep.Optimize(t.Context(), network, crep.OptimizeOptions{Vary: []crep.Variable{v}, Objective: crep.PhiDelta}))
	}
	for _, v := range []crep.Variable{{}, {Range: [2]float64{0.1, 5}}} {
		o := dispatch(v)
		near(t, "G1", allocationAt(o, "G1").InUnit.After, 140, 1e-6)
		near(t, "G2", allocationAt(o, "G2").InUnit.After, 60, 1e-6)
	}
	beyond := dispatch(crep.Variable{Unit: crep.MW, Bounds: map[string][2]float64{"G2": {0, 80}}})
	near(t, "G2 within its Bounds", beyond.Network.Nodes[4].Power, 0.8, 1e-6)
	designWarns(t, beyond.Warnings, `outside their limits: "G2"`)

	near(t, "G2, equalised", network.Equalize(crep.Power).Nodes[4].Power, 0.6, 1e-12)
	_, err := crep.Optimize(t.Context(), network.Scale(crep.Power, 1.9), crep.OptimizeOptions{Vary: crep.Vary(crep.Power)})
	if !errors.Is(err, crep.ErrNoDispatch) {
		t.Errorf("380 MW from units of 360 MW gives %v", err)
	}
}

func TestInternalReactancesAreNoLines(t *testing.T) {
	network := classical("kundur")
	same := func(what string, changed crep.Network) {
		for k, line := range network.Lines {
			if line.Internal != (changed.Lines[k].Capacity == line.Capacity) {
				t.Errorf("%s takes %+v to %g", what, line, changed.Lines[k].Capacity)
			}
		}
	}
	options := crep.OptimizeOptions{Vary: crep.Vary(crep.Capacity), Objective: crep.H2Delta, Starts: 1}
	same("Optimize", crep.Must(crep.Optimize(t.Context(), network, options)).Network)
	same("Equalize", network.Equalize(crep.Capacity))
	sweep := crep.SweepOptions{Parameter: crep.Capacity, Values: []float64{1.2 * network.Total(crep.Capacity)}}
	same("Sweep", crep.Must(crep.Sweep(t.Context(), network, sweep)).Points[0].Report.Network)

	s := crep.Must(crep.Screen(t.Context(), network, crep.ScreenOptions{Lines: network.LineNames(), CREPOnly: true}))
	designWarns(t, s.Warnings, "G1-1")
	for _, c := range s.Changes {
		if strings.Contains(c.Name, "G") {
			t.Errorf("%s of %s was screened", c.Kind, c.Name)
		}
	}
	for _, d := range crep.Must(crep.Sensitivities(network, crep.H2Delta)).Derivatives {
		if d.Parameter == crep.Capacity && strings.Contains(d.Name, "G") {
			t.Errorf("%+v is listed", d)
		}
	}
	options.Vary[0].Items, sweep.Item = []string{"G1-1"}, "G1-1"
	mentions(t, errorOf(crep.Optimize(t.Context(), network, options)), "internal reactance")
	mentions(t, errorOf(crep.Sweep(t.Context(), network, sweep)), "internal reactance")
	mentions(t, errorOf(crep.Screen(t.Context(), network, crep.ScreenOptions{Candidates: [][2]string{{"G1", "9"}}})), `bus "1"`)
}

// The bounds are the best single sites by an independent NumPy solve: bus 3, and bus 37.
func TestSitesAreChosenWithNewMachinesWatched(t *testing.T) {
	for _, c := range []struct {
		network      crep.Network
		budget, most float64
	}{{fault("budget"), 0.003, 0.00205}, {fault("budget-ieee39"), 0.01, 6.7e-10}} {
		vary := []crep.Variable{{Parameter: crep.Inertia, Budget: c.budget}}
		o := crep.Must(crep.Optimize(t.Context(), c.network, crep.OptimizeOptions{Vary: vary, Objective: crep.PhiOmega, Starts: 1}))
		if o.Best > c.most || !o.Worse || !strings.Contains(o.Stop, "worse") {
			t.Errorf("Φω goes from %g to %g, want at most %g: %s", o.Start, o.Best, c.most, o.Stop)
		}
		near(t, "end of the history", o.History[len(o.History)-1], o.LogBest, 1e-6)
		near(t, "total", o.Network.Total(crep.Inertia), c.network.Total(crep.Inertia)+c.budget, 1e-12)
		designWarns(t, o.Warnings, "worse than the network as given")
	}
}

// Brute force over every single site and every pair, through the edit and the analysis.
func TestBatterySitesAgainstBruteForce(t *testing.T) {
	network := classical("kundur").Scale(crep.Noise, 20)
	const mw = 600
	for _, inverter := range []crep.Inverter{{Droop: 2}, {GridForming: true, InertiaConstant: 6}} {
		vary := []crep.Variable{{Parameter: crep.Storage, Budget: mw, Unit: crep.MW, Inverter: inverter}}
		o := crep.Must(crep.Optimize(t.Context(), network, crep.OptimizeOptions{Vary: vary, Objective: crep.MaxVarOmega, Starts: 1}))
		built, total := network, 0.0
		for i, a := range o.Allocations {
			if a.After > 0 {
				built = built.AddBattery(a.Name, a.InUnit.After, inverter)
				total += a.InUnit.After
			}
			for _, b := range o.Allocations[:i+1] {
				pair := network.AddBattery(a.Name, mw/2, inverter).AddBattery(b.Name, mw/2, inverter)
				if rival := crep.Must(crep.Analyze(pair)).MaxVarOmega; rival < 0.999*o.Best {
					t.Errorf("%+v at %s and %s gives %g, and the optimum %g", inverter, a.Name, b.Name, rival, o.Best)
				}
			}
		}
		near(t, "MW", total, mw, 1e-9)
		near(t, "the design, built by hand", crep.Must(crep.Analyze(built)).MaxVarOmega, o.Best, 1e-6)
		near(t, "the search's own value", math.Exp(o.History[len(o.History)-1]), o.Best, 1e-5)
	}
}

func TestADesignForcedAwayFromTheBestSaysSo(t *testing.T) {
	network := uniform(datasets.Star(3), 0.5).Equalize(crep.Inertia) // equal inertias are the best
	options := crep.OptimizeOptions{Vary: crep.Vary(crep.Inertia), Objective: crep.H2Omega}
	if o := crep.Must(crep.Optimize(t.Context(), network, options)); o.Worse {
		t.Errorf("%g to %g: %q", o.Start, o.Best, o.Warnings)
	}
	options.Vary[0].Bounds = map[string][2]float64{"1": {0.1, 0.2}}
	forced := crep.Must(crep.Optimize(t.Context(), network, options))
	designWarns(t, forced.Warnings, "worse than the network as given")
	options.Objective, options.Evaluations = "", 50
	options.Custom = func(n crep.Network) (float64, error) { return -n.Nodes[0].Inertia, nil }
	if custom := crep.Must(crep.Optimize(t.Context(), network, options)); !custom.Worse || !forced.Worse {
		t.Errorf("%g to %g, and %g to %g, are not both worse", custom.Start, custom.Best, forced.Start, forced.Best)
	}
}

// Line 16-19 passes its rating between 82 and 84 pu.
func TestALoadSweepDrawsNoSawtooth(t *testing.T) {
	options := crep.SweepOptions{Parameter: crep.Power, Values: []float64{80, 82, 84, 90}, Metrics: []crep.Metric{crep.MeanLifetime}}
	points := crep.Must(crep.Sweep(t.Context(), classical("ieee39"), options)).Points
	for i, p := range points {
		if i > 0 && p.LogMetric(crep.PhiDelta) < points[i-1].LogMetric(crep.PhiDelta) {
			t.Errorf("Φδ falls at %g", p.Value)
		}
		switch {
		case p.Value <= 82 && p.Status != crep.StatusOK:
			t.Errorf("%g is %s", p.Value, p.Status)
		case p.Value <= 82:
		case p.Status != crep.StatusOverloaded || p.Metric(crep.PhiDelta) < 0.99 || p.Metric(crep.MeanLifetime) != 0:
			t.Errorf("%g is %s, with Φδ %g and a lifetime of %g", p.Value, p.Status, p.Metric(crep.PhiDelta), p.Metric(crep.MeanLifetime))
		default:
			designWarns(t, p.Warnings(), "16-19")
		}
	}
}

// By symmetry the lines have one variance, so the best dispatch leaves them equal room.
func TestTheOptimiserLeadsOutOfAnOverload(t *testing.T) {
	network := twoUnitFeed(1.8, 0.2, 1, 1.5)
	for _, m := range []crep.Metric{crep.PhiDelta, crep.MeanLifetime} {
		o := crep.Must(crep.Optimize(t.Context(), network, crep.OptimizeOptions{Vary: crep.Vary(crep.Power), Objective: m, Starts: 1}))
		near(t, "a's power", o.Network.Nodes[0].Power, 0.75, 0.01)
		if o.Status != crep.StatusOK || o.Worse || math.Round(o.Start) != map[crep.Metric]float64{crep.PhiDelta: 1}[m] {
			t.Errorf("%s is %s, from %g to %g", m, o.Status, o.Start, o.Best)
		}
		designWarns(t, o.Warnings, `relieves: "a-l"`)
	}
}

func TestAnOverloadThatStaysCountsAndHoldsUpNothing(t *testing.T) {
	network := twoUnitFeed(2.3, 0.2, 1.25, 1.75)
	network.Nodes[2].Power += 0.5
	network.Nodes = append(network.Nodes, crep.Node{ID: "far", Power: -0.5})
	network.Lines = append(network.Lines, crep.Line{From: "l", To: "far", Capacity: 10, Limit: math.Asin(0.01)})
	for m, want := range map[crep.Metric]float64{crep.PhiDelta: 1, crep.MeanLifetime: 0} {
		o := crep.Must(crep.Optimize(t.Context(), network, crep.OptimizeOptions{Vary: crep.Vary(crep.Power), Objective: m, Starts: 1}))
		near(t, "a's power", o.Network.Nodes[0].Power, 1, 0.01)
		if o.Status != crep.StatusOverloaded || o.Best != want {
			t.Errorf("%s is %s, at %g", m, o.Status, o.Best)
		}
		designWarns(t, o.Warnings, `within their limit at rest: "l-far"`)
	}
	designWarns(t, crep.Must(crep.Sensitivities(network, crep.PhiDelta)).Warnings, "l-far")
	mentions(t, errorOf(crep.Sensitivities(network, crep.MeanLifetime)), "l-far", "SetAsideOverloads")
	if s := crep.Must(crep.Sensitivities(network, crep.FrequencyLifetime, crep.AnalyzeOptions{Epsilon: 0.2})); s.Derivatives[0].Slope == 0 {
		t.Errorf("the frequency's lifetime has no slope: %+v", s)
	}
}

func TestNewLinesRelieveAnOverload(t *testing.T) {
	network := twoUnitFeed(1.8, 0.2, 1.1, 1.5).Scale(crep.Noise, 0.01) // so little that Φδ is exactly 1
	options := crep.ScreenOptions{Capacity: 5, Candidates: [][2]string{{"a", "b"}, {"a", "l"}}}
	s := crep.Must(crep.Screen(t.Context(), network, options))
	if s.Base.Status != crep.StatusOverloaded || s.Base.PhiDelta != 1 || s.Base.Overloads != 1 {
		t.Errorf("%+v", s.Base)
	}
	// The first line leaves a-l with 10/15 of 1.8, which is still past its rating of 1.1.
	e := crep.Must(crep.BestLines(t.Context(), network, 2, options))
	if len(e.Steps) != 2 || e.Steps[0].Name != "a-l" || e.Steps[0].Status != crep.StatusOverloaded || e.Steps[1].Status != crep.StatusOK {
		t.Fatalf("%+v", e.Steps)
	}
	near(t, "loading", e.Steps[0].Loading, 1.2/1.1, 1e-9)
}

// Two circuits rated 1 carry 1.2. One alone may carry 1.5 in an emergency.
func TestOutagesHaveTheEmergencyLimits(t *testing.T) {
	circuit := crep.Line{From: "grid", To: "g", Capacity: 10, Limit: math.Asin(0.1)}
	network := crep.Network{
		Nodes: []crep.Node{{ID: "g", Power: 1.2, Inertia: 1, Damping: 1, Noise: 0.03}, {ID: "grid", Infinite: true}},
		Lines: []crep.Line{circuit, circuit},
	}
	outages := crep.ScreenOptions{Kinds: []crep.ChangeKind{crep.Outage}}
	secure := crep.OptimizeOptions{Vary: crep.Vary(crep.Capacity), Objective: crep.PhiDelta, AllOutages: true, Starts: 1}
	secure.Vary[0].Range = [2]float64{0.9, 1.1}
	c, o := crep.Must(crep.Screen(t.Context(), network, outages)).Changes[0], crep.Must(crep.Optimize(t.Context(), network, secure))
	if c.Status != crep.StatusOverloaded || o.Status != crep.StatusOverloaded || o.Best < 0.5 {
		t.Errorf("without emergency limits the outage is %s, and the design %s at %g", c.Status, o.Status, o.Best)
	}

	network.Lines[0].EmergencyLimit, network.Lines[1].EmergencyLimit = math.Asin(0.15), math.Asin(0.15)
	deviation := 0.03 / math.Sqrt(2*10*math.Cos(math.Asin(0.12))) // b/√(2dw)
	want := math.Erfc((math.Asin(0.15)-math.Asin(0.12))/deviation/math.Sqrt2) / 2
	c, o = crep.Must(crep.Screen(t.Context(), network, outages)).Changes[0], crep.Must(crep.Optimize(t.Context(), network, secure))
	near(t, "screened", c.PhiDelta, want, 1e-6)
	near(t, "applied", crep.Must(crep.Analyze(c.Apply(network))).PhiDelta, want, 1e-6)
	near(t, "designed", o.Best, want, 1e-3)
	near(t, "loading", c.Loading, 0.8, 1e-9)

	// With so little flow, the wider limit alone would make the outage look a gain.
	network.Nodes[0].Power, network.Lines[0].Capacity = 0.1, 1
	if c := crep.Must(crep.Screen(t.Context(), network, outages)).Changes[1]; c.Gain >= 0 || slices.Contains(c.Paradox, crep.PhiDelta) {
		t.Errorf("losing the weak circuit gives %+v", c)
	}
}

// The frequencies' limit is so near that it is reached by diffusion, in a time that goes with 1/b².
func TestSlopesOfANearLimit(t *testing.T) {
	s := crep.Must(crep.Sensitivities(datasets.Paper39(), crep.FrequencyLifetime))
	var byNoise float64
	for _, d := range s.Derivatives {
		if d.Parameter == crep.Noise {
			byNoise += d.Elasticity
		}
	}
	near(t, "elasticity by the noise", byNoise, -2, 0.05)
	designWarns(t, s.Warnings, "not rare")

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := crep.SensitivitiesContext(ctx, datasets.Paper39(), crep.MeanLifetime, crep.AnalyzeOptions{}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled call gives %v", err)
	}
}
