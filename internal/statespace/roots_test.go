package statespace

import (
	"math/cmplx"
	"slices"
	"testing"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/spectral"
	"github.com/crepkit/crepkit/internal/testgrid"
)

func TestRootsOfTheDeterminantMatchQR(t *testing.T) {
	for seed := range uint64(12) {
		g := testgrid.Plain(30, seed)
		if seed%4 > 1 {
			g = testgrid.Mixed(60, seed)
		}
		for i := range g.Damping {
			g.Damping[i] *= []float64{1, 1e-3, 30}[seed%3]
		}
		s := testgrid.State(g)
		got, err := spectral.AllModes(t.Context(), s, true)
		want, _ := generalModes(t.Context(), s, true)
		if err != nil || len(got) != len(want) {
			t.Fatalf("seed %d: %d modes, want %d: %v", seed, len(got), len(want), err)
		}
		for _, m := range want {
			j := slices.IndexFunc(got, func(n model.Mode) bool { return cmplx.Abs(n.Eigenvalue/m.Eigenvalue-1) < 1e-9 })
			if j < 0 {
				t.Fatalf("seed %d: %v is missing", seed, m.Eigenvalue)
			}
			if m.Shape == nil {
				continue
			}
			widest := s.Leaders(m)[0]
			for i, x := range m.Shape {
				if s.Inertia[i] > 0 && !(cmplx.Abs(x/m.Shape[widest]-got[j].Shape[i]/got[j].Shape[widest]) < 1e-6) {
					t.Errorf("seed %d: the shapes of %v differ at node %d", seed, m.Eigenvalue, i)
				}
			}
		}
	}
}

// All but two of a star's like spokes give one eigenvalue, on which the iteration gives up.
func TestAMultipleModeOfALargeStar(t *testing.T) {
	const spokes = 60
	g := model.New(spokes+1, 0)
	g.Inertia[0], g.Damping[0] = 1, 1
	for i := 1; i <= spokes; i++ {
		g = g.WithLine(0, i, 4)
		g.Inertia[i], g.Damping[i] = 1, 0.2
	}
	modes, err := Modes(t.Context(), testgrid.State(g), true)
	want := -0.1 + cmplx.Sqrt(-3.99)
	modes = slices.DeleteFunc(modes, func(m model.Mode) bool { return cmplx.Abs(m.Eigenvalue-want) > 1e-9 })
	if err != nil || len(modes) != spokes-1 {
		t.Errorf("%d modes at %v: %v", len(modes), want, err)
	}
}
