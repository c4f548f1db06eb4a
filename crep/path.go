package crep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/crepkit/crepkit/internal/lifetime"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/progress"
)

// PathOptions adjust [LikeliestPath].
type PathOptions struct {
	// Line or Node chooses the limit to reach. By default it is the commonest exit
	// through Boundary.
	Line, Node string

	Boundary Boundary // default AngleBoundary
	Epsilon  float64  // rad/s; default: the nodes' limits, or else DefaultEpsilon
}

// Path is the likeliest way from rest to a limit, which the theory of large deviations
// calls an instanton. (A simulated path's end is a [HitPath], and its record a
// [Trajectory].) Simulated paths gather round it
// before their hits, and the more closely the rarer a hit is.
type Path struct {
	Network Network
	Name    string // of the line or node that reaches its limit
	Line    bool
	Limit   float64 // that it reaches, with its sign, in rad or rad/s
	Action  float64 // see [Exit]

	Times       []float64   // s, up to the hit at zero; the steps are finest there
	Angles      [][]float64 // rad, by line and then by time
	Frequencies [][]float64 // rad/s, by node and then by time
	Pushes      [][]float64 // pu that the noise injects, by node and then by time

	Pushers  []Pusher // the strongest first
	Warnings []string
}

// Pusher is a node's own noise, or a source, with its part in a path.
type Pusher struct {
	Name   string
	Source bool
	Share  float64 // of the action
}

// LikeliestPath returns the noise of least action that takes the nonlinear model
// from rest to a limit, and the motion that it causes.
func LikeliestPath(ctx context.Context, network Network, options PathOptions) (*Path, error) {
	o, s, v, err := LifetimeOptions{Boundary: options.Boundary, Epsilon: options.Epsilon}.prepare(ctx, network)
	if err != nil {
		return nil, err
	}
	defer progress.Wait(ctx, "likeliest path")()
	engine := o.indexed()
	target, err := network.pathTarget(s, options, &engine.Boundary)
	if err != nil {
		return nil, err
	}
	if past := s.PastLimit(); len(past) > 0 && engine.Boundary.Angle {
		return nil, fmt.Errorf("line %q is past its limit at rest, so no path leads there: relieve it, or use SetAsideOverloads",
			network.LineNames()[past[0]])
	}
	var side float64
	if options.Line == "" && options.Node == "" {
		e, err := lifetime.Solve(ctx, s, v, engine)
		if err != nil {
			return nil, err
		}
		watched := func(exit lifetime.Exit) bool { return engine.Boundary.Angle || exit.Output.Kind == model.NodeFrequency }
		if i := slices.IndexFunc(e.Exits, watched); i >= 0 {
			target, side = e.Exits[i].Output, e.Exits[i].Side
		}
	}
	c, err := lifetime.Follow(ctx, s, v, engine, target.Number, side)
	if err != nil {
		return nil, err
	}
	if c == nil {
		return nil, fmt.Errorf("%w: %q does not fluctuate, so no path leads to its limit; "+
			"give the network noise, or choose a line or machine that has some", ErrOutOfReach, network.outputNames()[target.Number])
	}
	return network.newPath(s, c), nil
}

// pathTarget returns the output that the options name, and makes the boundary watch it. If
// they name none, it returns the first that the boundary has.
func (n Network) pathTarget(s *model.State, options PathOptions, b *model.Boundary) (model.Output, error) {
	switch {
	case options.Line != "" && options.Node != "":
		return model.Output{}, errors.New("both Line and Node are set: choose one")
	case options.Line != "":
		b.Angle = true
		k, err := n.findLine(options.Line)
		return s.LineOutput(k, *b), err
	case options.Node != "":
		b.Angle, b.Frequency = options.Boundary == BothBoundaries, true
		i, err := n.find(Inertia, options.Node)
		return s.NodeOutput(i, *b), err
	case b.Angle:
		return s.LineOutput(0, *b), nil
	}
	return s.NodeOutput(0, *b), nil
}

func (n Network) newPath(s *model.State, c *lifetime.Course) *Path {
	p := &Path{
		Network: n.Clone(), Name: n.outputNames()[c.Output.Number], Line: c.Output.Kind == model.LineAngle,
		Limit: c.Side * c.Output.Limit, Action: c.Action,
		Times: c.Times, Angles: c.Angles, Frequencies: c.Frequencies, Pushes: c.Injections,
	}
	for j, channel := range s.Channels {
		pusher := Pusher{Name: channel.Name, Source: !channel.Own, Share: c.ActionShares[j]}
		if channel.Own {
			pusher.Name = n.Nodes[channel.Nodes[0]].ID
		}
		p.Pushers = append(p.Pushers, pusher)
	}
	slices.SortStableFunc(p.Pushers, func(a, b Pusher) int { return cmp.Compare(b.Share, a.Share) })
	if !c.Converged {
		p.Warnings = append(p.Warnings, "The search did not converge, so a likelier path may exist. That happens under very light damping.")
	}
	if len(n.Trips) > 0 {
		p.Warnings = append(p.Warnings, "This is the path of the noise alone. For what the network's trips do, use Trips.")
	}
	const noticeable = 2
	if c.SpeedUp > noticeable {
		p.Warnings = append(p.Warnings, fmt.Sprintf(
			"The swings are so lightly damped that the path was found with %.3g times the damping, and more noise to match. "+
				"The true one builds up over that many times as many swings.", c.SpeedUp))
	}
	if c.Slips {
		p.Warnings = append(p.Warnings, "The path takes a line past π/2 first, where it no longer follows the model.")
	}
	return p
}
