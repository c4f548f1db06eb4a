package rare

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/crepkit/crepkit/internal/passage"
	"github.com/crepkit/crepkit/internal/swing"
)

// Version changes whenever a seed would give other estimates than before.
const Version = 2

const (
	// A trial that has fallen another rouletteDrop levels goes on with chance
	// 1/rouletteOdds, and its weight grows to make up for that. Most of the time
	// would otherwise go into following hopeless trials back to rest.
	rouletteDrop = 2
	rouletteOdds = 3
)

// Ladder holds the score below which the network counts as at rest, and the
// rising levels between rest and a hit.
type Ladder struct {
	Rest   float32
	Levels []float32
}

// Replica is one independent estimate of the rate of hits. Its mean is exact,
// but for the time step and a start-up that has decayed.
type Replica struct {
	LogRate float64   // per second; −Inf if every trial failed at some level
	Shares  []float64 // of the hits, by culprit
	Steps   int64
	Group   int // of exits, that it followed
}

// hitScore is the score of a path that has reached the boundary.
var hitScore = float32(math.Inf(1))

// mark is a weighted state at or above a level.
type mark struct {
	state   []float32 // nil after a hit
	score   float32
	culprit int
	weight  float64
}

// walker runs one replica on one batch.
type walker struct {
	*swing.Batch
	score    *Score
	rng      *rand.Rand
	scores   []float32
	culprits []int
	steps    int64
}

func newWalker(y *swing.System, score *Score, seed, stream uint64) *walker {
	w := &walker{Batch: y.NewBatch(), score: score, rng: rand.New(rand.NewPCG(seed, stream)), scores: make([]float32, y.Lanes), culprits: make([]int, y.Lanes)}
	for lane := range y.Lanes {
		w.Seed(lane, seed, stream, uint64(lane))
	}
	return w
}

// stride advances to the next evaluation of the score. A lane that hits on the
// way starts again from rest. It gets hitScore, or if that hit does not count, its negative.
func (w *walker) stride() {
	var hits uint32
	for left := w.score.interval; left > 0; {
		taken, hit := w.Advance(min(left, w.Burst()))
		left -= taken
		for lane := 0; hit>>lane != 0; lane++ {
			if hit>>lane&1 == 1 {
				if hits>>lane&1 == 0 {
					w.culprits[lane] = w.Culprit(lane)
				}
				w.Reset(lane)
			}
		}
		hits |= hit
	}
	w.steps += int64(w.score.interval * w.Lanes)
	w.Score(w.score.forms, w.scores)
	for lane := 0; hits>>lane != 0; lane++ {
		if hits>>lane&1 == 1 {
			if w.scores[lane] = hitScore; w.score.counts[w.culprits[lane]] == 0 {
				w.scores[lane] = -hitScore
			}
		}
	}
}

func (w *walker) mark(lane int, weight float64) mark {
	m := mark{score: w.scores[lane], culprit: w.culprits[lane], weight: weight}
	if m.score != hitScore {
		m.state = make([]float32, w.Size())
		w.Save(lane, m.state)
	}
	return m
}

// roam lets every lane run freely for the given number of memories, and calls
// visit at each evaluation of each lane.
func (w *walker) roam(ctx context.Context, memories int, visit func(lane int)) {
	for range 1 + memories*w.score.memory/w.score.interval {
		if ctx.Err() != nil {
			return
		}
		w.stride()
		for lane := range w.Lanes {
			visit(lane)
		}
	}
}

// flux returns the states in which paths from rest first pass the lowest level,
// and how often per second they do. Paths restart after a hit, so by Hill's
// relation the mean hitting time is the reciprocal of the steady rate of hits.
func (w *walker) flux(ctx context.Context, ladder Ladder, wanted int) (marks []mark, rate float64) {
	rested, counting, visits := slices.Repeat([]bool{true}, w.Lanes), false, 0
	visit := func(lane int) {
		score := w.scores[lane]
		if counting {
			if visits++; rested[lane] && score >= ladder.Levels[0] {
				marks = append(marks, w.mark(lane, 1))
			}
		}
		rested[lane] = score < ladder.Rest || score == hitScore || rested[lane] && score < ladder.Levels[0]
	}
	w.roam(ctx, 3, visit)
	counting = true
	// The length is fixed beforehand, since stopping at a count would bias the
	// rate. A lane passes the level about once a memory.
	w.roam(ctx, 1+wanted/w.Lanes, visit)
	return marks, float64(len(marks)) / (float64(visits*w.score.interval) * w.Dt)
}

// trial is a path on its way up from a level.
type trial struct {
	busy   bool
	weight float64
	peak   float32
	floor  int // the level at which it next faces the roulette
}

// climb starts count trials from the marks at the ladder's top level, and
// follows each until it reaches goal or comes to rest. It returns those that
// reach goal, and the highest score of every trial.
func (w *walker) climb(ctx context.Context, ladder Ladder, from []mark, count int, goal float32) (reached []mark, peaks []float32) {
	starts := resample(from, count, w.rng)
	trials := make([]trial, w.Lanes)
	for ctx.Err() == nil {
		busy := false
		for lane := range trials {
			for !trials[lane].busy && len(starts) > 0 {
				start := starts[0]
				if starts = starts[1:]; start.score >= goal { // it had jumped past this level
					reached, peaks = append(reached, start), append(peaks, start.score)
					continue
				}
				w.Restore(lane, start.state)
				trials[lane] = trial{busy: true, weight: 1, peak: start.score, floor: len(ladder.Levels) - 1 - rouletteDrop}
			}
			busy = busy || trials[lane].busy
		}
		if !busy {
			break
		}
		w.stride()
		for lane, score := range w.scores {
			t := &trials[lane]
			if !t.busy {
				continue
			}
			if score >= goal {
				reached = append(reached, w.mark(lane, t.weight))
			}
			if t.peak = max(t.peak, score); score >= goal || score < ladder.Rest {
				t.busy = false
			}
			for t.busy && t.floor >= 0 && score < ladder.Levels[t.floor] {
				if t.busy = w.rng.IntN(rouletteOdds) == 0; t.busy {
					t.weight, t.floor = t.weight*rouletteOdds, t.floor-rouletteDrop
				}
			}
			if !t.busy {
				peaks = append(peaks, t.peak)
			}
		}
	}
	return reached, peaks
}

func totalWeight(marks []mark) (total float64) {
	for _, m := range marks {
		total += m.weight
	}
	return total
}

// resample draws count marks of weight one, systematically.
func resample(marks []mark, count int, rng *rand.Rand) []mark {
	drawn := make([]mark, count)
	spacing := totalWeight(marks) / float64(count)
	at, i := rng.Float64()*spacing, 0
	for k := range drawn {
		for ; at >= marks[i].weight && i < len(marks)-1; i++ {
			at -= marks[i].weight
		}
		drawn[k] = marks[i]
		drawn[k].weight = 1
		at += spacing
	}
	return drawn
}

// Run computes the replica with the given number, with the given number of
// trials from each level. Its result is void if ctx is cancelled.
func Run(ctx context.Context, y *swing.System, score *Score, ladder Ladder, seed uint64, number, trials int) Replica {
	w := newWalker(y, score, seed, uint64(number))
	marks, rate := w.flux(ctx, ladder, trials/4)
	r := Replica{LogRate: math.Log(rate), Shares: make([]float64, y.State.Lines()+y.State.Nodes())}
	for i, goal := range append(slices.Clone(ladder.Levels[1:]), hitScore) {
		if len(marks) == 0 {
			break
		}
		marks, _ = w.climb(ctx, Ladder{ladder.Rest, ladder.Levels[:i+1]}, marks, trials, goal)
		r.LogRate += math.Log(totalWeight(marks) / float64(trials))
	}
	unweighted := totalWeight(marks)
	for i, m := range marks {
		marks[i].weight *= score.counts[m.culprit]
	}
	total := totalWeight(marks)
	if total > 0 {
		r.LogRate += math.Log(total / unweighted)
	}
	for _, m := range marks {
		r.Shares[m.culprit] += m.weight / total
	}
	r.Steps = w.steps
	return r
}

// RunDirect is Run for a hit that is not rare: it follows whole paths.
func RunDirect(ctx context.Context, y *swing.System, seed uint64, number, trials int) Replica {
	run := passage.Run{System: y, Seed: seed, Horizon: math.MaxInt64, First: number * trials, Stride: 1, Count: trials, Workers: 1}
	paths, _, complete := run.Sample(ctx, nil)
	r := Replica{Shares: make([]float64, y.State.Lines()+y.State.Nodes())}
	if !complete {
		return r
	}
	var times passage.Moments
	for _, p := range paths {
		times.Add(y.HitTime(p.Steps))
		r.Shares[p.Culprit] += 1 / float64(trials)
		r.Steps += p.Steps
	}
	r.LogRate = -math.Log(times.Mean + times.Variance()/(times.Mean*float64(trials))) // the reciprocal of a mean is a little too large
	return r
}
