package powerflow

import (
	"cmp"
	"errors"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
)

func (g *grid) capacity(b Branch) float64 {
	return g.Buses[b.From].Voltage * g.Buses[b.To].Voltage / b.Reactance
}

// network makes a node of every bus and a line of every branch, and gives them
// the dynamics of the chosen model.
func (g *grid) network() (network crep.Network, err error) {
	name := g.File.Base()
	network = crep.Network{Name: cmp.Or(g.Name, strings.TrimSuffix(name, filepath.Ext(name))), Source: cmp.Or(g.Credit, g.Format+" "+name)}
	for _, b := range g.Branches {
		if b.On {
			network.Lines = append(network.Lines, crep.Line{From: g.Buses[b.From].ID, To: g.Buses[b.To].ID, Capacity: g.capacity(b), Shift: b.Shift})
		}
	}
	if network.Lines == nil {
		return network, errors.New("its zero and negative reactances leave a single bus: give the branches their reactances")
	}
	var stars []string
	network.Nodes = make([]crep.Node, len(g.Buses)) // by bus; those that are gone get no id
	for _, u := range g.Generators {
		if u.Kind != Synchronous || !g.Classical {
			network.Nodes[u.Bus].Power += u.Power / g.Base
		}
	}
	for i, b := range g.Buses {
		if node := &network.Nodes[i]; !g.gone[i] {
			if node.ID, node.Power = b.ID, node.Power+(b.Injection-b.Load)/g.Base; b.Internal {
				stars = append(stars, b.ID)
			}
		}
	}
	if !g.Classical {
		g.addBusDynamics(network.Nodes)
	} else if err := g.addClassicalDynamics(&network); err != nil {
		return network, err
	}
	network.Nodes = slices.DeleteFunc(network.Nodes, func(node crep.Node) bool { return node.ID == "" })
	if stars != nil {
		g.Note("Each three-winding transformer has a new bus at its star point: %s.", format.SomeOf(stars))
	}
	err = g.holdInfiniteBuses(network)
	network.Assumptions = g.Notes
	return network, err
}

// loadNoise returns, in per unit, how much the one-second mean of a bus's load fluctuates.
func (g *grid) loadNoise(b Bus) float64 {
	return g.LoadNoise * math.Sqrt(math.Abs(b.Load)/100) / g.Base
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
