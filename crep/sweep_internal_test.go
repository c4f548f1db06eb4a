package crep

import (
	"math"
	"strings"
	"testing"
)

// A shard may hold a point whose overloaded line was set aside, with StatusOK.
func TestAStoredOverloadIsMarked(t *testing.T) {
	network := Network{
		Nodes: []Node{{ID: "g", Power: 1, Inertia: 1, Damping: 1, Noise: 0.1}, {ID: "grid", Infinite: true}},
		Lines: []Line{{From: "g", To: "grid", Capacity: 2}},
	}
	for limit, want := range map[float64]Status{math.Asin(0.4): StatusOverloaded, math.Asin(0.6): StatusOK} {
		p := SweepPoint{Status: StatusOK, Report: Must(Analyze(network)), Lifetime: &LifetimeResult{Mean: 7}}
		p.Report.Network.Lines[0].Limit = limit
		p.restore()
		past := want == StatusOverloaded
		if p.Status != want || p.Lifetime.Mean != 7 || p.Report.PhiDelta > 0.5 != past || strings.Contains(p.Message, "again") != past {
			t.Errorf("with the limit %g: %+v", limit, p)
		}
	}
}
