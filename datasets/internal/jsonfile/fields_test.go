package jsonfile

import (
	"reflect"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets/internal/text"
	"github.com/crepkit/crepkit/internal/leaves"
)

func reread(t *testing.T, network crep.Network) crep.Network {
	t.Helper()
	return crep.Must(Decode(text.File{Name: "test.json", Text: string(crep.Must(Encode(network)))}))
}

func TestEveryFieldIsInTheFileAndTheClone(t *testing.T) {
	var network crep.Network
	leaves.Fill(&network)
	network.Nodes[0].Lags = crep.LagsOf(crep.Lag{Gain: 1, Time: 2}, crep.Lag{Gain: -3})
	network.Lines[0].Lags = crep.LagsOf(crep.Lag{Gain: 4, Time: 5})
	network.Sources[0].Noise = map[string]float64{"a": 6}
	if got := reread(t, network); !reflect.DeepEqual(got, network) {
		t.Errorf("saved\n%#v\nand read\n%#v", network, got)
	}
	clone, untouched := network.Clone(), reread(t, network)
	for path := range leaves.Changes(&network) {
		if !reflect.DeepEqual(clone, untouched) {
			t.Errorf("Clone shares %s", path)
		}
	}
}

// A field that is in use alone must raise the version to one that holds it.
func TestEveryFieldHasItsVersion(t *testing.T) {
	network := crep.Network{
		Nodes: []crep.Node{{ID: "a", Inertia: 1}}, Lines: []crep.Line{{From: "a", To: "b"}},
	}
	for path := range leaves.Changes(&network) {
		if got := reread(t, network); !reflect.DeepEqual(got, network) {
			t.Errorf("%s is lost", path)
		}
	}
}

func TestMachinesOfAVersion2FileAreFound(t *testing.T) {
	const file = `{"version": 2, "assumptions": ["This is the classical model."], "nodes": [], "lines": [
		{"from": "1", "to": "2", "capacity": 1}, {"from": "G1", "to": "1", "capacity": 1}, {"from": "G1", "to": "2", "capacity": 1}]}`
	for content, want := range map[string]bool{file: true, strings.Replace(file, "classical", "own", 1): false} {
		lines := crep.Must(Decode(text.File{Name: "test.json", Text: content})).Lines
		if lines[0].Internal || lines[1].Internal != want || lines[2].Internal {
			t.Errorf("%+v", lines)
		}
	}
}
