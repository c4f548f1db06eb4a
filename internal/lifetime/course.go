package lifetime

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/stationary"
	"github.com/crepkit/crepkit/internal/trapezoid"
)

// Course is an instanton in the network's own terms. Each series has an entry for
// each instant.
type Course struct {
	Exit
	Times        []float64   // s, up to the hit at zero
	Angles       [][]float64 // by line
	Frequencies  [][]float64 // by node
	Injections   [][]float64 // the power that the noise injects, by node
	ActionShares []float64   // by channel
}

// Follow returns the instanton to one limit of the output with the given number. With
// side zero it takes the likelier side. It is nil if the output does not fluctuate.
// No limit may be passed at rest.
func Follow(
	ctx context.Context, s *model.State, v *stationary.Variances, options Options, number int, side float64,
) (*Course, error) {
	t, err := newTracer(s, v, options)
	if err != nil {
		return nil, err
	}
	exits, err := t.exits(ctx)
	if err != nil {
		return nil, err
	}
	i := slices.IndexFunc(exits, func(e Exit) bool {
		return (e.Output.Number == number || slices.Contains(e.Twins, number)) && e.Side*side >= 0
	})
	if i < 0 {
		return nil, nil
	}
	e := exits[i]
	f := t.search(ctx, &e)
	f.descend(ctx, f.gap, fineTolerance)
	f.finish()
	f.record(&e)
	e.Slips = !t.Boundary.Angle && f.passesRightAngle()
	return f.course(e), ctx.Err()
}

func (p *instanton) course(e Exit) *Course {
	instants := p.last() + 1
	series := func(n int) [][]float64 { return slices.Collect(slices.Chunk(make([]float64, n*instants), instants)) }
	c := &Course{
		Exit: e, Times: p.ages(), ActionShares: e.route,
		Angles: series(len(p.Lines)), Frequencies: series(p.State.Nodes()), Injections: series(p.State.Nodes()),
	}
	floats.Scale(-1, c.Times[:p.last()])
	for n := range instants {
		for k, l := range p.Lines {
			c.Angles[k][n] = l.Rest + l.Across(p.motion.phase.row(n))
		}
		for i, m := range p.State.Inertia {
			if m > 0 {
				c.Frequencies[i][n] = p.motion.momentum.row(n)[p.Plan.Column[i]] / m
			}
		}
	}
	for j, channel := range p.Channels {
		injection := p.injection(j)
		for at, i := range channel.Nodes {
			floats.AddScaled(c.Injections[i], channel.Noise[at], injection)
		}
	}
	return c
}

// injection returns a channel's ξ at each instant. White noise has a value only over
// a step, so an instant gets the mean of the steps on its two sides.
func (p *instanton) injection(channel int) []float64 {
	values := make([]float64, p.last()+1)
	time, forcing := p.Channels[channel].Time, p.byStep(p.forcing)
	for n, s := range p.steps {
		v, root := forcing.row(n)[channel], math.Sqrt(s.H)
		if time > 0 {
			f := trapezoid.NewFilter(time, s.H, root)
			values[n+1] = f.Decay*values[n] + f.Gain*v
			continue
		}
		values[n+1] = v / root
		if n > 0 {
			values[n] = (values[n] + values[n+1]) / 2
		}
	}
	return values
}
