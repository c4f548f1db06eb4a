package powerflow

import (
	"errors"
	"math"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
)

// addClassicalDynamics makes the classical or the detailed model of a network whose
// nodes are still the case's buses, one for one.
func (g *grid) addClassicalDynamics(network *crep.Network) error {
	network.BaseMVA = g.Base
	rotors := g.synchronous()
	if len(rotors) == 0 {
		return errors.New("it has no synchronous machine, only plants behind inverters, so nothing sets its frequency: " +
			"put a machine in service, or give one a record in a DYR file")
	}
	g.addRatings(network.Lines)
	placed := g.addMachines(network, rotors)
	if g.Detailed {
		g.addGovernors(network, placed)
		g.addWindings(network, placed)
	}
	g.addLoadNoise(network.Nodes)
	g.addWeather(network)
	return nil
}

// placement is a rotor with its node and its line in the network.
type placement struct {
	rotor
	node, line int
}

// addMachines gives each rotor a node, and a line to its bus. It returns those that can move.
func (g *grid) addMachines(network *crep.Network, rotors []rotor) []placement {
	g.rotors = map[string][]string{}
	withReactive := slices.ContainsFunc(rotors, func(r rotor) bool { return r.Reactive != 0 })
	var placed []placement
	var guessed []string
	for _, r := range rotors {
		bus := g.Buses[r.Bus]
		x, known := g.transient(r.Generator)
		x += g.stepUp(r.Generator)
		if r.infinite() && (!known || x < tinyReactance) {
			network.Nodes[r.Bus].Infinite = true
			network.Nodes[r.Bus].Power += r.Power / g.Base
			continue
		}
		if !known {
			guessed = append(guessed, r.Name)
		}
		if !r.infinite() {
			placed = append(placed, placement{r, len(network.Nodes), len(network.Lines)})
		}
		// E = V + jX′I, with V as the reference of angles. A solved case gives I.
		p, q := r.Power/g.Base, r.Reactive/g.Base
		v := bus.Voltage
		e := math.Hypot(v+x*q/v, x*p/v)
		if !withReactive && math.Abs(x*p) < v*v/2 { // which keeps the machine's angle below 30°
			e = v
		}
		node := crep.Node{ID: r.Name, Power: p, Inertia: r.inertia, Damping: r.damping, Infinite: r.infinite()}
		node.Limit = 2 * math.Pi * g.FrequencyLimit / 1000
		g.addUnit(&node, r.Generator)
		network.Nodes = append(network.Nodes, node)
		network.Lines = append(network.Lines, crep.Line{From: r.Name, To: bus.ID, Capacity: e * v / x, Internal: true})
		g.rotors[bus.ID] = append(g.rotors[bus.ID], r.Name)
	}
	voltage := "|V + jX′I|"
	if !withReactive {
		voltage = "that of its bus, since the file gives no reactive power"
	}
	g.Note("A machine's node is named as in %q, and its voltage is %s.", rotors[0].Name, voltage)
	if guessed != nil {
		g.Note("X′d is missing or a placeholder for %s. They get %g pu (--machine-reactance), on a rating taken from the unit's limit or output: %s.",
			format.Count(len(guessed), "machine"), g.MachineReactance, Names(guessed))
	}
	if g.FrequencyLimit > 0 {
		g.Note("A machine's frequency may deviate by %g mHz (--frequency-limit).", g.FrequencyLimit)
	}
	return placed
}

// transient returns a unit's X′d on the system base, and whether the files give it.
func (g *grid) transient(u Generator) (x float64, known bool) {
	const placeholder = 1 // what PSS/E puts for a source reactance that was never entered
	switch m := u.Machine; {
	case m != nil && m.Transient() > 0:
		return m.Transient() * g.Base / u.Base, true
	case m != nil && u.Source > 0 && u.Source != placeholder:
		return u.Source * g.Base / u.Base, true
	}
	return g.MachineReactance * g.Base / g.size(u), false
}

// stepUp returns the reactance of the transformer in a unit's record, on the system base.
func (g *grid) stepUp(u Generator) float64 {
	if u.StepUp > 0 && u.Base > 0 {
		return u.StepUp * g.Base / u.Base
	}
	return 0
}
