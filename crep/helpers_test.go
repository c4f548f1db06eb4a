package crep_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

// near fails unless got is within the relative tolerance of want.
func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if got != want && !(math.Abs(got-want) <= tolerance*math.Abs(want)) {
		t.Errorf("%s = %.12g, want %.12g within %g", what, got, want, tolerance)
	}
}

// mentions fails unless err is an error whose message has every part.
func mentions(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("error %v does not mention %q", err, part)
		}
	}
}

func errorOf[T any](_ T, err error) error { return err }

func reference[T any](t *testing.T, name string) (value T) {
	t.Helper()
	if err := json.Unmarshal(crep.Must(os.ReadFile("testdata/"+name)), &value); err != nil {
		t.Fatal(err)
	}
	return value
}

var byNoise = map[string]crep.Network{
	"angle": datasets.Paper39(), "braess": datasets.Paper39Braess(), "frequency": datasets.Paper39Frequency(),
}

func uniform(network crep.Network, eta float64) crep.Network {
	return network.SetNodes(crep.Noise, func(n crep.Node) float64 { return math.Sqrt(eta * n.Damping) })
}

// awkward returns a small network with parallel lines, a phase shift and, for
// odd seeds, two infinite buses.
func awkward(seed uint64) crep.Network {
	network := datasets.Random(4+int(seed%5), seed).AddLine("2", "1", 3).AddLine("1", "4", 2)
	network.Lines[0].Shift = 0.1
	if seed%2 == 1 {
		network.Nodes[2] = crep.Node{ID: "3", Infinite: true, Phase: 0.1}
		network.Nodes = append(network.Nodes, crep.Node{ID: "far", Infinite: true, Phase: -0.1})
		network = network.AddLine("far", "2", 5)
	}
	return network
}

// countdown is a context that is cancelled at the given call of Err, so that a
// test interrupts a computation at a point that does not depend on the clock.
type countdown struct {
	context.Context
	left   *atomic.Int64
	cancel func()
}

func (c countdown) Err() error {
	if c.left.Add(-1) == 0 {
		c.cancel()
	}
	return c.Context.Err()
}

func cancelAfter(t *testing.T, calls int64) context.Context {
	ctx, cancel := context.WithCancel(t.Context())
	c := countdown{ctx, new(atomic.Int64), cancel}
	c.left.Store(calls)
	return c
}

// mixed returns the reference network with every kind of node and noise.
func mixed(t *testing.T) crep.Network {
	path := filepath.Join(t.TempDir(), "mixed.json")
	return crep.Must(datasets.Load(crep.Must(path, os.WriteFile(path, reference[struct{ Network json.RawMessage }](t, "classical.json").Network, 0o666))))
}

func fault(name string) crep.Network {
	return crep.Must(datasets.Load("testdata/faults/" + name + ".json"))
}

func classical(name string) crep.Network {
	return crep.Must(datasets.Load(name, datasets.LoadOptions{Model: datasets.Classical}))
}

// copies returns k copies of a network on one infinite bus, which must be its last node.
func copies(network crep.Network, k int) crep.Network {
	ground := network.Nodes[len(network.Nodes)-1]
	joined := crep.Network{Nodes: []crep.Node{ground}}
	for c := range k {
		rename := func(id string) string {
			return map[bool]string{true: id, false: fmt.Sprint(id, "/", c)}[id == ground.ID]
		}
		for _, node := range network.Nodes[:len(network.Nodes)-1] {
			node.ID = rename(node.ID)
			joined.Nodes = append(joined.Nodes, node)
		}
		for _, line := range network.Lines {
			line.From, line.To = rename(line.From), rename(line.To)
			joined.Lines = append(joined.Lines, line)
		}
	}
	return joined
}
