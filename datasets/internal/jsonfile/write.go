// Package jsonfile reads and writes the project's own network file.
package jsonfile

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/crepkit/crepkit/crep"
)

// newest is the latest format version. Decode must go on reading every version
// that was ever written.
const newest = 2

// versionOf returns the oldest version that holds the network.
func versionOf(network crep.Network) int {
	if len(network.Sources) > 0 || network.BaseMVA != 0 ||
		slices.ContainsFunc(network.Nodes, func(n crep.Node) bool { return n.Inertia == 0 && !n.Infinite || n.NoiseTime != 0 || n.Limit != 0 }) ||
		slices.ContainsFunc(network.Lines, func(l crep.Line) bool { return l.Limit != 0 }) {
		return 2
	}
	return 1
}

type source struct {
	Name      string             `json:"name"`
	NoiseTime float64            `json:"noise_time"`
	Noise     map[string]float64 `json:"noise"`
}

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

	NoiseTime float64 `json:"noise_time,omitempty"`
	Limit     float64 `json:"limit,omitempty"`
}

type line struct {
	From     string  `json:"from"`
	To       string  `json:"to"`
	Capacity float64 `json:"capacity"`
	Shift    float64 `json:"shift,omitempty"`
	ID       string  `json:"id,omitempty"`
	Limit    float64 `json:"limit,omitempty"`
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
	put("{\n \"version\": ", versionOf(network))
	put(",\n \"name\": ", network.Name)
	if network.Source != "" {
		put(",\n \"source\": ", network.Source)
	}
	if network.BaseMVA != 0 {
		put(",\n \"base_mva\": ", network.BaseMVA)
	}
	if len(network.Assumptions) > 0 {
		list("assumptions", len(network.Assumptions), func(i int) any { return network.Assumptions[i] })
	}
	list("nodes", len(network.Nodes), func(i int) any {
		n := network.Nodes[i]
		return node{n.ID, n.Power, n.Inertia, n.Damping, n.Noise, n.Infinite, n.Phase, n.Position.X, n.Position.Y, n.NoiseTime, n.Limit}
	})
	list("lines", len(network.Lines), func(k int) any { return line(network.Lines[k]) })
	if len(network.Sources) > 0 {
		list("sources", len(network.Sources), func(j int) any { return source(network.Sources[j]) })
	}
	b.WriteString("\n}\n")
	return b.Bytes(), failure
}
