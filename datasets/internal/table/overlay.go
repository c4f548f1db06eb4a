package table

import (
	"fmt"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets/internal/powerflow"
	"github.com/crepkit/crepkit/datasets/internal/text"
	"github.com/crepkit/crepkit/internal/format"
)

// Overlay sets the inertia, damping and noise that a table gives. The network
// comes from the case c, or from no power-flow case if c is nil.
func Overlay(network *crep.Network, file text.File, decimal string, c *powerflow.Case) error {
	s, err := read(file, dynamicsColumns, 1, decimal)
	if err != nil {
		return err
	}
	if s.has("h") && c == nil {
		return fmt.Errorf("%s: H needs the power base of a MATPOWER or PSS/E file, and this network is already in per unit: give inertia and damping", file.Name)
	}
	if s.has("h") && (!s.has("mva") || s.has("inertia")) || s.has("d") && s.has("damping") || s.has("mva") && !s.has("h") {
		return fmt.Errorf("%s: give either inertia and damping, or for a power-flow case H, D and MVA together", file.Name)
	}
	nodes, known, seen := map[string]*crep.Node{}, directory{}, map[string]int{}
	for i, node := range network.Nodes {
		nodes[node.ID] = &network.Nodes[i]
		known.add(node.ID)
	}
	for i := 0; c != nil && i < len(c.Buses); i++ {
		known.add(c.Buses[i].ID)
	}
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
			s.overlay(r, node, c)
		}
		seen[id] = r.line
	}
	notes := append(s.notes, fmt.Sprintf("%s sets figures at %s, in place of any default or machine data above.", file.Base(), format.Count(len(s.rows)-len(unused), "node")))
	if unused != nil {
		notes = append(notes, fmt.Sprintf("Its rows for buses that are infinite, merged, eliminated or left out are not used: %s.", format.SomeOf(unused)))
	}
	network.Assumptions = append(network.Assumptions, notes...)
	return s.err
}

// overlay applies one row. An empty cell leaves its figure as it is.
func (s *sheet) overlay(r row, node *crep.Node, c *powerflow.Case) {
	set := func(name string, field *float64, factor func() float64) {
		if x, given := s.optional(r, name); given {
			*field = s.positive(r, name, x) * factor()
		}
	}
	one := func() float64 { return 1 }
	set("inertia", &node.Inertia, one)
	set("damping", &node.Damping, one)
	set("noise", &node.Noise, one)
	if !s.has("h") {
		set("d", &node.Damping, one)
		return
	}
	perUnit := func() float64 { // the damping of D = 1, which is half the inertia of H = 1
		_, damping := powerflow.SwingConstants(0, 1, s.positive(r, "mva", s.number(r, "mva"))/c.Base, c.Frequency)
		return damping
	}
	set("h", &node.Inertia, func() float64 { return 2 * perUnit() })
	set("d", &node.Damping, perUnit)
}
