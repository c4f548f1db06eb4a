package table

import (
	"slices"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets/internal/text"
)

func TestTrips(t *testing.T) {
	network := crep.Network{
		BaseMVA: 100,
		Nodes:   []crep.Node{{ID: "a", Power: 1, Inertia: 1, Damping: 1}, {ID: "b", Power: -1, Inertia: 1, Damping: 1}},
		Lines:   []crep.Line{{From: "a", To: "b", Capacity: 3, ID: "tie"}},
	}
	const header = "Name;Per year;Node;Line;Power (MW);Duration (s)\nunit;4;a\n"
	got, err := Trips(network, text.File{Text: header + "open;0,5;;tie\nstep;2;b;;-50;60\nTotal;6,5"}, "")
	want := []crep.Contingency{
		{Name: "unit", PerYear: 4, Node: "a"}, {Name: "open", PerYear: 0.5, Line: "tie"},
		{Name: "step", PerYear: 2, Node: "b", Power: -0.5, Duration: 60},
	}
	if err != nil || !slices.Equal(got.Trips, want) {
		t.Errorf("got %v: %v", got.Trips, err)
	}
	for _, row := range []string{"x;1;c", "x;1;;other", "x;;b", "x;1;b;;0", "x;-1;b", "x;1;b;tie"} {
		if _, err := Trips(network, text.File{Text: header + row}, ""); err == nil || !strings.Contains(err.Error(), "line 3") {
			t.Errorf("%s gives %v", row, err)
		}
	}
}
