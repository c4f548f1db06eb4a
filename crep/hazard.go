package crep

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/trip"
)

// HazardOptions adjust [Hazard]. If neither list is given, both curves get levels that
// span the network's figures.
type HazardOptions struct {
	Frequencies []float64 // rad/s
	Loadings    []float64 // shares of the flow at a line's limit: 1 is its rating
	Workers     int       // default: every core. The result does not depend on it.
}

// HazardResult holds a network's hazard curves, each by rising level.
type HazardResult struct {
	Network Network
	// Frequency is how often any machine's frequency deviates by a level, and Loading how
	// often any line reaches one. During a trip a loading is that of the emergency limit.
	// A trip that loses synchrony passes every level.
	Frequency, Loading []HazardPoint
	Warnings           []string
}

// HazardPoint is how often one level is passed, in times a year.
type HazardPoint struct {
	Level   float64
	PerYear float64 // from all causes; +Inf for a loading that some line has at rest

	Noise                  float64 // the noise alone
	Machines, Lines, Steps float64 // the trips, each with the noise that it meets

	// Estimated is set if a tenth of the rate is rough: that of a noise which passes the
	// level all the time, or that of trips too many to treat exactly.
	Estimated bool
}

// Of returns one cause's rate.
func (p HazardPoint) Of(cause Cause) float64 {
	if rate := p.part(cause); rate != nil {
		return *rate
	}
	return math.NaN()
}

func (p *HazardPoint) part(cause Cause) *float64 {
	switch cause {
	case NoiseAlone:
		return &p.Noise
	case MachineTrip:
		return &p.Machines
	case LineTrip:
		return &p.Lines
	case StepOfPower:
		return &p.Steps
	}
	return nil
}

// rarest is the rate a year below which a hazard curve needs no precision, and its default
// levels end.
const rarest = 1e-6

// Hazard gives the yearly rate at which the network passes each of many frequency limits
// and loadings, by cause. Each point is one over the [Lifetime] within that level, found
// with less effort. A network without trips has the noise's part alone.
func Hazard(ctx context.Context, network Network, options HazardOptions) (*HazardResult, error) {
	for _, level := range slices.Concat(options.Frequencies, options.Loadings) {
		if !(level > 0) || !finite(level) {
			return nil, fmt.Errorf("a level of the hazard curve is %g: give positive, finite Frequencies and Loadings", level)
		}
	}
	_, s, v, err := LifetimeOptions{Workers: options.Workers}.prepare(ctx, network)
	if err != nil {
		return nil, err
	}
	frequencies, loadings := sortedSet(options.Frequencies), sortedSet(options.Loadings)
	byDefault := len(frequencies)+len(loadings) == 0
	if byDefault {
		frequencies, loadings = trip.FrequencyLevels(s, v), trip.LoadingLevels(s)
	}
	var levels []trip.Level
	for _, frequency := range frequencies {
		levels = append(levels, trip.Level{Frequency: frequency})
	}
	for _, loading := range loadings {
		levels = append(levels, trip.Level{Loading: loading})
	}
	var points []HazardPoint
	for _, curve := range [][]trip.Level{levels[:len(frequencies)], levels[len(frequencies):]} {
		noise, err := trip.NoiseCurve(ctx, s, v, curve, math.Log(rarest/format.Year), options.Workers)
		if err != nil {
			return nil, err
		}
		for j, p := range noise {
			rate := math.Exp(p.LogRate) * format.Year
			level := curve[j].Frequency + curve[j].Loading
			points = append(points, HazardPoint{Level: level, PerYear: rate, Noise: rate, Estimated: !p.Rare})
		}
	}
	r := &HazardResult{Network: network.Clone()}
	if len(s.Trips) > 0 {
		engine := trip.Options{Levels: levels, Workers: options.Workers}
		for _, p := range points {
			engine.LogBeside = append(engine.LogBeside, math.Log((p.Noise+rarest)/format.Year))
		}
		found, err := solveTrips(ctx, s, v, engine)
		if err != nil {
			return nil, err
		}
		network.addTripHazard(points, found)
		r.Warnings = append(generalTripDoubts(s, found), network.headroomWarning(s, found)...)
	}
	r.Frequency, r.Loading = slices.Clip(points[:len(frequencies)]), points[len(frequencies):]
	if byDefault {
		r.Frequency, r.Loading = withoutTail(r.Frequency), withoutTail(r.Loading)
	}
	return r, nil
}

func sortedSet(values []float64) []float64 {
	return slices.Compact(slices.Sorted(slices.Values(values)))
}

// withoutTail ends a curve at its first point below the rarest rate.
func withoutTail(points []HazardPoint) []HazardPoint {
	const fewest = 2
	if j := slices.IndexFunc(points, func(p HazardPoint) bool { return p.PerYear < rarest }); j >= 0 {
		return points[:min(len(points), max(fewest, j+1))]
	}
	return points
}

func (n Network) addTripHazard(points []HazardPoint, found *trip.Result) {
	for q := range points {
		p := &points[q]
		var rough float64
		if p.Estimated {
			rough = p.Noise
		}
		for j, c := range n.Trips {
			chance := found.Outcomes[j].Chances[q]
			rate := c.PerYear * math.Exp(chance.Log)
			*p.part(c.Kind()) += rate
			p.PerYear += rate
			if chance.Estimated {
				rough += rate
			}
		}
		p.Estimated = rough > notableShare*p.PerYear
	}
}
