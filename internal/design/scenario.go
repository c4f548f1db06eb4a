package design

import (
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/parallel"
	"github.com/crepkit/crepkit/internal/sparse"
)

// Intact stands for no outage.
const Intact = -1

// scenario is the network intact, or without one line. It numbers the lines that are left.
type scenario struct {
	outage  int
	pattern *sparse.Pattern
	margin  float64 // rad within π/2

	// A line's limit enters the objective, and its ceiling is a constraint. They are
	// equal, and zero for none, unless the line is tolerated.
	limits, ceilings []float64

	surrogate *surrogate // for Lifetime
}

// newScenario gives the lines their emergency limits if there is an outage.
func (p *Problem) newScenario(outage int) *scenario {
	c := &scenario{outage: outage, pattern: p.Base.Pattern, margin: p.Margin, limits: p.Base.LineLimit}
	if outage != Intact {
		c.pattern = c.pattern.Without(outage)
		c.limits = slices.Delete(p.Base.InEmergency().LineLimit, outage, outage+1)
	}
	c.ceilings = c.limits
	return c
}

// tolerate takes the limits of overloaded lines out of the objective, where they would
// hide every other line, and gives each the ceiling that its angle asks for.
func (c *scenario) tolerate(s *model.State, ceiling func(angle float64) float64) {
	c.limits = slices.Clone(c.limits)
	c.ceilings = slices.Clone(c.ceilings)
	for _, k := range s.PastLimit() {
		c.limits[k] = 0
		c.ceilings[k] = ceiling(math.Abs(s.Angle[k]))
	}
}

// intactLine returns the intact grid's number for line k of the scenario.
func (c *scenario) intactLine(k int) int {
	if c.outage != Intact && k >= c.outage {
		return k + 1
	}
	return k
}

// state returns the scenario's state for the intact grid g. It is nil if there is none.
func (c *scenario) state(g *model.Grid) *model.State {
	if c.outage != Intact {
		g = g.WithoutLine(c.outage)
	}
	limited := *g
	limited.LineLimit = c.limits
	s, err := limited.Synchronize(c.pattern)
	if err != nil {
		return nil
	}
	return s
}

// room is how far a line's angle may still grow, with its derivative by the angle.
type room struct{ value, slope float64 }

// room stretches a ceiling to the size of π/2, so that the barrier treats all lines alike.
func (c *scenario) room(s *model.State, k int) room {
	size, sign := math.Abs(s.Angle[k]), math.Copysign(1, s.Angle[k])
	widest := math.Pi/2 - c.margin
	if ceiling := c.ceilings[k]; ceiling > 0 && ceiling < widest {
		return room{math.Pi / 2 * (1 - size/ceiling), -sign * math.Pi / 2 / ceiling}
	}
	return room{widest - size, -sign}
}

func (c *scenario) rooms(s *model.State) []room {
	rooms := make([]room, s.Lines())
	for k := range rooms {
		rooms[k] = c.room(s, k)
	}
	return rooms
}

// withinMargin reports whether s is a state with every angle the margin short of π/2.
func (c *scenario) withinMargin(s *model.State) bool {
	return s != nil && s.Cohesion() < math.Pi/2-c.margin
}

// feasible returns the state if every line has room, and otherwise nil.
func (c *scenario) feasible(g *model.Grid) *model.State {
	s := c.state(g)
	if s == nil {
		return nil
	}
	for k := range s.Lines() {
		if !(c.room(s, k).value > 0) {
			return nil
		}
	}
	return s
}

func (p *Problem) feasibleIn(scenarios []*scenario, x []float64) bool {
	g := p.gridAt(p.Base.Grid, x)
	return !slices.ContainsFunc(scenarios, func(c *scenario) bool { return c.feasible(g) == nil })
}

// each runs count jobs, and gives each its share of the workers.
func each(count, workers int, job func(i, workers int)) {
	share := max(1, parallel.Workers(workers)/max(1, count))
	parallel.For(workers, count, func(i int) { job(i, share) })
}

// those returns, in order, the scenarios that pass a test.
func (p *Problem) those(scenarios []*scenario, test func(*scenario) bool) []*scenario {
	passed := make([]*scenario, len(scenarios))
	each(len(scenarios), p.Workers, func(i, _ int) {
		if test(scenarios[i]) {
			passed[i] = scenarios[i]
		}
	})
	return slices.DeleteFunc(passed, func(c *scenario) bool { return c == nil })
}
