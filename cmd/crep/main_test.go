package main

import (
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/crepkit/crepkit/crep"
)

func invoke(t *testing.T, args ...string) (status int, stdout, stderr string) {
	var out, errs strings.Builder
	status = run(t.Context(), args, &out, &errs)
	return status, out.String(), errs.String()
}

// result runs a command with --json and returns its object.
func result(t *testing.T, args ...string) object {
	t.Helper()
	status, stdout, stderr := invoke(t, append(args, "--json")...)
	var o object
	if err := json.Unmarshal([]byte(stdout), &o); status != 0 || err != nil {
		t.Fatalf("%v: status %d, %v, %s", args, status, err, stderr)
	}
	return o
}

func near(t *testing.T, o object, field string, want, tolerance float64) {
	t.Helper()
	if got, ok := o[field].(float64); !ok || !(math.Abs(got-want) <= tolerance*math.Abs(want)) {
		t.Errorf("%s = %v, want %g", field, o[field], want)
	}
}

// refused checks that a command fails with one message that has the given part.
func refused(t *testing.T, part string, args ...string) {
	t.Helper()
	if status, stdout, stderr := invoke(t, args...); status == 0 || stdout != "" || strings.Count(stderr, "\n") != 1 || !strings.Contains(stderr, part) {
		t.Errorf("%v: status %d, output %q, message %q lacks %q", args, status, stdout, stderr, part)
	}
}

func TestConvertThenAnalyze(t *testing.T) {
	file := filepath.Join(t.TempDir(), "my grid.json")
	result(t, "convert", "paper39-frequency", file)
	o := result(t, "analyze", "--modes", file, "--epsilon", "0.02")
	near(t, o, "phi_omega", 2.4215146060341646e-4, 1e-8)
	near(t, o, "decay_rate", 0.2832683113434661, 1e-8)
	if o["phi_delta"] != 0.0 || o["log10_phi_delta"].(float64) > -1000 || len(o["lines"].([]any)) != 46 || o["assumptions"] == nil {
		t.Errorf("%v", o)
	}
	if _, table, _ := invoke(t, "analyze", "paper39"); !strings.Contains(table, "29-38") {
		t.Errorf("the table lacks the weakest line:\n%s", table)
	}
}

func TestRefusals(t *testing.T) {
	refused(t, "unknown command", "analyse")
	refused(t, "CASE is missing", "analyze")
	refused(t, "paper39", "analyze", "nowhere.json")
	refused(t, "must be positive", "analyze", "smib", "--epsilon", "0")
	refused(t, "not defined", "analyze", "smib", "--fast")
	refused(t, "unexpected argument", "analyze", "smib", "smib")
	refused(t, "limit", "analyze", "complete:1000000")
	refused(t, "01-smib", "tour", "01-smob")
	refused(t, ".json", "convert", "smib", "smib.m")
}

func TestCompletionInEachShell(t *testing.T) {
	empty, binary := t.TempDir(), filepath.Join(t.TempDir(), "crep")
	if output, err := exec.Command("go", "build", "-o", binary, ".").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	for shell, script := range map[string]string{
		"bash": `source <(crep completion bash); COMP_WORDS=(crep hit smib --boun); COMP_CWORD=3; _crep; echo "${COMPREPLY[@]}"`,
		"zsh":  `compdef() { :; }; _files() { :; }; compadd() { echo ${(P)2}; }; source <(crep completion zsh); words=(crep hit smib --boun); CURRENT=4; _crep`,
		"fish": `crep completion fish | source; complete -C "crep hit smib --boun"`,
	} {
		t.Run(shell, func(t *testing.T) {
			if _, err := exec.LookPath(shell); err != nil {
				t.Skip("skipped: the shell is not on PATH")
			}
			complete := exec.Command(shell, "-c", script)
			complete.Env = append(os.Environ(), "HOME="+empty, "PATH="+filepath.Dir(binary)+":"+os.Getenv("PATH"))
			if output, err := complete.CombinedOutput(); strings.TrimSpace(string(output)) != "--boundary" {
				t.Errorf("%v: %s", err, output)
			}
		})
	}
}

func TestCompletionOffersWhatWorks(t *testing.T) {
	for _, name := range complete(t.Context(), []string{"analyze", ""}) {
		result(t, "analyze", name)
	}
	for _, name := range complete(t.Context(), []string{"optimize", "smib", "--objective", ""}) {
		if crep.Metric(name).Label() == name {
			t.Errorf("%s is no metric", name)
		}
	}
	for words, want := range map[string]string{
		"optimize --vary": "storage", "sweep --vary": "noise-rate", "sweep --unit": "MW/Hz", "fit --unit": "kW",
		"screen --metric": "lifetime-both", "analyze --model": "detailed", "fit f.csv": "kundur",
	} {
		if got := complete(t.Context(), append(strings.Fields(words), "")); !slices.Contains(got, want) || slices.Contains(got, "h2-delta") {
			t.Errorf("after %s come %v", words, got)
		}
	}
	if o := result(t, "version"); o["version"] == "" || o["kernel"] == "" {
		t.Errorf("%v", o)
	}
}

func TestTablesFitATerminal(t *testing.T) {
	for _, line := range []string{
		"analyze paper39", "analyze ieee39 --model classical --modes", "screen ieee39 --model classical --outages", "screen random:6 --outages",
		"lifetime braess1", "sweep smib --vary noise --values 1,2 --hit --samples 20",
	} {
		status, text, _ := invoke(t, strings.Fields(line)...)
		for row := range strings.Lines(text) {
			if utf8.RuneCountInString(row) > 101 || strings.Contains(row, "save the table") || strings.Contains(row, "Epsilon") {
				t.Errorf("%s prints %q", line, row)
			}
		}
		if status != 0 {
			t.Errorf("%s fails", line)
		}
	}
}
