package trip

import (
	"context"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/crossing"
	"github.com/crepkit/crepkit/internal/lifetime"
)

// laterHits returns the expected numbers of hits once the profiles have settled:
// theory.md (7.8). It reports whether they are known.
func (in *inquiry) laterHits(
	ctx context.Context, q question, profiles []profile, logPeaks float64,
) (hits []part, known bool) {
	r := in.run
	if logPeaks == 0 || !in.stationary() {
		return nil, logPeaks == 0 || in.after != nil
	}
	logDuration := math.Log(r.trip.Duration)
	matters := func(logRate float64) bool { return logRate+logDuration > logPeaks+crossing.LogNegligible }
	if !slices.ContainsFunc(profiles, func(p profile) bool { return p.settles < r.last() }) {
		return nil, true
	}
	estimate, err := in.after.lifetime(ctx, q, matters)
	if err != nil || math.IsInf(estimate.LogRate, 1) {
		return nil, err == nil
	}
	for _, way := range estimate.Exits {
		logRate := way.LogRate + estimate.LogDelay // the noise is stationary from the start
		if !matters(logRate) {
			continue
		}
		p := in.profileOf(way, profiles)
		const notable = -4 // in the logarithm of the share
		if way.LogRate > estimate.LogRate+notable && p.settles < r.last() {
			logRate += in.headroomGain(p, way)
		}
		time := p.levels.lingers(p.settles, p.Limit-way.Gap, 2*way.Action/way.Gap)
		hits = append(hits, part{p.Number, logRate + math.Log(time), way.Action})
	}
	return hits, true
}

// profileOf returns the profile of one of the settled network's exits.
func (in *inquiry) profileOf(way lifetime.Exit, known []profile) profile {
	e := exit{Output: in.outputs[in.after.number(way.Output, in.run.State)], side: way.Side}
	e.Limit = way.Output.Limit
	if j := slices.IndexFunc(known, func(p profile) bool { return p.Number == e.Number && p.side == e.side }); j >= 0 {
		return known[j]
	}
	return in.newProfile(e, 0)
}

// headroomGain returns by how much the units' limits raise the logarithm of a settled exit's
// rate. The lifetime takes each unit as free or as held for good, while on the way to a hit
// a free one may run into its limit. The least forcing with that says what it saves.
func (in *inquiry) headroomGain(p profile, way lifetime.Exit) float64 {
	if in.run.limited == nil {
		return 0
	}
	c, along := in.stay()
	if along.collapsed {
		return 0
	}
	end := peak{profile: p, first: along.last(), top: along.last(), last: along.last()}
	end.heights = along.heights(p.Output, p.side)
	end.height = end.heights.final()
	c.linearise(&end, along)
	if !(end.deviation > 0) {
		return 0
	}
	forced := c.follow(end.direction, math.Sqrt(2*way.Action), along.last())
	atRest := along.jacobians[len(along.jacobians)-1].held
	if !slices.ContainsFunc(forced.jacobians, func(j jacobian) bool { return !slices.Equal(j.held, atRest) }) {
		return 0
	}
	c.trace(&end)
	return way.Action - end.z*end.z/2
}

// stay returns a course on which the settled network has time to forget its start, and its
// path without noise.
func (in *inquiry) stay() (*course, *path) {
	if in.later == nil {
		history, _ := in.history()
		in.later = in.course.after(in.along, history)
		in.laterAlong = in.later.follow(nil, 0, len(history))
		in.later.guide = &in.laterAlong.motion
	}
	return in.later, in.laterAlong
}

// lingers returns ∫exp(slope·(height − rest)) dt from an instant on.
func (s series) lingers(first int, rest, slope float64) (time float64) {
	for n := first; n+1 < len(s.times); n++ {
		time += (s.times[n+1] - s.times[n]) * meanExponential(slope*(rest-s.values[n]), slope*(rest-s.values[n+1]))
	}
	return time
}
