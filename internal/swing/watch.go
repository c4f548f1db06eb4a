package swing

import (
	"math"

	"github.com/crepkit/crepkit/internal/model"
)

// watcher tests one output against its limit, and between steps with a Brownian
// bridge if it is rough: that crosses if the product of the scaled distances at both
// ends is below an exponential variate, theory.md (3.7). Package abi says how a
// distance is scaled.
type watcher struct {
	model.Output
	linear, square float64
	// A line at an algebraic bus diffuses ever faster as the bus's lines saturate. Its
	// watcher only picks out suspects, for laneSolver.bridge to judge.
	screens            bool
	lastRow, marginRow int
}

const (
	// smoothScale scales a smooth output's distance, as a share of its limit. The bridge
	// then reaches no further than float32 rounds.
	smoothScale = 1e6
	// A screening watcher measures the distance in the line's flow, as if that were
	// to diffuse screenMargin times as fast as at rest.
	screenMargin = 2
	// leastSlope keeps the scaled distance's sign from being lost at π/2.
	leastSlope = 1e-3
)

// listWatchers leaves out the smooth lines without a limit, which the lines' own routine watches.
func (c *compiler) listWatchers() {
	whiteNoise := Diffusive(c.State, c.Dt).WhiteNoise()
	for _, o := range c.Outputs {
		switch {
		case o.Kind == model.LineAngle:
			c.watchLine(o)
		case o.Watched && c.isMachine(o.Index):
			o.Limit = min(o.Limit, widestLimit)
			bridge := c.machineStep(c.stiffness[o.Index], whiteNoise[o.Index]).bridge
			c.addWatcher(watcher{Output: o, linear: 1}, bridge)
		}
	}
}

func (c *compiler) watchLine(o model.Output) {
	var diffusion float64
	if c.Diffusion != nil && !c.Euler {
		diffusion = c.Diffusion[o.Index]
	}
	bridge := 2 / (diffusion * diffusion * c.Dt)
	switch {
	case c.Event.opens(o.Index):
	case diffusion > 0 && (c.isAlgebraic(o.From) || c.isAlgebraic(o.To)):
		if !o.Watched { // the bus may still collapse, once some line is past π/2
			o.Limit = math.Pi / 2
		}
		sin, cos := math.Sincos(o.Limit)
		slope := math.Cos(o.Rest)
		w := watcher{Output: o, linear: max(leastSlope, cos/slope), square: sin / (2 * slope), screens: true}
		c.addWatcher(w, bridge/(screenMargin*screenMargin))
		c.refines = true
	case o.Watched && (diffusion > 0 || o.Limit < math.Pi/2):
		c.addWatcher(watcher{Output: o, linear: 1}, bridge)
	}
}

// addWatcher scales the distances by the root of bridge, which is infinite for a smooth output.
func (c *compiler) addWatcher(w watcher, bridge float64) {
	scale := smoothScale / w.Limit
	if !c.Euler {
		scale = min(scale, math.Sqrt(bridge))
	}
	w.linear *= scale
	w.square *= scale
	w.lastRow = c.newRow()
	c.watchers = append(c.watchers, w)
}

func (c *compiler) packWatchers() {
	for i := range c.watchers {
		w := &c.watchers[i]
		w.marginRow = c.newRow()
		plus, minus := phaseRow(w.From), phaseRow(w.To)
		if w.Kind == model.NodeFrequency {
			plus, minus = c.observed[w.Index], c.zero
		}
		distance := w.Limit - math.Abs(w.Rest)
		c.rest[w.lastRow] = float32(max(tiny, distance*(w.linear+w.square*math.Abs(distance))))
		c.watcherWords = append(c.watcherWords,
			c.offset(plus), c.offset(minus), c.offset(w.lastRow), c.offset(w.marginRow),
			float32(w.Rest), float32(w.Limit), float32(w.linear), float32(w.square))
	}
}

// spareRows returns the two rows whose mean square is the bridge test's exponential
// variate. Euler's scheme has no such test.
func (b *Batch) spareRows() []float32 {
	if b.Euler {
		return b.state[b.general.zero*b.Lanes:]
	}
	return b.noise[len(b.noise)-spareNormals*b.Lanes:]
}

// refine returns those of the lanes that the watchers suspect which have hit. It
// corrects the margins of the screening watchers that spoke.
func (b *Batch) refine(suspects uint32) (hit uint32) {
	spare := b.spareRows()
	for lane := range Lanes(suspects) {
		y, z := float64(spare[lane]), float64(spare[b.Lanes+lane])
		variate := (y*y + z*z) / 2
		linearised := false
		for i := range b.general.watchers {
			w := &b.general.watchers[i]
			margin := b.at(w.marginRow, lane)
			if margin < variate && w.screens {
				if !linearised {
					b.solver().lineariseAtEnd(lane)
					linearised = true
				}
				margin = b.solver().bridge(lane, w.Output)
				b.set(w.marginRow, lane, min(margin, far))
			}
			if margin < variate {
				hit |= 1 << lane
			}
		}
	}
	return hit
}

// angleRounding is how far the kernels' angle may differ from that of LineAngle.
const angleRounding = 1e-6

// HitOutput returns the number of the output that reached the boundary first in a
// lane that has just hit it. For a collapse it is the line that gave way first.
func (b *Batch) HitOutput(lane int) int {
	if b.Collapsed(lane) {
		return b.gaveWay[lane]
	}
	if line, found := b.firstPastLimit(lane); found {
		return line
	}
	output, least := 0, math.Inf(1)
	consider := func(number int, margin float64) {
		if margin < least {
			output, least = number, margin
		}
	}
	if b.general == nil { // the fused kernel leaves the nodes' margins in the rows of their noise
		for i := range b.State.Nodes() {
			consider(b.State.NodeOutput(i, b.Boundary).Number, b.at(b.noiseRow(i), lane))
		}
		return output
	}
	for i := range b.general.watchers {
		w := &b.general.watchers[i]
		consider(w.Number, b.at(w.marginRow, lane))
	}
	return output
}

// firstPastLimit returns the watched line that passed its limit earliest in the step,
// or where the step's start is not kept, the one that is furthest past it.
func (b *Batch) firstPastLimit(lane int) (output int, found bool) {
	most := math.Inf(-1)
	for k := range b.State.Lines() {
		o := &b.Outputs[k]
		angle := math.Abs(b.LineAngle(lane, k))
		excess := angle - o.Limit
		if !o.Watched || excess < -angleRounding || b.Event.opens(k) {
			continue
		}
		if b.general != nil && b.general.previous != nil { // as a share of the step
			excess /= max(angleRounding, angle-math.Abs(b.previousAngle(lane, k)))
		}
		if excess > most {
			output, most = o.Number, excess
			found = true
		}
	}
	return output, found
}

func (b *Batch) previousAngle(lane, k int) float64 {
	s, previous := b.State, b.general.previous
	return s.Angle[k] + b.at(previous[s.From[k]], lane) - b.at(previous[s.To[k]], lane)
}
