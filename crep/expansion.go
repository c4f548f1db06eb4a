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
	Warnings    []string // of the screenings
}

// BestLines adds up to k new lines, each time the one that lowers CREP most. It
// never overloads a network that is within its limits, and while Φδ stays at 1 it
// lowers the highest loading. It stops early if no candidate helps.
//
// The choice is greedy, so the best set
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
		e.Interrupted = ctx.Err() != nil
		if e.Interrupted && len(e.Steps) > 0 {
			break
		}
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		if len(e.Steps) == 0 {
			e.Base = s.Base
		}
		for _, warning := range s.Warnings {
			if !slices.Contains(e.Warnings, warning) {
				e.Warnings = append(e.Warnings, warning)
			}
		}
		best, found := s.bestChange()
		if !found {
			break
		}
		e.Network = best.Apply(e.Network)
		e.Steps = append(e.Steps, best)
		built := [2]string{best.From, best.To}
		o.Candidates = slices.DeleteFunc(slices.Clone(o.Candidates), func(ends [2]string) bool { return ends == built })
	}
	return e, nil
}

// bestChange returns the safest change, if that is an improvement.
func (s *Screening) bestChange() (Change, bool) {
	for _, c := range slices.Backward(s.Changes) {
		if !c.Status.HasFigures() || c.Overloads > 0 && s.Base.Overloads == 0 {
			continue
		}
		relieves := s.Metric.watchesLimits() && s.Base.Overloads > 0 && c.Loading < s.Base.Loading
		return c, c.Gain > 0 || c.Gain == 0 && relieves
	}
	return Change{}, false
}
