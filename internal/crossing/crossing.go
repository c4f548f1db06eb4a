// Package crossing forecasts from the linearised network how often each line
// angle and frequency reaches its limit.
package crossing

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/spectral"
	"github.com/crepkit/crepkit/internal/stationary"
)

// Boundary says which limits end a path.
type Boundary = model.Boundary

// Crossing describes how one output reaches the boundary in the linear model.
type Crossing struct {
	Culprit      int   // a line's position, or the number of lines plus a node's
	Twins        []int // the parallel circuits that reach their limits with it
	Variance     float64
	Above, Below float64 // distances from rest to the boundary
	Pace         float64 // the mean angular frequency of its swings, in rad/s
	Shake        float64 // the weight of dW in a rough output's change; zero if it is smooth
	LogRate      float64 // of crossings per second
}

// Z returns the distance to the nearer boundary in standard deviations.
func (c Crossing) Z() float64 { return min(c.Above, c.Below) / math.Sqrt(c.Variance) }

// LogAttempts returns the logarithm of the rate's factor before exp(−z²/2): Rice's
// for a smooth output, and that of a diffusion for a rough one.
func (c Crossing) LogAttempts() float64 {
	if c.Shake == 0 {
		return math.Log(c.Pace / (2 * math.Pi))
	}
	return math.Log(c.Shake * c.Shake / (2 * c.Variance) * max(1, c.Z()) / math.Sqrt(2*math.Pi))
}

// Forecast is the crossings of a network, the commonest first. Outputs that do
// not fluctuate have none.
type Forecast []Crossing

// New makes the forecast. If softened is set, each line's distances shrink to
// allow for the sine giving way.
func New(s *model.State, v *stationary.Variances, b Boundary, softened bool) (Forecast, error) {
	var all Forecast
	if b.Angle {
		shakes, err := spectral.Shakes(s)
		if err != nil {
			return nil, err
		}
		all = lines(s, v, shakes, softened)
	}
	if b.Frequency {
		all = append(all, nodes(s, v, b.Epsilon)...)
	}
	all = slices.DeleteFunc(all, func(c Crossing) bool { return !(c.Variance > 0 && c.LogAttempts() > math.Inf(-1)) })
	for i, c := range all {
		all[i].LogRate = c.LogAttempts() + floats.LogSumExp([]float64{-c.Above * c.Above / (2 * c.Variance), -c.Below * c.Below / (2 * c.Variance)})
	}
	slices.SortStableFunc(all, func(a, b Crossing) int { return cmp.Compare(b.LogRate, a.LogRate) })
	return all, nil
}

func lines(s *model.State, v *stationary.Variances, shakes []float64, softened bool) (all []Crossing) {
	resistance, corridor, plain := s.Laplacian.Resistances(), s.Corridors(), s.Only(model.Paper)
	swing := sync.OnceValue(func() float64 { return s.Scales().Swing })
	type reach struct {
		from, to     int
		above, below float32
	}
	seen := map[reach]int{}
	for k, angle := range s.Angle {
		limit := s.AngleLimit(k)
		key := reach{s.From[k], s.To[k], float32(limit - angle), float32(limit + angle)}
		if key.from > key.to {
			key = reach{key.to, key.from, key.below, key.above}
		}
		if first, twin := seen[key]; twin {
			all[first].Twins = append(all[first].Twins, k)
			continue
		}
		own := min(1, corridor[k]*resistance[k]) // its share of the stiffness between its ends
		gap := func(angle float64) float64 {
			linear := limit - angle
			switch {
			case !softened:
				return linear
			case plain: // where the linear model has the energy that the sine has at the limit
				return math.Sqrt((1-own)*linear*linear + own*2*max(0, 1-math.Cos(limit)/math.Cos(angle)-linear*math.Tan(angle)))
			}
			return (1-own)*linear + own*(math.Sin(limit)-math.Sin(angle))/math.Cos(angle) // or its flow
		}
		c := Crossing{Culprit: k, Variance: v.Line[k], Above: gap(angle), Below: gap(-angle), Pace: math.Sqrt(v.Rate[k] / v.Line[k]), Shake: shakes[k]}
		if math.IsInf(c.Pace, 1) {
			c.Pace = swing()
		}
		seen[key], all = len(all), append(all, c)
	}
	return all
}

func nodes(s *model.State, v *stationary.Variances, epsilon float64) (all []Crossing) {
	white := s.WhiteNoise()
	for i, stiffness := range s.Stiffness(s.Weight) {
		if m := s.Inertia[i]; m > 0 {
			limit := s.FrequencyLimit(i, epsilon)
			c := Crossing{Culprit: s.Lines() + i, Variance: v.Node[i], Above: limit, Below: limit, Pace: math.Sqrt(stiffness / m), Shake: white[i] / m}
			if c.Shake == 0 && v.NodeRate != nil && !s.Only(model.Paper) {
				c.Pace = math.Sqrt(v.NodeRate[i] / v.Node[i])
			}
			all = append(all, c)
		}
	}
	return all
}

// LogRate returns the logarithm of the sum of the rates.
func (f Forecast) LogRate() float64 {
	logs := []float64{math.Inf(-1)}
	for _, c := range f {
		logs = append(logs, c.LogRate)
	}
	return floats.LogSumExp(logs)
}

// Rivals returns the leading crossings, down to those a thousand times rarer
// than the first.
func (f Forecast) Rivals() Forecast {
	const deficit = 7
	if end := slices.IndexFunc(f, func(c Crossing) bool { return c.LogRate < f[0].LogRate-deficit }); end >= 0 {
		return f[:end]
	}
	return f
}
