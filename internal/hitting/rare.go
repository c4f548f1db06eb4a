package hitting

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"sync"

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

const (
	// A limit within commonZ deviations is reached too often for interfaces to fit in.
	// Each replica is then a direct simulation of at least directTrials paths.
	commonZ      = 2
	directTrials = 128

	// The variance of a replica grows with the number of interfaces, and so with the
	// square of the distance to the boundary. So many trials keep its law near normal.
	leastTrials     = 2048
	trialsPerSquare = 128
	mostThinning    = 8 // by which a loose precision divides them
)

func tooRare(logRate float64) error {
	return fmt.Errorf("%w: CREP puts the mean hitting time near %s s, and the rare-event method stops at %g s; "+
		"use Lifetime, raise the noise, or choose the other boundary",
		ErrOutOfReach, format.PowerOfTen(-logRate/math.Ln10, 1), longestTime)
}

// trials returns the number from each interface for a limit z deviations away: at the
// usual precision, and at that of the plan.
func (p *Plan) trials(z float64) (usual, own int) {
	usual = max(leastTrials, trialsPerSquare*int(math.Ceil(z*z)), p.askedTrials())
	loose := p.Precision / UsualPrecision
	if loose <= 1 {
		return usual, usual
	}
	// The least number of replicas would overshoot the precision.
	return usual, max(int(float64(usual)/min(loose*loose, mostThinning)), p.askedTrials())
}

func (p *Plan) askedTrials() int { return (p.Samples + LeastReplicas - 1) / LeastReplicas }

// loadTally returns the tally of the replicas that the cache holds.
func (p *Plan) loadTally(ctx context.Context, share shard.Share, version, trials int) (*tally, store.Entry) {
	t := &tally{share: share, most: mostReplicas, needed: LeastReplicas, precision: p.Precision}
	if p.Replicas > 0 {
		t.most = share.Size(p.Replicas)
		t.needed = t.most
	}
	t.record = replicasRecord{Ladders: map[int]rare.Interfaces{}, Replicas: map[int]rare.Replica{}}
	entry := p.entry(ctx, replicasFormat, version, trials, share.Index, share.Count)
	entry.Load(&t.record)
	t.Data = t.record.Head
	t.Trials = cmp.Or(t.Trials, trials)
	t.collect()
	return t, entry
}

func (p *Plan) runRare(ctx context.Context, share shard.Share) (Data, error) {
	o, err := p.outlook(ctx)
	if err != nil {
		return Data{}, err
	}
	leading := o.exits
	if o.slips.LogRate() > o.exits.LogRate() {
		leading = o.slips
	}
	if leading.LogRate() < -math.Log(longestTime) {
		return Data{}, tooRare(leading.LogRate())
	}
	usual, trials := p.trials(o.distance(leading[0]))
	t, entry := p.loadTally(ctx, share, rare.Version, trials)
	if t.enough {
		return t.Data, nil
	}
	estimate := sync.OnceValues(func() (*lifetime.Estimate, error) {
		return lifetime.Solve(ctx, p.State, o.variances, lifetime.Options{Boundary: p.Boundary, Workers: p.Workers})
	})
	// A finished run of an earlier version stands where that version's faults cannot
	// have touched it. Neither followed slips.
	if o.slips == nil {
		if old, _ := p.loadTally(ctx, share, 2, trials); old.enough {
			return old.Data, nil
		}
		if old, _ := p.loadTally(ctx, share, 1, usual); old.enough && missedNoExit(old, o, estimate) {
			return old.Data, nil
		}
	}
	defer progress.Start(ctx, "rare events", t.fraction()).Pulse(t.status)()
	replica, err := p.newReplicator(ctx, t, o, estimate)
	if err == nil {
		err = p.addReplicas(ctx, t, entry, replica)
	}
	t.Interrupted = !t.enough
	if t.Interrupted && (ctx.Err() == nil || len(t.Replicas) < 2) {
		return Data{}, cmp.Or(err, ctx.Err())
	}
	return t.Data, nil
}

type estimator func() (*lifetime.Estimate, error)

// missedNoExit judges a result of version 1, which could starve an exit of trials where
// there are several, and then gives too long a time.
func missedNoExit(old *tally, o *outlook, estimate estimator) bool {
	const mostExcess = 1.4 // over the lifetime: the usual precision of both together
	if len(o.exits) == 1 && o.exits[0].Twins == nil {
		return true
	}
	e, err := estimate()
	mean, _ := combine(old.Replicas)
	return err == nil && math.Log(mean)+e.LogRate < math.Log(mostExcess)
}

type replicator func(ctx context.Context, number int) (rare.Replica, error)

func (p *Plan) newReplicator(ctx context.Context, t *tally, o *outlook, estimate estimator) (replicator, error) {
	if len(o.exits) > 0 && o.exits[0].Z() < commonZ {
		t.Trials = max(directTrials, p.askedTrials())
		return func(ctx context.Context, number int) (rare.Replica, error) {
			return rare.RunDirect(ctx, p.System, p.Seed, number, t.Trials), nil
		}, nil
	}
	e, err := estimate()
	if err != nil {
		return nil, err
	}
	run, err := p.newFluxRun(ctx, t, o, e)
	if err != nil {
		return nil, err
	}
	return run.replica, nil
}

// addReplicas computes replicas until the tally has enough or ctx ends.
func (p *Plan) addReplicas(ctx context.Context, t *tally, entry store.Entry, compute replicator) error {
	known := maps.Clone(t.record.Replicas)
	t.record.Head = t.Data
	t.record.Head.Replicas = nil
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
		}
		if err != nil {
			failure = err
			stop()
			return
		}
		t.record.Replicas[number] = replica
		t.noteCache(entry.Save(t.record))
		t.collect()
		if t.enough {
			stop()
		}
	})
	return failure
}
