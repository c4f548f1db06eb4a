package hitting

import (
	"context"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/internal/swing"
)

// Tracing says which path to follow, and when to record it.
type Tracing struct {
	Seed, Path uint64
	Start      float64 // s
	Points     int
	// Segments, if there are any, cover the time up to the horizon. The path then starts
	// from Phase and Frequency, which go by node, with its lags at rest.
	Segments         []Segment
	Phase, Frequency []float64
}

// Trace is a recorded path.
type Trace struct {
	Times               []float64
	Angles, Frequencies [][]float64
	HitTime             float64 // NaN for none
	HitOutput           int
	Collapse            float64 // when a bus failed to balance, which ends the path; NaN for never
	Interrupted         bool
}

// tracer records a path.
type tracer struct {
	Trace
	*Plan
	meter        *progress.Meter
	due, spacing float64 // s: the next recording, and the least time to the one after
}

// Trace follows one path up to the horizon, also past a hit.
func (p *Plan) Trace(ctx context.Context, o Tracing) *Trace {
	t := &tracer{Plan: p, meter: progress.Start(ctx, "trajectory", 0)}
	defer t.meter.Finish(1, "")
	t.Angles, t.Frequencies = make([][]float64, p.State.Lines()), make([][]float64, p.State.Nodes())
	t.HitTime, t.Collapse = math.NaN(), math.NaN()
	if p.pastLimit != nil {
		t.HitTime, t.HitOutput = 0, p.pastLimit[0]
	}
	if o.Segments == nil {
		t.followUndisturbed(ctx, o)
	} else {
		t.followSegments(ctx, o)
	}
	return &t.Trace
}

// seededAlike returns a batch whose lanes all hold one path, so that only its hits
// interrupt the kernel.
func seededAlike(y *swing.System, key ...uint64) *swing.Batch {
	batch := y.NewBatch()
	for lane := range batch.Lanes {
		batch.Seed(lane, key...)
	}
	batch.Unwatched = ^uint32(1)
	return batch
}

func (t *tracer) followUndisturbed(ctx context.Context, o Tracing) {
	whole := stage{dt: t.Dt, steps: t.HorizonSteps()}
	first := int64(o.Start / t.Dt)
	every := int64(1)
	if recorded := whole.steps - first; recorded >= int64(o.Points) {
		every += recorded / int64(max(1, o.Points-1))
	}
	t.due, t.spacing = whole.time(first), whole.time(every)
	t.follow(ctx, seededAlike(t.system(whole, nil), o.Seed, o.Path), whole)
}

func (t *tracer) followSegments(ctx context.Context, o Tracing) {
	first := t.firstStep()
	batch := t.displaced(o, instantShare*first)
	// Each segment has both its ends recorded, and a share of the other points.
	t.spacing = (t.Horizon - o.Start) / float64(max(1, o.Points-2*len(o.Segments)))
	start := 0.0
	for _, segment := range o.Segments {
		t.due = max(start, o.Start)
		for _, s := range t.stages(start, segment.Until, first) {
			batch = t.system(s, segment.Event).Continue(batch)
			if !t.follow(ctx, batch, s) {
				return
			}
		}
		const rounding = 1e-12
		if last := len(t.Times) - 1; last >= 0 && t.Times[last] < (1-rounding)*segment.Until {
			t.record(batch, segment.Until)
		}
		start = segment.Until
	}
}

// displaced returns a batch in the state at time zero. The buses without dynamics find
// their balance in one step of the given length, which the lags do not feel.
func (t *tracer) displaced(o Tracing, dt float64) *swing.Batch {
	s, settings := t.State, t.System.Settings
	settings.Dt, settings.Event = dt, new(swing.Event)
	moved := slices.ContainsFunc(o.Phase, func(x float64) bool { return x != 0 })
	if moved && s.Uses(model.Lags) {
		g := s.Clone()
		clear(g.NodeLags)
		clear(g.LineLags)
		clear(g.LineDamping)
		s = s.WithGrid(g)
	}
	batch := seededAlike(swing.NewSystem(s, settings, t.Level), o.Seed, o.Path, 0)
	batch.Displace(o.Phase, o.Frequency)
	if moved {
		batch.Advance(1)
	}
	return batch
}

// follow takes a stage's steps, and reports whether the path goes on.
func (t *tracer) follow(ctx context.Context, batch *swing.Batch, s stage) bool {
	const early = 1e-3 // of a step, for rounding
	for step := int64(0); ; {
		now := s.time(step)
		untilDue := math.Ceil((t.due-now)/s.dt - early)
		if untilDue <= 0 && !s.instant {
			t.record(batch, now)
			t.due = now + t.spacing
			untilDue = math.Ceil(t.spacing/s.dt - early)
		}
		if step == s.steps {
			return true
		}
		if ctx.Err() != nil {
			t.Interrupted = true
			return false
		}
		if !math.IsNaN(t.HitTime) {
			batch.Unwatched = math.MaxUint32
		}
		taken, hit := batch.Advance(int(max(1, min(untilDue, float64(s.steps-step), float64(batch.Burst())))))
		step += int64(taken)
		if hit&1 == 1 && !t.noteHit(batch, s, step) {
			return false
		}
		t.meter.Update(s.time(step)/t.Horizon, func() string { return "" })
	}
}

// noteHit reports whether the path goes on after a hit in the given step.
func (t *tracer) noteHit(batch *swing.Batch, s stage, step int64) bool {
	time := s.start
	if !s.instant {
		time += batch.HitTime(step)
	}
	if math.IsNaN(t.HitTime) {
		t.HitTime, t.HitOutput = time, batch.HitOutput(0)
	}
	if batch.Collapsed(0) {
		t.Collapse = time
	}
	return !batch.Collapsed(0)
}

func (t *tracer) record(batch *swing.Batch, time float64) {
	t.Times = append(t.Times, time)
	for k := range t.Angles {
		t.Angles[k] = append(t.Angles[k], batch.LineAngle(0, k))
	}
	for i := range t.Frequencies {
		t.Frequencies[i] = append(t.Frequencies[i], batch.Frequency(0, i))
	}
}
