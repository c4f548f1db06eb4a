package design

import (
	"math"
	"testing"

	"github.com/crepkit/crepkit/internal/crossing"
	"github.com/crepkit/crepkit/internal/minimax"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/testgrid"
)

// Two machines share a total of damping. The larger b²/2dk is least when they are equal.
func TestDampingFollowsTheNoise(t *testing.T) {
	g := model.New(3, 0).WithLine(0, 2, 1).WithLine(1, 2, 2).WithLine(1, 2, 2)
	g.Inertia[0], g.Inertia[1], g.Damping[0], g.Damping[1], g.Noise[0], g.Noise[1], g.Fixed[2] = 1, 1, 1, 1, 0.1, 0.2, true
	for want, outages := range map[float64][]int{1: nil, 2.0 / 3: {1}} {
		p := &Problem{Base: testgrid.State(g), Objective: Objective{Form: LargestVariance, Boundary: crossing.Boundary{Angle: true}}, Margin: 1e-3, Outages: outages}
		p.Slots = []Slot{{Parameter: "damping", Index: 0}, {Parameter: "damping", Index: 1}}
		p.Region = minimax.Region{Low: []float64{0.1, 0.1}, High: []float64{2, 2}, Unit: []float64{1, 1}, Groups: []minimax.Group{{To: 2, Total: 2}}}
		if r, err := p.Solve(t.Context()); err != nil || math.Abs(r.X[0]-want) > 2e-3 {
			t.Errorf("outages %v: %+v (%v), want %g at the first", outages, r, err, want)
		}
	}
}
