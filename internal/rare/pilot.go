package rare

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
)

// These affect the cost and the variance alone.
const (
	// interfaceShare of the trials from one interface should reach the next. For equal
	// costs of a trial, the variance is least at this share, which solves ln p = 2(p − 1).
	interfaceShare = 0.2
	mostInterfaces = 400  // 0.2 to this power is far below the least rate asked for
	pilotTrials    = 1024 // from each interface, at the first try
	scoutShare     = 4    // one in so many more is followed to its end, to place the next
	pilotTries     = 3

	// Rest and the first interface are these quantiles of the coordinate on free paths,
	// seen for freeRelaxations in all.
	restQuantile, firstQuantile = 0.5, 0.9
	freeRelaxations             = 256
	// They lie at least these shares of the way to the boundary, since between rare jumps
	// a network may all but stand still.
	leastRest, leastFirst = 0.03, 0.06
)

// ErrStalled reports that the pilot run found no way to the boundary.
var ErrStalled = errors.New("the rare-event method's interfaces do not reach the boundary")

// Pilot places the interfaces in a run of its own, so that the replicas, which take
// them as given, are unbiased and independent. Trials is theirs. It gives up, with no
// error, once the logarithm of the rate is sure to be below negligible.
//
// A pilot's few paths may all end in near misses, or in hits that are not counted. It
// then starts afresh with more. If that fails too, but the paths did come as far as a
// predicted hit, the interfaces up to there must do, and LogRate is −Inf.
func (s *Sampler) Pilot(ctx context.Context, seed uint64, trials int, negligible float64) (Interfaces, error) {
	return retry(ctx, trials, func(try uint64, trials int) (Interfaces, bool) {
		return s.newWalker(seed, math.MaxUint64-try).placeInterfaces(ctx, trials, negligible)
	})
}

func retry(ctx context.Context, trials int, place func(try uint64, trials int) (Interfaces, bool)) (Interfaces, error) {
	var at Interfaces
	trials = min(pilotTrials, max(pilotTrials, trials)/scoutShare)
	for try := range uint64(pilotTries) {
		var done bool
		at, done = place(try, trials)
		if done || ctx.Err() != nil {
			return at, ctx.Err()
		}
		trials = pilotTrials << try
	}
	predicted := slices.IndexFunc(at.Levels, func(level float32) bool { return level >= 0 })
	if predicted <= 0 {
		return Interfaces{}, ErrStalled
	}
	return Interfaces{Rest: at.Rest, Levels: at.Levels[:predicted], LogRate: math.Inf(-1)}, nil
}

// placeInterfaces climbs until a fair share of the trials hits, or the rate is
// negligible. It is not done if no trial gets further.
func (w *walker) placeInterfaces(ctx context.Context, trials int, negligible float64) (at Interfaces, done bool) {
	at = w.placeFirst(ctx)
	pool := w.flux(ctx, at, trials)
	for len(pool) > 0 && len(at.Levels) < mostInterfaces && ctx.Err() == nil {
		at.LogRate = math.Log(totalWeight(pool))
		if at.LogRate < negligible {
			return at, true
		}
		peaks := w.scout(ctx, at, pool, trials/scoutShare)
		next, share := upperQuantile(peaks, interfaceShare)
		if next == atBoundary {
			at.LogRate += math.Log(share)
			return at, true
		}
		next = max(next, math.Nextafter32(slices.Max(at.Levels), atBoundary))
		pool = w.promote(ctx, at, pool, trials, next)
		at.Levels = append(at.Levels, next)
	}
	return at, false
}

// placeFirst finds rest and the first interface, from a new walker.
func (w *walker) placeFirst(ctx context.Context) Interfaces {
	synchronous := w.values[0]
	seen := []float32{synchronous}
	strides := w.stridesIn(1 + freeRelaxations/len(w.lanes))
	for stride := -w.stridesIn(warmUp); stride < strides && ctx.Err() == nil; stride++ {
		w.stride()
		if stride >= 0 {
			seen = append(seen, w.values...)
		}
	}
	slices.Sort(seen)
	quantile := func(p float64) float32 { return seen[int(p*float64(len(seen)))] }
	return Interfaces{
		Rest:   max(quantile(restQuantile), (1-leastRest)*synchronous),
		Levels: []float32{max(quantile(firstQuantile), (1-leastFirst)*synchronous)},
	}
}

// scout follows some trials to their ends, and returns their peaks.
func (w *walker) scout(ctx context.Context, at Interfaces, pool []configuration, count int) []peak {
	var starts []configuration
	var hits []peak
	for _, c := range resample(pool, count, w.rng) {
		if c.value == atBoundary {
			hits = append(hits, peak{c.value, c.weight})
		} else {
			starts = append(starts, c)
		}
	}
	_, peaks := w.runTrials(ctx, at, starts, atBoundary)
	return append(peaks, hits...)
}

// upperQuantile returns the highest value that the given share of the peaks' weight
// reaches, and the share that does.
func upperQuantile(peaks []peak, share float64) (value float32, reaching float64) {
	slices.SortStableFunc(peaks, func(a, b peak) int { return cmp.Compare(b.value, a.value) })
	var total float64
	for _, p := range peaks {
		total += p.weight
	}
	for _, p := range peaks {
		if reaching >= share && p.value < value {
			break
		}
		value = p.value
		reaching += p.weight / total
	}
	return value, reaching
}
