package powerflow

import (
	"cmp"
	"errors"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
)

func (g *grid) capacity(b Branch) float64 {
	return g.Buses[b.From].Voltage * g.Buses[b.To].Voltage / b.Reactance
}

// network makes a node of every bus and a line of every branch, and gives them
// the dynamics of the chosen model.
func (g *grid) network() (crep.Network, error) {
	file := g.File.Base()
	network := crep.Network{
		Name:             cmp.Or(g.Name, strings.TrimSuffix(file, filepath.Ext(file))),
		Source:           cmp.Or(g.Credit, g.Format+" "+file),
		Nodes:            g.busNodes(),
		Lines:            g.branchLines(),
		NominalFrequency: g.Frequency,
	}
	if len(network.Lines) == 0 {
		return network, errors.New("its zero and negative reactances leave a single bus: give the branches their reactances")
	}
	if !g.Classical {
		g.addBusDynamics(network.Nodes)
	} else if err := g.addClassicalDynamics(&network); err != nil {
		return network, err
	}
	g.place(network)
	network.Nodes = slices.DeleteFunc(network.Nodes, func(node crep.Node) bool { return node.ID == "" })
	g.noteStars()
	if err := g.holdInfiniteBuses(network); err != nil {
		return network, err
	}
	if g.Detailed {
		if err := checkScales(network); err != nil {
			return network, err
		}
		network = g.stabilise(network)
	}
	network.Assumptions = g.Notes
	return withoutOverloads(network), nil
}

// withoutOverloads sets aside the ratings that the case's own flows exceed. A network
// without a synchronous state stays as it is, for its analysis to say so.
func withoutOverloads(network crep.Network) crep.Network {
	if !slices.ContainsFunc(network.Lines, func(l crep.Line) bool { return l.Limit > 0 }) {
		return network
	}
	if relieved := network.SetAsideOverloads(); relieved.Validate() == nil {
		return relieved
	}
	return network
}

// busNodes returns a node for each bus, with its load and with the units that get no
// node of their own. The buses that are gone get no id.
func (g *grid) busNodes() []crep.Node {
	nodes := make([]crep.Node, len(g.Buses))
	hasUnits := make([]bool, len(g.Buses))
	for _, u := range g.Generators {
		if u.Kind != Synchronous || !g.Classical {
			nodes[u.Bus].Power += u.Power / g.Base
			g.addUnit(&nodes[u.Bus], u)
			hasUnits[u.Bus] = true
		}
	}
	for i, b := range g.Buses {
		if g.gone[i] {
			continue
		}
		node := &nodes[i]
		fixed := (b.Injection - b.Load - b.losses) / g.Base
		node.ID = b.ID
		node.Load = (b.Load + b.losses) / g.Base
		node.Power += fixed
		if hasUnits[i] || b.Injection != 0 {
			node.MinPower = min(node.MinPower+fixed, node.Power)
			node.MaxPower = max(node.MaxPower+fixed, node.Power)
		}
	}
	return nodes
}

// branchLines returns a line for each branch in service. A name that several
// branches share is numbered, as parallel lines are.
func (g *grid) branchLines() []crep.Line {
	lines := make([]crep.Line, 0, len(g.Branches)+len(g.Generators))
	count := map[string]int{}
	for _, b := range g.Branches {
		if b.On {
			lines = append(lines, crep.Line{
				ID: b.Name, From: g.Buses[b.From].ID, To: g.Buses[b.To].ID,
				Capacity: g.capacity(b), Shift: b.Shift, Transformer: b.Transformer,
			})
			count[b.Name]++
		}
	}
	seen := map[string]int{}
	for k, line := range lines {
		if line.ID != "" && count[line.ID] > 1 {
			seen[line.ID]++
			lines[k].ID += "#" + strconv.Itoa(seen[line.ID])
		}
	}
	return lines
}

func (g *grid) noteStars() {
	var stars []string
	for i, b := range g.Buses {
		if b.Internal && !g.gone[i] {
			stars = append(stars, b.ID)
		}
	}
	if stars != nil {
		g.Note("Each three-winding transformer has a new bus at its star point: %s.", format.SomeOf(stars))
	}
}

// holdInfiniteBuses gives each infinite bus the phase at which it supplies its
// scheduled power, which matters once there are several.
func (g *grid) holdInfiniteBuses(network crep.Network) error {
	var infinite []int
	var ids []string
	free := crep.Network{Nodes: slices.Clone(network.Nodes), Lines: slices.Clone(network.Lines)}
	for k := range free.Lines {
		free.Lines[k].Lags = crep.Lags{}
	}
	for i, node := range network.Nodes {
		free.Nodes[i] = crep.Node{ID: node.ID, Power: node.Power, Inertia: 1, Damping: 1}
		if node.Infinite {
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
