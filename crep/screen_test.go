package crep_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

func TestScreenAgainstOneAtATime(t *testing.T) {
	seen := map[crep.Status]int{}
	for _, network := range []crep.Network{awkward(3), awkward(4).Scale(crep.Power, 2.5), datasets.Random(11, 5).Scale(crep.Power, 2)} {
		s := crep.Must(crep.Screen(t.Context(), network, crep.ScreenOptions{}))
		for i, c := range s.Changes {
			seen[c.Status]++
			r, err := crep.Analyze(c.Apply(network))
			if want := map[crep.Status]error{crep.StatusIslanded: crep.ErrDisconnected, crep.StatusNoState: crep.ErrNoSynchronousState}[c.Status]; !errors.Is(err, want) {
				t.Fatalf("%s of %s is %s, but Analyze says %v", c.Kind, c.Name, c.Status, err)
			} else if err != nil {
				continue
			}
			near(t, "log Φδ", c.LogPhiDelta, r.LogPhiDelta, 1e-9)
			near(t, "Φω", c.PhiOmega, r.PhiOmega, 1e-9)
			near(t, "order parameter", c.OrderParameter, r.OrderParameter, 1e-12)
			near(t, "decay rate", c.DecayRate, crep.Must(crep.Modes(c.Apply(network))).DecayRate, 1e-9)
			if i > 0 && c.LogPhiDelta > s.Changes[i-1].LogPhiDelta+1e-12 {
				t.Errorf("%s is riskier than the change before it", c.Name)
			}
		}
	}
	if len(seen) != 3 {
		t.Errorf("the networks do not show every outcome: %v", seen)
	}
}

func TestScreenSeesThePapersParadoxes(t *testing.T) {
	s := crep.Must(crep.Screen(t.Context(), datasets.Paper39Braess(), crep.ScreenOptions{Kinds: []crep.ChangeKind{crep.Addition, crep.Upgrade}}))
	if len(s.Changes) != 695+46 {
		t.Fatalf("%d changes", len(s.Changes))
	}
	for name, want := range map[string][]crep.Metric{"19-23": {crep.PhiDelta}, "24-38": {crep.DecayRate, crep.OrderParameter}, "22-35": nil} {
		if c := s.Changes[slices.IndexFunc(s.Changes, func(c crep.Change) bool { return c.Name == name })]; !slices.Equal(c.Paradox, want) {
			t.Errorf("%s is a paradox by %v, want %v", name, c.Paradox, want)
		}
	}
}

func TestBestLinesAgainstBruteForce(t *testing.T) {
	network := datasets.Random(7, 2)
	e := crep.Must(crep.BestLines(t.Context(), network, 2, crep.ScreenOptions{Capacity: 5}))
	for _, step := range e.Steps {
		least := math.Inf(1)
		for i, a := range network.Nodes {
			for _, b := range network.Nodes[:i] {
				if network.RemoveLine(a.ID+"-"+b.ID).Validate() != nil && !slices.Contains(network.LineNames(), b.ID+"-"+a.ID) {
					least = min(least, crep.Must(crep.Analyze(network.AddLine(a.ID, b.ID, 5))).LogPhiDelta)
				}
			}
		}
		near(t, "greedy step", step.LogPhiDelta, least, 1e-9)
		network = step.Apply(network)
	}
	if len(e.Steps) != 2 || !slices.Equal(e.Network.Lines, network.Lines) {
		t.Errorf("steps %+v", e.Steps)
	}
}

func TestScreenReturnsWhatItHas(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if s := crep.Must(crep.Screen(ctx, datasets.Ring(6), crep.ScreenOptions{})); !s.Interrupted || len(s.Changes) != 0 {
		t.Errorf("%+v", s)
	}
	mentions(t, errorOf(crep.Screen(t.Context(), datasets.Ring(600), crep.ScreenOptions{})), "Candidates")
	mentions(t, errorOf(crep.Screen(t.Context(), datasets.Ring(6), crep.ScreenOptions{Candidates: [][2]string{{"1", "9"}}})), `unknown node "9"`)
}

func BenchmarkScreenAdditions(b *testing.B) {
	for name, alone := range map[string]bool{"all metrics": false, "CREP alone": true} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				crep.Must(crep.Screen(b.Context(), datasets.Paper39Braess(), crep.ScreenOptions{Kinds: []crep.ChangeKind{crep.Addition}, CREPOnly: alone}))
			}
		})
	}
}

func TestALargeScreeningIsExactAtItsEnds(t *testing.T) {
	network := datasets.Random(1010, 1)
	s := crep.Must(crep.Screen(t.Context(), network, crep.ScreenOptions{Kinds: []crep.ChangeKind{crep.Upgrade}, Lines: network.LineNames()[:81], CREPOnly: true}))
	for i, tolerance := range map[int]float64{0: 1e-12, 40: 1e-3, 80: 1e-12} {
		c := s.Changes[i]
		if exact := crep.Must(crep.Analyze(c.Apply(network))).LogPhiDelta; c.Estimated != (i == 40) || math.Abs(c.LogPhiDelta/exact-1) > tolerance {
			t.Errorf("change %d is %+v, and exactly %g", i, c, exact)
		}
	}
}
