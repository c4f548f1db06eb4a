package model

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// ring returns n unloaded machines, joined in order by lines of capacity one.
func ring(n int) *Grid {
	g := New(n, n)
	for i := range n {
		g.Inertia[i], g.Damping[i], g.From[i], g.To[i], g.Capacity[i] = 1, 1, i, (i+1)%n, 1
	}
	return g
}

func synchronize(t *testing.T, g *Grid) (*State, error) {
	t.Helper()
	pattern, err := g.Pattern()
	if err != nil {
		t.Fatal(err)
	}
	return g.Synchronize(pattern)
}

func wantAngles(t *testing.T, g *Grid, want []float64) {
	t.Helper()
	if s, err := synchronize(t, g); err != nil || !floats.EqualApprox(s.Angle, want, 1e-9) {
		t.Errorf("shifts %.3f, phases %.3f: angles %.4f (%v), want %.4f", g.Shift, g.FixedPhase, s.Angle, err, want)
	}
}

// Round a ring the angles add up to minus the shifts, less whole turns.
func TestShiftsDriveALoopFlow(t *testing.T) {
	for _, c := range []struct {
		degrees []float64
		net     float64
	}{{[]float64{30}, 30}, {[]float64{330}, -30}, {[]float64{-750}, -30}, {[]float64{150, 150, 70}, 10}, {[]float64{180, 180}, 0}} {
		g := ring(8)
		floats.ScaleTo(g.Shift[:len(c.degrees)], math.Pi/180, c.degrees)
		wantAngles(t, g, slices.Repeat([]float64{-c.net * math.Pi / 180 / 8}, 8))
	}
}

// The powers are made from chosen phases, which are then the state to find,
// whatever turns are added.
func TestStateIsTheOneThatMadeThePowers(t *testing.T) {
	for seed := range uint64(200) {
		rng := rand.New(rand.NewPCG(seed, 0))
		n := 3 + rng.IntN(6)
		g := ring(n).WithLine(0, 2, 2).WithLine(1, 0, 0.5)
		// Transformers may turn each node by any angle, if they undo it round every loop.
		phase, turned, angles := make([]float64, n), make([]float64, n), make([]float64, g.Lines())
		for i := range n {
			phase[i], turned[i] = 0.6*rng.Float64(), 20*rng.NormFloat64()
			if g.Fixed[i] = i < int(seed%3); g.Fixed[i] {
				g.FixedPhase[i] = phase[i] + turned[i] + turn*float64(rng.IntN(5)-2)
			}
		}
		for k, capacity := range g.Capacity {
			a, b, shift := g.From[k], g.To[k], 0.4*(rng.Float64()-0.5)
			angles[k], g.Shift[k] = phase[a]-phase[b]-shift, shift+turned[a]-turned[b]+turn*float64(rng.IntN(5)-2)
			g.Power[a] += capacity * math.Sin(angles[k])
			g.Power[b] -= capacity * math.Sin(angles[k])
		}
		wantAngles(t, g, angles)
	}
}

func TestLoadingLimitOfARing(t *testing.T) {
	g := ring(12)
	g.Power[0], g.Power[1] = 1.3, -1.3
	s, err := synchronize(t, g)
	if !errors.Is(err, ErrOverloaded) || !g.Meshed() || g.WithoutLine(3).Meshed() {
		t.Fatalf("got %v, want an overload in a mesh", err)
	}
	// Line 0 is at π/2 when the other eleven share as much.
	if factor, line := g.LoadingLimit(s.Pattern); line != 0 || math.Abs(1.3*factor-1-math.Sin(math.Pi/22)) > 1e-5 {
		t.Errorf("line %d gives way at %g", line, factor)
	}
}

// With uniform η a ring's line has η/2 times its resistance in parallel with the rest.
func TestUniformVariances(t *testing.T) {
	g := ring(5)
	g.Inertia[2] = 4
	s, _ := synchronize(t, g)
	if line, node := s.Variances(3); math.Abs(line[1]-1.5*4/5) > 1e-12 || node[2] != 1.5/4 {
		t.Errorf("variances %v and %v", line, node)
	}
}
