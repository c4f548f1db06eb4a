package stationary

import (
	"math"
	"testing"

	"github.com/crepkit/crepkit/internal/testgrid"
)

func TestAFewLightlyDampedMachinesAgainstTheDenseSolve(t *testing.T) {
	g := testgrid.Plain(300, 2)
	g.Damping[7], g.Damping[290] = 1e-3, 2e-3
	s := testgrid.State(g)
	got, err := Solve(t.Context(), s, Options{})
	if err != nil || got.integral == nil {
		t.Fatalf("the integral was not taken: %v", err)
	}
	want, err := solveDense(t.Context(), s, Options{})
	if err != nil {
		t.Fatal(err)
	}
	for name, pair := range map[string][2][]float64{"line": {got.Line, want.Line}, "node": {got.Node, want.Node}} {
		for i, variance := range pair[0] {
			if math.Abs(variance/pair[1][i]-1) > 1e-6 {
				t.Errorf("%s %d: %g, want %g", name, i, variance, pair[1][i])
			}
		}
	}
}
