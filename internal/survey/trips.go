package survey

import (
	"math"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/reference"
)

// The kinds of trip, which are regimes too.
const (
	machineTrip = "machine trip"
	lineTrip    = "line trip"
	powerStep   = "step of power"
)

// addTrips gives a calibrated network one to three trips, each of which comes within a few
// deviations of a limit. The seed says which kind the first is. It reports whether it found one.
func (d *draft) addTrips(linear *reference.Linear) bool {
	if d.chance(0.6) {
		d.addEmergencyLimits(linear)
	}
	kinds := []string{powerStep, machineTrip, lineTrip}
	d.relaxation = 1 / linear.DecayRate()
	for j := range 1 + d.random.IntN(3) {
		trip := crep.Contingency{
			Name:     string(rune('a' + j)),
			PerYear:  rounded(secondsInYear / (d.spread(30, 300) * d.relaxation)),
			Duration: rounded(max(d.spread(0.5, 20)*d.relaxation, 10/d.pace)),
		}
		kind := kinds[(d.Seed+j)%len(kinds)]
		limited := j == 0 && d.In("governors") && d.chance(0.6)
		found := false
		if kind == powerStep {
			found = d.addStep(trip, limited)
		} else {
			found = d.addOutage(trip, kind, limited)
		}
		d.noteIf(found, kind)
		if !found && j == 0 {
			return false
		}
	}
	return true
}

const secondsInYear = 365.25 * 24 * 3600

func (d *draft) addEmergencyLimits(linear *reference.Linear) {
	for k, line := range d.Network.Lines {
		if line.Limit > 0 {
			d.note("emergency limits")
			gap := line.Limit - math.Abs(linear.Outputs[k].Rest)
			d.Network.Lines[k].EmergencyLimit = min(math.Pi/2, rounded(line.Limit+gap*d.spread(0.2, 5)))
		}
	}
}

// limitGovernors lets the governors together make up only a part of the given power.
func (d *draft) limitGovernors(power float64) {
	d.note("headroom")
	for i, node := range d.Network.Nodes {
		if node.Inertia > 0 && node.Lags != (crep.Lags{}) {
			room := rounded(math.Abs(power) * d.spread(0.1, 1) / float64(len(d.Network.Nodes)))
			d.Network.Nodes[i].MinPower = node.Power - room
			d.Network.Nodes[i].MaxPower = node.Power + room
		}
	}
}

// margin is [reference.TripMargin], and zero for a trip that the reference does not follow.
func (d *draft) margin(trip crep.Contingency) float64 {
	network := d.Network
	trip.Duration = min(trip.Duration, 3*d.relaxation) // the deepest point comes early
	network.Trips = []crep.Contingency{trip}
	margin, err := reference.TripMargin(network, 0, reference.Options{Boundary: d.Boundary})
	if err != nil {
		return 0
	}
	return margin
}

// The margins of the trips, in deviations.
const leastMargin, mostMargin = 0.6, 3.3

func (d *draft) addStep(trip crep.Contingency, limited bool) bool {
	nodes := d.Network.Nodes
	trip.Node = nodes[1+d.random.IntN(len(nodes)-1)].ID
	wanted := d.between(leastMargin+0.2, mostMargin-0.2)
	largest := 30.0
	if d.chance(0.7) {
		largest = -largest
	}
	size := func() {
		low, high := largest*1e-5, largest
		for range 11 {
			trip.Power = rounded(math.Copysign(math.Sqrt(low*high), largest))
			if d.margin(trip) > wanted {
				low = trip.Power
			} else {
				high = trip.Power
			}
		}
		trip.Power = low
	}
	size()
	if limited {
		d.limitGovernors(trip.Power)
		size()
	}
	return d.keep(trip)
}

func (d *draft) addOutage(trip crep.Contingency, kind string, limited bool) bool {
	var candidates []crep.Contingency
	most := 0.0
	for _, node := range d.Network.Nodes {
		most = max(most, math.Abs(node.Power))
		if node.Inertia > 0 && kind == machineTrip {
			trip.Node = node.ID
			candidates = append(candidates, trip)
		}
	}
	if kind == lineTrip {
		for _, name := range d.Network.LineNames() {
			trip.Line = name
			candidates = append(candidates, trip)
		}
	}
	if limited {
		d.limitGovernors(most)
	}
	d.random.Shuffle(len(candidates), func(i, j int) { candidates[i], candidates[j] = candidates[j], candidates[i] })
	return slices.ContainsFunc(candidates, d.keep)
}

// keep adds the trip if its margin is in the range.
func (d *draft) keep(trip crep.Contingency) bool {
	margin := d.margin(trip)
	if !(margin > leastMargin && margin < mostMargin) {
		return false
	}
	d.Network.Trips = append(d.Network.Trips, trip)
	return true
}
