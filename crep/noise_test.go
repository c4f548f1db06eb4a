package crep_test

import (
	"math"
	"reflect"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

// noiseCovariance sums what the nodes' own noise and the sources give two nodes.
func noiseCovariance(n crep.Network, a, b crep.Node) (sum float64) {
	if a.ID == b.ID {
		sum = a.Noise * a.Noise
	}
	for _, source := range n.Sources {
		sum += source.Noise[a.ID] * source.Noise[b.ID]
	}
	return sum
}

func TestCorrelatingKeepsEachVariance(t *testing.T) {
	base := datasets.Random(7, 1).SetAll(crep.NoiseTime, 3)
	for i := range base.Nodes {
		base.Nodes[i].Position = crep.Point{X: float64(i * i % 5), Y: float64(i % 5)} // some coincide
	}
	kept := base.Named(base.Name)
	group, spread := base.Correlate("wind", 0.3), base.CorrelateByDistance("wind", 2)
	for i, a := range base.Nodes {
		for j, b := range base.Nodes {
			want := 0.3
			if i == j {
				want = 1
			}
			near(t, "in a group", noiseCovariance(group, group.Nodes[i], group.Nodes[j]), want*a.Noise*b.Noise, 1e-12)
			want = math.Exp(-math.Hypot(a.Position.X-b.Position.X, a.Position.Y-b.Position.Y) / 2)
			near(t, "by distance", noiseCovariance(spread, spread.Nodes[i], spread.Nodes[j]), want*a.Noise*b.Noise, 1e-9)
		}
	}
	if err := spread.Validate(); err != nil || spread.Sources[0].NoiseTime != 3 || !reflect.DeepEqual(base, kept) {
		t.Errorf("error %v, sources %v", err, spread.Sources)
	}
	doubled := group.Scale(crep.Noise, 2)
	near(t, "scaled source", doubled.Sources[0].Noise["1"], 2*group.Sources[0].Noise["1"], 0)
	near(t, "total", doubled.Total(crep.Noise), 2*group.Total(crep.Noise), 1e-14)
}

func TestBadCombinationsAreRefusedByName(t *testing.T) {
	grid := datasets.Paper39()
	bus := grid.Set(crep.Inertia, "7", 0).Set(crep.Damping, "7", 0)
	wind := func(id string) crep.NoiseSource {
		return crep.NoiseSource{Name: "wind", Noise: map[string]float64{id: 1}}
	}
	for _, c := range []struct {
		network crep.Network
		parts   []string
	}{
		{bus, []string{`node "7"`, "white noise", "noise time"}},
		{bus.Set(crep.Noise, "7", 0).AddSource(wind("7")), []string{`source "wind"`, `node "7"`, "white noise"}},
		{grid.SetAll(crep.Inertia, 0), []string{"no machine"}},
		{grid.Set(crep.Damping, "7", 0), []string{`node "7"`, "damping"}},
		{grid.AddSource(wind("40")), []string{`source "wind"`, `unknown node "40"`}},
		{grid.AddSource(wind("1")).AddSource(wind("2")), []string{`"wind" is repeated`}},
		{datasets.SMIB().AddSource(wind("grid")), []string{"infinite bus"}},
		{grid.Set(crep.AngleLimit, "2-3", 30), []string{`line "2-3"`, "radians"}},
		{grid.Set(crep.FrequencyLimit, "2", -1), []string{`node "2"`, "limit"}},
		{grid.Correlate("wind", 1.5), []string{"from 0 to 1"}},
	} {
		mentions(t, c.network.Validate(), c.parts...)
	}
	if err := bus.Set(crep.NoiseTime, "7", 1).Equalize(crep.Inertia).Validate(); err != nil {
		t.Errorf("sharing equally gave a bus inertia: %v", err)
	}
}
