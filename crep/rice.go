package crep

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/stationary"
)

// RiceTime returns an instant estimate of the mean hitting time in seconds: the
// reciprocal of the rate at which the linear model crosses the boundary, summed
// over lines and nodes. Of the options it uses Boundary and Epsilon.
//
// A line's rate is Rice's, (σ′/2πσ)·exp(−gap²/2σ²) for each side. A frequency
// is not smooth, and gets the rate of a diffusion far from its mean.
//
// For the angle boundary the estimate is too long, since the sine gives way
// before π/2 and the linear model does not: about 15 times on the paper's first
// Braess case, and more for weaker noise. Past [MaxDenseNodes] it rests on the
// Lemma's upper bounds.
func RiceTime(network Network, options HitOptions) (float64, error) {
	if err := options.check(); err != nil {
		return 0, err
	}
	s, err := network.synchronize()
	if err != nil {
		return 0, err
	}
	v, err := stationary.Solve(context.Background(), s, stationary.Options{})
	if err != nil {
		return 0, err
	}
	return math.Exp(-totalLogRate(crossings(s, v, options.withDefaults(), false))), nil
}

// crossing describes how one output reaches the boundary in the linear model.
type crossing struct {
	culprit      int // a line's position, or the number of lines plus a node's
	variance     float64
	above, below float64 // distances from rest to the boundary
	pace         float64 // the output's mean angular frequency, in rad/s
	logRate      float64 // of crossings per second
}

// z returns the distance to the nearer boundary in standard deviations.
func (c crossing) z() float64 { return min(c.above, c.below) / math.Sqrt(c.variance) }

// crossings lists the outputs that fluctuate towards the boundary, the
// commonest first. If softened is set, each line's distances shrink to those at
// which the linear model has the energy that the sine has at ±π/2.
func crossings(s *model.State, v *stationary.Variances, o HitOptions, softened bool) []crossing {
	var all []crossing
	add := func(c crossing, attempts float64) {
		if c.variance > 0 && attempts > 0 {
			c.logRate = math.Log(attempts) + floats.LogSumExp([]float64{-c.above * c.above / (2 * c.variance), -c.below * c.below / (2 * c.variance)})
			all = append(all, c)
		}
	}
	if o.Boundary != FrequencyBoundary {
		resistance := s.Laplacian.Resistances()
		for k, angle := range s.Angle {
			gap := func(angle float64) float64 {
				linear := math.Pi/2 - angle
				if !softened {
					return linear
				}
				own := min(1, s.Weight[k]*resistance[k]) // the line's share of the stiffness between its ends
				return math.Sqrt((1-own)*linear*linear + own*2*max(0, 1-linear*math.Tan(angle)))
			}
			pace := math.Sqrt(v.Rate[k] / v.Line[k])
			add(crossing{culprit: k, variance: v.Line[k], above: gap(angle), below: gap(-angle), pace: pace}, pace/(2*math.Pi))
		}
	}
	if o.Boundary != AngleBoundary {
		for i, stiffness := range s.Stiffness(s.Weight) {
			c := crossing{culprit: s.Lines() + i, variance: v.Node[i], above: o.Epsilon, below: o.Epsilon, pace: math.Sqrt(stiffness / s.Inertia[i])}
			if shake := s.Noise[i] / s.Inertia[i]; shake > 0 {
				add(c, shake*shake/(2*c.variance)*max(1, c.z())/math.Sqrt(2*math.Pi))
			} else { // without noise of its own the frequency is smooth
				add(c, c.pace/(2*math.Pi))
			}
		}
	}
	slices.SortStableFunc(all, func(a, b crossing) int { return cmp.Compare(b.logRate, a.logRate) })
	return all
}

func totalLogRate(all []crossing) float64 {
	logs := []float64{math.Inf(-1)}
	for _, c := range all {
		logs = append(logs, c.logRate)
	}
	return floats.LogSumExp(logs)
}

// rivals returns the leading crossings, down to those a thousand times rarer
// than the first.
func rivals(all []crossing) []crossing {
	const deficit = 7
	if end := slices.IndexFunc(all, func(c crossing) bool { return c.logRate < all[0].logRate-deficit }); end >= 0 {
		return all[:end]
	}
	return all
}
