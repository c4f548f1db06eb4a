package powerflow

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
)

// Options are the user's choices.
type Options struct {
	Classical bool   // machines behind their reactances, in place of the paper's model
	Detailed  bool   // with Classical: their governors and windings too
	NoRatings bool   // the classical model's lines get no limits
	Island    string // a bus of the island to keep; "" keeps the largest
	Defaults
}

// grid is a case on its way to becoming a network.
type grid struct {
	*Case
	Options
	gone []bool  // by bus: left out, merged or eliminated
	at   [][]int // the branches that were ever attached to each bus
	flat bool    // the file's voltages are a start, and no solution

	solved bool // the stored flows balance the buses
}

// Convert returns the case's network. It changes the case.
func Convert(c *Case, o Options) (crep.Network, error) {
	if !(c.Base > 0) || math.IsInf(c.Base, 0) {
		return crep.Network{}, fmt.Errorf("%s: the system base is %g MVA: give a positive one", c.File.Name, c.Base)
	}
	if len(c.Buses) > 2*crep.MaxNodes {
		return crep.Network{}, fmt.Errorf("%s: %w: it has %d buses and the limit is %d nodes; reduce it", c.File.Name, crep.ErrTooLarge, len(c.Buses), crep.MaxNodes)
	}
	g := &grid{Case: c, Options: o, gone: make([]bool, len(c.Buses)), at: make([][]int, len(c.Buses))}
	c.Notes = slices.Insert(c.Notes, 0, g.modelNote())
	c.Note("Lines are lossless and voltages stay at the file's magnitudes: a capacity is Vi·Vj/(x·tap), in per unit on %g MVA.", c.Base)
	g.nameUnits()
	g.dropPlaceholders()
	g.dropIdle()
	g.setVoltages()
	steps := []func() error{g.keepIsland, g.balance, g.deriveRatings, g.mendReactances, g.keepFlows, g.fillDefaults}
	for _, step := range steps {
		if err := step(); err != nil {
			return crep.Network{}, fmt.Errorf("%s: %w", c.File.Name, err)
		}
	}
	network, err := g.network()
	if err != nil {
		return network, fmt.Errorf("%s: %w", c.File.Name, err)
	}
	return network, nil
}

func (g *grid) modelNote() string {
	if g.Detailed {
		return "This is the detailed model: each synchronous unit is a node with its governor, behind its windings, and buses have no inertia. " +
			"Exciters, stabilisers, dead bands and the loads' dependence on voltage and frequency are left out."
	}
	if g.Classical {
		return "This is the classical model: each synchronous unit is a node behind its transient reactance, and buses have no inertia."
	}
	return "This is the paper's model on the case's topology, not a model of the real grid: every bus has inertia and white noise, " +
		"and machines sit on their buses without their transient reactance X′d, which makes the modes too fast. " +
		"For figures about the real grid use --model detailed or --model classical."
}

// dropIdle leaves out what is not in service, and indexes the rest.
func (g *grid) dropIdle() {
	var isolated []string
	for i, b := range g.Buses {
		g.gone[i] = b.Isolated
		if b.Isolated && !b.Internal {
			isolated = append(isolated, b.ID)
		}
	}
	if isolated != nil {
		g.Note("Left out with their equipment, being of type 4 (isolated): %s, %s.", format.Count(len(isolated), "bus"), format.SomeOf(isolated))
	}
	generators, branches := len(g.Generators), len(g.Branches)
	g.Generators = slices.DeleteFunc(g.Generators, func(u Generator) bool { return !u.On || g.gone[u.Bus] })
	g.Branches = slices.DeleteFunc(g.Branches, func(b Branch) bool {
		return !b.On || g.gone[b.From] || g.gone[b.To] || b.From == b.To
	})
	generators -= len(g.Generators)
	branches -= len(g.Branches)
	if generators+branches > 0 {
		g.Note("Left out, being out of service or joining a bus to itself: %s and %s.",
			format.Count(generators, "generator"), format.Count(branches, "branch"))
	}
	for k := range g.Branches {
		g.attach(k)
	}
}

// setVoltages puts the generators' set points where the file has only a flat
// start, and then works out the loads.
func (g *grid) setVoltages() {
	low, high := math.Inf(1), math.Inf(-1)
	for i, b := range g.Buses {
		if !g.gone[i] && !b.Internal {
			low, high = min(low, b.Voltage), max(high, b.Voltage)
		}
	}
	g.flat = low == high
	var held []string
	for i := range g.Buses {
		b := &g.Buses[i]
		const mostOff = 0.5 // pu from 1; a set point further off is a placeholder
		plausible := math.Abs(b.SetPoint-1) < mostOff
		if !g.gone[i] && (g.flat || b.Voltage == 1) && plausible && b.SetPoint != b.Voltage {
			b.Voltage = b.SetPoint
			held = append(held, b.ID)
		}
		b.Load += b.Current*b.Voltage + b.Conductance*b.Voltage*b.Voltage
	}
	if held != nil {
		g.Note("The generators' set points take the place of a flat starting voltage at %s: %s.", format.Count(len(held), "bus"), format.SomeOf(held))
	}
}

// name returns a branch's name for a note.
func (g *grid) name(b Branch) string { return cmp.Or(b.Name, g.Buses[b.From].ID+"-"+g.Buses[b.To].ID) }

func (g *grid) attach(k int) {
	b := g.Branches[k]
	g.at[b.From], g.at[b.To] = append(g.at[b.From], k), append(g.at[b.To], k)
}

// branchesAt returns the branches in service at a bus.
func (g *grid) branchesAt(bus int) []int {
	g.at[bus] = slices.DeleteFunc(g.at[bus], func(k int) bool { return !g.Branches[k].On })
	return g.at[bus]
}

// far returns the branch's other end, and its shift as seen from that end.
func (b Branch) far(near int) (bus int, shift float64) {
	if b.To == near {
		return b.From, b.Shift
	}
	return b.To, -b.Shift
}

// sign returns 1 if the branch leaves the bus, and −1 if it enters.
func (b Branch) sign(bus int) float64 {
	if b.From == bus {
		return 1
	}
	return -1
}

// reach marks and lists the buses that can be reached from start, without
// passing one already marked or the branch avoided, up to about limit of them.
func (g *grid) reach(start, avoided, limit int, marked map[int]bool) []int {
	found := []int{start}
	marked[start] = true
	for next := 0; next < len(found) && len(found) < limit; next++ {
		for _, k := range g.branchesAt(found[next]) {
			if other, _ := g.Branches[k].far(found[next]); k != avoided && !marked[other] {
				marked[other], found = true, append(found, other)
			}
		}
	}
	return found
}

// keepIsland leaves out all islands but one, since islands share no frequency.
func (g *grid) keepIsland() error {
	wanted := g.Island
	var islands [][]int
	marked, kept := map[int]bool{}, -1
	for i := range g.Buses {
		if g.gone[i] || marked[i] {
			continue
		}
		island := g.reach(i, -1, math.MaxInt, marked)
		largest := kept < 0 || len(island) > len(islands[kept])
		named := slices.ContainsFunc(island, func(i int) bool { return g.Buses[i].ID == wanted })
		if wanted == "" && largest || named {
			kept = len(islands)
		}
		islands = append(islands, island)
	}
	switch {
	case kept < 0 && wanted != "":
		return fmt.Errorf("no island holds a bus %q in service: name another for the island option", wanted)
	case kept < 0 || len(islands[kept]) < 2:
		return fmt.Errorf("%w: no branch in service joins two buses; put some in service, or choose another island", crep.ErrDisconnected)
	}
	var others []string
	var buses int
	var load float64
	for _, island := range slices.Delete(slices.Clone(islands), kept, kept+1) {
		if first := g.Buses[island[0]]; !first.Internal {
			others = append(others, first.ID)
		}
		for _, i := range island {
			g.gone[i] = true
			buses++
			load += g.Buses[i].Load
			for _, k := range g.at[i] {
				g.Branches[k].On = false
			}
		}
	}
	g.Generators = slices.DeleteFunc(g.Generators, func(u Generator) bool { return g.gone[u.Bus] })
	if others != nil {
		g.Note("The case falls into islands. Only that of bus %s (%s) is kept; %s with %.4g MW of load are left out. To choose another, name one of its buses (--island): %s.",
			g.Buses[islands[kept][0]].ID, format.Count(len(islands[kept]), "bus"), format.Count(buses, "bus"), load, format.SomeOf(others))
	}
	return nil
}
