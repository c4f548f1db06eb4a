package crep_test

import (
	"context"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
	simulator "github.com/crepkit/crepkit/internal/reference"
)

const secondsAYear = 365.25 * 86400

// trippingArea is one machine with a reheat governor, and a noisy load that steps up.
func trippingArea() crep.Network {
	return crep.Network{
		Nodes: []crep.Node{
			{ID: "G", Power: 1, Inertia: 0.5, Damping: 0.05, Limit: 0.37, Lags: crep.LagsOf(
				crep.Lag{Gain: 0.135, Time: 0.3}, crep.Lag{Gain: 0.365, Time: 8})},
			{ID: "load", Power: -1, Noise: 0.06, NoiseTime: 10},
		},
		Lines: []crep.Line{{From: "G", To: "load", Capacity: 20}},
		Trips: []crep.Contingency{{Name: "step", PerYear: 4, Node: "load", Power: -0.1, Duration: 40}},
	}
}

// trippingRing has three machines with white noise, whose ring is broken.
func trippingRing() crep.Network {
	node := func(id string, power float64) crep.Node {
		return crep.Node{ID: id, Power: power, Inertia: 0.2, Damping: 0.3, Noise: 0.12}
	}
	line := func(from, to string) crep.Line {
		return crep.Line{From: from, To: to, Capacity: 3, Limit: 0.5, EmergencyLimit: 0.58}
	}
	return crep.Network{
		Nodes: []crep.Node{node("a", 1), node("b", -0.4), node("c", -0.6)},
		Lines: []crep.Line{line("a", "b"), line("b", "c"), line("a", "c")},
		Trips: []crep.Contingency{{PerYear: 2, Line: "a-c", Duration: 10}},
	}
}

func tripsWithin(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*want) {
		t.Errorf("%s is %.4g, want %.4g within %g", what, got, want, tolerance)
	}
}

func TestTripChancesAgainstTheReference(t *testing.T) {
	limited := trippingArea()
	limited.Nodes[0].MaxPower = 1.085
	for name, network := range map[string]crep.Network{"area": trippingArea(), "headroom": limited, "ring": trippingRing()} {
		boundary := crep.FrequencyBoundary
		if name == "ring" {
			boundary = crep.AngleBoundary
		}
		want := crep.Must(simulator.TripChance(network, 0, simulator.Options{Boundary: boundary, Hits: 800}))
		got := crep.Must(crep.Trips(t.Context(), network, crep.TripOptions{Boundary: boundary})).Trips[0]
		t.Log(name, got.Hit, want.Mean, want.Error)
		tripsWithin(t, name+": the probability", got.Hit, want.Mean, 0.15+2*want.Error)

		network.Trips[0].PerYear = 1e9 // so that the noise alone needs no simulation
		forced := crep.Must(crep.HittingTime(t.Context(), network, crep.HitOptions{Boundary: boundary, Samples: 800}))
		tripsWithin(t, name+": the share of forced paths", forced.Trips[0].Hit, want.Mean, 4.5*want.Error)
		tripsWithin(t, name+": the simulated mean", forced.Mean, secondsAYear/1e9/forced.Trips[0].Hit, 1e-3)
	}
}

// A balancing bus passes its slow noise straight to its line, so a short step hits with
// the chance that the noise is past the gap.
func TestTripChanceIsTheGaussianTail(t *testing.T) {
	network := trippingArea()
	network.Lines[0].Limit = math.Asin(1.13 / 20)
	network.Trips[0].Duration = 1e-5
	deviation := 0.06 / math.Sqrt(2*10)
	got := crep.Must(crep.Trips(t.Context(), network, crep.TripOptions{})).Trips[0]
	tripsWithin(t, "the probability", got.Hit, math.Erfc(0.03/deviation/math.Sqrt2)/2, 0.03)
}

func TestLifetimeAndHazardAddUpTheTrips(t *testing.T) {
	network := trippingArea()
	network.Trips[0].PerYear = 0.01
	network = network.AddTrips(crep.Contingency{PerYear: 1e-3, Node: "G"})
	options := crep.LifetimeOptions{Boundary: crep.FrequencyBoundary}
	noise := crep.Must(crep.Lifetime(t.Context(), network.WithoutTrips(), options))
	trips := crep.Must(crep.Trips(t.Context(), network, crep.TripOptions{Boundary: options.Boundary}))
	r := crep.Must(crep.Lifetime(t.Context(), network, options))
	perYear := secondsAYear/noise.Mean + 0.01*trips.Trips[0].Hit + 1e-3
	tripsWithin(t, "the hits a year", secondsAYear/r.Mean, perYear, 1e-6)
	tripsWithin(t, "the machine's share", r.ShareOf(crep.MachineTrip), 1e-3/perYear, 1e-6)
	if noise.Causes != nil || noise.Trips != nil || !trips.Trips[1].Effects.LossOfSynchrony {
		t.Errorf("without trips %+v; the only machine's trip %+v", noise, trips.Trips[1].Effects)
	}

	curve := crep.Must(crep.Hazard(t.Context(), network, crep.HazardOptions{Frequencies: []float64{2, 0.37, 0.2}})).Frequency
	tripsWithin(t, "the curve at the limit", curve[1].PerYear, perYear, 0.03)
	tripsWithin(t, "the step's part below its nadir", curve[0].Steps, 0.01, 0.01)
	tripsWithin(t, "the curve far out", curve[2].PerYear, 1e-3, 1e-6)
}

// The machine's negative lag is outweighed by the damping of a line, until that trips.
func TestTripThatLeavesTheNetworkUnstable(t *testing.T) {
	network := crep.Network{
		Nodes: []crep.Node{
			{ID: "G", Inertia: 1, Damping: 0.05, Noise: 0.01, Lags: crep.LagsOf(crep.Lag{Gain: -0.1, Time: 0.01})},
			{ID: "grid", Infinite: true},
		},
		Lines: []crep.Line{
			{From: "G", To: "grid", Capacity: 5, ID: "plain"},
			{From: "G", To: "grid", Capacity: 5, ID: "damped", Lags: crep.LagsOf(crep.Lag{Gain: 0.5})},
		},
		Trips: []crep.Contingency{{PerYear: 1, Line: "plain"}, {PerYear: 1, Line: "damped"}},
	}
	r := crep.Must(crep.Trips(t.Context(), network, crep.TripOptions{})) // no power flows, so neither trip sets it swinging
	plain, damped := r.Trips[0], r.Trips[1]
	if plain.Effects.Unstable || plain.Hit > 1e-6 || !plain.StabilityChecked || !damped.Effects.Unstable || damped.Hit != 1 {
		t.Errorf("plain: %v, %g; damped: %v, %g", plain.Effects, plain.Hit, damped.Effects, damped.Hit)
	}
}

func TestTripsDoNotDependOnWorkersOrOrder(t *testing.T) {
	network := trippingRing().AddConventionalTrips()
	for j := range network.Trips {
		network.Trips[j].Duration = 10
	}
	one := crep.Must(crep.Trips(t.Context(), network, crep.TripOptions{Workers: 1}))
	if three := crep.Must(crep.Trips(t.Context(), network, crep.TripOptions{Workers: 3})); !reflect.DeepEqual(one, three) {
		t.Error("the workers change the result")
	}
	turned := network.Clone()
	slices.Reverse(turned.Nodes)
	slices.Reverse(turned.Lines)
	slices.Reverse(turned.Trips)
	other := crep.Must(crep.Trips(t.Context(), turned, crep.TripOptions{}))
	for _, trip := range one.Trips {
		same := crep.Must(other.Find(trip.Name))
		tripsWithin(t, trip.Name+": the loading", same.WorstLoading, trip.WorstLoading, 1e-6)
		tolerance := 0.02
		if trip.Paths > 0 { // another order draws other paths: three standard errors of the difference
			tolerance = 3 * math.Sqrt(2*(1-trip.Hit)/(trip.Hit*float64(trip.Paths)))
		}
		tripsWithin(t, trip.Name+": the probability", same.Hit+1e-6, trip.Hit+1e-6, tolerance)
	}
}

// Gaussian noise of the same variance would give 0.36, and these jumps give 0.28.
func TestTripUnderJumpsIsCounted(t *testing.T) {
	needVectors(t)
	network := trippingRing().SetAll(crep.NoiseRate, 0.02)
	want := crep.Must(simulator.TripChance(network, 0, simulator.Options{Boundary: crep.AngleBoundary, Hits: 2000}))
	r := crep.Must(crep.Trips(t.Context(), network, crep.TripOptions{}))
	tripsWithin(t, "the probability", r.Trips[0].Hit, want.Mean, 3*math.Hypot(want.Error, 0.025))
	if r.Trips[0].Paths == 0 || r.Warnings != nil {
		t.Errorf("counted on %d paths, with the warnings %q", r.Trips[0].Paths, r.Warnings)
	}

	network.Trips[0].Duration = 1e6 // too long to simulate
	network = network.Scale(crep.Noise, 0.1)
	r = crep.Must(crep.Trips(t.Context(), network, crep.TripOptions{}))
	if r.Trips[0].Paths != 0 || !strings.Contains(strings.Join(r.Warnings, " "), "taken as Gaussian") {
		t.Errorf("counted on %d paths, with the warnings %q", r.Trips[0].Paths, r.Warnings)
	}
}

func TestEditsKeepTripsOnTheirLines(t *testing.T) {
	network := trippingRing().AddConventionalTrips().AddLine("b", "a", 1).RemoveLine("b-c")
	var got []string
	for _, trip := range network.Trips {
		got = append(got, fmt.Sprint(trip.Name, " ", trip.Node+trip.Line, " ", trip.PerYear))
	}
	if want := []string{"a-c a-c 2", "a a 4", "a-b#1 a-b#1 0.4"}; !slices.Equal(got, want) || network.Validate() != nil {
		t.Errorf("the trips are %q: %v", got, network.Validate())
	}
	own := network.AddTrips(crep.Contingency{Name: "mine", PerYear: 9, Line: "c-a"})
	if len(own.Trips) != 3 || own.Trips[2].Name != "mine" || len(network.Trips) != 3 || network.Trips[0].PerYear != 2 {
		t.Errorf("with a rate of one's own: %+v", own.Trips)
	}
}

func TestNoCallIgnoresTripsInSilence(t *testing.T) {
	network := trippingArea()
	_, rice := crep.RiceTime(network, crep.HitOptions{})
	shard := crep.HittingTimeShard(t.Context(), network, crep.HitOptions{}, crep.Shard{Count: 1, Path: t.TempDir() + "/shard"})
	_, none := crep.Trips(t.Context(), network.WithoutTrips(), crep.TripOptions{})
	for _, err := range []error{rice, shard, none} {
		if err == nil || !strings.Contains(err.Error(), "trips") {
			t.Errorf("got the error %v", err)
		}
	}
	network.Trips[0].Power = -0.3
	angles := crep.Must(crep.Lifetime(t.Context(), network, crep.LifetimeOptions{}))
	if !strings.Contains(strings.Join(angles.Warnings, " "), "out of its frequency band") {
		t.Errorf("the warnings are %q", angles.Warnings)
	}
}

func ExampleTrips() {
	grid := crep.Must(datasets.Load("ieee39", datasets.LoadOptions{Model: datasets.Detailed}))
	grid = grid.AddTrips(crep.Contingency{Node: "G30", PerYear: 4})
	trip := crep.Must(crep.Trips(context.Background(), grid, crep.TripOptions{Boundary: crep.BothBoundaries})).Trips[0]
	fmt.Printf("%.2f Hz after %.0f s: %v\n", trip.Nadir/(2*math.Pi), trip.NadirTime, trip.Effects)
	// Output: -0.29 Hz after 8 s: frequency excursion
}

func ExampleHazard() {
	grid := crep.Must(datasets.Load("ieee39", datasets.LoadOptions{Model: datasets.Detailed}))
	grid = grid.AddTrips(crep.Contingency{Node: "G30", PerYear: 4}, crep.Contingency{Node: "G37", PerYear: 1})
	const hz = 2 * math.Pi
	options := crep.HazardOptions{Frequencies: []float64{0.2 * hz, 0.5 * hz, 1.5 * hz}}
	for _, point := range crep.Must(crep.Hazard(context.Background(), grid, options)).Frequency {
		fmt.Printf("%.1f Hz: %.1f times a year\n", point.Level/hz, point.PerYear)
	}
	// Output:
	// 0.2 Hz: 5.0 times a year
	// 0.5 Hz: 1.0 times a year
	// 1.5 Hz: 0.0 times a year
}
