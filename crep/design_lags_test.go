package crep_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/crepkit/crepkit/crep"
	oracle "github.com/crepkit/crepkit/internal/reference"
	"github.com/crepkit/crepkit/internal/survey"
)

// feedingMachine is a machine whose governor feeds its swing, as a hydro unit's does. On an
// infinite bus its poles are those of (s² + s + w)(1 + s) − 3s, which by Routh and Hurwitz are
// stable only if 2(w − 2) > w: on lines of a weight w above 4.
func feedingMachine(capacities ...float64) crep.Network {
	network := crep.Network{Nodes: []crep.Node{
		{ID: "g", Inertia: 1, Damping: 1, Noise: 0.1, Lags: crep.LagsOf(crep.Lag{Gain: -3, Time: 1})}, {ID: "grid", Infinite: true},
	}}
	for _, capacity := range capacities {
		network = network.AddLine("g", "grid", capacity)
	}
	return network
}

func TestInstabilityIsMarked(t *testing.T) {
	network := feedingMachine(1, 5)
	s := crep.Must(crep.Screen(t.Context(), network, crep.ScreenOptions{Kinds: []crep.ChangeKind{crep.Outage}}))
	if c := s.Changes[0]; c.Name != "g-grid#2" || c.Status != crep.StatusUnstable || !math.IsNaN(c.PhiDelta) || s.Changes[1].Status != crep.StatusOK {
		t.Errorf("%+v", s.Changes)
	}
	sweep := crep.SweepOptions{Parameter: crep.Capacity, Values: []float64{3.9, 4.1}}
	if points := crep.Must(crep.Sweep(t.Context(), network, sweep)).Points; points[0].Status != crep.StatusUnstable || points[1].Status != crep.StatusOK {
		t.Errorf("%+v", points)
	}
	secure := crep.OptimizeOptions{Vary: crep.Vary(crep.Capacity), Objective: crep.PhiDelta, AllOutages: true, Starts: 1}
	designWarns(t, crep.Must(crep.Optimize(t.Context(), network, secure)).Warnings, `unstable after these outages, so they are left out: "g-grid#2"`)
	secure.AllOutages, secure.Outages = false, []string{"g-grid#2"}
	for _, err := range []error{
		errorOf(crep.Optimize(t.Context(), network, secure)),
		errorOf(crep.Optimize(t.Context(), feedingMachine(1, 2), crep.OptimizeOptions{Vary: crep.Vary(crep.Capacity)})),
		errorOf(crep.Sensitivities(feedingMachine(3), crep.Cohesion)),
		errorOf(crep.Screen(t.Context(), feedingMachine(3), crep.ScreenOptions{})),
	} {
		if !errors.Is(err, crep.ErrUnstable) {
			t.Errorf("got %v, want an unstable network", err)
		}
	}
}

// Each objective would take all the capacity from g's line, which needs 4 to be stable.
func TestAnOptimumIsNeverUnstable(t *testing.T) {
	network := feedingMachine(8)
	network.Nodes = append(network.Nodes, crep.Node{ID: "h", Power: 1, Inertia: 1, Damping: 1, Noise: 1})
	network = network.AddLine("h", "grid", 2)
	for _, options := range []crep.OptimizeOptions{
		{Objective: crep.Cohesion},
		{Objective: crep.PhiDelta},
		{Objective: crep.Cohesion, DerivativeFree: true, Evaluations: 200},
		{Custom: func(n crep.Network) (float64, error) { return n.Lines[0].Capacity, nil }, Evaluations: 200},
	} {
		options.Vary = crep.Vary(crep.Capacity)
		o := crep.Must(crep.Optimize(t.Context(), network, options))
		if capacity := o.Network.Lines[0].Capacity; !(capacity > 4 && capacity < 4.3) {
			t.Errorf("%s leaves the line %g", options.Objective, capacity)
		}
	}
}

// The differences are those of the reference's dense solve.
func TestSlopesByTheResponse(t *testing.T) {
	checked := 0
	for seed := range 6 {
		network := survey.Generate(survey.Lags, seed+1).Network
		for _, d := range crep.Must(crep.Sensitivities(network, crep.H2Delta)).Derivatives {
			if d.Parameter != crep.Response {
				continue
			}
			const h = 1e-4
			at := func(factor float64) (sum float64) {
				for _, output := range crep.Must(oracle.Linearize(network.Set(crep.Response, d.Name, factor*d.Value))).Outputs[:len(network.Lines)] {
					sum += output.Variance
				}
				return math.Log(sum)
			}
			if want := (at(1+h) - at(1-h)) / (2 * h); math.Abs(d.Elasticity-want) > 1e-4 {
				t.Errorf("seed %d: the elasticity by the response of %s is %g, want %g", seed+1, d.Name, d.Elasticity, want)
			}
			checked++
		}
	}
	if checked < 4 {
		t.Errorf("only %d nodes have a response", checked)
	}
}

// With lags of 1 ms the response is damping, and the variances b²/2md of two separate
// machines sum to the least when the gains are as their noises, 1 to 3.
func TestGovernorsShareTheirResponse(t *testing.T) {
	network := crep.Network{BaseMVA: 100, NominalFrequency: 50, Nodes: []crep.Node{{ID: "grid", Infinite: true}}}
	const gain = 2 / (0.05 * 100 * math.Pi) // 200 MVA at 5%
	for id, noise := range map[string]float64{"a": 0.01, "b": 0.03} {
		network.Nodes = append(network.Nodes, crep.Node{ID: id, Inertia: 1, Noise: noise, Rating: 2})
		network = network.AddLine(id, "grid", 1).SetNodeLags(id, crep.Lag{Gain: gain, Time: 1e-3})
	}
	options := crep.OptimizeOptions{Vary: crep.Vary(crep.Response), Objective: crep.H2Omega, Starts: 1}
	a := allocationAt(crep.Must(crep.Optimize(t.Context(), network, options)), "a")
	near(t, "MW/Hz before", a.InUnit.Before, 200/(0.05*50), 1e-12)
	near(t, "droop before", a.DroopBefore, 5, 1e-12)
	near(t, "droop after", a.DroopAfter, 10, 2e-3)

	options.Vary[0].Unit, options.Vary[0].Bounds = crep.PercentDroop, map[string][2]float64{"a": {4, 6}}
	near(t, "droop at its bound", allocationAt(crep.Must(crep.Optimize(t.Context(), network, options)), "a").DroopAfter, 6, 1e-6)
	options.Vary[0].Total = 5
	mentions(t, errorOf(crep.Optimize(t.Context(), network, options)), "do not add up")
}

// A lag of zero time is damping that the search must leave where it is.
func TestDampingBesideALagOfZeroTime(t *testing.T) {
	network := crep.Network{Nodes: []crep.Node{{ID: "grid", Infinite: true}}}
	for _, id := range []string{"a", "b"} {
		network.Nodes = append(network.Nodes, crep.Node{ID: id, Inertia: 1, Damping: 1, Noise: 0.1})
		network = network.AddLine(id, "grid", 1)
	}
	options := crep.OptimizeOptions{Vary: crep.Vary(crep.Damping), Objective: crep.H2Omega}
	o := crep.Must(crep.Optimize(t.Context(), network.SetNodeLags("a", crep.Lag{Gain: 1}), options))
	if got := []float64{o.Network.Nodes[1].Damping, o.Network.Nodes[2].Damping}; slices.Max(got)-1.5 > 1e-3 || math.Abs(got[0]-0.5) > 1e-3 {
		t.Errorf("the dampings are %.4f, want 0.5 and 1.5", got)
	}
}
