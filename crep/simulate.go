package crep

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/crepkit/crepkit/internal/hitting"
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

	// Disturbance, if set, makes the path the response to it. Its noise is then
	// another than that of the same path in [HittingTime].
	Disturbance *Disturbance
	NoNoise     bool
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
	Warnings    []string
}

// Simulate follows one path from the synchronous state, or after a disturbance.
func Simulate(ctx context.Context, network Network, options SimulateOptions) (*Trajectory, error) {
	o := options
	if err := cmp.Or(checkOption("Start", o.Start), checkOption("Duration", o.Duration), checkOption("Points", o.Points), checkOption("Path", o.Path)); err != nil {
		return nil, err
	}
	o.Duration, o.Points = cmp.Or(o.Duration, 100), cmp.Or(o.Points, 2000)
	if outputs := len(network.Lines) + len(network.Nodes); float64(o.Points)*float64(outputs) > maxRecorded {
		return nil, fmt.Errorf("%d points of %d lines and nodes are more than the limit of %d values: lower Points", o.Points, outputs, maxRecorded)
	}
	simulated := network
	if o.NoNoise {
		simulated = network.Scale(Noise, 0)
	}
	plan, err := newHitPlan(ctx, simulated, HitOptions{Boundary: o.Boundary, Epsilon: o.Epsilon, Scheme: o.Scheme, Dt: o.Dt, Horizon: o.Start + o.Duration})
	if err != nil {
		return nil, err
	}
	tracing := hitting.Tracing{Seed: o.Seed, Path: uint64(o.Path), Start: o.Start, Points: o.Points}
	if o.Disturbance != nil {
		if tracing.Initial, tracing.Spells, err = o.Disturbance.compile(network, plan.engine); err != nil {
			return nil, fmt.Errorf("the disturbance: %w", err)
		} else if o.Dt == 0 {
			plan.engine.Refine()
		}
	}
	o.Boundary, o.Epsilon, o.Scheme, o.Dt = plan.Boundary, plan.Epsilon, plan.Scheme, plan.engine.Dt
	trace := plan.engine.Trace(ctx, tracing)
	t := &Trajectory{
		Network: network.Clone(), Options: o, Times: trace.Times, Angles: trace.Angles, Frequencies: trace.Frequencies,
		HitTime: trace.HitTime, Interrupted: trace.Interrupted, Warnings: network.overloadWarning(plan.engine.State, o.Boundary),
	}
	if !math.IsNaN(t.HitTime) {
		t.Hit = FirstHit{Name: network.outputNames()[trace.Culprit], Line: trace.Culprit < len(network.Lines), Count: 1, Share: 1}
	}
	if !math.IsNaN(trace.Collapse) {
		t.Warnings = append(t.Warnings, fmt.Sprintf("At %.4g s a bus without inertia could no longer balance its power, so the path ends there.", trace.Collapse))
	}
	if len(t.Times) == 0 {
		return nil, cmp.Or(ctx.Err(), fmt.Errorf("a bus without inertia could not balance at %.4g s, before anything was recorded: lower Start, or disturb the network less", trace.Collapse))
	}
	return t, nil
}
