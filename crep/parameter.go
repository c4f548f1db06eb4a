package crep

import (
	"fmt"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/internal/format"
)

// Parameter names a kind of figure that the nodes or lines of a network carry.
type Parameter string

// The parameters. Capacity belongs to lines, the others to nodes.
const (
	Power    Parameter = "power"
	Inertia  Parameter = "inertia"
	Damping  Parameter = "damping"
	Noise    Parameter = "noise"
	Capacity Parameter = "capacity"
)

// The optional parameters. They can be set and swept, but are not shared out.
const (
	NoiseTime      Parameter = "noise-time"
	FrequencyLimit Parameter = "frequency-limit" // a node's Limit
	AngleLimit     Parameter = "angle-limit"     // a line's Limit
)

// parameters are those that have a total to share, and a gradient.
var parameters = []Parameter{Power, Inertia, Damping, Noise, Capacity}

func (p Parameter) optional() bool { return p == NoiseTime || p == FrequencyLimit || p == AngleLimit }

func (p Parameter) ofLines() bool { return p == Capacity || p == AngleLimit }

// Unit returns the parameter's unit, for axis labels and table headings.
func (p Parameter) Unit() string {
	switch p {
	case Inertia:
		return "pu·s²/rad"
	case Damping:
		return "pu·s/rad"
	case Noise:
		return "pu·√s"
	case NoiseTime:
		return "s"
	case FrequencyLimit:
		return "rad/s"
	case AngleLimit:
		return "rad"
	default:
		return "pu"
	}
}

func (p Parameter) check() error {
	if !slices.Contains(parameters, p) && !p.optional() {
		return fmt.Errorf("unknown parameter %q: use power, inertia, damping, noise or capacity, or else noise-time, frequency-limit or angle-limit", string(p))
	}
	return nil
}

// field returns the address of parameter p of node or line i. The parameter
// must be known, and whoever writes through it must hold a clone.
func (n Network) field(p Parameter, i int) *float64 {
	switch p {
	case Power:
		return &n.Nodes[i].Power
	case Inertia:
		return &n.Nodes[i].Inertia
	case Damping:
		return &n.Nodes[i].Damping
	case Noise:
		return &n.Nodes[i].Noise
	case NoiseTime:
		return &n.Nodes[i].NoiseTime
	case FrequencyLimit:
		return &n.Nodes[i].Limit
	case AngleLimit:
		return &n.Lines[i].Limit
	default:
		return &n.Lines[i].Capacity
	}
}

// items lists the positions that carry p: every line, or every node that is
// not an infinite bus.
func (n Network) items(p Parameter) []int {
	var items []int
	if p.ofLines() {
		for k := range n.Lines {
			items = append(items, k)
		}
		return items
	}
	for i, node := range n.Nodes {
		if !node.Infinite {
			items = append(items, i)
		}
	}
	return items
}

// sharers is items, except that only the generators share power, and that a bus
// takes no share that would change its kind.
func (n Network) sharers(p Parameter) []int {
	return slices.DeleteFunc(n.items(p), func(i int) bool {
		if p == Noise {
			return n.Nodes[i].instant() && n.Nodes[i].NoiseTime == 0
		}
		return p != Capacity && *n.field(p, i) <= 0
	})
}

// names returns the ids of the nodes, or for a parameter of lines the names of the lines.
func (n Network) names(p Parameter) []string {
	if p.ofLines() {
		return n.LineNames()
	}
	return n.nodeIDs()
}

// find returns the position of the named node, or for a parameter of lines the named line.
func (n Network) find(p Parameter, name string) (int, error) {
	if p.ofLines() {
		return n.findLine(name)
	}
	i, err := n.findNode(name)
	if err == nil && n.Nodes[i].Infinite {
		return 0, fmt.Errorf("node %q is an infinite bus and has no %s: choose another node", name, p)
	}
	return i, err
}

func (n Network) findNode(id string) (int, error) {
	if i := slices.IndexFunc(n.Nodes, func(node Node) bool { return node.ID == id }); i >= 0 {
		return i, nil
	}
	return 0, fmt.Errorf("unknown node %q: use one of %s", id, format.SomeOf(n.nodeIDs()))
}

func (n Network) findLine(name string) (int, error) { return n.findLineAmong(n.LineNames(), name) }

// findLineAmong is findLine for a caller that has the LineNames.
func (n Network) findLineAmong(names []string, name string) (int, error) {
	var exact, loose []int
	for k, l := range n.Lines {
		forward, backward := l.From+"-"+l.To, l.To+"-"+l.From
		switch {
		case names[k] == name:
			exact = append(exact, k)
		case name == forward, name == backward,
			l.ID == "" && name == backward+strings.TrimPrefix(names[k], forward):
			loose = append(loose, k)
		}
	}
	if len(exact) == 0 {
		exact = loose
	}
	switch len(exact) {
	case 0:
		return 0, fmt.Errorf("unknown line %q: use one of %s", name, format.SomeOf(names))
	case 1:
		return exact[0], nil
	}
	var choices []string
	for _, k := range exact {
		choices = append(choices, names[k])
	}
	return 0, fmt.Errorf("%q names %d lines: use one of %s, or give each line an ID", name, len(exact), format.SomeOf(choices))
}
