package main

import (
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

func TestBudgetsInAnEngineersUnits(t *testing.T) {
	placed := func(args ...string) (inUnit, inModel float64) {
		o := result(t, append([]string{"optimize", "kundur", "--model", "classical", "--objective", "h2-delta", "--starts", "1"}, args...)...)
		for _, v := range o["variables"].([]any) {
			inUnit += v.(object)["in_unit"].(object)["after"].(float64)
			inModel += v.(object)["after"].(float64)
		}
		return inUnit, inModel
	}
	for _, c := range []struct {
		vary, unit string
		inModel    float64 // of 300 on 100 MVA at 60 Hz
	}{{"storage", "MW", 3}, {"inertia", "MWs", 2 * 3 / (120 * math.Pi)}, {"damping", "mw/hz", 3 / (2 * math.Pi)}} {
		inUnit, inModel := placed("--vary", c.vary, "--budget", "300", "--unit", c.unit)
		if math.Abs(inUnit-300) > 1e-6 || math.Abs(inModel/c.inModel-1) > 1e-9 {
			t.Errorf("%s: placed %g %s, or %g", c.vary, inUnit, c.unit, inModel)
		}
	}
	refused(t, "use MW·s", "optimize", "kundur", "--model", "classical", "--vary", "inertia", "--budget", "3", "--unit", "MW")
	refused(t, "--droop needs --vary storage", "optimize", "kundur", "--vary", "inertia", "--droop", "3")
	refused(t, "BaseMVA", "optimize", "paper39", "--vary", "storage", "--budget", "3")
}

func TestEditCommand(t *testing.T) {
	file := filepath.Join(t.TempDir(), "edited.json")
	result(t, "edit", "ieee39", file, "--model", "classical", "--scale-load", "0.9", "--wind", "G32,G35", "--solar", "G38",
		"--renewable-noise", "0.1", "--batteries", "16=200, 3=50", "--droop", "2")
	weather := crep.DefaultWeather()
	weather.Noise = 0.1
	want := crep.Must(datasets.Load("ieee39", datasets.LoadOptions{Model: datasets.Classical})).Scale(crep.Load, 0.9).
		ReplaceUnit("G32", crep.Wind, weather).ReplaceUnit("G35", crep.Wind, weather).ReplaceUnit("G38", crep.Solar, weather).
		AddBattery("16", 200, crep.Inverter{Droop: 2}).AddBattery("3", 50, crep.Inverter{Droop: 2})
	near(t, result(t, "analyze", file), "phi_omega", crep.Must(crep.Analyze(want)).PhiOmega, 1e-6)
	result(t, "edit", "ieee39", file, "--model", "classical", "--scale-load", "1.13", "--set-aside-overloads")
	relieved := crep.Must(datasets.Load(file))
	if crep.Must(crep.Analyze(relieved)).Status() != crep.StatusOK || !strings.Contains(strings.Join(relieved.Assumptions, ""), "2-3 (") {
		t.Errorf("line 2-3 is not set aside: %q", relieved.Assumptions)
	}
	refused(t, "16=200", "edit", "ieee39", file, "--batteries", "16")
	refused(t, "no dispatch", "edit", "ieee39", file, "--scale-load", "2")
	refused(t, "choose", "edit", "ieee39", file)
}
