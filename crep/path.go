package crep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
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

// Path is the likeliest way from rest to a limit. Simulated paths gather round it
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
	var culprit int
	var side float64
	switch {
	case options.Line != "" && options.Node != "":
		err = errors.New("both Line and Node are set: choose one")
	case options.Line != "":
		engine.Boundary.Angle = true
		culprit, err = network.findLine(options.Line)
	case options.Node != "":
		engine.Boundary.Angle, engine.Boundary.Frequency = o.Boundary == BothBoundaries, true
		culprit, err = network.find(Inertia, options.Node)
		culprit += len(network.Lines)
	default:
		var e *lifetime.Estimate
		if e, err = lifetime.Solve(ctx, s, v, engine); err == nil && len(e.Exits) > 0 {
			culprit, side = e.Exits[0].Culprit, e.Exits[0].Side
		}
	}
	if err != nil {
		return nil, err
	}
	c, err := lifetime.Follow(ctx, s, v, engine, culprit, side)
	if err != nil {
		return nil, err
	} else if c == nil {
		return nil, fmt.Errorf("%w: %q does not fluctuate, so no path leads to its limit; give the network noise, or choose a line or machine that has some", ErrOutOfReach, network.outputNames()[culprit])
	}
	return network.newPath(s, c), nil
}

func (n Network) newPath(s *model.State, c *lifetime.Course) *Path {
	p := &Path{
		Network: n.Clone(), Name: n.outputNames()[c.Culprit], Line: c.Culprit < len(n.Lines), Limit: c.Side * c.Gap, Action: c.Action,
		Times: c.Times, Angles: c.Angles, Frequencies: c.Frequencies, Pushes: c.Injections,
	}
	if p.Line {
		p.Limit += s.Angle[c.Culprit]
	}
	for i, b := range s.Noise {
		if b != 0 {
			p.Pushers = append(p.Pushers, Pusher{Name: n.Nodes[i].ID})
		}
	}
	for _, source := range n.Sources {
		if slices.ContainsFunc(slices.Collect(maps.Values(source.Noise)), func(b float64) bool { return b != 0 }) {
			p.Pushers = append(p.Pushers, Pusher{Name: source.Name, Source: true})
		}
	}
	for j, share := range c.ActionShares {
		p.Pushers[j].Share = share
	}
	slices.SortStableFunc(p.Pushers, func(a, b Pusher) int { return cmp.Compare(b.Share, a.Share) })
	if !c.Converged {
		p.Warnings = append(p.Warnings, "The search did not converge, so a likelier path may exist. That happens under very light damping.")
	}
	if c.Slips {
		p.Warnings = append(p.Warnings, "The path takes a line past π/2 first, where it no longer follows the model.")
	}
	return p
}
