package crep

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/internal/format"
)

// edit applies change to a clone, and records the first failure in the result.
func (n Network) edit(name string, change func(*Network) error) Network {
	if n.err != nil {
		return n
	}
	edited := n.Clone()
	if err := change(&edited); err != nil {
		edited.err = fmt.Errorf("%s: %w", name, err)
	}
	return edited
}

// Named returns the network under another name.
func (n Network) Named(name string) Network {
	n = n.Clone()
	n.Name = name
	return n
}

// AddLine returns the network with one more line, last in order.
func (n Network) AddLine(from, to string, capacity float64) Network {
	return n.edit("AddLine", func(n *Network) error {
		n.appendLine(Line{From: from, To: to, Capacity: capacity})
		if _, err := n.findNode(from); err != nil {
			return err
		}
		_, err := n.findNode(to)
		return err
	})
}

// RemoveLine returns the network without the named line, such as "16-17", and its trips.
func (n Network) RemoveLine(name string) Network {
	return n.edit("RemoveLine", func(n *Network) error {
		k, err := n.findLine(name)
		if err == nil {
			n.deleteLine(k)
		}
		return err
	})
}

// Set returns the network with one figure changed. The name is a node's id, or
// for Capacity and AngleLimit a line's name. Noise is the node's own: if a source
// injects more there, the network's Assumptions say so.
func (n Network) Set(p Parameter, name string, value float64) Network {
	return n.edit("Set", func(n *Network) error {
		if err := p.check(); err != nil {
			return err
		}
		i, err := n.find(p, name)
		if err != nil {
			return err
		}
		n.noteSources(p, []int{i})
		return n.assignAll(p, []int{i}, func(int) float64 { return value })
	})
}

// SetNodes returns the network with p given by a formula at every node but the
// infinite buses.
func (n Network) SetNodes(p Parameter, formula func(Node) float64) Network {
	return n.edit("SetNodes", func(n *Network) error {
		switch {
		case p == Capacity:
			return errors.New("capacity belongs to lines: use SetLines")
		case p == AngleLimit:
			return errors.New("an angle limit belongs to lines: use Set or SetAll")
		case p.check() != nil:
			return p.check()
		case formula == nil:
			return errNilFormula
		}
		n.noteSources(p, n.items(p))
		return n.assignAll(p, n.items(p), func(i int) float64 { return formula(n.Nodes[i]) })
	})
}

// SetLines returns the network with every capacity given by a formula, those of
// the Internal lines too.
func (n Network) SetLines(formula func(Line) float64) Network {
	return n.edit("SetLines", func(n *Network) error {
		if formula == nil {
			return errNilFormula
		}
		for k, l := range n.Lines {
			n.Lines[k].Capacity = formula(l)
		}
		return nil
	})
}

// SetAll returns the network with p at one value on every line, or at every node
// but the infinite buses. NoiseTime and NoiseRate are set in the sources too.
//
// Here and in Total, Scale and Equalize, Capacity leaves out the Internal lines.
func (n Network) SetAll(p Parameter, value float64) Network {
	return n.edit("SetAll", func(n *Network) error {
		if err := n.change(p, func(float64) float64 { return value }); err != nil {
			return err
		}
		n.noteSources(p, n.items(p))
		return nil
	})
}

// change applies a formula to p everywhere.
func (n *Network) change(p Parameter, formula func(float64) float64) error {
	if err := p.check(); err != nil {
		return err
	}
	for j, source := range n.Sources {
		switch p {
		case NoiseTime:
			n.Sources[j].NoiseTime = formula(source.NoiseTime)
		case NoiseRate:
			n.Sources[j].NoiseRate = formula(source.NoiseRate)
		}
	}
	return n.assignAll(p, n.items(p), func(i int) float64 { return formula(n.value(p, i)) })
}

// assignAll gives the items new values of p, and lets the units follow a new load.
func (n *Network) assignAll(p Parameter, items []int, valueOf func(item int) float64) error {
	var added float64
	for _, i := range items {
		value := valueOf(i)
		added += value - n.value(p, i)
		n.assign(p, i, value)
	}
	if p == Load {
		return n.follow(added)
	}
	return nil
}

// WithoutLimits returns the network with the paper's critical set, π/2 and ε, in
// place of the limits of its lines and nodes.
func (n Network) WithoutLimits() Network {
	return n.SetAll(AngleLimit, 0).SetAll(FrequencyLimit, 0).edit("WithoutLimits", func(n *Network) error {
		for k := range n.Lines {
			n.Lines[k].EmergencyLimit = 0
		}
		return nil
	})
}

// SetAsideOverloads returns the network without the limits of the lines that are past
// them at rest, and lists those lines in its Assumptions. Otherwise such a line counts
// as a certain escape, which hides every other risk.
func (n Network) SetAsideOverloads() Network {
	return n.edit("SetAsideOverloads", func(n *Network) error {
		s, err := n.synchronize()
		if err != nil {
			return err
		}
		past := s.PastLimit()
		if len(past) == 0 {
			return nil
		}
		names := n.lineNamesAt(past)
		for j, k := range past {
			line := &n.Lines[k]
			loading := math.Abs(math.Sin(s.Angle[k])) / math.Sin(line.Limit)
			names[j] = fmt.Sprintf("%s (%.0f%%)", names[j], 100*loading)
			line.Limit, line.EmergencyLimit = 0, 0
		}
		n.Assumptions = append(n.Assumptions, fmt.Sprintf(
			"The flows at rest already exceed the rating of %s, which is set aside for π/2: %s.",
			format.Count(len(past), "line"), strings.Join(names, ", ")))
		return nil
	})
}

var errNilFormula = errors.New("the formula is nil: pass a function")

// Total returns the sum of p over the network. Total power is the power
// delivered: the total generation, or the total load if an infinite bus makes
// that the larger. Total noise includes the sources. The total of an unknown
// parameter is NaN.
func (n Network) Total(p Parameter) float64 {
	if p.check() != nil {
		return math.NaN()
	}
	var positive, negative float64
	for _, i := range n.items(p) {
		x := n.value(p, i)
		positive += max(x, 0)
		negative -= min(x, 0)
	}
	if p == Power {
		return max(positive, negative)
	}
	for _, source := range n.Sources {
		if p == Noise {
			for _, id := range slices.Sorted(maps.Keys(source.Noise)) {
				positive += math.Abs(source.Noise[id])
			}
		}
	}
	return positive - negative
}

// Scale returns the network with p multiplied by factor everywhere. Scaling
// Power scales generation and load alike, whatever the units' limits; scaling [Load]
// keeps to them. Scaling Noise scales the sources too.
func (n Network) Scale(p Parameter, factor float64) Network {
	return n.edit("Scale", func(n *Network) error { return n.scale(p, factor) })
}

// ScaleTo returns the network with p scaled so that its [Network.Total] is total.
func (n Network) ScaleTo(p Parameter, total float64) Network {
	return n.edit("ScaleTo", func(n *Network) error {
		if total < 0 {
			return fmt.Errorf("total %s %g is negative: give a positive total", p, total)
		}
		if n.Total(p) == 0 {
			return fmt.Errorf("the total %s is zero, so no factor reaches %g: set values first", p, total)
		}
		return n.scale(p, total/n.Total(p))
	})
}

func (n *Network) scale(p Parameter, factor float64) error {
	if !finite(factor) {
		return fmt.Errorf("the factor on %s is %g: give a finite number", p, factor)
	}
	for _, source := range n.Sources {
		if p == Noise {
			for id := range source.Noise {
				source.Noise[id] *= factor
			}
		}
	}
	if p == Power {
		for _, i := range n.items(p) {
			n.Nodes[i].scalePower(factor)
		}
		return nil
	}
	return n.change(p, func(x float64) float64 { return x * factor })
}

// Equalize returns the network with p shared equally and its total kept: the
// paper's "initial model". For Power the units share as equally as their limits
// allow, and the loads stay as they are. A bus without inertia or damping gets none.
func (n Network) Equalize(p Parameter) Network {
	return n.edit("Equalize", func(n *Network) error {
		if err := p.check(); err != nil {
			return err
		}
		items := n.sharers(p)
		var sum float64
		for _, i := range items {
			sum += n.value(p, i)
		}
		if p == Power {
			n.equalizePower(items, sum)
			return nil
		}
		return n.assignAll(p, items, func(int) float64 { return sum / float64(len(items)) })
	})
}
