package study

import (
	"cmp"
	"context"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/progress"
)

// Kind is a kind of measure.
type Kind int

// The kinds of measure.
const (
	Battery    Kind = iota // of Size in all, shared equally among the Places
	Uprating               // of the lines in Places, by Size in all
	Circuit                // a second one beside the line in Places, whose rating, or else flow, is Size
	Redispatch             // of Size, from the units in Places to those in To
	Damping                // of Size in pu·s/rad in all, at the nodes in Places
)

// Measure is something that can be bought or dispatched.
type Measure struct {
	Kind       Kind
	Size       float64 // pu
	Places, To []string
	Parts      []float64     // of an uprating's Size, by place
	Inverter   crep.Inverter // a battery's

	// apply takes the measure on the network that it was made for, whatever its trips.
	apply func(crep.Network) crep.Network
	// aims marks the trips that it is meant for, by name, and promise is their rate with the noise's.
	aims    map[string]bool
	promise float64
}

// Remedy is one measure, or two together, and what it does to the yearly rate.
type Remedy struct {
	Measures      []Measure
	Removes, Left float64
	// Partial is set if only some trips were followed again: those that it is meant for, and
	// those nearest to a limit.
	Partial bool
}

// The work for the remedies is bounded by the network's size, and not by the clock, so that
// a report does not depend on the machine.
const (
	tripWork                      = 150_000 // nodes times trips, for one measure
	measureWork                   = 10_000  // nodes times measures
	fewestMeasures, mostMeasures  = 4, 10
	fewestTrips, mostNextMeasures = 20, 4
)

// Remedies tries the most promising measures, and returns those that gain, the best first, and
// the number tried. Where the best leaves much, it is also tried together with a second.
func (r *Risk) Remedies(ctx context.Context) (remedies []Remedy, tried int, err error) {
	const worthASecond = 0.05 // the share of the rate that the best must leave, and of that which a second must remove
	if r.PerYear < Never {
		return nil, 0, nil
	}
	count := max(fewestMeasures, min(mostMeasures, measureWork/len(r.Network.Nodes)))
	remedies, tried, err = r.try(ctx, mostPromising(r.measures(ctx), count))
	if err != nil || len(remedies) == 0 {
		return nil, tried, err
	}
	best := remedies[0]
	if best.Partial || best.Left < max(Never, worthASecond*r.PerYear) {
		return remedies, tried, nil
	}
	seconds, more, err := r.tryAfter(ctx, best.Measures[0])
	if err != nil {
		return nil, tried, err
	}
	if len(seconds) > 0 && seconds[0].Removes > worthASecond*best.Left {
		second := seconds[0]
		both := Remedy{Measures: append(best.Measures, second.Measures...), Left: second.Left, Partial: second.Partial}
		both.Removes = r.PerYear - both.Left
		remedies = slices.Insert(remedies, 0, both)
	}
	return remedies, tried + more, nil
}

func (r *Risk) tryAfter(ctx context.Context, first Measure) ([]Remedy, int, error) {
	report, err := crep.AnalyzeContext(ctx, first.apply(r.Network), crep.AnalyzeOptions{Epsilon: r.Options.Epsilon})
	if err != nil {
		return nil, 0, err
	}
	after, err := Assess(ctx, report, r.Options.Epsilon)
	if err != nil {
		return nil, 0, err
	}
	measures := slices.DeleteFunc(after.measures(ctx), func(m Measure) bool {
		moreOfTheSame := m.Kind == Battery || m.Kind == Redispatch || slices.Equal(m.Places, first.Places)
		return m.Kind == first.Kind && moreOfTheSame
	})
	return after.try(ctx, mostPromising(measures, mostNextMeasures))
}

// try evaluates the measures, and keeps those that gain.
func (r *Risk) try(ctx context.Context, measures []Measure) (remedies []Remedy, tried int, err error) {
	const (
		leastShare   = 0.002 // of the rate
		noiseScatter = 0.05  // of the noise's rate; a smaller change may be the lifetime's own error
		heavy        = false
	)
	remedies = make([]Remedy, len(measures))
	err = progress.Batch(ctx, "remedies", heavy, 0, len(measures), func(ctx context.Context, j, workers int) error {
		remedies[j] = r.evaluate(ctx, measures[j], workers)
		return nil
	})
	if err := cmp.Or(err, ctx.Err()); err != nil {
		return nil, 0, err
	}
	least := max(leastShare*r.PerYear, noiseScatter*r.NoisePerYear)
	remedies = slices.DeleteFunc(remedies, func(m Remedy) bool { return !(m.Removes > least) || m.Left > Always })
	slices.SortStableFunc(remedies, func(a, b Remedy) int { return cmp.Compare(a.Left, b.Left) })
	all := slices.Clone(remedies)
	outdone := func(a Remedy) bool { // by a smaller battery that does as much
		return slices.ContainsFunc(all, func(b Remedy) bool {
			first, second := a.Measures[0], b.Measures[0]
			return first.Kind == Battery && second.Kind == Battery && second.Size < first.Size && b.Left < a.Left+least
		})
	}
	return slices.DeleteFunc(remedies, outdone), len(measures), nil
}

// mostPromising takes the best measure of each kind first, then the second best of each, and so on.
func mostPromising(measures []Measure, count int) (chosen []Measure) {
	slices.SortStableFunc(measures, func(a, b Measure) int { return cmp.Compare(b.promise, a.promise) })
	var rounds [][]Measure
	taken := map[Kind]int{}
	for _, m := range measures {
		if taken[m.Kind] == len(rounds) {
			rounds = append(rounds, nil)
		}
		rounds[taken[m.Kind]] = append(rounds[taken[m.Kind]], m)
		taken[m.Kind]++
	}
	chosen = slices.Concat(rounds...)
	return chosen[:min(count, len(chosen))]
}

// evaluate finds the lifetime with the measure taken. One that leaves no lifetime, as by making
// the network unstable, removes nothing.
func (r *Risk) evaluate(ctx context.Context, m Measure, workers int) Remedy {
	followed, others := r.tripsFor(m)
	remedy := Remedy{Measures: []Measure{m}, Left: r.PerYear, Partial: len(others) > 0}
	network := r.Network.WithoutTrips()
	for _, t := range followed {
		network.Trips = append(network.Trips, t.Contingency)
	}
	options := r.Options
	options.Workers = workers
	life, err := crep.Lifetime(ctx, m.apply(network), options)
	if err != nil {
		return remedy
	}
	remedy.Left = perYear(life.LogMean)
	for _, t := range others {
		remedy.Left += t.HitsPerYear()
	}
	remedy.Removes = r.PerYear - remedy.Left
	return remedy
}

// tripsFor chooses the trips to follow again: those that the measure aims at, the commonest first,
// and then the most severe of those that it could push past a limit.
func (r *Risk) tripsFor(m Measure) (followed, others []crep.TripRisk) {
	const aimedShare = 0.75 // at most
	count := max(fewestTrips, tripWork/len(r.Network.Nodes))
	if count >= len(r.Trips) {
		return r.Trips, nil
	}
	chosen := map[string]bool{}
	for _, t := range r.Causes() {
		if m.aims[t.Name] && float64(len(chosen)) < aimedShare*float64(count) {
			chosen[t.Name] = true
		}
	}
	bySeverity := func(a, b crep.TripRisk) int { return cmp.Compare(r.severity(b), r.severity(a)) }
	for _, t := range slices.SortedStableFunc(slices.Values(r.Trips), bySeverity) {
		if t.Hit < 0.5 && len(chosen) < count {
			chosen[t.Name] = true
		}
	}
	for _, t := range r.Trips {
		if chosen[t.Name] {
			followed = append(followed, t)
		} else {
			others = append(others, t)
		}
	}
	return followed, others
}
