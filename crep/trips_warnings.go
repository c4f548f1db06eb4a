package crep

import (
	"fmt"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/trip"
)

// notableShare is the share of a rate from which a doubt about it is worth a word.
const notableShare = 0.1

// tripDoubts says in what ways the trips' part in a rate of hits, given by its logarithm,
// is out of its range.
func tripDoubts(s *model.State, found *trip.Result, logRate float64) (warnings []string) {
	var estimated, rough float64
	var slips int
	for j, o := range found.Outcomes {
		chance := o.Chances[0]
		share := s.Trips[j].Rate * math.Exp(chance.Log-logRate)
		if o.MaySlip && !found.Boundary.Angle && chance.Paths == 0 {
			slips++
		}
		switch {
		case chance.Estimated:
			estimated += share
		case chance.Rough:
			rough += share
		}
	}
	if slips > 0 {
		warnings = append(warnings, fmt.Sprintf(
			"In %s the noise may decide whether a line slips, which the probability of a hit on this boundary does not follow. "+
				"To check it, use HittingTime.", format.Count(slips, "trip")))
	}
	const mostRough = 0.4 // which then moves the rate by less than 15%
	if rough > mostRough {
		warnings = append(warnings, fmt.Sprintf(
			"Of the rate of hits, %.0f%% comes from trips that stay within three deviations of the noise from a limit. "+
				"Their probabilities may be a third off. To check them, use HittingTime.", 100*rough))
	}
	if estimated > notableShare {
		warnings = append(warnings, fmt.Sprintf(
			"Of the rate of hits, %.0f%% comes from trips so near a limit that the noise decides, and too many to treat exactly. "+
				"Their probabilities are estimates. For exact ones, keep fewer trips.", 100*estimated))
	}
	return append(warnings, generalTripDoubts(s, found)...)
}

// generalTripDoubts returns those doubts that hold for any boundary.
func generalTripDoubts(s *model.State, found *trip.Result) (warnings []string) {
	const mostMissing = 0.05 // of the variance
	doubtful := func(o trip.Outcome) bool { return slices.ContainsFunc(o.Chances, trip.Chance.TakesJumpsAsGaussian) }
	if s.Uses(model.Jumps) && slices.ContainsFunc(found.Outcomes, doubtful) {
		warnings = append(warnings,
			"At a trip's peaks, noise with jumps is taken as Gaussian, which understates a small probability. "+
				"To check it, use HittingTime.")
	}
	if found.Missing > mostMissing {
		warnings = append(warnings, fmt.Sprintf(
			"Some swings are so lightly damped that up to %.0f%% of the noise's variance before a trip is left out, "+
				"so small probabilities are too low. To check them, use HittingTime.", 100*found.Missing))
	}
	return append(warnings, overlapWarning(s)...)
}

func overlapWarning(s *model.State) (warnings []string) {
	const mostBusy = 0.2 // share of the time
	var busy float64
	for _, t := range s.Trips {
		busy += t.Rate * t.Duration
	}
	if busy > mostBusy {
		warnings = append(warnings, fmt.Sprintf(
			"The trips' rates and durations add up to %.0f%% of the time, so they would often overlap. "+
				"They are taken one at a time, which understates the risk.", 100*busy))
	}
	return warnings
}

// unwatchedWarning says if trips pass limits of the network's own that the boundary does
// not watch, more often than a rate that is given by its logarithm.
func unwatchedWarning(s *model.State, found *trip.Result, b Boundary, epsilonGiven bool, logRate float64) []string {
	var count int
	var rate float64
	for j, o := range found.Outcomes {
		effects := effectsOf(o)
		banded := effects.Excursion && (epsilonGiven || s.NodeLimit[o.Machine.Index] > 0)
		missed := b == AngleBoundary && banded || b == FrequencyBoundary && effects.Overload
		if missed && o.Chances[0].Log < -math.Ln2 {
			count++
			rate += s.Trips[j].Rate
		}
	}
	if count == 0 || math.Log(rate) < logRate {
		return nil
	}
	what := "a machine out of its frequency band"
	if b == FrequencyBoundary {
		what = "a line past its limit"
	}
	return []string{fmt.Sprintf("This boundary leaves out %s that would take %s, %s times a year. To count such hits, use BothBoundaries.",
		format.Count(count, "trip"), what, format.Number(rate*format.Year, 2))}
}

// headroomWarning says if units answer a trip with more than their headroom. Only lags keep
// to it, so that happens where damping stands in for a governor or an inverter's droop.
func (n Network) headroomWarning(s *model.State, found *trip.Result) []string {
	var count int
	overdrawn := make([]bool, s.Nodes())
	for j, o := range found.Outcomes {
		var excess float64
		var units []int
		for i, damping := range s.Damping {
			low, high := s.PowerRange(i)
			power := s.Power[i] - damping*o.Nadir
			tripped := s.Trips[j].Kind == model.MachineTrip && s.Trips[j].Index == i
			over := max(power-max(high, s.Power[i]), min(low, s.Power[i])-power)
			if over > 0 && s.NodeLags[i] == nil && !tripped {
				excess += over
				units = append(units, i)
			}
		}
		if o.Imbalance != 0 && o.Slip == nil && excess > notableShare*math.Abs(o.Imbalance) {
			count++
			for _, i := range units {
				overdrawn[i] = true
			}
		}
	}
	if count == 0 {
		return nil
	}
	var ids []string
	for i, over := range overdrawn {
		if over {
			ids = append(ids, n.Nodes[i].ID)
		}
	}
	return []string{fmt.Sprintf(
		"In %s the nadir is too shallow, since units answer through their damping, which does not keep to their headroom: %s. "+
			"The governors of the detailed model do, and so does a grid-following battery.",
		format.Count(count, "trip"), format.SomeOf(ids))}
}
