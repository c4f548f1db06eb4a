package trip

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/trapezoid"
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
// adjoint sweep, theory.md (7.10).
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
	a := r.NewCostate()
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
func (g *Gradient) seed(a *trapezoid.Costate, along *path, o model.Output, instant int, weight float64) {
	a.Seed(along.Probe(o), weight)
	if o.Kind == model.LineAngle {
		g.angle[o.Index] += weight
		return
	}
	g.Inertia[o.Index] -= weight * along.value(o, along.row(instant)) / along.State.Inertia[o.Index] // ω = P/m
}

// undo takes the costate back over a step between two rows, and adds that step's part.
func (g *Gradient) undo(a *trapezoid.Costate, s *step, j jacobian, before, after []float64) {
	rate := 2 / s.H
	present := func(i int) bool { return !s.State.Fixed[i] && !s.aftermath.Lost[i] }
	for i, c := range s.Plan.Column {
		if present(i) {
			g.Inertia[i] += a.Momentum[c] * rate * (after[c] - before[c])
		}
	}
	s.Undo(a, j.factor, j.held, nil)
	for i, c := range s.Plan.Column {
		if present(i) {
			byShunt := -a.Net[c] * (after[c] - before[c])
			g.Inertia[i] += byShunt * rate * rate
			g.Damping[i] += byShunt * rate
			g.Power[i] += a.ByPower[c]
		}
	}
	for k, l := range s.Lines {
		if l.Capacity > 0 {
			sin, cos := math.Sincos(l.Rest + l.Across(after))
			byFlow := -l.Across(a.ByPower)
			g.Capacity[k] += byFlow * sin
			g.angle[k] += byFlow * l.Capacity * cos
		}
	}
	for e, l := range s.Lagged {
		i := l.Owner.Index
		if l.Owner.Kind != model.NodeFrequency || !present(i) {
			continue
		}
		change := after[l.From] - before[l.From]
		for place := range g.NodeLags[i] {
			perGain := trapezoid.NewFilter(s.Lags[l.First+place].Time, s.H, 1).Gain
			g.NodeLags[i][place] += a.ByLag[l.First+place] * change * perGain
		}
		g.addHeadroom(s.State.Grid, i, j.held[e], -a.ByPower[l.From])
	}
}

// addHeadroom takes the derivative by the power that a node's lags draw while they are held.
func (g *Gradient) addHeadroom(grid *model.Grid, i int, held trapezoid.Hold, byDraw float64) {
	least, most := grid.PowerRange(i)
	switch {
	case held == trapezoid.AtLow && grid.Power[i] <= most:
		g.Power[i] += byDraw
		g.MaxPower[i] -= byDraw
	case held == trapezoid.AtHigh && grid.Power[i] >= least:
		g.Power[i] += byDraw
		g.MinPower[i] -= byDraw
	}
}
