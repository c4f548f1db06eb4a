package crep_test

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/integrate"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/crepkit/crepkit/crep"
)

func TestMixedNetworkAgainstTheReference(t *testing.T) {
	want := reference[struct {
		Angle     []float64
		Lines     []float64          `json:"line_variance"`
		Frequency map[string]float64 `json:"frequency_variance"`
	}](t, "classical.json")
	network := mixed(t)
	r, q, l := crep.Must(crep.Analyze(network)), crep.Must(crep.Covariance(network)).Matrix, crep.Must(crep.Linearize(network))
	for k, line := range r.Lines {
		near(t, "angle", line.Angle, want.Angle[k], 1e-9)
		near(t, "variance", line.Variance, want.Lines[k], 1e-8)
		near(t, "covariance", q.At(k, k), want.Lines[k], 1e-8)
	}
	for _, node := range r.Nodes {
		near(t, node.ID, node.Variance, want.Frequency[node.ID], 1e-8)
	}
	limited, own := r.Lines[2], r.Nodes[3]
	near(t, "margin", limited.Margin, (0.12+limited.Angle)/math.Sqrt(limited.Variance), 1e-12)
	near(t, "escape at a node's limit", own.Escape, math.Erfc(0.9/math.Sqrt(2*own.Variance)), 1e-9)
	near(t, "ε replaces it", crep.Must(crep.Analyze(network, crep.AnalyzeOptions{Epsilon: 0.5})).Nodes[3].Escape, math.Erfc(0.5/math.Sqrt(2*own.Variance)), 1e-9)
	if rows, _ := l.A.Dims(); rows != 3+3+2+6 || len(crep.Must(crep.Modes(network)).Eigenvalues) != 7 {
		t.Errorf("the state has %d entries", rows)
	}
	for want, d := range map[float64]*crep.Density{r.Lines[1].Variance: crep.Must(crep.LineDensity(network, "n0-n2")), own.Variance: crep.Must(crep.FrequencyDensity(network, "n3"))} {
		near(t, "area of "+d.Name, integrate.Trapezoidal(d.Frequencies, d.Values)+d.Frequencies[0]*d.Values[0], want, 0.05)
	}
}

func TestOverloadedLinesCount(t *testing.T) {
	network := mixed(t)
	r, without := crep.Must(crep.Analyze(network.Set(crep.AngleLimit, "n0-n1", 0.01))), crep.Must(crep.Analyze(network))
	if over := r.OverloadedLines(); len(over) != 1 || over[0].Name != "n0-n1" || over[0].Loading < 3 || r.PhiDelta < 0.5 || without.PhiDelta > 0.5 {
		t.Errorf("overloaded %+v, Φδ = %g", over, r.PhiDelta)
	}
	// An outage's overload is what a screening is for.
	s := crep.Must(crep.Screen(t.Context(), network.Set(crep.AngleLimit, "n1-n6", 0.05), crep.ScreenOptions{Kinds: []crep.ChangeKind{crep.Outage}}))
	after := crep.Must(crep.Must(crep.Analyze(s.Changes[0].Apply(network))).Line(s.Changes[0].Weakest))
	if c := s.Changes[0]; c.Overloads == 0 || c.PhiDelta < 0.5 || c.Loading <= 1 || math.Abs(after.Angle) < 0.05 {
		t.Errorf("the worst outage is %+v", c)
	}
}

// One load on an infinite bus makes the flow an Ornstein–Uhlenbeck process.
func TestOrnsteinUhlenbeckHittingTime(t *testing.T) {
	const tau, sigma = 2.0, 0.05
	exact := func(z float64) float64 {
		return tau * math.Sqrt(2*math.Pi) * quad.Fixed(func(x float64) float64 { return math.Exp(x*x/2) * distuv.UnitNormal.CDF(x) }, 0, z, 60, nil, 0)
	}
	load := func(z, most float64) crep.Network {
		return crep.Network{
			Nodes: []crep.Node{{ID: "load", Power: z*sigma - most, Noise: sigma * math.Sqrt(2*tau), NoiseTime: tau}, {ID: "grid", Infinite: true}},
			Lines: []crep.Line{{From: "grid", To: "load", Capacity: 1, Limit: math.Asin(most)}},
		}
	}
	for _, most := range []float64{0.6, 1} { // a rating, and the most that the line can carry
		agrees(t, "direct", hit(t, load(2.5, most), crep.HitOptions{Samples: 6000}), exact(2.5), 0.02*exact(2.5))
		agrees(t, "rare", hit(t, load(5, most), crep.HitOptions{Rare: true}), exact(5), 0.03*exact(5))
		near(t, "lifetime", lifetime(t, load(5, most)).Mean, exact(5), 0.1)
	}
	near(t, "covariance", crep.Must(crep.Covariance(load(5, 1))).Matrix.At(0, 0), crep.Must(crep.Analyze(load(5, 1))).Lines[0].Variance, 1e-8)
}

func TestPapersModelIsTheLimit(t *testing.T) {
	needVectors(t)
	chain := crep.Network{
		Nodes: []crep.Node{{ID: "g", Power: 1, Inertia: 1, Damping: 1, Noise: 0.8}, {ID: "bus", Inertia: 0.002, Damping: 0.2}, {ID: "grid", Infinite: true}},
		Lines: []crep.Line{{From: "g", To: "bus", Capacity: 2}, {From: "bus", To: "grid", Capacity: 5}},
	}
	o := crep.HitOptions{Samples: 4000}
	want := hit(t, chain, o)
	for name, network := range map[string]crep.Network{
		"no inertia": chain.Set(crep.Inertia, "bus", 0), "short τ": chain.Set(crep.NoiseTime, "g", 0.002), "a limit of π/2": chain.SetAll(crep.AngleLimit, math.Pi/2),
		"a source": chain.Set(crep.Noise, "g", 0).AddSource(crep.NoiseSource{Name: "s", Noise: map[string]float64{"g": -0.8}}),
	} {
		agrees(t, name, hit(t, network, o), want.Mean, want.High-want.Mean)
	}
}

func TestMixedSimulationHasTheLinearVariances(t *testing.T) {
	network := mixed(t).Scale(crep.Noise, 0.3)
	r := crep.Must(crep.Analyze(network))
	for scheme, dt := range map[crep.Scheme]float64{crep.Splitting: 0.02, crep.Euler: 0.004} {
		path := crep.Must(crep.Simulate(t.Context(), network, crep.SimulateOptions{Duration: 6000, Points: 20_000, Scheme: scheme, Dt: dt}))
		for k, line := range r.Lines {
			near(t, line.Name, stat.Variance(path.Angles[k], nil), line.Variance, 0.25)
		}
		for i, node := range r.Nodes {
			near(t, node.ID, stat.Variance(path.Frequencies[i], nil), node.Variance, 0.25)
		}
	}
}

func TestMixedShardsAndWorkers(t *testing.T) {
	network, o, dir := mixed(t), crep.HitOptions{Samples: 70, Workers: 1, Boundary: crep.BothBoundaries, Epsilon: 0.7}, t.TempDir()
	whole := hit(t, network, o)
	paths := []string{dir + "/0", dir + "/1", dir + "/2"}
	for i, path := range paths {
		crep.Must(0, crep.HittingTimeShard(t.Context(), network, o, crep.Shard{Index: i, Count: 3, Path: path}))
	}
	if merged := crep.Must(crep.Merge(paths...)).Hit; !reflect.DeepEqual(merged, whole) {
		t.Errorf("shards give %g, and one run %g", merged.Mean, whole.Mean)
	}
}

func TestBudgetOfVirtualInertiaAndDamping(t *testing.T) {
	network := classical("kundur")
	for _, p := range []crep.Parameter{crep.Inertia, crep.Damping} {
		budget := 0.2 * network.Total(p)
		o := crep.Must(crep.Optimize(t.Context(), network, crep.OptimizeOptions{Vary: []crep.Variable{{Parameter: p, Budget: budget}}, Objective: crep.MaxVarDelta, Starts: 1}))
		near(t, "total", o.Network.Total(p), network.Total(p)+budget, 1e-9)
		if len(o.Allocations) != 11 || !slices.ContainsFunc(o.Allocations, func(a crep.Allocation) bool { return a.After == 0 }) || o.Network.Nodes[11] != network.Nodes[11] {
			t.Errorf("%+v", o.Allocations)
		}
		for _, a := range o.Allocations { // no single site does clearly better
			single := crep.Must(crep.Optimize(t.Context(), network, crep.OptimizeOptions{Vary: []crep.Variable{{Parameter: p, Budget: budget, Items: []string{a.Name}}}, Objective: crep.MaxVarDelta, Starts: 1}))
			if single.Best < 0.99*o.Best {
				t.Errorf("all the %s at %s gives %g, and the optimum %g", p, a.Name, single.Best, o.Best)
			}
		}
	}
}
