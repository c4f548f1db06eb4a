package datasets_test

import (
	"math"
	"math/cmplx"
	"path/filepath"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

func about(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*math.Abs(want)) {
		t.Errorf("%s = %.6g, want %.6g", what, got, want)
	}
}

func fault(t *testing.T, name string, model datasets.Model) crep.Network {
	t.Helper()
	o, path := datasets.LoadOptions{Model: model}, "testdata/faults/"+name
	if dyr := strings.TrimSuffix(path, ".raw") + ".dyr"; strings.HasSuffix(path, ".raw") && len(crep.Must(filepath.Glob(dyr))) > 0 {
		o.DYR = dyr
	}
	return load(t, path, o)
}

func across(network crep.Network, from, to string) float64 {
	report := crep.Must(crep.Analyze(network))
	return crep.Must(report.Node(from)).Phase - crep.Must(report.Node(to)).Phase
}

func TestAnglesOfAwkwardCases(t *testing.T) {
	for _, c := range []struct {
		file, from, to   string
		angle, tolerance float64
		note             string
	}{
		{"unsolved.m", "1", "3", 0.1993, 1e-3, "takes up +198 MW"}, {"unsolved.m", "2", "3", 0.0080, 1e-3, ""},
		{"series-capacitor.m", "1", "4", 0.308, 0.01, "Approximation"}, {"negative-leg.raw", "1", "2", 0.129, 0.02, "negative reactance"},
		{"generator-on-load-bus.raw", "1", "2", 0.2014, 1e-3, "type 1"}, {"version30.raw", "1", "2", 0.2014, 1e-3, ""}, {"apostrophe.raw", "1", "2", 0.2014, 1e-3, ""},
	} {
		network := fault(t, c.file, "")
		about(t, c.file, across(network, c.from, c.to), c.angle, c.tolerance)
		assumes(t, network, c.note)
	}
	about(t, "a shift of 330°", crep.Must(crep.Must(crep.Analyze(fault(t, "shift-330.m", ""))).Line("1-8")).Angle, 0.0701, 1e-3)
}

func TestFiguresOfAwkwardCases(t *testing.T) {
	load2 := fault(t, "negative-generator.m", "").Nodes[1]
	about(t, "inertia of a negative generator", load2.Inertia, 0.002653, 1e-3)
	near(t, "its noise", load2.Noise, 0.01)
	about(t, "GENTPJ1", fault(t, "gentpj.raw", "").Nodes[1].Inertia, 0.01592, 1e-3)
	near(t, "set points", fault(t, "set-point.m", "").Lines[0].Capacity, 2.226)
	for i, want := range []float64{0.9, -0.7, -0.2} {
		near(t, "power with conductances", fault(t, "branch-conductance.raw", "").Nodes[i].Power, want)
	}
	short := load(t, write(t, "a.m", fixture(t, "faults/unsolved.m", "1 300 0", "1 150 0")))
	assumes(t, short, "limits do not allow", "bus 1")
	near(t, "the other unit at its limit", short.Nodes[1].Power, 0.05)
}

func TestInvertersHaveNoRotor(t *testing.T) {
	byModel := datasets.LoadOptions{DYR: "testdata/faults/inverter.dyr", Model: datasets.Classical}
	classical := datasets.LoadOptions{Model: datasets.Classical}
	for name, network := range map[string]crep.Network{
		"REGCA1":  load(t, write(t, "a.raw", fixture(t, "faults/inverter.raw", ",0,1,0,1,0,1,1,1.0", "")), byModel),
		"WMOD":    load(t, "testdata/faults/inverter.raw", classical),
		"genfuel": load(t, write(t, "a.m", fixture(t, "faults/inverter.m", "'PV'", "'UN'")), classical),
		"gentype": load(t, write(t, "a.m", fixture(t, "faults/inverter.m", "'solar'", "'other'")), classical),
	} {
		if assumes(t, network, "no rotor", `"2"`); len(network.Nodes) != 4 || len(network.Sources) != 1 {
			t.Fatalf("%s: %+v", name, network)
		}
		own, common := network.Nodes[1].Noise, network.Sources[0].Noise["2"]
		near(t, name+": deviation", math.Sqrt((own*own+common*common)/(2*60)), 0.05*3)
	}
	if m := fault(t, "inverter.m", "").Nodes[1].Inertia; m > 1e-4 {
		t.Errorf("a solar plant has the inertia %g", m)
	}
}

func TestOneMachineBehindItsReactance(t *testing.T) {
	buses, classical := fault(t, "machine.raw", datasets.Buses), fault(t, "machine.raw", datasets.Classical)
	undamped := func(network crep.Network) float64 {
		mode := crep.Must(crep.Modes(network)).Modes[0]
		return mode.Frequency / math.Sqrt(1-mode.DampingRatio*mode.DampingRatio)
	}
	about(t, "on its bus", undamped(buses), 2.43, 0.01)
	if !strings.Contains(buses.Assumptions[0], "X′d") {
		t.Errorf("the first assumption is %q", buses.Assumptions[0])
	}
	about(t, "behind X′d", undamped(classical), 1.55, 0.02)
}

func TestClassicalByHand(t *testing.T) {
	path := write(t, "a.raw", fixture(t, "valley.raw", "10,'1',180,0,99,-99,1.04,0,400,0,0.2,0,0", "10,'1',180,40,99,-99,1.04,0,400,0,0.2,0,0.1", "20,30,'1',0.01,0.2\n", "20,30,'1',0.01,0.2,0,150\n"))
	o := datasets.LoadOptions{DYR: "testdata/valley.dyr", Model: datasets.Classical}
	network := load(t, path, o)
	if got := strings.Join(network.LineNames(), " "); got != "20-30#1 20-30#2 30-40 10-40 G10-10 G20-20" || network.Nodes[0].Inertia != 0 {
		t.Fatalf("lines %s", got)
	}
	x := (0.3 + 0.1) * 200 / 400
	near(t, "GENROU behind its step-up", network.Lines[4].Capacity, cmplx.Abs(1.04+complex(0, x)*complex(0.85, -0.2)/1.04)*1.04/x)
	near(t, "inertia", network.Nodes[4].Inertia, 2*6*400/(200*speed))
	near(t, "frequency limit", network.Nodes[4].Limit, 2*math.Pi*0.2)
	near(t, "flow at the limit", 200*network.Lines[0].Capacity*math.Sin(network.Lines[0].Limit), 150)
	b, tau := network.Nodes[3].Noise, network.Nodes[3].NoiseTime
	near(t, "one-second mean of 100 MW", 200*b*math.Sqrt(1-tau*(1-math.Exp(-1/tau))), 1)

	salient := datasets.LoadOptions{DYR: write(t, "a.dyr", "10 'GENSAL' 1 5 0.05 0.1 6 1 1.5 1.2 0.3 0.25 0.1 0.03 0.25 /"), Model: datasets.Classical}
	near(t, "GENSAL with the same X′d", load(t, path, salient).Lines[4].Capacity, network.Lines[4].Capacity)

	o.NoRatings, o.Dynamics = true, write(t, "d.csv", "bus,H,MVA\n10,3,400")
	changed := load(t, path, o)
	if near(t, "H from a table", changed.Nodes[4].Inertia, network.Nodes[4].Inertia/2); changed.Lines[0].Limit != 0 {
		t.Error("the rating is still there")
	}
	refused(t, "smib", datasets.LoadOptions{Model: datasets.Classical}, "not a power-flow case")
	refused(t, path, datasets.LoadOptions{Model: "quantum"}, "buses, classical or detailed")
}

func TestKundursModes(t *testing.T) {
	spectrum := crep.Must(crep.Modes(load(t, "kundur", datasets.LoadOptions{Model: datasets.Classical})))
	if m := spectrum.Modes; len(m) != 3 || m[0].Frequency > 0.8 || m[1].Frequency < 1 || m[2].Frequency > 1.5 {
		t.Fatalf("%+v are not one mode between the areas and two local ones", m)
	}
	if shape := spectrum.Modes[0].Shape; real(shape[0]/shape[1]) < 0 || real(shape[0]/shape[2]) > 0 || real(shape[2]/shape[3]) < 0 {
		t.Errorf("the slowest mode, %v, is not one area against the other", shape)
	}
}
