package swing

import (
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/sparse"
)

const (
	// chordFloor is the least weight of a line in the chord's matrix, as a share of the
	// steepest slope that it meets. At half of that or less, the iteration could diverge.
	chordFloor = 0.55
	// A line is taken to meet the angles within usualDeviations of rest.
	usualDeviations = 4
)

// busEquations are the equations that the buses without inertia meet at the end of
// each step, theory.md (3.4):
//
//	load + force − shunt·phase = 0.
type busEquations struct {
	plan  *sparse.Plan
	nodes []int // the buses
	// These go by node.
	shunt      []float64 // 2d/dt
	loads      [][]term
	changeRows []int
	inputs     [][]input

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
		shunt: make([]float64, s.Nodes()), loads: make([][]term, s.Nodes()), changeRows: make([]int, s.Nodes()),
		inputs: c.inputs, lagged: c.lagged,
	}
	held := make([]bool, s.Nodes())
	for i, k := range c.stiffness {
		dead := !connected[i] && k.Damping == 0 && len(k.Lags) == 0
		held[i] = s.Fixed[i] || c.isMachine(i) || dead
		if !held[i] {
			e.nodes = append(e.nodes, i)
			e.shunt[i] = 2 * k.Damping / c.Dt
			e.changeRows[i] = c.newRow()
			e.loads[i] = c.injection(i, 1)
			if !c.isAlgebraic(i) { // see startLoads
				e.loads[i] = append(e.loads[i], term{1, c.newRow()})
			}
		}
	}
	if e.nodes != nil {
		e.plan = s.Pattern.Plan(held)
		c.buses = e
	}
}

// startLoads writes the last term of a first-order bus's load, which holds all that is
// known at the start of the step.
func (c *compiler) startLoads(p *program) {
	if c.buses == nil {
		return
	}
	for _, i := range c.buses.nodes {
		if !c.isAlgebraic(i) {
			load := c.buses.loads[i]
			start := []term{{c.buses.shunt[i], c.previous[i]}, {1, forceRow(i)}}
			p.sum(load[len(load)-1].row, slices.Concat(start, c.injection(i, 1), c.whiteNoise(i, 2/math.Sqrt(c.Dt)))...)
		}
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

// factorizeWithLags is factorize for the equations' own shunts. It first adds the lags'
// stiffness to those, and to weight.
func (e *busEquations) factorizeWithLags(weight []float64) sparse.Shares {
	shunt := slices.Clone(e.shunt)
	for _, a := range e.lagged {
		a.addStiffness(weight, shunt)
	}
	f := make(sparse.Shares, e.plan.Size())
	e.factorize(f, weight, shunt)
	return f
}

func (c *compiler) factorizeChord() {
	if c.buses == nil {
		return
	}
	c.chordWeights = make([]float64, c.State.Lines())
	for k, line := range c.State.LineStiffness {
		if !c.Event.opens(k) {
			c.chordWeights[k] = line.Weight / c.ChordGain(c.State, k)
		}
	}
	c.chordFactor = c.buses.factorizeWithLags(c.chordWeights)
}

func (e *busEquations) balances(node int) bool { return e.changeRows[node] != 0 }

// residual returns the terms of a bus's equation, with its phase in the given row.
func (e *busEquations) residual(node, phaseRow int) []term {
	terms := append([]term{{1, forceRow(node)}}, e.loads[node]...)
	if e.shunt[node] != 0 {
		terms = append(terms, term{-e.shunt[node], phaseRow})
	}
	return terms
}

// predictBuses writes the first round of the chord iteration. It takes the forces from the
// last step, and their change with the machines' move as linear. That spares the sines,
// and takes the buses along however far all the machines have moved together.
func (c *compiler) predictBuses(p *program) {
	e := c.buses
	if e == nil {
		return
	}
	residuals := make([][]term, c.State.Nodes())
	for _, i := range e.nodes {
		residuals[i] = e.residual(i, c.previous[i])
	}
	moved := make([]bool, len(residuals))
	for k, weight := range c.chordWeights {
		bus, machine := c.State.From[k], c.State.To[k]
		if c.isMachine(bus) {
			bus, machine = machine, bus
		}
		if weight == 0 || !e.balances(bus) || !c.isMachine(machine) {
			continue
		}
		move := c.observed[machine] // free until the end of the step
		if !moved[machine] {
			p.set(move, 1, phaseRow(machine), -1, c.previous[machine])
			moved[machine] = true
		}
		residuals[bus] = append(residuals[bus], term{weight, move})
	}
	for _, a := range c.lagged {
		// These terms are the change of their draw if their angle does not change.
		drawAt := func(node int, sign float64) {
			if node != none && e.balances(node) && !a.limited() {
				residuals[node] = append(residuals[node],
					term{sign * a.stiffness, a.startRow}, term{sign, a.historyRow}, term{-sign, a.drawRow})
			}
		}
		drawAt(a.from, -1)
		drawAt(a.to, 1)
	}
	c.solveFor(p, residuals)
	for _, i := range e.nodes {
		p.set(phaseRow(i), 1, c.previous[i], 1, e.changeRows[i])
	}
}

// writeSolve writes a later round, which leaves each bus's change of phase.
func (c *compiler) writeSolve() {
	var p program
	var corrections []operation
	for _, a := range c.lagged {
		a.exert(&p)
	}
	if e := c.buses; e != nil {
		residuals := make([][]term, c.State.Nodes())
		for _, i := range e.nodes {
			residuals[i] = e.residual(i, phaseRow(i))
			corrections = append(corrections, operation{to: phaseRow(i), first: phaseRow(i), second: e.changeRows[i]})
		}
		c.solveFor(&p, residuals)
	}
	c.solve, c.corrections = c.pack(p), c.packOperations(corrections)
}

// solveFor writes sparse.Plan.Solve for the chord's factor. It takes the right-hand side
// as terms by node, and leaves the solution in the rows of the changes.
func (c *compiler) solveFor(p *program, terms [][]term) {
	e, f := c.buses, c.chordFactor
	nodes := make([]int, e.plan.Columns())
	for _, i := range e.nodes {
		nodes[e.plan.Column[i]] = i
	}
	later := make([][]sparse.Link, len(nodes)) // by column
	for _, l := range e.plan.Links() {
		later[l.Column] = append(later[l.Column], l)
	}
	forward := make([]int, len(nodes)) // the row of each column after the forward substitution
	for column, i := range nodes {
		forward[column] = terms[i][0].row
		if len(terms[i]) > 1 { // otherwise the force alone is the sum
			p.sum(e.changeRows[i], terms[i]...)
			forward[column] = e.changeRows[i]
		}
		for _, l := range later[column] {
			terms[nodes[l.Row]] = append(terms[nodes[l.Row]], term{f[l.Entry], forward[column]})
		}
	}
	for column, i := range slices.Backward(nodes) {
		sum := []term{{e.plan.Inverses(f)[column], forward[column]}}
		for _, l := range slices.Backward(later[column]) {
			sum = append(sum, term{f[l.Entry], e.changeRows[nodes[l.Row]]})
		}
		p.sum(e.changeRows[i], sum...)
	}
}

// ChordGain returns the weight of line k at rest over that in the chord's matrix, which is
// the share of its error that a round of the iteration removes.
func (s Settings) ChordGain(state *model.State, k int) float64 {
	angle, narrowest := math.Abs(state.Angle[k]), 0.0
	if s.Deviations != nil && s.Event == nil {
		narrowest = max(0, angle-usualDeviations*s.Deviations[k])
	}
	return min(1, math.Cos(angle)/(chordFloor*math.Cos(narrowest)))
}
