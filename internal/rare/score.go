// Package rare estimates very long mean hitting times by forward flux sampling.
//
// The score that measures progress comes from the linearised network. For each
// line or node at risk, and each of a set of lags, it predicts the output that
// far ahead from all present phases and frequencies, and counts how many
// standard deviations of the noise still to come the prediction lies short of
// the boundary. The score is minus the least such count. It thus rises with the
// best chance of a hit by any route, whether the danger is a wide angle, a fast
// swing or energy on its way from a neighbour.
//
// The score affects only the variance. The paths are those of the nonlinear
// model. But a route that it rates too low is starved of trials, so exits that
// have little to do with each other are estimated apart, each with its own score.
package rare

import (
	"context"
	"iter"
	"math"

	"github.com/crepkit/crepkit/internal/crossing"
	"github.com/crepkit/crepkit/internal/lifetime"
	"github.com/crepkit/crepkit/internal/swing"
)

// Target is an output that may reach the boundary.
type Target struct {
	crossing.Crossing
	Deficit float64 // log of how much rarer its hits are than the commonest target's
	// Softness is the nonlinear model's distance to the boundary, √(2·action), over
	// the linear model's. It scales the score, and so ranks the targets rightly.
	Softness float64
}

// Score measures how near a state is to a hit.
type Score struct {
	forms    *swing.Forms
	interval int       // steps between evaluations
	memory   int       // steps after which the network has forgotten its state
	counts   []float64 // see NewScore
}

const (
	maxForms = 384
	maxLags  = 1 << 16
)

// profile is a target's predictions over all lags that matter.
type profile struct {
	Target
	z       float64 // the nearer boundary, in standard deviations; at least 3
	length  float64 // distance that the prediction covers, in units of the spacing of forms
	age     float64 // s
	fastest float64 // the most variance that a second adds
}

// walk yields each prediction with the distance covered since the one before.
//
// Two predictions differ by the noise weights of all later lags. A spacing of 2σ/z
// loses half a unit of log probability midway between two forms, which is loosened
// for the rarer targets.
func (p *profile) walk(y *swing.System) iter.Seq2[lifetime.Prediction, float64] {
	return func(yield func(lifetime.Prediction, float64) bool) {
		spacing, left := 2*math.Sqrt(1+p.Deficit)/p.z, p.Variance/(p.z*p.z)
		var gained []float64
		for next := range lifetime.Predictions(y.State, p.Crossing, min(0.3, 1/p.z), y.Dt/2) {
			gained = append(gained, next.Variance)
			if !yield(next, next.Turn*math.Sqrt(max(0, 1-next.Variance/p.Variance))/spacing) {
				return
			}
			// Once the present state explains less than 1/z² of the variance, it says
			// nothing about a hit. The steps may fall a little short of the exact
			// variance, so a plateau ends the search too.
			if total := next.Variance; total > p.Variance-left || total > 0.9*p.Variance && total-gained[len(gained)/2] < left/2 || len(gained) == maxLags {
				return
			}
		}
	}
}

// NewScore builds the score for the targets, the commonest first. Counts gives, by
// culprit, the factor with which a hit enters the rate; zero makes it a failure.
func NewScore(ctx context.Context, y *swing.System, targets []Target, counts []float64) (*Score, error) {
	profiles := make([]profile, len(targets))
	var length, gain, ages, weights float64
	for i, t := range targets {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		p := &profiles[i]
		p.Target, p.z = t, max(3, t.Z()*t.Softness)
		for next, distance := range p.walk(y) {
			p.length, p.age, p.fastest = p.length+distance, next.Age, max(p.fastest, next.Density)
		}
		weight := math.Exp(-p.Deficit)
		length, gain, ages, weights = length+p.length, gain+weight*p.z*p.z*p.fastest/(2*p.Variance), ages+weight*p.age, weights+weight
	}
	// A typical route should gain no more than about two units of log
	// probability between two evaluations.
	s := &Score{interval: max(1, int(min(ages/weights/8, 2*weights/gain)/y.Dt)), counts: counts}
	var forms []swing.Form
	for _, p := range profiles {
		s.memory = max(s.memory, 1+int(p.age/y.Dt))
		due := 0.0
		for next, distance := range p.walk(y) {
			if due -= distance; due <= 0 {
				due, forms = max(1, length/maxForms), append(forms, p.form(next))
			}
		}
	}
	s.forms = swing.NewForms(forms)
	return s, nil
}

func (p *profile) form(next lifetime.Prediction) swing.Form {
	unit := p.Softness / math.Sqrt(next.Variance+p.Variance/(p.z*p.z)) // the floor keeps the shortest lags from dividing by nothing
	for _, weights := range [][]float64{next.Phase, next.Frequency} {
		for i, w := range weights {
			if weights[i] = w * unit; math.Abs(weights[i]) < 1e-12 { // would make slow, subnormal products
				weights[i] = 0
			}
		}
	}
	return swing.Form{Phase: next.Phase, Frequency: next.Frequency, Upper: -p.Above * unit, Lower: -p.Below * unit}
}
