package crep

import (
	"errors"
	"fmt"
	"math"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/model"
)

// balanceTolerance is the imbalance, as a share of the total power, that is
// taken for rounding in the user's figures and spread over the nodes.
const balanceTolerance = 1e-8

// Validate reports the first reason why the network cannot be analysed: a
// failed edit, a bad id or parameter, islands, or unbalanced power. It does not
// look for the synchronous state.
func (n Network) Validate() error {
	_, err := n.compile()
	return err
}

// compile validates the network and gives it the indexed form that the kernels
// use. Nodes and lines keep their order.
func (n Network) compile() (*model.Grid, error) {
	if n.err != nil {
		return nil, n.err
	}
	if len(n.Nodes) < 2 {
		return nil, fmt.Errorf("%s: a network needs at least two nodes and a line", n)
	}
	g := model.New(len(n.Nodes), len(n.Lines))
	index, err := n.compileNodes(g)
	if err != nil {
		return nil, err
	}
	if err := n.compileLines(g, index); err != nil {
		return nil, err
	}
	if err := n.checkConnected(g); err != nil {
		return nil, err
	}
	return g, n.checkBalance(g)
}

func (n Network) compileNodes(g *model.Grid) (map[string]int, error) {
	index := make(map[string]int, len(n.Nodes))
	machines := 0
	for i, node := range n.Nodes {
		if node.ID == "" {
			return nil, fmt.Errorf("node number %d has no id: give it one", i+1)
		}
		if first, repeated := index[node.ID]; repeated {
			return nil, fmt.Errorf("node id %q is repeated (nodes number %d and %d): rename or remove one", node.ID, first+1, i+1)
		}
		index[node.ID] = i
		if err := node.check(); err != nil {
			return nil, fmt.Errorf("node %q: %w", node.ID, err)
		}
		if node.Infinite {
			g.Fixed[i], g.FixedPhase[i] = true, node.Phase
			continue
		}
		machines++
		g.Power[i], g.Inertia[i], g.Damping[i], g.Noise[i] = node.Power, node.Inertia, node.Damping, node.Noise
	}
	if machines == 0 {
		return nil, errors.New("every node is an infinite bus, so nothing moves: add a machine")
	}
	return index, nil
}

func (n Node) check() error {
	for _, f := range [...]struct {
		name  string
		value float64
	}{
		{"power", n.Power}, {"inertia", n.Inertia}, {"damping", n.Damping}, {"noise", n.Noise},
		{"phase", n.Phase}, {"position x", n.Position.X}, {"position y", n.Position.Y},
	} {
		if !finite(f.value) {
			return fmt.Errorf("%s is %g: give a finite number", f.name, f.value)
		}
	}
	switch {
	case n.Infinite:
		return nil
	case n.Inertia <= 0:
		return fmt.Errorf("inertia is %g: it must be positive (give a load a small one)", n.Inertia)
	case n.Damping <= 0:
		return fmt.Errorf("damping is %g: it must be positive", n.Damping)
	case n.Noise < 0:
		return fmt.Errorf("noise is %g: it must be zero or positive", n.Noise)
	case n.Phase != 0:
		return fmt.Errorf("phase is %g, but only an infinite bus has a set phase: remove it or mark the node infinite", n.Phase)
	}
	return nil
}

func (n Network) compileLines(g *model.Grid, index map[string]int) error {
	ids := make(map[string]bool)
	for k, l := range n.Lines {
		from, knownFrom := index[l.From]
		to, knownTo := index[l.To]
		var problem string
		switch {
		case !knownFrom:
			problem = fmt.Sprintf("unknown node %q: add the node or correct the id", l.From)
		case !knownTo:
			problem = fmt.Sprintf("unknown node %q: add the node or correct the id", l.To)
		case from == to:
			problem = "it joins a node to itself: remove it or correct an end"
		case !finite(l.Capacity) || l.Capacity <= 0:
			problem = fmt.Sprintf("capacity is %g: it must be positive and finite (remove a line that is out of service)", l.Capacity)
		case !finite(l.Shift):
			problem = fmt.Sprintf("shift is %g: give a finite angle in radians", l.Shift)
		case ids[l.ID]:
			problem = "its id is repeated: rename one of the lines"
		}
		if problem != "" {
			return fmt.Errorf("line %q: %s", n.LineNames()[k], problem)
		}
		if l.ID != "" {
			ids[l.ID] = true
		}
		g.From[k], g.To[k], g.Capacity[k], g.Shift[k] = from, to, l.Capacity, l.Shift
	}
	return nil
}

func (n Network) checkConnected(g *model.Grid) error {
	cutOff := g.CutOff()
	if len(cutOff) == 0 {
		return nil
	}
	ids := make([]string, len(cutOff))
	for j, i := range cutOff {
		ids[j] = n.Nodes[i].ID
	}
	return fmt.Errorf("%w: no line leads from the rest to %s (%s); add a line or analyse each island alone",
		ErrDisconnected, format.Count(len(ids), "node"), format.SomeOf(ids))
}

func (n Network) checkBalance(g *model.Grid) error {
	if g.Grounded() {
		return nil
	}
	var generation, load float64
	for _, p := range g.Power {
		generation += max(p, 0)
		load -= min(p, 0)
	}
	if excess := generation - load; !finite(excess) || math.Abs(excess) > balanceTolerance*generation {
		return fmt.Errorf("%w: generation is %.10g and load %.10g, so the powers sum to %.4g; make them sum to zero or add an infinite bus",
			ErrUnbalanced, generation, load, excess)
	}
	return nil
}
