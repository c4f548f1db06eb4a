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
const newest = 3

// versionOf returns the oldest version that holds the network.
func versionOf(network crep.Network) int {
	if needsVersion3(network) {
		return 3
	}
	if len(network.Sources) > 0 || network.BaseMVA != 0 ||
		slices.ContainsFunc(network.Nodes, func(n crep.Node) bool {
			return n.Inertia == 0 && !n.Infinite || n.NoiseTime != 0 || n.Limit != 0
		}) ||
		slices.ContainsFunc(network.Lines, func(l crep.Line) bool { return l.Limit != 0 }) {
		return 2
	}
	return 1
}

func needsVersion3(network crep.Network) bool {
	return network.NominalFrequency != 0 || len(network.Trips) > 0 ||
		slices.ContainsFunc(network.Nodes, func(n crep.Node) bool { return nodeOf(n).nodeVersion3 != nodeVersion3{} }) ||
		slices.ContainsFunc(network.Lines, func(l crep.Line) bool { return lineOf(l).lineVersion3 != lineVersion3{} }) ||
		slices.ContainsFunc(network.Sources, func(s crep.NoiseSource) bool { return s.NoiseRate != 0 })
}

type source struct {
	Name      string             `json:"name"`
	NoiseTime float64            `json:"noise_time"`
	Noise     map[string]float64 `json:"noise"`
	NoiseRate float64            `json:"noise_rate,omitempty"`
}

type trip struct {
	Name     string  `json:"name,omitempty"`
	PerYear  float64 `json:"per_year"`
	Node     string  `json:"node,omitempty"`
	Line     string  `json:"line,omitempty"`
	Power    float64 `json:"power,omitempty"`
	Duration float64 `json:"duration,omitempty"`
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
	nodeVersion3
}

type nodeVersion3 struct {
	NoiseRate float64    `json:"noise_rate,omitempty"`
	Lags      crep.Lags  `json:"lags,omitzero"`
	MinPower  float64    `json:"min_power,omitempty"`
	MaxPower  float64    `json:"max_power,omitempty"`
	Load      float64    `json:"load,omitempty"`
	Rating    float64    `json:"rating,omitempty"`
	Plant     crep.Plant `json:"plant,omitempty"`
}

func nodeOf(n crep.Node) node {
	return node{
		n.ID, n.Power, n.Inertia, n.Damping, n.Noise, n.Infinite, n.Phase, n.Position.X, n.Position.Y,
		n.NoiseTime, n.Limit,
		nodeVersion3{n.NoiseRate, n.Lags, n.MinPower, n.MaxPower, n.Load, n.Rating, n.Plant},
	}
}

type line struct {
	From     string  `json:"from"`
	To       string  `json:"to"`
	Capacity float64 `json:"capacity"`
	Shift    float64 `json:"shift,omitempty"`
	ID       string  `json:"id,omitempty"`
	Limit    float64 `json:"limit,omitempty"`
	lineVersion3
}

type lineVersion3 struct {
	EmergencyLimit float64   `json:"emergency_limit,omitempty"`
	Lags           crep.Lags `json:"lags,omitzero"`
	Internal       bool      `json:"internal,omitempty"`
	Transformer    bool      `json:"transformer,omitempty"`
}

func lineOf(l crep.Line) line {
	return line{
		l.From, l.To, l.Capacity, l.Shift, l.ID, l.Limit,
		lineVersion3{l.EmergencyLimit, l.Lags, l.Internal, l.Transformer},
	}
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
	if network.NominalFrequency != 0 {
		put(",\n \"nominal_frequency\": ", network.NominalFrequency)
	}
	if len(network.Assumptions) > 0 {
		list("assumptions", len(network.Assumptions), func(i int) any { return network.Assumptions[i] })
	}
	list("nodes", len(network.Nodes), func(i int) any { return nodeOf(network.Nodes[i]) })
	list("lines", len(network.Lines), func(k int) any { return lineOf(network.Lines[k]) })
	if len(network.Sources) > 0 {
		list("sources", len(network.Sources), func(j int) any { return source(network.Sources[j]) })
	}
	if len(network.Trips) > 0 {
		list("trips", len(network.Trips), func(j int) any { return trip(network.Trips[j]) })
	}
	b.WriteString("\n}\n")
	return b.Bytes(), failure
}
