// Package design searches for the shares of power, inertia, damping or capacity
// that make an objective least, in the intact network or over a set of outages.
package design

import (
	"context"
	"slices"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/stationary"
	"github.com/crepkit/crepkit/internal/store"
)

// Problem is a checked design problem.
type Problem struct {
	Space
	Base      *model.State
	Objective Objective
	Margin    float64 // rad within π/2
	Outages   []int   // lines whose loss leaves the grid whole
	Strict    bool    // an outage that no design survives is an error

	// Custom, if set, replaces the objective. It needs DerivativeFree.
	Custom         func(x []float64) (float64, error)
	DerivativeFree bool

	Starts, Evaluations, Workers int // zero for the defaults
	Seed                         uint64

	scenarios []*scenario // the intact network first
}

// Result is the outcome of a search; crep.Optimum explains most fields.
type Result struct {
	X                      []float64
	History                []float64
	Evaluations            int
	Converged, Interrupted bool
	LeftOut, Overloading   []int // outages; see feasibleStart
	CacheError             error
}

// Start returns the point of the region that is nearest to the base.
func (p *Problem) Start() []float64 { return p.confine(p.Read(p.Base.Grid)) }

// Solve returns the best design found. If ctx ends that is the best so far.
func (p *Problem) Solve(ctx context.Context) (*Result, error) {
	for _, outage := range append([]int{Intact}, p.Outages...) {
		p.scenarios = append(p.scenarios, p.newScenario(outage))
	}
	r := new(Result)
	p.Objective.rough = p.Base.Nodes() > stationary.RoughNodes
	defer func() { p.Objective.rough = false }()
	start, err := p.feasibleStart(ctx, p.Start(), r)
	if err != nil {
		return nil, err
	}
	// A machine on its way to having no inertia swings wildly, and means nothing.
	p.Objective.unwatched = make([]bool, p.Base.Nodes())
	for _, at := range p.Slots {
		if at.New && at.Parameter == "inertia" {
			p.Objective.unwatched[at.Index] = true
		}
	}
	if err := p.search(ctx, start, r); err != nil || !slices.ContainsFunc(p.Slots, func(at Slot) bool { return at.New }) {
		return r, err
	}
	return r, p.settleNew(ctx, r)
}

func (p *Problem) search(ctx context.Context, start []float64, r *Result) error {
	switch {
	case p.DerivativeFree:
		return p.evolve(ctx, start, r)
	case p.Objective.Form == Lifetime || len(p.scenarios) > 1:
		return p.inRounds(ctx, start, r)
	}
	starts, _ := p.effort()
	return p.descend(ctx, descent{scenarios: p.scenarios, starts: starts, stages: len(stages)}, start, r)
}

// settleNew gives nothing to the buses that the search left at their floor, and
// searches again with the others, whose frequencies now count.
func (p *Problem) settleNew(ctx context.Context, r *Result) error {
	p.Low, p.High, p.Objective.unwatched, p.Starts = slices.Clone(p.Low), slices.Clone(p.High), nil, 1
	for j, at := range p.Slots {
		if at.New && r.X[j] < 2*p.Low[j] {
			p.Low[j], p.High[j] = 0, 0
		}
	}
	earlier := *r
	if r.X = p.confine(slices.Clone(r.X)); r.Interrupted {
		return nil
	}
	r.History, r.Evaluations = nil, 0
	err := p.search(ctx, r.X, r)
	r.History, r.Evaluations = append(earlier.History, r.History...), earlier.Evaluations+r.Evaluations
	return err
}

// Worst returns the logarithm of the metric at x in its worst scenario, and that
// scenario's outage. Call it after Solve.
func (p *Problem) Worst(ctx context.Context, x []float64) (logValue float64, outage int) {
	a := p.assess(ctx, x, false)
	return p.Objective.logMetric(a.worst()), p.scenarios[a.order[0]].outage
}

func (p *Problem) describe(logValue float64) string {
	return p.Objective.Label + " = " + format.Probability(logValue)
}

// entry returns the cache entry for this problem.
func (p *Problem) entry(ctx context.Context, kind store.Format, more ...any) store.Entry {
	if p.Outages != nil {
		more = append(more, p.Outages)
	}
	slots, region := p.key()
	return kind.Entry(ctx, store.Key(p.Base.Key(), slots, region, p.Objective.Name, p.Objective.Epsilon, p.Margin, p.Seed, Version, more))
}
