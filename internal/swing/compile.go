package swing

import (
	"cmp"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/sparse"
	"github.com/crepkit/crepkit/internal/swing/abi"
)

const (
	defaultTolerance  = 1e-6 // rad
	relativeTolerance = 2e-6 // some thirty roundings of float32
)

// compiler allots the rows of the general step, and writes its programs.
type compiler struct {
	*System
	*general
	stiffness []model.Stiffness // of each node, during the event
	inputs    [][]input         // by node
	power     []float64         // constant, by node
	lagged    []*laggedAngle

	chordWeights []float64 // by line, with the lags
	chordFactor  sparse.Shares
}

// input is the strength of a channel at a node.
type input struct {
	channel int
	noise   float64
}

func (y *System) prepareGeneral() {
	s := y.State
	y.mode = abi.Wrap
	y.general = &general{layout: newLayout(s)}
	y.general.tolerance = [2]float32{float32(cmp.Or(y.Tolerance, defaultTolerance)), relativeTolerance}
	y.slots = y.general.slots
	y.rows = abi.StateRows * y.slots
	y.quads = (len(s.Channels) + y.jumpNormals() + spareNormals + 3) / 4

	c := &compiler{System: y, general: y.general, stiffness: y.Event.stiffness(s), power: y.Event.power(s)}
	c.listInputs()
	c.listWatchers()
	c.listLags()
	y.rest = make([]float32, y.rows)
	c.zero = c.newRow()
	c.newRow()
	c.one = c.newRow()
	c.allotLagRows()
	c.listBuses()
	c.allotNodeRows()
	c.packWatchers()
	work, jumpRows := c.newRow(), c.allotJumpRows()

	// The rows are now complete, so those of the noise are known.
	c.writeJumps(jumpRows)
	c.factorizeChord()
	c.writeMove(work)
	c.writeSolve()
	c.writeLags()
	c.writeObserve()
}

func (c *compiler) newRow() int {
	c.rows++
	return c.rows - 1
}

// noiseRow returns the row of a step's standard normal with the given number. The
// first ones are the channels'.
func (y *System) noiseRow(number int) int { return y.rows + number }

func (c *compiler) isMachine(node int) bool { return c.stiffness[node].Inertia > 0 }

func (c *compiler) isAlgebraic(node int) bool {
	return !c.State.Fixed[node] && !c.isMachine(node) && c.stiffness[node].Damping == 0
}

func (c *compiler) listInputs() {
	c.inputs = make([][]input, c.State.Nodes())
	for j, channel := range c.State.Channels {
		for at, i := range channel.Nodes {
			if !c.Event.loses(i) {
				c.inputs[i] = append(c.inputs[i], input{j, channel.Noise[at]})
			}
		}
	}
}

func (c *compiler) allotNodeRows() {
	nodes := c.State.Nodes()
	c.observed = make([]int, nodes)
	if c.buses != nil || c.lagged != nil {
		c.previous = make([]int, nodes)
	}
	for i := range nodes {
		if c.isMachine(i) {
			c.observed[i] = c.newRow()
		}
		if c.previous != nil {
			c.previous[i] = c.newRow()
		}
	}
}

// injection returns a node's coloured noise and constant power, times a factor.
func (c *compiler) injection(node int, factor float64) (terms []term) {
	for _, in := range c.inputs[node] {
		tau := c.State.Channels[in.channel].Time
		if tau == 0 {
			continue
		}
		strength := in.noise
		if !c.isAlgebraic(node) { // the node sums the samples: theory.md (3.3)
			strength *= math.Sqrt(tanhRatio(c.Dt / (2 * tau)))
		}
		terms = append(terms, term{factor * strength, c.colourRows[in.channel]})
	}
	if c.power[node] != 0 {
		terms = append(terms, term{factor * c.power[node], c.one})
	}
	return terms
}

// whiteNoise returns a node's white noise as standard normals, times a factor.
func (c *compiler) whiteNoise(node int, factor float64) (terms []term) {
	for _, in := range c.inputs[node] {
		if c.State.Channels[in.channel].Time == 0 {
			terms = append(terms, term{factor * in.noise, c.noiseRow(in.channel)})
		}
	}
	return terms
}

// writeMove writes all that comes before the lines' forces. It needs one working row.
func (c *compiler) writeMove(work int) {
	var p program
	c.startPhases(&p, work)
	c.startLags(&p)
	for i := range c.stiffness {
		if c.isMachine(i) {
			c.moveMachine(&p, i)
		}
	}
	c.startLoads(&p)
	c.moveColouredNoise(&p)
	c.predictBuses(&p)
	c.move = c.pack(p)
}

// startRow returns the row of a node's phase at the start of the step.
func (c *compiler) startRow(node int) int {
	if c.previous == nil {
		return phaseRow(node)
	}
	return c.previous[node]
}

// startPhases notes where the step starts. It takes the heaviest machine's phase off
// all, unless an infinite bus stops their common drift.
func (c *compiler) startPhases(p *program, work int) {
	s := c.State
	drift := c.zero
	if s.Grounded() {
		c.anchor = slices.Index(s.Fixed, true)
	} else {
		for i, k := range c.stiffness {
			if k.Inertia > c.stiffness[c.anchor].Inertia {
				c.anchor = i
			}
		}
		drift = work
		p.sum(drift, term{1, phaseRow(c.anchor)})
	}
	for i, fixed := range s.Fixed {
		if !fixed && (drift != c.zero || c.previous != nil) {
			p.set(c.startRow(i), 1, phaseRow(i), -1, drift)
		}
	}
}

// moveMachine writes theory.md (3.1). The friction and the noise are summed before
// they are added to the frequency, so that rounding cannot swallow the friction.
func (c *compiler) moveMachine(p *program, i int) {
	m := c.machineStep(c.stiffness[i], 1)
	phase, frequency := phaseRow(i), frequencyRow(i)
	kick := append([]term{{m.kick, forceRow(i)}}, c.injection(i, m.kick)...)
	friction := append([]term{{m.decay - 1, frequency}}, c.whiteNoise(i, m.innovation)...)
	kept := []term{{1, frequency}}
	if c.Euler {
		p.set(phase, 1, c.startRow(i), c.Dt, frequency)
		p.sum(frequency, slices.Concat(friction, kick, kept)...)
		return
	}
	p.sum(frequency, slices.Concat(kick, kept)...)
	if len(friction) == 1 && m.decay == 1 { // nothing happens between the two half moves
		p.set(phase, 1, c.startRow(i), c.Dt, frequency)
		return
	}
	p.set(phase, 1, c.startRow(i), c.Dt/2, frequency)
	p.sum(frequency, slices.Concat(friction, kept)...)
	p.add(phase, c.Dt/2, frequency)
}

// moveColouredNoise writes theory.md (3.2).
func (c *compiler) moveColouredNoise(p *program) {
	for j, channel := range c.State.Channels {
		if tau := channel.Time; tau > 0 {
			innovation := math.Sqrt(-math.Expm1(-2*c.Dt/tau) / (2 * tau))
			p.relax(c.colourRows[j], -math.Expm1(-c.Dt/tau), term{innovation, c.noiseRow(j)})
		}
	}
}

// writeObserve adds half a kick to the machines' frequencies, which belong to the
// middle of the step. Without it, slow noise would seem to move them too little.
func (c *compiler) writeObserve() {
	var p program
	for i, k := range c.stiffness {
		if !c.isMachine(i) {
			continue
		}
		terms := []term{{1, frequencyRow(i)}}
		if !c.Euler {
			halfKick := c.Dt / (2 * k.Inertia)
			terms = append(terms, term{halfKick, forceRow(i)})
			terms = append(terms, c.injection(i, halfKick)...)
		}
		p.sum(c.observed[i], terms...)
	}
	c.observe = c.pack(p)
}
