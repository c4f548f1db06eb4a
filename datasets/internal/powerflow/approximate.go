package powerflow

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/format"
)

// degree is one degree in radians.
const degree = math.Pi / 180

// repair is an approximate repair, and the error that it leaves in a reactance.
type repair struct {
	name  string
	error float64
}

// approximate removes the negative reactances that no exact repair does. It keeps
// the flows at rest, and errs only in how a change of the flows spreads.
func (m *mender) approximate() error {
	negative := func(b Branch) bool { return b.On && b.Reactance < 0 }
	if !slices.ContainsFunc(m.Branches, negative) {
		return nil
	}
	before, err := m.solveDC()
	if err != nil {
		return err
	}
	var absorbed, dropped []repair
	for k := range m.Branches {
		if m.work > mostWork {
			return errTooManyRepairs
		}
		b := m.Branches[k]
		if !negative(b) {
			continue
		}
		if share := m.bypassed(k, before); share > 0 {
			flow := before.flow[k] * m.Base
			if m.keepsFlows() {
				flow = b.flow
			}
			m.Buses[b.From].Injection -= flow
			m.Buses[b.To].Injection += flow
			m.Branches[k].On, dropped = false, append(dropped, repair{m.name(b), 100 * share})
		} else {
			absorbed = append(absorbed, repair{m.absorb(k, before), -b.Reactance})
		}
	}
	m.noteRepairs(absorbed, "a small negative reactance that no elimination removes is added to the branch that carries its flow on, and its buses are merged; "+
		"phase shifts keep the flows. Paths through the other branches there are off by its size", "%s: %.2g pu")
	m.noteRepairs(dropped, "a large negative reactance that no elimination removes is left out, and fixed injections carry its flow. "+
		"The reactance between its buses is then too small", "%s: by %.2g%%")
	return m.noteError(before)
}

// bypassed returns, for a negative branch that the rest of the grid outweighs, the
// share by which the reactance between its ends falls without it; otherwise zero.
func (m *mender) bypassed(k int, dc *dcFlow) float64 {
	b := m.Branches[k]
	weight := -m.capacity(b)
	for _, bus := range []int{b.From, b.To} { // the rest is no stronger than the branches at either end
		sum := 0.0
		for _, other := range m.attached(bus) {
			sum += max(0, m.capacity(m.Branches[other]))
		}
		if sum <= weight {
			return 0
		}
	}
	const nearby = 500 // buses searched for another route
	m.work += nearby
	if !slices.Contains(m.reach(b.From, k, nearby, map[int]bool{}), b.To) {
		return 0
	}
	m.work += len(m.Buses) / 10
	whole := dc.reactanceAcross(k)
	return max(0, whole) * weight / (1 + max(0, whole)*weight)
}

// angle returns the angle across a branch that carries a flow, by the sine law
// as far as that stays within a degree of the linear one.
func (m *mender) angle(b Branch, flow float64) float64 {
	linear := flow / m.capacity(b)
	return linear + max(-degree, min(math.Asin(max(-1, min(linear, 1)))-linear, degree))
}

// absorb adds a negative reactance to the circuits that carry its flow on, and
// merges its ends. Shifts make up for the angles that this changes.
func (m *mender) absorb(k int, dc *dcFlow) string {
	b := m.Branches[k]
	across := b.Shift + m.angle(b, dc.flow[k])
	circuits, factor := m.onward(k, dc)
	for _, c := range circuits {
		circuit := &m.Branches[c]
		old := m.angle(*circuit, dc.flow[c])
		circuit.Reactance *= factor
		circuit.Shift += old - m.angle(*circuit, dc.flow[c])
	}
	keep, lose := m.survivor(b)
	if lose == b.From {
		across = -across
	}
	// The bus that goes lies at the other's phase less across. For the circuits this undoes most of the shift above.
	for _, c := range m.attached(lose) {
		moved := &m.Branches[c]
		if moved.From == lose {
			moved.Shift = wrap(moved.Shift + across)
		} else {
			moved.Shift = wrap(moved.Shift - across)
		}
		moved.Reactance *= m.Buses[keep].Voltage / m.Buses[lose].Voltage
	}
	if len(circuits) == 1 {
		circuit := &m.Branches[circuits[0]]
		circuit.rateAs(1, *circuit, math.Abs(dc.flow[circuits[0]]/cmp.Or(dc.flow[k], math.Inf(1))), b)
	}
	return m.merge(keep, lose)
}

// onward returns the parallel circuits at the end of a negative branch that carry
// on the most of its flow and have more reactance than it takes away, and the
// factor that leaves of theirs. There may be none.
func (m *mender) onward(k int, dc *dcFlow) (best []int, factor float64) {
	const least = 0.01 // of their reactance, that the circuits keep
	b := m.Branches[k]
	keep, bus := m.survivor(b)
	type route struct {
		circuits       []int
		capacity, flow float64
	}
	routes, order := map[int]*route{}, []int{}
	for _, c := range m.attached(bus) {
		if far, _ := m.Branches[c].far(bus); far != keep && m.Branches[c].Reactance > 0 {
			if routes[far] == nil {
				routes[far], order = &route{}, append(order, far)
			}
			r := routes[far]
			r.circuits = append(r.circuits, c)
			r.capacity += m.capacity(m.Branches[c])
			r.flow += dc.out(m.Branches[c], c, bus)
		}
	}
	incoming := -dc.out(b, k, bus)
	stray := math.Abs(incoming) + rounding // the flow that takes another way
	for _, far := range order {
		r := routes[far]
		if left := 1 + r.capacity/m.capacity(b); left >= least && math.Abs(incoming-r.flow) < stray {
			best, factor = r.circuits, left
			stray = math.Abs(incoming - r.flow)
		}
	}
	return best, factor
}

// noteRepairs lists the repairs of one kind, the worst first.
func (m *mender) noteRepairs(repairs []repair, what, each string) {
	slices.SortStableFunc(repairs, func(a, b repair) int { return cmp.Compare(b.error, a.error) })
	var items []string
	for _, r := range repairs {
		items = append(items, fmt.Sprintf(each, r.name, r.error))
	}
	if items != nil {
		m.Note("Approximation: %s (%s, the worst first): %s.", what, format.Count(len(items), "time"), format.SomeOf(items))
	}
}

// noteError measures how far the approximations moved the flows at rest.
func (m *mender) noteError(before *dcFlow) error {
	if m.keepsFlows() || !m.hasBranches() { // stored flows are restored and measured later
		return nil
	}
	after, err := m.solveDC()
	if err != nil {
		return err
	}
	worst := 0.0
	for k, b := range m.Branches {
		if b.On {
			worst = max(worst, math.Abs(after.flow[k]-before.flow[k])/m.capacity(b))
		}
	}
	m.Note("Between DC power flows before and after these approximations, no line's angle moves by more than %.2f°.", math.Ceil(100*worst/degree)/100)
	return nil
}
