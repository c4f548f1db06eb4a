// Package rare estimates very long mean hitting times by forward flux sampling
// (Allen, Warren and ten Wolde, 2005). It follows theory.md, section 4.
//
// The reaction coordinate comes from the linearised network. For each line or node
// at risk, and each of a set of lead times, it predicts the output that far ahead
// from the present state, and counts how many standard deviations of the noise
// still to come the prediction lies short of the boundary. The coordinate is minus
// the least such count. It thus rises with the best chance of a hit by any route,
// whether the danger is a wide angle, a fast swing or energy on its way from a
// neighbour.
//
// The coordinate affects only the variance. The paths are those of the nonlinear
// model. But a route that it rates too low is starved of trials, so exits that
// have little to do with each other are estimated apart, each by its own Sampler.
package rare

import (
	"context"

	"github.com/crepkit/crepkit/internal/crossing"
	"github.com/crepkit/crepkit/internal/swing"
)

// Version changes whenever a seed would give other estimates than before.
const Version = 3

// Target is an output that may reach the boundary.
type Target struct {
	crossing.Crossing
	Deficit float64 // log of how much rarer its hits are than the commonest target's
	// Distance is the nonlinear model's to the boundary, √(2·action), and Softness is that
	// over the linear model's. It scales the coordinate, and so ranks the targets rightly.
	Distance, Softness float64
}

// Problem says which hits to sample.
//
// The cause of a hit is an output's number. It is that of the first of Slips that
// has just slipped, or else that of the output that hit.
type Problem struct {
	System  *swing.System
	Targets []Target // the commonest first
	Counted []bool   // by cause; any other hit is a failed trial
	Slips   []int    // lines that may slip by a whole turn, which the boundary does not watch
}

// Sampler estimates the rate of one Problem's hits. It does not change, so replicas
// on several goroutines may share it.
type Sampler struct {
	Problem
	*coordinate
	slips *slipTracking // nil without Slips
	jumps *largeJumps   // nil for Gaussian noise
}

// NewSampler builds the reaction coordinate.
func NewSampler(ctx context.Context, p Problem) (*Sampler, error) {
	c, err := newCoordinate(ctx, p.System, p.Targets)
	if err != nil {
		return nil, err
	}
	s := &Sampler{Problem: p, coordinate: c, slips: newSlipTracking(p.System, p.Slips), jumps: newLargeJumps(p.System, c)}
	if s.jumps != nil {
		settings := p.System.Settings
		settings.Cutoffs = s.jumps.cutoffs
		s.System = swing.NewSystem(p.System.State, settings, p.System.Level)
	}
	return s, nil
}
