package datasets_test

import (
	"math"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

var withLines = datasets.LoadOptions{Lines: "testdata/lines.csv"}

func TestTablesAsPeopleSaveThem(t *testing.T) {
	want := crep.Network{
		Nodes: []crep.Node{{Power: 1.5, Inertia: 2, Damping: 1, Noise: 0.5}, {Power: -0.25, Inertia: 1.25, Damping: 0.75, Noise: 0.125}, {Power: -1.25, Inertia: 1200, Damping: 1}},
		Lines: []crep.Line{{From: "Zürich", To: "Bern", Capacity: 4}, {From: "Bern", To: "Genève", Capacity: 2.5}},
	}
	same(t, "folder", load(t, "testdata"), want)
	clean := fixture(t, "nodes.csv")
	for name, content := range map[string]string{
		"mark and CR":     "\ufeff" + strings.ReplaceAll(clean, "\n", "\r"),
		"UTF-16 and tabs": crep.Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(clean, ",", "\t"))),
		"code page":       crep.Must(charmap.Windows1252.NewEncoder().String(clean)),
		"decimal commas":  "sep=;\n" + fixture(t, "nodes.csv", ",", ";", ".", ",", "1200", "1.200"),
		"quoted":          fixture(t, "nodes.csv", "1200", `"1,200"`, "Bern,", ` "Bern", `, "-0.25", "−2.5E-01"),
		"title and gaps":  "My \"grid, 2024,,,\n,,,,\n" + strings.ReplaceAll(clean, "\n", ",,\n\n,,,\n"),
		"other header":    "Noise,Remark,Bus ID,P (p.u.),M,damping_pu\n0.5,\"a,\nb\",Zürich,1.5,2,1\n0.125,,Bern,-0.25,1.25,0.75\n0,,Genève,-1.25,1200,1",
	} {
		same(t, name, load(t, write(t, "a.csv", content), withLines), want)
	}
	same(t, "decomposed accents", load(t, "testdata/nodes.csv", datasets.LoadOptions{Lines: write(t, "b.csv", fixture(t, "lines.csv", "ü", "u\u0308"))}), want)
	mac := write(t, "a.csv", crep.Must(charmap.Macintosh.NewEncoder().String(clean)))
	refused(t, mac, withLines, "line 2", "--encoding")
	lines := write(t, "b.csv", "\ufeff"+fixture(t, "lines.csv"))
	same(t, "named code page", load(t, mac, datasets.LoadOptions{Lines: lines, Encoding: "macintosh"}), want)
	assumes(t, load(t, write(t, "a.csv", crep.Must(charmap.Windows1252.NewEncoder().String(clean))), withLines), "Windows-1252", "Zürich")
}

func TestTablesNameWhatIsAmbiguous(t *testing.T) {
	for _, c := range [][]string{
		{"1.5", "1,5", "line 2", "6 cells"}, {"1.5", `"1,5"`, "line 2", "one mark"}, {"power", "power (MW)", "line 1", "per unit"},
		{"noise", "d", "both stand for damping"}, {",noise", "", `no column "noise"`}, {",0.75", ",", "line 3", "damping is missing"},
		{"0.75", "75%", "line 3", `"75%"`}, {"0.75", "0", "line 3", "positive"}, {"Bern", "Zürich", "line 3", "repeated"},
	} {
		refused(t, write(t, "a.csv", fixture(t, "nodes.csv", c[0], c[1])), withLines, c[2:]...)
	}
	options := datasets.LoadOptions{Lines: write(t, "b.csv", "from;to;capacity\nZürich;Bern;4\nBern;Genève;2.500")}
	refused(t, "testdata/nodes.csv", options, "line 3", "ambiguous", "--decimal")
	options.Decimal = "."
	near(t, "capacity", load(t, "testdata/nodes.csv", options).Lines[1].Capacity, 2.5)
}

func TestDynamicsOverACase(t *testing.T) {
	base := load(t, "testdata/valley.m")
	want := base.Set(crep.Inertia, "10", 0.25).Set(crep.Damping, "10", 0.125).Set(crep.Damping, "30", 0.5).Set(crep.Noise, "30", 0.02)
	same(t, "swing units", load(t, "testdata/valley.m", datasets.LoadOptions{Dynamics: "testdata/dynamics.csv"}), want)

	machines := load(t, "testdata/valley.m", datasets.LoadOptions{Dynamics: write(t, "d.csv", "Bus;H (s);D;MVA\n10,0;6,5;2;900\n50;1;1;1")})
	same(t, "machine units", machines, base.Set(crep.Inertia, "10", 2*6.5*4.5/speed).Set(crep.Damping, "10", 2*4.5/speed))
	assumes(t, machines, `are not used: "50"`)
	refused(t, "testdata/valley.m", datasets.LoadOptions{Dynamics: write(t, "d.csv", "bus,noise\n11,1")}, "line 2", `no node "11"`)
	refused(t, "testdata/valley.m", datasets.LoadOptions{Dynamics: write(t, "d.csv", "bus,H\n10,1")}, "MVA")
}

func TestTablesWithNoiseTimesAndLimits(t *testing.T) {
	nodes := write(t, "a.csv", "id,P,M,D,b,noise time (s),limit (mHz)\na,1,2,1,0,,200\nb,-1,0,0,0.5,10,\n")
	network := load(t, nodes, datasets.LoadOptions{Lines: write(t, "b.csv", "from,to,capacity,limit (deg)\na,b,4,30")})
	near(t, "node's limit", network.Nodes[0].Limit, 0.4*math.Pi)
	near(t, "noise time", network.Nodes[1].NoiseTime, 10)
	near(t, "line's limit", network.Lines[0].Limit, math.Pi/6)
	for _, heading := range []string{"limit", "limit (MW)"} {
		network := load(t, nodes, datasets.LoadOptions{Lines: write(t, "b.csv", "from,to,capacity,"+heading+"\na,b,4,300")})
		if assumes(t, network, "not used"); network.Lines[0].Limit != 0 {
			t.Errorf("%s of 300 is taken for an angle", heading)
		}
	}
}

func TestTotalsAreNoNodes(t *testing.T) {
	for _, row := range []string{"Total,0,1203.25,2.75,0.625", "SUMME:,,,,", "Yhteensä,0,1203.25,2.75,0.625"} {
		network := load(t, write(t, "a.csv", fixture(t, "nodes.csv")+row), withLines)
		if assumes(t, network, "Line 5", "left out"); len(network.Nodes) != 3 {
			t.Errorf("%s gives %v", row, network)
		}
	}
	assumes(t, load(t, "testdata/valley.m", datasets.LoadOptions{Dynamics: write(t, "d.csv", "bus,D\n10,2")}), "without H and MVA")
}
