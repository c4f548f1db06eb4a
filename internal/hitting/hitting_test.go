package hitting

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/crossing"
	"github.com/crepkit/crepkit/internal/lifetime"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/rare"
	"github.com/crepkit/crepkit/internal/shard"
	"github.com/crepkit/crepkit/internal/store"
	"github.com/crepkit/crepkit/internal/testgrid"
)

// madeUpExit returns an exit at the given output with the given share of the hits.
func madeUpExit(output int, share float64, before ...int) lifetime.Exit {
	return lifetime.Exit{
		Crossing: crossing.Crossing{Output: model.Output{Number: output}, Variance: 1},
		Gap:      5, Action: 10 - math.Log(share), LogRate: math.Log(share), Traced: true, Before: before,
	}
}

func TestOverlappingExitsFormOneGroup(t *testing.T) {
	// Outputs 4 and 0 overlap only through 2, which comes later. Output 1 hits on both sides,
	// 3 has a twin, and 6 is too rare to be listed or to join 1 and 3.
	e := &lifetime.Estimate{Exits: []lifetime.Exit{
		madeUpExit(4, 0.3), madeUpExit(1, 0.25), madeUpExit(0, 0.2), madeUpExit(3, 0.1),
		madeUpExit(2, 0.1, 0, 4), madeUpExit(1, 0.05), madeUpExit(6, 1e-6, 1, 3),
	}}
	e.Exits[3].Twins = []int{5}
	g := newGrouping(findGroups(e), 7)
	if !slices.Equal(g.of, []int{0, 1, 0, 2, 0, 2, -1}) || !floats.EqualApprox(g.chances, []float64{0.6, 0.3, 0.1}, 1e-9) {
		t.Fatalf("the groups are %v, with the chances %v", g.of, g.chances)
	}
	if !floats.EqualApprox(g.expected, []float64{0.2, 0.3, 0.1, 0.1, 0.3, 0, 0}, 1e-9) {
		t.Errorf("the expected shares are %v", g.expected)
	}
	// Over the replicas, every output's hits count once.
	const replicas = 1000
	counted := make([]float64, 7)
	for number := range replicas {
		floats.AddScaled(counted, 1.0/replicas, g.factors(g.pick(3, number)))
	}
	if !floats.EqualApprox(counted, slices.Repeat([]float64{1}, 7), 0.03) {
		t.Errorf("the hits count %v times", counted)
	}
}

// twoMachines has one of the given power on each of two lines to an infinite bus.
func twoMachines(power, noise float64) *model.State {
	g := model.New(3, 0).WithLine(1, 0, 2).WithLine(2, 0, 2.1)
	g.Fixed[0] = true
	for i := 1; i < 3; i++ {
		g.Power[i], g.Inertia[i], g.Damping[i], g.Noise[i] = power, 1, 1, noise
	}
	return testgrid.State(g)
}

// A stored result is made up here, with a mean that no run would give exactly.
func TestWhichStoredRareResultsStand(t *testing.T) {
	angles, frequencies := model.Boundary{Angle: true}, model.Boundary{Frequency: true, Epsilon: 1.9}
	for _, c := range []struct {
		what     string
		version  int
		boundary model.Boundary
		mean     float64 // s; the true one to the angles is near 150
		stands   bool
	}{
		{"version 1, near the lifetime", 1, angles, 111, true},
		{"version 1, with an exit missed", 1, angles, 1111, false},
		{"version 2", 2, angles, 1111, true},
		{"version 2, where a machine may slip", 2, frequencies, 1111, false},
	} {
		ctx := store.WithCache(t.Context(), t.TempDir())
		p, err := NewPlan(ctx, twoMachines(1, 0.6), Options{Boundary: c.boundary, Rare: true, Replicas: 2, Dt: 0.1})
		if err != nil {
			t.Fatal(err)
		}
		old, entry := p.loadTally(ctx, shard.Whole, c.version, leastTrials)
		for number := range 2 {
			old.record.Replicas[number] = rare.Replica{LogRate: -math.Log(c.mean), Shares: make([]float64, 5)}
		}
		if err := entry.Save(old.record); err != nil {
			t.Fatal(err)
		}
		data, err := p.Run(ctx, shard.Whole)
		if err != nil {
			t.Fatal(err)
		}
		if mean, _ := combine(data.Replicas); math.Abs(mean-c.mean) < 1e-6 != c.stands {
			t.Errorf("%s: the mean is %g", c.what, mean)
		}
	}
}

// Rates of 1 and 3 have the mean 2 and the standard error 1, and Student's t is 12.706.
func TestReplicasCombineByTheirRates(t *testing.T) {
	mean, halfWidth := combine([]rare.Replica{{LogRate: -600}, {LogRate: -600 + math.Log(3)}})
	if math.Abs(math.Log(mean)-600+math.Ln2) > 1e-9 || math.Abs(halfWidth-12.706/2) > 1e-3 {
		t.Errorf("got %g s, and %g for the logarithm", mean, halfWidth)
	}
}

func TestStagesCoverTheirSegment(t *testing.T) {
	p := &Plan{Options: Options{Dt: 0.01}}
	for _, first := range []float64{0.01, 0.004, 1e-9} {
		for _, length := range []float64{1e-7, 0.03, 5} {
			now, previous := 2.0, first
			for _, s := range p.stages(2, 2+length, first) {
				if math.Abs(s.start-now) > 1e-12 || s.dt > 1.000001*min(p.Dt, 4*previous) {
					t.Fatalf("from %g s over %g s: %+v follows a step of %g s at %g s", first, length, s, previous, now)
				}
				now, previous = s.time(s.steps), max(previous, s.dt)
			}
			if math.Abs(now-2-length) > 1e-12 {
				t.Errorf("from %g s over %g s: the stages end at %g s", first, length, now)
			}
		}
	}
}
