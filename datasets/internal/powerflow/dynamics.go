package powerflow

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
)

// Defaults are the dynamic figures that power-flow files lack. Package datasets
// documents them; zero stands for the default.
type Defaults struct {
	Frequency                      float64
	MachineInertia, MachineDamping float64
	LoadInertia, LoadDamping       float64
	LoadNoise                      float64
}

const (
	// fastestSwing bounds, in rad/s, the swing of a bus without a machine against
	// its neighbours. Faster swings mean nothing in a phasor model, and only cost time.
	fastestSwing = 1000
	// noLimit is where a generator's limit in MW becomes a placeholder, such as 9999.
	noLimit = 9000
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

// SwingConstants converts H in seconds and D in per unit, on a base of size
// times the system base, to the swing model's inertia and damping.
func SwingConstants(h, d, size, frequency float64) (inertia, damping float64) {
	speed := 2 * math.Pi * frequency
	return 2 * h * size / speed, d * size / speed
}

func (g *grid) fillDefaults(d Defaults) (Defaults, error) {
	switch {
	case g.Frequency > 0 && d.Frequency > 0 && d.Frequency != g.Frequency:
		g.Note("The frequency is taken as %g Hz, in place of the file's %g Hz.", d.Frequency, g.Frequency)
	case g.Frequency == 0 && d.Frequency == 0:
		g.Note("The file gives no frequency; 60 Hz is assumed (--frequency).")
	}
	g.Frequency = cmp.Or(d.Frequency, g.Frequency, 60)
	d = Defaults{g.Frequency, cmp.Or(d.MachineInertia, 5), cmp.Or(d.MachineDamping, 20), cmp.Or(d.LoadInertia, 0.5), cmp.Or(d.LoadDamping, 1.5), cmp.Or(d.LoadNoise, 1)}
	if slices.ContainsFunc([]float64{d.Frequency, d.MachineInertia, d.MachineDamping, d.LoadInertia, d.LoadDamping, d.LoadNoise}, func(x float64) bool { return !(x > 0) || math.IsInf(x, 0) }) {
		return d, fmt.Errorf("the defaults %+v must all be positive and finite", d)
	}
	return d, nil
}

// network gives every bus its dynamics, and every branch its capacity.
func (g *grid) network(defaults Defaults) (crep.Network, error) {
	d, err := g.fillDefaults(defaults)
	if err != nil {
		return crep.Network{}, err
	}
	name := g.File.Base()
	network := crep.Network{Name: strings.TrimSuffix(name, filepath.Ext(name)), Source: g.Format + " " + name}
	nodes, stiffness := make([]crep.Node, len(g.Buses)), make([]float64, len(g.Buses))
	for _, b := range g.Branches {
		if b.On {
			from, to := g.Buses[b.From], g.Buses[b.To]
			capacity := from.Voltage * to.Voltage / b.Reactance
			network.Lines = append(network.Lines, crep.Line{From: from.ID, To: to.ID, Capacity: capacity, Shift: b.Shift})
			stiffness[b.From], stiffness[b.To] = stiffness[b.From]+capacity, stiffness[b.To]+capacity
		}
	}
	g.addMachines(nodes, d)
	g.addLoads(nodes, stiffness, d)
	var stars []string
	for i, node := range nodes {
		if !g.gone[i] {
			if network.Nodes = append(network.Nodes, node); g.Buses[i].Internal {
				stars = append(stars, node.ID)
			}
		}
	}
	if stars != nil {
		g.Note("Each three-winding transformer has a new bus at its star point: %s.", format.SomeOf(stars))
	}
	if len(network.Nodes) < 2 {
		return network, errors.New("its zero and negative reactances leave a single bus: give the branches their reactances")
	}
	err = g.holdInfiniteBuses(network)
	network.Assumptions = g.Notes
	return network, err
}

func (g *grid) addMachines(nodes []crep.Node, d Defaults) {
	var unknown, undamped int
	for _, u := range g.Generators {
		node, machine, size := &nodes[u.Bus], Machine{H: d.MachineInertia}, u.rating()
		if u.Machine != nil {
			machine, size = *u.Machine, u.Base
		} else {
			unknown++
		}
		if machine.D == 0 && !machine.Infinite {
			if machine.D = d.MachineDamping; u.Machine != nil {
				undamped++
			}
		}
		inertia, damping := SwingConstants(machine.H, machine.D, size/g.Base, d.Frequency)
		node.Power, node.Inertia, node.Damping = node.Power+u.Power/g.Base, node.Inertia+inertia, node.Damping+damping
		node.Infinite = node.Infinite || machine.Infinite
	}
	if unknown > 0 {
		g.Note("Machine data is missing for %d of %s. They get H = %g s (--machine-inertia) and D = %g pu (--machine-damping), on a rating taken from the unit's limit or output.",
			unknown, format.Count(len(g.Generators), "generator"), d.MachineInertia, d.MachineDamping)
	}
	if undamped > 0 {
		g.Note("D is zero for %s, whose damping comes from windings and controls that the swing model lacks. They get D = %g pu (--machine-damping).",
			format.Count(undamped, "machine"), d.MachineDamping)
	}
}

func (g *grid) addLoads(nodes []crep.Node, stiffness []float64, d Defaults) {
	var raised int
	var added, total float64
	for i, b := range g.Buses {
		if g.gone[i] {
			continue
		}
		node, load := &nodes[i], math.Abs(b.Load)
		node.ID, node.Power, node.Noise = b.ID, node.Power+(b.Injection-b.Load)/g.Base, d.LoadNoise*math.Sqrt(load/100)/g.Base
		if node.Inertia == 0 {
			own, _ := SwingConstants(d.LoadInertia, 0, load/g.Base, d.Frequency)
			node.Inertia = max(own, stiffness[i]/(fastestSwing*fastestSwing))
			if node.Damping = node.Inertia * d.LoadDamping / (2 * d.LoadInertia); node.Inertia > own {
				raised, added = raised+1, added+node.Inertia-own
			}
		}
		total += node.Inertia
	}
	g.Note("A bus without a machine gets H = %g s (--load-inertia) and D = %g pu (--load-damping) on its load.", d.LoadInertia, d.LoadDamping)
	if raised > 0 {
		g.Note("At %s with little or no load both are raised, so that no bus swings faster than about %d rad/s. That makes %.2g%% of the total inertia.",
			format.Count(raised, "bus"), fastestSwing, 100*added/total)
	}
	g.Note("The file gives no noise. A load of 100 MW is taken to fluctuate by %g MW in its one-second mean (--load-noise), others with the square root of their size, and generators not at all. Absolute probabilities rest on this guess.", d.LoadNoise)
}

// holdInfiniteBuses gives each infinite bus the phase at which it supplies its
// scheduled power, which matters once there are several.
func (g *grid) holdInfiniteBuses(network crep.Network) error {
	var infinite []int
	var ids []string
	free := crep.Network{Nodes: slices.Clone(network.Nodes), Lines: network.Lines}
	for i, node := range network.Nodes {
		if free.Nodes[i] = (crep.Node{ID: node.ID, Power: node.Power, Inertia: 1, Damping: 1}); node.Infinite {
			infinite, ids = append(infinite, i), append(ids, node.ID)
			network.Nodes[i] = crep.Node{ID: node.ID, Infinite: true}
		}
	}
	if infinite != nil {
		g.Note("A GENCLS machine with H = 0 makes an infinite bus: %s.", format.SomeOf(ids))
	}
	if len(infinite) < 2 {
		return nil
	}
	report, err := crep.Analyze(free)
	if err != nil {
		return err
	}
	for _, i := range infinite {
		network.Nodes[i].Phase = report.Nodes[i].Phase - report.Nodes[infinite[0]].Phase
	}
	return nil
}
