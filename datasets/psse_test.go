package datasets_test

import (
	"math"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

// rawVersion rewrites valley.raw in the layout of version 34 or 35.
func rawVersion(t *testing.T, version string) string {
	edits := []string{
		"0, 200.0, 33", "@!IC,SBASE,REV\n0, 200.0, " + version, "Valley\n\n", "Valley\n\nGENERAL, THRSHZ=0.0001\n0 / system-wide\n",
		",0,0,0,0,0,0,0,0,0\n", ",0,'name'" + strings.Repeat(",0", 17) + "\n",
		"30,40,'1',0.01,0.1,0,0,0,0,0,0,0,0,1\n", "", "0.3\n0\n", "0.3\n0\n30,40,'1',0.1" + strings.Repeat(",0", 12) + ",1\n0\n",
	}
	if version == "35" {
		edits = append(edits, ",0,400,", ",0,0,400,", ",0,150,", ",0,0,150,", ",0,100,0,0.2", ",0,0,100,0,0.2")
	}
	return fixture(t, "valley.raw", edits...)
}

func TestRAWEqualsMATPOWER(t *testing.T) {
	want := load(t, "testdata/valley.m")
	for name, content := range map[string]string{
		"33": fixture(t, "valley.raw"), "32": fixture(t, "valley.raw", ", 33,", ", 32,"), "34": rawVersion(t, "34"), "35": rawVersion(t, "35"),
		"CW 1": fixture(t, "valley.raw", "'1',2,2,1", "'1',1,2,1", "21.0,0,3\n220.0", "1.05,0,3\n1"),
		"CW 3": fixture(t, "valley.raw", "'1',2,2,1", "'1',3,2,1", "21.0,0,3\n220.0", "1,21,3\n1"),
		"31":   fixture(t, "valley.raw", ", 33,", ", 31,"), "one title": fixture(t, "valley.raw", "Valley\n\n", "Valley\n"), "no title": fixture(t, "valley.raw", "Valley\n\n", ""),
		"second ratio": fixture(t, "valley.raw", "21.0,0,3\n220.0", "16.8,0,3\n275.0"),
		"CZ 1":         fixture(t, "valley.raw", "'1',2,2,1", "'1',2,1,1", "0, 0.2, 400", "0, 0.1"),
		"CZ 3":         fixture(t, "valley.raw", "'1',2,2,1", "'1',2,3,1", "0, 0.2, 400", "60e6, 0.25, 400"),
	} {
		same(t, name, load(t, write(t, "case.txt", content)), want)
	}
}

func TestThreeWindingsAndDCLines(t *testing.T) {
	unit := func(status string) string {
		return "220.0,0\n20,30,40,'T',1,1,1,0,0,2,''," + status + "\n0,0.3,200,0,0.5,200,0,0.4,200,1.01\n1.1,0,6\n1,0\n1,0\n"
	}
	const star = "star 20/30/40:T"
	network := load(t, write(t, "a.raw", fixture(t, "valley.raw", "220.0,0\n", unit("1"))))
	legs := network.Lines[4:]
	for i, want := range []float64{1.02 * 1.01 / (0.1 * 1.1), 1.01 / 0.2, 0.98 * 1.01 / 0.3} {
		near(t, "leg", legs[i].Capacity, want)
	}
	near(t, "shift", legs[0].Shift, 6*math.Pi/180)
	for status, want := range map[string]string{"0": "", "2": "20 40", "3": "20 30", "4": "30 40"} {
		var ends []string
		for _, l := range load(t, write(t, "a.raw", fixture(t, "valley.raw", "220.0,0\n", unit(status)))).Lines {
			if l.To == star {
				ends = append(ends, l.From)
			}
		}
		if strings.Join(ends, " ") != want {
			t.Errorf("status %s leaves the windings %v", status, ends)
		}
	}
	linked := load(t, write(t, "a.raw", fixture(t, "valley.raw", "0\nQ",
		"0\n0\n'DC1',2,5,200,250\n30,2\n40,2\n0\n'VSC',1,0.5\n30,1,1,250\n40,2,1,10\n0\n0\n'MTDC',2\n0\nQ")))
	near(t, "sending end", 200*linked.Nodes[2].Power, -185)
	near(t, "receiving end", 200*linked.Nodes[3].Power, -40)
	assumes(t, linked, "2 DC lines", "multi-terminal")
}

func TestDYR(t *testing.T) {
	network := load(t, "testdata/valley.raw", datasets.LoadOptions{DYR: "testdata/valley.dyr"})
	near(t, "GENROU inertia", network.Nodes[0].Inertia, 2*6*400/(200*speed))
	near(t, "default damping", network.Nodes[0].Damping, 20*400/(200*speed))
	near(t, "GENCLS inertia", network.Nodes[1].Inertia, 2*4*150/(200*speed))
	near(t, "GENCLS damping", network.Nodes[1].Damping, (2+20)*150/(200*speed))
	assumes(t, network, "SEXS", "adds D = 20")

	salient := load(t, "testdata/valley.raw", datasets.LoadOptions{DYR: write(t, "a.dyr", "10 'GENSAL' '1 ' 5 .05 .1 3 1 1 1 1 1 1 0 0/\n77 'GENCLS' 1 1 1/")})
	near(t, "GENSAL inertia", salient.Nodes[0].Inertia, 2*3*400/(200*speed))
	assumes(t, salient, "missing for 1 of 2", `"77 1"`)

	// Two infinite buses must each supply what their generators did.
	held := load(t, "testdata/valley.raw", datasets.LoadOptions{DYR: write(t, "a.dyr", "10 'GENCLS' 1 0 0/\n20 'GENCLS' A 0 0/")})
	for k, line := range crep.Must(crep.Analyze(held)).Lines {
		near(t, "angle", line.Angle, crep.Must(crep.Analyze(network)).Lines[k].Angle)
	}
	if !held.Nodes[0].Infinite || !held.Nodes[1].Infinite {
		t.Errorf("%+v", held.Nodes)
	}
}

func TestPSSEErrorsGiveTheLine(t *testing.T) {
	for _, c := range [][]string{
		{", 33,", ", 29,", "line 1", "version 29", "30 to 35", "psse2mpc"}, {"0.01,0.2", "0.01,O.2", "line 22", `"O.2"`}, {"20,-30", "20,-31", "line 23", "no bus 31"},
		{"'Dam'", "'Dam", "line 4", "quote"}, {"220.0,0\n0\nQ\n", "", "ends too early", "transformer"}, {"'Dam', 20", "'Dam', 0", "line 30", "base voltage"},
	} {
		refused(t, write(t, "a.raw", fixture(t, "valley.raw", c[0], c[1])), datasets.LoadOptions{}, c[2:]...)
	}
	for _, c := range [][]string{
		{"4.0, 2.0", "4.0", "line 4", "takes 2"}, {"4.0,", "-4.0,", "line 4", "positive"}, {"0 3 /", "0 3", "line 3", "end each record"},
		{"0.03 0.5", "0.03 1e308", "line 1", "no machine has"},
		{"1.0 /", "1.0", "line 5", "closing /"}, {"20, 'GENCLS', 'A'", "10, 'GENCLS', 1", "second machine record"}, {"'GEN", "'XEN", "belong together"},
	} {
		refused(t, "testdata/valley.raw", datasets.LoadOptions{DYR: write(t, "a.dyr", fixture(t, "valley.dyr", c[0], c[1]))}, c[2:]...)
	}
	refused(t, "testdata/valley.dyr", datasets.LoadOptions{}, "--dyr")
}
