package reference

import (
	"cmp"
	"errors"
	"math"

	"github.com/crepkit/crepkit/crep"
)

// Version changes whenever a seed gives another result.
const Version = 1

// Options adjust [HittingTime].
type Options struct {
	Boundary crep.Boundary // default: the angles
	Epsilon  float64       // as in [crep.HitOptions]
	Seed     uint64

	Hits int // the run ends at this many; default 1,000
	// Steps, if set, is the run's budget: no path starts after that many. A run with fewer
	// than LeastHits goes on, and every run ends at Overrun times its budget.
	Steps int64

	StepFactor float64 // multiplies the full step; default 1
}

// The bounds of a run with a budget.
const (
	LeastHits = 30
	Overrun   = 4
)

// Result is an estimate of the mean hitting time.
type Result struct {
	Mean  float64 // s: the time simulated over the hits, or that time if there was none
	Error float64 // the standard error of the mean, as a share of it
	Hits  int

	FirstHits map[string]int // by line, node or trip
	Step      float64        // s, the longest
	Steps     int64
}

// HittingTime simulates paths from rest until they reach the boundary, or a bus cannot balance.
// Trips come at their rates. The clock stands while one lasts, and if it brings no hit the
// path goes on from the state that it found.
func HittingTime(network crep.Network, o Options) (Result, error) {
	linear, err := Linearize(network)
	if err != nil {
		return Result{}, err
	}
	p := newPath(linear, o)
	if len(p.watches) == 0 {
		return Result{}, errors.New("reference: the boundary watches nothing")
	}
	for j := range network.Trips {
		t, err := newTrip(p, network, j, o)
		if err != nil {
			return Result{}, err
		}
		p.trips = append(p.trips, t)
		p.due = append(p.due, 0)
	}
	budget := cmp.Or(o.Steps, math.MaxInt64/Overrun)
	r := Result{FirstHits: map[string]int{}, Step: p.full}
	var sum, squares float64
	for r.Hits < cmp.Or(o.Hits, 1000) && (p.steps < budget || r.Hits < LeastHits) {
		hit := p.run(Overrun * budget)
		sum += p.time
		squares += p.time * p.time
		if !hit {
			break
		}
		r.Hits++
		r.FirstHits[p.culprit]++
	}
	hits := float64(max(1, r.Hits))
	r.Steps = p.steps
	r.Mean = sum / hits
	r.Error = 1 / math.Sqrt(hits) // that of the exponential law
	if r.Hits > LeastHits && sum > 0 {
		r.Error *= math.Sqrt(max(0, squares/hits/(r.Mean*r.Mean)-1))
	}
	return r, nil
}
