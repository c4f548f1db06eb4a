package crep

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/design"
	"github.com/crepkit/crepkit/internal/minimax"
)

// maxVariables bounds the optimiser's dense Hessian: 128 MB.
const maxVariables = 4000

// defaultRange is that of a variable, in multiples of the mean.
var defaultRange = [2]float64{0.1, 5}

// Variable is one kind of decision variable: a total to be shared out.
type Variable struct {
	Parameter Parameter
	// Items names the nodes or lines that share. By default they are all that have some.
	// For Power those are the units, without wind, solar and batteries. An Internal line
	// is never varied.
	Items []string
	// Total is the sum to share; by default the items' present sum.
	Total float64
	// Range bounds each item in multiples of the mean, Total over the number of
	// items. The default is 0.1 to 5. A unit's power keeps to its MinPower and MaxPower
	// as well, and by default to those alone.
	Range [2]float64
	// Bounds replaces Range, and a unit's limits, for the named items. Equal bounds fix
	// an item.
	Bounds map[string][2]float64

	// Budget, in place of Total and Range, is an amount to add on top of what the
	// items have. For Inertia and Damping the items are by default the buses that have
	// none, if there are any. Inertia at a bus without damping brings damping with it, at
	// the network's overall ratio of the two. Storage needs a Budget, which goes to
	// batteries as [Network.AddBattery] adds them, by default at any bus.
	Budget float64

	// Unit is that of Total, Bounds and Budget; by default the model's.
	Unit Unit
	// Inverter describes the batteries of Storage.
	Inverter Inverter
}

// Vary returns the default Variable of each parameter.
func Vary(parameters ...Parameter) []Variable {
	variables := make([]Variable, len(parameters))
	for i, p := range parameters {
		variables[i].Parameter = p
	}
	return variables
}

// choice is one decision variable: a parameter of a node or line of the given network.
type choice struct {
	parameter Parameter
	index     int
}

// space maps a vector of decision variables to networks.
type space struct {
	design.Space
	choices []choice // beside the Slots
	network Network  // as given
	widened Network  // with a battery at every site, which the Slots refer to

	inverter   Inverter
	ties       map[int]float64 // by node: the damping that each unit of its new inertia brings
	retotalled bool            // some Total differs from the network's
}

func newSpace(network Network, variables []Variable) (*space, error) {
	if len(variables) == 0 {
		return nil, errors.New("nothing is to be varied: set Vary, for example to crep.Vary(crep.Inertia)")
	}
	s := &space{network: network.Clone(), widened: network.Clone(), ties: map[int]float64{}}
	for _, v := range variables {
		if err := v.Parameter.checkShared(); err != nil {
			return nil, err
		}
		if err := s.add(v); err != nil {
			return nil, fmt.Errorf("varying %s: %w", v.Parameter, err)
		}
	}
	return s, nil
}

func (p Parameter) checkShared() error {
	if p == Storage || slices.Contains(parameters, p) {
		return nil
	}
	if err := p.check(); err != nil {
		return err
	}
	return fmt.Errorf("%s is no total to share out: vary power, inertia, damping, response, noise or capacity, or sweep it", p)
}

func (s *space) varies(parameters ...Parameter) bool {
	return slices.ContainsFunc(s.choices, func(c choice) bool { return slices.Contains(parameters, c.parameter) })
}

func (s *space) has(p Parameter, i int) bool { return slices.Contains(s.choices, choice{p, i}) }

func (s *space) add(v Variable) error {
	items, err := v.items(s.network)
	switch {
	case err != nil:
		return err
	case len(s.Slots)+len(items) > maxVariables:
		return fmt.Errorf("%w: the limit is %d decision variables; name fewer in Items", ErrTooLarge, maxVariables)
	case v.Parameter != Storage && v.Inverter != Inverter{}:
		return errors.New("an Inverter describes batteries: vary storage, or leave it out")
	}
	if v.Unit != PercentDroop || v.Total != 0 || v.Budget != 0 || v.Parameter.EngineeringUnit() != MWPerHz {
		factor, err := s.network.Factor(v.Parameter, v.Unit)
		if err != nil {
			return err
		}
		v.Total /= factor
		v.Budget /= factor
	}
	if v.Budget != 0 || v.Parameter == Storage {
		return s.addBudget(v, items)
	}
	return s.addTotal(v, items)
}

func (v Variable) items(network Network) ([]int, error) {
	var items []int
	if v.Items == nil {
		items = v.defaultItems(network)
	}
	for _, name := range v.Items {
		i, err := network.findVariable(v.Parameter, name)
		if err != nil {
			return nil, err
		}
		items = append(items, i)
	}
	switch {
	case len(items) > 0:
		return items, nil
	case v.Items == nil && v.Parameter == Response:
		return nil, errors.New("no node has a governor: load the case as the detailed model, or give nodes lags")
	case v.Items == nil && v.Parameter == Damping:
		return nil, errors.New("no node has damping of its own: vary response, or give a Budget")
	}
	return nil, errors.New("no node or line takes part: name some in Items")
}

func (v Variable) defaultItems(network Network) []int {
	p := v.Parameter
	if p == Storage {
		units := network.behindInternalLines()
		return slices.DeleteFunc(network.items(p), func(i int) bool { return units[network.Nodes[i].ID] })
	}
	lacking := slices.DeleteFunc(network.items(p), func(i int) bool { return network.value(p, i) != 0 })
	if v.Budget != 0 && len(lacking) > 0 {
		return lacking
	}
	return network.sharers(p)
}

// push adds one variable.
func (s *space) push(c choice, slot design.Slot, given float64, bounds [2]float64) {
	s.choices = append(s.choices, c)
	s.Slots = append(s.Slots, slot)
	s.Given = append(s.Given, given)
	s.Low = append(s.Low, bounds[0])
	s.High = append(s.High, bounds[1])
}

// closeGroup makes a group of the variables that were pushed since the last.
func (s *space) closeGroup(total, unit float64) {
	group := minimax.Group{From: len(s.Unit), To: len(s.Slots), Total: total}
	s.Groups = append(s.Groups, group)
	s.Unit = append(s.Unit, slices.Repeat([]float64{unit}, group.To-group.From)...)
}

// slotOf returns the slot of a figure of the network.
func (s *space) slotOf(p Parameter, i int) design.Slot {
	slot := design.Plain(design.Parameter(p), i)
	if p == Damping { // the grid's damping includes the lags of zero time
		_, slot.Effects[0].Offset = s.network.Nodes[i].Lags.compile()
	}
	return slot
}

// addTotal adds the variables that share a total.
func (s *space) addTotal(v Variable, items []int) error {
	p, names := v.Parameter, s.network.names(v.Parameter)
	named, err := v.namedBounds(s.network, items)
	if err != nil {
		return err
	}
	var present float64
	for _, i := range items {
		present += s.network.value(p, i)
	}
	total := cmp.Or(v.Total, present)
	s.retotalled = s.retotalled || math.Abs(total-present) > balanceTolerance*math.Abs(total)
	mean := total / float64(len(items))

	first := len(s.Slots)
	limited := false // by some unit's own limits
	for _, i := range items {
		bounds, given := named[i]
		if !given {
			bounds, err = v.defaultBounds(s.network, i, mean)
			if err != nil {
				return err
			}
			limited = limited || p == Power && s.network.Nodes[i].hasPowerLimits()
		}
		if err := s.checkShare(p, i, names[i], bounds); err != nil {
			return err
		}
		s.push(choice{p, i}, s.slotOf(p, i), s.network.value(p, i), bounds)
	}

	var lowest, highest float64
	for j := first; j < len(s.Slots); j++ {
		lowest += s.Low[j]
		highest += s.High[j]
	}
	const rounding = 1e-12
	slack := rounding * (math.Abs(lowest) + math.Abs(total))
	switch feasible := total >= lowest-slack && total <= highest+slack; {
	case !feasible && limited:
		return fmt.Errorf("%w: they allow a total from %s to %s, but the total is %s; change the load, or give Bounds",
			ErrNoDispatch, s.network.powerText(lowest), s.network.powerText(highest), s.network.powerText(total))
	case !feasible:
		return fmt.Errorf("the bounds are infeasible: they allow a total from %.6g to %.6g %s, but the total is %.6g; "+
			"widen them or change the total", lowest, highest, p.Unit(), total)
	}
	unit := mean
	if p == Power { // powers have either sign, so their size is that of their ranges
		unit = 0
		for j := first; j < len(s.Slots); j++ {
			width := s.High[j] - s.Low[j]
			if limited { // a limit may be a placeholder, far out of reach
				width = min(width, total-lowest)
			}
			unit += width / float64(len(items))
		}
	}
	s.closeGroup(total, cmp.Or(unit, 1))
	return nil
}

// namedBounds returns the Bounds by position, in the model's unit.
func (v Variable) namedBounds(network Network, items []int) (map[int][2]float64, error) {
	named := map[int][2]float64{}
	for _, name := range slices.Sorted(maps.Keys(v.Bounds)) {
		i, err := network.findVariable(v.Parameter, name)
		if err != nil {
			return nil, err
		}
		if !slices.Contains(items, i) {
			return nil, fmt.Errorf("%q has bounds but is not varied: add it to Items", name)
		}
		named[i], err = v.inModelUnit(network, i, v.Bounds[name])
		if err != nil {
			return nil, err
		}
	}
	return named, nil
}

func (v Variable) inModelUnit(network Network, i int, bounds [2]float64) ([2]float64, error) {
	if v.Unit == PercentDroop { // the larger droop is the smaller gain
		low, lowErr := network.valueAtDroop(v.Parameter, i, bounds[1])
		high, highErr := network.valueAtDroop(v.Parameter, i, bounds[0])
		return [2]float64{low, high}, cmp.Or(lowErr, highErr)
	}
	factor, err := network.Factor(v.Parameter, v.Unit)
	return [2]float64{bounds[0] / factor, bounds[1] / factor}, err
}

// defaultBounds returns those of an item that Bounds does not name.
func (v Variable) defaultBounds(network Network, i int, mean float64) ([2]float64, error) {
	limited := v.Parameter == Power && network.Nodes[i].hasPowerLimits()
	if limited && v.Range == [2]float64{} {
		return [2]float64{network.Nodes[i].MinPower, network.Nodes[i].MaxPower}, nil
	}
	multiples := cmp.Or(v.Range, defaultRange)
	if mean == 0 || multiples[0] > multiples[1] {
		return multiples, fmt.Errorf("the range %g to %g times the mean %g is empty: "+
			"put the lower multiple first, or give Bounds for every item", multiples[0], multiples[1], mean)
	}
	a, b := multiples[0]*mean, multiples[1]*mean
	bounds := [2]float64{min(a, b), max(a, b)}
	if limited {
		for side, bound := range bounds {
			bounds[side] = max(network.Nodes[i].MinPower, min(bound, network.Nodes[i].MaxPower))
		}
	}
	return bounds, nil
}

// checkShare refuses an item that cannot take a share within the bounds.
func (s *space) checkShare(p Parameter, i int, name string, bounds [2]float64) error {
	low, high := bounds[0], bounds[1]
	instant := !p.ofLines() && s.network.Nodes[i].instant()
	_, tied := s.ties[i]
	switch {
	case s.has(p, i), p == Damping && tied:
		return fmt.Errorf("%q is named twice: name it once", name)
	case p == Inertia && instant, p == Noise && instant && s.network.Nodes[i].NoiseTime == 0:
		return fmt.Errorf("%q has neither inertia nor damping, so it takes no share: "+
			"leave it out, or give it inertia with a Budget", name)
	case !finite(low) || !finite(high) || low > high:
		return fmt.Errorf("the bounds %g to %g of %q are infeasible: give finite bounds, the lower first", low, high, name)
	case p == Power, p == Noise && low == 0:
		return nil
	case low <= 0:
		return fmt.Errorf("the lower bound of %q is %g, but %s must stay positive: raise it", name, low, p)
	}
	return nil
}

// networkAt returns the network with the variables at x.
func (s *space) networkAt(x []float64) Network {
	network := s.network.Clone()
	var buses []int
	var ratings []float64
	for j, c := range s.choices {
		switch {
		case s.Slots[j].Site && x[j] == 0:
		case c.parameter == Storage:
			buses = append(buses, c.index)
			ratings = append(ratings, x[j])
		default:
			network.assign(c.parameter, c.index, x[j])
			if s.Slots[j].Site && c.parameter == Inertia {
				s.makeMachine(&network.Nodes[c.index], c.index)
			}
		}
	}
	network.addBatteries(buses, ratings, s.inverter)
	return network
}
