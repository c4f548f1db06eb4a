package study

import (
	"context"
	"math"
	"slices"

	"github.com/crepkit/crepkit/crep"
)

const (
	curvePoints = 12
	// largeNodes is the size from which the curves start near the limits, so that most trips
	// need not be followed again.
	largeNodes = 400
	// reach is the number of deviations past which Gaussian noise adds nothing to a curve.
	reach = 7
	// leastZ is the number within which the noise is past a level all the time.
	leastZ = 2.5
)

// Hazard returns the hazard curves, at levels that span the trips' figures and hold the limits.
func (r *Risk) Hazard(ctx context.Context) (*crep.HazardResult, error) {
	options := crep.HazardOptions{Frequencies: r.frequencyLevels(), Loadings: r.loadingLevels()}
	if r.CountsTripsAlone() {
		return r.withNoise(ctx, r.countTrips(options))
	}
	network := r.Network
	if r.large() {
		lowest := math.Inf(1)
		if options.Frequencies != nil {
			lowest = slices.Min(options.Frequencies) - reach*math.Sqrt(r.Report.MaxVarOmega)
		}
		network = network.WithoutTrips()
		for _, t := range r.Trips {
			if t.HitsPerYear() >= Never || math.Abs(t.WorstFrequency) >= lowest {
				network.Trips = append(network.Trips, t.Contingency)
			}
		}
	}
	return crep.Hazard(ctx, network, options)
}

// CountsTripsAlone reports whether the curves take the trips without the noise that they meet. They do in
// a large network whose noise reaches none of the frequencies, which spares following the trips again.
func (r *Risk) CountsTripsAlone() bool {
	levels := r.frequencyLevels()
	quiet := levels == nil || reach*math.Sqrt(r.Report.MaxVarOmega) < slices.Min(levels)
	return r.large() && quiet
}

// withNoise adds the noise's own part to the curve of the loadings.
func (r *Risk) withNoise(ctx context.Context, curves *crep.HazardResult) (*crep.HazardResult, error) {
	if r.NoisePerYear < Never {
		return curves, nil
	}
	var options crep.HazardOptions
	for _, p := range curves.Loading {
		options.Loadings = append(options.Loadings, p.Level)
	}
	noise, err := crep.Hazard(ctx, r.Network.WithoutTrips(), options)
	if err != nil {
		return nil, err
	}
	for j, p := range noise.Loading {
		curves.Loading[j].Noise = p.Noise
		curves.Loading[j].PerYear += p.Noise
	}
	return curves, nil
}

// countTrips adds up the trips that pass each level without noise.
func (r *Risk) countTrips(levels crep.HazardOptions) *crep.HazardResult {
	curve := func(levels []float64, extreme func(crep.TripRisk) float64) (points []crep.HazardPoint) {
		for _, level := range slices.Compact(slices.Sorted(slices.Values(levels))) {
			rates := map[crep.Cause]float64{}
			for _, t := range r.Trips {
				if t.Effects.LossOfSynchrony || t.Effects.Unstable || extreme(t) >= level {
					rates[t.Kind()] += t.PerYear
				}
			}
			p := crep.HazardPoint{
				Level: level, Machines: rates[crep.MachineTrip], Lines: rates[crep.LineTrip], Steps: rates[crep.StepOfPower],
			}
			p.PerYear = p.Machines + p.Lines + p.Steps
			points = append(points, p)
		}
		return points
	}
	return &crep.HazardResult{
		Network:   r.Network,
		Frequency: curve(levels.Frequencies, func(t crep.TripRisk) float64 { return math.Abs(t.WorstFrequency) }),
		Loading:   curve(levels.Loadings, func(t crep.TripRisk) float64 { return t.WorstLoading }),
	}
}

func (r *Risk) large() bool { return len(r.Network.Nodes) > largeNodes && len(r.Trips) > 0 }

// TightestBand returns the least frequency band of a machine in rad/s, or zero if none is watched.
func (r *Risk) TightestBand() (band float64) {
	for i, node := range r.Network.Nodes {
		limit := r.Report.Nodes[i].Limit
		if r.WatchesBand() && node.Inertia > 0 && !node.Infinite && (band == 0 || limit < band) {
			band = limit
		}
	}
	return band
}

func (r *Risk) frequencyLevels() (levels []float64) {
	const (
		beyond     = 1.2 // so that the curve's end is seen
		widestBand = 20  // bands; no grid runs on past that
	)
	deviation, band := math.Sqrt(r.Report.MaxVarOmega), r.TightestBand()
	var deepest float64
	for _, t := range r.Trips {
		if !t.Effects.LossOfSynchrony {
			deepest = max(deepest, math.Abs(t.WorstFrequency))
		}
	}
	if band > 0 {
		deepest = min(deepest, widestBand*band)
		levels = append(levels, band)
	}
	tail := reach * deviation
	if r.Report.Jumps {
		tail *= 2
	}
	high := beyond * (deepest + tail)
	if high == 0 || band == 0 && len(r.Network.Nodes) > largeNodes {
		return nil
	}
	low := high / 4
	switch {
	case r.large() && band > 0:
		low = min(low, max(band/2, leastZ*deviation))
	case deviation > 0:
		low = min(low, max(leastZ*deviation, high/100))
	}
	for _, log := range crep.Linspace(math.Log(low), math.Log(high), curvePoints) {
		levels = append(levels, math.Exp(log))
	}
	return levels
}

func (r *Risk) loadingLevels() []float64 {
	const (
		beyond  = 1.05
		highest = 3 // times the rating
	)
	low, high := 0.0, 1.0
	for _, line := range r.Report.Lines {
		angle := min(line.Limit, math.Abs(line.Angle)+leastZ*math.Sqrt(line.Variance))
		low = max(low, math.Sin(angle)/math.Sin(line.Limit))
	}
	for _, t := range r.Trips {
		if !t.Effects.LossOfSynchrony && r.LimitOfLine(t.WorstLine) == Rating {
			high = max(high, min(highest, beyond*t.WorstLoading))
		}
	}
	if r.large() {
		low = 1
	}
	if high < beyond*low {
		return []float64{1}
	}
	return append(crep.Linspace(low, high, curvePoints)[1:], 1)
}
