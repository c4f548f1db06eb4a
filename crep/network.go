package crep

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/crepkit/crepkit/internal/format"
)

// Node is a bus with a machine that obeys the stochastic swing equation
//
//	m dω = (P − d ω − Σ l sin(δi − δj − shift)) dt + b dW,   dδ = ω dt.
//
// Powers are in per unit (pu), angles in radians and times in seconds.
//
// A bus may have no inertia, and then has no frequency risk. With damping it is
// of first order; without, its power balances at every instant.
type Node struct {
	ID      string  // unique within the network
	Power   float64 // P in pu: generation if positive, load if negative
	Inertia float64 // m in pu·s²/rad, zero or positive
	Damping float64 // d in pu·s/rad; positive if there is inertia
	Noise   float64 // b in pu·√s, zero or positive

	// Infinite marks an infinite bus. It stays at Phase and supplies whatever
	// power balances the network; its parameters play no part.
	Infinite bool
	Phase    float64 // rad; zero unless Infinite

	Position Point // place on a map; maps find a layout when all are zero

	// NoiseTime is τ in s. If it is positive the noise is coloured: an injection η
	// with τ dη = −η dt + b dW, of variance b²/2τ.
	NoiseTime float64
	// Limit, in rad/s, takes the place of DefaultEpsilon at this node, unless it
	// is zero or the call gives an Epsilon.
	Limit float64
}

// Point is a place on a network map, in any unit. Y grows upwards.
type Point struct{ X, Y float64 }

// Number returns the node's id read as a number, for formulas such as the
// paper's b = 0.09 i. It is NaN when the id is not a number.
func (n Node) Number() float64 {
	x, err := strconv.ParseFloat(n.ID, 64)
	if err != nil {
		return math.NaN()
	}
	return x
}

// Line is a lossless line that carries Capacity·sin(δFrom − δTo − Shift).
// Several lines may join the same two nodes.
type Line struct {
	From, To string
	Capacity float64 // l in pu, positive
	Shift    float64 // phase shift in rad
	ID       string  // optional unique name; see [Network.LineNames]
	Limit    float64 // angle in rad that takes the place of π/2, such as that of the line's rating; zero for none
}

// Network is a power network. It is a value: every edit returns a new network
// and leaves the receiver alone.
//
// Edits chain. An edit that cannot be made, such as removing an unknown line,
// travels with its result, and [Network.Validate] and every computation on
// that result return it as their error.
type Network struct {
	Name   string
	Source string // where the figures come from
	Nodes  []Node
	Lines  []Line

	// Assumptions lists, a sentence each, what was assumed or repaired to make
	// the network from its source. Reports show them.
	Assumptions []string

	Sources []NoiseSource // noise that several nodes have in common
	BaseMVA float64       // MW in 1 pu; if it is set, reports speak in MW and mHz

	err error // the first edit that failed
}

// String gives the network's name and size.
func (n Network) String() string {
	size := fmt.Sprintf("%s, %s", format.Count(len(n.Nodes), "node"), format.Count(len(n.Lines), "line"))
	if n.Name == "" {
		return size
	}
	return fmt.Sprintf("%s (%s)", n.Name, size)
}

// LineNames returns the name by which edits and results know each line: its ID
// if it has one, and otherwise "from-to". Parallel lines without an ID are
// numbered in order: "4-5#1", "4-5#2". Where a name is asked for, the two ends
// may be given either way round.
func (n Network) LineNames() []string {
	parallel := make(map[[2]string]int, len(n.Lines))
	for _, l := range n.Lines {
		parallel[l.ends()]++
	}
	seen := make(map[[2]string]int)
	names := make([]string, len(n.Lines))
	for k, l := range n.Lines {
		names[k] = l.From + "-" + l.To
		if ends := l.ends(); parallel[ends] > 1 {
			seen[ends]++
			names[k] += "#" + strconv.Itoa(seen[ends])
		}
		if l.ID != "" {
			names[k] = l.ID
		}
	}
	return names
}

func (n Network) nodeIDs() []string {
	ids := make([]string, len(n.Nodes))
	for i, node := range n.Nodes {
		ids[i] = node.ID
	}
	return ids
}

// outputNames lists the lines and then the nodes.
func (n Network) outputNames() []string { return append(n.LineNames(), n.nodeIDs()...) }

// ends identifies the pair of nodes regardless of direction.
func (l Line) ends() [2]string {
	return [2]string{min(l.From, l.To), max(l.From, l.To)}
}

// epsilon fills in the default of a frequency tolerance. It stays zero if the
// nodes have limits of their own.
func (n Network) epsilon(given float64) float64 {
	if slices.ContainsFunc(n.Nodes, func(node Node) bool { return node.Limit > 0 }) {
		return given
	}
	return cmp.Or(given, DefaultEpsilon)
}

// clone returns a copy that shares no memory with n.
func (n Network) clone() Network {
	n.Nodes = slices.Clone(n.Nodes)
	n.Lines = slices.Clone(n.Lines)
	n.Assumptions = slices.Clone(n.Assumptions)
	n.Sources = slices.Clone(n.Sources)
	for j, source := range n.Sources {
		n.Sources[j].Noise = maps.Clone(source.Noise)
	}
	return n
}
