package design

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/minimax"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/progress"
)

// Heuristics of the choice of sites, which bound its time.
const (
	shortlisted = 24 // the best single sites, which the local search tries to open
	mostMoves   = 12 // of the local search
)

// chooseSites is search for a space with sites; see theory.md, section 6.5.
//
// It first solves the relaxation, with every site open, and closes those that stay at
// their floor. That is enough unless the sites become machines whose frequencies count:
// a light machine swings widely, so the objective then jumps as a site opens.
func (p *Problem) chooseSites(ctx context.Context, start []float64) (*Result, error) {
	relaxation := *p
	machines := p.Custom == nil && p.Objective.Frequency && slices.ContainsFunc(p.Slots, makesMachine)
	if machines {
		relaxation.unwatch(p.newMachines())
	}
	relaxed, err := relaxation.search(ctx, start)
	unstable := errors.Is(err, errNoStart) && p.Custom == nil
	if unstable {
		relaxed = &Result{X: start}
	} else if err != nil {
		return nil, err
	}

	x, _ := p.closeEmptySites(relaxed.X)
	s := &siting{Problem: p, tried: map[string]bool{}, least: math.Inf(1)}
	s.best = Result{X: x, Evaluations: relaxed.Evaluations, CacheError: relaxed.CacheError, History: relaxed.History}
	if machines {
		s.best.History = nil // it left their frequencies out
	}
	s.polish(ctx, x)
	for _, group := range p.Groups {
		if machines || unstable {
			s.searchGroup(ctx, group, relaxed.X)
		}
	}
	s.best.Interrupted = relaxed.Interrupted || s.interrupted
	switch {
	case s.best.Interrupted:
		s.best.Converged = false
	case s.err != nil:
		return nil, s.err
	case math.IsInf(s.least, 1):
		return nil, fmt.Errorf("%w at every choice of sites that was tried: lower the budget, or name other sites", model.ErrUnstable)
	}
	return &s.best, nil
}

// closeEmptySites returns x without the sites that are at or next to their floor, and
// reports whether there were any.
func (p *Problem) closeEmptySites(x []float64) (_ []float64, closed bool) {
	x = slices.Clone(x)
	for j, slot := range p.Slots {
		if slot.Site && x[j] != 0 && x[j] < 2*p.Low[j] {
			x[j], closed = 0, true
		}
	}
	return p.withSitesOf(x).confine(x), closed
}

func makesMachine(slot Slot) bool { return slot.Site && slot.sets(Inertia) }

// newMachines marks the nodes that a site would give their first inertia.
func (p *Problem) newMachines() []bool {
	marked := make([]bool, p.Base.Nodes())
	for _, slot := range p.Slots {
		for _, e := range slot.Effects {
			if slot.Site && e.Parameter == Inertia {
				marked[e.Index] = true
			}
		}
	}
	return marked
}

// unwatch keeps the frequencies of the marked nodes out of the objective.
func (p *Problem) unwatch(marked []bool) {
	p.Objective.unwatched = marked
	if p.Objective.Form != Lifetime {
		return
	}
	const outOfReach = 1e4 // rad/s; the lifetime watches every machine, so they get this limit
	g := p.Base.Clone()
	for i := range g.NodeLimit {
		g.NodeLimit[i] = g.FrequencyLimit(i, p.Objective.Epsilon)
		if marked[i] {
			g.NodeLimit[i] = outOfReach
		}
	}
	p.Base, p.Objective.Epsilon = p.Base.WithGrid(g), 0
}

// withSitesOf returns the problem, with one start, in which the sites that x leaves
// empty are closed.
func (p *Problem) withSitesOf(x []float64) *Problem {
	q := *p
	q.Starts = 1
	q.Low, q.High = slices.Clone(p.Low), slices.Clone(p.High)
	for j, slot := range p.Slots {
		if slot.Site && x[j] == 0 {
			q.Low[j], q.High[j] = 0, 0
		}
	}
	return &q
}

// siting is the state of a search over sets of open sites.
type siting struct {
	*Problem
	tried map[string]bool // the sets that were polished
	best  Result
	least float64 // the best design's History ends at this value, or its negative if that is maximised

	interrupted bool
	err         error
}

// setOf names the set of open sites.
func (s *siting) setOf(x []float64) string {
	open := make([]byte, len(x))
	for j := range x {
		if x[j] != 0 {
			open[j] = 1
		}
	}
	return string(open)
}

// polish searches from x with its sites fixed, and again without any that this empties.
// It reports whether that gave the best design so far.
func (s *siting) polish(ctx context.Context, x []float64) (improved bool) {
	if x == nil || s.err != nil || s.interrupted {
		return false
	}
	s.tried[s.setOf(x)] = true
	found, err := s.withSitesOf(x).search(ctx, x)
	if err != nil {
		if !errors.Is(err, errNoStart) {
			s.err = err
		}
		return false
	}
	s.interrupted = found.Interrupted
	s.best.Evaluations += found.Evaluations
	s.best.CacheError = cmp.Or(s.best.CacheError, found.CacheError)
	if fewer, closed := s.closeEmptySites(found.X); closed && !found.Interrupted {
		return !s.tried[s.setOf(fewer)] && s.polish(ctx, fewer)
	}
	sign := 1.0
	if s.Custom == nil && s.Objective.Maximised() {
		sign = -1
	}
	for _, value := range found.History {
		if sign*value < s.least {
			improved = true
			s.least = sign * value
		}
		s.best.History = append(s.best.History, sign*s.least)
	}
	if improved {
		s.best.X, s.best.Converged = found.X, found.Converged
	}
	return improved
}

// searchGroup polishes the best single site of a group, and the best set of the sites
// that got most in the relaxation. It then opens, closes or exchanges one site at a
// time, for as long as that helps.
func (s *siting) searchGroup(ctx context.Context, group minimax.Group, relaxed []float64) {
	var sites []int
	for j := group.From; j < group.To; j++ {
		if s.Slots[j].Site {
			sites = append(sites, j)
		}
	}
	if len(sites) == 0 {
		return
	}
	singles := make([][]float64, len(sites))
	for i, j := range sites {
		singles[i] = s.sharedAmong(group, []int{j})
	}
	ranking := s.rank(ctx, singles)
	var shortlist []int
	for _, i := range ranking[:min(len(ranking), shortlisted)] {
		shortlist = append(shortlist, sites[i])
	}
	if len(ranking) > 0 && !s.tried[s.setOf(singles[ranking[0]])] {
		s.polish(ctx, singles[ranking[0]])
	}

	slices.SortStableFunc(sites, func(i, j int) int { return cmp.Compare(relaxed[j], relaxed[i]) })
	var leading [][]float64
	for count := 2; count < len(sites); count += (count + 1) / 2 {
		leading = append(leading, s.sharedAmong(group, sites[:count]))
	}
	s.polish(ctx, s.bestUntried(ctx, leading))

	for range mostMoves {
		if !s.polish(ctx, s.bestUntried(ctx, s.moves(group, shortlist))) {
			break
		}
	}
}

// sharedAmong returns the best design with the group's budget shared equally by some sites.
func (s *siting) sharedAmong(group minimax.Group, sites []int) []float64 {
	x := slices.Clone(s.best.X)
	budget := group.Total
	for j := group.From; j < group.To; j++ {
		x[j] = s.Given[j]
		budget -= s.Given[j]
	}
	for _, j := range sites {
		x[j] = budget / float64(len(sites))
	}
	return x
}

// moves lists the best design's neighbours: with one of its smallest sites closed, with
// one of the shortlist opened, or with its smallest exchanged for one of those.
func (s *siting) moves(group minimax.Group, shortlist []int) (neighbours [][]float64) {
	x := s.best.X
	var open []int
	var holders, budget float64
	for j := group.From; j < group.To; j++ {
		if x[j] != 0 && s.Slots[j].Site {
			open = append(open, j)
		}
		if x[j] != 0 {
			holders++
		}
		budget += x[j] - s.Given[j]
	}
	slices.SortStableFunc(open, func(i, j int) int { return cmp.Compare(x[i], x[j]) })
	add := func(change func(y []float64)) {
		y := slices.Clone(x)
		change(y)
		neighbours = append(neighbours, s.withSitesOf(y).confine(y))
	}
	for _, j := range open[:min(len(open), shortlisted)] {
		if holders > 1 {
			add(func(y []float64) { y[j] = 0 })
		}
	}
	for _, j := range shortlist {
		if x[j] != 0 {
			continue
		}
		add(func(y []float64) { y[j] = budget / holders })
		if len(open) > 0 {
			add(func(y []float64) { y[j], y[open[0]] = y[open[0]], 0 })
		}
	}
	return neighbours
}

// bestUntried returns the best of the designs whose sites have not been polished, or nil.
func (s *siting) bestUntried(ctx context.Context, designs [][]float64) []float64 {
	designs = slices.DeleteFunc(designs, func(x []float64) bool { return s.tried[s.setOf(x)] })
	ranking := s.rank(ctx, designs)
	if len(ranking) == 0 {
		return nil
	}
	return designs[ranking[0]]
}

// rank orders the designs that can be analysed, the best first. It judges them in the
// intact network and in the scenario that is the worst for the best design.
func (s *siting) rank(ctx context.Context, designs [][]float64) (order []int) {
	if s.err != nil || s.interrupted {
		return nil
	}
	scenarios := s.scenarios[:1:1]
	if len(s.scenarios) > 1 {
		if worst := s.assess(ctx, s.best.X, (*scenario).state).order[0]; worst != 0 {
			scenarios = append(scenarios, s.scenarios[worst])
		}
	}
	terms := make([]float64, len(designs))
	// The jobs return no errors: a design that cannot be analysed is left out.
	_ = progress.Batch(ctx, "sites", false, s.Workers, len(designs), func(ctx context.Context, i, workers int) error {
		g := s.gridAt(s.Base.Grid, designs[i])
		terms[i] = math.Inf(-1)
		for _, c := range scenarios {
			term, _ := s.Objective.measure(ctx, c.feasible(g), workers, s.Objective.quickTerm)
			terms[i] = max(terms[i], term)
		}
		return nil
	})
	if ctx.Err() != nil {
		s.interrupted = true
		return nil
	}
	s.best.Evaluations += len(designs)
	for i, term := range terms {
		if term < math.Inf(1) {
			order = append(order, i)
		}
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(terms[i], terms[j]) })
	return order
}
