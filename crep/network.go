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
	Damping float64 // d in pu·s/rad; a machine needs some, unless it or one of its lines has lags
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

	// NoiseRate is λ in 1/s. If it is positive the noise comes in λ jumps a second,
	// at random times, each a standard normal over √λ. Its variance stays as it is.
	NoiseRate float64
	// Lags are the node's governor, or its load's or inverter's response to frequency.
	Lags Lags

	// MinPower and MaxPower bound Power where it is dispatched anew, and the
	// governor's response to a trip. Both are zero if there are no limits.
	MinPower, MaxPower float64
	// Load, in pu, is what the node's loads draw. Power is its generation less this.
	// If Load is zero, a negative Power is all load.
	Load float64
	// Rating, in pu, is the apparent power of the node's generating unit, on which
	// its inertia constant and droop are stated; zero if it is not known.
	Rating float64
	// Plant is the kind of plant behind an inverter that the node has, if any.
	Plant Plant
}

// Plant is a kind of generation or storage behind an inverter.
type Plant string

// The kinds of plant.
const (
	Wind    Plant = "wind"
	Solar   Plant = "solar"
	Battery Plant = "battery"
)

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

	// EmergencyLimit takes the place of Limit after an outage or a trip, if it is larger.
	EmergencyLimit float64
	// Lags act on the angle across the line, as a machine's rotor windings do.
	Lags Lags
	// Internal marks the reactance between a machine, at From, and its bus. It is
	// no line to vary, screen or strengthen.
	Internal bool
	// Transformer marks a line that trips as seldom as one; see [Network.AddConventionalTrips].
	Transformer bool
}

// Network is a power network. It is a value: every edit returns a new network
// and leaves the receiver alone. A plain copy shares its nodes and lines with the
// original, so take a [Network.Clone] before assigning to their fields.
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

	// NominalFrequency, in Hz, turns inertia into MW·s and damping into a droop.
	// It is zero if it is not known.
	NominalFrequency float64

	// Trips are the sudden losses that the network meets at random. [Lifetime] counts them
	// beside the noise. CREP and the other stationary figures hold between them.
	Trips []Contingency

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

// Clone returns a copy that shares no memory with n, so that its fields can be set freely.
func (n Network) Clone() Network {
	n.Nodes = slices.Clone(n.Nodes)
	n.Lines = slices.Clone(n.Lines)
	n.Assumptions = slices.Clone(n.Assumptions)
	n.Trips = slices.Clone(n.Trips)
	n.Sources = slices.Clone(n.Sources)
	for j, source := range n.Sources {
		n.Sources[j].Noise = maps.Clone(source.Noise)
	}
	return n
}
