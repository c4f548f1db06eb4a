package stationary

import (
	"cmp"
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/spectral"
	"github.com/crepkit/crepkit/internal/statespace"
	"github.com/crepkit/crepkit/internal/testgrid"
)

// imbalance returns the largest entry of K(λ)·x, for a shape whose widest entry is one.
func imbalance(s *model.State, m model.Mode) (worst float64) {
	power := make([]complex128, s.Nodes())
	for k, line := range s.LineStiffness {
		flow := line.At(m.Eigenvalue) * (m.Shape[s.From[k]] - m.Shape[s.To[k]])
		power[s.From[k]] += flow
		power[s.To[k]] -= flow
	}
	for i, node := range s.NodeStiffness {
		if !s.Fixed[i] {
			worst = max(worst, cmplx.Abs(power[i]+node.At(m.Eigenvalue)*m.Shape[i]))
		}
	}
	return worst
}

func TestModesMatchADenseSolve(t *testing.T) {
	const ratio, wanted = 0.6, 4
	for seed := range uint64(12) {
		for _, g := range grids(seed) {
			s := testgrid.State(withLags(g, seed, -float64(seed%3)))
			var swings []model.Mode
			all := must(statespace.Modes(t.Context(), s, false))
			unmatched := 0
			for _, value := range newPlainModel(s.WithGrid(silent(g))).eigenvalues() {
				if !slices.ContainsFunc(all, func(m model.Mode) bool { return cmplx.Abs(m.Eigenvalue/value-1) < 1e-6 }) {
					unmatched++
				}
				if m := (model.Mode{Eigenvalue: value}); m.Oscillates() && m.DampingRatio() < ratio {
					swings = append(swings, m)
				}
			}
			if unmatched > 1 || unmatched == 1 && s.Grounded() { // the plain model keeps the common phase
				t.Errorf("seed %d: %d eigenvalues are missing", seed, unmatched)
			}
			for slowest, rank := range map[bool]func(model.Mode) float64{false: model.Mode.DampingRatio, true: model.Mode.Frequency} {
				slices.SortFunc(swings, func(a, b model.Mode) int { return cmp.Compare(rank(a), rank(b)) })
				region := spectral.Region{MaxDampingRatio: ratio, Count: wanted, Slowest: slowest}
				got, count, err := spectral.Swings(t.Context(), s, region, spectral.Options{})
				if err != nil || count != len(swings) || len(got) != min(wanted, count) {
					t.Fatalf("seed %d: %d of %d swings, want %d in all: %v", seed, len(got), count, len(swings), err)
				}
				for j, m := range got {
					if cmplx.Abs(m.Eigenvalue/swings[j].Eigenvalue-1) > 1e-8 || imbalance(s, m) > 1e-7 {
						t.Errorf("seed %d: swing %d is %v, want %v", seed, j, m.Eigenvalue, swings[j].Eigenvalue)
					}
				}
			}
		}
	}
}

// silent returns the grid with one white noise alone, which adds no eigenvalue.
func silent(g *model.Grid) *model.Grid {
	g = g.Clone()
	clear(g.Noise[1:])
	g.Sources = nil
	return g
}

// Like machines on the spokes of a star swing against each other with the hub at rest,
// each as if on an infinite bus.
func star(spokes int, damping float64) *model.Grid {
	g := model.New(spokes+1, 0)
	g.Inertia[0], g.Damping[0] = 1, 1
	for i := 1; i <= spokes; i++ {
		g = g.WithLine(0, i, 4)
		g.Inertia[i], g.Damping[i], g.Noise[i] = 1, damping, 1
	}
	return g
}

func TestMultipleModes(t *testing.T) {
	// The region's edge runs through the mode.
	region := spectral.Region{MaxDampingRatio: 0.05, Count: 3}
	modes, count, err := spectral.Swings(t.Context(), testgrid.State(star(9, 0.2)), region, spectral.Options{})
	if err != nil || count != 8 || len(modes) != 3 || cmplx.Abs(modes[2].Eigenvalue-complex(-0.1, math.Sqrt(3.99))) > 1e-9 {
		t.Errorf("%d of %d modes: %v", len(modes), count, err)
	}
}

func TestUndampedModesAreRefused(t *testing.T) {
	twins := star(2, 0) // only the hub is damped, which their swing leaves at rest
	twins.NodeLags[0] = []model.Lag{{Gain: 1, Time: 1}}
	drifting := star(2, 0)
	drifting.Damping[0] = 0
	drifting.LineDamping[0], drifting.LineDamping[1] = 1, 1
	for omega, g := range map[float64]*model.Grid{2: twins, 0: drifting} {
		_, err := Solve(t.Context(), testgrid.State(g), Options{})
		var unstable *model.UnstableError
		if !errors.As(err, &unstable) || cmplx.Abs(unstable.Eigenvalue-complex(0, omega)) > 1e-6 || !slices.Contains(unstable.Nodes, 2) {
			t.Errorf("got %v, want an undamped mode at %g rad/s", err, omega)
		}
	}
}

// Damping on a line between two algebraic buses gives their difference a state, and
// their common phase none.
func TestDampedLineBetweenAlgebraicBuses(t *testing.T) {
	for seed := range uint64(8) {
		g := withLags(testgrid.Mixed(12, seed), seed, 0.1)
		for k, from := range g.From {
			if g.Inertia[from]+g.Inertia[g.To[k]] == 0 && k%3 > 0 {
				g.LineDamping[k] = 0.5
			}
		}
		s := testgrid.State(g)
		v, covariance := must(Solve(t.Context(), s, Options{})), must(Covariance(t.Context(), s))
		diagonal := make([]float64, covariance.SymmetricDim())
		for i := range diagonal {
			diagonal[i] = covariance.At(i, i)
		}
		near(t, "variances", diagonal, slices.Concat(v.Line, v.Node), 1e-7)
	}
}
