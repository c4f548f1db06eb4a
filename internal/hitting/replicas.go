package hitting

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/crossing"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/parallel"
	"github.com/crepkit/crepkit/internal/passage"
	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/internal/rare"
	"github.com/crepkit/crepkit/internal/shard"
	"github.com/crepkit/crepkit/internal/store"
)

const (
	// The precision is tested at every replicaBlock replicas, from LeastReplicas
	// on. Fewer would too often miss the rare large estimates.
	LeastReplicas = 24
	replicaBlock  = 4
	mostReplicas  = 480
	mostTargets   = 48
)

var replicasFormat = store.Format{Kind: "replicas", Version: 1}

// replicasRecord is a checkpoint of a rare-event run.
type replicasRecord struct {
	Ladder   rare.Ladder
	Replicas map[int]rare.Replica // by number
}

// rareTargets lists the outputs that the score is to watch.
func (p *Plan) rareTargets(ctx context.Context) ([]rare.Target, error) {
	all, err := p.forecast(ctx)
	if err != nil {
		return nil, err
	}
	if logTime := -crossing.TotalLogRate(all); logTime > math.Log(longestTime) {
		return nil, fmt.Errorf("%w: CREP puts the mean hitting time near %s s, and the rare-event method stops at %g s; raise the noise, or choose the other boundary",
			ErrOutOfReach, format.PowerOfTen(logTime/math.Ln10, 1), longestTime)
	}
	var targets []rare.Target
	for _, c := range crossing.Rivals(all[:min(len(all), mostTargets)]) {
		targets = append(targets, rare.Target{Culprit: c.Culprit, Variance: c.Variance, Above: c.Above, Below: c.Below, Deficit: all[0].LogRate - c.LogRate})
	}
	return targets, nil
}

// tally takes in replicas in order of their numbers, so that the result
// does not depend on the workers, and decides when there are enough.
type tally struct {
	Data
	record    replicasRecord
	share     shard.Share
	most      int     // in this share
	precision float64 // zero for a fixed number
	needed    int     // as estimated so far
	enough    bool
}

func (t *tally) fraction() float64 { return float64(len(t.Replicas)) / float64(t.needed) }

func (t *tally) collect() {
	for t.enough = t.enough || len(t.Replicas) == t.most; !t.enough; {
		replica, done := t.record.Replicas[t.share.Number(len(t.Replicas))]
		if !done {
			return
		}
		t.Replicas = append(t.Replicas, replica)
		n := len(t.Replicas)
		if t.enough = n == t.most; t.precision > 0 {
			_, spread := combine(t.Replicas)
			ratio := math.Expm1(spread) / t.precision
			t.needed = int(min(mostReplicas, max(LeastReplicas, float64(n)*min(ratio*ratio, 100))))
			t.enough = t.enough || n >= LeastReplicas && n%replicaBlock == 0 && ratio <= 1
		}
	}
}

func (t *tally) describe() string {
	if mean, spread := combine(t.Replicas); spread < 1 {
		return fmt.Sprintf("mean %.3g s ± %.0f%% from %d replicas", mean, 100*math.Expm1(spread), len(t.Replicas))
	}
	return "waiting for more replicas"
}

func (p *Plan) runRare(ctx context.Context, share shard.Share) (Data, error) {
	targets, err := p.rareTargets(ctx)
	if err != nil {
		return Data{}, err
	}
	t := &tally{share: share, most: mostReplicas, needed: LeastReplicas, precision: p.Precision}
	if p.Replicas > 0 {
		t.most = share.Size(p.Replicas)
		t.needed = t.most
	}
	// The variance of a replica grows with the number of levels, and so with the
	// square of the distance to the boundary. More trials keep its law near normal.
	z := min(targets[0].Above, targets[0].Below) / math.Sqrt(targets[0].Variance)
	t.Trials = max(2048, 128*int(math.Ceil(z*z)), (p.Samples+LeastReplicas-1)/LeastReplicas)
	entry := p.entry(ctx, replicasFormat, rare.Version, t.Trials, share.Index, share.Count)
	entry.Load(&t.record)
	if t.collect(); !t.enough {
		err = p.addReplicas(ctx, targets, t, entry)
	}
	if t.Interrupted = !t.enough; t.Interrupted && (ctx.Err() == nil || len(t.Replicas) < 2) {
		return Data{}, cmp.Or(err, ctx.Err())
	}
	return t.Data, nil
}

// addReplicas computes replicas until the tally has enough or ctx ends.
func (p *Plan) addReplicas(ctx context.Context, targets []rare.Target, t *tally, entry store.Entry) error {
	score, err := rare.NewScore(ctx, p.System, targets)
	if err != nil {
		return err
	}
	if t.record.Replicas == nil {
		t.record.Replicas = map[int]rare.Replica{}
		if t.record.Ladder, err = rare.Pilot(ctx, p.System, score, p.Seed); errors.Is(err, rare.ErrStalled) {
			return fmt.Errorf("%w: %w; raise the noise or try another seed", ErrOutOfReach, err)
		} else if err != nil {
			return err
		}
	}
	meter, known := progress.Start(ctx, "rare events", t.fraction()), maps.Clone(t.record.Replicas)
	running, stop := context.WithCancel(ctx)
	defer stop()
	var mu sync.Mutex
	parallel.For(p.Workers, t.most, func(i int) {
		if _, done := known[t.share.Number(i)]; done || running.Err() != nil {
			return
		}
		replica := rare.Run(running, p.System, score, t.record.Ladder, p.Seed, t.share.Number(i), t.Trials)
		mu.Lock()
		defer mu.Unlock()
		if running.Err() != nil {
			return
		}
		t.record.Replicas[t.share.Number(i)] = replica
		t.noteCache(entry.Save(t.record))
		if t.collect(); t.enough {
			stop()
		}
		meter.Update(t.fraction(), t.describe)
	})
	meter.Finish(t.fraction(), t.describe())
	return nil
}

// combine returns the reciprocal of the mean rate, and half the width of
// the 95% interval of its logarithm. The logarithm suits the rates' skewed law.
func combine(replicas []rare.Replica) (mean, spread float64) {
	weights, logScale := rateShares(replicas)
	if math.IsInf(logScale, -1) {
		return math.Inf(1), math.Inf(1)
	}
	var m passage.Moments
	for _, w := range weights {
		m.Add(w)
	}
	return math.Exp(-logScale) / m.Mean, m.HalfWidth() / m.Mean
}

// rateShares returns the rates divided by their sum, and the sum's logarithm.
func rateShares(replicas []rare.Replica) (weights []float64, logSum float64) {
	for _, r := range replicas {
		weights = append(weights, r.LogRate)
	}
	logSum = floats.LogSumExp(append(weights, math.Inf(-1)))
	for i, w := range weights {
		weights[i] = math.Exp(w - logSum)
	}
	return weights, logSum
}
