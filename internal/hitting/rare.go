package hitting

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"sync"

	"github.com/crepkit/crepkit/internal/crossing"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/lifetime"
	"github.com/crepkit/crepkit/internal/parallel"
	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/internal/rare"
	"github.com/crepkit/crepkit/internal/shard"
	"github.com/crepkit/crepkit/internal/store"
)

// UsualPrecision is the default of a rare-event run.
const UsualPrecision = 0.2

// directTrials is the least number of paths in a replica where a hit is not rare.
const directTrials = 128

func (p *Plan) newTally(share shard.Share) *tally {
	t := &tally{share: share, most: mostReplicas, needed: LeastReplicas, precision: p.Precision}
	if p.Replicas > 0 {
		t.most = share.Size(p.Replicas)
		t.needed = t.most
	}
	return t
}

func (p *Plan) runRare(ctx context.Context, share shard.Share) (Data, error) {
	all, err := p.forecast(ctx)
	if err != nil {
		return Data{}, err
	}
	if logTime := -all.LogRate(); logTime > math.Log(longestTime) {
		return Data{}, fmt.Errorf("%w: CREP puts the mean hitting time near %s s, and the rare-event method stops at %g s; use Lifetime, raise the noise, or choose the other boundary",
			ErrOutOfReach, format.PowerOfTen(logTime/math.Ln10, 1), longestTime)
	}
	// The variance of a replica grows with the number of levels, and so with the
	// square of the distance to the boundary. More trials keep its law near normal.
	z, asked := all[0].Z(), (p.Samples+LeastReplicas-1)/LeastReplicas
	usual := max(2048, 128*int(math.Ceil(z*z)), asked)
	trials := usual
	if loose := p.Precision / UsualPrecision; loose > 1 { // the least number of replicas would overshoot it
		trials = max(int(float64(usual)/min(loose*loose, 8)), asked)
	}
	entry := func(version, trials int) store.Entry {
		return p.entry(ctx, replicasFormat, version, trials, share.Index, share.Count)
	}
	load := func(version, trials int) *tally {
		t := p.newTally(share)
		t.record = replicasRecord{Ladders: map[int]rare.Ladder{}, Replicas: map[int]rare.Replica{}}
		entry(version, trials).Load(&t.record)
		t.Data = t.record.Head
		t.Trials = cmp.Or(t.Trials, trials)
		t.collect()
		return t
	}
	estimate := sync.OnceValues(func() (*lifetime.Estimate, error) {
		return lifetime.Solve(ctx, p.State, p.variances, lifetime.Options{Boundary: p.Boundary, Workers: p.Workers})
	})
	t := load(rare.Version, trials)
	if t.enough {
		return t.Data, nil
	}
	if old := load(1, usual); old.enough && sound(old, all, estimate) {
		return old.Data, nil
	}
	defer progress.Start(ctx, "rare events", t.fraction()).Pulse(t.status)()
	replica := func(ctx context.Context, number int) (rare.Replica, error) {
		return rare.RunDirect(ctx, p.System, p.Seed, number, t.Trials), nil
	}
	var e *lifetime.Estimate
	if z < 2 {
		t.Trials = max(directTrials, asked)
	} else if e, err = estimate(); err == nil {
		replica = p.splitting(t, e)
	}
	if err == nil {
		err = p.addReplicas(ctx, t, entry(rare.Version, trials), replica)
	}
	if t.Interrupted = !t.enough; t.Interrupted && (ctx.Err() == nil || len(t.Replicas) < 2) {
		return Data{}, cmp.Or(err, ctx.Err())
	}
	return t.Data, nil
}

// sound reports whether a result of version 1 still stands. That version could
// starve an exit of trials where there were several, and then gave too long a time.
func sound(old *tally, all crossing.Forecast, estimate func() (*lifetime.Estimate, error)) bool {
	if len(all) == 1 && all[0].Twins == nil {
		return true
	}
	e, err := estimate()
	mean, _ := combine(old.Replicas)
	return err == nil && math.Log(mean)+e.LogRate < math.Log(1.4)
}

type replicator func(ctx context.Context, number int) (rare.Replica, error)

// splitting returns the replicas of forward flux sampling. Each group's score and
// levels are made when they are first needed.
func (p *Plan) splitting(t *tally, e *lifetime.Estimate) replicator {
	g := newGrouping(e, p.State.Lines()+p.State.Nodes())
	t.Groups, t.Expected, t.Warnings = g.of, g.expected, nil
	if doubtful := e.Share(func(exit lifetime.Exit) bool { return !exit.Converged }); doubtful > 0.3 && len(g.groups) > 1 {
		t.Warnings = []string{"The likeliest paths of several exits are not known, so one may have been missed, and the time may be too long. Check it by direct simulation with more noise."}
	}
	locks, scores := make([]sync.Mutex, len(g.groups)), make([]*rare.Score, len(g.groups))
	prepare := func(ctx context.Context, group int) (ladder rare.Ladder, err error) {
		locks[group].Lock()
		defer locks[group].Unlock()
		if scores[group] == nil {
			if scores[group], err = rare.NewScore(ctx, p.System, g.groups[group].targets, g.counts(group)); err != nil {
				return ladder, err
			}
		}
		t.mu.Lock()
		ladder, placed := t.record.Ladders[group]
		if t.mu.Unlock(); placed {
			return ladder, nil
		}
		if ladder, err = rare.Pilot(ctx, p.System, scores[group], p.Seed, t.Trials); errors.Is(err, rare.ErrStalled) {
			return ladder, fmt.Errorf("%w: %w; use Lifetime, raise the noise or try another seed", ErrOutOfReach, err)
		} else if err != nil {
			return ladder, err
		}
		t.mu.Lock()
		defer t.mu.Unlock()
		t.record.Ladders[group] = ladder
		return ladder, nil
	}
	return func(ctx context.Context, number int) (rare.Replica, error) {
		group := g.pick(p.Seed, number)
		ladder, err := prepare(ctx, group)
		if err != nil {
			return rare.Replica{}, err
		}
		replica := rare.Run(ctx, p.System, scores[group], ladder, p.Seed, number, t.Trials)
		replica.Group = group
		return replica, nil
	}
}

// addReplicas computes replicas until the tally has enough or ctx ends.
func (p *Plan) addReplicas(ctx context.Context, t *tally, entry store.Entry, compute replicator) error {
	known := maps.Clone(t.record.Replicas)
	t.record.Head = Data{Trials: t.Trials, Warnings: t.Warnings, Groups: t.Groups, Expected: t.Expected}
	running, stop := context.WithCancel(ctx)
	defer stop()
	var failure error
	parallel.For(p.Workers, t.most, func(i int) {
		number := t.share.Number(i)
		if _, done := known[number]; done || running.Err() != nil {
			return
		}
		replica, err := compute(running, number)
		t.mu.Lock()
		defer t.mu.Unlock()
		if running.Err() != nil {
			return
		} else if failure = err; err != nil {
			stop()
			return
		}
		t.record.Replicas[number] = replica
		t.noteCache(entry.Save(t.record))
		if t.collect(); t.enough {
			stop()
		}
	})
	return failure
}
