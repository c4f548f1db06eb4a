package design

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/minimax"
	"github.com/crepkit/crepkit/internal/model"
)

// MarginError says that no design keeps a line within the margin and its limit.
type MarginError struct {
	Outage int
	Line   int     // of the intact grid, or −1 if there is no synchronous state
	Angle  float64 // rad
}

func (e *MarginError) Error() string { return "no design is within the margin" }

// loading states the lines' angles, as shares of what is allowed, for the minimax
// method. With the power scaled down, states exist that otherwise would not.
func (p *Problem) loading(ctx context.Context, scenarios []*scenario, scale float64) minimax.Problem {
	return minimax.Problem{Region: p.Region, Evaluate: func(x []float64) *minimax.Point {
		g, point := p.gridAt(p.Base.Grid, x), &minimax.Point{Margins: []float64{1}, Release: func() {}}
		floats.Scale(scale, g.Power)
		var all []*evaluation
		for _, c := range scenarios {
			e := &evaluation{state: c.state(g)}
			if e.state == nil {
				return nil
			}
			Objective{Form: Cohesion}.stateTerms(e)
			for k, term := range e.terms {
				allowed := min(e.state.AngleLimit(k), math.Pi/2-p.Margin)
				if scale < 1 {
					allowed = math.Sin(allowed) // the flows are then nearly linear
				}
				point.Terms = append(point.Terms, term-math.Log(scale*allowed))
			}
			all = append(all, e)
		}
		point.Gradient = func(byTerm, _ []float64) ([]float64, error) {
			gradient := make([]float64, len(x))
			for i, e := range all {
				slopes, err := e.gradient(ctx, byTerm[:len(e.terms)], nil, true)
				if err != nil {
					return nil, err
				}
				floats.Scale(scale, slopes["power"])
				p.gather(gradient, slopes, scenarios[i].outage)
				byTerm = byTerm[len(e.terms):]
			}
			return gradient, nil
		}
		return point
	}}
}

// relieve lowers the highest loading until all the scenarios have some room, if it can.
func (p *Problem) relieve(ctx context.Context, scenarios []*scenario, x []float64, scale float64) []float64 {
	search := &minimax.Search{X: x}
	running, stop := context.WithCancel(ctx)
	defer stop()
	for _, stage := range stages {
		search.Stage(running, p.loading(ctx, scenarios, scale), stage.tau, 200, func() {
			if search.Value < math.Log(0.95) {
				stop()
			}
		})
	}
	if search.Best == nil {
		return x
	}
	return search.Best
}

func (p *Problem) infeasible(x []float64) []*scenario {
	g, failed := p.gridAt(p.Base.Grid, x), make([]*scenario, len(p.scenarios))
	each(p.scenarios, p.Workers, func(i int, c *scenario, _ int) {
		if p.feasible(c, g) == nil {
			failed[i] = c
		}
	})
	return slices.DeleteFunc(failed, func(c *scenario) bool { return c == nil })
}

// feasibleStart moves x to where every scenario is within the margin and the limits.
// Outages for which that fails are an error if the problem is Strict. Otherwise those
// without a state are left out, and the others' overloads are set aside.
func (p *Problem) feasibleStart(ctx context.Context, x []float64, r *Result) ([]float64, error) {
	working, intact := p.scenarios[:1:1], p.scenarios[:1]
	for round := 0; round < 4 && p.Varies("power", "capacity"); round++ {
		failed := p.infeasible(x)
		fresh := slices.DeleteFunc(slices.Clone(failed), func(c *scenario) bool { return slices.Contains(working, c) })
		if len(failed) == 0 || round > 0 && len(fresh) == 0 {
			break
		}
		working = append(working, fresh[:min(len(fresh), mostWorking)]...)
		next := x
		stateless := func(c *scenario) bool { return c.state(p.gridAt(p.Base.Grid, next)) == nil }
		if slices.ContainsFunc(working, stateless) {
			next = p.relieve(ctx, working, next, 0.25)
		}
		next = p.relieve(ctx, slices.DeleteFunc(slices.Clone(working), stateless), next, 1)
		if p.feasibleIn(intact, next) || !p.feasibleIn(intact, x) {
			x = next
		}
	}
	g := p.gridAt(p.Base.Grid, x)
	for _, c := range p.infeasible(x) {
		s := c.state(g)
		if c.outage == Intact || p.Strict {
			return nil, cmp.Or(ctx.Err(), p.marginError(c, s))
		}
		if s != nil {
			c.aside = s.PastLimit()
		}
		if p.feasible(c, g) != nil {
			r.Overloading = append(r.Overloading, c.outage)
		} else {
			r.LeftOut, p.scenarios = append(r.LeftOut, c.outage), slices.DeleteFunc(p.scenarios, func(other *scenario) bool { return other == c })
		}
	}
	return x, nil
}

func (p *Problem) marginError(c *scenario, s *model.State) error {
	e, least := &MarginError{Outage: c.outage, Line: -1}, math.Inf(1)
	for k := 0; s != nil && k < s.Lines(); k++ {
		if room, _ := p.room(s, k); room < least {
			e.Line, e.Angle, least = k, math.Abs(s.Angle[k]), room
		}
	}
	if c.outage != Intact && e.Line >= c.outage {
		e.Line++
	}
	return e
}
