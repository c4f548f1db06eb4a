package crep_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

const mHzPerRad = 1000 / (2 * math.Pi)

func fitNear(t *testing.T, what string, got, want, factor float64) {
	t.Helper()
	if !(got <= want*factor && got >= want/factor) {
		t.Errorf("%s = %.4g, want %.4g within a factor of %g", what, got, want, factor)
	}
}

func fitWarns(t *testing.T, r *crep.FitResult, part string, want bool) {
	t.Helper()
	if strings.Contains(strings.Join(r.Warnings, "\n"), part) != want {
		t.Errorf("%q among the warnings is not %v: %q", part, want, r.Warnings)
	}
}

// simulatedRecording returns the frequency of a network's first node.
func simulatedRecording(t *testing.T, network crep.Network, duration, step float64) crep.Recording {
	options := crep.SimulateOptions{Duration: duration, Points: int(duration/step) + 1, Dt: 0.25, Seed: 1}
	path := crep.Must(crep.Simulate(t.Context(), network, options))
	return crep.Must(path.Recording(network.Nodes[0].ID))
}

func machineDeviation(network crep.Network, id string) float64 {
	nodes := crep.Must(crep.Analyze(network)).Nodes
	return math.Sqrt(nodes[slices.IndexFunc(nodes, func(n crep.NodeRisk) bool { return n.ID == id })].Variance) * mHzPerRad
}

func TestFitRecoversGaussianNoise(t *testing.T) {
	truth := crep.Area{}.Network().
		AddSource(crep.NoiseSource{Name: "fast", NoiseTime: 3, Noise: map[string]float64{"area": 1.5}}).
		AddSource(crep.NoiseSource{Name: "slow", NoiseTime: 100, Noise: map[string]float64{"area": 15}})
	r := crep.Must(crep.Fit(t.Context(), simulatedRecording(t, truth, 1e5, 2), crep.FitOptions{}))
	var fast, slow float64 // variances, b²/2τ
	for _, n := range r.Noises {
		if n.NoiseRate > 0 {
			t.Errorf("found jumps: %+v", n)
		}
		if n.NoiseTime > 20 {
			slow += n.Deviation * n.Deviation
		} else {
			fast += n.Deviation * n.Deviation
		}
	}
	alone := truth.Clone()
	alone.Sources = alone.Sources[:1]
	fitNear(t, "the fast noise", math.Sqrt(fast), machineDeviation(alone, "area"), 1.12)
	fitNear(t, "all noise", math.Sqrt(fast+slow), machineDeviation(truth, "area"), 1.07)
	fitNear(t, "the deviation that Analyze gives", machineDeviation(r.Network, "area"), r.ModelledDeviation, 1.005)
	fitWarns(t, r, "fails", false)
}

func TestFitRecoversJumps(t *testing.T) {
	truth := crep.Area{}.Network().
		AddSource(crep.NoiseSource{Name: "slow", NoiseTime: 300, Noise: map[string]float64{"area": 20}}).
		AddSource(crep.NoiseSource{Name: "jumps", NoiseTime: 30, NoiseRate: 1e-3, Noise: map[string]float64{"area": 4}})
	r := crep.Must(crep.Fit(t.Context(), simulatedRecording(t, truth, 1.5e5, 5), crep.FitOptions{Limits: []float64{70}}))
	jumps := r.Noises[len(r.Noises)-1]
	fitNear(t, "the jumps' rate", jumps.NoiseRate, 1e-3, 3)
	fitNear(t, "their time", jumps.NoiseTime, 30, 3.4)
	for k, level := range r.Levels {
		options := crep.HitOptions{Boundary: crep.FrequencyBoundary, Epsilon: level.Limit / mHzPerRad, Samples: 128, Dt: 0.25}
		fitNear(t, "the fitted network's simulated time", crep.Must(crep.HittingTime(t.Context(), r.Network, options)).Mean, level.Modelled, 1.4)
		want := crep.Must(crep.HittingTime(t.Context(), truth, options)).Mean
		fitNear(t, "the modelled time", level.Modelled, want, 1.6)
		fitNear(t, "the time from one half", r.Halves[1][k].Modelled, want, 2)
	}
}

// autoregressive returns samples, a second apart, of Gaussian noise with the given time and a deviation of 1.
func autoregressive(seed uint64, count int, time float64) []float64 {
	random := rand.New(rand.NewPCG(seed, 0))
	keep := math.Exp(-1 / time)
	x := []float64{random.NormFloat64()}
	for len(x) < count {
		x = append(x, keep*x[len(x)-1]+math.Sqrt(1-keep*keep)*random.NormFloat64())
	}
	return x
}

func TestFitOnACaseCountsItsOwnNoise(t *testing.T) {
	grid := crep.Must(datasets.Load("kundur", datasets.LoadOptions{Model: datasets.Classical}))
	recording := crep.Recording{Step: 1, Nominal: 50, Frequency: autoregressive(1, 4000, 20)}
	own := machineDeviation(grid, "G1")
	for i, x := range recording.Frequency {
		recording.Frequency[i] = 2 * own * math.Tanh(x) // thin tails
	}
	options := crep.FitOptions{Network: grid.AddImbalance(crep.NordicImbalance), Nodes: []string{"G1"}, Limits: []float64{own}}
	r := crep.Must(crep.Fit(t.Context(), recording, options))
	fitNear(t, "the deviation that Analyze gives", machineDeviation(r.Network, "G1"), r.Deviation, 1.03)
	for _, part := range []string{"thinner than a Gaussian", "too short", "50 Hz grid"} {
		fitWarns(t, r, part, true)
	}
}

func TestPresetsGiveTheirRecordingsDeviation(t *testing.T) {
	grid := crep.Must(datasets.Load("kundur", datasets.LoadOptions{Model: datasets.Classical})).Scale(crep.Noise, 0)
	for preset, want := range map[crep.Imbalance]float64{crep.NordicImbalance: 44, crep.ContinentalImbalance: 22, crep.BritishImbalance: 85} {
		fitNear(t, string(preset), machineDeviation(grid.AddImbalance(preset), "G1"), want, 1.03)
	}
	mentions(t, datasets.SMIB().AddImbalance(crep.NordicImbalance).Validate(), "infinite bus")
	mentions(t, grid.AddImbalance("texan").Validate(), "texan", "nordic")
}

func TestFitOfPowersSetsNoiseAndCorrelation(t *testing.T) {
	const count, time = 40_000, 20
	a, b := autoregressive(2, count, time), autoregressive(3, count, time)
	for i := range a {
		course := 300 * math.Sin(math.Pi*float64(i)/count)
		a[i], b[i] = course+5*a[i], course/2+2*(0.6*a[i]+0.8*b[i])
	}
	a[100] = math.NaN()
	grid := crep.Must(datasets.Load("kundur", datasets.LoadOptions{Model: datasets.Classical}))
	recording := crep.Recording{Step: 1, Powers: []crep.RecordedPower{{Name: "7", Values: a}, {Name: "9", Values: b}}}
	r := crep.Must(crep.Fit(t.Context(), recording, crep.FitOptions{Network: grid}))
	covariance := func(p, q string) (sum float64) { // in MW²
		for _, s := range r.Network.Sources {
			sum += s.Noise[p] * s.Noise[q] / (2 * s.NoiseTime)
		}
		for _, n := range r.Network.Nodes {
			if n.ID == p && p == q {
				sum += n.Noise * n.Noise / (2 * n.NoiseTime)
			}
		}
		return sum * grid.BaseMVA * grid.BaseMVA
	}
	fitNear(t, "the first variance", covariance("7", "7"), 25, 1.12)
	fitNear(t, "the second", covariance("9", "9"), 4, 1.12)
	fitNear(t, "their covariance", covariance("7", "9"), 6, 1.2)
	for _, power := range r.Powers {
		fitNear(t, "the time", power.Noises[0].NoiseTime, time, 1.2)
		if power.Noises[0].NoiseRate != 0 {
			t.Errorf("found jumps in %s", power.Name)
		}
	}
}

func TestFitRefusals(t *testing.T) {
	steady := crep.Recording{Step: 1, Frequency: slices.Repeat([]float64{3}, 200)}
	power := crep.Recording{Step: 1, Powers: []crep.RecordedPower{{Name: "farm", Values: autoregressive(1, 200, 3)}}}
	for _, c := range []struct {
		recording crep.Recording
		options   crep.FitOptions
		part      string
	}{
		{crep.Recording{}, crep.FitOptions{}, "Frequency or Powers"},
		{crep.Recording{Step: 1, Frequency: []float64{1, 2, math.NaN()}}, crep.FitOptions{}, "too short"},
		{steady, crep.FitOptions{}, "does not fluctuate"},
		{steady, crep.FitOptions{Limits: []float64{-1}}, "Limits"},
		{steady, crep.FitOptions{Area: crep.Area{Load: -1}}, "Load"},
		{steady, crep.FitOptions{Network: datasets.SMIB()}, "infinite bus"},
		{power, crep.FitOptions{Network: datasets.Paper39()}, "--nodes"},
		{power, crep.FitOptions{Network: datasets.Paper39(), Nodes: []string{"1"}}, "--unit pu"},
	} {
		mentions(t, errorOf(crep.Fit(t.Context(), c.recording, c.options)), c.part)
	}
}

func ExampleNetwork_AddImbalance() {
	grid := crep.Area{Load: 30_000}.Network().AddImbalance(crep.NordicImbalance)
	report := crep.Must(crep.Analyze(grid))
	fmt.Printf("%.0f mHz\n", 1000*math.Sqrt(report.Nodes[0].Variance)/(2*math.Pi))
	// Output: 44 mHz
}

func ExampleFit() {
	// A simulated hour stands in for datasets.LoadRecording("f-2019-8.zip").
	ctx := context.Background()
	grid := crep.Area{}.Network().AddSource(crep.NoiseSource{Name: "load", Noise: map[string]float64{"area": 2}})
	path := crep.Must(crep.Simulate(ctx, grid, crep.SimulateOptions{Duration: 3600, Points: 3600}))

	fit := crep.Must(crep.Fit(ctx, crep.Must(path.Recording("area")), crep.FitOptions{}))
	fmt.Printf("modelled over recorded deviation: %.1f\n", fit.ModelledDeviation/fit.Deviation)
	// Output: modelled over recorded deviation: 1.0
}

// BenchmarkFitWeek fits a week at 1 s, with the check on its halves.
func BenchmarkFitWeek(b *testing.B) {
	const week = 7 * 86400
	grid := crep.Area{}.Network().AddImbalance(crep.NordicImbalance)
	path := crep.Must(crep.Simulate(b.Context(), grid, crep.SimulateOptions{Duration: week, Points: week + 1, Dt: 0.25}))
	recording := crep.Must(path.Recording("area"))
	for b.Loop() {
		crep.Must(crep.Fit(b.Context(), recording, crep.FitOptions{}))
	}
}
