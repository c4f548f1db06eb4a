package crep_test

import (
	"testing"

	"github.com/crepkit/crepkit/crep"
)

// An area's only line carries nothing, so under jumps its rate of hits is exactly zero.
func TestDefaultStepWhereNoLimitCanBeHit(t *testing.T) {
	area := crep.Area{}.Network().AddImbalance(crep.NordicImbalance)
	path, err := crep.Simulate(t.Context(), area, crep.SimulateOptions{Duration: 100})
	if err != nil {
		t.Fatal(err)
	}
	if dt := path.Options.Dt; !(dt > 0 && dt < 5) { // the governors swing in about a minute
		t.Errorf("the step is %g s", dt)
	}
}
