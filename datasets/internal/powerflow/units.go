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
	const usualLoading = 0.8 // of a unit whose limit is not known
	return cmp.Or(math.Abs(u.Power)/usualLoading, max(0, u.Base))
}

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
	node.Rating += g.realSize(u) / g.Base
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
		if u.Fuel == NoTurbine && u.Power <= 0 && !bus.Reference {
			u.Minimum, u.Limit = u.Power, 0
		}
		switch {
		case u.Machine != nil, u.Fuel == NoTurbine && u.Kind == Synchronous:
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
	const usualBase = 100
	return (u.Base == g.Base || u.Base == usualBase) && max(u.limit(), math.Abs(u.Power)) > u.Base
}

// realSize returns the MVA of a unit: the base of its machine data, if that is its own.
func (g *grid) realSize(u Generator) float64 {
	if u.Machine == nil || g.placeholderBase(u) {
		return g.size(u)
	}
	return u.Base
}
