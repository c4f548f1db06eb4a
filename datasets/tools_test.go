package datasets_test

import (
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

// testdata/tools has the networks every_element and every_component of bench/readers.py,
// as pandapower 3.5 and PyPSA 1.2 solved and saved them. The reference flows are theirs.

var asRealGrid = datasets.LoadOptions{Model: datasets.Classical}

// carries checks lines' flows and limits in MW. A limit of zero is not checked.
func carries(t *testing.T, network crep.Network, tolerance float64, want map[string][2]float64) {
	t.Helper()
	found := 0
	for k, risk := range crep.Must(crep.Analyze(network)).Lines {
		w, listed := want[risk.Name]
		if !listed {
			continue
		}
		found++
		line := network.Lines[k]
		flow := line.Capacity * math.Sin(risk.Angle) * network.BaseMVA
		limit := line.Capacity * math.Sin(line.Limit) * network.BaseMVA
		if math.Abs(flow-w[0]) > tolerance || w[1] != 0 && math.Abs(limit-w[1]) > 1e-3*w[1] {
			t.Errorf("line %s carries %.5g of %.5g MW, want %v", risk.Name, flow, limit, w)
		}
	}
	if found != len(want) {
		t.Errorf("only %d of the lines %v are among %v", found, want, network.LineNames())
	}
}

// pandapowerFile writes tables, each given as its columns and its rows, in pandas' split layout.
func pandapowerFile(t *testing.T, more string, tables ...string) string {
	content := `{"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": {"f_hz": 50.0` + more
	for i := 0; i < len(tables); i += 3 {
		index := []string{"0", "1", "2"}[:strings.Count(tables[i+2], "[")]
		split := `{"columns":["` + strings.ReplaceAll(tables[i+1], " ", `","`) + `"],"index":[` + strings.Join(index, ",") + `],"data":[` + tables[i+2] + `]}`
		content += `, "` + tables[i] + `": {"_class": "DataFrame", "_object": "` + strings.ReplaceAll(split, `"`, `\"`) + `"}`
	}
	return write(t, "net.json", content+"}}")
}

var windAndLoad = []string{
	"bus", "name vn_kv", "[null,380],[null,380]", "ext_grid", "bus vm_pu", "[0,1]", "load", "bus p_mw", "[1,500]",
	"sgen", "bus p_mw type", `[1,100,"WP"]`,
	"line", "from_bus to_bus length_km x_ohm_per_km max_i_ka", "[0,1,50,0.3,2]",
}

func TestPandapowerWithoutResults(t *testing.T) {
	network := load(t, pandapowerFile(t, `, "std_types": {"a": NaN, "b": -Infinity}`, windAndLoad...), asRealGrid)
	carries(t, network, 1e-6, map[string][2]float64{"0-1": {400, math.Sqrt(3) * 380 * 2}}) // 30.4%, as rundcpp gives
	if node := nodeNamed(t, network, "1"); node.Plant != crep.Wind || network.NominalFrequency != 50 {
		t.Errorf("at %g Hz, bus 1 is %+v", network.NominalFrequency, node)
	}
	assumes(t, network, "stores no results")
}

func TestPandapowerVersion2(t *testing.T) {
	path := pandapowerFile(t, "", "bus", "vn_kv", "[220],[110]", "bus_geodata", "x y", "[1,2],[3,4]",
		"ext_grid", "bus", "[0]", "load", "bus p_mw const_z_percent", "[1,50,100]", "controller", "object", "[1]",
		"trafo", "hv_bus lv_bus sn_mva vn_hv_kv vn_lv_kv vk_percent tap_side tap_neutral tap_pos tap_step_percent tap_phase_shifter",
		`[0,1,200,220,110,10,"hv",0,2,2.5,false]`)
	network := load(t, path)
	near(t, "capacity", network.Lines[0].Capacity, 200/0.1/1.05/100)
	near(t, "y", nodeNamed(t, network, "1").Position.Y, 4)
	assumes(t, network, `not modelled: "controller" (1 row)`)
}

func TestPandapowerWithResults(t *testing.T) {
	network := load(t, "testdata/tools/pandapower.json", asRealGrid)
	carries(t, network, 0.15, map[string][2]float64{
		"line 0": {52.35}, "line 1": {-13.66}, "line 2": {41.86}, "line 3": {-25.55}, "line 4": {41.25}, "line 5": {-15.48},
		"line 7": {10.14}, "trafo 0": {38.57}, "trafo 1": {42.48}, "trafo 2": {10.76}, "trafo 3": {60.70},
	})
	if slices.Contains(network.LineNames(), "line 6") || network.NominalFrequency != 60 || nodeNamed(t, network, "Old mill").Inertia == 0 {
		t.Errorf("at %g Hz, with a switch open on line 6, there are %v", network.NominalFrequency, network.LineNames())
	}
	near(t, "y", nodeNamed(t, network, "North").Position.Y, 49)
	for stale, change := range map[string][]string{
		"load 0": {"120.0,20.0", "150.0,20.0"},
		"line 7": {"3.0,0.1,0.3", "6.0,0.1,0.3"},
		"line 6": {`\"l\",null,false`, `\"l\",null,true`},
	} {
		assumes(t, load(t, write(t, "a.json", fixture(t, "tools/pandapower.json", change...))), "do not fit "+stale)
	}
}

func TestPandapowerErrorsNameTheElement(t *testing.T) {
	for _, c := range [][]string{
		{"[1,500]", "[9,500]", "load 0", `"9"`}, {"[1,500]", "[1,null]", "load 0", "p_mw is missing"},
		{"[1,500]", "[1]", "load 0", "1 cells"}, {"[null,380],", "[null,0],", "bus 0", "positive"}, {"bus p_mw", "bus p_kw", "pandapower 1"},
	} {
		tables := slices.Clone(windAndLoad)
		at := slices.IndexFunc(tables, func(s string) bool { return strings.HasPrefix(s, c[0]) })
		tables[at] = strings.Replace(tables[at], c[0], c[1], 1)
		refused(t, pandapowerFile(t, "", tables...), asRealGrid, c[2:]...)
	}
	refused(t, write(t, "a.json", fixture(t, "tools/pandapower.json")[:5000]), asRealGrid, "line ", "to_json")
	refused(t, "testdata/tools/pandapower.json", datasets.LoadOptions{Snapshot: "1"}, "no snapshots")
}

// pypsaFolder copies the export, passing each file through change. A file that comes back empty is left out.
func pypsaFolder(t *testing.T, change func(name, content string) string) string {
	dir := t.TempDir()
	for _, entry := range crep.Must(os.ReadDir("testdata/tools/pypsa")) {
		content := change(entry.Name(), fixture(t, "tools/pypsa/"+entry.Name()))
		if content == "" {
			continue
		}
		if err := os.WriteFile(filepath.Join(dir, entry.Name()), []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestPyPSAKeepsTheOptimisedDispatch(t *testing.T) {
	options := asRealGrid
	options.Snapshot = "1"
	network := load(t, "testdata/tools/pypsa", options)
	carries(t, network, 0.5, map[string][2]float64{
		"ab": {701.159, 1400}, "bc": {84.009, 600}, "cd": {-281.241, 700}, "ef": {15.950, 150}, "be": {55.950, 160}, "cf": {65.250, 200},
	})
	near(t, "the coal plant's power", nodeNamed(t, network, "coal").Power, 7.724)
	if nodeNamed(t, network, "d").Plant != crep.Wind || nodeNamed(t, network, "c").Position != (crep.Point{X: 1, Y: 51}) {
		t.Errorf("the nodes are %+v", network.Nodes)
	}
	assumes(t, network, `"fuel", "heat"`, `Stopped: 1 unit, "plant"`, "position 1 of 3")

	options.Snapshot = "2030-01-01T01:00"
	same(t, "by label", load(t, "testdata/tools/pypsa/buses.csv", options), network)
	decimal := regexp.MustCompile(`(\d)\.(\d+(e-\d+)?(;|\n))`)
	same(t, "from a spreadsheet", load(t, pypsaFolder(t, func(_, content string) string {
		content = decimal.ReplaceAllString(strings.ReplaceAll(content, ",", ";"), "$1,$2")
		return "\ufeff" + strings.NewReplacer("\n", "\r\n", "380,0;11", "380.0;11", "True", "TRUE").Replace(content)
	}), options), network)
	options.Snapshot = "3"
	refused(t, "testdata/tools/pypsa", options, "from 0 to 2", "2030-01-01 02:00:00")
}

func TestPyPSAWithoutResults(t *testing.T) {
	dir := filepath.Dir(write(t, "buses.csv", "name,v_nom\na,380\nb,380\n"))
	for name, content := range map[string]string{
		"lines.csv":      "name,bus0,bus1,type,length,num_parallel,s_nom\nab,a,b,Al/St 240/40 4-bundle 380.0,100,2,1000\n",
		"generators.csv": "name,bus,p_nom,p_set,carrier\nG,a,900,,gas\nW,b,400,400,onwind\n",
		"loads.csv":      "name,bus,p_set\ntown,b,500\n",
		"gadgets.csv":    "name\nx\n",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	network := load(t, dir, asRealGrid)
	carries(t, network, 1e-6, map[string][2]float64{"ab": {100, 1000}})
	near(t, "capacity", network.Lines[0].Capacity, 380*380/(0.246*100/2)/100)
	assumes(t, network, "stores no dispatch", `not modelled: "gadgets.csv"`)
}

func TestPyPSAErrorsNameTheRow(t *testing.T) {
	for _, c := range [][]string{
		{"lines.csv", "cd,c,d", "cd,c,z", "lines.csv, line 4", `"z"`}, {"lines.csv", "cd,c", "bc,c", "line 4", "repeated"},
		{"lines.csv", "30.0", "30 ohm", "line 4", `"30 ohm"`}, {"generators-p.csv", "\n2,", "\n#2\n\n3,0\n2,", "4 rows for 3 snapshots"},
		{"buses.csv", "name,v_nom", "scenario,v_nom", "scenarios"},
	} {
		refused(t, pypsaFolder(t, func(name, content string) string {
			if name == c[0] {
				return strings.Replace(content, c[1], c[2], 1)
			}
			return content
		}), asRealGrid, c[3:]...)
	}
}

// Each file is a line to one load, as the tool in its name exported it.
func TestFaultyExportsAreRecognised(t *testing.T) {
	network := load(t, "testdata/tools/from-pandapower.mat", asRealGrid)
	assumes(t, network, "to_mpc wrote this file", "to_json")
	near(t, "the limit of 100 MVA that stands for none", network.Lines[0].Limit, 0)

	network = load(t, "testdata/tools/from-powsybl.mat", asRealGrid)
	carries(t, network, 1e-6, map[string][2]float64{"1-2": {900, math.Sqrt(3) * 380 * 2}})
	assumes(t, network, "PowSyBl")

	assumes(t, load(t, "testdata/tools/from-pypsa"), "loses an optimised dispatch")
	refused(t, "testdata/tools/from-andes.mat", asRealGrid, "system2mpc", "200 MW for 80 MW")
	for _, path := range crep.Must(filepath.Glob("testdata/saved/*.mat")) {
		if all := strings.Join(load(t, path).Assumptions, " "); strings.Contains(all, "wrote this file") {
			t.Errorf("%s: %s", path, all)
		}
	}
}
