package swing

import (
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/sparse"
)

// chordFloor is the least weight of a line in the chord's matrix, as a share of its
// capacity. At half its steepest slope or less, the iteration could diverge.
const chordFloor = 0.55

// busEquations are the equations that the buses without inertia meet at the end of
// each step, theory.md (3.4):
//
//	load + force − shunt·phase = 0.
type busEquations struct {
	plan  *sparse.Plan
	nodes []int // the buses
	// These go by node.
	shunt                []float64 // 2d/dt
	loadRows, changeRows []int
	inputs               [][]input

	lagged []*laggedAngle
}

func (c *compiler) listBuses() {
	s := c.State
	connected := make([]bool, s.Nodes())
	for k := range s.Lines() {
		if !c.Event.opens(k) {
			connected[s.From[k]], connected[s.To[k]] = true, true
		}
	}
	e := &busEquations{
		shunt: make([]float64, s.Nodes()), loadRows: make([]int, s.Nodes()), changeRows: make([]int, s.Nodes()),
		inputs: c.inputs, lagged: c.lagged,
	}
	held := make([]bool, s.Nodes())
	for i, k := range c.stiffness {
		dead := !connected[i] && k.Damping == 0 && len(k.Lags) == 0
		held[i] = s.Fixed[i] || c.isMachine(i) || dead
		if !held[i] {
			e.nodes = append(e.nodes, i)
			e.shunt[i] = 2 * k.Damping / c.Dt
			e.loadRows[i], e.changeRows[i] = c.newRow(), c.newRow()
		}
	}
	if e.nodes != nil {
		e.plan = s.Pattern.Plan(held)
		c.buses = e
	}
}

func (c *compiler) eachBus() []int {
	if c.buses == nil {
		return nil
	}
	return c.buses.nodes
}

// startLoads writes the part of a first-order bus's load that comes from the start
// of the step.
func (c *compiler) startLoads(p *program) {
	for _, i := range c.eachBus() {
		if !c.isAlgebraic(i) {
			start := []term{{c.buses.shunt[i], phaseRow(i)}, {1, forceRow(i)}}
			p.sum(c.buses.loadRows[i], slices.Concat(start, c.injection(i, 1), c.whiteNoise(i, 2/math.Sqrt(c.Dt)))...)
		}
	}
}

// finishLoads adds the injections at the end of the step.
func (c *compiler) finishLoads(p *program) {
	for _, i := range c.eachBus() {
		load, terms := c.buses.loadRows[i], c.injection(i, 1)
		if terms == nil {
			continue
		}
		if !c.isAlgebraic(i) {
			terms = append([]term{{1, load}}, terms...)
		}
		p.sum(load, terms...)
	}
}

// factorize sets f to the factor of the equations' matrix for the given weights of
// the lines and shunts of the nodes. It reports whether that is positive definite.
func (e *busEquations) factorize(f sparse.Shares, weight, shunt []float64) bool {
	clear(f)
	for k, w := range weight {
		f[e.plan.Entry[k]] += w
	}
	for _, i := range e.nodes { // a column ends with its entry to the ground
		f[e.plan.Start[e.plan.Column[i]+1]-1] += shunt[i]
	}
	inverses := e.plan.Inverses(f)
	e.plan.Factorize(f, inverses) // as a shunt of zeros, each read before it is written
	return !slices.ContainsFunc(inverses, func(x float64) bool { return !(x > 0 && x < math.Inf(1)) })
}

// factorizeWithLags is factorize for the equations' own shunts, with the lags' stiffness added.
func (e *busEquations) factorizeWithLags(weight []float64) sparse.Shares {
	weight, shunt := slices.Clone(weight), slices.Clone(e.shunt)
	for _, a := range e.lagged {
		a.addStiffness(weight, shunt)
	}
	f := make(sparse.Shares, e.plan.Size())
	e.factorize(f, weight, shunt)
	return f
}

// writeSolve writes one round of the chord iteration, which leaves each bus's change of phase.
func (c *compiler) writeSolve() {
	var p, corrections program
	for _, a := range c.lagged {
		a.exert(&p)
	}
	if e := c.buses; e != nil {
		changeRows := make([]int, e.plan.Columns())
		for _, i := range e.nodes {
			change := e.changeRows[i]
			changeRows[e.plan.Column[i]] = change
			p.set(change, 1, forceRow(i), 1, e.loadRows[i])
			p.add(change, -e.shunt[i], phaseRow(i))
			corrections.add(phaseRow(i), 1, change)
		}
		writeSubstitution(&p, e.plan, e.factorizeWithLags(c.chordWeights()), changeRows)
	}
	c.solve, c.corrections = c.pack(p), c.pack(corrections)
}

func (c *compiler) chordWeights() []float64 {
	weight := make([]float64, c.State.Lines())
	for k, line := range c.State.LineStiffness {
		if !c.Event.opens(k) {
			weight[k] = max(line.Weight, chordFloor*c.State.Capacity[k])
		}
	}
	return weight
}

// writeSubstitution writes sparse.Plan.Solve for the given row of each column.
func writeSubstitution(p *program, plan *sparse.Plan, f sparse.Shares, rows []int) {
	for _, l := range plan.Links() {
		p.add(rows[l.Row], f[l.Entry], rows[l.Column])
	}
	scale := slices.Clone(plan.Inverses(f)) // joins each column's first operation on the way back
	for column, row := range rows {
		if unlinked := plan.Start[column+1]-plan.Start[column] == 1; unlinked {
			p.scale(row, scale[column], row)
		}
	}
	for _, l := range slices.Backward(plan.Links()) {
		p.set(rows[l.Column], scale[l.Column], rows[l.Column], f[l.Entry], rows[l.Row])
		scale[l.Column] = 1
	}
}

// ChordGain returns the share of a line's error that one round of the chord iteration
// removes, at the given angle at rest.
func ChordGain(angle float64) float64 { return min(1, math.Cos(angle)/chordFloor) }
