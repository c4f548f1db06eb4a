package crep

import (
	"errors"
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

// The parameters of real grids.
const (
	// Response is the settled gain of a node's governor or inverter: the sum of the gains
	// of its lags that have a time. They change in proportion.
	Response Parameter = "response"
	// Load is what a node's loads draw. When an edit changes it the units follow, in
	// proportion to their output and within their limits; see [ErrNoDispatch].
	Load Parameter = "load"
	// Storage is the rating of a new battery. It is only for a [Variable] with a Budget.
	Storage Parameter = "storage"
)

// The optional parameters. They can be set and swept, but are not shared out.
const (
	NoiseTime      Parameter = "noise-time"
	NoiseRate      Parameter = "noise-rate"      // jumps per second; zero is Gaussian noise
	FrequencyLimit Parameter = "frequency-limit" // a node's Limit
	AngleLimit     Parameter = "angle-limit"     // a line's Limit
)

// parameters are those that have a total to share, and a gradient.
var parameters = []Parameter{Power, Inertia, Damping, Noise, Capacity, Response}

func (p Parameter) optional() bool {
	return p == NoiseTime || p == NoiseRate || p == FrequencyLimit || p == AngleLimit
}

func (p Parameter) ofLines() bool { return p == Capacity || p == AngleLimit }

// Unit returns the parameter's unit, for axis labels and table headings.
func (p Parameter) Unit() string {
	switch p {
	case Inertia:
		return "pu·s²/rad"
	case Damping, Response:
		return "pu·s/rad"
	case Noise:
		return "pu·√s"
	case NoiseTime:
		return "s"
	case NoiseRate:
		return "1/s"
	case FrequencyLimit:
		return "rad/s"
	case AngleLimit:
		return "rad"
	default:
		return "pu"
	}
}

// check refuses a parameter that edits do not know.
func (p Parameter) check() error {
	switch {
	case slices.Contains(parameters, p), p == Load, p.optional():
		return nil
	case p == Storage:
		return errors.New("storage is no figure of the network: use AddBattery, or give Optimize a Budget of it")
	}
	return fmt.Errorf("unknown parameter %q: use power, inertia, damping, noise, capacity, response or load, "+
		"or else noise-time, noise-rate, frequency-limit or angle-limit", string(p))
}

// field returns the address of parameter p of node or line i, which must be one that is
// held in a field. Whoever writes through it must hold a clone.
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
	case NoiseRate:
		return &n.Nodes[i].NoiseRate
	case FrequencyLimit:
		return &n.Nodes[i].Limit
	case AngleLimit:
		return &n.Lines[i].Limit
	case Capacity:
		return &n.Lines[i].Capacity
	}
	panic("crep: no field holds the parameter " + string(p))
}

// value returns parameter p of node or line i. The parameter must pass its check.
func (n Network) value(p Parameter, i int) float64 {
	switch p {
	case Response:
		return n.Nodes[i].response()
	case Load:
		return n.Nodes[i].load()
	}
	return *n.field(p, i)
}

// assign sets what value returns, in a clone. A new load leaves the network unbalanced.
func (n *Network) assign(p Parameter, i int, value float64) {
	switch p {
	case Response:
		n.Nodes[i].setResponse(value)
	case Load:
		n.Nodes[i].setLoad(value)
	case Power:
		n.Nodes[i].setPower(value)
	default:
		*n.field(p, i) = value
	}
}

// response returns the sum of the gains of the node's lags that have a time.
func (n Node) response() (sum float64) {
	delayed, _ := n.Lags.compile()
	for _, lag := range delayed {
		sum += lag.Gain
	}
	return sum
}

// setResponse scales those gains. The node must have a response.
func (n *Node) setResponse(value float64) {
	factor := value / n.response()
	lags := n.Lags.All()
	for j, lag := range lags {
		if lag.Time > 0 {
			lags[j].Gain *= factor
		}
	}
	n.Lags = LagsOf(lags...)
}

// items lists the positions that carry p: the nodes that are not infinite buses, or for
// Response those with one; or the lines, which for Capacity must not be Internal.
func (n Network) items(p Parameter) []int {
	var items []int
	if p.ofLines() {
		for k, line := range n.Lines {
			if p != Capacity || !line.Internal {
				items = append(items, k)
			}
		}
		return items
	}
	for i, node := range n.Nodes {
		if !node.Infinite && (p != Response || node.response() != 0) {
			items = append(items, i)
		}
	}
	return items
}

// sharers is items, except that only the units share power, and that a bus takes no
// share that would change its kind.
func (n Network) sharers(p Parameter) []int {
	return slices.DeleteFunc(n.items(p), func(i int) bool {
		switch p {
		case Power:
			return !n.Nodes[i].dispatchable()
		case Noise:
			return n.Nodes[i].instant() && n.Nodes[i].NoiseTime == 0
		case Capacity:
			return false
		}
		return n.value(p, i) <= 0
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
	switch {
	case err != nil:
		return 0, err
	case n.Nodes[i].Infinite:
		return 0, fmt.Errorf("node %q is an infinite bus and has no %s: choose another node", name, p)
	case p == Response && n.Nodes[i].response() == 0:
		return 0, fmt.Errorf("node %q has no response to scale: give it lags with SetNodeLags, or choose another node", name)
	}
	return i, nil
}

// findVariable is find for a figure that a design may change.
func (n Network) findVariable(p Parameter, name string) (int, error) {
	i, err := n.find(p, name)
	if err == nil && p == Capacity && n.Lines[i].Internal {
		return 0, fmt.Errorf("%q is the internal reactance of %q, and no line to vary: leave it out", name, n.Lines[i].From)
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
	return 0, fmt.Errorf("%q names %d lines: use one of %s, or give each line an ID",
		name, len(exact), format.SomeOf(choices))
}
