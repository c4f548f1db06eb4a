package study

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/crepkit/crepkit/crep"
)

// The measures' sizes and places are heuristics. Their gains are not: each is computed anew.
const (
	spare       = 1.03 // on the flow that a rating must hold
	placesTried = 3    // lines for each kind of measure, and the buses of a battery
)

// measures returns those that suit the causes of the hits.
func (r *Risk) measures(ctx context.Context) []Measure {
	weak := r.weakLines()
	all := slices.Concat(r.upratings(weak), r.circuits(weak), r.batteries())
	all = slices.Concat(all, r.lineRedispatches(weak), r.lossRedispatches())
	if !r.takesBatteries() {
		all = append(all, r.damping(ctx)...)
	}
	return all
}

// roundUp rounds a power in pu up to two digits, in MW if the network has a base.
func roundUp(network crep.Network, power float64) float64 {
	const digits, rounding = 2, 1e-9
	base := cmp.Or(network.BaseMVA, 1)
	unit := math.Pow(10, math.Floor(math.Log10(power*base))+1-digits)
	return math.Ceil(power*base/unit-rounding) * unit / base
}

// aimAt adds trips to those that the measure is meant for.
func (m *Measure) aimAt(trips ...crep.TripRisk) {
	if m.aims == nil {
		m.aims = map[string]bool{}
	}
	for _, t := range trips {
		m.aims[t.Name] = true
		m.promise += t.HitsPerYear()
	}
}

func (m *Measure) addPart(place string, size float64) {
	m.Size += size
	m.Places = append(m.Places, place)
	m.Parts = append(m.Parts, size)
}

// weakLine is a line at which hits come.
type weakLine struct {
	name   string
	index  int
	trips  []crep.TripRisk // of which it is the worst line, the commonest first
	noise  float64         // the noise's hits a year there
	rate   float64         // with the trips'
	excess float64         // pu by which its flow, with the noise, passes its limit
}

// weakLines returns them, the commonest first.
func (r *Risk) weakLines() []weakLine {
	byName := map[string]weakLine{}
	add := func(name string, rate, flow, limit float64) weakLine {
		w := byName[name]
		w.name, w.index = name, r.lines[name]
		w.rate += rate
		w.excess = max(w.excess, ratingFor(flow, r.Report.Lines[w.index])-limit)
		return w
	}
	for _, t := range r.Causes() {
		limits := r.Passes(t)
		if t.WorstLine == "" || t.Effects.LossOfSynchrony || slices.Equal(limits, []Limit{Band}) {
			continue
		}
		limit := EmergencyRating(r.Network.Lines[r.lines[t.WorstLine]])
		w := add(t.WorstLine, t.HitsPerYear(), t.WorstLoading*limit, limit)
		w.trips = append(w.trips, t)
		byName[w.name] = w
	}
	for _, exit := range r.NoiseExits {
		if exit.Line {
			k := r.lines[exit.Name]
			w := add(exit.Name, exit.Share*r.NoisePerYear, math.Abs(r.Report.Lines[k].Flow), NormalRating(r.Network.Lines[k]))
			w.noise = exit.Share * r.NoisePerYear
			byName[w.name] = w
		}
	}
	weak := slices.DeleteFunc(slices.Collect(maps.Values(byName)), func(w weakLine) bool {
		return r.Network.Lines[w.index].Internal
	})
	slices.SortFunc(weak, func(a, b weakLine) int { return cmp.Or(cmp.Compare(b.rate, a.rate), a.index-b.index) })
	return weak
}

// ratingFor returns a rating that holds a flow and the line's noise.
func ratingFor(flow float64, line crep.LineRisk) float64 {
	return spare*math.Abs(flow) + reach*line.FlowDeviation
}

// NormalRating returns the flow in pu at a line's limit.
func NormalRating(line crep.Line) float64 {
	return line.Capacity * math.Sin(cmp.Or(line.Limit, math.Pi/2))
}

// EmergencyRating returns that during a trip.
func EmergencyRating(line crep.Line) float64 {
	return max(NormalRating(line), line.Capacity*math.Sin(line.EmergencyLimit))
}

// uprate adds a flow to both of a line's ratings. Its reactance stays, as with new conductors.
func uprate(line *crep.Line, more float64) {
	angle := func(flow float64) float64 { return math.Asin(min(1, (flow+more)/line.Capacity)) }
	if line.EmergencyLimit > 0 {
		line.EmergencyLimit = angle(EmergencyRating(*line))
	}
	line.Limit = angle(NormalRating(*line))
}

// upratings raises the ratings of the weakest lines to hold their flows: each alone, and several together.
func (r *Risk) upratings(weak []weakLine) (measures []Measure) {
	const mostTogether = 6
	weak = slices.DeleteFunc(slices.Clone(weak), func(w weakLine) bool {
		line := r.Network.Lines[w.index]
		return line.Limit == 0 || !(w.excess > 0) || EmergencyRating(line)+w.excess >= line.Capacity
	})
	for _, w := range weak[:min(placesTried, len(weak))] {
		measures = append(measures, r.uprating(w))
	}
	if len(weak) > 1 {
		measures = append(measures, r.uprating(weak[:min(mostTogether, len(weak))]...))
	}
	return measures
}

func (r *Risk) uprating(lines ...weakLine) Measure {
	m := Measure{Kind: Uprating}
	for _, w := range lines {
		m.addPart(w.name, roundUp(r.Network, w.excess))
		m.aimAt(w.trips...)
		m.promise += w.noise
	}
	m.apply = func(network crep.Network) crep.Network {
		network = network.Clone()
		for _, w := range lines {
			uprate(&network.Lines[w.index], roundUp(network, w.excess))
		}
		return network
	}
	return m
}

// circuits doubles the weakest lines, and the lines whose own trips bring most hits.
func (r *Risk) circuits(weak []weakLine) (measures []Measure) {
	doubled := map[int]bool{}
	for _, w := range weak[:min(placesTried, len(weak))] {
		m := r.circuit(w.name)
		m.aimAt(w.trips...)
		m.promise += w.noise
		measures = append(measures, m)
		doubled[w.index] = true
	}
	for _, t := range r.Causes() {
		k, known := r.lines[t.Line]
		if known && !doubled[k] && !r.Network.Lines[k].Internal && len(measures) < 2*placesTried {
			m := r.circuit(t.Line)
			m.aimAt(t)
			measures = append(measures, m)
			doubled[k] = true
		}
	}
	return measures
}

// circuit adds a copy of a line, which trips as often as the line does.
func (r *Risk) circuit(name string) Measure {
	k := r.lines[name]
	line := r.Network.Lines[k]
	m := Measure{Kind: Circuit, Size: NormalRating(line), Places: []string{name}}
	if line.Limit == 0 {
		m.Size = math.Abs(r.Report.Lines[k].Flow)
	}
	line.ID = fmt.Sprintf("%s (circuit %d)", name, len(r.Network.Lines)+1)
	m.apply = func(network crep.Network) crep.Network {
		names := network.LineNames()
		network = network.Clone()
		for j := range network.Lines { // a parallel line would otherwise change their names
			network.Lines[j].ID = names[j]
		}
		network.Lines = append(network.Lines, line)
		for _, trip := range r.Network.Trips {
			if trip.Line == name {
				network = network.AddTrips(crep.Contingency{Line: line.ID, PerYear: trip.PerYear, Duration: trip.Duration})
			}
		}
		return network
	}
	return m
}
