package hitting

import (
	"context"
	"fmt"
	"math"
	"math/bits"
	"sync"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/internal/swing"
)

// Forced counts the paths on which one trip was forced.
type Forced struct {
	Started int         // paths, by which they are numbered
	Paths   int         // of those, the ones that had not hit by the time of the trip
	Hits    int         // while the trip lasted
	First   map[int]int // those hits, by the number of their output
	Steps   int64
}

// Chance returns the share of the paths that hit.
func (f Forced) Chance() float64 { return float64(f.Hits) / float64(max(1, f.Paths)) }

// Variance returns that of Chance. It adds a hit and a miss (Laplace's rule), so that it
// is not zero where all paths agree.
func (f Forced) Variance() float64 {
	chance := float64(f.Hits+1) / float64(f.Paths+2)
	return chance * (1 - chance) / float64(max(1, f.Paths))
}

func (f *Forced) add(more Forced) {
	f.Paths += more.Paths
	f.Hits += more.Hits
	f.Steps += more.Steps
	for output, count := range more.First {
		f.First[output] += count
	}
}

// Forcing forces a network's trips on its stationary noise: theory.md, section 7.7.
type Forcing struct {
	plan   *Plan
	warmUp float64  // s of the intact network before each trip
	Trips  []Forced // in the grid's order
}

// PathsTogether is the least number of paths of a trip, and they come in multiples of it.
// Every instruction set's lanes divide it.
const PathsTogether = 32

// tripStream keeps the trips' random streams apart from those of the paths from rest.
const tripStream = 0x7472697073

// NewForcing prepares to force the trips, once the noise has had a time to build up.
func (p *Plan) NewForcing(warmUp float64) *Forcing {
	f := &Forcing{plan: p, warmUp: warmUp, Trips: make([]Forced, len(p.State.Trips))}
	for j := range f.Trips {
		f.Trips[j].First = map[int]int{}
	}
	return f
}

// CheckReach refuses so many paths of each trip, with the given chances of ending early,
// if they would take long.
func (f *Forcing) CheckReach(paths []int, chances []float64) error {
	const (
		itemsPerSecond = 3e8  // general steps of a node or a line, on one core; see docs/performance.md
		tolerable      = 1200 // s of one core
	)
	var time float64
	for j, t := range f.plan.State.Trips {
		time += float64(paths[j]) * (f.warmUp + (1-chances[j])*t.Duration)
	}
	seconds := time / f.plan.Dt * float64(len(f.plan.System.Outputs)) / itemsPerSecond
	if seconds < tolerable {
		return nil
	}
	return fmt.Errorf("%w: to force %s would take some %s of one core; "+
		"keep fewer or shorter trips, lower Samples, use Lifetime, or Force (--force)",
		ErrOutOfReach, format.Count(len(paths), "trip"), format.Seconds(seconds))
}

// Extend brings each trip up to a number of paths. If it is cancelled, the batches under
// way are left out whole, and the others stay.
func (f *Forcing) Extend(ctx context.Context, paths []int) {
	type job struct{ trip, first int }
	var jobs []job
	for added := true; added; { // a batch of each trip in turn, so that a cancelled run has some of all
		added = false
		for j := range f.Trips {
			if t := &f.Trips[j]; t.Started < paths[j] {
				jobs = append(jobs, job{j, t.Started})
				t.Started += PathsTogether
				added = true
			}
		}
	}
	var mu sync.Mutex
	// The jobs return no errors.
	_ = progress.Batch(ctx, "forced trips", false, f.plan.Workers, len(jobs), func(ctx context.Context, i, _ int) error {
		counted := f.force(ctx, jobs[i].trip, jobs[i].first)
		mu.Lock()
		defer mu.Unlock()
		if ctx.Err() == nil {
			f.Trips[jobs[i].trip].add(counted)
		}
		return nil
	})
}

// leg is a stage with its system.
type leg struct {
	stage
	system *swing.System
}

// legs returns the warm-up, and then the stages of a trip.
func (f *Forcing) legs(t model.Trip, a model.Aftermath) []leg {
	p := f.plan
	warmUp := stage{dt: p.Dt, steps: max(1, stepsIn(f.warmUp, p.Dt))}
	legs := []leg{{warmUp, p.system(warmUp, new(swing.Event))}}
	if a.Dead {
		return legs
	}
	emergency := *p
	emergency.State = p.State.WithGrid(p.State.InEmergency())
	event := &swing.Event{Power: a.Power, Open: a.Open, Lost: a.Lost, Headroom: true}
	for _, s := range p.stages(0, t.Duration, p.firstStep()) {
		legs = append(legs, leg{s, emergency.system(s, event)})
	}
	return legs
}

// force follows PathsTogether paths of one trip.
func (f *Forcing) force(ctx context.Context, trip, first int) Forced {
	s := f.plan.State
	aftermath := s.During(s.Trips[trip])
	legs := f.legs(s.Trips[trip], aftermath)
	counted := Forced{First: map[int]int{}}
	lanes := legs[0].system.Lanes
	for path := first; path < first+PathsTogether; path += lanes {
		w := &forcedBatch{Batch: legs[0].system.NewBatch(), open: make([]bool, s.Lines())}
		for lane := range lanes {
			w.Seed(lane, f.plan.Seed, uint64(path+lane), tripStream, uint64(trip))
		}
		w.advance(ctx, legs[0].steps, func(int) {})
		counted.Paths += w.alive()
		if aftermath.Dead {
			counted.Hits += w.alive()
		}
		w.open = aftermath.Open
		for _, l := range legs[1:] {
			w.Batch = l.system.Continue(w.Batch)
			w.advance(ctx, l.steps, func(output int) {
				counted.Hits++
				counted.First[output]++
			})
		}
		counted.Steps += w.steps
	}
	return counted
}

// forcedBatch is a batch whose Unwatched lanes have ended.
type forcedBatch struct {
	*swing.Batch
	open  []bool // by line
	steps int64
}

func (w *forcedBatch) alive() int { return w.Lanes - bits.OnesCount32(w.Unwatched) }

// advance takes so many steps, or fewer if every lane ends, and reports each hit's output.
func (w *forcedBatch) advance(ctx context.Context, steps int64, hit func(output int)) {
	for steps > 0 && w.alive() > 0 && ctx.Err() == nil {
		taken, hits := w.Advance(int(min(steps, int64(w.Burst()))))
		steps -= int64(taken)
		w.steps += int64(taken * w.alive())
		for lane := range w.Lanes {
			output, ends := w.ending(lane, hits)
			if ends {
				w.Unwatched |= 1 << lane
				hit(output)
			}
		}
		w.replaceCollapsed()
	}
}

// ending reports whether a lane has just hit, or has slipped a pole unwatched, and where.
func (w *forcedBatch) ending(lane int, hits uint32) (output int, ends bool) {
	switch {
	case w.Unwatched>>lane&1 == 1:
		return 0, false
	case hits>>lane&1 == 1:
		return w.HitOutput(lane), true
	case w.Angle:
		return 0, false
	}
	for k, open := range w.open {
		if !open && math.Abs(w.LineAngle(lane, k)) >= math.Pi {
			return k, true
		}
	}
	return 0, false
}

// replaceCollapsed gives the lanes that cannot go on the state of one that is alive, since
// they would cost a Newton solve in every step.
func (w *forcedBatch) replaceCollapsed() {
	healthy := bits.TrailingZeros32(^w.Unwatched)
	for lane := range w.Lanes {
		if w.Collapsed(lane) && healthy < w.Lanes {
			saved := make([]float32, w.Size())
			w.Save(healthy, saved)
			w.Restore(lane, saved)
		}
	}
}
