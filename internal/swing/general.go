package swing

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/sparse"
	"github.com/crepkit/crepkit/internal/swing/abi"
)

// general is the step for any network.
//
// Machines move as in the paper's model, and coloured noise by its exact law. The
// other buses then balance, the first-order ones by the trapezoid rule. That is a
// chord iteration, on one factor at rest that serves every lane.
type general struct {
	move, solve, corrections, observe []float32 // programs
	watchers                          []float32
	culprits                          []int // of the watchers
	tolerance                         [2]float32

	zero, one, margins, loads int // rows; zero is two, and loads two for each node
	channels                  []model.Channel
	slots                     []int // of the coloured channels
}

// mostRounds of the chord iteration bring a bus within about 0.05% of the most
// power that it can take. One that is not balanced by then has lost synchrony.
const mostRounds = 100

func (b *Batch) generalStep() (hit uint32) {
	g, k := b.general, &b.kernel
	k.draw(b)
	k.combine(b, g.move)
	hit = b.balance()
	if b.Epsilon > 0 || b.NodeLimits || b.Onward {
		k.combine(b, g.observe)
	}
	if g.watchers != nil {
		spare := b.noise[len(b.noise)-2*b.Lanes:]
		if b.Euler {
			spare = b.state[g.zero*b.Lanes:]
		}
		hit |= k.watch(b, g.watchers, spare)
	}
	return hit
}

// always is the tolerance that no lane meets.
var always = [2]float32{-1, 0}

// balance settles the buses without inertia, and leaves the lines' forces. A lane
// that has settled is left alone, so it does not depend on the others.
func (b *Batch) balance() (hit uint32) {
	g, k, tolerance := b.general, &b.kernel, &always
	for round := 0; ; round, tolerance = round+1, &g.tolerance {
		if hit = k.pull(b); g.solve == nil {
			return hit
		}
		k.combine(b, g.solve)
		if b.stuck = k.correct(b, g.corrections, tolerance); b.stuck == 0 || round == mostRounds {
			return hit | b.stuck
		}
	}
}

// Stuck reports whether a bus failed to balance in the lane's last step.
func (b *Batch) Stuck(lane int) bool { return b.stuck>>lane&1 == 1 }

func (b *Batch) watchersCulprit(lane, widest int, past bool) int {
	culprit, least := widest, float32(far)
	if past {
		least = 0
	}
	for i, watched := range b.general.culprits {
		if margin := b.state[(b.general.margins+i)*b.Lanes+lane]; margin < least {
			culprit, least = watched, margin
		}
	}
	return culprit
}

func phaseRow(slot int) int     { return slot*abi.StateRows + abi.Phase }
func frequencyRow(slot int) int { return slot*abi.StateRows + abi.Frequency }
func forceRow(slot int) int     { return slot*abi.StateRows + abi.Force }

// compiler lays out the rows, and writes the programs.
type compiler struct {
	*System
	*general
	taps   [][]tap   // by node
	extra  []float64 // constant power, by node
	held   []bool    // all but the buses that balance
	shunt  []float64 // 2d/dt at those
	weight []float64 // of the chord's Laplacian
	temp   int       // a row
}

type tap struct {
	channel int
	noise   float64
}

func (y *System) compile() {
	s := y.State
	y.general = &general{channels: s.Channels, tolerance: [2]float32{float32(cmp.Or(y.Tolerance, 1e-6)), 2e-6}}
	c := &compiler{System: y, general: y.general, taps: make([][]tap, s.Nodes()), extra: y.Event.power(s), held: slices.Clone(s.Fixed), shunt: make([]float64, s.Nodes())}
	y.Slots, y.quads, c.slots = s.Nodes(), (len(c.channels)+2+3)/4, make([]int, len(c.channels))
	for j, channel := range c.channels {
		for at, i := range channel.Nodes {
			c.taps[i] = append(c.taps[i], tap{j, channel.Noise[at]})
		}
		if channel.Time > 0 {
			c.slots[j] = y.Slots
			y.Slots++
		}
	}
	for i, m := range s.Inertia {
		c.held[i], c.shunt[i] = c.held[i] || m > 0, 2*s.Damping[i]/y.Dt
	}
	c.weight = slices.Clone(s.Weight)
	for k, capacity := range s.Capacity {
		if c.weight[k] = max(c.weight[k], 0.55*capacity); y.Event.opens(k) { // more than half the steepest slope, or it could diverge
			c.weight[k] = 0
		}
	}
	watchers := c.listWatchers()
	y.rest = make([]float32, abi.StateRows*y.Slots+len(watchers))
	c.margins = len(y.rest)
	c.zero = c.margins + len(watchers)
	c.one, c.temp, c.loads = c.zero+2, c.zero+3, c.zero+4
	y.rows = c.loads + 2*s.Nodes()
	c.packWatchers(watchers)
	c.writeMove()
	c.writeSolve()
	c.writeObserve()
}

// loadRow is for a bus without inertia, and speedRow for a machine.
func (g *general) loadRow(node int) int    { return g.loads + 2*node }
func (g *general) speedRow(node int) int   { return g.loads + 2*node }
func (c *compiler) changeRow(node int) int { return c.loads + 2*node + 1 }

// inject adds factor times a node's coloured noise and constant power to a row.
func (c *compiler) inject(p *program, to, node int, factor float64) {
	for _, t := range c.taps[node] {
		if tau := c.channels[t.channel].Time; tau > 0 {
			sampled := 1.0
			if half := c.Dt / (2 * tau); c.State.Damping[node] > 0 {
				sampled = math.Sqrt(math.Tanh(half) / half) // gives the sum of its samples the right spread
			}
			p.add(to, factor*sampled*t.noise, phaseRow(c.slots[t.channel]))
		}
	}
	p.add(to, factor*c.extra[node], c.one)
}

// shake adds factor times a node's white noise to a row.
func (c *compiler) shake(p *program, to, node int, factor float64) {
	for _, t := range c.taps[node] {
		if c.channels[t.channel].Time == 0 {
			p.add(to, factor*t.noise, c.rows+t.channel)
		}
	}
}

func (c *compiler) writeMove() {
	s, p := c.State, program{}
	if !s.Grounded() { // a machine's phase is taken off all, to stop the common drift
		p.set(c.temp, 1, phaseRow(floats.MaxIdx(s.Inertia)), 0, c.zero)
	}
	for i, m := range s.Inertia {
		if !s.Grounded() {
			p.add(phaseRow(i), -1, c.temp)
		}
		if m > 0 {
			c.moveMachine(&p, i)
		} else if s.Damping[i] > 0 {
			p.set(c.loadRow(i), c.shunt[i], phaseRow(i), 1, forceRow(i))
			c.inject(&p, c.loadRow(i), i, 1)
			c.shake(&p, c.loadRow(i), i, 2/math.Sqrt(c.Dt))
		}
	}
	for j, channel := range c.channels {
		if tau := channel.Time; tau > 0 { // the change is summed first, so that rounding cannot swallow the decay
			p.set(c.rows+j, math.Expm1(-c.Dt/tau), phaseRow(c.slots[j]), math.Sqrt(-math.Expm1(-2*c.Dt/tau)/(2*tau)), c.rows+j)
			p.add(phaseRow(c.slots[j]), 1, c.rows+j)
		}
	}
	for i, held := range c.held {
		if first := len(p); !held {
			if c.inject(&p, c.loadRow(i), i, 1); s.Damping[i] == 0 && len(p) > first {
				p[first].first = c.zero // it starts afresh
			}
		}
	}
	p.set(c.temp, 0, c.zero, 0, c.zero) // no program is empty
	c.move = c.pack(p)
}

func (c *compiler) moveMachine(p *program, i int) {
	k, x, v, change := c.coefficients(i, 1), phaseRow(i), frequencyRow(i), c.changeRow(i)
	kick := func(to int) {
		p.add(to, k.push, forceRow(i))
		c.inject(p, to, i, k.push)
	}
	if c.Euler {
		p.add(x, c.Dt, v)
	} else {
		kick(v)
		p.add(x, c.Dt/2, v)
	}
	p.set(change, k.keep-1, v, 0, c.zero)
	if c.shake(p, change, i, k.shake); c.Euler {
		kick(change)
	}
	if p.add(v, 1, change); !c.Euler {
		p.add(x, c.Dt/2, v)
	}
}

// writeObserve adds half a kick to the machines' frequencies, which belong to the
// middle of the step. Without it, slow noise would seem to move them too little.
func (c *compiler) writeObserve() {
	p := program{{c.temp, c.zero, c.zero, 0, 0}}
	for i, m := range c.State.Inertia {
		if m > 0 {
			half := c.Dt / (2 * m)
			if c.Euler {
				half = 0
			}
			p.set(c.speedRow(i), 1, frequencyRow(i), half, forceRow(i))
			c.inject(&p, c.speedRow(i), i, half)
		}
	}
	c.observe = c.pack(p)
}

// writeSolve writes one round of the chord iteration, which leaves each bus's change.
func (c *compiler) writeSolve() {
	if !slices.Contains(c.held, false) {
		return
	}
	plan := c.State.Pattern.Plan(c.held)
	f, shunt, change := make(sparse.Shares, plan.Size()), make([]float64, plan.Columns()), make([]int, plan.Columns())
	var p, corrections program
	for i, column := range plan.Column {
		if !c.held[i] {
			shunt[column], change[column] = c.shunt[i], c.changeRow(i)
			p.set(c.changeRow(i), 1, forceRow(i), 1, c.loadRow(i))
			p.add(c.changeRow(i), -c.shunt[i], phaseRow(i))
			corrections.add(phaseRow(i), 1, c.changeRow(i))
		}
	}
	for k, w := range c.weight {
		f[plan.Entry[k]] += w
	}
	plan.Factorize(f, shunt)
	for _, l := range plan.Links() {
		p.add(change[l.Row], f[l.Entry], change[l.Column])
	}
	scale := slices.Clone(plan.Inverses(f)) // joins each column's first operation on the way back
	for column := range scale {
		if plan.Start[column+1]-plan.Start[column] == 1 {
			p.set(change[column], scale[column], change[column], 0, c.zero)
		}
	}
	for _, l := range slices.Backward(plan.Links()) {
		p.set(change[l.Column], scale[l.Column], change[l.Column], f[l.Entry], change[l.Row])
		scale[l.Column] = 1
	}
	c.solve, c.corrections = c.pack(p), c.pack(corrections)
}
