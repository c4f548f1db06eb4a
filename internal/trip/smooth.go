package trip

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/gauss"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/stationary"
)

// A trip's chance goes from 0 to 1 within a few deviations of the noise, which on a real
// grid is a few percent of the limit. So the rate of hits is a staircase in any design
// variable, and a search needs it blurred: theory.md, section 7.6.

// Smoothed returns the logarithm of the trips' hits per second, with each limit blurred by
// a share of itself, and its gradient. It serves to steer a search, whose result Solve must
// judge. A trip that loses synchrony counts as a hit, and adds nothing to the gradient.
func Smoothed(
	ctx context.Context, s *model.State, v *stationary.Variances, options Options, width float64,
) (float64, *Gradient, error) {
	t, err := newStudy(s, v, Options{Boundary: options.Boundary, Workers: options.Workers})
	if err != nil {
		return 0, nil, err
	}
	const ofWidth = 1e-3 // a run's error then moves no margin by more than a hundredth
	tol := tolerance{ofSwing: ofWidth * width, ofCentre: ofWidth * width, ofLimit: ofWidth * width}
	return t.smoothed(ctx, width, tol)
}

func (t *study) smoothed(ctx context.Context, width float64, tol tolerance) (float64, *Gradient, error) {
	s := t.intact.State
	logRates, logSlopes := make([]float64, len(s.Trips)+1), make([]float64, len(s.Trips)+1)
	logRates[len(s.Trips)], logSlopes[len(s.Trips)] = math.Inf(-1), math.Inf(-1)
	t.each(ctx, len(s.Trips), 0, 1, func(r *runner, j int) {
		logChance, logSlope := blurredChance(t.blur(r.follow(ctx, s.Trips[j], tol), width).margin)
		logRates[j] = math.Log(s.Trips[j].Rate) + logChance
		logSlopes[j] = math.Log(s.Trips[j].Rate) + logSlope
	})
	logRate := floats.LogSumExp(logRates)

	// The trips go in fixed shares, so that the sum does not depend on the workers.
	const shares, logNegligible = 8, -9
	least := floats.LogSumExp(logSlopes) + logNegligible
	parts := make([]*Gradient, shares)
	t.each(ctx, shares, 0, 1, func(r *runner, share int) {
		parts[share] = newGradient(s.Grid)
		for j := share; j < len(s.Trips) && ctx.Err() == nil; j += shares {
			if logSlopes[j] > least {
				run := r.follow(ctx, s.Trips[j], tol)
				t.differentiate(parts[share], run, t.blur(run, width), -math.Exp(logSlopes[j]-logRate))
			}
		}
	})
	if err := ctx.Err(); err != nil {
		return 0, nil, err
	}
	for _, part := range parts[1:] {
		parts[0].add(part)
	}
	parts[0].pullBack(s)
	return logRate, parts[0], nil
}

// blurredChance returns the logarithms of the chance at a blurred margin, and of how fast
// it falls with that. Past the limit the margin is compressed, so that a trip which is far
// out still has a slope.
func blurredChance(margin float64) (logChance, logSlope float64) {
	z, stretch := margin, 1.0
	if margin < 0 {
		z, stretch = math.Asinh(margin), 1/math.Hypot(1, margin)
	}
	return gauss.LogTail(z), -z*z/2 + math.Log(stretch/math.Sqrt(2*math.Pi))
}

// blurred is a run's least margin, with what it is made of.
type blurred struct {
	margin float64
	terms  []term
}

// term is an exit's margin at its top, or at the end of the run.
type term struct {
	exit
	first       int       // the height is a sum over the instants from here,
	weights     []float64 // with these weights
	margin      float64
	byHeight    float64 // the derivatives of the run's margin
	byDeviation float64
}

// blur returns a run's margin in deviations that the width has widened: theory.md (7.9).
func (t *study) blur(r *run, width float64) blurred {
	const (
		count    = 12   // of the nearest exits
		softness = 0.15 // of the least margin, in those deviations
	)
	if r.slip != nil {
		return blurred{margin: math.Inf(-1)}
	}
	spread := make([]float64, len(t.outputs))
	for number, o := range t.outputs {
		spread[number] = math.Hypot(t.deviation[number], width*o.Limit)
	}
	var terms []term
	for _, e := range t.nearest(r, spread, t.questions[0], count) {
		heights := r.heights(e.Output, e.side)
		top := term{exit: e}
		top.first, top.weights = heights.weightsOfTop(floats.MaxIdx(heights.values))
		top.measure(heights, 0)
		// Once it has settled, the noise has until the end to reach its usual highest.
		end := term{exit: e, first: r.last(), weights: []float64{1}}
		end.measure(heights, math.Sqrt(2*math.Log1p(e.attempts*r.trip.Duration)))
		terms = append(terms, top, end)
	}
	logs := []float64{math.Inf(-1)}
	for _, term := range terms {
		logs = append(logs, -term.margin/softness)
	}
	total := floats.LogSumExp(logs)
	for j := range terms {
		share := math.Exp(logs[j+1] - total)
		terms[j].byHeight *= share
		terms[j].byDeviation *= share
	}
	return blurred{-softness * total, terms}
}

// measure sets the term's own margin, with the noise adding so many deviations to its height.
func (m *term) measure(heights series, lift float64) {
	height := floats.Dot(m.weights, heights.values[m.first:][:len(m.weights)])
	spread := m.widest
	m.margin = (m.Limit - height - lift*m.usual) / spread
	m.byHeight = -1 / spread
	m.byDeviation = -lift/spread - m.margin*m.usual/(spread*spread)
}

// weightsOfTop returns Lagrange's weights for the top next to instant n, and the instant of the first.
func (s series) weightsOfTop(n int) (first int, weights []float64) {
	_, time := s.top(n)
	if time == s.times[n] {
		return n, []float64{1}
	}
	a := s.times[n-1]
	b := s.times[n]
	c := s.times[n+1]
	return n - 1, []float64{
		(time - b) * (time - c) / ((a - b) * (a - c)),
		(time - a) * (time - c) / ((b - a) * (b - c)),
		(time - a) * (time - b) / ((c - a) * (c - b)),
	}
}
