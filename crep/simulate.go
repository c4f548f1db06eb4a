package crep

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/internal/swing"
)

// maxRecorded bounds the values in a Trajectory: 800 MB.
const maxRecorded = 100_000_000

// SimulateOptions adjust [Simulate].
type SimulateOptions struct {
	Start    float64 // s; the path runs from zero, and is recorded from here
	Duration float64 // s of recording; default 100
	Points   int     // the most instants to record; default 2,000
	Path     int     // the path's number

	// These are as in [HitOptions]. With the same values the trajectory is the
	// very path that [HittingTime] gives this number.
	Boundary Boundary
	Epsilon  float64
	Scheme   Scheme
	Dt       float64
	Seed     uint64
}

// Trajectory is one path of the nonlinear model.
type Trajectory struct {
	Network Network
	Options SimulateOptions // as used, with the defaults filled in

	Times       []float64   // s
	Angles      [][]float64 // rad, by line and then by time
	Frequencies [][]float64 // rad/s, by node and then by time

	// HitTime is when the path first reached the boundary, or NaN if it did not,
	// and Hit what reached it. The path goes on after that.
	HitTime float64
	Hit     FirstHit

	Interrupted bool
}

// Simulate follows one path from the synchronous state.
func Simulate(ctx context.Context, network Network, options SimulateOptions) (*Trajectory, error) {
	o := options
	if err := cmp.Or(checkOption("Start", o.Start), checkOption("Duration", o.Duration), checkOption("Points", o.Points), checkOption("Path", o.Path)); err != nil {
		return nil, err
	}
	o.Duration, o.Points = cmp.Or(o.Duration, 100), cmp.Or(o.Points, 2000)
	if outputs := len(network.Lines) + len(network.Nodes); float64(o.Points)*float64(outputs) > maxRecorded {
		return nil, fmt.Errorf("%d points of %d lines and nodes are more than the limit of %d values: lower Points", o.Points, outputs, maxRecorded)
	}
	plan, err := newHitPlan(ctx, network, HitOptions{Boundary: o.Boundary, Epsilon: o.Epsilon, Scheme: o.Scheme, Dt: o.Dt, Horizon: o.Start + o.Duration})
	if err != nil {
		return nil, err
	}
	o.Boundary, o.Epsilon, o.Scheme, o.Dt = plan.Boundary, plan.Epsilon, plan.Scheme, plan.Dt
	t := &Trajectory{
		Network: plan.network, Options: o, HitTime: math.NaN(),
		Angles: make([][]float64, len(network.Lines)), Frequencies: make([][]float64, len(network.Nodes)),
	}
	settings := plan.engine.Settings()
	settings.Onward = true
	batch := swing.NewSystem(plan.engine.State, settings, plan.engine.Level).NewBatch()
	for lane := range batch.Lanes { // all alike, so that only this path's hits interrupt the kernel
		batch.Seed(lane, o.Seed, uint64(o.Path))
	}
	first, last := int64(o.Start/o.Dt), plan.engine.HorizonSteps()
	every := (last-first)/int64(max(1, o.Points-1)) + 1
	if last-first < int64(o.Points) {
		every = 1
	}
	meter := progress.Start(ctx, "trajectory", 0)
	var step int64
	for due := first; step < last || step == due; {
		if step == due {
			t.record(batch, float64(step)*o.Dt)
			due += every
			continue
		}
		if t.Interrupted = ctx.Err() != nil; t.Interrupted {
			break
		}
		taken, hit := batch.Advance(int(min(min(due, last)-step, int64(batch.Burst()))))
		if step += int64(taken); hit != 0 && math.IsNaN(t.HitTime) {
			culprit := batch.Culprit(0)
			t.HitTime = plan.engine.HitTime(step)
			t.Hit = FirstHit{Name: network.outputNames()[culprit], Line: culprit < len(network.Lines), Count: 1, Share: 1}
		}
		meter.Update(float64(step)/float64(last), func() string { return "" })
	}
	if len(t.Times) == 0 {
		return nil, ctx.Err()
	}
	meter.Finish(float64(step)/float64(last), "")
	return t, nil
}

func (t *Trajectory) record(batch *swing.Batch, time float64) {
	t.Times = append(t.Times, time)
	for k := range t.Angles {
		t.Angles[k] = append(t.Angles[k], batch.LineAngle(0, k))
	}
	for i := range t.Frequencies {
		t.Frequencies[i] = append(t.Frequencies[i], batch.Frequency(0, i))
	}
}
