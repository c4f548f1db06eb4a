package crep_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

// With its only line open the machine speeds up freely, and the equal-area criterion
// gives the latest time to close the line again.
func TestEqualAreaCriterion(t *testing.T) {
	const power, capacity, inertia = 1.0, 2.0, 1.0
	rest := math.Asin(power / capacity)
	critical := math.Acos(power/capacity*(math.Pi-2*rest) - math.Cos(rest))
	clearing := math.Sqrt(2 * inertia * (critical - rest) / power)
	for share, stable := range map[float64]bool{0.995: true, 1.005: false} {
		path := crep.Must(crep.Simulate(t.Context(), datasets.SMIB().Scale(crep.Damping, 1e-6), crep.SimulateOptions{
			Duration: 12, NoNoise: true, Disturbance: &crep.Disturbance{Trips: []crep.Trip{{Line: "machine-grid", At: 1, Reclose: 1 + share*clearing}}},
		}))
		if widest := floats.Max(path.Angles[0]); widest < math.Pi-rest != stable || path.Hit.Name != "machine-grid" {
			t.Errorf("closing at %g of the critical time, the angle reaches %.3f", share, widest)
		}
	}
}

func TestStepOfPowerEndsInTheNewState(t *testing.T) {
	for _, network := range []crep.Network{awkward(1), mixed(t).AddLine("n7", "n0", 3)} {
		from, to := network.Nodes[0], network.Nodes[1]
		line := network.LineNames()[len(network.Lines)-1]
		path := crep.Must(crep.Simulate(t.Context(), network, crep.SimulateOptions{Duration: 60, NoNoise: true, Disturbance: &crep.Disturbance{
			Phases: map[string]float64{from.ID: 0.1}, Trips: []crep.Trip{{Line: line, At: 2}},
			Steps: []crep.PowerStep{{Node: from.ID, Power: 0.3, At: 1}, {Node: to.ID, Power: -0.3}, {Node: to.ID, Power: 0.5, At: 3, Until: 4}},
		}}))
		want := crep.Must(crep.Analyze(network.RemoveLine(line).Set(crep.Power, from.ID, from.Power+0.3).Set(crep.Power, to.ID, to.Power-0.3)))
		for k, l := range want.Lines {
			if got := path.Angles[k][len(path.Times)-1]; math.Abs(got-l.Angle) > 1e-4 {
				t.Errorf("line %s ends at %.5f, want %.5f", l.Name, got, l.Angle)
			}
		}
	}
}

func TestDisturbanceRefusalsAndCollapse(t *testing.T) {
	simulate := func(d crep.Disturbance) (*crep.Trajectory, error) {
		return crep.Simulate(t.Context(), classical("ieee39"), crep.SimulateOptions{Duration: 5, Disturbance: &d})
	}
	mentions(t, errorOf(simulate(crep.Disturbance{Frequencies: map[string]float64{"4": 1}})), `"4" has no inertia`)
	mentions(t, errorOf(simulate(crep.Disturbance{Trips: []crep.Trip{{Line: "1-2", At: 2, Reclose: 1}}})), "from 2 to 1 s")
	mentions(t, errorOf(simulate(crep.Disturbance{Trips: []crep.Trip{{Line: "3-4"}, {Line: "4-5"}, {Line: "4-14"}}})), `"4" without any machine`)
	if path := crep.Must(simulate(crep.Disturbance{Steps: []crep.PowerStep{{Node: "4", Power: -1000, At: 1}}})); path.HitTime != 1 || len(path.Warnings) != 1 {
		t.Errorf("hit at %g s, with %v", path.HitTime, path.Warnings)
	}
}
