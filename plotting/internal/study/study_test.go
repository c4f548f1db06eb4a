package study

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/model"
)

func assessed(t *testing.T, network crep.Network) *Risk {
	t.Helper()
	return crep.Must(Assess(t.Context(), crep.Must(crep.Analyze(network)), 0))
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*math.Abs(want)) {
		t.Errorf("%s is %g, want %g", what, got, want)
	}
}

func rated(id, from, to string, mw float64) crep.Line {
	const capacity = 100
	return crep.Line{ID: id, From: from, To: to, Capacity: capacity, Limit: math.Asin(mw / 100 / capacity)}
}

// town draws 200 MW: 50 from its own unit, and the rest through two circuits of 100 MW. The loss
// of either puts 150 MW on the other. The unit is so damped that nothing overshoots.
func town() crep.Network {
	return crep.Network{
		BaseMVA: 100,
		Nodes: []crep.Node{
			{ID: "grid", Infinite: true},
			{ID: "town", Power: -2, Noise: 0.001, NoiseTime: 10},
			{ID: "G", Power: 0.5, Inertia: 0.01, Damping: 5, MinPower: 0.1, MaxPower: 1.2},
		},
		Lines: []crep.Line{
			rated("a", "grid", "town", 100), rated("b", "grid", "town", 100),
			{From: "G", To: "town", Capacity: 10, Internal: true},
		},
		Trips: []crep.Contingency{{Line: "a", PerYear: 3}, {Line: "b", PerYear: 1}},
	}
}

func TestRemediesOfTwoCircuits(t *testing.T) {
	r := assessed(t, town())
	near(t, "the rate", r.PerYear, 4, 1e-6)
	near(t, "that of the ratings", r.PerYearOf(Rating), 4, 1e-6)
	if r.PerYearOf(Band) != 0 || r.PerYearOf(Synchrony) != 0 {
		t.Error("another limit is passed")
	}
	remedies, _, err := r.Remedies(t.Context())
	if err != nil || !slices.IsSortedFunc(remedies, func(a, b Remedy) int { return int(math.Round(b.Removes - a.Removes)) }) {
		t.Fatal(err, remedies)
	}
	for _, want := range []struct {
		kind          Kind
		places        []string
		size, removes float64
	}{
		{Uprating, []string{"b"}, 0.5, 3}, {Uprating, []string{"a"}, 0.5, 1}, {Uprating, []string{"b", "a"}, 1, 4},
		{Circuit, []string{"b"}, 1, 4}, {Redispatch, []string{"grid"}, 0.5, 4},
	} {
		j := slices.IndexFunc(remedies, func(r Remedy) bool {
			return r.Measures[0].Kind == want.kind && slices.Equal(r.Measures[0].Places, want.places)
		})
		if j < 0 {
			t.Fatalf("%v is not among %v", want, remedies)
		}
		near(t, "the size", remedies[j].Measures[0].Size, want.size, 0.15) // it has a little to spare
		near(t, "the gain", remedies[j].Removes, want.removes, 1e-6)
	}
}

func TestCountedTripsAgreeWithTheHazard(t *testing.T) {
	r := assessed(t, town())
	levels := crep.HazardOptions{Loadings: []float64{1, 1.4, 1.6}}
	counted, traced := r.countTrips(levels), crep.Must(crep.Hazard(t.Context(), r.Network, levels))
	for j, want := range []float64{4, 4, 0} {
		if counted.Loading[j].Lines != want || math.Abs(traced.Loading[j].PerYear-want) > 1e-6 {
			t.Errorf("%+v and %+v, want %g", counted.Loading[j], traced.Loading[j], want)
		}
	}
}

func TestARedispatchThatFallsShortIsLeftOut(t *testing.T) {
	network := town()
	network.Nodes[2].MaxPower = 0.8 // 120 MW remain
	remedies, _, err := assessed(t, network).Remedies(t.Context())
	for _, r := range remedies {
		if r.Measures[0].Kind == Redispatch || r.Removes < 0.99 {
			t.Errorf("%+v is listed", r)
		}
	}
	if err != nil || len(remedies) == 0 {
		t.Error(err, remedies)
	}
}

// Without lags, the frequency settles at ΔP/d = 2 rad/s, twice the band. So half of the 100 MW is missing.
func TestABatteryHoldsAStepWithinTheBand(t *testing.T) {
	r := assessed(t, crep.Network{
		BaseMVA: 100, NominalFrequency: 50,
		Nodes: []crep.Node{{ID: "G", Power: 5, Inertia: 1, Damping: 0.5, Limit: 1}, {ID: "load", Power: -5}},
		Lines: []crep.Line{{From: "G", To: "load", Capacity: 50, Internal: true}},
		Trips: []crep.Contingency{{Node: "load", Power: -1, PerYear: 2, Duration: 60}},
	})
	near(t, "the band's rate", r.PerYearOf(Band), 2, 1e-9)
	remedies, _, err := r.Remedies(t.Context())
	if err != nil || len(remedies) != 1 {
		t.Fatal(err, remedies)
	}
	if m := remedies[0].Measures[0]; m.Kind != Battery || m.Size < 0.5 || m.Size > 0.75 || remedies[0].Left != 0 {
		t.Errorf("%+v", remedies[0])
	}
}

func TestOnlyAGridFormingBatteryOutlivesTheLastUnit(t *testing.T) {
	r := assessed(t, crep.Network{
		BaseMVA: 100, NominalFrequency: 50,
		Nodes: []crep.Node{{ID: "G", Power: 1, Inertia: 0.1, Damping: 0.1, Limit: 1}, {ID: "load", Power: -1}},
		Lines: []crep.Line{{From: "G", To: "load", Capacity: 10, Internal: true}},
		Trips: []crep.Contingency{{Node: "G", PerYear: 4, Duration: 10}},
	})
	near(t, "the rate of losing synchrony", r.PerYearOf(Synchrony), 4, 1e-9)
	remedies, _, err := r.Remedies(t.Context())
	if err != nil || len(remedies) != 1 || !remedies[0].Measures[0].Inverter.GridForming || remedies[0].Left != 0 {
		t.Errorf("%v: %+v", err, remedies)
	}
}

// A bus's flow is its own Ornstein–Uhlenbeck noise, which reaches z deviations after
// τ√(2π)·exp(z²/2)/z on average (Kramers, 1940).
func TestNoiseGrowthAgainstKramers(t *testing.T) {
	const tau, deviation, gap = 10, 0.01, 0.5
	network := town().WithoutTrips().RemoveLine("b")
	network.Lines[0] = rated("a", "grid", "town", 200)
	network.Nodes[1].Noise = deviation * math.Sqrt(2*tau)
	network.Nodes[2].Damping = 0.1
	growth := crep.Must(assessed(t, network).NoiseGrowth(t.Context()))
	z := 5.0
	for range 10 {
		z = math.Sqrt(2 * math.Log(format.Year*z/(tau*math.Sqrt(2*math.Pi))))
	}
	near(t, "the factor", growth.Factor, gap/deviation/z, 0.04)
	if growth.Exit.Name != "a" {
		t.Errorf("%+v", growth)
	}
}

func TestReliefsOfAnOverload(t *testing.T) {
	reliefs := Reliefs(crep.Must(crep.Analyze(town().RemoveLine("b"))))
	if len(reliefs) != 2 || reliefs[0].Kind != Redispatch || !slices.Equal(reliefs[0].To, []string{"G"}) {
		t.Fatalf("%+v", reliefs)
	}
	for _, relief := range reliefs {
		near(t, "the size", relief.Size, 0.5, 0.12)
	}
}

// At ω = √(l/m) = 10 rad/s a lag of gain −1 and time 0.1 s takes away a damping of about 0.5.
func TestStabilise(t *testing.T) {
	network := crep.Network{
		Nodes: []crep.Node{
			{ID: "grid", Infinite: true},
			{ID: "G", Inertia: 1, Damping: 0.1, Noise: 0.1, Lags: crep.LagsOf(crep.Lag{Gain: -1, Time: 0.1})},
		},
		Lines: []crep.Line{{From: "G", To: "grid", Capacity: 100}},
	}
	var mode *model.UnstableError
	if !errors.As(crep.CheckStable(t.Context(), network), &mode) {
		t.Fatal("the network is stable")
	}
	if m := crep.Must(Stabilise(t.Context(), network, mode)); m.Size < 0.38 || m.Size > 0.9 {
		t.Errorf("%+v", m)
	}
}

func TestALargeNetworkFollowsTheTripsThatMatter(t *testing.T) {
	r := &Risk{Network: crep.Network{Nodes: make([]crep.Node, tripWork)}}
	for j := range 100 {
		trip := crep.TripRisk{WorstLoading: float64(j) / 90}
		trip.Name, trip.PerYear = string(rune('A'+j)), 1
		if trip.WorstLoading > 1 {
			trip.Hit = 1
		}
		r.Trips = append(r.Trips, trip)
	}
	var m Measure
	m.aimAt(r.Trips[95])
	followed, others := r.tripsFor(m)
	want := append(slices.Clone(r.Trips[90-fewestTrips+2:91]), r.Trips[95])
	if !slices.EqualFunc(followed, want, func(a, b crep.TripRisk) bool { return a.Name == b.Name }) || len(others) != 100-fewestTrips {
		t.Errorf("%v", followed)
	}
}
