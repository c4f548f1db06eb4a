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

// Variable is one kind of decision variable: a total to be shared out.
type Variable struct {
	Parameter Parameter
	// Items names the nodes or lines that share. By default they are all of
	// them, or for Power the generators.
	Items []string
	// Total is the sum to share; by default the items' present sum.
	Total float64
	// Range bounds each item in multiples of the mean, Total over the number of
	// items. The default is 0.1 to 5.
	Range [2]float64
	// Bounds replaces Range for the named items, in the parameter's own unit.
	// Equal bounds fix an item.
	Bounds map[string][2]float64

	// Budget, in place of Total and Range, is an amount to add on top of what the
	// items have. For Inertia and Damping the items are by default the buses that have
	// none, if there are any. Inertia at a bus without damping brings damping with it, at
	// the network's overall ratio of the two.
	Budget float64
}

// Vary returns the default Variable of each parameter.
func Vary(parameters ...Parameter) []Variable {
	variables := make([]Variable, len(parameters))
	for i, p := range parameters {
		variables[i].Parameter = p
	}
	return variables
}

// space maps a vector of decision variables to networks.
type space struct {
	design.Space
	network    Network
	retotalled bool // some Total differs from the network's
}

func newSpace(network Network, variables []Variable) (*space, error) {
	if len(variables) == 0 {
		return nil, errors.New("nothing is to be varied: set Vary, for example to crep.Vary(crep.Inertia)")
	}
	s := &space{network: network}
	for _, v := range variables {
		if err := v.Parameter.check(); err != nil {
			return nil, err
		} else if v.Parameter.optional() {
			return nil, fmt.Errorf("%s is no total to share out: vary power, inertia, damping, noise or capacity, or sweep it", v.Parameter)
		}
		if err := s.add(v); err != nil {
			return nil, fmt.Errorf("varying %s: %w", v.Parameter, err)
		}
	}
	s.tie()
	s.limitNewMachines()
	return s, nil
}

// tie gives new inertia its damping.
func (s *space) tie() {
	ratio := s.network.Total(Damping) / s.network.Total(Inertia)
	if !finite(ratio) || ratio == 0 {
		ratio = 2 // that of the default machine
	}
	for j, at := range s.Slots {
		if at.New && at.Parameter == string(Inertia) && s.network.Nodes[at.Index].Damping == 0 {
			s.Slots[j].Tie = ratio
		}
	}
}

// addBudget is add for a Budget.
func (s *space) addBudget(v Variable, items []int) error {
	p := v.Parameter
	switch {
	case !(v.Budget > 0) || !finite(v.Budget):
		return fmt.Errorf("the budget is %g: give a positive amount, in %s", v.Budget, p.Unit())
	case p == Power || p == Noise:
		return errors.New("a budget is for inertia, damping or capacity: leave it out")
	case v.Total != 0 || v.Range != [2]float64{} || v.Bounds != nil:
		return errors.New("a budget takes the place of Total, Range and Bounds: leave those out")
	}
	group, share := minimax.Group{From: len(s.Slots), To: len(s.Slots) + len(items), Total: v.Budget}, v.Budget/float64(len(items))
	for _, i := range items {
		present := *s.network.field(p, i)
		if s.has(p, i) || present == 0 && (s.has(Inertia, i) || s.has(Damping, i)) {
			return fmt.Errorf("%q is named twice, or for both inertia and damping: name it once; new inertia brings its own damping", s.network.names(p)[i])
		}
		s.Slots = append(s.Slots, design.Slot{Parameter: string(p), Index: i, New: present == 0})
		s.Low, s.High, s.Unit = append(s.Low, cmp.Or(present, share/100)), append(s.High, present+v.Budget), append(s.Unit, share)
		group.Total += present
	}
	s.Groups = append(s.Groups, group)
	return nil
}

func (s *space) has(p Parameter, i int) bool {
	return slices.ContainsFunc(s.Slots, func(at design.Slot) bool { return at.Parameter == string(p) && at.Index == i })
}

func (v Variable) items(network Network) ([]int, error) {
	items := network.sharers(v.Parameter)
	lacking := slices.DeleteFunc(network.items(v.Parameter), func(i int) bool { return *network.field(v.Parameter, i) != 0 })
	if v.Items != nil {
		items = nil
	} else if v.Budget != 0 && len(lacking) > 0 {
		items = lacking
	}
	for _, name := range v.Items {
		i, err := network.find(v.Parameter, name)
		if err != nil {
			return nil, err
		}
		items = append(items, i)
	}
	if len(items) == 0 {
		return nil, errors.New("no node or line takes part: name some in Items")
	}
	return items, nil
}

func (s *space) add(v Variable) error {
	p, names := v.Parameter, s.network.names(v.Parameter)
	items, err := v.items(s.network)
	if err != nil {
		return err
	}
	if len(s.Slots)+len(items) > maxVariables {
		return fmt.Errorf("%w: the limit is %d decision variables; name fewer in Items", ErrTooLarge, maxVariables)
	}
	if v.Budget != 0 {
		return s.addBudget(v, items)
	}
	own := map[int][2]float64{}
	for _, name := range slices.Sorted(maps.Keys(v.Bounds)) {
		i, err := s.network.find(p, name)
		if err != nil {
			return err
		} else if !slices.Contains(items, i) {
			return fmt.Errorf("%q has bounds but is not varied: add it to Items", name)
		}
		own[i] = v.Bounds[name]
	}
	group := minimax.Group{From: len(s.Slots), To: len(s.Slots) + len(items)}
	for _, i := range items {
		group.Total += *s.network.field(p, i)
	}
	s.retotalled = s.retotalled || v.Total != 0 && math.Abs(v.Total-group.Total) > 1e-9*math.Abs(v.Total)
	group.Total = cmp.Or(v.Total, group.Total)
	mean, multiples := group.Total/float64(len(items)), cmp.Or(v.Range, [2]float64{0.1, 5})
	if len(own) < len(items) && (mean == 0 || multiples[0] > multiples[1]) {
		return fmt.Errorf("the range %g to %g times the mean %g is empty: put the lower multiple first, or give Bounds for every item", multiples[0], multiples[1], mean)
	}
	var lowest, highest, unit float64
	for _, i := range items {
		bounds, given := own[i]
		if !given {
			bounds = [2]float64{min(multiples[0]*mean, multiples[1]*mean), max(multiples[0]*mean, multiples[1]*mean)}
		}
		switch low, high := bounds[0], bounds[1]; {
		case s.has(p, i):
			return fmt.Errorf("%q is named twice: name it once", names[i])
		case p == Inertia && s.network.Nodes[i].instant(), p == Noise && !slices.Contains(s.network.sharers(p), i):
			return fmt.Errorf("%q has neither inertia nor damping, so it takes no share: leave it out, or give it inertia with a Budget", names[i])
		case !finite(low) || !finite(high) || low > high:
			return fmt.Errorf("the bounds %g to %g of %q are infeasible: give finite bounds, the lower first", low, high, names[i])
		case low <= 0 && p != Power && (low < 0 || p != Noise):
			return fmt.Errorf("the lower bound of %q is %g, but %s must stay positive: raise it", names[i], low, p)
		}
		s.Slots, s.Low, s.High = append(s.Slots, design.Slot{Parameter: string(p), Index: i}), append(s.Low, bounds[0]), append(s.High, bounds[1])
		lowest, highest, unit = lowest+bounds[0], highest+bounds[1], unit+(bounds[1]-bounds[0])/float64(len(items))
	}
	if slack := 1e-12 * (math.Abs(lowest) + math.Abs(group.Total)); !(group.Total >= lowest-slack && group.Total <= highest+slack) {
		return fmt.Errorf("the bounds are infeasible: they allow a total from %.6g to %.6g, but the total is %.6g; widen them or change the total", lowest, highest, group.Total)
	}
	if p != Power {
		unit = mean
	}
	s.Unit = append(s.Unit, slices.Repeat([]float64{cmp.Or(unit, 1)}, len(items))...)
	s.Groups = append(s.Groups, group)
	return nil
}

func (s *space) networkAt(x []float64) Network {
	network := s.network.Clone()
	for j, at := range s.Slots {
		if *network.field(Parameter(at.Parameter), at.Index) = x[j]; at.Tie > 0 {
			network.Nodes[at.Index].Damping = at.Tie * x[j]
		}
	}
	return network
}

// limitNewMachines gives the buses that may become machines the widest limit of the others.
func (s *space) limitNewMachines() {
	widest := slices.MaxFunc(s.network.Nodes, func(a, b Node) int { return cmp.Compare(a.Limit, b.Limit) }).Limit
	for _, at := range s.Slots {
		if at.New && at.Parameter == string(Inertia) {
			s.network.Nodes[at.Index].Limit = cmp.Or(s.network.Nodes[at.Index].Limit, widest)
		}
	}
}
