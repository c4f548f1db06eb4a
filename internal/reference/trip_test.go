package reference

import (
	"math"
	"testing"

	"github.com/crepkit/crepkit/crep"
)

// hits reports whether a network's first trip brings a hit without noise.
func hits(network crep.Network, o Options) bool { return crep.Must(TripMargin(network, 0, o)) == 0 }

func TestLineTripMeetsTheEqualAreaCriterion(t *testing.T) {
	// One of two circuits opens. The swing ends at the limit where P·(limit − θ₀) = cos θ₀ − cos limit.
	const power = 0.6
	rest := math.Asin(power / 2)
	peak := 1.0
	for range 50 {
		peak = math.Acos(math.Cos(rest) - power*(peak-rest))
	}
	for limit, want := range map[float64]bool{0.99 * peak: true, 1.01 * peak: false} {
		line := crep.Line{Capacity: 1, Limit: 0.4, EmergencyLimit: limit}
		network := onInfiniteBus(crep.Node{Power: power, Inertia: 1, Damping: 1e-3, Noise: 1e-3}, line)
		network.Lines = append(network.Lines, network.Lines[0])
		network.Trips = []crep.Contingency{{Name: "t", Line: "x-grid#1", Duration: 10}}
		if hits(network, Options{}) != want {
			t.Errorf("the peak is %.4f rad, but a hit at %.4f is not %v", peak, limit, want)
		}
	}
}

func TestMachineTripRunsIntoTheHeadroom(t *testing.T) {
	// b loses 0.5 pu. a's governor would give 4 pu for each rad/s, but has 0.1 pu, so its damping
	// of 1 makes up the rest.
	network := twoFeeds(0.001)
	network.Nodes[0] = crep.Node{
		ID: "a", Power: 0.5, Inertia: 1, Damping: 1, MaxPower: 0.6, Lags: crep.LagsOf(crep.Lag{Gain: 4, Time: 0.1}),
	}
	network.Trips = []crep.Contingency{{Name: "t", Node: "b", Duration: 20}}
	for epsilon, want := range map[float64]bool{0.399: true, 0.401: false} {
		if hits(network, Options{Boundary: crep.FrequencyBoundary, Epsilon: epsilon}) != want {
			t.Errorf("the frequency settles at −0.4 rad/s, but a hit at %g is not %v", epsilon, want)
		}
	}
}

func TestStepOnABusHitsByTheGaussianTail(t *testing.T) {
	// The step leaves the feeds 0.3 pu to spare, which is one deviation, and is over at once.
	network := twoFeeds(0.3 * math.Sqrt(2*0.2))
	const rate = 0.05
	network.Trips = []crep.Contingency{{Name: "t", PerYear: rate * year, Node: "l", Power: -2.7, Duration: 1e-7}}
	want := math.Erfc(1/math.Sqrt2) / 2
	chance := crep.Must(TripChance(network, 0, Options{Hits: 2500}))
	if math.Abs(chance.Mean/want-1) > 3*chance.Error {
		t.Errorf("the chance is %.4f, want %.4f", chance.Mean, want)
	}
	time := crep.Must(HittingTime(network, Options{Hits: 200, StepFactor: 4}))
	if math.Abs(time.Mean*rate*want-1) > 3*time.Error || time.FirstHits["t"] != time.Hits {
		t.Errorf("got %+v, want %.4g s", time, 1/(rate*want))
	}
}
