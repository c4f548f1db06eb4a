package rare

import (
	"context"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/passage"
	"github.com/crepkit/crepkit/internal/swing"
)

// Interfaces holds the value of the reaction coordinate below which the network counts
// as at rest, and the rising values between rest and a hit. Checkpoints store it.
type Interfaces struct {
	Rest    float32
	Levels  []float32
	LogRate float64 // of the hits, as the pilot run saw it
}

// Replica is one independent estimate of the rate of hits. Its mean is exact,
// but for the time step and a start-up that has decayed.
type Replica struct {
	LogRate float64   // per second; −Inf if every trial failed at some interface
	Shares  []float64 // of the hits, by output
	Steps   int64
	Group   int // of exits, that it followed
}

const (
	// warmUp is the number of relaxation times after which free paths count as stationary. Each
	// leaves less than 1/z² of the variance that is still missing.
	warmUp = 3
	// The free paths cross the first interface about once for trialsPerCrossing trials,
	// which then cost about as much as they do.
	trialsPerCrossing = 4
)

// Run computes the replica with the given number, theory.md (4.2), with the given
// number of trials from each interface. Each hit enters the rate with the factor of
// its cause. The result is void if ctx is cancelled.
func (s *Sampler) Run(ctx context.Context, at Interfaces, factors []float64, seed uint64, number, trials int) Replica {
	w := s.newWalker(seed, uint64(number))
	pool := w.flux(ctx, at, trials/trialsPerCrossing)
	for i, goal := range append(slices.Clone(at.Levels[1:]), atBoundary) {
		pool = w.promote(ctx, Interfaces{Rest: at.Rest, Levels: at.Levels[:i+1]}, pool, trials, goal)
	}
	for i, hit := range pool {
		pool[i].weight *= factors[hit.cause]
	}
	rate := totalWeight(pool)
	r := Replica{LogRate: math.Log(rate), Shares: make([]float64, len(s.System.Outputs)), Steps: w.steps}
	for _, hit := range pool {
		if hit.weight > 0 {
			r.Shares[hit.output] += hit.weight / rate
		}
	}
	return r
}

// stridesIn returns the number of strides in so many relaxation times.
func (w *walker) stridesIn(relaxations int) int { return 1 + relaxations*w.relaxation/w.interval }

// flux returns the configurations in which paths from rest first pass the lowest
// interface, about as many as wanted. Paths restart after a hit, so by Hill's relation,
// theory.md (4.1), the mean hitting time is the reciprocal of the steady rate of hits.
func (w *walker) flux(ctx context.Context, at Interfaces, wanted int) []configuration {
	// The length is fixed beforehand, since stopping at a count would bias the
	// rate. A lane passes the interface about once a relaxation time.
	strides := w.stridesIn(1 + wanted/len(w.lanes))
	weight := 1 / (float64(strides*w.interval*len(w.lanes)) * w.System.Dt)
	fromRest := slices.Repeat([]bool{true}, len(w.lanes))
	var crossings, branches []configuration
	for stride := -w.stridesIn(warmUp); stride < strides && ctx.Err() == nil; stride++ {
		for i := range w.lanes {
			if stride >= 0 && fromRest[i] {
				branches = w.maybeBranch(branches, i, weight)
			}
		}
		w.stride()
		for i, value := range w.values {
			rising := fromRest[i] && !w.lanes[i].jumped // the branches stand for those that jumped
			if stride >= 0 && rising && value >= at.Levels[0] {
				crossings = append(crossings, w.store(i, weight))
			}
			fromRest[i] = value < at.Rest || value == atBoundary || rising && value < at.Levels[0]
		}
	}
	reached, _ := w.runTrials(ctx, Interfaces{Rest: at.Rest}, branches, at.Levels[0])
	return append(crossings, reached...)
}

// RunDirect is Run for a hit that is not rare: it follows whole paths.
func RunDirect(ctx context.Context, y *swing.System, seed uint64, number, trials int) Replica {
	run := passage.Run{
		System: y, Seed: seed, Horizon: math.MaxInt64,
		First: number * trials, Stride: 1, Count: trials, Workers: 1,
	}
	paths, _, complete := run.Sample(ctx, nil)
	r := Replica{Shares: make([]float64, len(y.Outputs))}
	if !complete {
		return r
	}
	var times passage.Moments
	for _, p := range paths {
		times.Add(y.HitTime(p.Steps))
		r.Shares[p.Culprit] += 1 / float64(trials)
		r.Steps += p.Steps
	}
	// The reciprocal of a sample's mean is too large by its relative variance.
	r.LogRate = -math.Log(times.Mean + times.Variance()/(times.Mean*float64(trials)))
	return r
}
