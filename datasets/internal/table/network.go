package table

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets/internal/powerflow"
	"github.com/crepkit/crepkit/datasets/internal/text"
	"github.com/crepkit/crepkit/internal/format"
)

var (
	idColumn      = column{"id", "node bus nodeid busid busi busnumber", ""}
	inertiaColumn = column{"inertia", "m", "pu pus²rad pus2rad"}
	dampingColumn = column{"damping", "d", "pu pusrad"}
	noiseColumn   = column{"noise", "b", "pu pus pusqrts"}

	nodeColumns = []column{
		idColumn, {"power", "p", "pu"}, inertiaColumn, dampingColumn, noiseColumn,
		{"infinite", "infinitebus", ""}, {"phase", "", "rad deg degrees °"}, {"x", "", "m km deg"}, {"y", "", "m km deg"},
	}
	lineColumns = []column{
		{"from", "frombus fromnode fbus source", ""}, {"to", "tobus tonode tbus target", ""}, {"capacity", "l k", "pu"},
		{"shift", "phaseshift", "rad deg degrees °"}, {"id", "line lineid", ""},
	}
	dynamicsColumns = []column{
		idColumn, inertiaColumn, {"damping", "", dampingColumn.units}, noiseColumn,
		{"h", "", "s"}, {"d", "", "pu"}, {"mva", "mbase rating", "mva"},
	}
)

// angle returns an optional angle in radians.
func (s *sheet) angle(r row, name string) float64 {
	x, _ := s.optional(r, name)
	if unit := s.units[name]; unit != "" && unit != "rad" {
		return x * math.Pi / 180
	}
	return x
}

func (s *sheet) flag(r row, name string) bool {
	cell := strings.ToLower(s.text(r, name))
	yes := slices.Contains([]string{"true", "yes", "y", "1", "x"}, cell)
	if !yes && !slices.Contains([]string{"false", "no", "n", "0", ""}, cell) {
		s.fail(r, "%s is %.40q: write true or false", name, cell)
	}
	return yes
}

// positive refuses here, where the line is known, what the model would refuse later.
func (s *sheet) positive(r row, name string, x float64) float64 {
	if x < 0 || x == 0 && name != "noise" {
		s.fail(r, "the %s is %g: it must be positive", name, x)
	}
	return x
}

// Network reads a table of nodes and a table of lines.
func Network(nodeFile, lineFile text.File, decimal string) (crep.Network, error) {
	name := nodeFile.Base()
	network := crep.Network{Name: strings.TrimSuffix(name, filepath.Ext(name)), Source: "tables " + name + " and " + lineFile.Base()}
	nodes, err := read(nodeFile, nodeColumns, 5, decimal)
	if err != nil {
		return network, err
	}
	lines, err := read(lineFile, lineColumns, 3, decimal)
	if err != nil {
		return network, err
	}
	seen := map[string]int{}
	var ids, lineIDs []string
	for _, r := range nodes.rows {
		node := crep.Node{ID: nodes.name(r, "id"), Infinite: nodes.flag(r, "infinite"), Phase: nodes.angle(r, "phase")}
		node.Position.X, _ = nodes.optional(r, "x")
		node.Position.Y, _ = nodes.optional(r, "y")
		if !node.Infinite {
			node.Power = nodes.number(r, "power")
			for name, field := range []*float64{&node.Inertia, &node.Damping, &node.Noise} {
				*field = nodes.positive(r, nodeColumns[2+name].name, nodes.number(r, nodeColumns[2+name].name))
			}
		}
		if first, repeated := seen[node.ID]; repeated {
			nodes.fail(r, "node %q is repeated from line %d: rename or remove one", node.ID, first)
		}
		seen[node.ID], ids, network.Nodes = r.line, append(ids, node.ID), append(network.Nodes, node)
	}
	for _, r := range lines.rows {
		line := crep.Line{
			From: lines.name(r, "from"), To: lines.name(r, "to"), ID: lines.text(r, "id"),
			Capacity: lines.positive(r, "capacity", lines.number(r, "capacity")), Shift: lines.angle(r, "shift"),
		}
		for _, end := range []string{line.From, line.To} {
			if seen[end] == 0 {
				lines.fail(r, "node %q is not in %s: add it there, correct the id, or name the files' encoding (--encoding)", end, name)
			}
		}
		lineIDs, network.Lines = append(lineIDs, line.ID), append(network.Lines, line)
	}
	network.Assumptions = slices.Concat(nodes.notes, nodeFile.Doubt(ids...), lines.notes, lineFile.Doubt(lineIDs...))
	return network, cmp.Or(nodes.err, lines.err)
}

// Overlay sets the inertia, damping and noise that a table gives. The network
// comes from the case c, or from no power-flow case if c is nil.
func Overlay(network *crep.Network, file text.File, decimal string, c *powerflow.Case) error {
	s, err := read(file, dynamicsColumns, 1, decimal)
	if err != nil {
		return err
	}
	if s.has("h") && (c == nil || !s.has("mva") || s.has("inertia")) || s.has("d") && s.has("damping") || s.has("mva") && !s.has("h") {
		return fmt.Errorf("%s: give either inertia and damping, or for a power-flow case H, D and MVA together", file.Name)
	}
	nodes, inCase, seen := map[string]*crep.Node{}, map[string]bool{}, map[string]int{}
	for i, node := range network.Nodes {
		nodes[node.ID] = &network.Nodes[i]
	}
	for i := 0; c != nil && i < len(c.Buses); i++ {
		inCase[c.Buses[i].ID] = true
	}
	var unused []string
	for _, r := range s.rows {
		id := s.name(r, "id")
		switch node := nodes[id]; {
		case seen[id] > 0:
			s.fail(r, "node %q is repeated from line %d: give each one row", id, seen[id])
		case node == nil && !inCase[id]:
			s.fail(r, "the network has no node %q: correct the id, or remove the row", id)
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
