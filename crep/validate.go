package crep

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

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
	if err := n.compileSources(g, index); err != nil {
		return nil, err
	}
	g.Trips, err = n.compileTrips()
	if err != nil {
		return nil, err
	}
	if n.BaseMVA < 0 || !finite(n.BaseMVA) {
		return nil, fmt.Errorf("the base power is %g MVA: give a positive number, or zero if it is unknown", n.BaseMVA)
	}
	if n.NominalFrequency < 0 || !finite(n.NominalFrequency) {
		return nil, fmt.Errorf("the nominal frequency is %g Hz: give a positive number, or zero if it is unknown", n.NominalFrequency)
	}
	if err := n.checkDamped(g); err != nil {
		return nil, err
	}
	if err := n.checkConnected(g); err != nil {
		return nil, err
	}
	return g, n.checkBalance(g)
}

func (n Network) compileNodes(g *model.Grid) (map[string]int, error) {
	index := make(map[string]int, len(n.Nodes))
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
		g.Power[i] = node.Power
		g.Inertia[i] = node.Inertia
		g.Damping[i] = node.Damping
		g.Noise[i] = node.Noise
		g.NoiseTime[i], g.NoiseRate[i] = node.NoiseTime, node.NoiseRate
		g.NodeLimit[i] = node.Limit
		g.MinPower[i], g.MaxPower[i] = node.MinPower, node.MaxPower
		delayed, damping := node.Lags.compile()
		g.NodeLags[i] = delayed
		g.Damping[i] += damping
	}
	if !slices.Contains(g.Fixed, false) {
		return nil, errors.New("every node is an infinite bus, so nothing moves: add a machine")
	}
	if !g.Grounded() && slices.Max(g.Inertia) == 0 {
		return nil, errors.New("no node has inertia, so there is no machine to hold the frequency: give a node inertia and damping, or add an infinite bus")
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
		{"noise time", n.NoiseTime}, {"limit", n.Limit}, {"noise rate", n.NoiseRate},
		{"least power", n.MinPower}, {"most power", n.MaxPower}, {"load", n.Load}, {"rating", n.Rating},
	} {
		if !finite(f.value) {
			return fmt.Errorf("%s is %g: give a finite number", f.name, f.value)
		}
	}
	if err := n.Lags.check(); err != nil {
		return err
	}
	switch {
	case n.Infinite:
		return nil
	case n.Inertia < 0:
		return fmt.Errorf("inertia is %g: it must be positive, or zero for a bus without any", n.Inertia)
	case n.Damping < 0, n.ordinaryDamping() < 0:
		return fmt.Errorf(dampingAdvice, min(n.Damping, n.ordinaryDamping()))
	case n.NoiseRate < 0:
		return fmt.Errorf(noiseRateAdvice, n.NoiseRate)
	case n.MinPower > n.MaxPower:
		return fmt.Errorf("its least power, %g, is above its most, %g: correct them, or set both to zero for no limits", n.MinPower, n.MaxPower)
	case n.Rating < 0:
		return fmt.Errorf("rating is %g: give a positive one in pu, or zero if it is unknown", n.Rating)
	case !slices.Contains([]Plant{"", Wind, Solar, Battery}, n.Plant):
		return fmt.Errorf("unknown plant %q: use wind, solar or battery, or none", string(n.Plant))
	case n.NoiseTime < 0:
		return fmt.Errorf("noise time is %g: give a positive one in seconds, or zero for white noise", n.NoiseTime)
	case n.Limit < 0:
		return fmt.Errorf("limit is %g: give a positive one in rad/s, or zero for none", n.Limit)
	case n.Noise > 0 && n.NoiseTime == 0 && n.instant():
		return errors.New("white noise on a bus with neither inertia nor damping has infinite variance: give it a noise time (noise_time), or damping")
	case n.Noise < 0:
		return fmt.Errorf("noise is %g: it must be zero or positive", n.Noise)
	case n.Phase != 0:
		return fmt.Errorf("phase is %g, but only an infinite bus has a set phase: remove it or mark the node infinite", n.Phase)
	}
	return nil
}

// instant reports whether the node's power balances at every instant.
func (n Node) instant() bool { return n.Inertia == 0 && n.ordinaryDamping() == 0 }

// ordinaryDamping includes the lags of zero time.
func (n Node) ordinaryDamping() float64 {
	_, more := n.Lags.compile()
	return n.Damping + more
}

const (
	dampingAdvice   = "damping is %g: it must be positive (only a bus without inertia, or a machine with lags, may have none)"
	noiseRateAdvice = "noise rate is %g: give a positive one in jumps per second, or zero for Gaussian noise"
)

// checkDamped refuses a machine that neither damping nor a lag could calm.
func (n Network) checkDamped(g *model.Grid) error {
	lagged := make([]bool, g.Nodes())
	for k, lags := range g.LineLags {
		if len(lags) > 0 || g.LineDamping[k] > 0 {
			lagged[g.From[k]], lagged[g.To[k]] = true, true
		}
	}
	for i, m := range g.Inertia {
		if m > 0 && g.Damping[i] == 0 && len(g.NodeLags[i]) == 0 && !lagged[i] {
			return fmt.Errorf("node %q: "+dampingAdvice, n.Nodes[i].ID, 0.0)
		}
	}
	return nil
}

func (n Network) compileSources(g *model.Grid, index map[string]int) error {
	named := make(map[string]bool, len(n.Sources))
	for j, source := range n.Sources {
		if source.Name == "" {
			return fmt.Errorf("source number %d has no name: give it one", j+1)
		} else if named[source.Name] {
			return fmt.Errorf("source name %q is repeated: rename one", source.Name)
		}
		named[source.Name] = true
		compiled, err := n.compileSource(source, index)
		if err != nil {
			return fmt.Errorf("source %q: %w", source.Name, err)
		}
		if len(compiled.Nodes) > 0 {
			g.Sources = append(g.Sources, compiled)
		}
	}
	return nil
}

// compileSource leaves out the nodes at which the source is zero.
func (n Network) compileSource(source NoiseSource, index map[string]int) (model.Source, error) {
	compiled := model.Source{Name: source.Name, Time: source.NoiseTime, Rate: source.NoiseRate}
	if source.NoiseRate < 0 || !finite(source.NoiseRate) {
		return compiled, fmt.Errorf(noiseRateAdvice, source.NoiseRate)
	}
	if source.NoiseTime < 0 || !finite(source.NoiseTime) {
		return compiled, fmt.Errorf("noise time is %g: give a positive one in seconds, or zero for white noise", source.NoiseTime)
	} else if len(source.Noise) == 0 {
		return compiled, errors.New("it drives no node: give its noise by node, or remove it")
	}
	for _, id := range slices.Sorted(maps.Keys(source.Noise)) {
		switch i, known := index[id]; {
		case !known:
			return compiled, fmt.Errorf("unknown node %q: add the node or correct the id", id)
		case !finite(source.Noise[id]):
			return compiled, fmt.Errorf("its noise at node %q is %g: give a finite number", id, source.Noise[id])
		case source.Noise[id] == 0:
		case n.Nodes[i].Infinite:
			return compiled, fmt.Errorf("node %q is an infinite bus, which noise does not move: leave it out", id)
		case source.NoiseTime == 0 && n.Nodes[i].instant():
			return compiled, fmt.Errorf("white noise on node %q, which has neither inertia nor damping, has infinite variance: give the source a noise time (noise_time), or the node damping", id)
		default:
			compiled.Nodes = append(compiled.Nodes, i)
		}
	}
	slices.Sort(compiled.Nodes)
	for _, i := range compiled.Nodes {
		compiled.Noise = append(compiled.Noise, source.Noise[n.Nodes[i].ID])
	}
	return compiled, nil
}

func (n Network) compileLines(g *model.Grid, index map[string]int) error {
	ids := make(map[string]bool)
	for k, l := range n.Lines {
		from, knownFrom := index[l.From]
		to, knownTo := index[l.To]
		delayed, damping := l.Lags.compile()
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
		case !(l.Limit >= 0 && l.Limit <= math.Pi/2):
			problem = fmt.Sprintf("limit is %g: give an angle in radians up to π/2, or zero for none", l.Limit)
		case !(l.EmergencyLimit >= 0 && l.EmergencyLimit <= math.Pi/2):
			problem = fmt.Sprintf("emergency limit is %g: give an angle in radians up to π/2, or zero for none", l.EmergencyLimit)
		case l.Lags.check() != nil:
			problem = l.Lags.check().Error()
		case damping < 0:
			problem = fmt.Sprintf("its lags of zero time add up to the damping %g: make it positive, or give them a time", damping)
		case ids[l.ID]:
			problem = "its id is repeated: rename one of the lines"
		}
		if problem != "" {
			return fmt.Errorf("line %q: %s", n.LineNames()[k], problem)
		}
		if l.ID != "" {
			ids[l.ID] = true
		}
		g.From[k], g.To[k] = from, to
		g.Capacity[k], g.Shift[k] = l.Capacity, l.Shift
		g.LineLimit[k], g.EmergencyLimit[k] = l.Limit, l.EmergencyLimit
		g.LineLags[k], g.LineDamping[k] = delayed, damping
		g.Internal[k] = l.Internal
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
