package main

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
)

func TestHitAndMerge(t *testing.T) {
	for _, args := range [][]string{
		{"hit", "smib", "--boundary", "both", "--epsilon", "1", "--samples", "200", "--seed", "3"},
		{"hit", "smib", "--boundary", "angle", "--samples", "200", "--rare"},
		{"sweep", "smib", "--vary", "noise", "--values", "1,2", "--hit", "--samples", "20"},
	} {
		first, second := filepath.Join(t.TempDir(), "a"), filepath.Join(t.TempDir(), "b")
		result(t, append(args, "--shard", "0/2", "--out", first)...)
		result(t, append(args, "--shard", "1/2", "--out", second, "--workers", "1")...)
		whole, merged := result(t, args...), result(t, "merge", second, first)
		if merged["seconds"] = whole["seconds"]; !reflect.DeepEqual(whole, merged) {
			t.Errorf("%v gives %v, and merged %v", args, whole, merged)
		}
		refused(t, "1/2", "merge", first)
	}
}

func TestCensoredHitHasNoMean(t *testing.T) {
	o := result(t, "hit", "smib", "--samples", "50", "--horizon", "2", "--dt", "0.01")
	if o["mean"] != nil || o["ci_high"] != nil || o["ci_low"] != 2.0 || o["censored"] != 50.0 || o["steps"] != 10000.0 {
		t.Errorf("%v", o)
	}
	refused(t, "other boundary", "hit", "paper39-frequency")
	refused(t, "--rare", "hit", "paper39-frequency", "--boundary", "frequency", "--epsilon", "0.05")
	refused(t, "unstable", "hit", "paper39", "--dt", "1")
	refused(t, "go together", "hit", "smib", "--shard", "0/2")
	refused(t, "needs --slurm", "hit", "smib", "--tasks", "2")
	refused(t, "must be positive", "hit", "smib", "--samples", "0")
}

func TestHitOnSlurm(t *testing.T) {
	if os.Getenv("CREPKIT_TEST_SLURM") == "" {
		t.Skip("skipped: CREPKIT_TEST_SLURM is not set; .ci/slurm starts a Slurm for this test")
	}
	local := result(t, "hit", "smib", "--samples", "200")
	near(t, result(t, "hit", "smib", "--samples", "200", "--slurm", "--tasks", "2", "--job-dir", t.TempDir(), "--sbatch=--time=5"), "mean", local["mean"].(float64), 0)
}

func TestOptimizeWritesTheDesign(t *testing.T) {
	file := filepath.Join(t.TempDir(), "best.json")
	o := result(t, "optimize", "random:8", "--vary", "inertia,damping", "--objective", "h2-omega", "--bounds", "0.2,3", "--out", file)
	near(t, result(t, "analyze", "random:8"), "h2_omega", o["start"].(float64), 0)
	near(t, result(t, "analyze", file), "h2_omega", o["best"].(float64), 0)
	refused(t, "infeasible", "optimize", "paper39", "--vary", "inertia", "--bounds", "2,3")
	refused(t, "does not depend", "optimize", "paper39", "--vary", "damping", "--objective", "order")
}

func TestScreen(t *testing.T) {
	table := filepath.Join(t.TempDir(), "outages.csv")
	statuses := map[any]int{}
	for _, change := range result(t, "screen", "paper39", "--outages", "--table", table)["changes"].([]any) {
		c := change.(object)
		if statuses[c["status"]]++; (c["phi_delta"] == nil) != (c["status"] != "ok") {
			t.Errorf("%v", c)
		}
	}
	// The bridges are the nine lines to the leaves 30 to 38, and 16-19, 19-20 and 16-24.
	if statuses["islanded"] != 12 || statuses["ok"] != 34 || strings.Count(string(crep.Must(os.ReadFile(table))), "\n") != 47 {
		t.Errorf("%v", statuses)
	}
	if steps := result(t, "screen", "random:8", "--additions", "--best", "2")["changes"].([]any); len(steps) != 2 {
		t.Errorf("%v", steps)
	}
	refused(t, "choose --outages", "screen", "paper39")
}

func TestNoOutputDestroysAnInput(t *testing.T) {
	t.Chdir(t.TempDir())
	result(t, "convert", "random:5", "n.json")
	files := map[string]string{"nodes.csv": "id,power,inertia,damping,noise\na,1,1,1,1\nb,-1,1,1,1\n", "lines.csv": "from,to,capacity\na,b,4\n"}
	for name, text := range files {
		if err := os.WriteFile(name, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	if err := os.Symlink("lines.csv", "link.csv"); err != nil {
		t.Fatal(err)
	}
	refused(t, "destroy", "hit", "n.json", "--shard", "0/2", "--out", "./n.json")
	refused(t, "destroy", "screen", "nodes.csv", "--outages", "--table", "lines.csv")
	refused(t, "destroy", "analyze", ".", "--table", "link.csv")
	refused(t, ".json", "optimize", "n.json", "--vary", "inertia", "--out", "best.csv")
	refused(t, "folder", "report", "n.json", "--out", "nodir/page.html")
	refused(t, "--out is missing", "report", "n.json")
	result(t, "optimize", "n.json", "--vary", "damping", "--out", "n.json")
	if string(crep.Must(os.ReadFile("lines.csv"))) != files["lines.csv"] {
		t.Error("the lines were overwritten")
	}
}

func TestLifetimeAgreesWithHit(t *testing.T) {
	o := result(t, "lifetime", "smib")
	near(t, o, "mean", result(t, "hit", "smib", "--samples", "4000")["mean"].(float64), 0.12)
	if exit := o["exits"].([]any)[0].(object); exit["name"] != "machine-grid" || exit["share"].(float64) < 0.999 {
		t.Errorf("%v", o)
	}
}

func TestReportChoosesTheModel(t *testing.T) {
	page := filepath.Join(t.TempDir(), "grid.html")
	for args, want := range map[string]string{"kundur": "This is the detailed model", "kundur --model buses": "on the case", "smib": "Nothing had to be assumed"} {
		if status, _, message := invoke(t, append(strings.Fields("report "+args), "--out", page)...); status != 0 || !strings.Contains(string(crep.Must(os.ReadFile(page))), want) {
			t.Errorf("%s: the page lacks %q; %s", args, want, message)
		}
	}
}
