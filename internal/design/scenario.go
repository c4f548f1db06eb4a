package design

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/minimax"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/parallel"
	"github.com/crepkit/crepkit/internal/sparse"
)

// Intact stands for no outage.
const Intact = -1

// scenario is the network intact, or without one line.
type scenario struct {
	outage  int
	pattern *sparse.Pattern
	aside   []int      // lines whose limits do not count, as the scenario numbers them
	model   *surrogate // for Lifetime
}

func (p *Problem) newScenario(outage int) *scenario {
	if outage == Intact {
		return &scenario{outage: outage, pattern: p.Base.Pattern}
	}
	return &scenario{outage: outage, pattern: p.Base.Pattern.Without(outage)}
}

// state returns the scenario's state for the intact grid g. It is nil if there is none.
func (c *scenario) state(g *model.Grid) *model.State {
	if c.outage != Intact {
		g = g.WithoutLine(c.outage)
	}
	for _, k := range c.aside {
		g.LineLimit[k] = 0
	}
	if s, err := g.Synchronize(c.pattern); err == nil {
		return s
	}
	return nil
}

// room returns how far a line's angle may still grow, and the derivative by its size.
// A line's own limit is stretched to the size of π/2, so that the barrier treats all alike.
func (p *Problem) room(s *model.State, k int) (room, slope float64) {
	if limit := s.LineLimit[k]; limit > 0 && limit < math.Pi/2-p.Margin {
		return math.Pi / 2 * (1 - math.Abs(s.Angle[k])/limit), -math.Pi / 2 / limit
	}
	return math.Pi/2 - p.Margin - math.Abs(s.Angle[k]), -1
}

// feasible returns the state if every line is within the margin and its limit, and otherwise nil.
func (p *Problem) feasible(c *scenario, g *model.Grid) *model.State {
	s := c.state(g)
	for k := 0; s != nil && k < s.Lines(); k++ {
		if room, _ := p.room(s, k); !(room > 0) {
			return nil
		}
	}
	return s
}

func (p *Problem) feasibleIn(scenarios []*scenario, x []float64) bool {
	g := p.gridAt(p.Base.Grid, x)
	return !slices.ContainsFunc(scenarios, func(c *scenario) bool { return p.feasible(c, g) == nil })
}

// each runs a job for every scenario, and gives it its share of the workers.
func each(scenarios []*scenario, workers int, job func(i int, c *scenario, workers int)) {
	share := max(1, parallel.Workers(workers)/len(scenarios))
	parallel.For(workers, len(scenarios), func(i int) { job(i, scenarios[i], share) })
}

// worstCase states the largest of the scenarios' terms for the minimax method, at the smoothing tau.
func (p *Problem) worstCase(ctx context.Context, scenarios []*scenario, tau float64, workers int) minimax.Problem {
	return minimax.Problem{Region: p.Region, Evaluate: func(x []float64) *minimax.Point {
		g, all := p.gridAt(p.Base.Grid, x), make([]*evaluation, len(scenarios))
		each(scenarios, workers, func(i int, c *scenario, workers int) { all[i] = p.evaluate(ctx, c, g, x, tau, workers) })
		point := &minimax.Point{Release: func() {
			for _, e := range all {
				if e != nil {
					e.release()
				}
			}
		}}
		if slices.Contains(all, nil) {
			point.Release()
			return nil // as if infeasible: the search backs away
		}
		var bySlope, byRoom []float64
		for _, e := range all {
			for _, term := range e.terms {
				value, slope := p.Objective.compress(term)
				point.Terms, bySlope = append(point.Terms, value), append(bySlope, slope)
			}
			for k, angle := range e.state.Angle {
				room, slope := p.room(e.state, k)
				point.Margins, byRoom = append(point.Margins, room), append(byRoom, slope*math.Copysign(1, angle))
			}
		}
		point.Gradient = func(byTerm, byMargin []float64) ([]float64, error) {
			for j, weight := range byTerm {
				if byTerm[j] = weight * bySlope[j]; weight < 1e-8 {
					byTerm[j] = 0
				}
			}
			return p.gradient(ctx, scenarios, all, x, byTerm, floats.MulTo(byMargin, byMargin, byRoom), workers)
		}
		return point
	}}
}

// evaluate returns nil where the scenario is not feasible, or cannot be analysed.
func (p *Problem) evaluate(ctx context.Context, c *scenario, g *model.Grid, x []float64, tau float64, workers int) *evaluation {
	s := p.feasible(c, g)
	if s == nil {
		return nil
	}
	e, err := p.Objective.evaluate(ctx, s, workers)
	if err != nil {
		return nil
	}
	if c.model != nil {
		c.model.addTerm(e, x, tau)
	}
	return e
}

func (p *Problem) gradient(ctx context.Context, scenarios []*scenario, all []*evaluation, x, byTerm, byAngle []float64, workers int) ([]float64, error) {
	terms, angles := make([][]float64, len(all)), make([][]float64, len(all))
	for i, e := range all {
		terms[i], byTerm = byTerm[:len(e.terms)], byTerm[len(e.terms):]
		angles[i], byAngle = byAngle[:e.state.Lines()], byAngle[e.state.Lines():]
	}
	slopes, errs, gradient := make([]Slopes, len(all)), make([]error, len(all)), make([]float64, len(x))
	each(scenarios, workers, func(i int, _ *scenario, _ int) { slopes[i], errs[i] = all[i].gradient(ctx, terms[i], angles[i], true) })
	if err := cmp.Or(errs...); err != nil {
		return nil, err
	}
	for i, c := range scenarios {
		if p.gather(gradient, slopes[i], c.outage); c.model != nil {
			c.model.addCorrection(gradient, x, terms[i][0])
		}
	}
	return gradient, nil
}
