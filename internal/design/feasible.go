package design

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/minimax"
	"github.com/crepkit/crepkit/internal/model"
)

// This file is phase one of the search: it finds a start that meets the constraints.
// Its constants are heuristics.
const (
	phaseOneRounds      = 4    // times that further outages are taken in
	phaseOneEvaluations = 200  // for one stage
	comfortable         = 0.95 // the share of its allowed angle at which a line has room enough
	// lowPower is the share of the powers at which a network without a synchronous
	// state has one, with flows that are nearly linear in the angles.
	lowPower = 0.25
	// toleratedGrowth is the factor by which an overload that cannot be relieved may
	// grow. It is above 1 only because the barrier needs an interior to start from.
	toleratedGrowth = 1.01
)

// InfeasibleError says that no design was found for a scenario. If Unstable is nil
// and Line is negative, the scenario has no synchronous state.
type InfeasibleError struct {
	Outage   int
	Unstable error
	Line     int     // of the intact grid: it stays within the margin of π/2
	Angle    float64 // that line's, in rad
}

// Error implements error.
func (e *InfeasibleError) Error() string { return "no feasible design was found" }

// feasibleStart moves x to where every scenario is within the margin and the limits.
//
// A line that stays past its limit is tolerated. A scenario that stays without a stable
// state within the margin is left out, unless it is the intact one or the problem is Strict.
func (p *Problem) feasibleStart(ctx context.Context, x []float64) ([]float64, []*InfeasibleError, error) {
	if p.Varies(Power, Capacity) {
		x = p.phaseOne(ctx, x)
	}
	g := p.gridAt(p.Base.Grid, x)
	p.askGainMargin(ctx, p.scenarios[0].state(g))
	failures := make([]*InfeasibleError, len(p.scenarios))
	each(len(p.scenarios), p.Workers, func(i, workers int) {
		c := p.scenarios[i]
		s := c.state(g)
		failures[i] = p.diagnose(ctx, c, s, workers)
		if s != nil && s.PastLimit() != nil {
			c.tolerate(s, func(angle float64) float64 { return toleratedGrowth * angle })
		}
	})
	if f := failures[0]; f != nil && f.Unstable != nil && p.hasSites() && p.Custom == nil {
		return x, nil, nil // fewer sites may be stable, and chooseSites tries them
	}
	var kept []*scenario
	var leftOut []*InfeasibleError
	for i, c := range p.scenarios {
		switch {
		case failures[i] == nil:
			kept = append(kept, c)
		case c.outage == Intact || p.Strict:
			return nil, nil, cmp.Or[error](ctx.Err(), failures[i])
		default:
			leftOut = append(leftOut, failures[i])
		}
	}
	p.scenarios = kept
	return x, leftOut, nil
}

// diagnose returns nil if s is a stable state within the margin.
func (p *Problem) diagnose(ctx context.Context, c *scenario, s *model.State, workers int) *InfeasibleError {
	if s == nil {
		return &InfeasibleError{Outage: c.outage, Line: -1}
	}
	if !c.withinMargin(s) {
		return &InfeasibleError{Outage: c.outage, Line: c.intactLine(s.WidestLine()), Angle: s.Cohesion()}
	}
	if err := p.Objective.checkStable(ctx, s, workers); errors.Is(err, model.ErrUnstable) {
		return &InfeasibleError{Outage: c.outage, Line: -1, Unstable: err}
	}
	return nil
}

// overloading lists the outages, or Intact, in which a line is past its limit at x.
func (p *Problem) overloading(x []float64) (outages []int) {
	g := p.gridAt(p.Base.Grid, x)
	overloaded := func(c *scenario) bool {
		if slices.Equal(c.limits, c.ceilings) { // it tolerates nothing
			return false
		}
		s := p.newScenario(c.outage).state(g)
		return s != nil && s.PastLimit() != nil
	}
	for _, c := range p.those(p.scenarios, overloaded) {
		outages = append(outages, c.outage)
	}
	return outages
}

// phaseOne makes the intact network feasible, if it can, and then the outages that are
// not, a working set at a time. It accepts no move that the intact network pays for.
func (p *Problem) phaseOne(ctx context.Context, x []float64) []float64 {
	intact := p.scenarios[0]
	violations := func(x []float64) int {
		s := intact.state(p.gridAt(p.Base.Grid, x))
		if !intact.withinMargin(s) {
			return math.MaxInt
		}
		return len(s.PastLimit())
	}
	working := []*scenario{intact}
	x = p.relieve(ctx, working, p.regainMargin(ctx, working, x))
	for range phaseOneRounds {
		g := p.gridAt(p.Base.Grid, x)
		fresh := p.those(p.scenarios, func(c *scenario) bool { return !slices.Contains(working, c) && c.feasible(g) == nil })
		if len(fresh) == 0 {
			break
		}
		working = append(working, fresh[:min(len(fresh), mostWorking)]...)
		next := p.relieve(ctx, working, p.regainMargin(ctx, working, x))
		if violations(next) <= violations(x) {
			x = next
		}
	}
	return x
}

// regainMargin moves x to where the scenarios have states within the margin, if it can.
func (p *Problem) regainMargin(ctx context.Context, scenarios []*scenario, x []float64) []float64 {
	g := p.gridAt(p.Base.Grid, x)
	if p.count(scenarios, func(c *scenario) bool { return c.withinMargin(c.state(g)) }) == len(scenarios) {
		return x
	}
	hasState := func(c *scenario) bool { return c.state(g) != nil }
	if p.count(scenarios, hasState) < len(scenarios) {
		x = p.narrowAngles(ctx, scenarios, x, lowPower)
		g = p.gridAt(p.Base.Grid, x)
	}
	return p.narrowAngles(ctx, p.those(scenarios, hasState), x, 1)
}

func (p *Problem) count(scenarios []*scenario, test func(*scenario) bool) int {
	return len(p.those(scenarios, test))
}

// narrowAngles lowers the widest angle of the scenarios, with their powers scaled,
// until it is comfortably within the margin or falls no further.
func (p *Problem) narrowAngles(ctx context.Context, scenarios []*scenario, x []float64, scale float64) []float64 {
	if len(scenarios) == 0 {
		return x
	}
	allowed := math.Pi/2 - p.Margin
	if scale < 1 {
		allowed = scale * math.Sin(allowed) // the angle is then about the flow over the capacity
	}
	angles := func(c *scenario, g *model.Grid, _ []float64, _ int) *evaluation {
		g = g.Clone()
		floats.Scale(scale, g.Power)
		e := &evaluation{state: c.state(g), powerScale: scale}
		if e.state == nil {
			return nil
		}
		e.setAngleTerms()
		return e
	}
	problem := p.overScenarios(ctx, scenarios, p.Workers, angles)
	search := &minimax.Search{X: x}
	running, stop := context.WithCancel(ctx)
	defer stop()
	for _, stage := range stages {
		search.Stage(running, problem, stage.tau, phaseOneEvaluations, func() {
			if search.Value < math.Log(comfortable*allowed) {
				stop()
			}
		})
	}
	if search.Best == nil {
		return x
	}
	return search.Best
}

// relieve moves x to where no line is past its limit, if it can, and takes none there
// that is within it. It minimises the sum of the overloads, theory.md (6.5), so that
// one which cannot be relieved does not hold up the others.
func (p *Problem) relieve(ctx context.Context, scenarios []*scenario, x []float64) []float64 {
	for _, stage := range stages {
		g := p.gridAt(p.Base.Grid, x)
		var relaxed []*scenario
		overloaded := map[*scenario][]model.Output{}
		for _, c := range scenarios {
			s := c.state(g)
			if !c.withinMargin(s) {
				continue
			}
			free := *c
			free.tolerate(s, func(float64) float64 { return 0 })
			relaxed = append(relaxed, &free)
			for _, k := range s.PastLimit() {
				overloaded[&free] = append(overloaded[&free], s.LineOutput(k, model.Boundary{}))
			}
		}
		if len(overloaded) == 0 {
			break
		}
		problem := p.overScenarios(ctx, relaxed, p.Workers, func(c *scenario, g *model.Grid, _ []float64, _ int) *evaluation {
			e := &evaluation{state: c.feasible(g)}
			if e.state == nil {
				return nil
			}
			e.rooms = c.rooms(e.state)
			e.setOverloadTerms(overloaded[c], stage.tau)
			return e
		})
		search := &minimax.Search{X: x}
		search.Stage(ctx, problem.Summed(), stage.tau, phaseOneEvaluations, func() {})
		x = search.X
	}
	return x
}

// setOverloadTerms gives each of the lines max(0, log(|angle|/limit)), smoothed over tau.
func (e *evaluation) setOverloadTerms(lines []model.Output, tau float64) {
	angles := e.state.Angle
	excess := func(j int) float64 { return math.Log(math.Abs(angles[lines[j].Index])/lines[j].Limit) / tau }
	e.terms = make([]float64, len(lines))
	for j := range lines {
		e.terms[j] = tau * floats.LogSumExp([]float64{0, excess(j)})
	}
	e.differentiate = func(j int, weight float64, to *partials) {
		if k := lines[j].Index; angles[k] != 0 {
			to.angle[k] += weight / (1 + math.Exp(-excess(j))) / angles[k]
		}
	}
}
