// Package crossing forecasts from the linearised network how often each line
// angle and frequency reaches its limit: docs/theory.md (5.1).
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

// Crossing describes how one output reaches the boundary in the linear model.
type Crossing struct {
	Output       model.Output
	Twins        []int // the parallel circuits that reach their limits with it
	Variance     float64
	Above, Below float64 // distances from rest to the boundary
	Pace         float64 // the mean angular frequency of its swings, in rad/s
	Shake        float64 // the weight of dW in a rough output's change; zero if it is smooth
	LogRate      float64 // of crossings per second
}

// Distance returns Above for the side +1, and Below for −1.
func (c Crossing) Distance(side float64) float64 {
	if side > 0 {
		return c.Above
	}
	return c.Below
}

// Z returns the distance to the nearer boundary in standard deviations.
func (c Crossing) Z() float64 { return min(c.Above, c.Below) / math.Sqrt(c.Variance) }

// LogAttempts returns the logarithm of the rate's factor before exp(−z²/2): Rice's
// for a smooth output, and that of an Ornstein–Uhlenbeck process for a rough one.
func (c Crossing) LogAttempts() float64 {
	if c.Shake == 0 {
		return math.Log(c.Pace / (2 * math.Pi))
	}
	relaxation := c.Shake * c.Shake / (2 * c.Variance)
	return math.Log(relaxation * max(1, c.Z()) / math.Sqrt(2*math.Pi))
}

// Forecast is the crossings of a network, the commonest first. Outputs that do
// not fluctuate have none.
type Forecast []Crossing

// New makes the forecast. If softened is set, each line's distances shrink to
// allow for the sine giving way. A line past its limit has the distance zero.
func New(s *model.State, v *stationary.Variances, b model.Boundary, softened bool) (Forecast, error) {
	var all Forecast
	if b.Angle {
		shakes, err := spectral.Shakes(s)
		if err != nil {
			return nil, err
		}
		all = lines(s, v, shakes, softened)
	}
	all = append(all, nodes(s, v, b)...)
	all = slices.DeleteFunc(all, func(c Crossing) bool { return !(c.Variance > 0 && c.LogAttempts() > math.Inf(-1)) })
	for i := range all {
		c := &all[i]
		exponents := []float64{-c.Above * c.Above / (2 * c.Variance), -c.Below * c.Below / (2 * c.Variance)}
		c.LogRate = c.LogAttempts() + floats.LogSumExp(exponents)
	}
	slices.SortStableFunc(all, func(a, b Crossing) int { return cmp.Compare(b.LogRate, a.LogRate) })
	return all, nil
}

// Thermal holds the features under which all noise comes as kicks to machines, so that
// it is their energy that takes a line to its limit.
const Thermal = model.Paper | model.Jumps

// SoftenedGap returns the distance at which the linear model has about the action that
// the nonlinear one has at an output's limit. This is a heuristic, and only orders exits.
//
// Share is the part of the stiffness between a line's ends that gives way with it. In a
// Thermal network the two models are matched by that
// part's energy. Otherwise noise may be slow, and they are matched by its flow.
func SoftenedGap(o model.Output, side, share float64, thermal bool) float64 {
	linear := max(0, o.Gap(side))
	if o.Kind != model.LineAngle || linear == 0 {
		return linear
	}
	sin, cos := math.Sincos(side * o.Rest)
	if thermal {
		energy := max(0, cos-math.Cos(o.Limit)-linear*sin) / cos
		return math.Sqrt((1-share)*linear*linear + share*2*energy)
	}
	flow := (math.Sin(o.Limit) - sin) / cos
	return (1-share)*linear + share*flow
}

// corridor identifies the parallel circuits that reach their limits together.
type corridor struct {
	from, to     int
	above, below float32 // rounded, so that rounding in the power flow parts none
}

func corridorOf(o model.Output) corridor {
	if o.From > o.To {
		return corridor{o.To, o.From, float32(o.Gap(-1)), float32(o.Gap(1))}
	}
	return corridor{o.From, o.To, float32(o.Gap(1)), float32(o.Gap(-1))}
}

func lines(s *model.State, v *stationary.Variances, shakes []float64, softened bool) Forecast {
	var all Forecast
	resistance, parallelWeight := s.Laplacian.Resistances(), s.Corridors()
	thermal := s.Only(Thermal)
	fastestSwing := sync.OnceValue(func() float64 { return s.Scales().Swing })
	seen := map[corridor]int{}
	for k := range s.Lines() {
		o := s.LineOutput(k, model.Boundary{Angle: true})
		if first, twin := seen[corridorOf(o)]; twin {
			all[first].Twins = append(all[first].Twins, k)
			continue
		}
		share := 0.0
		if softened {
			share = min(1, parallelWeight[k]*resistance[k])
		}
		c := Crossing{
			Output: o, Variance: v.Line[k], Pace: math.Sqrt(v.Rate[k] / v.Line[k]), Shake: shakes[k],
			Above: SoftenedGap(o, 1, share, thermal), Below: SoftenedGap(o, -1, share, thermal),
		}
		if !usable(c.Pace) {
			c.Pace = fastestSwing()
		}
		seen[corridorOf(o)] = len(all)
		all = append(all, c)
	}
	return all
}

// usable tells a pace from what a rate's variance gives where it is infinite or lost in
// rounding. An output must not drop out of the forecast for that.
func usable(pace float64) bool { return pace > 0 && pace < math.Inf(1) }

func nodes(s *model.State, v *stationary.Variances, b model.Boundary) (all []Crossing) {
	white, plain := s.WhiteNoise(), s.Only(model.Paper)
	for i, stiffness := range s.Stiffness(s.Weight) {
		o := s.NodeOutput(i, b)
		if !o.Watched {
			continue
		}
		m := s.Inertia[i]
		c := Crossing{
			Output: o, Variance: v.Node[i], Above: max(0, o.Gap(1)), Below: max(0, o.Gap(-1)),
			Pace: math.Sqrt(stiffness / m), Shake: white[i] / m,
		}
		if c.Shake == 0 && v.NodeRate != nil && !plain {
			if pace := math.Sqrt(v.NodeRate[i] / v.Node[i]); usable(pace) {
				c.Pace = pace
			}
		}
		all = append(all, c)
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

// LogNegligible is the logarithm of the share of the hits, about a part in a thousand,
// below which an exit does not matter.
const LogNegligible = -7

// Leading returns the commonest crossings, down to those that are negligible beside the first.
func (f Forecast) Leading() Forecast {
	end := slices.IndexFunc(f, func(c Crossing) bool { return c.LogRate < f[0].LogRate+LogNegligible })
	if end < 0 {
		return f
	}
	return f[:end]
}
