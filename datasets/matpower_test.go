package datasets_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

const speed = 2 * math.Pi * 60

func TestConversionByHand(t *testing.T) {
	network := load(t, "testdata/valley.m")
	// The load is 255 MW with the shunt, and the generators give 270.
	want := crep.Network{
		Nodes: []crep.Node{
			{Power: 170.0 / 200, Inertia: 2 * 5 * 1.5 / speed, Damping: 20 * 1.5 / speed},
			{Power: 55.0 / 200, Inertia: 2 * 5 * 0.6 / speed, Damping: 20 * 0.6 / speed, Noise: math.Sqrt(0.3) / 200},
			{Power: -125.0 / 200, Inertia: 0.625 / speed, Damping: 1.5 * 0.625 / speed, Noise: math.Sqrt(1.25) / 200},
			{Power: -100.0 / 200, Inertia: 0.5 / speed, Damping: 1.5 * 0.5 / speed, Noise: 1.0 / 200},
		},
		Lines: []crep.Line{
			{From: "20", To: "30", Capacity: 1.02 / 0.2}, {From: "20", To: "30", Capacity: 1.02 / 0.4}, {From: "30", To: "40", Capacity: 0.98 / 0.1},
			{From: "10", To: "40", Capacity: 1.04 * 0.98 / (0.1 * 1.05), Shift: 3 * math.Pi / 180},
		},
	}
	same(t, "valley", network, want)
	assumes(t, network, `"50"`, "1 generator and 2 branches", "-15 MW", "60 Hz", "H = 5 s", "no noise")

	changed := load(t, "testdata/valley.m", datasets.LoadOptions{Defaults: datasets.Defaults{Frequency: 50, MachineInertia: 10, LoadNoise: 3}})
	near(t, "inertia", changed.Nodes[0].Inertia, want.Nodes[0].Inertia*2*60/50)
	near(t, "noise", changed.Nodes[3].Noise, 3*want.Nodes[3].Noise)
}

func TestMATLABSyntax(t *testing.T) {
	want, end := load(t, "testdata/valley.m"), "mpc.bus_name"
	for name, edits := range map[string][]string{
		"version 1":     {"function mpc =", "function [baseMVA, bus, gen, branch] =", "mpc.", ""},
		"fixed spaces":  {" ", "\u00a0"},
		"other name":    {"mpc", "grid"},
		"script":        {"function mpc = valley", "mpc = struct();"},
		"commas":        {"20  2   30  0  0  0  1  1.02  0  220  1  1.1  0.9;", "20,2, 30 ,0,0 0 ... more\n 1,1.02,0,220,1,1.1,.9 % no semicolon ]"},
		"expressions":   {"= 200", "= 4e2/2", "120  0  5", "100 + 20 -0 sqrt(5^2)", "0.98", "(1 -2d-2)", "1.05  3", "2.1*2^-1 -(-3)"},
		"block comment": {end, "%{\nmpc.baseMVA = 1;\n%}\n" + end},
		"unknown":       {end, "mpc.if.map = solve(3, {'x'});\nnote = \"a;b\";\n" + end},
		"units": {"0.01  0.2", "0.01  96.8", "0.01  0.4", "0.01  193.6", end, `[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
			VA, BASE_KV] = idx_bus; define_constants
			Vbase = mpc.bus(2, BASE_KV) * 1e3;
			mpc.branch(1:2, [BR_R BR_X]) = mpc.branch([1; 2], [BR_R, BR_X]) / (2*Vbase^2 / (mpc.baseMVA * 1e6));` + "\n" + end},
		"masks":    {"0  0 0 0  0     0  0;", "0  0 0 0  0     0  1;", end, "k = find(mpc.branch(:, 1) == 20 & mpc.branch(:, 2) > 30);\nmpc.branch(k, end) = 0;\n" + end},
		"rows":     {end, "mpc.gen = [mpc.gen; mpc.gen(1, :)]; mpc.gen(end+1, :) = mpc.gen(2, :); mpc.gen(4:end, :) = [];\n" + end},
		"branches": {"= 200", "= 1", end, "fixed = 0;\nif fixed\n for k = 1:2\n  mpc = any(mpc);\n end\nelseif ~fixed, mpc.baseMVA = 200; else\n mpc.baseMVA = 2;\nend\nreturn\nmpc.baseMVA = 3;\n" + end},
	} {
		same(t, name, load(t, write(t, "case.m", fixture(t, "valley.m", edits...))), want)
	}
}

func TestStatementsAreAppliedOrRefusedByLine(t *testing.T) {
	for _, statement := range []string{
		"mpc = scale_load(2, mpc);", "mpc.bus(:, 3) = magic(5);", "for k = 1:5, mpc.bus(k, 3) = 0; end", "eval('mpc.baseMVA = 1')",
		"load other.mat", "f = unknown(2); mpc.baseMVA = f;", "mpc.bus(:, 3) *= 2;", "mpc.bus(9, 3) = mpc.bus(8, 3);", "mpc.('bus') = [];",
		"mpc(1).baseMVA = 3;", "mpc.gen = mpc.gen * mpc.gen;", "x = zeros(1e5, 1e5);", "mpc.baseMVA = " + strings.Repeat("(", 1000),
	} {
		refused(t, write(t, "case.m", fixture(t, "valley.m")+statement), datasets.LoadOptions{}, "line 29")
	}
	for _, c := range [][]string{
		{"0.98", "0,98", "line 10", "14 values"}, {"0.98", "NaN", "line 10", "finite"}, {"30  40  0.01", "30  41  0.01", "line 23", "no bus 41"},
		{"  40  1  100", "  30  1  100", "line 10", "repeated from line 9"}, {"1.05  3  1;\n];", "1.05  3", "line 26"}, {"mpc.gen", "mpc.units", "sets no mpc.gen"},
	} {
		refused(t, write(t, "case.m", fixture(t, "valley.m", c[0], c[1])), datasets.LoadOptions{}, c[2:]...)
	}
}

// chain loads a case whose bus 1 feeds 100 MW to bus 2, with more buses of the
// given loads, and branches written "from to x".
func chain(t *testing.T, options datasets.LoadOptions, loads []float64, branches ...string) crep.Network {
	text := "baseMVA = 100;\ngen = [1 100 0 0 0 1 100 1 200 0];\nbus = [\n1 3 0 0 0 0 1 1\n"
	for i, load := range append([]float64{100}, loads...) {
		text += fmt.Sprintf("%d 3 %g 0 0 0 1 1\n", i+2, load)
	}
	text += "];\nbranch = [\n"
	for _, branch := range branches {
		f := strings.Fields(branch)
		text += fmt.Sprintf("%s %s 0 %s 0 0 0 0 0 0 1\n", f[0], f[1], f[2])
	}
	return load(t, write(t, "chain.m", text+"];"), options)
}

func TestZeroAndNegativeReactances(t *testing.T) {
	for _, c := range []struct {
		loads     []float64
		branches  []string
		reactance float64 // between buses 1 and 2, by circuit theory
		load      float64 // at bus 2
		note      string
	}{
		{[]float64{20}, []string{"1 3 0.2", "3 2 0"}, 0.2, 120, "3 into 2"},
		{[]float64{0}, []string{"1 3 0.3", "3 2 -0.1"}, 0.2, 100, "which is exact"},
		{[]float64{0, 0}, []string{"1 3 0.25", "3 4 -0.1", "4 2 0.05"}, 0.2, 100, "2 times"},
		{nil, []string{"1 2 0.1", "2 1 -0.2"}, 0.2, 100, "parallel"},
		{[]float64{10}, []string{"1 3 0.3", "3 2 -0.1"}, 0.2, 115, "load shared"},
		{[]float64{0, 0, 0}, []string{"1 3 0.2", "3 2 -0.001", "3 4 0.1", "4 5 0.1"}, 0.199, 100, "Approximation: a small"},
	} {
		network := chain(t, datasets.LoadOptions{}, c.loads, c.branches...)
		near(t, c.note+": reactance", 1/network.Lines[0].Capacity, c.reactance)
		near(t, c.note+": load", -100*network.Nodes[1].Power, c.load)
		if assumes(t, network, c.note); network.Validate() != nil {
			t.Error(network.Validate())
		}
	}
	assumes(t, chain(t, datasets.LoadOptions{}, []float64{5, 5, 5}, "1 3 0.1", "3 2 0.1", "1 2 -9", "2 4 0.1", "4 5 0.1"), "Approximation: a large")
}

func TestIslandsAndDCLines(t *testing.T) {
	branches := []string{"1 2 0.1", "3 4 0.1", "4 5 0.1"}
	largest := chain(t, datasets.LoadOptions{}, []float64{0, 10, 20}, branches...)
	near(t, "the reference bus's output", largest.Nodes[0].Power, 0.3)
	assumes(t, largest, "island", "reference bus 3")
	if chosen := chain(t, datasets.LoadOptions{Island: "2"}, []float64{0, 10, 20}, branches...); len(chosen.Nodes) != 2 {
		t.Errorf("%v", chosen)
	}
	linked := load(t, write(t, "dc.m", fixture(t, "valley.m")+"mpc.dcline = [30 40 1 50 0 0 0 1 1 0 0 0 0 0 0 1 0.02; 30 40 0 9 0 0 0 1 1 0 0 0 0 0 0 0 0];"))
	near(t, "sending end", 200*linked.Nodes[2].Power, -175)
	near(t, "receiving end", 200*linked.Nodes[3].Power, -52)
}

func BenchmarkLoad(b *testing.B) {
	var text strings.Builder
	text.WriteString("baseMVA = 100;\ngen = [1 100 0 0 0 1 100 1 200 0];\n")
	for _, table := range []string{"bus = [%d 1 0.01 0 0 0 1 1.01 -3.25 138 1 1.1 0.9", "branch = [%d 1 0.001 0.01 0.02 0 0 0 0 0 1 -360 360"} {
		start, row, _ := strings.Cut(table, "[")
		text.WriteString(start + "[")
		for i := range 10_000 {
			fmt.Fprintf(&text, row+"\n", i+1)
		}
		text.WriteString("];\n")
	}
	path := write(b, "large.m", text.String())
	for b.Loop() {
		crep.Must(datasets.Load(path))
	}
}
