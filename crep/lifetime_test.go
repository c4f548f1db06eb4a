package crep_test

import (
	"cmp"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate"
	"gonum.org/v1/gonum/interp"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

func lifetime(t *testing.T, network crep.Network, options ...crep.LifetimeOptions) *crep.LifetimeResult {
	t.Helper()
	r, err := crep.Lifetime(t.Context(), network, cmp.Or(options...))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestLifetimeAgainstSimulation(t *testing.T) {
	for i, network := range datasets.BraessCases() {
		near(t, network.Name, lifetime(t, network).Mean, braessTimes[i].splitting, 0.05)
	}
	needVectors(t)
	light := func(damping float64) crep.Network {
		return datasets.SMIB().Scale(crep.Damping, damping).Scale(crep.Noise, 1.1*math.Sqrt(damping))
	}
	for name, c := range map[string]struct {
		network   crep.Network
		options   crep.HitOptions
		tolerance float64
	}{
		"random": {datasets.Random(20, 2), crep.HitOptions{Rare: true}, 0.25}, "light": {light(0.1), crep.HitOptions{}, 0.2}, "lighter": {light(0.01), crep.HitOptions{}, 0.25},
		"both":  {datasets.SMIB(), crep.HitOptions{Boundary: crep.BothBoundaries, Epsilon: 1.35}, 0.15},
		"mixed": {mixed(t).Scale(crep.Noise, 0.4), crep.HitOptions{Rare: true}, 0.15}, "its frequencies": {mixed(t), crep.HitOptions{Boundary: crep.FrequencyBoundary, Epsilon: 0.75}, 0.2},
		"common frequency": {classical("kundur"), crep.HitOptions{Boundary: crep.FrequencyBoundary, Epsilon: 0.075}, 0.25},
	} {
		r := lifetime(t, c.network, crep.LifetimeOptions{Boundary: c.options.Boundary, Epsilon: c.options.Epsilon})
		if near(t, name, r.Mean, hit(t, c.network, c.options).Mean, c.tolerance); !r.InRange {
			t.Errorf("%s: %v", name, r.Warnings)
		}
	}
}

func TestLifetimeKnowsItsRange(t *testing.T) {
	if r := lifetime(t, datasets.Paper39(), crep.LifetimeOptions{Boundary: crep.FrequencyBoundary}); r.InRange || !strings.Contains(r.Warnings[0], "HittingTime") {
		t.Errorf("%+v", r.Warnings)
	}
	if r := lifetime(t, datasets.SMIB().Scale(crep.Noise, 0.01)); !math.IsInf(r.Mean, 1) || math.IsInf(r.LogMean, 0) || !r.InRange {
		t.Errorf("mean %g, logarithm %g", r.Mean, r.LogMean)
	}
	if r := lifetime(t, datasets.SMIB().Scale(crep.Noise, 0)); !math.IsInf(r.LogMean, 1) || r.Exits != nil {
		t.Errorf("without noise: %+v", r)
	}
	if one, three := lifetime(t, datasets.Paper39(), crep.LifetimeOptions{Workers: 1}), lifetime(t, datasets.Paper39(), crep.LifetimeOptions{Workers: 3}); !reflect.DeepEqual(one, three) {
		t.Error("the result depends on the workers")
	}
	mentions(t, errorOf(crep.LikeliestPath(t.Context(), mixed(t), crep.PathOptions{Node: "n1"})), `"n1" does not fluctuate`)
}

// At rest the quiet machine resonates with the noisy one, and absorbs half its
// energy. A wide swing is slower, and leaves that resonance.
func TestLifetimeOwnsUpToALostResonance(t *testing.T) {
	needVectors(t)
	network := crep.Network{
		Nodes: []crep.Node{{ID: "grid", Infinite: true}, {ID: "noisy", Inertia: 1, Damping: 0.003, Noise: 0.03}, {ID: "quiet", Inertia: 1, Damping: 0.003}},
		Lines: []crep.Line{{From: "noisy", To: "grid", Capacity: 1}, {From: "quiet", To: "grid", Capacity: 1}, {From: "noisy", To: "quiet", Capacity: 0.02}},
	}
	r, admitted := lifetime(t, network), 1.5
	if _, text, found := strings.Cut(strings.Join(r.Warnings, ""), "too long by a factor of about "); found && !r.InRange {
		crep.Must(fmt.Sscanf(text, "%g", &admitted))
	}
	if ratio := r.Mean / hit(t, network, crep.HitOptions{Samples: 100, Horizon: 1e9}).Mean; ratio > admitted || ratio < admitted/5 {
		t.Errorf("the lifetime is %.2g times the simulated one, with the warnings %q", ratio, r.Warnings)
	}
}

func TestSimulatedPathsFollowTheLikeliest(t *testing.T) {
	const limit, steps = 1.1, 160
	network, o := datasets.SMIB().Scale(crep.Noise, 0.6).SetAll(crep.AngleLimit, limit), crep.HitOptions{Samples: 100, Dt: 0.05}
	path := crep.Must(crep.LikeliestPath(t.Context(), network, crep.PathOptions{}))
	mean, count := make([]float64, steps), 0.0
	for number, p := range hit(t, network, o).Paths {
		if p.Time < 20 {
			continue
		}
		// The likeliest path ends at a peak, so each simulated one is lined up at its own.
		angles := crep.Must(crep.Simulate(t.Context(), network, crep.SimulateOptions{Path: number, Dt: o.Dt, Start: p.Time - 10, Duration: 11})).Angles[0]
		peak := 200 + floats.MaxIdx(angles[200:])
		floats.Add(mean, angles[peak+1-steps:peak+1])
		count++
	}
	var likeliest interp.PiecewiseLinear
	crep.Must(0, likeliest.Fit(path.Times, path.Angles[0]))
	for i, sum := range mean {
		if time := float64(i+1-steps) * o.Dt; math.Abs(sum/count-likeliest.Predict(time)) > 0.07 {
			t.Fatalf("%.2f s before the hit the mean angle is %.3f, and the path's %.3f", -time, sum/count, likeliest.Predict(time))
		}
	}
	near(t, "end", path.Angles[0][len(path.Times)-1], limit, 0.01)
	effort := floats.MulTo(make([]float64, len(path.Times)), path.Pushes[0], path.Pushes[0])
	near(t, "action of the pushes", integrate.Trapezoidal(path.Times, effort)/2/network.Nodes[0].Noise/network.Nodes[0].Noise, path.Action, 0.05)
}

func TestLifetimeSlopesAgainstFiniteDifferences(t *testing.T) {
	for _, c := range []struct {
		network crep.Network
		metric  crep.Metric
		options crep.LifetimeOptions
	}{
		{datasets.SMIB().Scale(crep.Noise, 0.6), crep.MeanLifetime, crep.LifetimeOptions{}}, {awkward(3).Scale(crep.Noise, 0.8), crep.MeanLifetime, crep.LifetimeOptions{}},
		{mixed(t).Scale(crep.Noise, 0.3), crep.MeanLifetime, crep.LifetimeOptions{}},
		{mixed(t), crep.FrequencyLifetime, crep.LifetimeOptions{Boundary: crep.FrequencyBoundary, Epsilon: 1.2}},
	} {
		all := crep.Must(crep.Sensitivities(c.network, c.metric, crep.AnalyzeOptions{Epsilon: c.options.Epsilon})).Derivatives
		for _, d := range all[:min(8, len(all))] {
			if d.Parameter == crep.Power && !slices.ContainsFunc(c.network.Nodes, func(n crep.Node) bool { return n.Infinite }) {
				continue
			}
			at := func(factor float64) float64 {
				return lifetime(t, c.network.Set(d.Parameter, d.Name, d.Value*factor), c.options).LogMean
			}
			if want := (at(1.05) - at(1/1.05)) / (2 * math.Log(1.05)); math.Abs(d.Elasticity-want) > 0.05*math.Abs(want)+0.3 {
				t.Errorf("%s: elasticity by %s of %s is %.3f, want %.3f", c.network, d.Parameter, d.Name, d.Elasticity, want)
			}
		}
	}
}

func TestLongestLivedDesignOutlivesTheOthers(t *testing.T) {
	network, vary := datasets.Random(12, 3), crep.Vary(crep.Damping)
	best := crep.Must(crep.Optimize(t.Context(), network, crep.OptimizeOptions{Vary: vary, Objective: crep.MeanLifetime}))
	near(t, "best", best.LogBest, lifetime(t, best.Network).LogMean, 1e-9)
	for _, m := range []crep.Metric{crep.PhiDelta, crep.H2Delta} {
		if rival := lifetime(t, crep.Must(crep.Optimize(t.Context(), network, crep.OptimizeOptions{Vary: vary, Objective: m})).Network); rival.LogMean > best.LogBest || !best.Converged {
			t.Errorf("least %s lives %g s, and the optimum %g s", m, rival.Mean, best.Best)
		}
	}
}

func TestSecureDesignsByScreening(t *testing.T) {
	network := datasets.Random(12, 3).AddLine("1", "12", 3).AddLine("5", "9", 3)
	for _, m := range []crep.Metric{crep.PhiDelta, crep.MeanLifetime} {
		worst := func(network crep.Network) (risk float64) {
			s := crep.Must(crep.Screen(t.Context(), network, crep.ScreenOptions{Kinds: []crep.ChangeKind{crep.Outage}, Metric: m, CREPOnly: true}))
			c := s.Changes[slices.IndexFunc(s.Changes, func(c crep.Change) bool { return c.Status != crep.StatusIslanded })]
			return map[bool]float64{false: c.LogPhiDelta, true: -c.LogLifetime}[m.IsLifetime()]
		}
		o := crep.OptimizeOptions{Vary: crep.Vary(crep.Capacity), Objective: m, Starts: 1}
		plain := crep.Must(crep.Optimize(t.Context(), network, o))
		o.AllOutages = true
		secure := crep.Must(crep.Optimize(t.Context(), network, o))
		near(t, "worst case", math.Abs(secure.LogBest), math.Abs(worst(secure.Network)), 1e-6)
		if worst(secure.Network) > worst(network)-1 || worst(secure.Network) > worst(plain.Network) || secure.WorstAfter == "" {
			t.Errorf("%s: log risk %g as given, %g for the plain design, %g for the secure one", m, worst(network), worst(plain.Network), worst(secure.Network))
		}
	}
	// Losing either circuit leaves no state, until capacity moves there.
	pair := datasets.SMIB().Set(crep.Capacity, "machine-grid", 2.3).AddLine("machine", "grid", 0.7)
	o := crep.Must(crep.Optimize(t.Context(), pair, crep.OptimizeOptions{Vary: crep.Vary(crep.Capacity), Objective: crep.PhiDelta, AllOutages: true}))
	if near(t, "capacity", o.Network.Lines[1].Capacity, 1.5, 1e-3); o.Start != 1 {
		t.Errorf("the start is %g", o.Start)
	}
	mentions(t, errorOf(crep.Optimize(t.Context(), pair, crep.OptimizeOptions{Vary: crep.Vary(crep.Damping), Outages: []string{"machine-grid#1"}})), "no synchronous state", "machine-grid#1")
}

func TestSweepOfLifetimesKeepsTheOptimisersWord(t *testing.T) {
	s := crep.Must(crep.Sweep(t.Context(), datasets.Star(4).Set(crep.Damping, "1", 0.01), crep.SweepOptions{
		Parameter: crep.Damping, Values: []float64{4}, Metrics: []crep.Metric{crep.MeanLifetime}, Designs: []crep.Design{{Objective: crep.PhiDelta}},
	}))
	p := s.Points[0]
	if near(t, "lifetime", p.Metric(crep.MeanLifetime), lifetime(t, p.Report.Network).Mean, 1e-12); !p.Optimum.Converged || len(p.Optimum.Warnings) == 0 {
		t.Errorf("%+v", p.Optimum)
	}
}

func BenchmarkLifetime(b *testing.B) {
	for b.Loop() {
		crep.Must(crep.Lifetime(b.Context(), datasets.Paper39(), crep.LifetimeOptions{Workers: 1}))
	}
}
