package reference

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/crepkit/crepkit/crep"
)

const (
	year            = 365.25 * 24 * 3600 // s
	defaultDuration = 900                // s, of a trip
)

// trip follows what one trip leaves of a network.
type trip struct {
	name           string
	rate, duration float64
	left           aftermath
	path           *path
}

func newTrip(intact *path, network crep.Network, index int, o Options) (*trip, error) {
	given := network.Trips[index]
	damage, err := intact.damage(network, given)
	if err != nil {
		return nil, err
	}
	t := &trip{
		name: given.Name, rate: given.PerYear / year, duration: cmp.Or(given.Duration, defaultDuration),
		left: intact.aftermath(network, damage),
	}
	if len(t.left.lines) == 0 || slices.Max(t.left.inertia) == 0 {
		return nil, fmt.Errorf("reference: trip %s leaves no line or no machine, which is not followed", t.name)
	}
	linear, err := t.left.linearize()
	if err != nil {
		return nil, fmt.Errorf("after trip %s: %w", t.name, err)
	}
	t.path = newPath(linear, o)
	t.path.random = intact.random
	return t, nil
}

// force follows a trip from the path's present state, which it leaves as it is.
func (p *path) force(t *trip) (hit bool) {
	t.path.steps = 0
	hit = t.enter(p.now) || t.path.follow(t.duration, math.MaxInt64)
	p.steps += t.path.steps
	p.culprit = t.name
	return hit
}

// enter starts the trip from a state of the intact network. The buses without inertia
// come to balance in as few stages as Newton's method allows.
func (t *trip) enter(before *state) (hit bool) {
	const mostStages = 60
	p := t.path
	t.left.carryOver(before, p.now)
	clear(p.increments[0])
	instant := math.Ldexp(p.full, -finestLevel)
	balanced := false
	p.pull = 1
	for stage := 0; stage < mostStages && !balanced; stage++ {
		if p.try(instant, p.increments[0]) {
			p.now, p.next = p.next, p.now
			balanced = p.pull == 1
			p.pull = min(1, 2*p.pull)
		} else {
			p.pull /= 4
		}
	}
	p.pull = trapezoidPull
	p.now, p.next = p.next, p.now
	return p.start(balanced)
}

func newForced(network crep.Network, index int, o Options) (*Linear, *path, *trip, error) {
	linear, err := Linearize(network)
	if err != nil {
		return nil, nil, nil, err
	}
	p := newPath(linear, o)
	t, err := newTrip(p, network, index, o)
	return linear, p, t, err
}

// TripChance forces one of the network's trips on states from a long run of the intact
// network. The result's Mean is the share of them that hit while the trip lasts. The run
// ends at the options' Hits, which counts the trials here, or at their Steps.
func TripChance(network crep.Network, index int, o Options) (Result, error) {
	// In times of the slowest mode or noise: from rest to the first trial, and between two.
	const warmUp, spacing = 5, 2
	linear, p, t, err := newForced(network, index, o)
	if err != nil {
		return Result{}, err
	}
	relaxation := 1 / linear.DecayRate()
	r := Result{Step: t.path.full}
	budget := cmp.Or(o.Steps, math.MaxInt64)
	trials, running := 0, false
	for trials < cmp.Or(o.Hits, 1000) && p.steps < budget {
		if !running {
			running = !p.run(0) && !p.follow(warmUp*relaxation, math.MaxInt64)
			p.steps++ // so that a network which hits at rest uses up its budget too
			continue
		}
		trials++
		if p.force(t) {
			r.Hits++
		}
		running = !p.follow(p.time+spacing*relaxation, math.MaxInt64)
	}
	r.Steps = p.steps
	r.Mean = float64(r.Hits) / float64(max(1, trials))
	r.Error = math.Sqrt((1 - r.Mean) / float64(max(1, r.Hits)))
	return r, nil
}

// TripMargin follows one of the network's trips from rest without noise. It returns the least
// distance of an output from its limit, in deviations of the linear model, or zero for a hit.
func TripMargin(network crep.Network, index int, o Options) (float64, error) {
	_, intact, t, err := newForced(network, index, o)
	if err != nil {
		return 0, err
	}
	intact.reset(intact.now)
	p := t.path
	p.quiet = true
	clear(p.tests) // no step is halved for the sake of the noise
	least := math.Inf(1)
	for hit := t.enter(intact.now); !hit; hit = p.drift(p.full) {
		for j, w := range p.watches {
			if w.ends {
				least = min(least, p.distances[j].plain/math.Sqrt(p.outputs[w.output].Variance))
			}
		}
		if p.time > t.duration {
			return least, nil
		}
	}
	return 0, nil
}
