package hitting

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/lifetime"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/rare"
)

const (
	// negligibleDeficit is the log of how much rarer than the others a slip's hits must be
	// to be left out: 400 times.
	negligibleDeficit = 6
	// mostSlipPilots bounds their cost. Later groups are taken to slip as often as the
	// likeliest of the earlier.
	mostSlipPilots = 8
	// mostDoubtful is the share of the hits whose likeliest paths may be unknown without a warning.
	mostDoubtful = 0.3
)

// fluxRun makes the replicas of forward flux sampling. Each group's sampler and
// interfaces are made when they are first needed.
type fluxRun struct {
	*Plan
	tally    *tally
	groups   []group
	grouping *grouping
	slips    []int // lines

	locks    []sync.Mutex // by group
	samplers []*rare.Sampler
}

// newFluxRun finds the groups and their chances, and notes them in the tally.
func (p *Plan) newFluxRun(ctx context.Context, t *tally, o *outlook, e *lifetime.Estimate) (*fluxRun, error) {
	f := &fluxRun{Plan: p, tally: t, groups: findGroups(e)}
	t.Warnings = nil
	doubtful := e.Share(func(exit lifetime.Exit) bool { return !exit.Converged })
	if doubtful > mostDoubtful && len(f.groups) > 1 {
		t.Warnings = []string{"The likeliest paths of several exits are not known, so one may have been missed, " +
			"and the time may be too long. Check it by direct simulation with more noise."}
	}
	watched := len(f.groups)
	if o.slips != nil {
		if err := f.addSlips(ctx, o, e.LogRate); err != nil {
			return nil, err
		}
	}
	f.locks, f.samplers = make([]sync.Mutex, len(f.groups)), make([]*rare.Sampler, len(f.groups))
	logRate, err := f.weighSlips(ctx, watched, e.LogRate)
	if err != nil {
		return nil, err
	}
	if f.slips != nil && logRate < -math.Log(longestTime) {
		return nil, tooRare(logRate)
	}
	f.grouping = newGrouping(f.groups, len(p.System.Outputs))
	t.Groups, t.Expected = f.grouping.of, f.grouping.expected
	t.Slips = f.slips
	return f, nil
}

// addSlips adds the groups of lines that reach π/2 often enough to matter beside the
// given rate of the other hits.
func (f *fluxRun) addSlips(ctx context.Context, o *outlook, logRate float64) error {
	options := lifetime.Options{Boundary: model.Boundary{Angle: true}, Workers: f.Workers}
	e, err := lifetime.Solve(ctx, f.unrated(), o.variances, options)
	if err != nil {
		return err
	}
	for _, g := range findGroups(e) {
		if g.logRate > logRate-negligibleDeficit {
			f.groups = append(f.groups, g)
			f.slips = append(f.slips, g.members()...)
		}
	}
	return nil
}

// weighSlips replaces the rate at which each group from first on reaches π/2 by that of
// the hits that follow, which only a pilot run can tell. It takes the logarithm of the
// other groups' rate, and returns that of all.
func (f *fluxRun) weighSlips(ctx context.Context, first int, logRate float64) (float64, error) {
	logShare, unsettled := math.Inf(-1), math.Inf(-1)
	for i := first; i < len(f.groups); i++ {
		g := &f.groups[i]
		if i-first >= mostSlipPilots {
			g.logRate += logShare
			continue
		}
		negligible := max(logRate, -math.Log(longestTime)) - negligibleDeficit
		_, at, err := f.prepare(ctx, i, negligible)
		switch {
		case errors.Is(err, rare.ErrStalled) || err == nil && math.IsInf(at.LogRate, -1):
			unsettled = max(unsettled, g.logRate)
			at.LogRate = math.Inf(-1)
		case err != nil:
			return 0, err
		case at.LogRate < negligible:
			at.LogRate = math.Inf(-1)
		}
		logShare = max(logShare, at.LogRate-g.logRate)
		g.logRate = at.LogRate
		logRate = floats.LogSumExp([]float64{logRate, at.LogRate})
	}
	if unsettled > logRate {
		f.tally.Warnings = append(f.tally.Warnings, "A line reaches π/2 sooner than this. No trial that slipped there went on "+
			"to a hit, but some might, so the time may be too long. Compare it with the boundary \"both\".")
	}
	return logRate, nil
}

// prepare returns a group's sampler and interfaces; see rare.Sampler.Pilot for negligible.
func (f *fluxRun) prepare(ctx context.Context, group int, negligible float64) (*rare.Sampler, rare.Interfaces, error) {
	f.locks[group].Lock()
	defer f.locks[group].Unlock()
	if f.samplers[group] == nil {
		sampler, err := rare.NewSampler(ctx, f.problem(group))
		if err != nil {
			return nil, rare.Interfaces{}, err
		}
		f.samplers[group] = sampler
	}
	sampler := f.samplers[group]
	if at, placed := f.tally.interfaces(group); placed {
		return sampler, at, nil
	}
	at, err := sampler.Pilot(ctx, f.Seed, f.tally.Trials, negligible)
	if err == nil {
		f.tally.keepInterfaces(group, at)
	}
	return sampler, at, err
}

func (f *fluxRun) problem(group int) rare.Problem {
	counted := slices.Repeat([]bool{true}, len(f.System.Outputs))
	for i, g := range f.groups {
		for _, output := range g.members() {
			counted[output] = i == group
		}
	}
	targets := f.groups[group].targets
	targets = targets[:min(len(targets), mostTargets)]
	return rare.Problem{System: f.System, Targets: targets, Counted: counted, Slips: f.slips}
}

func (f *fluxRun) replica(ctx context.Context, number int) (rare.Replica, error) {
	group := f.grouping.pick(f.Seed, number)
	sampler, at, err := f.prepare(ctx, group, math.Inf(-1))
	if errors.Is(err, rare.ErrStalled) {
		err = fmt.Errorf("%w: %w; use Lifetime, raise the noise or try another seed", ErrOutOfReach, err)
	}
	if err != nil {
		return rare.Replica{}, err
	}
	replica := sampler.Run(ctx, at, f.grouping.factors(group), f.Seed, number, f.tally.Trials)
	replica.Group = group
	return replica, nil
}
