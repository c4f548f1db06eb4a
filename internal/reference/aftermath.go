package reference

import (
	"fmt"
	"math"
	"slices"

	"github.com/crepkit/crepkit/crep"
)

// headroom bounds the power that a node's lags draw together.
type headroom struct {
	node      int
	low, high float64
}

// draw returns what the node's lags draw in a state, and the slope of that by the
// change of the node's phase in a step h.
func (r headroom) draw(lags []lag, x *state, h float64) (draw, slope float64) {
	for j, l := range lags {
		if l.line == atNode && l.from == r.node {
			draw += l.gain / l.time * x.lead[j]
			slope += l.gain / (l.time + h/2)
		}
	}
	return draw, slope
}

func (r headroom) excess(draw float64) float64 { return draw - max(r.low, min(r.high, draw)) }

// aftermath is what a trip leaves of a system. Its lines keep their angles at rest, so
// that it can be linearised whether it has a synchronous state or not.
type aftermath struct {
	*system
	oldNodes, oldLines, oldLags []int // the number that each had before
}

// damage is what a trip takes away, by the numbers before it.
type damage struct {
	machine int // or −1
	power   []float64
	open    []bool
}

func (s *system) damage(network crep.Network, trip crep.Contingency) (damage, error) {
	d := damage{machine: -1, power: slices.Clone(s.power), open: make([]bool, len(s.lines))}
	if trip.Line != "" {
		k := slices.Index(network.LineNames(), trip.Line)
		if k < 0 {
			return d, fmt.Errorf("reference: trip %s: no line is named %s", trip.Name, trip.Line)
		}
		d.open[k] = true
		return d, nil
	}
	i := slices.Index(s.ids, trip.Node)
	if i < 0 {
		return d, fmt.Errorf("reference: trip %s: no node that moves is named %s", trip.Name, trip.Node)
	}
	if trip.Power != 0 {
		d.power[i] += trip.Power
		return d, nil
	}
	d.machine, d.power[i] = i, 0
	if node := nodeNamed(network, trip.Node); node.Load > 0 && node.Power+node.Load > 0 {
		d.power[i] = -node.Load
	}
	var own []int
	for k, l := range s.lines {
		d.open[k] = l.from == i && network.Lines[k].Internal
		if l.from == i || l.to == i {
			own = append(own, k)
		}
	}
	if len(own) == 1 && d.power[i] == 0 {
		d.open[own[0]] = true
	}
	return d, nil
}

func nodeNamed(network crep.Network, id string) crep.Node {
	return network.Nodes[slices.IndexFunc(network.Nodes, func(n crep.Node) bool { return n.ID == id })]
}

// mainIsland lists the nodes that are joined to an infinite bus, or without one the most
// nodes that are joined to each other. Inertia breaks a tie.
func (s *system) mainIsland(d damage) []int {
	label := make([]int, s.size+1) // in the end, the highest number in its island
	for i := range label {
		label[i] = i
	}
	for range s.size {
		for k, l := range s.lines {
			if !d.open[k] {
				highest := max(label[l.from], label[l.to])
				label[l.from], label[l.to] = highest, highest
			}
		}
	}
	islands, inertia := make([][]int, s.size+1), make([]float64, s.size+1)
	for i, m := range s.inertia {
		islands[label[i]] = append(islands[label[i]], i)
		if i != d.machine {
			inertia[label[i]] += m
		}
	}
	main := s.size
	for j, island := range islands {
		larger := len(island) > len(islands[main]) || len(island) == len(islands[main]) && inertia[j] > inertia[main]
		if larger && !s.grounded {
			main = j
		}
	}
	return islands[main]
}

func (s *system) aftermath(network crep.Network, d damage) aftermath {
	a := aftermath{system: &system{grounded: s.grounded, tripped: true}, oldNodes: s.mainIsland(d)}
	a.size = len(a.oldNodes)
	number := map[int]int{s.size: a.size}
	for i, old := range a.oldNodes {
		number[old] = i
		a.ids = append(a.ids, s.ids[old])
		a.power = append(a.power, d.power[old])
		a.limit = append(a.limit, s.limit[old])
		a.inertia = append(a.inertia, s.inertia[old])
		if old == d.machine {
			a.inertia[i] = 0
		}
		if node := nodeNamed(network, s.ids[old]); node.MinPower != 0 || node.MaxPower != 0 {
			a.headrooms = append(a.headrooms, headroom{i, min(0, node.Power-node.MaxPower), max(0, node.Power-node.MinPower)})
		}
	}
	renumber := func(e ends) (ends, bool) {
		from, keptFrom := number[e.from]
		to, keptTo := number[e.to]
		return ends{from, to}, keptFrom && keptTo
	}
	for k, l := range s.lines {
		if e, kept := renumber(l.ends); kept && !d.open[k] {
			l.ends = e
			l.limit = math.Max(l.limit, network.Lines[k].EmergencyLimit)
			a.lines = append(a.lines, l)
			a.oldLines = append(a.oldLines, k)
		}
	}
	for j, l := range slices.Concat(s.lags, s.dampers) {
		e, kept := renumber(l.ends)
		if !kept || l.line == atNode && l.from == d.machine || l.line != atNode && d.open[l.line] {
			continue
		}
		l.ends = e
		if l.time == 0 {
			a.dampers = append(a.dampers, l)
		} else {
			a.lags = append(a.lags, l)
			a.oldLags = append(a.oldLags, j)
		}
	}
	for _, c := range s.channels {
		left := channel{time: c.time, rate: c.rate}
		for _, t := range c.taps {
			if i, kept := number[t.node]; kept && t.node != d.machine {
				left.taps = append(left.taps, tap{i, t.noise})
			}
		}
		a.channels = append(a.channels, left)
	}
	return a
}

// carryOver copies the part of a state that the trip leaves.
func (a aftermath) carryOver(before, after *state) {
	for k, old := range a.oldLines {
		after.angle[k] = before.angle[old]
		after.sin[k], after.cos[k] = before.sin[old], before.cos[old]
	}
	for i, old := range a.oldNodes {
		after.frequency[i] = before.frequency[old]
	}
	for j, old := range a.oldLags {
		after.lead[j] = before.lead[old]
	}
	copy(after.colour, before.colour)
}
