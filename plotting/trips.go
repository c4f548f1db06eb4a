package plotting

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/plotting/internal/chart"
)

// causes lists them in the order of legends and tables.
var causes = []crep.Cause{crep.NoiseAlone, crep.MachineTrip, crep.LineTrip, crep.StepOfPower}

var causeNames = map[crep.Cause]string{
	crep.NoiseAlone: "noise alone", crep.MachineTrip: "trips of units",
	crep.LineTrip: "trips of lines", crep.StepOfPower: "steps of power",
}

// worstFirst orders trips by their hits a year, and then by how far they go.
func worstFirst(trips []crep.TripRisk) []crep.TripRisk {
	const digits = 3 // so that rounding in a certain hit does not decide
	return slices.SortedStableFunc(slices.Values(trips), func(a, b crep.TripRisk) int {
		return cmp.Or(
			cmp.Compare(format.Round(b.PerYear*shownChance(b), digits), format.Round(a.PerYear*shownChance(a), digits)),
			cmp.Compare(gravity(b), gravity(a)),
			cmp.Compare(math.Abs(b.Nadir), math.Abs(a.Nadir)))
	})
}

// gravity is the worst loading, or more than any if synchrony is lost.
func gravity(t crep.TripRisk) float64 {
	if t.Effects.LossOfSynchrony {
		return math.Inf(1)
	}
	if t.Effects.Overload {
		return t.WorstLoading
	}
	return 0
}

func neverSettles(t crep.TripRisk) bool { return t.Effects.LossOfSynchrony || t.Effects.Unarrested }

// shownChance is zero where a probability is too small to have been found exactly.
func shownChance(t crep.TripRisk) float64 {
	const least = 1e-6
	if t.Hit < least {
		return 0
	}
	return t.Hit
}

func tripTables(r *crep.TripResult) []*Table {
	o, frequency := r.Options, frequencyUnit(r.Network)
	t := NewTable(fmt.Sprintf("Trips, with their hits on %s: %s", describeBoundary(r.Network, o.Boundary, o.Epsilon), r.Network),
		"trip", "a year", "P(hit)", frequency.label("nadir"), "at (s)", "RoCoF ("+frequency.per("s")+")",
		"effects without noise")
	worst := NewTable("Their worst machines and lines",
		"trip", "machine", frequency.label("deviation"), "line", "loading (% of the emergency limit)", "nodes lost")
	worst.Shown = 15
	t.Shown = 15
	var estimated, counted int
	for _, trip := range worstFirst(r.Trips) {
		name := trip.Name
		if trip.Estimated {
			name += " ≈"
			estimated++
		}
		if trip.Coarse {
			name += "≈"
		}
		if trip.Paths > 0 {
			name += " *"
			counted++
		}
		t.Add(name, trip.PerYear, format.Round(shownChance(trip), 3), trip.Nadir*frequency.factor,
			format.Round(trip.NadirTime, 3), format.Round(trip.RoCoF*frequency.factor, 3), trip.Effects.String())
		worst.Add(name, trip.WorstMachine, trip.WorstFrequency*frequency.factor,
			trip.WorstLine, format.Round(100*trip.WorstLoading, 3), len(trip.CutOff))
	}
	t.note("%s bring %s hits a year. %s", format.Count(len(r.Trips), "trip"), format.Number(r.HitsPerYear, 3), countEffects(r.Trips))
	t.note("The nadir and the RoCoF, over %g s, are the centre of inertia's. "+
		"A probability below 1e-6 is shown as 0.", o.RoCoFWindow)
	if slices.ContainsFunc(r.Trips, neverSettles) {
		t.note("Where synchrony is lost the figures end there. With too little headroom the frequency runs on to the trip's end, " +
			"since no load is shed.")
	}
	if estimated > 0 {
		t.note("For the network's size, %d probabilities are estimates (≈). With ≈≈ the other figures are too.", estimated)
	}
	if counted > 0 {
		t.note("The probabilities with * were counted on simulated paths, to a standard error of 5%% or less.")
	}
	t.warn(false, r.Warnings)
	return withAssumptions(r.Network, t, worst)
}

// per names the unit over another.
func (u unit) per(other string) string {
	if u.name == "rad/s" && other == "s" {
		return "rad/s²"
	}
	return u.name + "/" + other
}

// countEffects words how many trips have each effect.
func countEffects(trips []crep.TripRisk) string {
	var synchrony, unstable, overloads, excursions, unchecked int
	count := func(counter *int, present bool) {
		if present {
			*counter++
		}
	}
	for _, t := range trips {
		e := t.Effects
		count(&synchrony, e.LossOfSynchrony)
		count(&unstable, e.Unstable)
		count(&overloads, e.Overload && !e.LossOfSynchrony)
		count(&excursions, e.Excursion && !e.LossOfSynchrony)
		count(&unchecked, !t.StabilityChecked)
	}
	text := fmt.Sprintf("Even without noise there is a loss of synchrony in %d, an overload in %d and a frequency excursion in %d.",
		synchrony, overloads, excursions)
	if unstable > 0 {
		text += fmt.Sprintf(" After %d a mode grows.", unstable)
	}
	if unchecked > 0 {
		text += fmt.Sprintf(" In %d a growing mode would show only if the trip set it swinging.", unchecked)
	}
	return text
}

// tightestLimit returns the least frequency limit of a network's machines, in rad/s.
func tightestLimit(network crep.Network, epsilon float64) float64 {
	limit := math.Inf(1)
	for _, n := range network.Nodes {
		if n.Inertia > 0 && !n.Infinite {
			limit = min(limit, cmp.Or(epsilon, n.Limit, crep.DefaultEpsilon))
		}
	}
	return limit
}

// TripCurves draws the frequency of the centre of inertia after the named trips, by default
// the five with the deepest nadirs among those that settle.
func TripCurves(result *crep.TripResult, names ...string) *Figure {
	if blank(result) || len(result.Trips) == 0 {
		return missing("TripCurves")
	}
	var trips []crep.TripRisk
	for _, name := range names {
		trip, err := result.Find(name)
		if err != nil {
			return &Figure{err: err}
		}
		trips = append(trips, trip)
	}
	if len(names) == 0 {
		trips = deepest(result.Trips)
	}
	frequency := frequencyUnit(result.Network)
	panel := chart.Panel{
		Title: "The centre of inertia after a trip",
		X:     chart.Axis{Label: "time from the trip (s)"}, Y: chart.Axis{Label: frequency.label("frequency deviation")},
	}
	end := settlingTime(trips)
	limit := tightestLimit(result.Network, result.Options.Epsilon)
	var rules []float64
	for _, trip := range trips {
		shown, _ := slices.BinarySearch(trip.Times, end)
		shown = min(shown+1, len(trip.Times))
		series := chart.Series{Name: trip.Name, X: trip.Times[:shown], Y: frequency.all(trip.Frequencies[:shown])}
		if trip.Effects.LossOfSynchrony {
			series.Name, series.Dashed = trip.Name+", until it loses synchrony", true
		}
		panel.Series = append(panel.Series, series)
		const inView = 4 // a limit further out would squeeze the curves
		rule := math.Copysign(limit*frequency.factor, trip.Nadir)
		if limit < inView*math.Abs(trip.Nadir) && !slices.Contains(rules, rule) {
			rules = append(rules, rule)
		}
	}
	if end > 0 {
		panel.X.Range = [2]float64{0, end}
	}
	if rules != nil {
		panel.Series = append(panel.Series, chart.Series{Name: "limit", Mark: chart.RuleY, Y: rules})
	}
	return newFigure(panel)
}

func deepest(all []crep.TripRisk) []crep.TripRisk {
	const count = 5
	trips := slices.DeleteFunc(slices.Clone(all), neverSettles)
	if len(trips) == 0 {
		trips = slices.Clone(all)
	}
	slices.SortStableFunc(trips, func(a, b crep.TripRisk) int { return cmp.Compare(math.Abs(b.Nadir), math.Abs(a.Nadir)) })
	// The trip of a unit's only line repeats that of the unit.
	repeats := func(line crep.TripRisk) bool {
		const alike = 0.02
		return line.Kind() == crep.LineTrip && slices.ContainsFunc(all, func(unit crep.TripRisk) bool {
			return unit.Kind() == crep.MachineTrip && slices.Contains(line.CutOff, unit.Node) &&
				math.Abs(unit.Nadir-line.Nadir) < alike*math.Abs(unit.Nadir)
		})
	}
	trips = slices.DeleteFunc(trips, repeats)
	return trips[:min(count, len(trips))]
}

// settlingTime returns a time by which the curves show their course.
func settlingTime(trips []crep.TripRisk) (end float64) {
	const (
		settled = 0.03 // of the nadir
		margin  = 1.3
	)
	var longest float64
	for _, t := range trips {
		last := len(t.Times) - 1
		longest = max(longest, t.Times[last])
		n := last
		for n > 0 && math.Abs(t.Frequencies[n-1]-t.Frequencies[last]) < settled*math.Abs(t.Nadir) {
			n--
		}
		const nadirsShown = 4 // a slow recovery would squeeze the nadir against the axis
		end = max(end, min(margin*t.Times[n], nadirsShown*t.NadirTime))
	}
	return min(end, longest)
}

// TripChart places each trip by its worst machine's frequency and its worst line's loading,
// against the limits. It leaves out those that lose synchrony or never settle, and counts them.
func TripChart(result *crep.TripResult) *Figure {
	if blank(result) || len(result.Trips) == 0 {
		return missing("TripChart")
	}
	frequency := frequencyUnit(result.Network)
	panel := chart.Panel{
		Title: "Each trip's worst machine and line",
		X:     chart.Axis{Label: frequency.label("widest frequency deviation"), Log: true},
		Y:     chart.Axis{Label: "highest loading (% of the emergency limit)"},
	}
	widest := slices.Max(each(result.Trips, func(t crep.TripRisk) float64 { return math.Abs(t.WorstFrequency) }))
	limit := tightestLimit(result.Network, result.Options.Epsilon)
	floor := min(widest, limit) / 100 // milder trips are drawn there
	var apart int
	for _, kind := range causes {
		series := chart.Series{Name: causeNames[kind], Mark: chart.Points}
		for _, t := range result.Trips {
			switch {
			case t.Kind() != kind:
			case neverSettles(t):
				apart++
			default:
				series.X = append(series.X, math.Log10(max(floor, math.Abs(t.WorstFrequency))*frequency.factor))
				series.Y = append(series.Y, 100*t.WorstLoading)
				series.Tips = append(series.Tips, fmt.Sprintf("%s: machine %s, line %s", t.Name, t.WorstMachine, t.WorstLine))
			}
		}
		if series.X != nil {
			panel.Series = append(panel.Series, series)
		}
	}
	if apart > 0 {
		panel.Title += fmt.Sprintf(" (%d never settle)", apart)
	}
	panel.Series = append(panel.Series,
		chart.Series{Name: "limit", Mark: chart.RuleY, Y: []float64{100}},
		chart.Series{Name: "limit", Mark: chart.RuleX, X: []float64{math.Log10(limit * frequency.factor)}})
	return newFigure(panel)
}

// forcedTable lists the trips of a simulation, the commonest cause of hits first.
func forcedTable(r *crep.HitResult) *Table {
	t := &Table{Title: "Forced trips", Columns: []string{"trip", "a year", "paths", "hits", "P(hit)"}, Shown: 12}
	byRate := func(a, b crep.ForcedTrip) int { return cmp.Compare(b.PerYear*b.Hit, a.PerYear*a.Hit) }
	for _, trip := range slices.SortedStableFunc(slices.Values(r.Trips), byRate) {
		t.Add(trip.Name, trip.PerYear, trip.Paths, trip.Hits, trip.Hit)
	}
	switch alone := r.NoiseAlone; {
	case alone == nil:
		t.note("The noise alone has under a twentieth of the hits, and its part is the lifetime's estimate.")
	case alone.Censored == 0:
		t.note("Under the noise alone the mean is %s s.", format.Number(alone.Mean, 4))
	}
	return t
}
