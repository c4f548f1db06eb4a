package datasets_test

import (
	"archive/zip"
	"bytes"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

// The files hold faults/inverter.m, as Octave 7.3 and SciPy saved it.
func TestSavedWorkspaces(t *testing.T) {
	want := load(t, "testdata/faults/inverter.m")
	paths := crep.Must(filepath.Glob("testdata/saved/*.mat"))
	for _, path := range paths {
		same(t, path, load(t, path), want)
		data := crep.Must(os.ReadFile(path))
		refused(t, write(t, "cut.mat", string(data[:len(data)/2])), datasets.LoadOptions{}, "cut.mat")
	}
	if len(paths) < 5 {
		t.Errorf("only %v", paths)
	}
	refused(t, write(t, "a.mat", strings.Repeat(" ", 124)+"\x00\x02IM"), datasets.LoadOptions{}, "7.3", "-v7")
}

// The file is what pandapower 3.5's to_mpc made of a lossless network with a static
// generator and a transformer that shifts by 30°. The angles are from its own power flow.
func TestWayFromPandapower(t *testing.T) {
	want := map[string]float64{"1-2": 0.0036371724, "2-3": 0.0451404966, "1-3": 0.0487776690, "4-1": 0.0440142097}
	lines := crep.Must(crep.Analyze(load(t, "testdata/pandapower.mat"))).Lines
	for _, line := range lines {
		if math.Abs(line.Angle-want[line.Name]) > 1e-7 || len(lines) != len(want) {
			t.Errorf("%s of %d lines is at %.10f rad, want %.10f", line.Name, len(lines), line.Angle, want[line.Name])
		}
	}
}

func zipped(name, content string) string {
	var b bytes.Buffer
	archive := zip.NewWriter(&b)
	crep.Must(io.WriteString(crep.Must(archive.Create(name)), content))
	return crep.Must(&b, archive.Close()).String()
}

func TestOtherFormatsAreNamed(t *testing.T) {
	for _, c := range [][]string{
		{"a.json", `{"_module": "pandapower.auxiliary", "_class": "pandapowerNet"}`, "no buses", "to_json"},
		{"a.json", `{"Bus": [{"idx": 1}]}`, "ANDES", "RAW"},
		{"a.xlsx", zipped("xl/workbook.xml", `<sheet name="Bus"/><sheet name="PQ"/>`), "ANDES"},
		{"a.xlsx", zipped("xl/workbook.xml", `<sheet name="Sheet1"/>`), "Excel", "nodes.csv"},
		{"a.rawx", `{"general": {"version": "35.0"}, "network": {"caseid": {"fields": ["ic"]}}}`, "RAWX"},
		{"a.raw", "0, 100, 36, 0, 1, 60\n\n\n", "version 36"}, {"a.raw", "0, 100 / PSS/E-29.5\n\n\n", "version 29"},
		{"a.nc", "\x89HDF\r\n\x1a\n\x00", "export_to_csv_folder"}, {"a.zip", zipped("grid_EQ.xml", ""), "CGMES"},
		{"a.xml", `<?xml version="1.0"?><rdf:RDF xmlns:cim="x">`, "CGMES"}, {"a.uct", "##C 2007.05.01\n##N\n", "UCTE"},
		{"a.txt", " 08/19/93 UW ARCHIVE 100.0\nBUS DATA FOLLOWS   14 ITEMS\n", "Common Data Format"},
		{"a.graphml", `<?xml version="1.0"?><graphml>`, "GraphML"}, {"a.txt", "# a graph\n1 2 0.5\n2 3 1\n", "edge list"}, {"a.csv", "source,target\na,b\n", "edge list"},
	} {
		refused(t, write(t, c[0], c[1]), datasets.LoadOptions{}, c[2:]...)
	}
}
