package table

import (
	"fmt"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets/internal/powerflow"
	"github.com/crepkit/crepkit/datasets/internal/text"
	"github.com/crepkit/crepkit/internal/format"
)

// Overlay sets the inertia, damping, noise and limits that a table gives. The network
// comes from the case c, or from no power-flow case if c is nil.
func Overlay(network *crep.Network, file text.File, decimal string, c *powerflow.Case) error {
	s, err := read(file, dynamicsColumns, requiredOfDynamics, decimal)
	if err != nil {
		return err
	}
	if s.has("h") && c == nil {
		return fmt.Errorf("%s: H needs the power base of a power-flow case, and this network is already in per unit: "+
			"give inertia and damping", file.Name)
	}
	if s.has("h") && (!s.has("mva") || s.has("inertia")) || s.has("d") && s.has("damping") || s.has("mva") && !s.has("h") {
		return fmt.Errorf("%s: give either inertia and damping, or for a power-flow case H, D and MVA together", file.Name)
	}
	nodes := map[string]*crep.Node{}
	known := directory{}
	seen := map[string]int{}
	for i, node := range network.Nodes {
		nodes[node.ID] = &network.Nodes[i]
		known.add(node.ID)
	}
	for i := 0; c != nil && i < len(c.Buses); i++ {
		known.add(c.Buses[i].ID)
	}
	inNetwork := func(r row) bool { return known.find(s.text(r, "id")) != "" }
	s.dropSummaries(inNetwork, []string{"id"}, []string{"inertia", "damping", "mva"})
	var unused []string
	for _, r := range s.rows {
		id := known.find(s.name(r, "id"))
		switch node := nodes[id]; {
		case seen[id] > 0:
			s.fail(r, "node %q is repeated from line %d: give each one row", id, seen[id])
		case id == "":
			s.fail(r, "the network has no node %q: correct the id, or remove the row", s.text(r, "id"))
		case node == nil || node.Infinite:
			unused = append(unused, id)
		default:
			s.overlayNoise(r, node)
			s.overlayMachines(r, rotors(node, nodes, c), c)
		}
		seen[id] = r.line
	}
	s.note("%s sets figures at %s, in place of any default or machine data above.",
		file.Base(), format.Count(len(s.rows)-len(unused), "node"))
	if s.has("d") && !s.has("h") {
		s.note("Its column D is taken as the model's damping d in pu·s/rad, since it stands without H and MVA. " +
			"A machine's D in per unit is far smaller in that unit: to give one, add H and MVA.")
	}
	if unused != nil {
		s.note("Its rows for buses that are infinite, merged, eliminated or left out are not used: %s.", format.SomeOf(unused))
	}
	network.Assumptions = append(network.Assumptions, s.notes...)
	return s.err
}

// rotors returns the nodes that a row's inertia and damping belong to: in the
// classical model the machines behind a bus, and otherwise the node itself.
func rotors(node *crep.Node, nodes map[string]*crep.Node, c *powerflow.Case) (machines []*crep.Node) {
	if c != nil {
		for _, id := range c.Machines(node.ID) {
			if !nodes[id].Infinite {
				machines = append(machines, nodes[id])
			}
		}
	}
	if machines == nil {
		return []*crep.Node{node}
	}
	return machines
}

// set applies one cell. An empty one leaves its figure as it is.
func (s *sheet) set(r row, name string, field *float64, factor float64) {
	if x, given := s.optional(r, name); given {
		*field = s.positive(r, name, x) * factor
	}
}

func (s *sheet) overlayNoise(r row, node *crep.Node) {
	s.set(r, "noise", &node.Noise, 1)
	s.set(r, "noisetime", &node.NoiseTime, 1)
	s.set(r, "noiserate", &node.NoiseRate, 1)
}

// overlayMachines shares a row's figures among the machines, by the inertia that they had.
func (s *sheet) overlayMachines(r row, machines []*crep.Node, c *powerflow.Case) {
	var total float64
	for _, node := range machines {
		total += node.Inertia
	}
	unitD := 1.0 // the damping of D = 1, which is half the inertia of H = 1
	if s.has("h") && s.text(r, "h")+s.text(r, "d") != "" {
		_, unitD = powerflow.SwingConstants(0, 1, s.positive(r, "mva", s.number(r, "mva"))/c.Base, c.Frequency)
	}
	for _, node := range machines {
		share := 1.0
		if len(machines) > 1 {
			share = node.Inertia / total
		}
		lagged := node.Inertia > 0 && node.Damping == 0 // its lags, or those of its line, damp it
		s.set(r, "inertia", &node.Inertia, share)
		s.set(r, "damping", &node.Damping, share)
		s.set(r, "h", &node.Inertia, 2*unitD*share)
		s.set(r, "d", &node.Damping, unitD*share)
		s.set(r, "limit", &node.Limit, s.toRadiansPerSecond())
		if node.Inertia > 0 && node.Damping == 0 && !lagged {
			s.fail(r, "node %q has inertia but no damping: give it a positive one", node.ID)
		}
	}
}
