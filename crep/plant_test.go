package crep_test

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

func nodeCalled(network crep.Network, id string) crep.Node {
	return network.Nodes[slices.IndexFunc(network.Nodes, func(n crep.Node) bool { return n.ID == id })]
}

// The same case with the units' fuel changed in its file is the reference.
func TestReplaceUnitAgreesWithTheConversion(t *testing.T) {
	const text = `function mpc = three
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 2 30 0 0 0 1 1 0 230 1 1.1 0.9; 3 2 0 0 0 0 1 1 0 230 1 1.1 0.9; 4 1 200 0 0 0 1 1 0 230 1 1.1 0.9];
mpc.gen = [1 130 0 300 -300 1 100 1 300 0; 2 60 0 300 -300 1 100 1 80 0; 3 40 0 300 -300 1 100 1 80 0];
mpc.branch = [1 4 0 0.1 0 170 0 0 0 0 1 -360 360; 2 4 0 0.1 0 400 0 0 0 0 1 -360 360; 3 4 0 0.2 0 0 0 0 0 0 1 -360 360];
mpc.genfuel = {'coal'; 'SECOND'; 'THIRD'};
`
	load := func(second, third crep.Plant) crep.Network {
		path := filepath.Join(t.TempDir(), "three.m")
		fuels := strings.NewReplacer("SECOND", string(second), "THIRD", string(third))
		return classical(crep.Must(path, os.WriteFile(path, []byte(fuels.Replace(text)), 0o666)))
	}
	for _, third := range []crep.Plant{crep.Wind, crep.Solar} {
		got, want := load("coal", "coal").ReplaceUnit("G2", crep.Wind).ReplaceUnit("G3", third), load(crep.Wind, third)
		a, b := crep.Must(crep.Analyze(got)), crep.Must(crep.Analyze(want))
		if len(a.Lines) != len(b.Lines) || len(got.Sources) != len(want.Sources) {
			t.Fatalf("got %s with %d sources, want %s with %d", got, len(got.Sources), want, len(want.Sources))
		}
		for k, line := range a.Lines {
			near(t, "angle", line.Angle, b.Lines[k].Angle, 1e-9)
			near(t, "variance", line.Variance, b.Lines[k].Variance, 1e-9)
		}
		near(t, "most power", nodeCalled(got, "2").MaxPower, nodeCalled(want, "2").MaxPower, 1e-12)
		// Bus 3 has the plant alone, so its line's flow deviates by 5% of 40 MW.
		near(t, "flow's deviation", a.Lines[2].FlowDeviation, 0.05*0.4, 1e-6)
	}
	network := load("coal", "coal")
	mentions(t, network.ReplaceUnit("2", crep.Wind).Validate(), `such as "G2"`)
	mentions(t, network.ReplaceUnit("G2", crep.Battery).Validate(), "AddBattery")
	mentions(t, network.ReplaceUnit("G2", crep.Wind, crep.Weather{Noise: 0.1}).Validate(), "NoiseTime")
	other := crep.Weather{Noise: 0.1, NoiseTime: 5, Common: 0.5}
	mentions(t, network.ReplaceUnit("G2", crep.Wind).ReplaceUnit("G3", crep.Wind, other).Validate(), `"wind"`, "60 s")
}

// Under noise far slower than the network the frequency settles to the imbalance over the
// sum of the gains. 100 MW at 2% of 50 Hz adds 100 MW/Hz to the machine's 100 MW/Hz.
func TestABatteryGivesItsDroop(t *testing.T) {
	network := crep.Network{
		BaseMVA: 100, NominalFrequency: 50,
		Nodes: []crep.Node{{ID: "g", Power: 1, Inertia: 0.03, Damping: 1 / (2 * math.Pi), Limit: 1}, {ID: "l", Power: -1, Noise: 1, NoiseTime: 1e4}},
		Lines: []crep.Line{{From: "g", To: "l", Capacity: 10, Internal: true}},
	}
	alone := crep.Must(crep.Analyze(network))
	for _, inverter := range []crep.Inverter{{Droop: 2}, {Droop: 2, GridForming: true, InertiaConstant: 4}} {
		with := network.AddBattery("l", 100, inverter)
		r := crep.Must(crep.Analyze(with))
		near(t, "variance", r.Nodes[0].Variance, alone.Nodes[0].Variance/4, 1e-3)
		near(t, "angle", r.Lines[0].Angle, alone.Lines[0].Angle, 1e-12)
		if battery := nodeCalled(with, "Bl"); inverter.GridForming {
			near(t, "MW·s", battery.Inertia*crep.Must(with.Factor(crep.Inertia, crep.MWs)), 400, 1e-12)
			near(t, "inertia, 2H/ωs", battery.Inertia, 8/(100*math.Pi), 1e-12)
			near(t, "limit", battery.Limit, 1, 0)
		}
	}
	if twice := network.AddBattery("l", 1).AddBattery("l", 1); twice.Validate() != nil || len(network.Nodes) != 2 {
		t.Errorf("two batteries at a bus: %v", twice.Validate())
	}
	mentions(t, network.AddBattery("g", 100).Validate(), `its bus, "l"`)
	mentions(t, network.AddBattery("l", -1).Validate(), "positive")
	mentions(t, network.AddBattery("l", 1, crep.Inverter{InertiaConstant: 3}).Validate(), "GridForming")
	mentions(t, datasets.Paper39().AddBattery("1", 100).Validate(), "BaseMVA")
}

// The file has 200 MW of load, G1 at 150 of 100 to 300 MW, and G2 at 50 of 0 to 60 MW.
func TestUnitsFollowTheLoad(t *testing.T) {
	network := classical("testdata/faults/pmax.m")
	for factor, want := range map[float64][2]float64{1.1: {165, 55}, 1.5: {240, 60}, 0.6: {100, 20}} {
		scaled := network.Scale(crep.Load, factor)
		near(t, "G1", 100*nodeCalled(scaled, "G1").Power, want[0], 1e-5)
		near(t, "G2", 100*nodeCalled(scaled, "G2").Power, want[1], 1e-5)
		near(t, "load", scaled.Total(crep.Load), 2*factor, 1e-12)
		if err := scaled.Validate(); err != nil {
			t.Error(err)
		}
	}
	for _, factor := range []float64{1.81, 0.49} {
		if err := network.Scale(crep.Load, factor).Validate(); !errors.Is(err, crep.ErrNoDispatch) {
			t.Errorf("%g times the load gives %v", factor, err)
		}
	}
	near(t, "beside a wind plant", nodeCalled(network.ReplaceUnit("G2", crep.Wind).Set(crep.Load, "3", 1.8), "G1").Power, 1.3, 1e-9)

	options := crep.SweepOptions{Parameter: crep.Load, Unit: crep.MW, Values: []float64{220, 240, 400}}
	var statuses []crep.Status
	for _, p := range crep.Must(crep.Sweep(t.Context(), network, options)).Points {
		statuses = append(statuses, p.Status)
	}
	// G1's line is rated 170 MW.
	if want := []crep.Status{crep.StatusOK, crep.StatusOverloaded, crep.StatusNoDispatch}; !slices.Equal(statuses, want) {
		t.Errorf("got %v, want %v", statuses, want)
	}
}

// Where a bus holds a unit and a load, each keeps to itself; and without limits both scalings agree.
func TestLoadsBesideUnits(t *testing.T) {
	buses := crep.Must(datasets.Load("ieee39"))
	scaled := buses.Scale(crep.Load, 1.1)
	near(t, "load at bus 39", nodeCalled(scaled, "39").Load, 1.1*11.04, 1e-12)
	near(t, "its unit's limit", nodeCalled(scaled, "39").MaxPower+nodeCalled(scaled, "39").Load, 11, 1e-12)
	if err := scaled.Validate(); err != nil {
		t.Error(err)
	}
	paper := datasets.Paper39()
	for i, node := range paper.Scale(crep.Load, 1.2).Nodes {
		near(t, "power", node.Power, paper.Scale(crep.Power, 1.2).Nodes[i].Power, 1e-5)
	}
}

func TestNoiseRateIsAParameter(t *testing.T) {
	network := datasets.Star(3).SetAll(crep.NoiseRate, 2).Correlate("all", 0.5)
	if rate := network.Sources[0].NoiseRate; rate != 2 || network.SetAll(crep.NoiseRate, 0).Sources[0].NoiseRate != 0 {
		t.Errorf("the source's rate is %g", rate)
	}
	mentions(t, datasets.Star(3).Set(crep.NoiseRate, "1", 2).Correlate("all", 0.5).Validate(), "noise rates")
}

func TestEditsKeepTripsOnTheirElements(t *testing.T) {
	network := classical("kundur").AddConventionalTrips()
	edited := network.ReplaceUnit("G2", crep.Wind).RemoveLine("7-8#1").AddLine("1", "5", 1).AddBattery("7", 100)
	if err := edited.Validate(); err != nil || len(edited.Trips) != len(network.Trips)-2 {
		t.Errorf("%d of %d trips are left: %v", len(edited.Trips), len(network.Trips), err)
	}
}
