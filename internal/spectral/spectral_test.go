package spectral

import (
	"math"
	"testing"

	"github.com/crepkit/crepkit/internal/testgrid"
)

// One machine under coloured noise has variances in closed form. Package stationary
// tests every kind of network against brute force, and the gradient.
func TestOneMachine(t *testing.T) {
	const m, k, b = 2.0, 3.0, 0.5
	for _, d := range []float64{0.01, 1, 300} {
		for _, tau := range []float64{0, 1e-3, 1, 1e3} {
			g := testgrid.Machine(0, m, d, b, k)
			g.NoiseTime[0] = tau
			v, err := Solve(t.Context(), testgrid.State(g), Options{})
			if err != nil {
				t.Fatal(err)
			}
			speed := b * b / (2 * d * (m + d*tau + k*tau*tau))
			if angle := speed * (m + d*tau) / k; math.Abs(v.Line[0]/angle-1) > 1e-8 || math.Abs(v.Node[0]/speed-1) > 1e-8 {
				t.Errorf("d = %g, τ = %g: variances %.12g and %.12g, want %.12g and %.12g", d, tau, v.Line[0], v.Node[0], angle, speed)
			}
		}
	}
}
