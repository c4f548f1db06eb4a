package powerflow

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
)

const (
	// noLimit is where a generator's limit in MW becomes a placeholder.
	noLimit = 9000
	// unlimited is the usual such placeholder, and the most that a unit without a limit may give.
	unlimited = 9999
)

func (u Generator) limit() float64 {
	if u.Limit > 0 && u.Limit < noLimit {
		return u.Limit
	}
	return 0
}

// rating returns the size in MVA of a generator without dynamic data. Its own
// base comes last, since many files put the system base there.
func (u Generator) rating() float64 {
	if u.limit() > 0 {
		return max(u.limit(), math.Abs(u.Power))
	}
	return cmp.Or(1.25*math.Abs(u.Power), max(0, u.Base))
}

// variable tells whether the output follows the weather.
func (k Kind) variable() bool { return k == Wind || k == Solar || k == Renewable }

// nameUnits names each unit without a name after its bus: G30, or G30:1 and G30:2.
// Units out of service count, so that switching one off renames no other.
func (g *grid) nameUnits() {
	count := make([]int, len(g.Buses))
	for _, u := range g.Generators {
		count[u.Bus]++
	}
	taken := map[string]bool{}
	for _, b := range g.Buses {
		taken[b.ID] = true
	}
	for i, u := range g.Generators {
		name := "G" + g.Buses[u.Bus].ID
		if count[u.Bus] > 1 {
			name += ":" + u.ID
		}
		name = cmp.Or(u.Name, name)
		for taken[name] { // the file repeats an id
			name += ":" + strconv.Itoa(i+1)
		}
		g.Generators[i].Name = name
		taken[name] = true
	}
}

// powerRange returns the least and the most that a unit may give, in MW. The range
// holds its present output. The weather sets the most that wind and solar give.
func (u Generator) powerRange() (low, high float64) {
	low, high = u.Minimum, min(u.Limit, unlimited)
	if low <= -noLimit {
		low = 0
	}
	if u.Kind.variable() {
		high = u.Power
	}
	return min(low, u.Power), max(high, u.Power)
}

// plants are the kinds that a network names. A plant that is wind or solar counts as wind.
var plants = map[Kind]crep.Plant{Wind: crep.Wind, Renewable: crep.Wind, Solar: crep.Solar, Battery: crep.Battery}

// addUnit adds a unit's limits and rating to those of its node.
func (g *grid) addUnit(node *crep.Node, u Generator) {
	low, high := u.powerRange()
	node.MinPower += low / g.Base
	node.MaxPower += high / g.Base
	if u.Machine != nil {
		node.Rating += u.Base / g.Base
	} else {
		node.Rating += g.size(u) / g.Base
	}
	node.Plant = cmp.Or(node.Plant, plants[u.Kind])
}

// sortUnits turns the generators that only draw power into loads, and lists the
// plants without a rotor. Machine data overrules what the case says of a unit.
func (g *grid) sortUnits() {
	var loads, inverters []string
	var drawn, given float64
	for i := range g.Generators {
		u := &g.Generators[i]
		bus := &g.Buses[u.Bus]
		onlyDraws := u.Power < 0 && u.limit() == 0 || u.Power == 0 && u.Limit <= 0 && u.Minimum < 0
		switch {
		case u.Machine != nil:
			u.Kind = Synchronous
		case u.Kind == Demand, u.Kind == Synchronous && onlyDraws && !bus.Reference:
			u.Kind, bus.Load = Demand, bus.Load-u.Power
			loads, drawn = append(loads, bus.ID), drawn-u.Power
		case u.Kind != Synchronous:
			inverters, given = append(inverters, bus.ID), given+u.Power
		}
	}
	g.Generators = slices.DeleteFunc(g.Generators, func(u Generator) bool { return u.Kind == Demand })
	if loads != nil {
		g.Note("A generator that only draws power is taken as a load (%s, %.4g MW), at these buses: %s.", format.Count(len(loads), "unit"), drawn, format.SomeOf(loads))
	}
	if inverters != nil {
		g.Note("Wind, solar and other plants behind inverters have no rotor, and so no inertia or damping (%s, %.0f MW), at these buses: %s.",
			format.Count(len(inverters), "unit"), given, format.SomeOf(inverters))
	}
}

// SwingConstants converts H in seconds and D in per unit, on a base of size
// times the system base, to the swing model's inertia and damping.
func SwingConstants(h, d, size, frequency float64) (inertia, damping float64) {
	speed := 2 * math.Pi * frequency
	return 2 * h * size / speed, d * size / speed
}

// rotor is a synchronous unit with its gaps filled, in per unit on the system base.
type rotor struct {
	Generator
	inertia, damping float64
}

func (r rotor) infinite() bool { return r.Machine != nil && r.Machine.Infinite }

// synchronous returns the units that have a rotor.
func (g *grid) synchronous() (rotors []rotor) {
	var unknown, undamped int
	for _, u := range g.Generators {
		if u.Kind != Synchronous {
			continue
		}
		machine, size := Machine{H: g.MachineInertia, D: g.MachineDamping}, g.size(u)
		if u.Machine != nil {
			machine, size = *u.Machine, u.Base
		} else {
			unknown++
		}
		if machine.D == 0 && !machine.Infinite {
			machine.D, undamped = g.MachineDamping, undamped+1
			if g.Classical && g.placeholderBase(u) {
				machine.D *= g.size(u) / size
			}
		}
		inertia, damping := SwingConstants(machine.H, machine.D, size/g.Base, g.Frequency)
		rotors = append(rotors, rotor{u, inertia, damping})
	}
	if unknown > 0 {
		g.Note("Machine data is missing for %d of %s. They get H = %g s (--machine-inertia) and D = %g pu (--machine-damping), on a rating taken from the unit's limit or output.",
			unknown, format.Count(len(rotors), "generator"), g.MachineInertia, g.MachineDamping)
	}
	if undamped > 0 {
		g.Note("D is zero for %s, whose damping comes from windings and controls that the swing model lacks. They get D = %g pu (--machine-damping).",
			format.Count(undamped, "machine"), g.MachineDamping)
	}
	return rotors
}

// size returns the MVA on which a unit's default figures are taken. Behind its
// reactance a machine must also be large enough for its reactive power.
func (g *grid) size(u Generator) float64 {
	if g.Classical {
		return cmp.Or(max(u.rating(), math.Abs(u.Reactive)), g.Base)
	}
	return u.rating()
}

// placeholderBase tells whether a unit's base is only that of the system, or
// 100 MVA, and less than the unit's size.
func (g *grid) placeholderBase(u Generator) bool {
	return (u.Base == g.Base || u.Base == 100) && max(u.limit(), math.Abs(u.Power)) > u.Base
}
