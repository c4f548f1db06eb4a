package rare

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/swing"
)

const (
	levelShare  = 0.2 // of the trials from one level that should reach the next
	maxLevels   = 400
	pilotTrials = 1024
	pilotTries  = 3
)

// ErrStalled reports that the pilot run found no way to the boundary.
var ErrStalled = errors.New("the splitting levels do not reach the boundary")

// Pilot places the levels in a run of its own, so that the replicas, which
// take them as given, are unbiased and independent. Trials is theirs.
//
// A pilot's few paths may all end in near misses, or in a rival's hit. It then
// starts afresh with more. If that fails too, but the paths did come as far as a
// predicted hit, the levels up to there must do.
func Pilot(ctx context.Context, y *swing.System, score *Score, seed uint64, trials int) (Ladder, error) {
	var ladder Ladder
	trials = min(pilotTrials, max(pilotTrials/4, trials/4))
	for try := range uint64(pilotTries) {
		var reached bool
		if ladder, reached = newWalker(y, score, seed, math.MaxUint64-try).placeLevels(ctx, trials); reached || ctx.Err() != nil {
			return ladder, ctx.Err()
		}
		trials = pilotTrials << try
	}
	if past := slices.IndexFunc(ladder.Levels, func(level float32) bool { return level >= 0 }); past > 0 {
		return Ladder{ladder.Rest, ladder.Levels[:past]}, nil
	}
	return Ladder{}, ErrStalled
}

// placeLevels climbs until a fair share of the trials hits, or none gets further.
func (w *walker) placeLevels(ctx context.Context, trials int) (Ladder, bool) {
	var usual []float32
	w.roam(ctx, 2, func(int) {})
	w.roam(ctx, 1+256/w.Lanes, func(lane int) { usual = append(usual, w.scores[lane]) })
	if ctx.Err() != nil {
		return Ladder{}, false
	}
	slices.Sort(usual)
	ladder := Ladder{Rest: usual[len(usual)/2], Levels: []float32{usual[len(usual)*9/10]}}
	marks, _ := w.flux(ctx, ladder, trials)
	for len(marks) > 0 && len(ladder.Levels) < maxLevels {
		// A trial that the roulette cuts off would seldom have risen again, so the peaks need no weights.
		_, peaks := w.climb(ctx, ladder, marks, trials/4, hitScore)
		if ctx.Err() != nil {
			break
		}
		slices.Sort(peaks)
		next := max(peaks[int((1-levelShare)*float64(len(peaks)))], math.Nextafter32(slices.Max(ladder.Levels), hitScore))
		if next == hitScore {
			return ladder, true
		}
		marks, _ = w.climb(ctx, ladder, marks, trials, next)
		ladder.Levels = append(ladder.Levels, next)
	}
	return ladder, false
}
