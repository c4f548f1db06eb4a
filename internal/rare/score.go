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
// model, and every hit counts, also one that the score did not foresee.
package rare

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/simd"
	"github.com/crepkit/crepkit/internal/swing"
)

// Target is an output that may reach the boundary.
type Target struct {
	Culprit      int // as swing.Batch.Culprit numbers it
	Variance     float64
	Above, Below float64 // distances from rest to the two boundaries
	Deficit      float64 // log of how much rarer its hits are than the commonest target's
}

// Score measures how near a state is to a hit.
type Score struct {
	forms    *swing.Forms
	interval int // steps between evaluations
	memory   int // steps after which the network has forgotten its state
}

const (
	maxForms = 384
	maxLags  = 1 << 20
)

// response follows one target's prediction back in time, a step at a time.
type response struct {
	*swing.System
	coefficients     []swing.Coefficients
	phase, frequency []float64 // the prediction's weights
	noise            []float64 // weights of the latest step's noise
}

func newResponse(y *swing.System, t Target) *response {
	settings := y.Settings
	settings.Euler = false // the two schemes are close enough for a score
	n := y.State.Nodes()
	r := &response{System: swing.NewSystem(y.State, settings, simd.Portable), phase: make([]float64, n), frequency: make([]float64, n), noise: make([]float64, n)}
	for i := range n {
		r.coefficients = append(r.coefficients, r.Coefficients(i))
	}
	if lines := y.State.Lines(); t.Culprit < lines {
		r.phase[y.State.From[t.Culprit]], r.phase[y.State.To[t.Culprit]] = 1, -1
	} else {
		r.frequency[t.Culprit-lines] = 1
	}
	return r
}

// back applies the transpose of one linearised step. It returns the variance
// that the step's noise adds, and the squared change of the noise weights.
func (r *response) back() (variance, change float64) {
	for i, c := range r.coefficients {
		glide := r.Dt / 2 * r.phase[i]
		weight := c.Shake * (r.frequency[i] + glide)
		variance += weight * weight
		change += (weight - r.noise[i]) * (weight - r.noise[i])
		r.noise[i], r.frequency[i] = weight, c.Keep*(r.frequency[i]+glide)+glide
	}
	for k, w := range r.State.Weight {
		a, b := r.State.From[k], r.State.To[k]
		pull := w * (r.coefficients[a].Push*r.frequency[a] - r.coefficients[b].Push*r.frequency[b])
		r.phase[a] -= pull
		r.phase[b] += pull
	}
	return variance, change
}

// profile is a target's response over all lags that matter.
type profile struct {
	Target
	z       float64   // the nearer boundary, in standard deviations; at least 3
	arc     []float64 // distance covered by the prediction up to each lag, in units of the spacing of forms
	fastest float64   // the most variance that one step adds
}

func newProfile(y *swing.System, t Target) profile {
	p := profile{Target: t, z: max(3, min(t.Above, t.Below)/math.Sqrt(t.Variance))}
	r := newResponse(y, t)
	var gained, changes []float64 // variance so far, and change, by lag
	for total := 0.0; len(gained) < maxLags; {
		variance, change := r.back()
		total += variance
		gained, changes, p.fastest = append(gained, total), append(changes, change), max(p.fastest, variance)
		// Once the present state explains less than 1/z² of the variance, it says
		// nothing about a hit. The scheme's own variance may fall a little short
		// of the exact one, so a plateau ends the search too.
		if left := t.Variance / (p.z * p.z); total > t.Variance-left || total > t.Variance/2 && total-gained[len(gained)/2] < left/2 {
			break
		}
	}
	// Two predictions differ by the noise weights of all later lags. A spacing of
	// 2σ/z loses half a unit of log probability midway between two forms, which
	// is loosened for the rarer targets.
	spacing := 2 * math.Sqrt(t.Variance*(1+t.Deficit)) / p.z
	p.arc = make([]float64, len(changes))
	for lag, tail := len(changes)-2, 0.0; lag >= 0; lag-- {
		tail += changes[lag+1]
		p.arc[lag] = math.Sqrt(tail) / spacing
	}
	floats.CumSum(p.arc, p.arc)
	return p
}

// NewScore builds the score for the targets, the commonest first.
func NewScore(ctx context.Context, y *swing.System, targets []Target) (*Score, error) {
	var profiles []profile
	var length float64
	for _, t := range targets {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		p := newProfile(y, t)
		profiles, length = append(profiles, p), length+p.arc[len(p.arc)-1]
	}
	// A typical route should gain no more than about two units of log
	// probability between two evaluations.
	var gain, weights, lags float64
	for _, p := range profiles {
		weight := math.Exp(-p.Deficit)
		gain, lags, weights = gain+weight*p.z*p.z*p.fastest/(2*p.Variance), lags+weight*float64(len(p.arc)), weights+weight
	}
	s := &Score{interval: max(1, int(min(lags/weights/8, 2*weights/gain)))}
	stride := max(1, length/maxForms)
	var forms []swing.Form
	for _, p := range profiles {
		s.memory = max(s.memory, len(p.arc))
		r, due := newResponse(y, p.Target), 0.0
		variance := p.Variance / (p.z * p.z) // a floor, which keeps the shortest lags from dividing by nothing
		for _, arc := range p.arc {
			added, _ := r.back()
			if variance += added; arc < due {
				continue
			}
			due = arc + stride
			unit := 1 / math.Sqrt(variance)
			form := swing.Form{Phase: slices.Clone(r.phase), Frequency: slices.Clone(r.frequency), Upper: -p.Above * unit, Lower: -p.Below * unit}
			for _, weights := range [][]float64{form.Phase, form.Frequency} {
				for i, w := range weights {
					if weights[i] = w * unit; math.Abs(weights[i]) < 1e-12 { // would make slow, subnormal products
						weights[i] = 0
					}
				}
			}
			forms = append(forms, form)
		}
	}
	s.forms = swing.NewForms(forms)
	return s, nil
}
