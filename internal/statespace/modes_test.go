package statespace

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/testgrid"
)

// Two machines joined through a bus swing against each other on the lines in series.
func TestModeThroughABus(t *testing.T) {
	for _, damping := range []float64{0.2, 0.2 + 1e-9} { // in proportion to the inertia, and not quite
		g := model.New(3, 0).WithLine(0, 1, 3).WithLine(1, 2, 6)
		g.Inertia[0], g.Inertia[2], g.Damping[0], g.Damping[2] = 1, 2, 0.1, damping
		modes, err := Modes(t.Context(), testgrid.State(g), true)
		if err != nil {
			t.Fatal(err)
		}
		if want := complex(-0.05, math.Sqrt(2*1.5-0.0025)); len(modes) != 3 || cmplx.Abs(modes[0].Eigenvalue-want) > 1e-8 || cmplx.Abs(modes[0].Shape[0]/modes[0].Shape[2]+2) > 1e-8 {
			t.Errorf("modes %v, want %v", modes, want)
		}
	}
}
