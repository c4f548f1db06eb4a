package lyapunov

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/testgrid"
)

// For uniform η = b²/d the variances have a closed form. Package stationary tests
// every kind of network against brute force.
func TestUniformNoise(t *testing.T) {
	for seed := range uint64(4) {
		g := testgrid.Plain(12, seed)
		for i, d := range g.Damping {
			g.Noise[i] = math.Sqrt(0.3 * d)
		}
		s := testgrid.State(g)
		solution, err := Solve(t.Context(), s, Options{})
		if err != nil {
			t.Fatal(err)
		}
		line, node := solution.Variances()
		if wantLine, wantNode := s.Variances(0.3); !floats.EqualApprox(line, wantLine, 1e-10) || !floats.EqualApprox(node, wantNode, 1e-10) {
			t.Errorf("variances %v and %v, want %v and %v", line, node, wantLine, wantNode)
		}
	}
}
