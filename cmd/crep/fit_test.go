package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestFitWritesAnOrdinaryNetwork(t *testing.T) {
	dir := t.TempDir()
	recording, out := filepath.Join(dir, "f.csv"), filepath.Join(dir, "fitted.json")
	var rows strings.Builder
	random := rand.New(rand.NewPCG(1, 1))
	x := 0.0
	for second := range 3000 {
		x = 0.9*x + 0.01*random.NormFloat64()
		fmt.Fprintf(&rows, "%d,%.4f\n", 5*second, 60+x)
	}
	if err := os.WriteFile(recording, []byte(rows.String()), 0o666); err != nil {
		t.Fatal(err)
	}
	o := result(t, "fit", recording, "--out", out, "--limits", "30", "--figure", filepath.Join(dir, "fit.svg"))
	level := o["levels"].([]any)[0].(object)
	if ratio := level["modelled"].(float64) / level["recorded"].(float64); level["limit_mhz"] != 30.0 || ratio < 0.7 || ratio > 1.4 {
		t.Errorf("the level is %v", level)
	}
	want := 2 * math.Pi * 0.01 / math.Sqrt(1-0.9*0.9)
	variance := result(t, "analyze", out)["nodes"].([]any)[0].(object)["variance"].(float64)
	if math.Abs(math.Sqrt(variance)/want-1) > 0.1 {
		t.Errorf("the fitted network deviates by %g rad/s, want %g", math.Sqrt(variance), want)
	}
	refused(t, "RECORDING is missing", "fit")
	refused(t, "needs a CASE", "fit", recording, "--model", "classical")
	refused(t, "infinite bus", "fit", recording, "smib")
	refused(t, "would destroy", "fit", recording, "--table", recording)
}

func TestOtherToolsFilesAreNotOverwritten(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("../../datasets/testdata/tools")); err != nil {
		t.Fatal(err)
	}
	net := filepath.Join(dir, "pandapower.json")
	refused(t, "would destroy", "convert", net, net)
	refused(t, "would destroy", "analyze", filepath.Join(dir, "pypsa"), "--table", filepath.Join(dir, "pypsa", "loads.csv"))
}
