package crep

import "testing"

// The digests name the folders of cluster jobs. They were printed by the first release.
func TestJobsKeepTheirDigests(t *testing.T) {
	network := Network{
		Name: "a <b>", Source: "s", Assumptions: []string{"é"},
		Nodes: []Node{{ID: "a", Power: 1e-7, Inertia: 2, Damping: 1, Noise: 0.5, Position: Point{1, 2}}, {ID: "b", Infinite: true, Phase: 0.1}},
		Lines: []Line{{From: "a", To: "b", Capacity: 4e21, Shift: 0.1, ID: "l"}},
	}
	hit := &HitOptions{Boundary: BothBoundaries, Epsilon: 0.02, Samples: 7, Scheme: Euler, Dt: 0.001, Horizon: 1e5, Seed: 1 << 63}
	sweep := &SweepOptions{Parameter: Damping, Values: []float64{1, 2}, Metrics: []Metric{Phi}, Hit: hit, Designs: []Design{
		{Name: "x"}, {Name: "y", Network: &network, Objective: Phi, Vary: []Variable{{Parameter: Inertia, Items: []string{"a"}, Bounds: map[string][2]float64{"a": {1, 2}}}}},
	}}
	for want, j := range map[string]job{
		"18cf535c2d5889a44400c9eb044e44d7": {Network: network, Hit: hit, Kernel: "avx2", Algorithms: [3]int{1, 1, 1}},
		"e750d2aa38b42b8135106f34893b6654": {Network: network, Sweep: sweep, Kernel: "avx2", Algorithms: [3]int{1, 1, 1}},
	} {
		if got := j.digest(); got != want {
			t.Errorf("digest %s, want %s", got, want)
		}
	}
}
