package lifetime

import (
	"iter"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/crossing"
	"github.com/crepkit/crepkit/internal/model"
)

// Prediction is the linear model's forecast of an output, some time ahead, from the
// present state.
type Prediction struct {
	// The weights: Phase on the nodes' phases and then the coloured channels' η.
	Phase, Frequency []float64
	Age              float64 // s ahead
	Variance         float64 // that the noise adds meanwhile
	Density          float64 // the variance that it adds per second, at that age
	Turn             float64 // rad by which the weights have turned since the last prediction
}

// Predictions yields them for one output, ever further ahead. The frequencies that
// they take are those of the time lag before the present.
func Predictions(s *model.State, c crossing.Crossing, turn, lag float64) iter.Seq[Prediction] {
	return func(yield func(Prediction) bool) {
		y := newSystem(s)
		r := y.newRecall(y.output(c.Culprit), c.Variance, 1, turn, s.Scales())
		for p := r.prediction(lag); yield(p); {
			r.back()
			p = r.prediction(lag)
			p.Density, p.Turn = floats.Dot(r.noise, r.noise)/r.stage.h, min(r.pace*r.stage.h, 1.2)
		}
	}
}

func (r *recall) prediction(lag float64) Prediction {
	p := Prediction{Phase: make([]float64, r.Nodes()), Frequency: make([]float64, r.Nodes()), Age: r.age, Variance: r.gained}
	byForce := make([]float64, r.Nodes()) // the net force follows from the phases and the injections
	for i, c := range r.plan.Column {
		if !r.Fixed[i] {
			p.Phase[i] = r.phase[c]
		}
		if r.Damping[i] > 0 {
			byForce[i] = r.net[c]
		}
		if m := r.Inertia[i]; m > 0 {
			p.Frequency[i], byForce[i] = m*r.momentum[c], byForce[i]+lag*r.momentum[c]
		}
	}
	for k, w := range r.Weight {
		pull := w * (byForce[r.From[k]] - byForce[r.To[k]])
		p.Phase[r.From[k]] -= pull
		p.Phase[r.To[k]] += pull
	}
	for j, channel := range r.channels {
		if weight := r.injection[j]; channel.Time > 0 {
			for at, i := range channel.Nodes {
				weight += channel.Noise[at] * byForce[i]
			}
			p.Phase, p.Frequency = append(p.Phase, weight), append(p.Frequency, 0)
		}
	}
	return p
}
