package passage

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/simd"
	"github.com/crepkit/crepkit/internal/swing"
	"github.com/crepkit/crepkit/internal/testgrid"
)

// A free machine's frequency is an Ornstein–Uhlenbeck process, whose mean time to
// leave ±ε is a double integral.
func TestMeanAgainstTheExactOne(t *testing.T) {
	const epsilon, variance = 1.5, 0.5
	want := quad.Fixed(func(x float64) float64 {
		return math.Exp(x*x/2) * math.Sqrt(math.Pi/2) * math.Erf(x/math.Sqrt2)
	}, 0, epsilon/math.Sqrt(variance), 40, nil, 0)
	level, _ := simd.Chosen()
	y := swing.NewSystem(testgrid.State(testgrid.Machine(0, 1, 1, 1, 1e-6)), swing.Settings{Dt: 0.02, Boundary: model.Boundary{Frequency: true, Epsilon: epsilon}}, level)
	paths, _, complete := Run{System: y, Horizon: 1e6, Stride: 1, Count: 10_000}.Sample(t.Context(), nil)
	var times Moments
	for _, p := range paths {
		times.Add(y.HitTime(p.Steps))
	}
	if !complete || math.Abs(times.Mean-want) > 1.5*times.HalfWidth() {
		t.Errorf("mean %.4g ± %.2g, want %.4g", times.Mean, times.HalfWidth(), want)
	}
}
