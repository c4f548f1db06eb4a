package design

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/minimax"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/trip"
)

// With trips the rate of hits is nearly a staircase in any variable. So a search descends it
// with every limit blurred, ever less, and the rate itself judges the results: theory.md,
// section 6.6. The constants are heuristics.

// blurs are shares of each limit. The first reaches trips that pass it by far, and the last
// is about the noise's deviation on a real grid.
var blurs = []float64{0.3, 0.1, 0.03, 0.01}

const (
	// Blur is that of sensitivities, and of the ranking of sites and outages.
	Blur = 0.03
	// blurredEvaluations bounds a descent at one blur, since each follows every trip.
	blurredEvaluations = 30
	// blurredTau is the smoothing of those descents. It only sets their barrier and when they stall.
	blurredTau = 4e-3
)

// countsTrips reports whether the objective has a part from the grid's trips.
func (o Objective) countsTrips(g *model.Grid) bool { return o.Form == Lifetime && len(g.Trips) > 0 }

// withTrips adds the trips' hits to the noise's log rate.
func (o Objective) withTrips(ctx context.Context, e *evaluation, noise float64, workers int) (float64, error) {
	if !o.countsTrips(e.state.Grid) {
		return noise, nil
	}
	options := trip.Options{Boundary: o.Boundary, LogBeside: []float64{noise}, Workers: workers}
	found, err := trip.Solve(ctx, e.state, e.variances, options)
	if err != nil {
		return 0, err
	}
	return floats.LogSumExp([]float64{noise, found.LogRate()}), nil
}

// addBlurredTrips adds the trips' hits to the evaluation's one term, the noise's log rate.
func (o Objective) addBlurredTrips(ctx context.Context, e *evaluation, blur float64, workers int) error {
	options := trip.Options{Boundary: o.Boundary, Workers: workers}
	trips, gradient, err := trip.Smoothed(ctx, e.state, e.variances, options, blur)
	if err != nil {
		return err
	}
	noise, byNoise := e.terms[0], e.differentiate
	total := floats.LogSumExp([]float64{noise, trips})
	e.terms[0] = total
	if math.IsInf(trips, -1) {
		return nil
	}
	e.noiseShare = math.Exp(noise - total)
	tripsShare := math.Exp(trips - total)
	e.differentiate = func(j int, weight float64, to *partials) {
		if byNoise != nil && e.noiseShare > 0 {
			byNoise(j, weight*e.noiseShare, to)
		}
		floats.AddScaled(to.lineVariance, weight*tripsShare, gradient.LineVariance)
		floats.AddScaled(to.nodeVariance, weight*tripsShare, gradient.NodeVariance)
		to.direct = directSlopes(e.state, gradient)
		to.direct.scale(weight * tripsShare)
	}
	return nil
}

// directSlopes returns those of a blurred rate at fixed variances.
func directSlopes(s *model.State, g *trip.Gradient) Slopes {
	direct := Slopes{
		Power: g.Power, Inertia: g.Inertia, Damping: g.Damping, Capacity: g.Capacity,
		Response: byResponse(s, g.NodeLags),
		Headroom: floats.SubTo(make([]float64, s.Nodes()), g.MaxPower, g.MinPower),
	}
	for p, part := range direct {
		direct[p] = slices.Clone(part)
	}
	return direct
}

// tripRound is round for a lifetime with trips. The first descends through all the blurs
// from each start, and any later one at the finest alone.
func (p *Problem) tripRound(ctx context.Context, record *roundsRecord, now *assessment) (*assessment, error) {
	before, _ := p.Objective.compress(now.worst())
	first := record.X
	schedule, starts := blurs, max(1, p.Starts)
	if record.Round > 0 {
		schedule, starts = blurs[len(blurs)-1:], 1
	}
	budget := blurredEvaluations
	if p.Evaluations > 0 {
		budget = max(2, p.Evaluations/len(blurs))
	}
	for number := 0; number < starts && p.Movable(); number++ {
		x, last := first, now
		if number > 0 {
			x = p.randomStart(p.scenarios, first, number)
		}
		for _, blur := range schedule {
			p.adopt(last)
			search := &minimax.Search{X: x}
			problem := p.worstCase(ctx, p.plan(record).scenarios, smoothing{blurredTau, blur}, p.Workers)
			search.Stage(ctx, problem, blurredTau, budget, func() {})
			record.Evaluations += search.Evaluations
			if search.Best == nil || ctx.Err() != nil {
				break
			}
			x = search.Best
			last = p.assess(ctx, x, (*scenario).feasible)
			// On a flat step of the staircase, the blurred optimum has the more room.
			const flat = 1e-6
			if last.worst() < now.worst()+flat && ctx.Err() == nil {
				record.X, now = x, last
			}
		}
	}
	after, _ := p.Objective.compress(now.worst())
	if ctx.Err() == nil {
		record.Done = !(before-after > leastGain)
		record.Converged = record.Done
	}
	return now, nil
}
