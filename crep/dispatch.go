package crep

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/minimax"
)

// ErrNoDispatch reports a load that the units cannot meet within their limits.
var ErrNoDispatch = errors.New("no dispatch within the units' limits")

// StatusNoDispatch is the outcome of a sweep's point that fails with [ErrNoDispatch].
const StatusNoDispatch Status = "no-dispatch"

func (n Node) hasPowerLimits() bool { return n.MinPower != 0 || n.MaxPower != 0 }

// load returns what the node's loads draw. A unit that draws power, as a pump or a
// battery does, is no load.
func (n Node) load() float64 {
	if n.Load != 0 || n.hasPowerLimits() {
		return n.Load
	}
	return max(0, -n.Power)
}

func (n Node) generation() float64 { return n.Power + n.load() }

// dispatchable reports whether the node has a unit whose output can be chosen. Wind and
// sun give what there is, and a battery is kept for its response.
func (n Node) dispatchable() bool {
	switch {
	case n.Infinite, n.Plant == Battery, n.Plant != "" && n.Inertia == 0:
		return false
	case n.hasPowerLimits():
		return n.MinPower < n.MaxPower
	}
	return n.generation() > 0
}

// dispatchRange returns a unit's limits, widened to hold its present power. A unit
// without any may go from no output up to the given power.
func (n Node) dispatchRange(unlimited float64) (low, high float64) {
	if n.hasPowerLimits() {
		return min(n.MinPower, n.Power), max(n.MaxPower, n.Power)
	}
	return -n.load(), unlimited
}

// beyondLimits reports whether a power is outside the node's limits by more than rounding.
func (n Node) beyondLimits(power float64) bool {
	rounding := balanceTolerance * max(math.Abs(n.MinPower), math.Abs(n.MaxPower))
	return n.hasPowerLimits() && (power < n.MinPower-rounding || power > n.MaxPower+rounding)
}

// limitsWarning names the units whose power is outside their limits.
func (n Network) limitsWarning() []string {
	var ids []string
	for _, node := range n.Nodes {
		if !node.Infinite && node.beyondLimits(node.Power) {
			ids = append(ids, node.ID)
		}
	}
	if ids == nil {
		return nil
	}
	return []string{fmt.Sprintf("The power of these units is outside their limits: %s.", format.SomeOf(ids))}
}

// setPower changes the generation, or the load of a node that has nothing else.
func (n *Node) setPower(power float64) {
	if n.Load != 0 && !n.hasPowerLimits() && n.generation() == 0 {
		n.Load = max(0, -power)
	}
	n.Power = power
}

// setLoad keeps the node's generation, and the limits of that.
func (n *Node) setLoad(load float64) {
	generation := n.generation()
	if n.hasPowerLimits() {
		added := load - n.Load
		n.MinPower -= added
		n.MaxPower -= added
	}
	n.Power = generation - load
	if n.load() != load { // the power alone does not tell it
		n.Load = load
	}
}

// scalePower multiplies generation and load alike.
func (n *Node) scalePower(factor float64) {
	power := factor * n.Power
	if n.Load != 0 {
		n.setLoad(factor * n.Load)
	}
	n.Power = power
}

// follow shares more generation among the units, in proportion to their output and
// within their limits. An infinite bus supplies what they cannot.
func (n *Network) follow(more float64) error {
	if !finite(more) {
		return fmt.Errorf("the load changes by %g: give finite loads", more)
	}
	if more == 0 {
		return nil
	}
	const idleShare = 1e-6 // of the change: an idle unit's weight, so that it starts last
	units := n.sharers(Power)
	var region minimax.Region
	var powers, weights []float64
	for _, i := range units {
		node := n.Nodes[i]
		low, high := node.dispatchRange(node.Power + math.Abs(more))
		region.Low = append(region.Low, low)
		region.High = append(region.High, high)
		powers = append(powers, node.Power)
		weights = append(weights, math.Abs(node.generation())+idleShare*math.Abs(more))
	}
	present := floats.Sum(powers)
	total := max(floats.Sum(region.Low), min(present+more, floats.Sum(region.High)))
	grounded := slices.ContainsFunc(n.Nodes, func(node Node) bool { return node.Infinite })
	if !grounded && math.Abs(present+more-total) > balanceTolerance*math.Abs(more) {
		return fmt.Errorf("%w: the load changes by %s, and the units can follow by %s; change it by less, or widen their limits",
			ErrNoDispatch, n.powerText(more), n.powerText(total-present))
	}
	region.Unit = weights
	region.Groups = []minimax.Group{{To: len(units), Total: total}}
	region.Project(powers, weights)
	for j, i := range units {
		n.Nodes[i].Power = powers[j]
	}
	return nil
}

// equalizePower shares a total among the units as equally as their limits allow.
func (n *Network) equalizePower(units []int, total float64) {
	powers := slices.Repeat([]float64{total / float64(len(units))}, len(units))
	if slices.ContainsFunc(units, func(i int) bool { return n.Nodes[i].hasPowerLimits() }) {
		ones := slices.Repeat([]float64{1}, len(units))
		region := minimax.Region{Unit: ones, Groups: []minimax.Group{{To: len(units), Total: total}}}
		unlimited := n.Total(Power) + math.Abs(total)
		for _, i := range units {
			low, high := n.Nodes[i].dispatchRange(unlimited)
			region.Low = append(region.Low, low)
			region.High = append(region.High, high)
		}
		region.Project(powers, ones)
	}
	for j, i := range units {
		n.Nodes[i].Power = powers[j]
	}
}
