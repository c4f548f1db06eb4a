package lifetime

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// An exit may have several instantons, such as a swing that a machine's noise drives and a
// surge of a bus's own, and a search finds one. The others show where another exit's path
// passes this exit's limit first, under quite different noise. That exit leaves its hits to
// this one, which must then count them: theory.md, section 5.7.

// route holds each channel's share of an instanton's action.
type route []float64

func (p *instanton) route() route {
	r, total := make(route, len(p.Channels)), floats.Dot(p.u, p.u)
	for n := range p.steps {
		for j, u := range p.byStep(p.u).row(n) {
			r[j] += u * u / total
		}
	}
	return r
}

// likeness is the most that the cosine between two forcings with these routes can be.
func (r route) likeness(other route) (cosine float64) {
	for j, share := range r {
		cosine += math.Sqrt(share * other[j])
	}
	return cosine
}

// secondRoutes returns the further instantons that the traced exits point to.
func (t *tracer) secondRoutes(ctx context.Context, traced []Exit, leading float64) (more []Exit) {
	const (
		logLeastShare = -2.5 // of the commonest exit's rate, in the hits that an exit leaves to another
		distinct      = 0.7  // likeness
	)
	for _, hidden := range traced {
		if len(hidden.Before) == 0 || !(hidden.logHidden > leading+logLeastShare) {
			continue
		}
		isFirst := func(e Exit) bool {
			return e.Output.Number == hidden.Before[0] && e.Side == hidden.sideBefore && e.route != nil
		}
		known := slices.DeleteFunc(slices.Concat(traced, more), func(e Exit) bool { return !isFirst(e) })
		isNew := func(r route) bool {
			return !slices.ContainsFunc(known, func(e Exit) bool { return e.route.likeness(r) > distinct })
		}
		if len(known) == 0 || !isNew(hidden.route) {
			continue
		}
		second := known[0]
		second.Before, second.gradient = nil, nil
		second.unused = make([]bool, len(t.Channels))
		for j, share := range hidden.route {
			second.unused[j] = share < second.route[j]
		}
		t.trace(ctx, &second, leading)
		if second.Converged && isNew(second.route) {
			more = append(more, second)
		}
	}
	return more
}
