package datasets_test

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

// testdata/version1.json must load like this in every release.
func TestVersion1(t *testing.T) {
	want := crep.Network{
		Name: "every field", Source: "made up", Assumptions: []string{"One assumption."},
		Nodes: []crep.Node{{ID: "a", Power: 1, Inertia: 2, Damping: 1, Noise: 0.5, Position: crep.Point{X: 1, Y: -2}}, {ID: "b", Infinite: true, Phase: 0.25}},
		Lines: []crep.Line{{From: "a", To: "b", Capacity: 4, Shift: 0.125, ID: "tie"}},
	}
	clean := fixture(t, "version1.json")
	for name, content := range map[string]string{
		"clean": clean, "mark and CRLF": "\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n"),
		"UTF-16":        crep.Must(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(clean)),
		"typed by hand": fixture(t, "version1.json", `"power": 1`, `"Power": "1e0"`, `"phase"`, `"noise": null, "phase"`),
	} {
		if got := load(t, write(t, "no extension", content)); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %#v", name, got)
		}
	}
}

func TestBuiltInsSurviveSavingAndHaveAState(t *testing.T) {
	for _, name := range strings.Fields("smib paper39 braess2 ieee14 ieee39 ieee118 kundur ring:7 star:4 complete:5 random:30 random:200:9") {
		network, path := load(t, name), filepath.Join(t.TempDir(), "saved.json")
		if err := datasets.Save(path, network); err != nil {
			t.Fatal(err)
		}
		if _, err := crep.Analyze(network); err != nil || !reflect.DeepEqual(load(t, path), network) {
			t.Errorf("%s changes when saved, or fails: %v", name, err)
		}
	}
	if !reflect.DeepEqual(datasets.Random(9, 4), load(t, "random:9:4")) || reflect.DeepEqual(datasets.Random(9, 4).Nodes, datasets.Random(9, 5).Nodes) {
		t.Error("a random network must follow from its seed")
	}
}

func TestFailedSaveKeepsTheOldFile(t *testing.T) {
	path := write(t, "mine.json", "old")
	if err := datasets.Save(path, datasets.SMIB().RemoveLine("absent")); err == nil || string(crep.Must(os.ReadFile(path))) != "old" {
		t.Errorf("error %v", err)
	}
}

func TestJSONErrorsGiveThePlace(t *testing.T) {
	for _, c := range [][]string{
		{`"inertia"`, `"inertai"`, "line 2, column 36", "inertai"},
		{`"noise": 0.5, `, ``, "line 2", `node "a" has no "noise"`},
		{`"y": -2`, `"x": -2`, "repeated"},
		{`"version": 1,`, `"version": 4, "new": 0,`, "version 4"},
		{`"y": -2`, `"limit": 2`, "line 2", `"version": 2`},
		{`"version": 1,`, ``, `no "version"`},
		{`4,`, `"4,5",`, "line 4", "decimal point"},
		{`4,`, `1e999,`, "finite"},
		{`"tie"}]}`, `"tie"},]}`, "line 4", "trailing commas"},
		{`"to": "b"`, `"to": "c"`, `unknown node "c"`},
		{`["One assumption."]`, strings.Repeat("[", 100_000), "depth"},
	} {
		refused(t, write(t, "a.json", fixture(t, "version1.json", c[0], c[1])), datasets.LoadOptions{}, c[2:]...)
	}
	huge := write(t, "huge.json", "")
	if err := os.Truncate(huge, 1<<30); err != nil {
		t.Fatal(err)
	}
	refused(t, huge, datasets.LoadOptions{}, "64 MiB")
	refused(t, write(t, "book.xlsx", "PK\x03\x04\x00\x00"), datasets.LoadOptions{}, "not a text file")
	refused(t, "testdata/version1.json", datasets.LoadOptions{DYR: "testdata/valley.dyr"}, "do not apply")
}

// testdata/version2.json must load like this in every release.
func TestVersion2(t *testing.T) {
	want := crep.Network{
		Name: "every addition", BaseMVA: 100,
		Nodes:   []crep.Node{{ID: "a", Power: 1, Inertia: 2, Damping: 1, Limit: 1.5}, {ID: "B", Power: -1, Noise: 0.5, NoiseTime: 10}},
		Lines:   []crep.Line{{From: "a", To: "B", Capacity: 4, Limit: 0.5}},
		Sources: []crep.NoiseSource{{Name: "wind", NoiseTime: 60, Noise: map[string]float64{"a": 0.25, "B": -0.125}}},
	}
	path := filepath.Join(t.TempDir(), "saved.json")
	saved := func(network crep.Network) string {
		return string(crep.Must(os.ReadFile(crep.Must(path, datasets.Save(path, network)))))
	}
	if got := load(t, "testdata/version2.json"); !reflect.DeepEqual(got, want) || saved(want) != fixture(t, "version2.json") {
		t.Errorf("%#v is saved as\n%s", got, saved(want))
	}
	if !strings.Contains(saved(datasets.SMIB()), `"version": 1`) {
		t.Error("a network of the paper's kind must be saved as version 1")
	}
	for _, c := range [][]string{{`"B":-0.125`, `"c":1`, `unknown node "c"`}, {`"B":-0.125`, `"a":1`, "repeated"}, {`,"noise_time":10`, ``, `node "B"`, "noise_time"}} {
		refused(t, write(t, "a.json", fixture(t, "version2.json", c[0], c[1])), datasets.LoadOptions{}, c[2:]...)
	}
}
