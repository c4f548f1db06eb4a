package crep_test

import (
	"math"
	"testing"

	"github.com/crepkit/crepkit/crep"
)

// jumpyPair has two machines that differ only in that a's noise comes in jumps. So every
// Gaussian figure is the same for both, and the best Gaussian design is the equal one.
func jumpyPair() crep.Network {
	network := crep.Network{Nodes: []crep.Node{{ID: "grid", Infinite: true}}}
	for _, id := range []string{"a", "b"} {
		network.Nodes = append(network.Nodes, crep.Node{ID: id, Power: 0.5, Inertia: 1, Damping: 1, Noise: 0.4})
		network = network.AddLine(id, "grid", 2)
	}
	return network.Set(crep.NoiseRate, "a", 1)
}

func TestDesignsUnderJumpsAgainstAScan(t *testing.T) {
	network := jumpyPair()
	for m, logRisk := range map[crep.Metric]func(crep.Network) float64{
		crep.PhiDelta: func(n crep.Network) float64 { return crep.Must(crep.Analyze(n)).LogPhiDelta },
		crep.MeanLifetime: func(n crep.Network) float64 {
			return -crep.Must(crep.Lifetime(t.Context(), n, crep.LifetimeOptions{})).LogMean
		},
	} {
		o := crep.Must(crep.Optimize(t.Context(), network, crep.OptimizeOptions{Vary: crep.Vary(crep.Damping), Objective: m, Starts: 1}))
		best := logRisk(o.Network)
		near(t, "the reported value", math.Abs(o.LogBest), math.Abs(best), 1e-6)
		if o.Network.Nodes[1].Damping < 1.2 {
			t.Errorf("%s gives the jumping machine only %g of the damping", m, o.Network.Nodes[1].Damping)
		}
		for _, d := range crep.Linspace(1.1, 1.7, 7) {
			if scanned := logRisk(network.Set(crep.Damping, "a", d).Set(crep.Damping, "b", 2-d)); scanned < best-0.02 {
				t.Errorf("%s: %g at a gives the log risk %g, and the optimum %g", m, d, scanned, best)
			}
		}
	}
}

func TestSlopesScreeningsAndSweepsUnderJumps(t *testing.T) {
	network := jumpyPair()
	logPhi := func(n crep.Network) float64 { return crep.Must(crep.Analyze(n)).LogPhiDelta }
	for _, d := range crep.Must(crep.Sensitivities(network, crep.PhiDelta)).Derivatives[:5] {
		const h = 1e-2
		at := func(factor float64) float64 { return logPhi(network.Set(d.Parameter, d.Name, factor*d.Value)) }
		near(t, "elasticity by "+string(d.Parameter), d.Elasticity, (at(1+h)-at(1-h))/(2*h), 5e-3)
	}
	s := crep.Must(crep.Screen(t.Context(), network, crep.ScreenOptions{Kinds: []crep.ChangeKind{crep.Upgrade}}))
	for _, c := range s.Changes {
		near(t, "screened "+c.Name, c.LogPhiDelta, logPhi(c.Apply(network)), 1e-9)
	}
	if safest := s.Changes[1]; safest.Name != "a-grid" || safest.Gain < 1 {
		t.Errorf("the best upgrade is %+v", safest)
	}

	// Ever more jumps tend to the Gaussian noise, which the rate zero stands for.
	sweep := crep.SweepOptions{Parameter: crep.NoiseRate, Values: []float64{1, 10, 1e5, 0}}
	points := crep.Must(crep.Sweep(t.Context(), network, sweep)).Points
	near(t, "many jumps", points[2].LogMetric(crep.PhiDelta), points[3].LogMetric(crep.PhiDelta), 1e-3)
	if few, more := points[0].LogMetric(crep.PhiDelta), points[1].LogMetric(crep.PhiDelta); few < more+1 {
		t.Errorf("log Φδ is %g at one jump a second, and %g at ten", few, more)
	}
}
