package rare

import (
	"context"
	"iter"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/lifetime"
	"github.com/crepkit/crepkit/internal/swing"
)

// coordinate is the reaction coordinate, theory.md (4.3): the largest of some linear forms.
type coordinate struct {
	forms      *swing.Forms
	interval   int // steps between its evaluations
	relaxation int // steps after which the network has forgotten its state

	distance   float64   // of the commonest target, √(2·action)
	importance []float64 // of each channel's jumps, with the sum 1; zero for Gaussian noise
}

// These affect the cost and the variance alone.
const (
	mostForms       = 384     // about where evaluating them costs as much as the steps between
	mostPredictions = 1 << 16 // for one target
	leastDistance   = 3       // deviations; a nearer target is treated as if it were this far
	widestTurn      = 0.3     // rad by which the weights may turn from one prediction to the next
	// The coordinate is evaluated at least leastEvaluations times in a relaxation time, and so
	// often that a typical route gains at most so much in log probability meanwhile. A smooth
	// output gains so fast only in a part of its swing.
	leastEvaluations      = 8
	roughGain, smoothGain = 2, 3
)

// profile is a target's predictions over all lead times that matter.
type profile struct {
	Target
	z          float64   // the nearer boundary, in standard deviations
	length     float64   // distance that the prediction covers, in units of the spacing of forms
	relaxation float64   // s, the longest lead time
	fastest    float64   // the most variance that a second adds
	jumps      []float64 // by channel: the most that one jump of typical size moves the output
}

// predictions yields each prediction with the distance covered since the one before.
//
// Two predictions differ by the noise weights of all later lead times. A spacing of
// 2σ/z loses half a unit of log probability midway between two forms, which is
// loosened for the rarer targets.
func (p *profile) predictions(y *swing.System) iter.Seq2[lifetime.Prediction, float64] {
	return func(yield func(lifetime.Prediction, float64) bool) {
		spacing := 2 * math.Sqrt(1+p.Deficit) / p.z
		var gained []float64
		for next := range lifetime.Predictions(y.State, p.Crossing, min(widestTurn, 1/p.z), y.Dt/2) {
			gained = append(gained, next.Variance)
			explained := max(0, 1-next.Variance/p.Variance)
			if !yield(next, next.Turn*math.Sqrt(explained)/spacing) || p.forgotten(gained) {
				return
			}
		}
	}
}

// forgotten takes the variance that the noise adds by each lead time so far. Once the
// present state explains less than 1/z² of the variance, it says nothing about a hit.
// The predictions may fall a little short of the exact variance, so a plateau near it
// ends the search too.
func (p *profile) forgotten(gained []float64) bool {
	const nearlyAll = 0.9
	negligible := p.Variance / (p.z * p.z)
	total := gained[len(gained)-1]
	plateau := total > nearlyAll*p.Variance && total-gained[len(gained)/2] < negligible/2
	return total > p.Variance-negligible || plateau || len(gained) == mostPredictions
}

func newProfile(y *swing.System, t Target) *profile {
	p := &profile{Target: t, z: max(leastDistance, t.Z()*t.Softness), jumps: make([]float64, len(y.State.Channels))}
	for next, distance := range p.predictions(y) {
		p.length += distance
		p.relaxation = next.Age
		p.fastest = max(p.fastest, next.Density)
		for j, channel := range y.State.Channels {
			if channel.Rate > 0 {
				p.jumps[j] = max(p.jumps[j], math.Abs(next.Response[j])/math.Sqrt(channel.Rate))
			}
		}
	}
	return p
}

func (p *profile) evaluationsPerSecond() float64 {
	z := max(leastDistance, p.Distance)
	gainRate := z * z * p.fastest / (2 * p.Variance)
	if p.Shake > 0 {
		return gainRate / roughGain
	}
	return gainRate / smoothGain
}

func newCoordinate(ctx context.Context, y *swing.System, targets []Target) (*coordinate, error) {
	c := new(coordinate)
	profiles := make([]*profile, len(targets))
	var length, frequency, relaxation, weights float64 // the last three are sums by the targets' shares
	for i, t := range targets {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		p := newProfile(y, t)
		profiles[i] = p
		weight := math.Exp(-p.Deficit)
		length += p.length
		frequency += weight * p.evaluationsPerSecond()
		relaxation += weight * p.relaxation
		weights += weight
		c.relaxation = max(c.relaxation, 1+int(p.relaxation/y.Dt))
	}
	c.interval = max(1, int(min(relaxation/weights/leastEvaluations, weights/frequency)/y.Dt))
	c.distance = max(leastDistance, targets[0].Distance)
	c.importance = jumpImportance(y.State.Channels, profiles)

	var forms []swing.Form
	for _, p := range profiles {
		due := 0.0
		for next, distance := range p.predictions(y) {
			due -= distance
			if due <= 0 {
				forms = append(forms, p.form(next))
				due = max(1, length/mostForms)
			}
		}
	}
	c.forms = y.NewForms(forms)
	return c, nil
}

func (p *profile) form(next lifetime.Prediction) swing.Form {
	floor := p.Variance / (p.z * p.z) // keeps the shortest lead times from dividing by nothing
	unit := p.Softness / math.Sqrt(next.Variance+floor)
	form := swing.Form{Phase: next.Phase, Frequency: next.Frequency, Lags: next.Lags}
	form.Upper, form.Lower = -p.Above*unit, -p.Below*unit
	for _, weights := range [][]float64{form.Phase, form.Frequency, form.Lags} {
		floats.Scale(unit, weights)
	}
	return form
}
