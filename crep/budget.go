package crep

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/crepkit/crepkit/internal/design"
)

// siteFloor is the least that an open site holds, as one part in this of an equal share.
// It is small enough to stand for nothing, and keeps the model from growing stiff.
const siteFloor = 100

// addBudget adds the variables that share a Budget.
func (s *space) addBudget(v Variable, items []int) error {
	p := v.Parameter
	switch {
	case !(v.Budget > 0) || !finite(v.Budget):
		return errors.New("the budget must be a positive, finite amount: set Budget")
	case p == Power || p == Noise:
		return errors.New("a budget is for inertia, damping, response, storage or capacity: leave it out")
	case v.Total != 0 || v.Range != [2]float64{} || v.Bounds != nil:
		return errors.New("a budget takes the place of Total, Range and Bounds: leave those out")
	case p == Storage:
		return s.addBatterySites(v, items)
	}
	share := v.Budget / float64(len(items))
	total := v.Budget
	for _, i := range items {
		present := s.network.value(p, i)
		if s.has(p, i) || present == 0 && (s.has(Inertia, i) || s.has(Damping, i)) {
			return fmt.Errorf("%q is named twice, or for both inertia and damping: name it once; "+
				"new inertia brings its own damping", s.network.names(p)[i])
		}
		slot := s.slotOf(p, i)
		slot.Site = present == 0
		if slot.Site && p == Inertia {
			slot.Effects = append(slot.Effects, s.prepareMachine(i)...)
		}
		s.push(choice{p, i}, slot, present, [2]float64{cmp.Or(present, share/siteFloor), present + v.Budget})
		total += present
	}
	s.closeGroup(total, share)
	return nil
}

// prepareMachine readies node i for its first inertia, and returns the effect of that on its damping.
func (s *space) prepareMachine(i int) []design.Effect {
	s.makeMachine(&s.widened.Nodes[i], i)
	if !s.network.Nodes[i].instant() {
		return nil
	}
	const defaultRatio = 2 // 1/s: that of the conversion's default machine, D/2H
	ratio := (s.network.Total(Damping) + s.network.Total(Response)) / s.network.Total(Inertia)
	if !finite(ratio) || ratio <= 0 {
		ratio = defaultRatio
	}
	s.ties[i] = ratio
	return []design.Effect{{Parameter: design.Damping, Index: i, Factor: ratio}}
}

// makeMachine gives node i what goes with new inertia: the widest frequency limit of the
// others, and its tied damping.
func (s *space) makeMachine(node *Node, i int) {
	node.Limit = cmp.Or(node.Limit, s.network.widestFrequencyLimit())
	node.Damping += s.ties[i] * node.Inertia
}

// addBatterySites adds a battery's rating at each of the buses.
func (s *space) addBatterySites(v Variable, buses []int) error {
	inverter, err := v.Inverter.resolve()
	switch {
	case err != nil:
		return err
	case s.varies(Storage):
		return errors.New("it is varied twice: give one budget")
	case len(slices.Compact(slices.Sorted(slices.Values(buses)))) < len(buses):
		return errors.New("a bus is named twice: name it once")
	}
	if err := s.network.checkBatterySites(buses); err != nil {
		return err
	}
	s.inverter = inverter
	share := v.Budget / float64(len(buses))
	firstNode, firstLine := len(s.widened.Nodes), len(s.widened.Lines)
	s.widened.addBatteries(buses, slices.Repeat([]float64{share}, len(buses)), inverter)
	for j, bus := range buses {
		slot := design.Plain(design.Headroom, firstNode+j)
		slot.Site = true
		proportional := func(p Parameter, i int) { // a battery's figures are in proportion to its rating
			if value := s.widened.value(p, i); value != 0 {
				slot.Effects = append(slot.Effects, design.Effect{Parameter: design.Parameter(p), Index: i, Factor: value / share})
			}
		}
		proportional(Inertia, firstNode+j)
		proportional(Damping, firstNode+j)
		proportional(Response, firstNode+j)
		proportional(Capacity, firstLine+j)
		s.push(choice{Storage, bus}, slot, 0, [2]float64{share / siteFloor, v.Budget})
	}
	s.closeGroup(v.Budget, share)
	return nil
}
