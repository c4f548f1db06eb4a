package crep

import (
	"cmp"
	"context"
	"fmt"
	"slices"
)

// Expansion is the outcome of [BestLines].
type Expansion struct {
	Network     Network // with the new lines
	Metric      Metric
	Base        Change
	Steps       []Change // the new lines in order; each Gain is over the step before
	Interrupted bool
}

// BestLines adds up to k new lines, each time the one that lowers CREP most. It
// stops early if no candidate lowers it. The choice is greedy, so the best set
// of k lines may be another. Of the options, Kinds and Lines play no part.
func BestLines(ctx context.Context, network Network, k int, options ScreenOptions) (*Expansion, error) {
	if k < 1 {
		return nil, fmt.Errorf("cannot add %d lines: ask for one or more", k)
	}
	o, err := options.resolve(network)
	if err != nil {
		return nil, err
	}
	o.Kinds, o.CREPOnly = []ChangeKind{Addition}, true
	e := &Expansion{Network: network.Clone(), Metric: o.Metric}
	for len(e.Steps) < k {
		s, err := Screen(ctx, e.Network, o)
		if e.Interrupted = ctx.Err() != nil; e.Interrupted && len(e.Steps) > 0 {
			break
		} else if err := cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		if len(e.Steps) == 0 {
			e.Base = s.Base
		}
		if len(s.Changes) == 0 || !(s.Changes[len(s.Changes)-1].Gain > 0) {
			break
		}
		best := s.Changes[len(s.Changes)-1]
		e.Network, e.Steps = best.Apply(e.Network), append(e.Steps, best)
		o.Candidates = slices.DeleteFunc(slices.Clone(o.Candidates), func(ends [2]string) bool { return ends == [2]string{best.From, best.To} })
	}
	return e, nil
}
