package lifetime

import (
	"iter"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/crossing"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/trapezoid"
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
		y := system{System: trapezoid.NewSystem(s)}
		r := y.newResponse(y.Probe(c.Output), c.Variance, turn, s.Scales())
		for yield(r.prediction(delay)) {
			r.extend()
		}
	}
}

func (r *response) prediction(delay float64) Prediction {
	s, a := r.State, r.costate
	p := Prediction{
		Phase: make([]float64, s.Nodes()), Frequency: make([]float64, s.Nodes()),
		Age: r.age, Variance: r.explained, Density: floats.Dot(r.impulse, r.impulse), Response: slices.Clone(r.impulse),
	}
	if r.step != nil {
		p.Turn = min(r.pace()*r.step.H, widestTurn)
	}
	// The net force is no state of its own: it follows from the flows, lags and injections.
	byForce, byPhase := r.byForce(delay), slices.Clone(a.Phase)
	for k := range r.Lines {
		l := &r.Lines[k]
		l.Inject(byPhase, -l.Capacity*l.Cos*l.Across(byForce))
	}
	for _, l := range r.Lagged {
		for j := l.First; j < l.End; j++ {
			if lag := r.Lags[j]; lag.Time > 0 {
				p.Lags = append(p.Lags, lag.Gain*(a.Drawn[j]-l.Across(byForce)))
			}
		}
	}
	for i, c := range r.Plan.Column {
		if !s.Fixed[i] {
			p.Phase[i] = byPhase[c]
			p.Frequency[i] = r.Inertia[c] * a.Momentum[c]
		}
	}
	byInjection := slices.Clone(a.Injection)
	for _, in := range r.Coloured {
		byInjection[in.Channel] += in.Noise * byForce[in.Column]
	}
	for j, channel := range r.Channels {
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
	weights := make([]float64, r.Columns+1)
	for c, m := range r.Inertia {
		if !r.algebraic(int32(c)) {
			weights[c] = a.Net[c]
		}
		if m > 0 {
			weights[c] += delay * a.Momentum[c]
		}
	}
	for _, l := range r.Lagged {
		damped := r.Lags[l.End-1].Time == 0
		for _, c := range [...]int32{l.From, l.To} {
			if damped && r.algebraic(c) {
				weights[c] = a.Net[c]
			}
		}
	}
	return weights
}
