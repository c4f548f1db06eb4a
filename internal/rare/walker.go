package rare

import (
	"math"
	"math/rand/v2"

	"github.com/crepkit/crepkit/internal/swing"
)

// atBoundary is the reaction coordinate of a path that has hit. That of a hit which
// is not counted is its negative.
var atBoundary = float32(math.Inf(1))

// configuration is a stored state of a path, or its hit, with a weight.
type configuration struct {
	state         []float32 // nil after a hit
	value         float32   // of the reaction coordinate
	weight        float64   // the rate, per second, of the paths that it stands for
	slip          slip
	branch        *branch // may be nil
	output, cause int     // of a hit
}

// lane is what a walker knows of the path in one lane.
type lane struct {
	slip          slip
	output, cause int     // of a hit in the last stride
	untilJump     int64   // steps before the next with a large jump
	branch        *branch // that jump, if it is given
	jumped        bool    // a large jump that was not given came in the last stride
}

// walker runs the paths of one replica on one batch.
type walker struct {
	*Sampler
	batch  *swing.Batch
	rng    *rand.Rand
	values []float32 // of the reaction coordinate, after the last stride
	lanes  []lane
	steps  int64
}

func (s *Sampler) newWalker(seed, stream uint64) *walker {
	w := &walker{
		Sampler: s, batch: s.System.NewBatch(), rng: rand.New(rand.NewPCG(seed, stream)),
		values: make([]float32, s.System.Lanes), lanes: make([]lane, s.System.Lanes),
	}
	for i := range w.lanes {
		w.batch.Seed(i, seed, stream, uint64(i))
		if w.jumps != nil {
			w.lanes[i].untilJump = w.jumps.wait(w.rng)
		}
	}
	w.batch.Largest(w.forms, w.values)
	return w
}

// stride advances to the next evaluation of the reaction coordinate. A lane that hits
// on the way starts again from the synchronous state.
func (w *walker) stride() {
	var hits, counted uint32
	for i := range w.lanes {
		w.lanes[i].jumped = false
	}
	for left := w.interval; left > 0; {
		taken, hit := w.advance(min(left, w.batch.Burst()), hits)
		left -= taken
		for i := range swing.Lanes(hit &^ hits) {
			l := &w.lanes[i]
			l.output = w.batch.HitOutput(i)
			l.cause = w.slips.cause(w.batch, i, l.output, l.slip)
			// A hit before a branch's jump belongs to the path from which it branched.
			if w.Counted[l.cause] && l.branch == nil {
				counted |= 1 << i
			}
		}
		for i := range swing.Lanes(hit) {
			w.batch.Reset(i)
			w.lanes[i].slip = slip{}
		}
		hits |= hit
	}
	w.steps += int64(w.interval * len(w.lanes))
	if w.slips != nil {
		for i := range w.lanes {
			w.lanes[i].slip.left -= w.interval
			w.slips.unwind(w.batch, i, &w.lanes[i].slip)
		}
	}
	w.batch.Largest(w.forms, w.values)
	for i := range swing.Lanes(hits) {
		w.values[i] = -atBoundary
	}
	for i := range swing.Lanes(counted) {
		w.values[i] = atBoundary
	}
}

// advance is Batch.Advance with the large jumps. It takes the lanes whose paths have ended.
func (w *walker) advance(steps int, ended uint32) (taken int, hit uint32) {
	if w.jumps == nil {
		return w.batch.Advance(steps)
	}
	for i := range w.lanes {
		l := &w.lanes[i]
		if l.untilJump == 0 {
			var next jump
			if l.branch != nil {
				next, l.branch = l.branch.jump, nil
			} else {
				next = w.jumps.natural(w.rng)
				l.jumped = l.jumped || ended>>i&1 == 0
			}
			w.batch.Inject(i, next.channel, next.size)
			l.untilJump = 1 + w.jumps.wait(w.rng)
		}
		steps = int(min(int64(steps), l.untilJump))
	}
	taken, hit = w.batch.Advance(steps)
	for i := range w.lanes {
		w.lanes[i].untilJump -= int64(taken)
	}
	return taken, hit
}

func (w *walker) store(i int, weight float64) configuration {
	l := &w.lanes[i]
	c := configuration{value: w.values[i], weight: weight, slip: l.slip, output: l.output, cause: l.cause}
	if c.value != atBoundary {
		c.state = w.state(i)
	}
	return c
}

func (w *walker) state(i int) []float32 {
	state := make([]float32, w.batch.Size())
	w.batch.Save(i, state)
	return state
}

func (w *walker) restore(i int, c configuration) {
	w.batch.Restore(i, c.state)
	l := &w.lanes[i]
	l.slip, l.branch = c.slip, c.branch
	if c.branch != nil {
		l.untilJump = c.branch.wait
	}
}

// maybeBranch now and then appends a copy of a lane's path that is about to take a large jump.
func (w *walker) maybeBranch(branches []configuration, i int, weight float64) []configuration {
	if w.jumps == nil || w.rng.Float64() >= w.jumps.branches {
		return branches
	}
	b, factor := w.jumps.newBranch(w.rng)
	c := configuration{state: w.state(i), value: -atBoundary, weight: weight * factor, slip: w.lanes[i].slip, branch: b}
	return append(branches, c)
}
