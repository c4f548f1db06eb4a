// Package design searches for the shares of power, inertia, damping or capacity
// that make an objective least, in the intact network or over a set of outages.
// docs/theory.md, section 6, states the method.
package design

import (
	"context"
	"slices"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/stationary"
	"github.com/crepkit/crepkit/internal/store"
	"github.com/crepkit/crepkit/internal/trip"
)

// Versions of the methods. One is raised when what was stored under it no longer holds.
const (
	// Version is that of sweeps, and of searches with outages, sites or a lifetime.
	Version = 2
	// descentVersion is that of every search.
	descentVersion = 1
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
	CacheError             error

	LeftOut     []*InfeasibleError // the outages that no design was found to survive
	Overloading []int              // the outages, or Intact, in which X leaves a line past its limit
}

// Start returns the point of the region that is nearest to the given network.
func (p *Problem) Start() []float64 { return p.confine(slices.Clone(p.Given)) }

// Solve returns the best design found. If ctx ends that is the best so far.
func (p *Problem) Solve(ctx context.Context) (*Result, error) {
	for _, outage := range append([]int{Intact}, p.Outages...) {
		p.scenarios = append(p.scenarios, p.newScenario(outage))
	}
	p.Objective.loose = p.Base.Nodes() > stationary.LooseNodes
	defer func() { p.Objective.loose, p.Objective.gainMargin = false, false }() // Worst wants the exact figures

	start, leftOut, err := p.feasibleStart(ctx, p.Start())
	if err != nil {
		return nil, err
	}
	search := p.search
	if p.hasSites() {
		search = p.chooseSites
	}
	r, err := search(ctx, start)
	if err != nil {
		return nil, err
	}
	r.LeftOut = leftOut
	r.Overloading = p.overloading(r.X)
	return r, nil
}

// search finds a local optimum from a feasible start.
func (p *Problem) search(ctx context.Context, start []float64) (*Result, error) {
	switch {
	case p.DerivativeFree:
		return p.evolve(ctx, start)
	case p.Objective.Form == Lifetime || len(p.scenarios) > 1:
		return p.inRounds(ctx, start)
	}
	starts, _ := p.effort()
	return p.descend(ctx, descent{scenarios: p.scenarios, starts: starts, stages: len(stages)}, start)
}

// Worst returns the logarithm of the metric at x in its worst scenario, and that
// scenario's outage. Every limit counts. Call it after Solve.
func (p *Problem) Worst(ctx context.Context, x []float64) (logValue float64, outage int) {
	rated := *p
	rated.scenarios = nil
	for _, c := range p.scenarios {
		rated.scenarios = append(rated.scenarios, p.newScenario(c.outage))
	}
	return rated.WorstOfTheRest(ctx, x)
}

// WorstOfTheRest is Worst without the limits that no design was found to keep.
// It is what the search minimised.
func (p *Problem) WorstOfTheRest(ctx context.Context, x []float64) (logValue float64, outage int) {
	a := p.assess(ctx, x, (*scenario).state)
	return p.Objective.logMetric(a.worst()), p.scenarios[a.order[0]].outage
}

func (p *Problem) describe(logValue float64) string {
	return p.Objective.Label + " = " + format.Probability(logValue)
}

// entry returns the cache entry for this problem.
func (p *Problem) entry(ctx context.Context, kind store.Format, more ...any) store.Entry {
	if p.Outages != nil || p.hasSites() || p.Objective.Form == Lifetime {
		more = append(more, p.Outages, Version)
	}
	if p.Objective.Form == Lifetime {
		more = append(more, pathsVersion)
	}
	if p.Objective.countsTrips(p.Base.Grid) {
		more = append(more, trip.Version, p.Starts)
	}
	slots, region := p.key()
	o := p.Objective
	key := store.Key(p.Base.Key(), slots, region, o.Name, o.Epsilon, p.Margin, p.Seed, descentVersion, more)
	return kind.Entry(ctx, key)
}
