package crep

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/crepkit/crepkit/internal/model"
)

// maxAdditions bounds the new lines that a screening lists by itself.
const maxAdditions = 100_000

// candidate is a change, with its place in the indexed network.
type candidate struct {
	Change
	line, from, to int
}

func (o ScreenOptions) candidates(network Network) ([]candidate, error) {
	lines, names := network.items(Capacity), network.LineNames()
	if o.Lines != nil {
		lines = nil
	}
	for _, name := range o.Lines {
		k, err := network.findLineAmong(names, name)
		if err != nil {
			return nil, err
		}
		lines = append(lines, k)
	}
	var all []candidate
	for _, kind := range slices.Compact(slices.Sorted(slices.Values(o.Kinds))) {
		switch kind {
		case Addition:
			pairs, err := o.newPairs(network)
			if err != nil {
				return nil, err
			}
			for _, pair := range pairs {
				from, to := network.Nodes[pair[0]].ID, network.Nodes[pair[1]].ID
				all = append(all, candidate{Change: Change{Kind: kind, Name: from + "-" + to, From: from, To: to, Capacity: o.Capacity}, from: pair[0], to: pair[1]})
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

// newPairs returns the positions of the ends of each new line.
func (o ScreenOptions) newPairs(network Network) (pairs [][2]int, err error) {
	for _, ends := range o.Candidates {
		var pair [2]int
		for i, id := range ends {
			if pair[i], err = network.findNode(id); err != nil {
				return nil, err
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
		joined[l.ends()] = true
	}
	if count := len(network.Nodes)*(len(network.Nodes)-1)/2 - len(joined); count > maxAdditions {
		return nil, fmt.Errorf("%w: it has %d pairs of nodes without a line, and the limit is %d; name the Candidates, or screen only outages and upgrades", ErrTooLarge, count, maxAdditions)
	}
	for i, a := range network.Nodes {
		for j := i + 1; j < len(network.Nodes); j++ {
			if b := network.Nodes[j]; !joined[Line{From: a.ID, To: b.ID}.ends()] && (!a.Infinite || !b.Infinite) {
				pairs = append(pairs, [2]int{i, j})
			}
		}
	}
	return pairs, nil
}

// apply returns the synchronous state after the change.
func (c candidate) apply(base *model.State) (*model.State, error) {
	var g *model.Grid
	switch c.Kind {
	case Upgrade:
		g = base.Clone()
		g.Capacity[c.line] = c.Capacity
		return g.Synchronize(base.Pattern)
	case Addition:
		g = base.WithLine(c.from, c.to, c.Capacity)
	default:
		g = base.WithoutLine(c.line)
		if len(g.CutOff()) > 0 {
			return nil, ErrDisconnected
		}
		return g.Synchronize(base.Pattern.Without(c.line))
	}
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

// rankCandidates puts those that break the network first, and then the riskiest.
func rankCandidates(all []candidate) []candidate {
	slices.SortStableFunc(all, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(a.Gain, b.Gain), cmp.Compare(b.Loading, a.Loading))
	}) // NaN sorts first
	return all
}
