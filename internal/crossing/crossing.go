// Package crossing forecasts from the linearised network how often each line
// angle and frequency reaches its limit.
package crossing

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/stationary"
)

// Boundary says which limits end a path.
type Boundary struct {
	Angle, Frequency bool
	Epsilon          float64 // see model.Grid.FrequencyLimit
}

// Crossing describes how one output reaches the boundary in the linear model.
type Crossing struct {
	Culprit      int // a line's position, or the number of lines plus a node's
	Variance     float64
	Above, Below float64 // distances from rest to the boundary
	Pace         float64 // the output's mean angular frequency, in rad/s; nominal if it is rough
	Shake        float64 // the weight of dW in a rough output's change; zero if it is smooth
	LogRate      float64 // of crossings per second
}

// Z returns the distance to the nearer boundary in standard deviations.
func (c Crossing) Z() float64 { return min(c.Above, c.Below) / math.Sqrt(c.Variance) }

// List returns the outputs that fluctuate towards the boundary, the commonest
// first. If softened is set, each line's distances shrink to those at which the
// linear model has the energy that the sine has at ±π/2.
func List(s *model.State, v *stationary.Variances, b Boundary, softened bool) []Crossing {
	var all []Crossing
	add := func(c Crossing, attempts float64) {
		if c.Variance > 0 && attempts > 0 {
			c.LogRate = math.Log(attempts) + floats.LogSumExp([]float64{-c.Above * c.Above / (2 * c.Variance), -c.Below * c.Below / (2 * c.Variance)})
			all = append(all, c)
		}
	}
	if b.Angle {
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
			add(Crossing{Culprit: k, Variance: v.Line[k], Above: gap(angle), Below: gap(-angle), Pace: pace}, pace/(2*math.Pi))
		}
	}
	if b.Frequency {
		for i, stiffness := range s.Stiffness(s.Weight) {
			c := Crossing{Culprit: s.Lines() + i, Variance: v.Node[i], Above: b.Epsilon, Below: b.Epsilon, Pace: math.Sqrt(stiffness / s.Inertia[i])}
			if c.Shake = s.Noise[i] / s.Inertia[i]; c.Shake > 0 {
				add(c, c.Shake*c.Shake/(2*c.Variance)*max(1, c.Z())/math.Sqrt(2*math.Pi))
			} else { // without noise of its own the frequency is smooth
				add(c, c.Pace/(2*math.Pi))
			}
		}
	}
	slices.SortStableFunc(all, func(a, b Crossing) int { return cmp.Compare(b.LogRate, a.LogRate) })
	return all
}

// TotalLogRate returns the logarithm of the sum of the rates.
func TotalLogRate(all []Crossing) float64 {
	logs := []float64{math.Inf(-1)}
	for _, c := range all {
		logs = append(logs, c.LogRate)
	}
	return floats.LogSumExp(logs)
}

// Rivals returns the leading crossings, down to those a thousand times rarer
// than the first.
func Rivals(all []Crossing) []Crossing {
	const deficit = 7
	if end := slices.IndexFunc(all, func(c Crossing) bool { return c.LogRate < all[0].LogRate-deficit }); end >= 0 {
		return all[:end]
	}
	return all
}
