package crep_test

import (
	"errors"
	"math"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

// slipping has a heavily loaded machine g, which reaches 1.9 rad/s as it slips, and a
// noisier one h, whose frequency takes 1.5e9 s to reach 1 rad/s.
func slipping() crep.Network {
	return crep.Network{
		Nodes: []crep.Node{
			{ID: "inf", Infinite: true},
			{ID: "g", Power: 0.9, Inertia: 1, Damping: 1, Noise: 0.11},
			{ID: "h", Inertia: 1, Damping: 1, Noise: 0.21},
		},
		Lines: []crep.Line{{From: "g", To: "inf", Capacity: 1}, {From: "h", To: "inf", Capacity: 5}},
	}
}

func warnsOf(warnings []string, part string) bool {
	return strings.Contains(strings.Join(warnings, "\n"), part)
}

func TestRareEventsFollowASlip(t *testing.T) {
	needVectors(t)
	options := crep.HitOptions{Rare: true, Boundary: crep.FrequencyBoundary, Epsilon: 1, Replicas: 6, Dt: 0.02}
	r := hit(t, slipping(), options)
	// Kramers' rate for g's slip gives 3.9e5 s, and direct simulation 4.4e5 ± 1.1e5.
	agrees(t, "a slip", r, 3.9e5, 0.3e5)
	if r.FirstHits[0].Name != "g" {
		t.Errorf("first hits %v", r.FirstHits)
	}

	// With five times the damping g slips no faster than 0.4 rad/s, which is no hit. The
	// time is then that of h alone.
	slow := slipping().Set(crep.Damping, "g", 5).Set(crep.Noise, "g", 0.25).Set(crep.Noise, "h", 0.26)
	alone := hit(t, slow.Set(crep.Power, "g", 0), options)
	r = hit(t, slow, options)
	agrees(t, "a harmless slip", r, alone.Mean, (alone.High-alone.Low)/2)
	if r.FirstHits[0].Name != "h" {
		t.Errorf("first hits %v", r.FirstHits)
	}
}

func TestLinePastItsLimitHitsAtOnce(t *testing.T) {
	network := datasets.SMIB().Clone()
	network.Lines[0].Limit = 0.5 // it rests at π/6
	for _, options := range []crep.HitOptions{{}, {Rare: true, Replicas: 4}, {Boundary: crep.BothBoundaries, Scheme: crep.Euler}} {
		r := hit(t, network, options)
		if r.Mean != 0 || r.Low != 0 || r.High != 0 || r.Quantile(1) != 0 || r.Survival(0)[0] != 0 {
			t.Errorf("%+v: mean %g from %g to %g, survival %v", options, r.Mean, r.Low, r.High, r.Survival(0))
		}
		if !warnsOf(r.Warnings, "past their limit at rest") || r.FirstHits[0].Name != "machine-grid" {
			t.Errorf("%+v: %v, with %v", options, r.FirstHits, r.Warnings)
		}
		if merged := crep.Must(crep.Merge(hitShards(t, 2, network, options)...)).Hit; !reflect.DeepEqual(merged, r) {
			t.Errorf("merged to %+v, want %+v", merged, r)
		}
	}
	for _, d := range []*crep.Disturbance{nil, {}} {
		path := crep.Must(crep.Simulate(t.Context(), network, crep.SimulateOptions{Duration: 5, Disturbance: d}))
		if path.HitTime != 0 || path.Hit.Name != "machine-grid" || path.Times[len(path.Times)-1] < 4.9 || len(path.Warnings) != 1 {
			t.Errorf("a hit of %v at %g s, with %v", path.Hit, path.HitTime, path.Warnings)
		}
	}
	near(t, "Rice's time", crep.Must(crep.RiceTime(network, crep.HitOptions{})), 0, 0)
	mentions(t, errorOf(crep.CheckStep(t.Context(), network, crep.HitOptions{})), "past its limit")
	if r := hit(t, network, crep.HitOptions{Boundary: crep.FrequencyBoundary, Epsilon: 0.5, Samples: 50}); !(r.Mean > 0) {
		t.Errorf("under the frequency boundary the mean is %g", r.Mean)
	}
}

func TestHitWarnsOfWhatItsBoundaryLeavesOut(t *testing.T) {
	limited := noisySMIB().Clone()
	limited.Nodes[0].Limit = 0.3
	for _, c := range []struct {
		network crep.Network
		options crep.HitOptions
		want    string
	}{
		{noisySMIB(), crep.HitOptions{Epsilon: 0.5}, "Epsilon (0.5 rad/s) is not used"},
		{limited, crep.HitOptions{}, `node "machine" reaches its frequency limit`},
		{noisySMIB(), crep.HitOptions{}, ""},
		{noisySMIB(), crep.HitOptions{Epsilon: 1.5, Boundary: crep.BothBoundaries}, ""},
	} {
		c.options.Samples = 100
		r := hit(t, c.network, c.options)
		if !warnsOf(r.Warnings, c.want) || c.want == "" && r.Warnings != nil {
			t.Errorf("%+v: got %q, want %q", c.options, r.Warnings, c.want)
		}
		if merged := crep.Must(crep.Merge(hitShards(t, 2, c.network, c.options)...)).Hit; !reflect.DeepEqual(merged.Warnings, r.Warnings) {
			t.Errorf("the shards warn %q, and one machine %q", merged.Warnings, r.Warnings)
		}
	}
	path := crep.Must(crep.Simulate(t.Context(), noisySMIB(), crep.SimulateOptions{Duration: 1, Epsilon: 0.5}))
	if !warnsOf(path.Warnings, "is not used") {
		t.Errorf("the trajectory warns %q", path.Warnings)
	}
}

// Slow noise on a free machine moves its frequency by ξ/d, with the variance
// b²/(2d²(τ + m/d)). The frequency in the middle of a step would have only 1/(1 + a)² of
// its variance without the last half kick, where a = d·dt/2m is 0.2 here.
func TestFrequencyUnderSlowNoise(t *testing.T) {
	network := datasets.SMIB().Scale(crep.Power, 0).Scale(crep.Capacity, 1e-6).Clone()
	network.Nodes[0].NoiseTime = 4
	path := crep.Must(crep.Simulate(t.Context(), network, crep.SimulateOptions{Duration: 40_000, Points: 10_000, Dt: 0.4}))
	b := network.Nodes[0].Noise
	near(t, "variance", stat.Variance(path.Frequencies[0], nil), b*b/(2*(4+1)), 0.06)
}

func TestUnstableNetworkIsNotSimulated(t *testing.T) {
	network := datasets.SMIB().SetNodeLags("machine", crep.Lag{Gain: -3, Time: 0.1})
	for _, err := range []error{
		errorOf(crep.HittingTime(t.Context(), network, crep.HitOptions{Dt: 0.01, Force: true})),
		errorOf(crep.HittingTime(t.Context(), network, crep.HitOptions{Rare: true})),
		errorOf(crep.RiceTime(network, crep.HitOptions{})),
		errorOf(crep.Simulate(t.Context(), network, crep.SimulateOptions{NoNoise: true, Dt: 0.01})),
	} {
		if mentions(t, err, "machine"); !errors.Is(err, crep.ErrUnstable) {
			t.Errorf("got %v, want ErrUnstable", err)
		}
	}
}

// A load without dynamics is past its limit as soon as one jump exceeds the spare capacity
// of 1 pu. Jumps of 0.3 pu come once in a million noise times, so two never add up.
func TestRareEventsWhereOneJumpMakesTheHit(t *testing.T) {
	needVectors(t)
	const rate = 1e-6
	network := crep.Network{
		Nodes: []crep.Node{{ID: "inf", Infinite: true}, {ID: "l", Power: -1, Noise: 0.3 * math.Sqrt(rate), NoiseTime: 1, NoiseRate: rate}},
		Lines: []crep.Line{{From: "l", To: "inf", Capacity: 2}},
	}
	want := 2 / (rate * math.Erfc(1/0.3/math.Sqrt2))
	// At this step a jump has relaxed by 0.5% when it is seen, and 6% of the hits are lost.
	r := hit(t, network, crep.HitOptions{Rare: true, Replicas: 4, Dt: 0.01})
	agrees(t, "one jump", r, 1.06*want, 0.02*want)
	if r.High > 2*r.Low {
		t.Errorf("the interval runs from %g to %g", r.Low, r.High)
	}
}

func TestJumpsDirectlyAndAsRareEvents(t *testing.T) {
	needVectors(t)
	network := datasets.SMIB().Scale(crep.Noise, 0.8).Clone()
	network.Nodes[0].NoiseRate = 0.5
	one := hit(t, network, crep.HitOptions{Samples: 2000, Workers: 1})
	if three := hit(t, network, crep.HitOptions{Samples: 2000, Workers: 3}); !reflect.DeepEqual(one, three) {
		t.Errorf("%g with one worker, %g with three", one.Mean, three.Mean)
	}
	agrees(t, "rare", hit(t, network, crep.HitOptions{Rare: true, Replicas: 12}), one.Mean, one.High-one.Mean)
}
