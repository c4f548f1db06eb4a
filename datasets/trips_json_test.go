package datasets_test

import (
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

const fileWithTrips = `{"version": 3,
 "nodes": [{"id": "a", "power": 1, "inertia": 2, "damping": 1, "noise": 0.5}, {"id": "b", "infinite": true}],
 "lines": [{"from": "a", "to": "b", "capacity": 4, "transformer": true}],
 "trips": [{"name": "unit", "per_year": 4, "node": "a"}, {"per_year": 0.5, "line": "b-a", "duration": 60},
  {"name": "step", "per_year": 2, "node": "a", "power": -0.25}]}`

func TestTripsSurviveSaving(t *testing.T) {
	network := load(t, write(t, "trips.json", fileWithTrips))
	want := []crep.Contingency{
		{Name: "unit", PerYear: 4, Node: "a"},
		{PerYear: 0.5, Line: "b-a", Duration: 60},
		{Name: "step", PerYear: 2, Node: "a", Power: -0.25},
	}
	if !reflect.DeepEqual(network.Trips, want) || !network.Lines[0].Transformer {
		t.Errorf("read %+v and %+v", network.Trips, network.Lines)
	}
	path := filepath.Join(t.TempDir(), "saved.json")
	if err := datasets.Save(path, network); err != nil {
		t.Fatal(err)
	}
	if again := load(t, path); !reflect.DeepEqual(again, network) {
		t.Errorf("saved and read again: %#v", again)
	}
}

func TestFaultyTripsAreNamed(t *testing.T) {
	for _, c := range [][3]string{
		{`"per_year": 4, `, ``, `trip "unit" has no "per_year"`},
		{`"per_year": 4`, `"per_year": -4`, `trip "unit": it comes -4 times a year`},
		{`"power": -0.25`, `"power": 0`, `trip "step" is a step of no power`},
		{`"duration": 60`, `"duration": 0`, `lasts no time`},
		{`"line": "b-a"`, `"line": "b-c"`, `unknown line "b-c"`},
		{`"line": "b-a"`, `"line": "b-a", "node": "a"`, `both a node and a line`},
		{`4, "node": "a"`, `4, "node": "b"`, `infinite bus`},
		{`4, "node": "a"`, `4, "node": "c"`, `unknown node "c"`},
		{`"name": "step"`, `"name": "unit"`, `"unit" is repeated`},
		{`"version": 3`, `"version": 2`, `version 3`},
	} {
		_, err := datasets.Load(write(t, "trips.json", strings.Replace(fileWithTrips, c[0], c[1], 1)))
		if err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("with %s in place of %s: %v", c[1], c[0], err)
		}
	}
}
