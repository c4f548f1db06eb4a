package crep_test

import (
	"math"
	"testing"

	"github.com/crepkit/crepkit/crep"
)

// twoFeeders has a machine that feeds the loads a and b, of 100 MW each, over lines rated 150 MW
// whose angles creep without overshoot. The load at a steps up by 80 MW ten times a year, and that
// at b once a year. So each step overloads its line, unless 30 MW of it are met behind that line.
func twoFeeders(noise float64) crep.Network {
	network := crep.Network{BaseMVA: 100, NominalFrequency: 50, Nodes: []crep.Node{{ID: "g", Power: 2, Inertia: 0.03, Damping: 0.1}}}
	for _, id := range []string{"a", "b"} {
		network.Nodes = append(network.Nodes, crep.Node{ID: id, Power: -1, Noise: noise, NoiseTime: 1})
		network.Lines = append(network.Lines, crep.Line{From: "g", To: id, Capacity: 10, Limit: math.Asin(0.15)})
		network = network.SetLineLags("g-"+id, crep.Lag{Gain: 10})
	}
	return network.AddTrips(crep.Contingency{Node: "a", Power: -0.8, PerYear: 10}, crep.Contingency{Node: "b", Power: -0.8, PerYear: 1})
}

const secondsInAYear = 365.25 * 86400

// 55 MW at a droop of 2% have a gain of 0.0875 beside the machine's 0.1. So each MW at a load
// meets 0.68 MW of its step, and 44 MW clear it: enough for one load, but not for both.
func TestBatteriesGoWhereTheTripsAre(t *testing.T) {
	for noise, inverter := range map[float64]crep.Inverter{0: {Droop: 2}, 0.005: {Droop: 2, GridForming: true}} {
		vary := []crep.Variable{{Parameter: crep.Storage, Budget: 55, Unit: crep.MW, Inverter: inverter}}
		o := crep.Must(crep.Optimize(t.Context(), twoFeeders(noise), crep.OptimizeOptions{Vary: vary, Objective: crep.MeanLifetime}))
		near(t, "hits a year before", secondsInAYear/o.Start, 11, 1e-3)
		near(t, "hits a year after", secondsInAYear/o.Best, 1, 1e-3)
		if a := allocationAt(o, "a").InUnit.After; a < 44 {
			t.Errorf("%+v: a gets %g MW", inverter, a)
		}
	}
	few := []crep.Variable{{Parameter: crep.Storage, Budget: 5, Unit: crep.MW}}
	o := crep.Must(crep.Optimize(t.Context(), twoFeeders(0.005), crep.OptimizeOptions{Vary: few, Objective: crep.MeanLifetime}))
	designWarns(t, o.Warnings, "hardly changes")
}

// Half as much again of a line rates it 225 MW, which clears its own load's step.
func TestScreeningsSweepsAndSlopesCountTrips(t *testing.T) {
	network := twoFeeders(0.005)
	s := crep.Must(crep.Screen(t.Context(), network, crep.ScreenOptions{Kinds: []crep.ChangeKind{crep.Upgrade}, Metric: crep.MeanLifetime}))
	near(t, "as it stands", secondsInAYear/math.Exp(s.Base.LogLifetime), 11, 1e-3)
	for _, c := range s.Changes {
		near(t, c.Name, secondsInAYear/math.Exp(c.LogLifetime), map[string]float64{"g-a": 1, "g-b": 10}[c.Name], 1e-3)
	}
	sweep := crep.SweepOptions{Parameter: crep.Capacity, Item: "g-a", Values: []float64{15}, Metrics: []crep.Metric{crep.MeanLifetime}}
	near(t, "swept", secondsInAYear/crep.Must(crep.Sweep(t.Context(), network, sweep)).Points[0].Metric(crep.MeanLifetime), 1, 1e-3)

	slopes := crep.Must(crep.Sensitivities(network, crep.MeanLifetime))
	if d := slopes.Derivatives[0]; d.Parameter != crep.Capacity || d.Name != "g-a" || d.Elasticity <= 0 {
		t.Errorf("the lifetime answers most to %+v", d)
	}
	designWarns(t, slopes.Warnings, "blurred")

	// 26 pu in all can carry both steps, but not shared as 9 and 17.
	uneven := network.Set(crep.Capacity, "g-a", 9).Set(crep.Capacity, "g-b", 17)
	o := crep.Must(crep.Optimize(t.Context(), uneven, crep.OptimizeOptions{Vary: crep.Vary(crep.Capacity), Objective: crep.MeanLifetime}))
	if secondsInAYear/o.Best > 1e-3 || !o.Converged {
		t.Errorf("the capacities %+v leave %g hits a year: %s", o.Network.Lines, secondsInAYear/o.Best, o.Stop)
	}
}
