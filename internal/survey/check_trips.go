package survey

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/trip"
)

// tripAim is the largest error that the checks of trips accept.
const tripAim = 0.15

// checkTripChances returns the finding of the case's trip that is furthest past the aim.
func checkTripChances(ctx context.Context, s Surveyor, c Case) (Finding, error) {
	if len(c.Network.Trips) == 0 {
		return Finding{}, skip("no trips")
	}
	r, err := crep.Trips(ctx, c.Network, crep.TripOptions{Boundary: c.Boundary, Workers: 1})
	if err != nil {
		return Finding{}, err
	}
	var findings []Finding
	for j, risk := range r.Trips {
		truth, err := s.Cache.TripChance(c, j)
		if err != nil {
			return Finding{}, err
		}
		if truth.Hits == 0 {
			continue
		}
		f := compare(estimate{risk.Hit, 0}, estimate{truth.Mean, truth.Error})
		f.Warned = len(r.Warnings) > 0
		f.Detail = fmt.Sprintf("trip %s (%s): %.3g, reference %.3g", risk.Name, risk.Kind(), risk.Hit, truth.Mean)
		if math.IsNaN(f.Error) {
			return f, nil
		}
		findings = append(findings, f)
	}
	if findings == nil {
		return Finding{}, skip("the reference saw no hit")
	}
	byExcess := func(a, b Finding) int { return cmp.Compare(a.Excess(tripAim), b.Excess(tripAim)) }
	return slices.MaxFunc(findings, byExcess), nil
}

func checkTripFormulas(ctx context.Context, s Surveyor, c Case) (Finding, error) {
	return checkTripChances(trip.Uncounted(ctx), s, c)
}

func checkTripLifetime(ctx context.Context, s Surveyor, c Case) (Finding, error) {
	if len(c.Network.Trips) == 0 {
		return Finding{}, skip("no trips")
	}
	return checkLifetime(ctx, s, c)
}
