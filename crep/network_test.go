package crep_test

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

func TestEditsLeaveTheOriginalAlone(t *testing.T) {
	base := datasets.Paper39()
	edited := base.RemoveLine("4-3").AddLine("1", "5", 7).Set(crep.Inertia, "9", 3).
		ScaleTo(crep.Damping, 100).Equalize(crep.Power).Scale(crep.Capacity, 2)
	if !reflect.DeepEqual(base, datasets.Paper39()) {
		t.Fatal("an edit changed its receiver")
	}
	if err := edited.Validate(); err != nil || slices.Contains(edited.LineNames(), "3-4") {
		t.Fatalf("lines %v, error %v", edited.LineNames(), err)
	}
	near(t, "new capacity", edited.Lines[45].Capacity, 14, 0)
	near(t, "inertia", edited.Nodes[8].Inertia, 3, 0)
	near(t, "total damping", edited.Total(crep.Damping), 100, 1e-14)
	near(t, "a generator", edited.Nodes[1].Power, 80.0/19, 1e-14)
	near(t, "total power", edited.Total(crep.Power), 80, 1e-14)
}

func TestParallelLinesActAsTheirSum(t *testing.T) {
	split := datasets.Paper39().Set(crep.Capacity, "23-36", 5).AddLine("36", "23", 1).Set(crep.Capacity, "23-36#2", 15)
	near(t, "Φδ", crep.Must(crep.Analyze(split)).PhiDelta, crep.Must(crep.Analyze(datasets.Paper39())).PhiDelta, 1e-9)
	mentions(t, split.RemoveLine("23-36").Validate(), `"23-36#1"`, `"36-23#2"`)
}

func TestErrorsNameTheCause(t *testing.T) {
	grid := datasets.Paper39()
	repeated := grid.Named("repeated")
	repeated.Nodes[4].ID = "2"
	for _, c := range []struct {
		network crep.Network
		parts   []string
	}{
		{crep.Network{}, []string{"0 nodes"}},
		{repeated, []string{`"2" is repeated`}},
		{grid.RemoveLine("16-19"), []string{"disconnected", `"19", "20", "33", "34"`}},
		{grid.Set(crep.Power, "1", -5), []string{"unbalanced", "-1"}},
		{grid.Set(crep.Inertia, "7", -1), []string{`node "7"`, "inertia"}},
		{grid.Set(crep.Damping, "7", -1), []string{`node "7"`, "damping"}},
		{grid.Set(crep.Noise, "7", math.NaN()), []string{`node "7"`, "noise is NaN"}},
		{grid.Set(crep.Capacity, "2-3", math.Inf(1)), []string{`line "2-3"`, "capacity"}},
		{grid.AddLine("3", "3", 1), []string{"itself"}},
		{grid.AddLine("3", "40", 1).Scale(crep.Noise, 2), []string{"AddLine", `unknown node "40"`}},
		{grid.RemoveLine("1-3"), []string{`unknown line "1-3"`}},
		{grid.Scale("mass", 2), []string{`unknown parameter "mass"`}},
		{grid.SetNodes(crep.Capacity, crep.Node.Number), []string{"SetLines"}},
		{datasets.SMIB().Set(crep.Noise, "grid", 1), []string{"infinite bus"}},
		{grid.Scale(crep.Power, 5), []string{"no synchronous state", "% over"}},
		{grid.Scale(crep.Damping, 1e-14), []string{"residual", "damping"}},
		{grid.Scale(crep.Noise, 1e200), []string{"overflows"}},
	} {
		mentions(t, errorOf(crep.Analyze(c.network)), c.parts...)
	}
	mentions(t, errorOf(crep.Analyze(grid, crep.AnalyzeOptions{Epsilon: -1})), "Epsilon")
}
