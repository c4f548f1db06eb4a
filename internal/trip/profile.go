package trip

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
)

// profile is an exit's course against its limit. A trip changes the noise's deviation too,
// and for a while that swings. So the profile's levels are the heights that would be as
// many deviations from the limit if the deviation stayed at its reference.
type profile struct {
	exit
	heights, levels series
	reference       float64
	settles         int // the instant from which its hits come at about the settled network's rate
}

// referenceOf returns an output's deviation in the settled network, or else the intact one.
func (in *inquiry) referenceOf(e exit) float64 {
	if in.stationary() && in.after.deviation(e.Output) > 0 {
		return in.after.deviation(e.Output)
	}
	if e.usual > 0 {
		return e.usual
	}
	return e.widest
}

// margin returns the deviations from a level to the limit.
func (p profile) margin(level float64) float64 { return margin(p.Limit-level, p.reference) }

// strong reports whether the noise fills much of the way from zero to the limit, and so may
// take paths far from the run. On real grids it fills a few percent.
func (p profile) strong() bool {
	const share = 0.1
	return p.reference > share*p.Limit
}

// scale returns the change near a level that changes the rate of hits by the factor e.
func (p profile) scale(level float64) float64 { return p.reference / max(1, p.margin(level)) }

// newProfile returns an exit's profile. The deviation is probed at up to so many instants.
func (in *inquiry) newProfile(e exit, probes int) profile {
	p := profile{exit: e, heights: in.run.heights(e.Output, e.side), reference: in.referenceOf(e)}
	p.levels = p.heights
	if probes > 0 && p.reference > 0 {
		p.levels = series{p.heights.times, make([]float64, len(p.heights.values))}
		for n, deviation := range in.deviations(p, probes) {
			p.levels.values[n] = p.Limit - (p.Limit-p.heights.values[n])*p.reference/deviation
		}
	}
	p.settles = in.settlesAt(p)
	return p
}

// deviations returns an output's deviation at every instant. It is exact at the instants
// that are probed, all near the limit and closest together at first, and straight between.
func (in *inquiry) deviations(p profile, probes int) []float64 {
	const (
		nearby        = 6    // references below the top: the instants that may matter
		instantsApart = 3    // the least, since the steps follow the swings more closely than this needs
		least         = 0.05 // of the reference; a deviation that passes through zero tells nothing of its neighbours
	)
	top := floats.MaxIdx(p.heights.values)
	var near []int
	for n, height := range p.heights.values {
		if height > p.heights.values[top]-nearby*p.reference {
			near = append(near, n)
		}
	}
	instants := []int{top}
	count := min(probes-1, len(near)/instantsApart)
	for j := range count {
		part := float64(j) / float64(max(1, count-1))
		instants = append(instants, near[int(part*(1+part)/2*float64(len(near)-1))])
	}
	slices.Sort(instants)
	instants = slices.Compact(instants)

	known := series{make([]float64, len(instants)), make([]float64, len(instants))}
	for j, n := range instants {
		known.times[j] = float64(n)
		known.values[j] = max(least*p.reference, in.deviationAt(p.exit, n))
	}
	all := make([]float64, len(p.heights.values))
	for n := range all {
		all[n] = known.straightAt(float64(n))
	}
	return all
}

// deviationAt returns an output's deviation at one instant of the run.
func (in *inquiry) deviationAt(e exit, instant int) float64 {
	key := [2]int{e.Number, instant}
	if _, known := in.probed[key]; !known {
		in.probed[key] = floats.Norm(in.course.derivative(in.along, e.Output, 1, instant, nil), 2)
	}
	return in.probed[key]
}

// settlesAt returns the instant from which a profile stays near its level in the settled
// network, or else the run's last.
func (in *inquiry) settlesAt(p profile) int {
	const near = 0.5 // in the logarithm of the rate
	end := in.run.last()
	if !in.stationary() || in.run.slip != nil {
		return end
	}
	rest := p.side * in.after.output(p.Output).Rest
	if !(p.margin(rest) > leastZ) {
		return end
	}
	within := func(n int) bool { return math.Abs(p.levels.values[n]-rest) < near*p.scale(rest) }
	for end > 0 && within(end) && within(end-1) {
		end--
	}
	return end
}

// peaks returns the profile's peaks before it settles.
func (p profile) peaks() []peak {
	const dip = 1 // in the logarithm of the rate
	peaks := p.levels.peaks(p.settles, dip*p.scale(slices.Max(p.levels.values)))
	for k := range peaks {
		peak := &peaks[k]
		peak.profile = p
		// The top between the instants is the level's, taken back to the height.
		rise := peak.level - p.levels.values[peak.top]
		peak.height = p.heights.values[peak.top] + rise
		peak.z = p.margin(peak.level)
		if p.heights.values[peak.top] > math.Pi && p.Kind == model.LineAngle {
			// A slip says nothing of the noise that would have held the swing back.
			past := func(angle float64) bool { return angle > math.Pi/2 }
			peak.top = peak.first + slices.IndexFunc(p.heights.values[peak.first:], past)
			peak.height = p.heights.values[peak.top]
		}
	}
	return peaks
}
