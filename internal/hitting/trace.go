package hitting

import (
	"context"
	"math"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/internal/swing"
)

// Spell is a stretch of time in which the network does not change.
type Spell struct {
	Until float64 // s
	Event *swing.Event
}

// Tracing says which path to follow, and when to record it.
type Tracing struct {
	Seed, Path uint64
	Start      float64 // s
	Points     int
	// Spells, if there are any, cover the time up to the horizon. The path then
	// starts from Initial, and each spell's step is shortened to fit it.
	Spells  []Spell
	Initial swing.Instant
}

// Trace is a recorded path.
type Trace struct {
	Times               []float64
	Angles, Frequencies [][]float64
	HitTime             float64 // NaN for none
	Culprit             int
	Collapse            float64 // when a bus failed to balance, which ends the path; NaN for never
	Interrupted         bool
}

// Trace follows one path up to the horizon, also past a hit.
func (p *Plan) Trace(ctx context.Context, o Tracing) *Trace {
	t := &Trace{Angles: make([][]float64, p.State.Lines()), Frequencies: make([][]float64, p.State.Nodes()), HitTime: math.NaN(), Collapse: math.NaN()}
	settings, meter := p.System.Settings, progress.Start(ctx, "trajectory", 0)
	settings.Onward = true
	defer meter.Finish(1, "")
	tick := func(time float64) { meter.Update(time/p.Horizon, func() string { return "" }) }
	seeded := func(key ...uint64) *swing.Batch {
		batch := swing.NewSystem(p.State, settings, p.Level).NewBatch()
		for lane := range batch.Lanes { // all alike, so that only this path's hits interrupt the kernel
			batch.Seed(lane, key...)
		}
		return batch
	}
	if o.Spells == nil {
		t.follow(ctx, seeded(o.Seed, o.Path), 0, int64(o.Start/p.Dt), p.HorizonSteps(), o.Points, tick)
		return t
	}
	from, now := 0.0, o.Initial
	for i, spell := range o.Spells {
		steps := int64(math.Ceil((spell.Until-from)/p.Dt - 1e-9))
		settings.Dt, settings.Event = (spell.Until-from)/float64(max(1, steps)), spell.Event
		batch := seeded(o.Seed, o.Path, uint64(i))
		if !batch.Enter(now) {
			t.noteHit(batch, from)
		}
		points := int(float64(o.Points-2*len(o.Spells)) * (spell.Until - max(from, o.Start)) / (p.Horizon - o.Start))
		if !t.follow(ctx, batch, from, max(0, int64((o.Start-from)/settings.Dt)), steps, 2+max(0, points), tick) {
			break
		}
		from, now = spell.Until, batch.Instant(0)
	}
	return t
}

// follow takes steps from the given time on, and records from step first. It
// reports whether the path goes on.
func (t *Trace) follow(ctx context.Context, batch *swing.Batch, from float64, first, last int64, points int, tick func(time float64)) bool {
	every := (last-first)/int64(max(1, points-1)) + 1
	if last-first < int64(points) {
		every = 1
	}
	var step int64
	for due := first; math.IsNaN(t.Collapse) && (step < last || step == due); {
		if step == due {
			t.record(batch, from+float64(step)*batch.Dt)
			if due += every; batch.Event != nil && step < last {
				due = min(due, last) // a spell's end is always recorded
			}
			continue
		}
		if t.Interrupted = ctx.Err() != nil; t.Interrupted {
			return false
		}
		taken, hit := batch.Advance(int(min(min(due, last)-step, int64(batch.Burst()))))
		if step += int64(taken); hit != 0 {
			t.noteHit(batch, from+batch.HitTime(step))
		}
		tick(from + float64(step)*batch.Dt)
	}
	return math.IsNaN(t.Collapse)
}

func (t *Trace) noteHit(batch *swing.Batch, time float64) {
	if math.IsNaN(t.HitTime) {
		t.HitTime, t.Culprit = time, batch.Culprit(0)
	}
	if batch.Stuck(0) {
		t.Collapse = time
	}
}

func (t *Trace) record(batch *swing.Batch, time float64) {
	t.Times = append(t.Times, time)
	for k := range t.Angles {
		t.Angles[k] = append(t.Angles[k], batch.LineAngle(0, k))
	}
	for i := range t.Frequencies {
		t.Frequencies[i] = append(t.Frequencies[i], batch.Frequency(0, i))
	}
}

// Refine shortens a default step to one that follows swings of any size, whatever the noise.
func (p *Plan) Refine() {
	p.Dt = format.Round(min(p.Dt, 0.05*stableStep(p.State, false), 0.01/p.State.Scales().Slowest), 2)
}
