package datasets_test

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

// fixture returns a file of testdata with pairs of old and new text replaced.
func fixture(t testing.TB, name string, replacements ...string) string {
	t.Helper()
	content := string(crep.Must(os.ReadFile("testdata/" + name)))
	for i := 0; i < len(replacements); i += 2 {
		if !strings.Contains(content, replacements[i]) {
			t.Fatalf("%s lacks %q", name, replacements[i])
		}
		content = strings.ReplaceAll(content, replacements[i], replacements[i+1])
	}
	return content
}

func write(t testing.TB, name, content string) string {
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func load(t *testing.T, path string, options ...datasets.LoadOptions) crep.Network {
	t.Helper()
	network, err := datasets.Load(path, options...)
	if err != nil {
		t.Fatal(err)
	}
	return network
}

func refused(t *testing.T, path string, options datasets.LoadOptions, parts ...string) {
	t.Helper()
	_, err := datasets.Load(path, options)
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("error %v does not mention %q", err, part)
		}
	}
}

func near(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-9*math.Abs(want)+1e-14) {
		t.Errorf("%s = %.12g, want %.12g", what, got, want)
	}
}

// same compares the figures of two networks.
func same(t *testing.T, what string, got, want crep.Network) {
	t.Helper()
	if len(got.Nodes) != len(want.Nodes) || strings.Join(got.LineNames(), "|") != strings.Join(want.LineNames(), "|") {
		t.Fatalf("%s: got %v with lines %v, want %v with %v", what, got, got.LineNames(), want, want.LineNames())
	}
	for i, n := range got.Nodes {
		w := want.Nodes[i]
		for _, pair := range [][2]float64{{n.Power, w.Power}, {n.Inertia, w.Inertia}, {n.Damping, w.Damping}, {n.Noise, w.Noise}} {
			near(t, what+": a figure of node "+n.ID, pair[0], pair[1])
		}
	}
	for k, l := range got.Lines {
		near(t, what+": capacity", l.Capacity, want.Lines[k].Capacity)
		near(t, what+": shift", l.Shift, want.Lines[k].Shift)
	}
}

func assumes(t *testing.T, network crep.Network, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if all := strings.Join(network.Assumptions, "\n"); !strings.Contains(all, part) {
			t.Errorf("the assumptions do not mention %q:\n%s", part, all)
		}
	}
}
