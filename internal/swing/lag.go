package swing

import (
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/model"
)

// none stands for the far end of a node's lags, and for their line.
const none = -1

// laggedAngle is a node's phase or a line's angle y, with the lags that act on it.
// Each lag's state is its filtered rate v = (θ − z)/T. At the end of a step they draw
//
//	history + stiffness·y,
//
// where the history is known at its start: theory.md (3.5).
type laggedAngle struct {
	from, to  int // nodes
	line      int
	lags      []lagStep
	stiffness float64
	low, high float64 // the limits of the power drawn; both zero for an open line

	drawRow                        int // a part of the saved state
	angleRow, startRow, historyRow int // startRow holds y at the start of the step
}

// lagStep is the trapezoid rule for one lag: v′ = v + pace·(Δy/dt − v). The lag then
// draws gain·v′ + direct·Δy/dt.
type lagStep struct {
	pace, gain, direct float64
	row                int
}

// newLagStep returns the step of a lag. The trapezoid rule would ring for a time
// below dt/2. Such a lag gives way to two, of the times dt/2 and dt, with the same
// total gain and mean time, which is as accurate. The first needs no state.
func newLagStep(lag model.Lag, dt float64) lagStep {
	if lag.Time >= dt/2 {
		return lagStep{pace: dt / (lag.Time + dt/2), gain: lag.Gain}
	}
	slower := lag.Gain * (2*lag.Time/dt - 1)
	return lagStep{pace: 2.0 / 3, gain: slower, direct: lag.Gain - slower}
}

// peakStiffness returns the most stiffness that a line's damping and lags, or a
// node's lags, add in steps of dt: that which they oppose to an alternating motion.
func peakStiffness(lags []model.Lag, dt float64) (stiffness float64) {
	for _, lag := range lags {
		l := newLagStep(lag, dt)
		stiffness += (l.gain*l.pace/(2-l.pace) + l.direct) * 2 / dt
	}
	return max(0, stiffness)
}

// lineLags returns a line's lags, with its damping as one of no time.
func lineLags(k model.Stiffness) []model.Lag {
	if k.Damping == 0 {
		return k.Lags
	}
	return append(slices.Clip(k.Lags), model.Lag{Gain: k.Damping})
}

func (c *compiler) listLags() {
	s := c.State
	for i, k := range c.stiffness {
		if len(k.Lags) == 0 {
			continue
		}
		a := c.addLagged(k.Lags, c.nodeLagRows[i])
		a.from = i
		if c.Event != nil && c.Event.Headroom {
			least, most := s.PowerRange(i)
			a.low, a.high = min(0, s.Power[i]-most), max(0, s.Power[i]-least)
		}
	}
	for k, line := range s.LineStiffness {
		lags := lineLags(line)
		if len(lags) == 0 {
			continue
		}
		a := c.addLagged(lags, c.lineLagRows[k])
		a.line = k
		a.from, a.to = s.From[k], s.To[k]
		if c.Event.opens(k) {
			a.low, a.high = 0, 0
		}
	}
}

func (c *compiler) addLagged(lags []model.Lag, rows []int) *laggedAngle {
	a := &laggedAngle{to: none, line: none, low: math.Inf(-1), high: math.Inf(1)}
	a.drawRow = c.newRow()
	for j, lag := range lags {
		l := newLagStep(lag, c.Dt)
		l.row = rows[j]
		a.lags = append(a.lags, l)
		a.stiffness += (l.gain*l.pace + l.direct) / c.Dt
	}
	c.lagged = append(c.lagged, a)
	return a
}

func (c *compiler) allotLagRows() {
	for _, a := range c.lagged {
		a.historyRow = c.newRow()
		a.angleRow = phaseRow(a.from)
		if a.line != none {
			a.angleRow, a.startRow = c.newRow(), c.newRow()
		}
	}
}

func (a *laggedAngle) limited() bool { return a.low > math.Inf(-1) || a.high < math.Inf(1) }

// addStiffness adds the lags' stiffness to their line's weight or their node's shunt.
func (a *laggedAngle) addStiffness(weight, shunt []float64) {
	switch {
	case a.low == a.high:
	case a.line == none:
		shunt[a.from] += a.stiffness
	default:
		weight[a.line] += a.stiffness
	}
}

// startLags writes the histories.
func (c *compiler) startLags(p *program) {
	for _, a := range c.lagged {
		if a.line == none {
			a.startRow = c.previous[a.from]
		} else {
			p.set(a.startRow, 1, c.previous[a.from], -1, c.previous[a.to])
		}
		terms := []term{{-a.stiffness, a.startRow}}
		for _, l := range a.lags {
			terms = append(terms, term{l.gain * (1 - l.pace), l.row})
		}
		p.sum(a.historyRow, terms...)
	}
}

// exert adds the power that the lags draw to the forces.
func (a *laggedAngle) exert(p *program) {
	p.add(forceRow(a.from), -1, a.drawRow)
	if a.line != none {
		p.add(forceRow(a.to), 1, a.drawRow)
	}
}

func (c *compiler) writeLags() {
	var draws, update program
	var headroom []operation
	for _, a := range c.lagged {
		if a.line != none {
			draws.set(a.angleRow, 1, phaseRow(a.from), -1, phaseRow(a.to))
		}
		draws.set(a.drawRow, 1, a.historyRow, a.stiffness, a.angleRow)
		if a.limited() {
			headroom = append(headroom, operation{to: a.drawRow, first: a.drawRow, a: a.low, b: a.high})
		}
		moved := a.historyRow // which is spent by then
		update.set(moved, 1, a.angleRow, -1, a.startRow)
		for _, l := range a.lags {
			update.relax(l.row, l.pace, term{l.pace / c.Dt, moved})
		}
	}
	c.lagDraws, c.headroom = c.pack(draws), c.packOperations(headroom)
	c.lagUpdate = c.pack(update)
}
