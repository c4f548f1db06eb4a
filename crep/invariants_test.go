package crep_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

// rewrite returns the same equations in other words.
func rewrite(network crep.Network, seed uint64) map[string]crep.Network {
	rng, all := rand.New(rand.NewPCG(seed, 9)), map[string]crep.Network{}
	for _, name := range []string{"split", "turned", "reversed", "reordered"} {
		n := network.Named(name)
		for k, line := range network.Lines {
			switch l := &n.Lines[k]; name {
			case "split":
				share := 0.2 + 0.6*rng.Float64()
				l.Capacity, line.Capacity = share*l.Capacity, (1-share)*l.Capacity
				n.Lines = append(n.Lines, line)
			case "turned":
				l.Shift += 2 * math.Pi * float64(rng.IntN(5)-2)
			case "reversed":
				l.From, l.To, l.Shift = l.To, l.From, -l.Shift
			}
		}
		for i, node := range n.Nodes {
			if node.Infinite && name == "turned" {
				n.Nodes[i].Phase += 2 * math.Pi * float64(i%3-1)
			}
		}
		if name == "reordered" {
			rng.Shuffle(len(n.Nodes), reflect.Swapper(n.Nodes))
		}
		all[name] = n
	}
	return all
}

func TestRewritingChangesNoAnswer(t *testing.T) {
	for seed := range uint64(7) {
		network := awkward(seed)
		if seed == 6 {
			network = mixed(t).Scale(crep.Noise, 0.4)
		}
		r, life := crep.Must(crep.Analyze(network)), lifetime(t, network)
		for name, other := range rewrite(network, seed) {
			got := crep.Must(crep.Analyze(other))
			near(t, name+": log Φδ", got.LogPhiDelta, r.LogPhiDelta, 1e-7)
			near(t, name+": log Φω", got.LogPhiOmega, r.LogPhiOmega, 1e-7)
			near(t, name+": lifetime", lifetime(t, other).Mean, life.Mean, 0.03)
		}
	}
}

func TestRewritingChangesNoSimulation(t *testing.T) {
	needVectors(t)
	network := awkward(1)
	for factor, o := range map[float64]crep.HitOptions{2.5: {Samples: 2000}, 1.3: {Rare: true}} {
		noisy := network.Scale(crep.Noise, factor)
		want := hit(t, noisy, o)
		for name, other := range rewrite(noisy, 1) {
			o.Seed++
			agrees(t, name, hit(t, other, o), want.Mean, want.High-want.Mean)
		}
	}
}

func TestIndependentCopiesDivideTheTime(t *testing.T) {
	needVectors(t)
	const single = 200 * 9.7e5
	one := fault("one-machine")
	near(t, "Φδ", crep.Must(crep.Analyze(copies(one, 7))).PhiDelta, crep.Must(crep.Analyze(one)).PhiDelta, 1e-9)
	near(t, "lifetime", lifetime(t, copies(one, 200)).Mean, lifetime(t, one).Mean/200, 0.01)
	agrees(t, "200 rare", hit(t, copies(one, 200), crep.HitOptions{Rare: true, Replicas: 6}), single/200, 0.07*single/200)
	noisy := one.Scale(crep.Noise, 1.6)
	want := hit(t, noisy, crep.HitOptions{Samples: 2000})
	agrees(t, "3 direct", hit(t, copies(noisy, 3), crep.HitOptions{Samples: 2000}), want.Mean/3, (want.High-want.Mean)/3)
}

func TestParallelCircuitsInRareEvents(t *testing.T) {
	needVectors(t)
	r := hit(t, fault("two-circuits"), crep.HitOptions{Rare: true, Replicas: 12})
	if agrees(t, "two circuits", r, 4.3e22, 0.6e22); !strings.HasPrefix(r.FirstHits[0].Name, "B-inf") {
		t.Errorf("first hits %v", r.FirstHits)
	}
}

func TestHitsThatAreNotRare(t *testing.T) {
	for _, rare := range []bool{false, true} {
		agrees(t, "IEEE 39", hit(t, datasets.IEEE39(), crep.HitOptions{Boundary: crep.FrequencyBoundary, Rare: rare, Samples: 4000}), 1.22e-6, 0.02e-6)
	}
}

// In float32, 1 − d·dt/m is 1 at this step. The energy must decay all the same.
func TestFineStepKeepsTheDamping(t *testing.T) {
	needVectors(t)
	network, start := fault("fine-step"), &crep.Disturbance{Frequencies: map[string]float64{"g": 0.01}}
	path := crep.Must(crep.Simulate(t.Context(), network.Scale(crep.Damping, 10), crep.SimulateOptions{Dt: 2.5e-5, Duration: 10, Disturbance: start, NoNoise: true}))
	last := len(path.Times) - 1
	near(t, "amplitude", math.Hypot(path.Angles[0][last], path.Frequencies[0][last]), 0.01*math.Exp(-0.05), 0.01)
	mentions(t, errorOf(crep.HittingTime(t.Context(), network, crep.HitOptions{Dt: 1e-8})), "rounding")
}

func TestLoopFlowIsNotRuledOut(t *testing.T) {
	mentions(t, errorOf(crep.Analyze(fault("loop-flow"))), "circulates round a loop")
}
