package crep_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/crep"
	passagetime "github.com/crepkit/crepkit/internal/reference"
)

// fedLoad returns a load of 1 pu without dynamics, with noise of 0.2 s, and a machine
// behind each of the given lines. The machines share the load evenly.
func fedLoad(noise float64, capacities ...float64) crep.Network {
	network := crep.Network{Nodes: []crep.Node{{ID: "l", Power: -1, Noise: noise, NoiseTime: 0.2}}}
	for i, capacity := range capacities {
		id := string(rune('a' + i))
		network.Nodes = append(network.Nodes, crep.Node{ID: id, Power: 1 / float64(len(capacities)), Inertia: 5, Damping: 5})
		network.Lines = append(network.Lines, crep.Line{From: id, To: "l", Capacity: capacity})
	}
	return network
}

// Equal feeds of 4 pu in all saturate together when the noise reaches −3 or 5 pu, whatever
// the machines do. That is the first passage of an Ornstein–Uhlenbeck process.
func TestFeedsThatSaturateTogether(t *testing.T) {
	needVectors(t)
	exact := func(noise float64) float64 { return passagetime.ColouredPassage(noise, 0.2, -3, 5) }
	for feeds := 1; feeds <= 4; feeds++ {
		network := fedLoad(0.7, slices.Repeat([]float64{4 / float64(feeds)}, feeds)...)
		agrees(t, fmt.Sprint(feeds, " feeds"), hit(t, network, crep.HitOptions{Samples: 3000}), exact(0.7), 0.01*exact(0.7))
	}
	// Where the boundary does not watch the angles, the bus collapses at the same moment.
	collapse := crep.HitOptions{Boundary: crep.FrequencyBoundary, Epsilon: 50, Samples: 2000, Dt: 0.01}
	agrees(t, "collapse", hit(t, fedLoad(0.7, 2, 2), collapse), exact(0.7), 0.01*exact(0.7))
	near(t, "the closed form", exact(0.5), 193.3, 1e-3)
	agrees(t, "rare", hit(t, fedLoad(0.5, 2, 2), crep.HitOptions{Rare: true}), 193.3, 2)
}

// With a bus halfway along each feed, the two lines in series saturate together too.
func TestFeedsThroughOtherBuses(t *testing.T) {
	needVectors(t)
	network := fedLoad(0.7, 2, 2)
	for k, id := range []string{"a'", "b'"} {
		network.Nodes = append(network.Nodes, crep.Node{ID: id})
		network.Lines[k].To = id
		network.Lines = append(network.Lines, crep.Line{From: id, To: "l", Capacity: 3})
	}
	want := passagetime.ColouredPassage(0.7, 0.2, -3, 5)
	r := hit(t, network, crep.HitOptions{Samples: 4000})
	agrees(t, "in series", r, want, 0.01*want)
	if name := r.FirstHits[0].Name; name != "a-a'" && name != "b-b'" {
		t.Errorf("the stronger line %s is the first to hit", name)
	}
}

// A simulation with the bus's angle in closed form gave a-l in 778 of 782 hits.
func TestTheWiderFeedGivesWayFirst(t *testing.T) {
	first := hit(t, fedLoad(0.8, 2, 3), crep.HitOptions{Samples: 500}).FirstHits[0]
	if first.Name != "a-l" || first.Share < 0.97 {
		t.Errorf("the first to hit is %+v", first)
	}
}

// The line carries 98.5% of its capacity, and the rest is seven deviations of the noise.
func TestHeavilyLoadedFeed(t *testing.T) {
	needVectors(t)
	network := crep.Network{
		Nodes: []crep.Node{{ID: "inf", Infinite: true}, {ID: "l", Power: -0.98545, Noise: 0.0092957, NoiseTime: 10}},
		Lines: []crep.Line{{From: "l", To: "inf", Capacity: 1}},
	}
	want := passagetime.ColouredPassage(0.0092957, 10, -0.01455, 0.03)
	agrees(t, "heavy load", hit(t, network, crep.HitOptions{Rare: true, Replicas: 6}), want, 0.01*want)
}

// The bus relaxes in 0.2 ms, far less than a step. SciPy's LSODA gives the peak 0.1003.
func TestFastBusDoesNotRingAfterAnEvent(t *testing.T) {
	network := crep.Network{
		Nodes: []crep.Node{{ID: "inf", Infinite: true}, {ID: "g", Power: 1, Inertia: 0.1, Damping: 0.2}, {ID: "l", Power: -1, Damping: 0.004}},
		Lines: []crep.Line{{From: "l", To: "g", Capacity: 20, Limit: 0.13}, {From: "g", To: "inf", Capacity: 20}},
	}
	simulate := func(network crep.Network, dt float64, d crep.Disturbance) *crep.Trajectory {
		return crep.Must(crep.Simulate(t.Context(), network, crep.SimulateOptions{Duration: 3, NoNoise: true, Dt: dt, Disturbance: &d}))
	}
	step := crep.Disturbance{Steps: []crep.PowerStep{{Node: "l", Power: -1, At: 1}}}
	for _, dt := range []float64{0, 0.02} {
		path := simulate(network, dt, step)
		near(t, "the peak", -floats.Min(path.Angles[0]), 0.1003, 1e-3)
		if !math.IsNaN(path.HitTime) {
			t.Errorf("a hit at %g s", path.HitTime)
		}
	}
	// From a displaced phase the bus returns without crossing over.
	path := simulate(network, 0, crep.Disturbance{Phases: map[string]float64{"l": 0.1}})
	if least := floats.Min(path.Angles[0]); least < -0.052 {
		t.Errorf("the angle overshoots its rest at −0.05 to %g", least)
	}
	// The angle covers 60% of its way from 0.05 to 0.1 in −ln(0.4)·d/w.
	network.Lines[0].Limit = 0.08
	near(t, "the time to a near limit", simulate(network, 0, step).HitTime-1, -math.Log(0.4)*0.004/20, 0.15)
}

// Without an infinite bus, slow noise drives all the phases round together, here by up to
// several radians in a step. The bus must keep up.
func TestBusFollowsACommonDrift(t *testing.T) {
	needVectors(t)
	network := fedLoad(0.7*math.Sqrt(100), 2, 2).Scale(crep.Damping, 0.02)
	network.Nodes[0].NoiseTime = 20
	want := passagetime.ColouredPassage(7, 20, -3, 5)
	agrees(t, "drifting", hit(t, network, crep.HitOptions{Samples: 2000}), want, 0.01*want)
}
