// Package jsonfile reads and writes the project's own network file.
package jsonfile

import (
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/crepkit/crepkit/crep"
)

// version is the format version that Encode writes. Decode must go on reading
// every version that was ever written.
const version = 1

type node struct {
	ID       string  `json:"id"`
	Power    float64 `json:"power"`
	Inertia  float64 `json:"inertia"`
	Damping  float64 `json:"damping"`
	Noise    float64 `json:"noise"`
	Infinite bool    `json:"infinite,omitempty"`
	Phase    float64 `json:"phase,omitempty"`
	X        float64 `json:"x,omitempty"`
	Y        float64 `json:"y,omitempty"`
}

type line struct {
	From     string  `json:"from"`
	To       string  `json:"to"`
	Capacity float64 `json:"capacity"`
	Shift    float64 `json:"shift,omitempty"`
	ID       string  `json:"id,omitempty"`
}

// Encode returns the file for a network, with a node or line on each text line.
func Encode(network crep.Network) ([]byte, error) {
	var b bytes.Buffer
	var failure error
	put := func(before string, value any) {
		data, err := json.Marshal(value)
		if err != nil {
			failure = err
		}
		b.WriteString(before)
		b.Write(data)
	}
	list := func(key string, n int, item func(i int) any) {
		fmt.Fprintf(&b, ",\n %q: [", key)
		for i := range n {
			put(",\n  "[1-min(i, 1):], item(i))
		}
		b.WriteString("\n ]")
	}
	put("{\n \"version\": ", version)
	put(",\n \"name\": ", network.Name)
	if network.Source != "" {
		put(",\n \"source\": ", network.Source)
	}
	if len(network.Assumptions) > 0 {
		list("assumptions", len(network.Assumptions), func(i int) any { return network.Assumptions[i] })
	}
	list("nodes", len(network.Nodes), func(i int) any {
		n := network.Nodes[i]
		return node{n.ID, n.Power, n.Inertia, n.Damping, n.Noise, n.Infinite, n.Phase, n.Position.X, n.Position.Y}
	})
	list("lines", len(network.Lines), func(k int) any { return line{network.Lines[k].From, network.Lines[k].To, network.Lines[k].Capacity, network.Lines[k].Shift, network.Lines[k].ID} })
	b.WriteString("\n}\n")
	return b.Bytes(), failure
}
