package crep_test

import (
	"errors"
	"math"
	"testing"

	"github.com/crepkit/crepkit/crep"
	oracle "github.com/crepkit/crepkit/internal/reference"
	"github.com/crepkit/crepkit/internal/survey"
)

// Whatever the network, a design is stable by the reference's eigenvalues, within the limits,
// worth what the search says, and better than the start unless it says otherwise.
func TestDesignsOfRandomNetworks(t *testing.T) {
	variables := []crep.Variable{
		{Parameter: crep.Capacity}, {Parameter: crep.Power}, {Parameter: crep.Inertia}, {Parameter: crep.Damping, Budget: 0.5},
		{Parameter: crep.Inertia, Budget: 0.5}, {Parameter: crep.Storage, Budget: 1},
		{Parameter: crep.Storage, Budget: 1, Inverter: crep.Inverter{GridForming: true}},
	}
	objectives := []crep.Metric{crep.Phi, crep.PhiDelta, crep.H2Delta, crep.MaxVarOmega, crep.JointLifetime}
	for seed := 1; seed <= 14; seed++ {
		c := survey.Generate([]survey.Family{survey.Lags, survey.Classical}[seed%2], seed)
		c.Network.BaseMVA, c.Network.NominalFrequency = 100, 1
		options := crep.OptimizeOptions{
			Vary: variables[seed%len(variables):][:1], Objective: objectives[seed%len(objectives)], Starts: 1, Evaluations: 100,
		}
		o, err := crep.Optimize(t.Context(), c.Network, options)
		if errors.Is(err, crep.ErrIndependent) {
			continue
		}
		if err != nil {
			t.Errorf("seed %d, %+v: %v", seed, options.Vary, err)
			continue
		}
		if _, err := oracle.Linearize(o.Network); err != nil || o.Status != crep.StatusOK {
			t.Errorf("seed %d: the design is %s: %v", seed, o.Status, err)
		}
		if last := o.History[len(o.History)-1]; math.Abs(last-o.LogBest) > 1e-3*max(1, math.Abs(last)) {
			t.Errorf("seed %d, %s %+v: the search ends at %g, and the design has %g", seed, o.Objective, options.Vary, last, o.LogBest)
		}
		if worse := o.LogBest > o.LogStart != o.Objective.IsLifetime(); worse != o.Worse && math.Abs(o.LogBest-o.LogStart) > 1e-3 {
			t.Errorf("seed %d: %g to %g is worse: %v", seed, o.LogStart, o.LogBest, o.Worse)
		}
	}
}
