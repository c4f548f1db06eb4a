package survey

import (
	"context"
	"fmt"

	"github.com/crepkit/crepkit/crep"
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
	var worst Finding
	for j, trip := range r.Trips {
		truth, err := s.Cache.TripChance(c, j)
		if err != nil {
			return Finding{}, err
		}
		f := compare(estimate{trip.Hit, 0}, estimate{truth.Mean, truth.Error})
		f.Warned = len(r.Warnings) > 0
		f.Detail = fmt.Sprintf("trip %s (%s): %.3g, reference %.3g", trip.Name, trip.Kind(), trip.Hit, truth.Mean)
		if j == 0 || !(f.Excess(tripAim) <= worst.Excess(tripAim)) {
			worst = f
		}
	}
	return worst, nil
}

func checkTripLifetime(ctx context.Context, s Surveyor, c Case) (Finding, error) {
	if len(c.Network.Trips) == 0 {
		return Finding{}, skip("no trips")
	}
	return checkLifetime(ctx, s, c)
}
