package datasets_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

// grid.raw has units of 500 and 300 MVA at 50 Hz. In plain.dyr the second has H = 3 s and X′d = 0.4.
const (
	speed50     = 2 * math.Pi * 50
	secondPlain = "2 'GENROU' 1 7 0.03 0.7 0.05 3 0 1.8 1.7 0.4 0.5 0.2 0.15 0.1 0.4 /"
)

func withDYR(t *testing.T, raw, dyr string, model datasets.Model) crep.Network {
	t.Helper()
	return load(t, "testdata/faults/"+raw, datasets.LoadOptions{DYR: "testdata/faults/" + dyr, Model: model})
}

// withSecond loads grid.raw with other records for its second unit.
func withSecond(t *testing.T, records string, model datasets.Model) crep.Network {
	t.Helper()
	dyr := write(t, "a.dyr", fixture(t, "faults/plain.dyr", secondPlain, records))
	return load(t, "testdata/faults/grid.raw", datasets.LoadOptions{DYR: dyr, Model: model})
}

func lineNamed(t *testing.T, network crep.Network, name string) crep.Line {
	t.Helper()
	for k, have := range network.LineNames() {
		if have == name {
			return network.Lines[k]
		}
	}
	t.Fatalf("%v has no line %s", network, name)
	return crep.Line{}
}

func millihertz(network crep.Network, id string) float64 {
	return 1000 * math.Sqrt(crep.Must(crep.Must(crep.Analyze(network)).Node(id)).Variance) / (2 * math.Pi)
}

// The deviations are those of one mass with the Lyapunov equation: 7.1 mHz with the
// file's TGOV1, and 7.0 mHz with a droop of 5% that acts at once.
func TestStandInAddsToTheFilesDamping(t *testing.T) {
	for _, model := range []datasets.Model{datasets.Classical, datasets.Detailed} {
		about(t, string(model), millihertz(withDYR(t, "grid.raw", "small-damping.dyr", model), "G1"), 7.1, 0.025)
	}
	for model, id := range map[datasets.Model]string{datasets.Buses: "1", datasets.Classical: "G1"} {
		o := datasets.LoadOptions{DYR: "testdata/faults/small-damping.dyr", Model: model, Defaults: datasets.Defaults{MachineDamping: 10}}
		near(t, "damping", nodeNamed(t, load(t, "testdata/faults/grid.raw", o), id).Damping, 10.1*5/speed50)
	}
}

func TestCondensersHaveNoGovernor(t *testing.T) {
	network := withDYR(t, "condenser.raw", "condenser.dyr", datasets.Classical)
	about(t, "deviation", millihertz(network, "G1"), 7.0, 0.015)
	assumes(t, network, "synchronous condenser", `"G2:SC"`)
	if node := nodeNamed(t, withDYR(t, "condenser.raw", "condenser.dyr", datasets.Detailed), "G2:SC"); node.Lags.All() != nil {
		t.Errorf("the condenser has the governor %v", node.Lags)
	}
	typed := fixture(t, "faults/flat-surplus.m", "2 440", "2 0") + "mpc.gentype = {'ST'; 'SC'};"
	near(t, "by its type", nodeNamed(t, load(t, write(t, "a.m", typed)), "2").Damping, 0.1/speed)
}

func TestEveryLayoutGivesTheSameMachine(t *testing.T) {
	const round, twoAxes = "7 0.03 0.7 0.05 3 0 1.8 1.7 0.4 0.5 0.2", "7 0.03 0.7 0.05 3 0 1.8 1.7 0.4 0.5 0.2 0.2"
	want := withDYR(t, "grid.raw", "plain.dyr", datasets.Detailed)
	near(t, "inertia", nodeNamed(t, want, "G2").Inertia, 2*3*3/speed50)
	near(t, "capacity", lineNamed(t, want, "G2-2").Capacity, 3/0.4)
	for record, sameWindings := range map[string]bool{
		"2 'GENROE' 1 " + round + " .15 .1 .4 /":                           true,
		"2 'GENDCO' 1 " + round + " .15 .1 .4 .2 /":                        true,
		"2 'GENTPJ1' 1 " + twoAxes + " .15 .1 .4 0 /":                      true,
		"2 'GENQEC' 1 1 " + twoAxes + " .15 .1 .4 0 /":                     true,
		"2 'GENQEJ' 1 " + twoAxes + " .15 .1 .4 0 0 0 0 1 /":               true,
		"2 'USRMDL' 1 'GENQECU' 1 1 1 16 6 1 1 " + twoAxes + " .1 0 0 0 /": true,
		"2 'GENSAE' 1 7 .03 .05 3 0 1.8 1.7 .4 .2 .15 .1 .4 /":             false,
		"2 'GENTRA' 1 7 3 0 1.8 1.7 .4 .1 .4 0 /":                          false,
	} {
		got := withSecond(t, record, datasets.Detailed)
		same(t, record, got, want)
		if (lineNamed(t, got, "G2-2").Lags == lineNamed(t, want, "G2-2").Lags) != sameWindings {
			t.Errorf("%s has the windings %v", record, lineNamed(t, got, "G2-2").Lags)
		}
	}
	circuit := withDYR(t, "grid.raw", "cgen1.dyr", datasets.Classical)
	near(t, "CGEN1's inertia", nodeNamed(t, circuit, "G2").Inertia, 2*3*3/speed50)
	near(t, "CGEN1's X′d", lineNamed(t, circuit, "G2-2").Capacity, 3/(0.15+1.6*0.2/(1.6+0.2)))
}

func TestUntidyDYRFilesLoseNoRecord(t *testing.T) {
	want := withDYR(t, "grid.raw", "plain.dyr", datasets.Classical)
	for _, dyr := range []string{"genqec.dyr", "heading.dyr", "curly-quotes.dyr"} {
		same(t, dyr, withDYR(t, "grid.raw", dyr, datasets.Classical), want)
	}
	for _, before := range []string{
		"Hydro\n", "Hydro units\n", "% the dam's unit\n", "The dam's unit\n", "*** 2 of 2 ***\n", "#2 'GENCLS' 1 9 0 /\n", "9 'GENCLS' 1 -1 0 /\n",
	} {
		same(t, before, withSecond(t, before+secondPlain, datasets.Classical), want)
	}
	same(t, "double quotes", withSecond(t, strings.Replace(secondPlain, "'GENROU'", "“GENROU”", 1), datasets.Classical), want)
	assumes(t, withDYR(t, "grid.raw", "heading.dyr", datasets.Classical), "taken for comments: 2")
	numbered := write(t, "a.dyr", fixture(t, "faults/heading.dyr", "#Hydro", "2024"))
	refused(t, "testdata/faults/grid.raw", datasets.LoadOptions{DYR: numbered}, "line 2", "end each record")

	unclosed := withSecond(t, secondPlain+"\n2 'SEXS' 1 .1 10 100 .1 0 3\n2 'TGOV1' 1 .05 .3 1 0 1 1 0 /", datasets.Detailed)
	assumes(t, unclosed, "TGOV1 (1)", "lack their closing /", `"SEXS" (1)`)

	idle := withDYR(t, "idle-unit.raw", "idle-unit.dyr", datasets.Classical)
	near(t, "beside an idle unit", nodeNamed(t, idle, "G2:1").Inertia, 2*3*3/speed50)
}

func TestUnitsWithDefaultsAreNamed(t *testing.T) {
	for record, model := range map[string]string{
		"2 'GENXYZ' 1 1 2 3 /": "GENXYZ", "2 'CIMTR3' 1 1 2 3 /": "CIMTR3", "2 'GENQEC' 1 1 2 3 /": "GENQEC",
		"2 'USRMDL' 1 'ROTOR' 1 1 0 1 0 0 3 /": "ROTOR",
	} {
		assumes(t, withSecond(t, record, datasets.Classical), `limit or output: "G2"`, fmt.Sprintf(`"G2" (%q)`, model))
	}
}

// With one machine of 500 MVA and a plant that fluctuates by 10 MW, one mass gives 51.1 mHz.
func TestUsersInverterModelsHaveNoRotor(t *testing.T) {
	about(t, "deviation", millihertz(withDYR(t, "grid.raw", "user-inverter.dyr", datasets.Classical), "G1"), 51.1, 0.005)
	if plant := nodeNamed(t, withSecond(t, "2 'USRMDL' 1 'SHAFT' 103 0 0 1 0 0 3 /", datasets.Classical), "2").Plant; plant != crep.Wind {
		t.Errorf("a wind turbine's shaft makes the plant %q", plant)
	}
	if plant := nodeNamed(t, load(t, "testdata/faults/accented-fuel.mat"), "2").Plant; plant != crep.Wind {
		t.Errorf("beside an accented fuel, the plant is %q", plant)
	}
}

func TestMachineDataOnAPlaceholderBase(t *testing.T) {
	network := withDYR(t, "base-100.m", "base-100.dyr", datasets.Classical)
	near(t, "inertia on the unit's limit", nodeNamed(t, network, "G1").Inertia, 2*4*4.5/speed)
	near(t, "reactance on the unit's limit", lineNamed(t, network, "G1-1").Capacity, 4.5/0.3)
	assumes(t, network, "Warning", "mBase", `"G1", "G2"`)

	raw := write(t, "a.raw", fixture(t, "faults/grid.raw", ",0,500,0,", ",0,100,0,"))
	stated := load(t, raw, datasets.LoadOptions{DYR: "testdata/faults/plain.dyr", Model: datasets.Classical})
	near(t, "inertia on a RAW file's MBASE", nodeNamed(t, stated, "G1").Inertia, 2*4/speed50)
	assumes(t, stated, "Warning", "MBASE")
}

// Unit 39 stands for the rest of the continent, and swings against New England at about 0.6 Hz.
func TestNewEnglandHasItsPublishedMachines(t *testing.T) {
	network := load(t, "ieee39", datasets.LoadOptions{Model: datasets.Classical})
	near(t, "unit 39", nodeNamed(t, network, "G39").Inertia, 2*500/speed)
	if slowest := crep.Must(crep.Modes(network)).Modes[0].Frequency; slowest < 0.5 || slowest > 0.7 {
		t.Errorf("the slowest mode is at %g Hz", slowest)
	}
	if !strings.Contains(network.Source, "Athay") {
		t.Errorf("the source is %q", network.Source)
	}
	near(t, "in the paper's model", datasets.IEEE39().Nodes[38].Inertia, 2*5*11/speed)
}
