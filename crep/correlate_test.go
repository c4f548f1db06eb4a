package crep_test

import (
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

func TestCorrelatingFewerThanTwoChangesNothing(t *testing.T) {
	grid, ids := datasets.Paper39(), []string{"1"}
	for k := range 2 {
		for _, got := range []crep.Network{grid.Correlate("w", 0.5, ids[:k]...), grid.CorrelateByDistance("w", 1, ids[:k]...)} {
			if !reflect.DeepEqual(got, grid) {
				t.Errorf("a group of %d changed the network: %v", k, got.Validate())
			}
		}
	}
}

func TestCorrelateWithUnequalNoiseTimes(t *testing.T) {
	before := datasets.Paper39().Set(crep.NoiseTime, "1", 2).Set(crep.NoiseTime, "2", 50)
	after := before.Correlate("w", 0.3, "1", "2", "3", "4")
	if err := after.Validate(); err != nil || len(after.Sources) != 2 {
		t.Fatalf("%d sources: %v", len(after.Sources), err)
	}
	variance := func(b, tau float64) float64 { return b * b / (2 * tau) }
	common := after.Sources[0]
	for i, node := range after.Nodes[:2] {
		whole := variance(before.Nodes[i].Noise, node.NoiseTime)
		own, shared := variance(node.Noise, node.NoiseTime), variance(common.Noise[node.ID], common.NoiseTime)
		if math.Abs(own/whole-0.7) > 1e-12 || math.Abs(shared/whole-0.3) > 1e-12 {
			t.Errorf("node %s has %g of its variance as its own, and %g in common", node.ID, own/whole, shared/whole)
		}
	}
	if notes := strings.Join(after.Assumptions, " "); !strings.Contains(notes, "mean, 10 s") || !strings.Contains(notes, "within itself") {
		t.Errorf("assumptions: %s", notes)
	}
}

func TestSettingNoiseTellsOfSources(t *testing.T) {
	grid := datasets.Paper39().AddSource(crep.NoiseSource{Name: "gusts", Noise: map[string]float64{"3": 0.25}})
	const want = `"gusts" still injects b = 0.25 pu·√s at "3"`
	for _, quiet := range []crep.Network{grid.Set(crep.Noise, "3", 1).Set(crep.Noise, "3", 0), grid.SetAll(crep.Noise, 0)} {
		if notes := strings.Join(quiet.Assumptions, " "); strings.Count(notes, want) != 1 {
			t.Errorf("assumptions: %s", notes)
		}
	}
	if other := grid.Set(crep.Noise, "4", 0); len(other.Assumptions) != len(grid.Assumptions) {
		t.Errorf("no source drives node 4, yet: %v", other.Assumptions)
	}
}
