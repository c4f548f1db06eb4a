package crep

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/parallel"
	"github.com/crepkit/crepkit/internal/passage"
	"github.com/crepkit/crepkit/internal/rare"
	"github.com/crepkit/crepkit/internal/store"
)

const (
	defaultRarePrecision = 0.2
	// The precision is tested at every replicaBlock replicas, from leastReplicas
	// on. Fewer would too often miss the rare large estimates.
	leastReplicas = 24
	replicaBlock  = 4
	mostReplicas  = 480
	mostTargets   = 48
	longestTime   = 1e100 // s
)

var replicasFormat = store.Format{Kind: "replicas", Version: 1}

// replicasRecord is a checkpoint of a rare-event run.
type replicasRecord struct {
	Ladder   rare.Ladder
	Replicas map[int]rare.Replica // by number
}

func (p *hitPlan) rareScore(ctx context.Context) (*rare.Score, error) {
	if err := p.network.checkDense("the rare-event method"); err != nil {
		return nil, err
	}
	all, err := p.crossings(ctx)
	if err != nil {
		return nil, err
	}
	if logTime := -totalLogRate(all); logTime > math.Log(longestTime) {
		return nil, fmt.Errorf("%w: CREP puts the mean hitting time near %s s, and the rare-event method stops at %g s; raise the noise, or choose the other boundary",
			ErrOutOfReach, format.PowerOfTen(logTime/math.Ln10, 1), longestTime)
	}
	var targets []rare.Target
	for _, c := range rivals(all[:min(len(all), mostTargets)]) {
		targets = append(targets, rare.Target{Culprit: c.culprit, Variance: c.variance, Above: c.above, Below: c.below, Deficit: all[0].logRate - c.logRate})
	}
	return rare.NewScore(ctx, p.system, targets)
}

func (p *hitPlan) runRare(ctx context.Context, index, count int) (hitData, error) {
	score, err := p.rareScore(ctx)
	if err != nil {
		return hitData{}, err
	}
	// The variance of a replica grows with the number of levels, and so with the
	// square of the distance to the boundary. More trials keep its law near enough to normal.
	z := p.forecast[0].z()
	data := hitData{Trials: max(1024, 64*int(math.Ceil(z*z)), (p.Samples+leastReplicas-1)/leastReplicas)}
	entry := p.entry(ctx, replicasFormat, rare.Version, data.Trials, index, count)
	record := replicasRecord{Replicas: map[int]rare.Replica{}}
	if !entry.Load(&record) {
		if record.Ladder, err = rare.Pilot(ctx, p.system, score, p.Seed); errors.Is(err, rare.ErrStalled) {
			return data, fmt.Errorf("%w: %w; raise the noise or try another seed", ErrOutOfReach, err)
		} else if err != nil {
			return data, err
		}
	}
	most := mostReplicas
	if p.Replicas > 0 {
		most = shareSize(p.Replicas, index, count)
	}

	// Replicas count in order of their numbers, so that the result does not
	// depend on the workers. Those past the stopping point are cut short.
	running, stop := context.WithCancel(ctx)
	defer stop()
	var mu sync.Mutex
	needed, enough := most, most == 0
	collect := func() {
		for !enough {
			replica, done := record.Replicas[index+len(data.Replicas)*count]
			if !done {
				return
			}
			data.Replicas = append(data.Replicas, replica)
			n := len(data.Replicas)
			if p.Replicas == 0 {
				_, spread := combineReplicas(data.Replicas)
				ratio := math.Expm1(spread) / p.Precision
				needed = int(min(mostReplicas, max(leastReplicas, float64(n)*min(ratio*ratio, 100))))
				enough = n >= leastReplicas && n%replicaBlock == 0 && ratio <= 1
			}
			enough = enough || n == most
		}
		stop()
	}
	collect()
	progress := newMeter(ctx, "rare events", float64(len(data.Replicas))/float64(needed))
	parallel.For(p.Workers, most, func(i int) {
		number := index + i*count
		mu.Lock()
		_, done := record.Replicas[number]
		mu.Unlock()
		if done || running.Err() != nil {
			return
		}
		replica := rare.Run(running, p.system, score, record.Ladder, p.Seed, number, data.Trials)
		mu.Lock()
		defer mu.Unlock()
		if running.Err() != nil {
			return
		}
		record.Replicas[number] = replica
		data.noteCache(entry.Save(record))
		collect()
		progress.update(float64(len(data.Replicas))/float64(needed), func() string {
			if mean, spread := combineReplicas(data.Replicas); spread < 1 {
				return fmt.Sprintf("mean %.3g s ± %.0f%% from %d replicas", mean, 100*math.Expm1(spread), len(data.Replicas))
			}
			return "waiting for more replicas"
		})
	})
	fraction := 1.0
	if data.Interrupted = !enough; data.Interrupted {
		if fraction = float64(len(data.Replicas)) / float64(needed); len(data.Replicas) < 2 {
			return data, ctx.Err()
		}
	}
	progress.finish(fraction, format.Count(len(data.Replicas), "replica"))
	return data, nil
}

// combineReplicas returns the reciprocal of the mean rate, and half the width of
// the 95% interval of its logarithm. The logarithm suits the rates' skewed law.
func combineReplicas(replicas []rare.Replica) (mean, spread float64) {
	weights, logScale := replicaWeights(replicas)
	if math.IsInf(logScale, -1) {
		return math.Inf(1), math.Inf(1)
	}
	var m passage.Moments
	for _, w := range weights {
		m.Add(w)
	}
	return math.Exp(-logScale) / m.Mean, m.HalfWidth() / m.Mean
}

// replicaWeights returns the rates divided by their sum, and the sum's logarithm.
func replicaWeights(replicas []rare.Replica) (weights []float64, logSum float64) {
	for _, r := range replicas {
		weights = append(weights, r.LogRate)
	}
	logSum = floats.LogSumExp(append(weights, math.Inf(-1)))
	for i, w := range weights {
		weights[i] = math.Exp(w - logSum)
	}
	return weights, logSum
}
