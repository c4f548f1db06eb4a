package lifetime

import (
	"iter"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/crossing"
	"github.com/crepkit/crepkit/internal/model"
)

// Prediction is the linear model's forecast of an output, some time ahead, from the
// present state.
type Prediction struct {
	// The weights: Phase on the nodes' phases and then the coloured channels' ξ, and
	// Lags on the rate (θ − z)/T of each of the nodes' lags and then the lines'.
	Phase, Frequency, Lags []float64

	Age      float64   // s ahead
	Variance float64   // that the noise adds meanwhile
	Density  float64   // the variance that it adds per second, at that age
	Response []float64 // the output's response, at that age, to a unit of each channel's dW
	Turn     float64   // rad by which the weights have turned since the last prediction
}

// Predictions yields them for one output, ever further ahead. The frequencies that
// they take are those of the given delay before the present.
func Predictions(s *model.State, c crossing.Crossing, turn, delay float64) iter.Seq[Prediction] {
	return func(yield func(Prediction) bool) {
		y := newSystem(s)
		r := y.newResponse(y.probe(c.Output), c.Variance, turn, s.Scales())
		for yield(r.prediction(delay)) {
			r.extend()
		}
	}
}

func (r *response) prediction(delay float64) Prediction {
	s, a := r.state, r.costate
	p := Prediction{
		Phase: make([]float64, s.Nodes()), Frequency: make([]float64, s.Nodes()),
		Age: r.age, Variance: r.explained, Density: floats.Dot(r.impulse, r.impulse), Response: slices.Clone(r.impulse),
	}
	if r.step != nil {
		p.Turn = min(r.pace()*r.step.h, widestTurn)
	}
	// The net force is no state of its own: it follows from the flows, lags and injections.
	byForce, byPhase := r.byForce(delay), slices.Clone(a.phase)
	for k := range r.lines {
		l := &r.lines[k]
		l.inject(byPhase, -l.capacity*l.cos*l.across(byForce))
	}
	for j, l := range r.lags {
		if l.Time > 0 {
			p.Lags = append(p.Lags, l.Gain*(a.lag[j]-l.across(byForce)))
		}
	}
	for i, c := range r.plan.Column {
		if !s.Fixed[i] {
			p.Phase[i] = byPhase[c]
			p.Frequency[i] = r.inertia[c] * a.momentum[c]
		}
	}
	byInjection := slices.Clone(a.injection)
	for _, in := range r.inputs {
		byInjection[in.channel] += in.noise * byForce[in.column]
	}
	for j, channel := range r.channels {
		if channel.Time > 0 {
			p.Phase = append(p.Phase, byInjection[j])
			p.Frequency = append(p.Frequency, 0)
		}
	}
	return p
}

// byForce returns the weights of the net forces, by column. That on an algebraic bus is
// always zero, and gets a weight only to cancel the power of a line's damping there.
func (r *response) byForce(delay float64) []float64 {
	a := r.costate
	weights := make([]float64, r.columns+1)
	for c, m := range r.inertia {
		if !r.algebraic(int32(c)) {
			weights[c] = a.net[c]
		}
		if m > 0 {
			weights[c] += delay * a.momentum[c]
		}
	}
	for _, l := range r.lags {
		for _, c := range [...]int32{l.from, l.to} {
			if l.Time == 0 && r.algebraic(c) {
				weights[c] = a.net[c]
			}
		}
	}
	return weights
}
