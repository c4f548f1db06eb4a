package datasets_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

// radial has a unit of 50 to 400 MW beside a load of 20 MW, and a wind plant beside
// the main load. The second circuit is rated below the 120 MW that it carries.
const radial = `mpc.baseMVA = 100;
mpc.bus = [1 3 20 0 0 0 1 1 0; 2 2 300 0 0 0 1 1 0];
mpc.gen = [1 260 0 0 0 1 100 1 400 50; 2 60 0 0 0 1 100 1 90 0];
mpc.branch = [1 2 0 0.1 0 200 0 0 0 0 1; 1 2 0 0.1 0 100 0 0 0 0 1];
mpc.genfuel = {'coal'; 'wind'};`

func nodeNamed(t *testing.T, network crep.Network, id string) crep.Node {
	t.Helper()
	i := slices.IndexFunc(network.Nodes, func(n crep.Node) bool { return n.ID == id })
	if i < 0 {
		t.Fatalf("%v has no node %s", network, id)
	}
	return network.Nodes[i]
}

func TestNodesCarryTheirUnitsLimits(t *testing.T) {
	path := write(t, "radial.m", radial)
	for _, c := range []struct {
		model                   datasets.Model
		id                      string
		low, high, load, rating float64
		plant                   crep.Plant
	}{
		{datasets.Buses, "1", 0.3, 3.8, 0.2, 4, ""},
		{datasets.Buses, "2", -3, -2.4, 3, 0.9, crep.Wind},
		{datasets.Classical, "1", 0, 0, 0.2, 0, ""},
		{datasets.Classical, "G1", 0.5, 4, 0, 4, ""},
		{datasets.Classical, "2", -3, -2.4, 3, 0.9, crep.Wind},
	} {
		network := load(t, path, datasets.LoadOptions{Model: c.model})
		node := nodeNamed(t, network, c.id)
		near(t, "least power of "+c.id, node.MinPower, c.low)
		near(t, "most power of "+c.id, node.MaxPower, c.high)
		near(t, "load of "+c.id, node.Load, c.load)
		near(t, "rating of "+c.id, node.Rating, c.rating)
		near(t, "frequency", network.NominalFrequency, 60)
		if node.Plant != c.plant {
			t.Errorf("%s has the plant %q, want %q", c.id, node.Plant, c.plant)
		}
	}
}

func TestConversionSetsAsideTheRatingsThatItsFlowsExceed(t *testing.T) {
	network := load(t, write(t, "radial.m", radial), datasets.LoadOptions{Model: datasets.Classical})
	if network.Lines[0].Limit == 0 || network.Lines[1].Limit != 0 {
		t.Errorf("the limits are %g and %g: only the second should be set aside", network.Lines[0].Limit, network.Lines[1].Limit)
	}
	assumes(t, network, "1-2#2 (120%)")
	for _, line := range network.Lines {
		if line.Internal != strings.HasPrefix(line.From, "G") {
			t.Errorf("line %s-%s has Internal = %v", line.From, line.To, line.Internal)
		}
	}
}
