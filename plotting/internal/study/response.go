package study

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
)

// The measures here answer the frequency: batteries, and damping.

func (r *Risk) takesBatteries() bool {
	return r.Network.BaseMVA > 0 && r.Network.NominalFrequency > 0 && r.TightestBand() > 0
}

// frequencyTrips returns the causes whose imbalance takes a machine out of its band, or out of synchrony.
func (r *Risk) frequencyTrips() []crep.TripRisk {
	return slices.DeleteFunc(r.Causes(), func(t crep.TripRisk) bool {
		const rounding = 1e-6 // pu
		passes := t.Effects.LossOfSynchrony || slices.Contains(r.Passes(t), Band)
		return !passes || r.Loss(t) < rounding
	})
}

// excessLoss returns the part of a trip's imbalance that the network cannot take within its band,
// if the deviation goes with the imbalance.
func (r *Risk) excessLoss(t crep.TripRisk) float64 {
	const (
		usable    = 0.9  // of the band
		leastLoss = 0.05 // share, for a trip that only the noise takes past the band
	)
	loss := r.Loss(t)
	if t.Effects.LossOfSynchrony || t.WorstMachine == "" {
		return loss
	}
	deviation := math.Abs(t.WorstFrequency) + reach/2.0*math.Sqrt(r.Report.MaxVarOmega)
	return loss * max(leastLoss, 1-usable*r.BandOf(t.WorstMachine)/deviation)
}

// mildest returns the first trips, up to a share of the hits of them all.
func mildest(trips []crep.TripRisk, share float64) []crep.TripRisk {
	var total, sum float64
	for _, t := range trips {
		total += t.HitsPerYear()
	}
	for j, t := range trips {
		sum += t.HitsPerYear()
		if sum >= share*total {
			return trips[:j+1]
		}
	}
	return trips
}

// batteries sizes them for nearly all hits of the trips that leave the band, for half, and for the noise.
func (r *Risk) batteries() (measures []Measure) {
	const (
		reserve         = 1.2 // since the other units then give less
		forSwings       = 2.4 // those near a trip must then give most of the loss
		nearlyAll, half = 0.92, 0.5
	)
	if !r.takesBatteries() {
		return nil
	}
	loads := r.largestLoads()
	trips := r.frequencyTrips()
	slices.SortStableFunc(trips, func(a, b crep.TripRisk) int { return cmp.Compare(r.excessLoss(a), r.excessLoss(b)) })
	covering := func(trips []crep.TripRisk, buses []string, factor float64) {
		m := r.battery(factor*r.excessLoss(trips[len(trips)-1]), buses, crep.Inverter{})
		m.aimAt(trips...)
		repeated := func(other Measure) bool { return other.Size == m.Size && slices.Equal(other.Places, m.Places) }
		if len(buses) > 0 && !slices.ContainsFunc(measures, repeated) {
			measures = append(measures, m)
		}
	}
	if len(trips) > 0 {
		most := mildest(trips, nearlyAll)
		machines := r.busesOfWorstMachines(most)
		covering(most, loads, reserve)
		covering(most, machines, reserve)
		covering(mildest(trips, half), loads, reserve)
		covering(most, slices.Compact(slices.Sorted(slices.Values(slices.Concat(machines, loads)))), forSwings)
	}
	if m, needed := r.gridFormingBattery(reserve); needed {
		measures = append(measures, m)
	}
	noise := r.NoisePerYearOf(Band)
	if gain := settledGain(r.Network); noise > Never && gain > 0 && len(loads) > 0 {
		m := r.battery(gain*fullPowerAt*r.TightestBand(), loads, crep.Inverter{}) // it doubles the response
		m.aimAt(trips...)
		m.promise = noise
		measures = append(measures, m)
	}
	return measures
}

// gridFormingBattery stands beside the first unit whose trip loses synchrony. A grid-following one
// answers too late for that, or has nothing left to follow.
func (r *Risk) gridFormingBattery(reserve float64) (m Measure, needed bool) {
	const inertiaConstant = 5 // s, as a machine's
	for _, t := range r.frequencyTrips() {
		if t.Effects.LossOfSynchrony && t.Kind() == crep.MachineTrip && r.busOf(t.Node) != t.Node {
			inverter := crep.Inverter{GridForming: true, InertiaConstant: inertiaConstant}
			m = r.battery(reserve*r.Loss(t), []string{r.busOf(t.Node)}, inverter)
			m.aimAt(r.frequencyTrips()...)
			return m, true
		}
	}
	return m, false
}

// settledGain returns the power that the network gives up for a lasting rad/s.
func settledGain(network crep.Network) float64 {
	return network.Total(crep.Damping) + network.Total(crep.Response)
}

// fullPowerAt is the share of the band at which a battery gives its rating. The rest is room for the
// machines' swings about the common frequency.
const fullPowerAt = 0.5

// battery is set for fast frequency response.
func (r *Risk) battery(size float64, buses []string, inverter crep.Inverter) Measure {
	inverter.Droop = format.Round(100*fullPowerAt*r.TightestBand()/(2*math.Pi*r.Network.NominalFrequency), 2)
	size = roundUp(r.Network, size)
	apply := func(network crep.Network) crep.Network {
		for _, bus := range buses {
			network = network.AddBattery(bus, size*network.BaseMVA/float64(len(buses)), inverter)
		}
		return network
	}
	return Measure{Kind: Battery, Size: size, Places: buses, Inverter: inverter, apply: apply}
}

func (r *Risk) largestLoads() (buses []string) {
	load := func(n crep.Node) float64 { return max(n.Load, -n.Power) }
	byLoad := func(a, b crep.Node) int { return cmp.Compare(load(b), load(a)) }
	for _, node := range slices.SortedStableFunc(slices.Values(r.Network.Nodes), byLoad) {
		if len(buses) == placesTried || len(buses) > 0 && load(node) <= 0 {
			break
		}
		if !node.Infinite && r.busOf(node.ID) == node.ID {
			buses = append(buses, node.ID)
		}
	}
	return buses
}

// busesOfWorstMachines returns where the frequency goes furthest, from the last trip backwards.
func (r *Risk) busesOfWorstMachines(trips []crep.TripRisk) (buses []string) {
	for _, t := range slices.Backward(trips) {
		bus := r.busOf(t.WorstMachine)
		if bus != "" && !slices.Contains(buses, bus) && len(buses) < placesTried {
			buses = append(buses, bus)
		}
	}
	return buses
}

// busOf returns the bus of a unit's own node, and any other node as it is.
func (r *Risk) busOf(id string) string {
	for _, line := range r.Network.Lines {
		if line.Internal && line.From == id {
			return line.To
		}
	}
	return id
}

// damping doubles it at the two nodes where that does most for the commonest kind of exit. It stands
// for a battery in a network that lacks the units to size one.
func (r *Risk) damping(ctx context.Context) (measures []Measure) {
	const nodesTried = 2
	metric := crep.PhiDelta
	if r.PerYearOf(Band) > r.PerYear/2 {
		metric = crep.PhiOmega
	}
	options := crep.AnalyzeOptions{Epsilon: r.Options.Epsilon}
	slopes, err := crep.SensitivitiesContext(ctx, r.Network.WithoutTrips(), metric, options)
	if err != nil { // as without noise; the other measures remain
		return nil
	}
	for _, d := range slopes.Derivatives {
		if d.Parameter != crep.Damping || !(d.Elasticity < 0) || len(measures) == nodesTried {
			continue
		}
		m := Measure{Kind: Damping, Size: format.Round(d.Value, 2), Places: []string{d.Name}, promise: r.NoisePerYear}
		value := d.Value + m.Size
		m.apply = func(network crep.Network) crep.Network { return network.Set(crep.Damping, d.Name, value) }
		m.aimAt(r.frequencyTrips()...)
		measures = append(measures, m)
	}
	return measures
}
