package hitting

import (
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/swing"
)

// Segment is a stretch of time in which the network does not change.
type Segment struct {
	Until float64 // s
	Event *swing.Event
}

// stage is a run of equal steps.
type stage struct {
	start, dt float64
	steps     int64
	// The first stage after an event is one very short step, whose time is not counted.
	// In it the buses without dynamics leap to their new balance.
	instant bool
}

// time returns that after so many of the stage's steps.
func (s stage) time(steps int64) float64 {
	if s.instant {
		return s.start
	}
	return s.start + float64(steps)*s.dt
}

// The trapezoid rule does not damp a mode that is fast against the step, and an event
// excites such modes. So the steps start short and double: theory.md, section 3.
const (
	firstShare       = 0.2  // of the fastest mode's time
	stepsPerDoubling = 8    // a mode has then decayed by e⁻⁸ when the step reaches its time
	instantShare     = 1e-3 // of the first step
	mostDoublings    = 40   // a faster mode is lost in rounding
)

// firstStep returns the length of the first step after an event.
func (p *Plan) firstStep() float64 {
	return min(p.Dt, max(firstShare/p.State.Scales().Fastest, p.Dt/(1<<mostDoublings)))
}

// stages divides a segment, from the given first step up to the plan's.
func (p *Plan) stages(start, until, first float64) []stage {
	all := []stage{{start: start, dt: instantShare * first, steps: 1, instant: true}}
	dt := first
	for ; dt < p.Dt/2 && start+2*stepsPerDoubling*dt < until; dt *= 2 {
		all = append(all, stage{start: start, dt: dt, steps: stepsPerDoubling})
		start += stepsPerDoubling * dt
	}
	if dt >= p.Dt/2 {
		dt = p.Dt
	}
	steps := max(1, stepsIn(until-start, dt))
	return append(all, stage{start: start, dt: (until - start) / float64(steps), steps: steps})
}

// system returns that of a stage, for paths that go on after a hit.
func (p *Plan) system(s stage, event *swing.Event) *swing.System {
	settings := p.System.Settings
	settings.NonAbsorbing = true
	settings.Dt, settings.Event = s.dt, event
	return swing.NewSystem(p.State, settings, p.Level)
}

// Refine shortens a default step to one that follows swings of any size, whatever the noise.
func (p *Plan) Refine() {
	const (
		ofStable  = 0.05 // the fastest swing is then 0.04% too fast
		ofSlowest = 0.01
	)
	p.Dt = format.Round(min(p.Dt, ofStable*swing.StableStep(p.State), ofSlowest/p.State.Scales().Slowest), 2)
}
