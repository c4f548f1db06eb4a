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
	Island string // a bus of the island to keep; "" keeps the largest
	Defaults
}

// grid is a case on its way to becoming a network.
type grid struct {
	*Case
	gone []bool  // by bus: left out, merged or eliminated
	at   [][]int // the branches that were ever attached to each bus
}

// Convert returns the case's network. It changes the case.
func Convert(c *Case, o Options) (crep.Network, error) {
	if !(c.Base > 0) || math.IsInf(c.Base, 0) {
		return crep.Network{}, fmt.Errorf("%s: the system base is %g MVA: give a positive one", c.File.Name, c.Base)
	}
	if len(c.Buses) > 2*crep.MaxNodes {
		return crep.Network{}, fmt.Errorf("%s: %w: it has %d buses and the limit is %d nodes; reduce it", c.File.Name, crep.ErrTooLarge, len(c.Buses), crep.MaxNodes)
	}
	c.Note("Lines are lossless and voltages stay at the file's magnitudes: a capacity is Vi·Vj/(x·tap), in per unit on %g MVA.", c.Base)
	g := &grid{Case: c, gone: make([]bool, len(c.Buses)), at: make([][]int, len(c.Buses))}
	g.dropIdle()
	for _, step := range []func() error{func() error { return g.keepIsland(o.Island) }, g.balance, g.mendReactances} {
		if err := step(); err != nil {
			return crep.Network{}, fmt.Errorf("%s: %w", c.File.Name, err)
		}
	}
	network, err := g.network(o.Defaults)
	if err != nil {
		return network, fmt.Errorf("%s: %w", c.File.Name, err)
	}
	return network, nil
}

// dropIdle leaves out what is not in service, and indexes the rest.
func (g *grid) dropIdle() {
	var isolated []string
	for i, b := range g.Buses {
		if g.gone[i] = b.Isolated; b.Isolated && !b.Internal {
			isolated = append(isolated, b.ID)
		}
	}
	if isolated != nil {
		g.Note("Left out with their equipment, being of type 4 (isolated): %s, %s.", format.Count(len(isolated), "bus"), format.SomeOf(isolated))
	}
	generators, branches := len(g.Generators), len(g.Branches)
	g.Generators = slices.DeleteFunc(g.Generators, func(u Generator) bool { return !u.On || g.gone[u.Bus] })
	g.Branches = slices.DeleteFunc(g.Branches, func(b Branch) bool { return !b.On || g.gone[b.From] || g.gone[b.To] || b.From == b.To })
	if generators, branches = generators-len(g.Generators), branches-len(g.Branches); generators+branches > 0 {
		g.Note("Left out, being out of service or joining a bus to itself: %s and %s.", format.Count(generators, "generator"), format.Count(branches, "branch"))
	}
	for k := range g.Branches {
		g.attach(k)
	}
}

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
func (g *grid) keepIsland(wanted string) error {
	var islands [][]int
	marked, kept := map[int]bool{}, -1
	for i := range g.Buses {
		if g.gone[i] || marked[i] {
			continue
		}
		island := g.reach(i, -1, math.MaxInt, marked)
		if wanted == "" && (kept < 0 || len(island) > len(islands[kept])) || slices.ContainsFunc(island, func(i int) bool { return g.Buses[i].ID == wanted }) {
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
			g.gone[i], buses, load = true, buses+1, load+g.Buses[i].Load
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

// balance makes the generators take up the losses, which the model lacks, and
// any imbalance of an unsolved case.
func (g *grid) balance() error {
	var shortfall, size float64
	reference := -1
	for i, b := range g.Buses {
		if !g.gone[i] {
			shortfall, size = shortfall+b.Load-b.Injection, size+math.Abs(b.Load)
			if b.Reference && reference < 0 {
				reference = i
			}
		}
	}
	if len(g.Generators) == 0 && reference >= 0 {
		g.Generators = []Generator{{Bus: reference, On: true}}
		g.Note("No generator is in service, so the reference bus %s is given one.", g.Buses[reference].ID)
	}
	if len(g.Generators) == 0 {
		return fmt.Errorf("%w: the island has no generator in service and no reference bus; put a generator in service, or choose another island", crep.ErrUnbalanced)
	}
	for _, u := range g.Generators {
		shortfall -= u.Power
	}
	for _, rule := range []struct {
		name  string
		share func(Generator) float64
	}{
		{"in proportion to their output", func(u Generator) float64 { return max(0, u.Power) }},
		{"in proportion to their limits", Generator.limit},
		{"in equal shares", func(Generator) float64 { return 1 }},
	} {
		total := 0.0
		for _, u := range g.Generators {
			total += rule.share(u)
		}
		if total == 0 {
			continue
		}
		for i, u := range g.Generators {
			g.Generators[i].Power += shortfall * rule.share(u) / total
		}
		if math.Abs(shortfall) > 1e-9*size {
			g.Note("To balance the lossless network the generators change by %+.4g MW in all (%.3g%% of the load), %s.", shortfall, 100*math.Abs(shortfall)/cmp.Or(size, math.Abs(shortfall)), rule.name)
		}
		break
	}
	return nil
}
