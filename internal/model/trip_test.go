package model

import (
	"reflect"
	"slices"
	"testing"
)

// spur is a triangle 0-1-2, with the machine 3 behind an Internal line at bus 0, and a
// load 4 that hangs from the machine 2.
func spur() *Grid {
	g := New(5, 5)
	g.From, g.To = []int{0, 1, 2, 3, 2}, []int{1, 2, 0, 0, 4}
	g.Power, g.Inertia = []float64{0, -2, 1, 3, -2}, []float64{0, 0, 1, 1, 0}
	g.Internal[3] = true
	return g
}

func marked(marks []bool) (indices []int) {
	for i, mark := range marks {
		if mark {
			indices = append(indices, i)
		}
	}
	return indices
}

func TestAftermath(t *testing.T) {
	for name, c := range map[string]struct {
		trip               Trip
		power              []float64
		open, lost, cutOff []int
	}{
		"a step":               {Trip{Kind: PowerStep, Index: 1, Power: -1}, []float64{0, -1, 0, 0, 0}, nil, nil, nil},
		"a line in a mesh":     {Trip{Kind: LineTrip, Index: 1}, []float64{0, 0, 0, 0, 0}, []int{1}, nil, nil},
		"a radial line":        {Trip{Kind: LineTrip, Index: 4}, []float64{0, 0, 0, 0, 2}, []int{4}, []int{4}, []int{4}},
		"a unit with its line": {Trip{Index: 3}, []float64{0, 0, 0, -3, 0}, []int{3}, []int{3}, []int{3}},
		"a unit beside a load": {Trip{Index: 2, Power: -0.5}, []float64{0, 0, -1.5, 0, 0}, nil, []int{2}, nil},
	} {
		a := spur().During(c.trip)
		got := [][]int{marked(a.Open), marked(a.Lost), marked(a.CutOff)}
		if !slices.Equal(a.Power, c.power) || !reflect.DeepEqual(got, [][]int{c.open, c.lost, c.cutOff}) || a.Dead {
			t.Errorf("%s: %+v", name, a)
		}
	}
	g := spur()
	g.Inertia[2] = 0
	if !g.During(Trip{Index: 3}).Dead {
		t.Error("the grid lives on without its only machine")
	}
}

func TestTripsFollowTheirLinesAndEnterTheKey(t *testing.T) {
	g := spur()
	plain := g.Key()
	g.Trips = []Trip{{Kind: LineTrip, Index: 0}, {Kind: LineTrip, Index: 1}, {Kind: LineTrip, Index: 4}, {Index: 3}}
	want := []Trip{{Kind: LineTrip, Index: 0}, {Kind: LineTrip, Index: 3}, {Index: 3}}
	if got := g.WithoutLine(1).Trips; !slices.Equal(got, want) || g.Trips[2].Index != 4 {
		t.Errorf("without line 1 the trips are %v, and the original's %v", got, g.Trips)
	}
	longer := g.Clone()
	longer.Trips[0].Duration = 1
	if g.Key() == plain || longer.Key() == g.Key() {
		t.Error("the key does not tell the trips apart")
	}
}
