package plotting_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/plotting"
)

func TestTripsInTablesAndFigures(t *testing.T) {
	network := crep.Network{
		BaseMVA: 100,
		Nodes: []crep.Node{
			{ID: "big", Power: 0.8, Inertia: 0.5, Damping: 0.5, Limit: 0.3},
			{ID: "small", Power: 0.2, Inertia: 0.1, Damping: 0.1, Limit: 0.3},
			{ID: "load", Power: -1, Noise: 0.01, NoiseTime: 10},
		},
		Lines: []crep.Line{{From: "big", To: "load", Capacity: 20}, {From: "small", To: "load", Capacity: 5}},
		Trips: []crep.Contingency{{PerYear: 1, Node: "load", Power: -0.01}, {PerYear: 3, Node: "small"}},
	}
	trips := crep.Must(crep.Trips(t.Context(), network, crep.TripOptions{Boundary: crep.BothBoundaries}))
	lifetime := crep.Must(crep.Lifetime(t.Context(), network, crep.LifetimeOptions{Boundary: crep.BothBoundaries}))
	hazard := crep.Must(crep.Hazard(t.Context(), network, crep.HazardOptions{Frequencies: []float64{0.1, 1}, Loadings: []float64{0.5}}))

	// Without the small unit the frequency settles at 0.2/0.5 rad/s, which is 63.66 mHz.
	first := plotting.Tables(trips)[0].Rows[0]
	if nadir := first[3].(float64); first[0] != "small" || first[6] != "frequency excursion" || nadir < -63.8 || nadir > -63.5 {
		t.Errorf("the worst trip is %v", first)
	}
	if why := plotting.Tables(lifetime)[1].String(); !strings.Contains(why, "In all 3 hits a year") {
		t.Errorf("the causes are\n%s", why)
	}
	if row := plotting.Tables(hazard)[0].Rows[0]; row[2] != 3.0 {
		t.Errorf("the curve starts with %v", row)
	}
	for label, figure := range map[string]*plotting.Figure{
		"time from the trip": plotting.TripCurves(trips), "highest loading": plotting.TripChart(trips),
		"trips of units": plotting.HazardCurves(hazard),
	} {
		path := filepath.Join(t.TempDir(), "figure.svg")
		if err := figure.Save(path); err != nil || !strings.Contains(string(crep.Must(os.ReadFile(path))), label) {
			t.Errorf("the figure with %q: %v", label, err)
		}
	}
	if err := plotting.TripCurves(trips, "absent").Save(filepath.Join(t.TempDir(), "figure.svg")); err == nil {
		t.Error("an unknown trip is drawn")
	}
}
