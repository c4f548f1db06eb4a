package crep_test

import (
	"math"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

func TestSweepAgainstClosedForm(t *testing.T) {
	s := crep.Must(crep.Sweep(t.Context(), datasets.SMIB(), crep.SweepOptions{
		Parameter: crep.Power, Item: "machine", Values: []float64{0, 2.5, 1.5}, Metrics: []crep.Metric{crep.H2Delta, crep.Lambda2},
	}))
	for _, p := range s.Points {
		if p.Value > 2 {
			if p.Status != crep.StatusNoState || !math.IsNaN(p.Metric(crep.H2Delta)) || p.Message == "" {
				t.Errorf("%+v", p)
			}
			continue
		}
		stiffness := math.Sqrt(4 - p.Value*p.Value)
		near(t, "λ2", p.Metric(crep.Lambda2), stiffness, 1e-10)
		near(t, "variance", p.Metric(crep.H2Delta), 0.125/stiffness, 1e-10)
	}
}

func TestSweepDesigns(t *testing.T) {
	network := datasets.Random(8, 1)
	s := crep.Must(crep.Sweep(t.Context(), network, crep.SweepOptions{
		Parameter: crep.Damping, Values: crep.Linspace(8, 12, 2),
		Designs: []crep.Design{{Equalize: true}, {Equalize: true, Objective: crep.PhiDelta}, {Equalize: true, Objective: crep.Cohesion}},
	}))
	for i, equal := range s.Design("equal values") {
		want := crep.Must(crep.Optimize(t.Context(), equal.Report.Network, crep.OptimizeOptions{Vary: crep.Vary(crep.Damping), Objective: crep.PhiDelta}))
		near(t, "damping", equal.Report.Network.Nodes[3].Damping, equal.Value/8, 1e-14)
		near(t, "optimised", s.Design("best phi-delta")[i].Metric(crep.PhiDelta), want.Best, 0)
		near(t, "independent objective", s.Design("best cohesion")[i].Metric(crep.PhiDelta), want.Start, 0)
	}
	mentions(t, errorOf(crep.Sweep(t.Context(), network, crep.SweepOptions{Parameter: crep.Inertia, Values: []float64{1, 0}})), "inertia 0", "no machine")
}

func TestSweepTurnsToRareEvents(t *testing.T) {
	options := crep.SweepOptions{Parameter: crep.Noise, Values: []float64{1, 0.4, 0.01}, Hit: &crep.HitOptions{Samples: 100, Horizon: 1000}}
	points := crep.Must(crep.Sweep(t.Context(), datasets.SMIB(), options)).Points
	if points[0].Hit.Options.Rare || !points[1].Hit.Options.Rare || !(points[1].Hit.Mean > 1000) || points[2].Hit != nil || points[2].Message == "" {
		t.Errorf("%+v", points)
	}
	options.DirectOnly = true
	if r := crep.Must(crep.Sweep(t.Context(), datasets.SMIB(), options)).Points[1].Hit; r.Censored == 0 || !math.IsNaN(r.Mean) {
		t.Errorf("%d censored, mean %g", r.Censored, r.Mean)
	}
}
