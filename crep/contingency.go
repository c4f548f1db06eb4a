package crep

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/model"
)

// Contingency is a trip that a network meets at random, PerYear times a year. It lasts
// its Duration, and then the network is as before. Give one of
//
//	Node            a machine trips: its power, inertia, damping, lags and noise are lost
//	Line            a line opens, and what it cuts off is lost with its power
//	Node and Power  the node's power changes by a step
//
// It extends the paper's model; see [Trips] and docs/trips.md. For one line that opens
// at a set time in [Simulate], see [Trip].
type Contingency struct {
	Name     string // unique; by default that of its node or line
	PerYear  float64
	Node     string
	Line     string
	Power    float64 // pu; negative for a loss of generation, or more load
	Duration float64 // s; default DefaultTripDuration
}

// DefaultTripDuration is, in s, the quarter of an hour in which operators restore reserves.
const DefaultTripDuration = 900

// Cause is what brings a hit about: the noise alone, or a kind of trip.
type Cause string

// The causes.
const (
	NoiseAlone  Cause = "noise"
	MachineTrip Cause = "machine"
	LineTrip    Cause = "line"
	StepOfPower Cause = "step"
)

// Kind returns MachineTrip, LineTrip or StepOfPower.
func (c Contingency) Kind() Cause {
	switch {
	case c.Line != "":
		return LineTrip
	case c.Power != 0:
		return StepOfPower
	}
	return MachineTrip
}

// The conventional trips a year. They follow the forced outages of NREL's RTS-GMLC,
// where a unit fails every 1,000 to 2,000 hours.
const (
	unitTrips        = 4
	lineTrips        = 0.4
	transformerTrips = 0.02
)

// AddConventionalTrips returns the network with a trip of every machine that generates,
// 4 times a year, and of every line, 0.4 times a year or 0.02 for a transformer. A
// machine or line that has a trip already keeps it.
func (n Network) AddConventionalTrips() Network {
	return n.edit("AddConventionalTrips", func(n *Network) error {
		covered, err := n.elementsOf(n.Trips)
		if err != nil {
			return err
		}
		var units, lines, transformers int
		for i, node := range n.Nodes {
			generates := node.Power+node.Load > 0 && node.Inertia > 0 && !node.Infinite
			if generates && !covered[element{model.MachineTrip, i}] {
				n.Trips = append(n.Trips, Contingency{Node: node.ID, PerYear: unitTrips})
				units++
			}
		}
		for k, name := range n.LineNames() {
			switch line := n.Lines[k]; {
			case line.Internal || covered[element{model.LineTrip, k}]:
			case line.Transformer:
				n.Trips = append(n.Trips, Contingency{Line: name, PerYear: transformerTrips})
				transformers++
			default:
				n.Trips = append(n.Trips, Contingency{Line: name, PerYear: lineTrips})
				lines++
			}
		}
		n.nameTrips()
		if units+lines+transformers > 0 {
			n.Assumptions = append(n.Assumptions, fmt.Sprintf(
				"The rates of trips are conventions, after RTS-GMLC: %d a year for each of %s, %g for each of %s, and %g for each of %s. "+
					"They come one at a time, and each lasts %d s. Yearly rates of hits rest on them (--trip-table gives your own).",
				unitTrips, format.Count(units, "unit"), lineTrips, format.Count(lines, "line"),
				transformerTrips, format.Count(transformers, "transformer"), DefaultTripDuration))
		}
		return nil
	})
}

// AddTrips returns the network with more trips. Each takes the place of those that the
// network had of the same machine or line, or under the same name.
func (n Network) AddTrips(trips ...Contingency) Network {
	return n.edit("AddTrips", func(n *Network) error {
		replaced, err := n.elementsOf(trips)
		if err != nil {
			return err
		}
		named := map[string]bool{}
		for _, c := range trips {
			named[c.Name] = c.Name != ""
		}
		finder := n.newTripFinder()
		n.Trips = slices.DeleteFunc(n.Trips, func(c Contingency) bool {
			t, err := finder.compile(c)
			return named[c.Name] || err == nil && replaced[element{t.Kind, t.Index}]
		})
		n.Trips = append(n.Trips, trips...)
		n.nameTrips()
		_, err = n.compileTrips()
		return err
	})
}

// WithoutTrips returns the network with its noise as the only cause of hits.
func (n Network) WithoutTrips() Network {
	n = n.Clone()
	n.Trips = nil
	return n
}

// element is a machine or a line that can trip.
type element struct {
	kind  model.TripKind
	index int
}

// elementsOf marks the machines and lines of some trips.
func (n Network) elementsOf(trips []Contingency) (map[element]bool, error) {
	marked := map[element]bool{}
	finder := n.newTripFinder()
	for _, c := range trips {
		t, err := finder.compile(c)
		if err != nil {
			return nil, fmt.Errorf("trip %q: %w", cmp.Or(c.Name, c.defaultName()), err)
		}
		marked[element{t.Kind, t.Index}] = t.Kind != model.PowerStep
	}
	return marked, nil
}

func (c Contingency) defaultName() string {
	if c.Kind() == StepOfPower {
		return "step at " + c.Node
	}
	return cmp.Or(c.Line, c.Node)
}

// tripNames returns each trip's name. A default that is taken gets a number.
func (n Network) tripNames() []string {
	taken := make(map[string]bool, len(n.Trips))
	for _, c := range n.Trips {
		taken[c.Name] = c.Name != ""
	}
	names := make([]string, len(n.Trips))
	for j, c := range n.Trips {
		names[j] = c.Name
		if c.Name != "" {
			continue
		}
		names[j] = c.defaultName()
		for number := 2; taken[names[j]]; number++ {
			names[j] = c.defaultName() + " (" + strconv.Itoa(number) + ")"
		}
		taken[names[j]] = true
	}
	return names
}

func (n *Network) nameTrips() {
	for j, name := range n.tripNames() {
		n.Trips[j].Name = name
	}
}

// compileTrips checks the trips, and gives them their indexed form, in their order.
func (n Network) compileTrips() ([]model.Trip, error) {
	if len(n.Trips) == 0 {
		return nil, nil
	}
	finder := n.newTripFinder()
	trips := make([]model.Trip, len(n.Trips))
	named := make(map[string]bool, len(n.Trips))
	for j, name := range n.tripNames() {
		if named[name] {
			return nil, fmt.Errorf("trip name %q is repeated: rename one", name)
		}
		named[name] = true
		var err error
		trips[j], err = finder.compile(n.Trips[j])
		if err != nil {
			return nil, fmt.Errorf("trip %q: %w", name, err)
		}
	}
	return trips, nil
}

// tripFinder looks up the nodes and lines of many trips.
type tripFinder struct {
	Network
	lineNames    []string
	nodes, lines map[string]int
}

func (n Network) newTripFinder() tripFinder {
	f := tripFinder{Network: n, lineNames: n.LineNames(), nodes: map[string]int{}, lines: map[string]int{}}
	for i, node := range n.Nodes {
		f.nodes[node.ID] = i
	}
	for k, name := range f.lineNames {
		f.lines[name] = k
	}
	return f
}

func (f tripFinder) line(name string) (int, error) {
	if k, known := f.lines[name]; known {
		return k, nil
	}
	return f.findLineAmong(f.lineNames, name)
}

func (c Contingency) check() error {
	switch {
	case c.PerYear < 0 || !finite(c.PerYear):
		return fmt.Errorf("it comes %g times a year: give a positive rate, or zero to study it without counting it", c.PerYear)
	case c.Duration < 0 || !finite(c.Duration):
		return fmt.Errorf("its duration is %g: give a positive one in seconds, or zero for %d s", c.Duration, DefaultTripDuration)
	case !finite(c.Power):
		return fmt.Errorf("its power is %g: give a finite number", c.Power)
	case c.Node == "" && c.Line == "":
		return errors.New("it names neither a node nor a line: give one")
	case c.Node != "" && c.Line != "":
		return errors.New("it names both a node and a line: make it two trips")
	case c.Line != "" && c.Power != 0:
		return errors.New("a step of power belongs to a node: name one in place of the line, or leave the power out")
	}
	return nil
}

func (f tripFinder) compile(c Contingency) (t model.Trip, err error) {
	if err := c.check(); err != nil {
		return t, err
	}
	t.Rate, t.Duration = c.PerYear/format.Year, cmp.Or(c.Duration, DefaultTripDuration)
	if c.Kind() == LineTrip {
		t.Kind = model.LineTrip
		t.Index, err = f.line(c.Line)
		return t, err
	}
	i, known := f.nodes[c.Node]
	if !known {
		return t, fmt.Errorf("unknown node %q: add the node or correct the id", c.Node)
	}
	t.Index = i
	node := f.Nodes[i]
	switch generates := node.Power+node.Load > balanceTolerance*node.Load; {
	case node.Infinite:
		return t, fmt.Errorf("node %q is an infinite bus, which has no power of its own to lose: trip one of its lines", c.Node)
	case c.Kind() == StepOfPower:
		t.Kind, t.Power = model.PowerStep, c.Power
	case node.Inertia == 0 && !generates && f.unitAt(c.Node) != "":
		return t, fmt.Errorf("node %q is a bus: name a unit's own node%s, or give a power for a step", c.Node, f.unitAt(c.Node))
	case generates && node.Load > 0:
		t.Kind, t.Power = model.MachineTrip, -node.Load
	default:
		t.Kind = model.MachineTrip
	}
	return t, nil
}

// appendLine adds a line, and keeps the trips on theirs, whose names may change with it.
func (n *Network) appendLine(line Line) {
	lines := n.linesOfTrips()
	n.Lines = append(n.Lines, line)
	n.renameTrippedLines(lines)
}

// deleteLine removes line k with its trips, and keeps the others on their lines.
func (n *Network) deleteLine(k int) {
	var trips []Contingency
	var lines []int
	for j, line := range n.linesOfTrips() {
		switch {
		case line == k:
			continue
		case line > k:
			line--
		}
		trips, lines = append(trips, n.Trips[j]), append(lines, line)
	}
	n.Trips = trips
	n.Lines = slices.Delete(n.Lines, k, k+1)
	n.renameTrippedLines(lines)
}

// retireMachine removes the trips of a machine that is taken out, and moves the steps at
// its node to the given bus.
func (n *Network) retireMachine(id, bus string) {
	n.Trips = slices.DeleteFunc(n.Trips, func(c Contingency) bool { return c.Kind() == MachineTrip && c.Node == id })
	for j, c := range n.Trips {
		if c.Node == id {
			n.Trips[j].Node = bus
		}
	}
}

// linesOfTrips returns the position of each trip's line, or −1 if it names none.
func (n Network) linesOfTrips() []int {
	lines := slices.Repeat([]int{-1}, len(n.Trips))
	if len(lines) == 0 {
		return nil
	}
	finder := n.newTripFinder()
	for j, c := range n.Trips {
		if c.Line == "" {
			continue
		}
		if k, err := finder.line(c.Line); err == nil {
			lines[j] = k
		}
	}
	return lines
}

// renameTrippedLines points the trips at the lines in the given positions. A trip that
// was named after its line takes the new name.
func (n *Network) renameTrippedLines(lines []int) {
	if len(lines) == 0 {
		return
	}
	names := n.LineNames()
	for j, k := range lines {
		c := &n.Trips[j]
		if k < 0 {
			continue
		}
		if c.Name == c.Line {
			c.Name = ""
		}
		c.Line = names[k]
	}
	n.nameTrips()
}
