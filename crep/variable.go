package crep

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/minimax"
	"github.com/crepkit/crepkit/internal/model"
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
}

// Vary returns the default Variable of each parameter.
func Vary(parameters ...Parameter) []Variable {
	variables := make([]Variable, len(parameters))
	for i, p := range parameters {
		variables[i].Parameter = p
	}
	return variables
}

// slot is the place of one decision variable in the network.
type slot struct {
	parameter Parameter
	index     int
}

// space maps a vector of decision variables to networks.
type space struct {
	minimax.Region
	network Network
	slots   []slot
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
	return s, nil
}

func (v Variable) items(network Network) ([]int, error) {
	items := network.sharers(v.Parameter)
	if v.Items != nil {
		items = nil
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
	if len(s.slots)+len(items) > maxVariables {
		return fmt.Errorf("%w: the limit is %d decision variables; name fewer in Items", ErrTooLarge, maxVariables)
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
	group := minimax.Group{From: len(s.slots), To: len(s.slots) + len(items)}
	for _, i := range items {
		group.Total += *s.network.field(p, i)
	}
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
		case slices.Contains(s.slots, slot{p, i}):
			return fmt.Errorf("%q is named twice: name it once", names[i])
		case !finite(low) || !finite(high) || low > high:
			return fmt.Errorf("the bounds %g to %g of %q are infeasible: give finite bounds, the lower first", low, high, names[i])
		case low <= 0 && p != Power && (low < 0 || p != Noise):
			return fmt.Errorf("the lower bound of %q is %g, but %s must stay positive: raise it", names[i], low, p)
		}
		s.slots, s.Low, s.High = append(s.slots, slot{p, i}), append(s.Low, bounds[0]), append(s.High, bounds[1])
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

// current returns the network's own values of the variables.
func (s *space) current() []float64 {
	x := make([]float64, len(s.slots))
	for j, at := range s.slots {
		x[j] = *s.network.field(at.parameter, at.index)
	}
	return x
}

// confine moves x into the region, changing larger values more.
func (s *space) confine(x []float64) []float64 {
	weight := make([]float64, len(x))
	for j := range x {
		weight[j] = math.Abs(x[j]) + s.Unit[j]/100
	}
	s.Project(x, weight)
	return x
}

func (s *space) networkAt(x []float64) Network {
	network := s.network.clone()
	for j, at := range s.slots {
		*network.field(at.parameter, at.index) = x[j]
	}
	return network
}

// stateAt is networkAt(x).synchronize() for the inner loop: base has the same topology.
func (s *space) stateAt(base *model.State, x []float64) (*model.State, error) {
	g := base.Clone()
	fields := map[Parameter][]float64{Power: g.Power, Inertia: g.Inertia, Damping: g.Damping, Noise: g.Noise, Capacity: g.Capacity}
	for j, at := range s.slots {
		fields[at.parameter][at.index] = x[j]
	}
	return g.Synchronize(base.Pattern)
}

// varies reports whether any of the parameters is among the variables.
func (s *space) varies(parameters ...Parameter) bool {
	return slices.ContainsFunc(s.slots, func(at slot) bool { return slices.Contains(parameters, at.parameter) })
}
