package survey

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"reflect"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/reference"
)

// Findings name their networks by seed, so a seed must keep its network.
func TestSeedsKeepTheirNetworks(t *testing.T) {
	for family, want := range map[Family]string{
		Classical: "0fb78e72", Exact: "c84d9e08", Lags: "abbaf617", Jumps: "b8d1f044", Trips: "c1a94951",
	} {
		var text []byte
		for seed := 1; seed <= 4; seed++ {
			c := Generate(family, seed)
			for _, network := range []crep.Network{c.Network, c.Rarer().Network} {
				text = fmt.Appendf(text, "%.3g", network.Total(crep.Noise))
				for _, line := range network.Lines {
					text = fmt.Appendf(text, "%s %s %g %g %v", line.From, line.To, line.Capacity, line.Limit, line.Lags)
				}
				for _, node := range network.Nodes {
					text = fmt.Appendf(text, "%.3g %g %g %g %g", node.Power, node.Inertia, node.Damping, node.NoiseTime, node.NoiseRate)
				}
				text = fmt.Append(text, c.Regimes, network.Trips)
			}
		}
		if got := fmt.Sprintf("%.4x", sha256.Sum256(text)); got != want {
			t.Errorf("the %s family has changed, to %s: add a family instead", family, got)
		}
	}
}

func TestGeneratorSpansTheRegimes(t *testing.T) {
	type span struct{ low, high float64 }
	spans := map[string]span{}
	note := func(name string, value float64) {
		if s, seen := spans[name]; seen {
			spans[name] = span{min(s.low, value), max(s.high, value)}
		} else {
			spans[name] = span{value, value}
		}
	}
	for seed := 1; seed <= Classical.Size(); seed++ {
		c := Generate(Classical, seed)
		report, err := crep.Analyze(c.Network)
		if err != nil {
			t.Fatalf("%v: %v", c, err)
		}
		note("angle", report.Cohesion)
		for _, node := range c.Network.Nodes {
			if node.Inertia > 0 {
				note("d/m", node.Damping/node.Inertia)
			}
			if node.NoiseTime > 0 {
				note("noise time", node.NoiseTime)
			}
		}
	}
	for name, want := range map[string]span{"angle": {0.05, 1.48}, "d/m": {0.003, 30}, "noise time": {0.004, 2500}} {
		if got := spans[name]; got.low > want.low || got.high < want.high {
			t.Errorf("%s spans %v, want %v", name, got, want)
		}
	}
}

func TestFind(t *testing.T) {
	want := Generate(Lags, 17).Rarer()
	if got, err := Find(want.Name()); err != nil || !reflect.DeepEqual(got.Network, want.Network) {
		t.Errorf("got %v, %v", got, err)
	}
	for _, name := range []string{"", "lags", "lag-1", "lags-x", "lags-1-rarer"} {
		if _, err := Find(name); err == nil {
			t.Errorf("%q is found", name)
		}
	}
}

func TestCacheGoesByNetworkAndOptions(t *testing.T) {
	c, options := Generate(Exact, 4), reference.Options{Boundary: crep.FrequencyBoundary, Hits: 2}
	dir := t.TempDir()
	want := crep.Must(Cache{Dir: dir}.Simulate(c, options))
	stored := Cache{Dir: dir, ReadOnly: true}
	if got, err := stored.Simulate(c, options); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
	changed, reseeded := c, options
	changed.Network = c.Network.Scale(crep.Damping, 2)
	reseeded.Seed++
	_, networkErr := stored.Simulate(changed, options)
	_, optionsErr := stored.Simulate(c, reseeded)
	if !errors.Is(networkErr, ErrNotCached) || !errors.Is(optionsErr, ErrNotCached) {
		t.Errorf("another network gives %v, and another seed %v", networkErr, optionsErr)
	}
}

func TestLargestStepTellsAStepFromASlope(t *testing.T) {
	for _, at := range []float64{-0.75, -0.31, 0.02, 0.79} {
		for _, size := range []float64{0, 0.04, -0.5} {
			_, _, step, _ := largestStep(func(t float64) (float64, error) {
				value := 5*t + 2*t*t + 0.1*t*t*t
				if t > at {
					value += size
				}
				return value, nil
			})
			if math.Abs(step-math.Abs(size)) > 0.003 {
				t.Errorf("a step of %g at %g is taken for one of %g", size, at, step)
			}
		}
	}
}

func TestSummaryAllowsForSampling(t *testing.T) {
	got := Summarize([]Finding{
		{Error: 0.01, Uncertainty: 0.01},
		{Error: -0.1, Uncertainty: 0.1}, // may be chance
		{Error: 0.1, Uncertainty: 0.01},
		{Error: 1, Uncertainty: 0.01, Warned: true},
		{Error: -1, Uncertainty: 0.01},
		{Err: errors.New("failed")},
		{Skipped: true},
	}, 0.05)
	// Errors below 0.03 weigh as 0.03, so the second has 0.09 of the others' weight.
	if want := (0.11 - 0.009) / 4.09; math.Abs(got.Bias-want) > 1e-12 {
		t.Errorf("the bias is %g, want %g", got.Bias, want)
	}
	got.Bias, got.BiasError = 0, 0
	want := Summary{Compared: 5, Failed: 1, Skipped: 1, Warned: 1, Within: 1, Outside: 3, Silent: 1, Median: 0.1, Largest: 1}
	if got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
