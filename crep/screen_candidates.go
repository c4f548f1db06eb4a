package crep

import (
	"errors"
	"fmt"
	"slices"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/model"
)

// maxAdditions bounds the new lines that a screening lists by itself.
const maxAdditions = 100_000

// candidate is a change, with its place in the indexed network.
type candidate struct {
	Change
	line, from, to int
	uncheckedTails bool // see Report.UncheckedTails
}

// candidates lists the changes to screen.
func (s *Screening) candidates(o ScreenOptions) ([]candidate, error) {
	network, names := s.Network, s.Network.LineNames()
	lines, err := s.chosenLines(o, names)
	if err != nil {
		return nil, err
	}
	var all []candidate
	for _, kind := range slices.Compact(slices.Sorted(slices.Values(o.Kinds))) {
		switch kind {
		case Addition:
			pairs, err := o.newPairs(network)
			if err != nil {
				return nil, err
			}
			if pairs != nil && o.Capacity == 0 {
				return nil, errors.New("the network has no line to size a new one by: set Capacity")
			}
			for _, pair := range pairs {
				from, to := network.Nodes[pair[0]].ID, network.Nodes[pair[1]].ID
				change := Change{Kind: kind, Name: from + "-" + to, From: from, To: to, Capacity: o.Capacity}
				all = append(all, candidate{Change: change, from: pair[0], to: pair[1]})
			}
		case Outage, Upgrade:
			for _, k := range lines {
				l := network.Lines[k]
				c := candidate{Change: Change{Kind: kind, Name: names[k], From: l.From, To: l.To}, line: k}
				if kind == Upgrade {
					c.Capacity = o.Factor * l.Capacity
				}
				all = append(all, c)
			}
		default:
			return nil, fmt.Errorf("unknown kind of change %q: use outage, addition or upgrade", kind)
		}
	}
	return all, nil
}

// chosenLines returns the positions of the lines to remove or upgrade.
func (s *Screening) chosenLines(o ScreenOptions, names []string) (lines []int, err error) {
	if o.Lines == nil {
		return s.Network.items(Capacity), nil
	}
	var internal []string
	for _, name := range o.Lines {
		k, err := s.Network.findLineAmong(names, name)
		switch {
		case err != nil:
			return nil, err
		case s.Network.Lines[k].Internal:
			internal = append(internal, name)
		default:
			lines = append(lines, k)
		}
	}
	if internal != nil {
		s.warn("These are the internal reactances of units, and no lines to screen: %s.", format.SomeOf(internal))
	}
	return lines, nil
}

// newPairs returns the positions of the ends of each new line.
func (o ScreenOptions) newPairs(network Network) (pairs [][2]int, err error) {
	units := network.behindInternalLines()
	for _, ends := range o.Candidates {
		var pair [2]int
		for i, id := range ends {
			pair[i], err = network.findNode(id)
			if err != nil {
				return nil, err
			}
			if units[id] {
				bus := network.Lines[network.internalLine(id)].To
				return nil, fmt.Errorf("a candidate line ends at %q, which is a unit's own node: end it at the bus %q", id, bus)
			}
		}
		if pair[0] == pair[1] {
			return nil, fmt.Errorf("a candidate line joins node %q to itself: correct an end", ends[0])
		}
		pairs = append(pairs, pair)
	}
	if o.Candidates != nil {
		return pairs, nil
	}

	joined := map[[2]string]bool{}
	for _, l := range network.Lines {
		if !units[l.From] && !units[l.To] {
			joined[l.ends()] = true
		}
	}
	buses := len(network.Nodes) - len(units)
	if count := buses*(buses-1)/2 - len(joined); count > maxAdditions {
		return nil, fmt.Errorf("%w: it has %d pairs of nodes without a line, and the limit is %d; "+
			"name the Candidates, or screen only outages and upgrades", ErrTooLarge, count, maxAdditions)
	}
	for i, a := range network.Nodes {
		for j := i + 1; j < len(network.Nodes); j++ {
			b := network.Nodes[j]
			pointless := units[a.ID] || units[b.ID] || a.Infinite && b.Infinite
			if !pointless && !joined[Line{From: a.ID, To: b.ID}.ends()] {
				pairs = append(pairs, [2]int{i, j})
			}
		}
	}
	return pairs, nil
}

// apply returns the synchronous state after the change.
func (c candidate) apply(base *model.State) (*model.State, error) {
	switch c.Kind {
	case Upgrade:
		g := base.Clone()
		g.Capacity[c.line] = c.Capacity
		return g.Synchronize(base.Pattern)
	case Outage:
		g := base.WithoutLine(c.line)
		if len(g.CutOff()) > 0 {
			return nil, ErrDisconnected
		}
		return g.InEmergency().Synchronize(base.Pattern.Without(c.line))
	}
	g := base.WithLine(c.from, c.to, c.Capacity)
	pattern, err := g.Pattern()
	if err != nil {
		return nil, err
	}
	return g.Synchronize(pattern)
}

// lineName returns the name, before the change, of line k of the changed network.
func (c candidate) lineName(names []string, k int) string {
	if c.Kind == Outage && k >= c.line {
		k++
	} else if k == len(names) {
		return c.Name
	}
	return names[k]
}
