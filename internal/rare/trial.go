package rare

import (
	"context"
	"math"
	"math/rand/v2"
)

// These affect the cost and the variance alone.
const (
	// A trial that has fallen another rouletteDrop interfaces goes on with the chance
	// 1/rouletteOdds, and its weight grows to make up for that. Most of the time
	// would otherwise go into following hopeless trials back to rest.
	rouletteDrop = 2
	rouletteOdds = 3
	// So does one that has lasted another rouletteRelaxations, as after a slip into
	// another stable state.
	rouletteRelaxations = 30
	// An interface gets at least this share of its trials, however much has leapt over it.
	leastTrialShare = 0.125
)

// trial is a path on its way up from an interface.
type trial struct {
	busy     bool
	branches bool // copies of it take its large jumps
	weight   float64
	peak     peak
	floor    int // the interface at which it next faces the roulette
	age      int // steps since it last faced the roulette for lingering
}

// peak is the highest value of the reaction coordinate in a trial, with the weight at its
// start. One that the roulette cuts off would seldom have risen again, so that is left out.
type peak struct {
	value  float32
	weight float64
}

// promote takes the configurations at the top interface to goal. Those that had leapt
// past it stay as they are, and the others share the trials.
func (w *walker) promote(
	ctx context.Context, at Interfaces, pool []configuration, trials int, goal float32,
) []configuration {
	var below, past []configuration
	for _, c := range pool {
		if c.value >= goal {
			past = append(past, c)
		} else {
			below = append(below, c)
		}
	}
	if totalWeight(below) == 0 {
		return past
	}
	share := max(leastTrialShare, totalWeight(below)/totalWeight(pool))
	reached, _ := w.runTrials(ctx, at, resample(below, int(math.Ceil(share*float64(trials))), w.rng), goal)
	return append(past, reached...)
}

// runTrials follows a trial from each start, until it reaches goal or comes to rest. It
// returns those that reach goal, and every trial's peak.
func (w *walker) runTrials(
	ctx context.Context, at Interfaces, starts []configuration, goal float32,
) (reached []configuration, peaks []peak) {
	trials := make([]trial, len(w.lanes))
	for ctx.Err() == nil {
		busy := false
		for i := range trials {
			t := &trials[i]
			if !t.busy && len(starts) > 0 {
				start := starts[0]
				starts = starts[1:]
				w.restore(i, start)
				*t = trial{
					busy: true, branches: start.branch == nil, weight: start.weight,
					peak: peak{start.value, start.weight}, floor: len(at.Levels) - 1 - rouletteDrop,
				}
			}
			if t.busy && t.branches {
				starts = w.maybeBranch(starts, i, t.weight)
			}
			busy = busy || t.busy
		}
		if !busy {
			break
		}
		w.stride()
		for i, value := range w.values {
			t := &trials[i]
			if t.branches && w.lanes[i].jumped { // its branches stand for what follows
				t.busy = false
			}
			if !t.busy {
				continue
			}
			if value >= goal {
				reached = append(reached, w.store(i, t.weight))
			}
			t.peak.value = max(t.peak.value, value)
			t.busy = value < goal && value >= at.Rest && w.survives(t, at, value)
			if !t.busy {
				peaks = append(peaks, t.peak)
			}
		}
	}
	return reached, peaks
}

// survives plays Russian roulette with a trial that has fallen or lingered.
func (w *walker) survives(t *trial, at Interfaces, value float32) bool {
	rounds := 0
	for ; t.floor >= 0 && value < at.Levels[t.floor]; t.floor -= rouletteDrop {
		rounds++
	}
	t.age += w.interval
	if t.age > rouletteRelaxations*w.relaxation {
		t.age = 0
		rounds++
	}
	for range rounds {
		if w.rng.IntN(rouletteOdds) != 0 {
			return false
		}
		t.weight *= rouletteOdds
	}
	return true
}

func totalWeight(pool []configuration) (total float64) {
	for _, c := range pool {
		total += c.weight
	}
	return total
}

// resample draws count configurations of equal weight and the same total, systematically.
func resample(pool []configuration, count int, rng *rand.Rand) []configuration {
	drawn := make([]configuration, count)
	spacing := totalWeight(pool) / float64(count)
	at, i := rng.Float64()*spacing, 0
	for k := range drawn {
		for ; at >= pool[i].weight && i < len(pool)-1; i++ {
			at -= pool[i].weight
		}
		drawn[k] = pool[i]
		drawn[k].weight = spacing
		at += spacing
	}
	return drawn
}
