package crep

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/crepkit/crepkit/internal/hitting"
)

const (
	defaultDuration = 100 // s
	defaultPoints   = 2000
	maxRecorded     = 100_000_000 // values in a Trajectory: 800 MB
)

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
	Frequencies [][]float64 // rad/s, by node and then by time; zero at a node without inertia

	// HitTime is when the path first reached the boundary, or NaN if it did not,
	// and Hit what reached it. The path goes on after that.
	HitTime float64
	Hit     FirstHit

	Interrupted bool
	Warnings    []string
}

// Simulate follows one path from the synchronous state, or after a disturbance.
func Simulate(ctx context.Context, network Network, options SimulateOptions) (*Trajectory, error) {
	o, err := options.withDefaults(network)
	if err != nil {
		return nil, err
	}
	simulated := network
	if o.NoNoise {
		simulated = network.Scale(Noise, 0)
	}
	plan, err := newHitPlan(ctx, simulated, HitOptions{
		Boundary: o.Boundary, Epsilon: o.Epsilon, Scheme: o.Scheme, Dt: o.Dt, Horizon: o.Start + o.Duration,
	})
	if err != nil {
		return nil, err
	}
	tracing := hitting.Tracing{Seed: o.Seed, Path: uint64(o.Path), Start: o.Start, Points: o.Points}
	if o.Disturbance != nil {
		if err := o.Disturbance.compile(network, plan.Horizon, &tracing); err != nil {
			return nil, fmt.Errorf("the disturbance: %w", err)
		}
		if o.Dt == 0 {
			plan.engine.Refine()
		}
	}
	o.Boundary, o.Epsilon = plan.Boundary, plan.Epsilon
	o.Scheme, o.Dt = plan.Scheme, plan.engine.Dt
	trace := plan.engine.Trace(ctx, tracing)
	if len(trace.Times) == 0 {
		return nil, cmp.Or(ctx.Err(), fmt.Errorf("a bus without inertia could not balance at %.4g s, "+
			"before anything was recorded: lower Start, or disturb the network less", trace.Collapse))
	}
	t := &Trajectory{
		Network: network.Clone(), Options: o, Times: trace.Times, Angles: trace.Angles, Frequencies: trace.Frequencies,
		HitTime: trace.HitTime, Interrupted: trace.Interrupted,
	}
	if !math.IsNaN(t.HitTime) {
		output := trace.HitOutput
		t.Hit = FirstHit{Name: network.outputNames()[output], Line: output < len(network.Lines), Count: 1, Share: 1}
	}
	t.Warnings = append(t.Warnings, network.overloadWarning(plan.engine.State, o.Boundary)...)
	// One path has no mean that another limit could undercut.
	t.Warnings = append(t.Warnings, network.boundaryWarnings(ctx, plan.question(), math.Inf(-1))...)
	if !math.IsNaN(trace.Collapse) {
		t.Warnings = append(t.Warnings, fmt.Sprintf(
			"At %.4g s a bus without inertia could no longer balance its power, so the path ends there.", trace.Collapse))
	}
	return t, nil
}

// withDefaults checks and fills in the options that HitOptions lacks.
func (o SimulateOptions) withDefaults(network Network) (SimulateOptions, error) {
	err := cmp.Or(
		checkOption("Start", o.Start), checkOption("Duration", o.Duration),
		checkOption("Points", o.Points), checkOption("Path", o.Path))
	if err != nil {
		return o, err
	}
	o.Duration, o.Points = cmp.Or(o.Duration, defaultDuration), cmp.Or(o.Points, defaultPoints)
	if outputs := len(network.Lines) + len(network.Nodes); float64(o.Points)*float64(outputs) > maxRecorded {
		return o, fmt.Errorf("%d points of %d lines and nodes are more than the limit of %d values: lower Points",
			o.Points, outputs, maxRecorded)
	}
	return o, nil
}
