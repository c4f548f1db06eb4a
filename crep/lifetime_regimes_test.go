package crep_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
	exact "github.com/crepkit/crepkit/internal/reference"
)

func regime(name string) crep.Network {
	return crep.Must(datasets.Load("testdata/lifetime/" + name + ".json"))
}

func lifetimeWarns(t *testing.T, r *crep.LifetimeResult, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(strings.Join(r.Warnings, "\n"), part) {
			t.Errorf("the warnings %q do not mention %q", r.Warnings, part)
		}
	}
}

func TestLifetimeInEachRegime(t *testing.T) {
	for _, c := range []struct {
		name            string
		want, tolerance float64
	}{
		// The load's noise has to reach the feeds' spare capacity, which has a closed form.
		{"two-feeds", exact.ColouredPassage(0.5, 0.2, -3, 5), 0.05},
		{"heavy-load", exact.ColouredPassage(0.0092957, 10, -0.01455, 1), 0.05},
		// A simulator in Numba gave 1,130 ± 119 s and 18,600 ± 3,000 s.
		{"short-noise-direct", 1130, 0.25},
		{"slow-fold", 18600, 0.25},
		// Forward flux sampling gave 1.8e8 to 2.6e8 s.
		{"short-noise", 2.1e8, 0.25},
	} {
		r := lifetime(t, regime(c.name))
		near(t, c.name, r.Mean, c.want, c.tolerance)
		if !r.InRange {
			t.Errorf("%s: %v", c.name, r.Warnings)
		}
	}
	near(t, "action at seven deviations", lifetime(t, regime("heavy-load")).Exits[0].Action, 24.5, 1e-3)
}

func TestLifetimeSharesHitsByWhichComesFirst(t *testing.T) {
	near(t, "one of two equal feeds", lifetime(t, regime("two-feeds")).Exits[0].Share, 0.5, 0.02)
	// A simulation with the bus's angle in closed form had 778 of 782 hits there.
	if first := lifetime(t, regime("culprit")).Exits[0]; first.Name != "a-l" || first.Share < 0.98 {
		t.Errorf("%+v", first)
	}
}

// Kramers' rate for the slip of g gives 3.9e5 s. Without it, h reaches ε after 1.4e9 s.
func TestLifetimeSeesASlip(t *testing.T) {
	r := lifetime(t, regime("slip"), crep.LifetimeOptions{Boundary: crep.FrequencyBoundary, Epsilon: 1})
	if ratio := r.Mean / 3.9e5; r.InRange || ratio < 1.0/3 || ratio > 3 || r.Exits[0].Name != "g-inf" {
		t.Errorf("%g s at %s, with the warnings %q", r.Mean, r.Exits[0].Name, r.Warnings)
	}
	lifetimeWarns(t, r, "π/2")
	// A speed of 1.6 rad/s has nearly twice the energy that takes the line to π/2.
	fast := crep.PathOptions{Node: "machine", Boundary: crep.FrequencyBoundary, Epsilon: 1.6}
	if path := crep.Must(crep.LikeliestPath(t.Context(), lightSMIB(0.1), fast)); !strings.Contains(strings.Join(path.Warnings, ""), "π/2") {
		t.Errorf("warnings %q", path.Warnings)
	}
}

func lightSMIB(damping float64) crep.Network {
	return datasets.SMIB().Scale(crep.Damping, damping).Scale(crep.Noise, 0.8*math.Sqrt(damping))
}

// Direct simulation gave 76,700 ± 4,800 s at 0.0161.
func TestLifetimeIsSmoothUnderLightDamping(t *testing.T) {
	var means []float64
	for _, damping := range []float64{0.016, 0.016087268, 0.016087287, 0.0161, 0.0162} {
		means = append(means, lifetime(t, lightSMIB(damping)).Mean)
	}
	near(t, "mean", means[3], 76700, 0.25)
	near(t, "the longest over the shortest", slices.Max(means)/slices.Min(means), 1, 0.03)
}

func elasticityOf(t *testing.T, network crep.Network, metric crep.Metric, p crep.Parameter) (sum float64) {
	for _, d := range crep.Must(crep.SensitivitiesContext(t.Context(), network, metric, crep.AnalyzeOptions{})).Derivatives {
		if d.Parameter == p {
			sum += d.Elasticity
		}
	}
	return sum
}

func TestLifetimeSlopeUnderLightDamping(t *testing.T) {
	network := lightSMIB(0.005)
	for _, p := range []crep.Parameter{crep.Damping, crep.Noise} {
		at := func(factor float64) float64 { return lifetime(t, network.Scale(p, factor)).LogMean }
		near(t, string(p), elasticityOf(t, network, crep.MeanLifetime, p), (at(1.05)-at(1/1.05))/(2*math.Log(1.05)), 0.1)
	}
}

// A frequency so near its limits is a Brownian motion of strength b/m, which leaves ±ε after (εm/b)².
func TestLifetimeOfANearLimit(t *testing.T) {
	network := datasets.SMIB()
	machine := network.Nodes[0]
	r := lifetime(t, network, crep.LifetimeOptions{Boundary: crep.FrequencyBoundary})
	root := crep.DefaultEpsilon * machine.Inertia / machine.Noise
	near(t, "mean", r.Mean, root*root, 0.05)
	near(t, "elasticity", elasticityOf(t, network, crep.FrequencyLifetime, crep.Noise), -2, 0.05)
	near(t, "on the paper's network", elasticityOf(t, datasets.Paper39(), crep.FrequencyLifetime, crep.Noise), -2, 0.05)
}

func TestLifetimeSaysWhatItsBoundaryLeavesOut(t *testing.T) {
	smib := datasets.SMIB()
	lifetimeWarns(t, lifetime(t, smib, crep.LifetimeOptions{Epsilon: 0.5}), "Epsilon", "BothBoundaries")
	limited := lifetime(t, smib.SetAll(crep.FrequencyLimit, 0.9))
	lifetimeWarns(t, limited, "much sooner", `"machine"`, "frequency limit")
	near(t, "the mean stays", limited.Mean, lifetime(t, smib).Mean, 1e-12)
	rated := smib.Scale(crep.Noise, 0.5).SetAll(crep.AngleLimit, 0.8)
	lifetimeWarns(t, lifetime(t, rated, crep.LifetimeOptions{Boundary: crep.FrequencyBoundary, Epsilon: 0.7}), "much sooner", "rating")
	if r := lifetime(t, smib.SetAll(crep.FrequencyLimit, 3)); len(r.Warnings) > 0 {
		t.Errorf("a limit that comes later: %q", r.Warnings)
	}
}

func TestAnOverloadedLineEndsTheLifetimeAtOnce(t *testing.T) {
	over := datasets.SMIB().SetAll(crep.AngleLimit, 0.4) // it rests at 0.52 rad
	r := lifetime(t, over)
	if r.Mean != 0 || len(r.Exits) != 1 || r.Exits[0].Share != 1 {
		t.Errorf("mean %g, exits %+v", r.Mean, r.Exits)
	}
	lifetimeWarns(t, r, "past their limit", "machine-grid", "SetAsideOverloads")
	mentions(t, errorOf(crep.LikeliestPath(t.Context(), over, crep.PathOptions{})), "machine-grid", "past its limit", "SetAsideOverloads")
	aside := over.SetAsideOverloads()
	near(t, "set aside", lifetime(t, aside).Mean, lifetime(t, datasets.SMIB()).Mean, 1e-12)
	if last := aside.Assumptions[len(aside.Assumptions)-1]; !strings.Contains(last, "machine-grid (128%)") { // 0.5/sin 0.4
		t.Errorf("the assumption is %q", last)
	}
}

// A lag far faster than the swings is a damping.
func TestLifetimeWithLagsInTheirLimits(t *testing.T) {
	smib := datasets.SMIB().Scale(crep.Noise, 0.7)
	damped := smib.Set(crep.Damping, "machine", smib.Nodes[0].Damping+0.3)
	want := lifetime(t, damped).Mean
	near(t, "on the node", lifetime(t, smib.SetNodeLags("machine", crep.Lag{Gain: 0.3, Time: 1e-3})).Mean, want, 0.03)
	near(t, "on the line", lifetime(t, smib.SetLineLags("machine-grid", crep.Lag{Gain: 0.3})).Mean, want, 0.03)
}

// Simulated in NumPy: 54.5 ± 3.4 s, 1,280 ± 120 s and 5,400 ± 1,100 s.
func TestLifetimeUnderJumps(t *testing.T) {
	for _, c := range []struct{ rate, noise, want float64 }{{1, 1, 54.5}, {1, 0.7, 1280}, {0.1, 0.35, 5400}} {
		network := datasets.Paper39Braess().SetAll(crep.NoiseRate, c.rate).Scale(crep.Noise, c.noise)
		near(t, "mean", lifetime(t, network).Mean, c.want, 0.25)
	}
	near(t, "very many jumps", lifetime(t, datasets.SMIB().SetAll(crep.NoiseRate, 1e6)).Mean, lifetime(t, datasets.SMIB()).Mean, 0.02)
}

// The action goes with the inverse square of the noise.
func TestLifetimeUnderVanishingNoise(t *testing.T) {
	action := lifetime(t, datasets.SMIB()).Exits[0].Action
	for _, factor := range []float64{1e-3, 1e-6, 1e-60} {
		near(t, "logarithm", lifetime(t, datasets.SMIB().Scale(crep.Noise, factor)).LogMean, action/(factor*factor), 0.01)
	}
}

func BenchmarkLifetimeUnderJumps(b *testing.B) {
	network := datasets.Paper39Braess().SetAll(crep.NoiseRate, 1).Scale(crep.Noise, 0.7)
	for b.Loop() {
		crep.Must(crep.Lifetime(b.Context(), network, crep.LifetimeOptions{}))
	}
}

// Slow Gaussian noise and a few jumps a day make the hits together, as in a recorded frequency.
func TestLifetimeUnderRareJumps(t *testing.T) {
	needVectors(t)
	network, epsilon := crep.Area{}.Network().AddImbalance(crep.NordicImbalance), 2*math.Pi*0.15
	simulated := hit(t, network, crep.HitOptions{Boundary: crep.FrequencyBoundary, Epsilon: epsilon, Samples: 200, Horizon: 1e7})
	near(t, "mean", lifetime(t, network, crep.LifetimeOptions{Boundary: crep.FrequencyBoundary, Epsilon: epsilon}).Mean, simulated.Mean, 0.35) // 25%, and the sampling
}
