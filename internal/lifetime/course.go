package lifetime

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/stationary"
)

// Course is a likeliest path in the network's own terms. Each series has an entry
// for each instant.
type Course struct {
	Exit
	Times       []float64   // s, up to the hit at zero
	Angles      [][]float64 // by line
	Frequencies [][]float64 // by node
	Pushes      [][]float64 // the power that the noise injects, by node
	Efforts     []float64   // each channel's share of the action; see model.Grid.Channels
}

// Follow returns the likeliest path to one limit of an output. With side zero it
// takes the likelier side. It is nil if the output does not fluctuate.
func Follow(ctx context.Context, s *model.State, v *stationary.Variances, options Options, culprit int, side float64) (*Course, error) {
	t, err := newTracer(s, v, options)
	if err != nil {
		return nil, err
	}
	for _, e := range t.exits() {
		if (e.Culprit == culprit || slices.Contains(e.Twins, culprit)) && e.Side*side >= 0 {
			p, _ := t.find(ctx, &e)
			e.Slips = !t.Boundary.Angle && p.slips()
			return p.course(e), ctx.Err()
		}
	}
	return nil, nil
}

func (p *path) course(e Exit) *Course {
	instants := p.last() + 1
	series := func(n int) [][]float64 { return slices.Collect(slices.Chunk(make([]float64, n*instants), instants)) }
	c := &Course{
		Exit: e, Times: make([]float64, instants), Angles: series(p.Lines()), Frequencies: series(p.Nodes()), Pushes: series(p.Nodes()),
		Efforts: make([]float64, len(p.channels)),
	}
	for n, g := range slices.Backward(p.steps) {
		c.Times[n] = c.Times[n+1] - g.h
	}
	for n := range instants {
		for k, l := range p.lines {
			c.Angles[k][n] = l.rest + p.motion.of(p.system.output(k), n)
		}
		for i, m := range p.Inertia {
			if m > 0 {
				c.Frequencies[i][n] = p.momentum.row(n)[p.plan.Column[i]] / m
			}
		}
	}
	noise, total := table{len(p.channels), p.u}, floats.Dot(p.u, p.u)
	for j, channel := range p.channels {
		push := 0.0
		for n, g := range p.steps {
			u, later := noise.row(n)[j], min(n+1, p.last()-1)
			if c.Efforts[j] += u * u / total; channel.Time > 0 {
				push = g.keep[j]*push + g.drive[j]*u
			} else { // white noise belongs to the steps on both sides of the instant
				push = (u/math.Sqrt(g.h) + noise.row(later)[j]/math.Sqrt(p.steps[later].h)) / 2
			}
			for at, i := range channel.Nodes {
				c.Pushes[i][n+1] += channel.Noise[at] * push
			}
		}
	}
	return c
}
