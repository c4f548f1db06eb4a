package datasets_test

import (
	"slices"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

func TestLoadAddsTripsAndImbalance(t *testing.T) {
	o := datasets.LoadOptions{Model: datasets.Detailed, Trips: true, TripTable: write(t, "a.csv", "node,per_year\nG1,7\n"), Imbalance: "nordic"}
	network := load(t, "kundur", o)
	for node, want := range map[string]float64{"G1": 7, "G2": 4} {
		i := slices.IndexFunc(network.Trips, func(c crep.Contingency) bool { return c.Node == node })
		if i < 0 || network.Trips[i].PerYear != want {
			t.Errorf("%s should trip %g times a year: %v", node, want, network.Trips)
		}
	}
	if len(network.Sources) == 0 {
		t.Error("there is no common imbalance")
	}
	o.Imbalance = "martian"
	refused(t, "kundur", o, "martian", "nordic")
}
