package trip

import (
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/stationary"
)

// Level is a point of a hazard curve. One of its fields is set.
type Level struct {
	Frequency float64 // rad/s, at any machine
	Loading   float64 // of any line, as a share of the flow at its limit
}

// On returns the boundary that stands for the level, and the state with its limits.
func (l Level) On(s *model.State) (*model.State, model.Boundary) {
	if l.Loading == 0 {
		return s, model.Boundary{Frequency: true, Epsilon: l.Frequency}
	}
	g := s.Clone()
	for k := range g.LineLimit {
		g.LineLimit[k] = math.Asin(min(1, l.Loading*math.Sin(s.AngleLimit(k))))
	}
	return s.WithGrid(g), model.Boundary{Angle: true}
}

// FrequencyLevels returns levels in even ratios, from where the noise's hits become rare
// to past the likely nadirs. The tightest frequency limit is among them if it is in range.
func FrequencyLevels(s *model.State, v *stationary.Variances) (levels []float64) {
	const (
		leastZ, mostZ = 2.5, 10 // deviations of the noise
		overSettled   = 8       // a nadir over the settled deviation, generously, for units at their limits
		widestRange   = 300
		perDecade     = 16
	)
	limit := math.Inf(1)
	var gain, loss float64
	for i, k := range s.NodeStiffness {
		gain += k.Settled()
		if k.Inertia > 0 {
			limit = min(limit, s.FrequencyLimit(i, 0))
		}
	}
	if math.IsInf(limit, 1) { // there is no machine
		return nil
	}
	for _, t := range s.Trips {
		switch t.Kind {
		case model.MachineTrip:
			loss = max(loss, math.Abs(s.Power[t.Index]-t.Power))
		case model.LineTrip:
			loss = max(loss, s.Capacity[t.Index]*math.Abs(math.Sin(s.Angle[t.Index])))
		case model.PowerStep:
			loss = max(loss, math.Abs(t.Power))
		}
	}
	deviation := math.Sqrt(slices.Max(v.Node))
	high := max(mostZ*deviation, 2*limit)
	if gain > 0 {
		high = max(high, overSettled*loss/gain)
	}
	low := max(leastZ*deviation, high/widestRange)
	if limit > leastZ*deviation {
		low = min(low, limit)
	}
	for j := math.Floor(perDecade * math.Log10(low/limit)); j <= math.Ceil(perDecade*math.Log10(high/limit)); j++ {
		levels = append(levels, limit*math.Pow(10, j/perDecade))
	}
	return levels
}

// LoadingLevels returns round levels from the highest loading at rest on. A line without a
// limit carries no more than its capacity, so they end at 1 if no line has one.
func LoadingLevels(s *model.State) (levels []float64) {
	const fine, wide, wideFrom = 2, 10, 120 // percent
	var atRest float64
	for k, angle := range s.Angle {
		atRest = max(atRest, 100*loading(s.LineOutput(k, model.Boundary{}), angle))
	}
	most := 100.0
	if slices.Max(s.LineLimit) > 0 {
		most = max(200, 1.5*atRest)
	}
	step := float64(fine)
	if atRest < 60 { // keeps them to about thirty
		step *= 2
	}
	for percent := step; percent <= most; percent += step {
		if percent > atRest {
			levels = append(levels, percent/100)
		}
		if percent >= wideFrom {
			step = wide
		}
	}
	return levels
}
