package lifetime

import (
	"context"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/model"
)

// beyondLimit is the action from π/2 on to the saddle, over the action's slope at π/2
// times the gap, if that slope falls as a parabola, as a machine's excess power does.
const beyondLimit = 2.0 / 3

// slips returns the exits by which a network whose angles are not watched loses
// synchrony. The machines that slip speed up, and so reach their frequency's limit on
// paths that no instanton from rest finds. Known is the log rate of the other exits.
//
// This is a heuristic, theory.md (5.17): each is a line's exit at π/2, with the action
// extrapolated to the saddle.
func (t *tracer) slips(ctx context.Context, known float64) ([]Exit, error) {
	const logMinorSlip = -5 // of the known rate
	unrated := t.State.Clone()
	clear(unrated.LineLimit)
	s := t.State.WithGrid(unrated)
	// A line that slips can drive a machine no faster than all its power against the damping.
	least := math.Inf(1)
	for _, c := range t.forecast {
		least = min(least, c.Output.Limit*s.NodeStiffness[c.Output.Index].Damping)
	}
	parallel := s.Corridors()
	angles, err := newTracer(s, t.variances, Options{
		Boundary: model.Boundary{Angle: true}, Workers: t.Workers, Gradient: t.Gradient,
		Counts: func(o model.Output) bool {
			sin, cos := math.Sincos(math.Abs(o.Rest))
			return (1+sin)*parallel[o.Index]/cos > least
		},
		Matters: func(logRate float64) bool {
			return logRate > known+logMinorSlip && (t.Matters == nil || t.Matters(logRate))
		},
	})
	if err != nil {
		return nil, err
	}
	exits, err := angles.traceExits(ctx)
	exits = slices.DeleteFunc(exits, func(e Exit) bool { return !(e.slipAction > 0) })
	for i := range exits {
		e := &exits[i]
		if e.gradient != nil {
			e.gradient.addScaled(e.slipAction/e.Action-1, e.gradient)
		}
		beyond := e.slipAction - e.Action
		e.LogRate -= beyond
		if e.SpeedUp > 1 { // a wide swing slows down, and slow noise may then drive it on with ease
			e.Leeway += beyond
		}
		e.Action, e.Slips = e.slipAction, true
	}
	return exits, err
}
