package trip

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
)

// Gradient holds the derivatives of a smoothed log rate.
type Gradient struct {
	// These go by node. Without an infinite bus, a change of Power at one node is taken up
	// by all nodes equally, as in model.State.PullBack.
	Power, Inertia, Damping, MinPower, MaxPower []float64
	NodeLags                                    [][]float64 // by the gain of each lag, which may be zero
	Capacity                                    []float64   // by line

	// All of those hold the intact network's variances fixed. These are the derivatives by them.
	LineVariance, NodeVariance []float64

	angle []float64 // by each line's angle at rest, until that is pulled back
}

func newGradient(g *model.Grid) *Gradient {
	byNode := func() []float64 { return make([]float64, g.Nodes()) }
	byLine := func() []float64 { return make([]float64, g.Lines()) }
	gradient := &Gradient{
		Power: byNode(), Inertia: byNode(), Damping: byNode(), MinPower: byNode(), MaxPower: byNode(),
		Capacity: byLine(), LineVariance: byLine(), NodeVariance: byNode(), angle: byLine(),
	}
	for _, lags := range g.NodeLags {
		gradient.NodeLags = append(gradient.NodeLags, make([]float64, len(lags)))
	}
	return gradient
}

func (g *Gradient) parts() [][]float64 {
	return slices.Concat(g.NodeLags, [][]float64{
		g.Power, g.Inertia, g.Damping, g.MinPower, g.MaxPower, g.Capacity, g.LineVariance, g.NodeVariance, g.angle,
	})
}

func (g *Gradient) add(other *Gradient) {
	others := other.parts()
	for j, part := range g.parts() {
		floats.Add(part, others[j])
	}
}

// pullBack adds what the powers and capacities do through the synchronous state.
func (g *Gradient) pullBack(s *model.State) {
	if !s.Grounded() {
		floats.AddConst(-floats.Sum(g.Power)/float64(s.Nodes()), g.Power)
	}
	power, capacity := s.PullBack(make([]float64, s.Nodes()), g.angle, make([]float64, s.Lines()))
	floats.Add(g.Power, power)
	floats.Add(g.Capacity, capacity)
	clear(g.angle)
}

// differentiate adds factor times the derivative of a run's blurred margin. It takes one
// adjoint sweep, theory.md (7.12).
func (t *study) differentiate(g *Gradient, r *run, b blurred, factor float64) {
	c := newCourse(nil, r, instantShare*t.firstStep)
	along := c.follow(nil, 0, r.last())
	if along.collapsed {
		return
	}
	for _, term := range b.terms {
		byVariance := g.NodeVariance
		if term.Kind == model.LineAngle {
			byVariance = g.LineVariance
		}
		if term.usual > 0 {
			byVariance[term.Index] += factor * term.byDeviation / (2 * term.usual)
		}
	}
	a := r.newCostate()
	before := make([]float64, r.width())
	for n := r.last(); n >= 0; n-- {
		for _, term := range b.terms {
			if at := n - term.first; at >= 0 && at < len(term.weights) {
				g.seed(a, along, term.Output, n, factor*term.byHeight*term.side*term.weights[at])
			}
		}
		if n > 0 {
			copy(before, along.row(n-1))
		} else {
			clear(before)
		}
		g.undo(a, c.steps[n], along.jacobians[n], before, along.row(n))
	}
}

// seed adds weight times an output at an instant to the result.
func (g *Gradient) seed(a *costate, along *path, o model.Output, instant int, weight float64) {
	along.seed(a, o, weight)
	if o.Kind == model.LineAngle {
		g.angle[o.Index] += weight
		return
	}
	g.Inertia[o.Index] -= weight * along.value(o, along.row(instant)) / along.state.Inertia[o.Index] // ω = P/m
}

// undo takes the costate back over a step between two rows, and adds that step's part.
func (g *Gradient) undo(a *costate, s *step, j jacobian, before, after []float64) {
	rate := 2 / s.h
	present := func(i int) bool { return !s.state.Fixed[i] && !s.aftermath.Lost[i] }
	for i, c := range s.plan.Column {
		if present(i) {
			g.Inertia[i] += a.momentum[c] * rate * (after[c] - before[c])
		}
	}
	s.undo(a, j, nil)
	for i, c := range s.plan.Column {
		if present(i) {
			byShunt := -a.byQ[c] * (after[c] - before[c])
			g.Inertia[i] += byShunt * rate * rate
			g.Damping[i] += byShunt * rate
			g.Power[i] += a.byPower[c]
		}
	}
	for k, l := range s.lines {
		if l.capacity > 0 {
			sin, cos := math.Sincos(l.rest + l.across(after))
			byFlow := -l.across(a.byPower)
			g.Capacity[k] += byFlow * sin
			g.angle[k] += byFlow * l.capacity * cos
		}
	}
	for e, l := range s.lagged {
		i := l.owner.Index
		if l.owner.Kind != model.NodeFrequency || !present(i) {
			continue
		}
		change := after[l.from] - before[l.from]
		for place := range g.NodeLags[i] {
			g.NodeLags[i][place] += a.byLag[l.first+place] * change * newFilter(s.lags[l.first+place].Time, s.h, 1).gain
		}
		g.addHeadroom(s.state.Grid, i, j.held[e], -a.byPower[l.from])
	}
}

// addHeadroom takes the derivative by the power that a node's lags draw while they are held.
func (g *Gradient) addHeadroom(grid *model.Grid, i int, held hold, byDraw float64) {
	least, most := grid.PowerRange(i)
	switch {
	case held == atLow && grid.Power[i] <= most:
		g.Power[i] += byDraw
		g.MaxPower[i] -= byDraw
	case held == atHigh && grid.Power[i] >= least:
		g.Power[i] += byDraw
		g.MinPower[i] -= byDraw
	}
}
