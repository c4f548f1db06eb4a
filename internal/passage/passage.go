// Package passage samples first hitting times by direct simulation.
package passage

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/crepkit/crepkit/internal/parallel"
	"github.com/crepkit/crepkit/internal/swing"
)

// Path is the outcome of one path. The zero Path has not been run.
type Path struct {
	Steps   int64
	Culprit int32 // the number of the output that hit, or a constant below; stored under this name
}

// Outcomes without a hit.
const (
	Censored   = -1 // the path reached the horizon
	Unfinished = -2 // the run was stopped first
)

// Finished reports whether the path has run to its end.
func (p Path) Finished() bool { return p.Steps > 0 && p.Culprit != Unfinished }

const (
	// grace is how long started paths may go on after a cancellation. A
	// notebook kills the process five seconds after its stop button.
	grace = 3 * time.Second
	tick  = 100 * time.Millisecond
	// The precision is tested at multiples of block paths, from two blocks on.
	block = 128
	z95   = 1.96 // half a 95% interval, in standard errors
)

// Run describes a sample: the paths numbered First, First + Stride, and so on.
type Run struct {
	System        *swing.System
	Seed          uint64
	Horizon       int64 // in steps
	First, Stride int
	Count         int
	Precision     float64 // stop early at this relative half-width, unless zero
	Workers       int
	// Watch, if not nil, is called a few times a second. Its paths function
	// returns a copy of the outcomes so far.
	Watch func(status Status, paths func() []Path)
}

// Status is the state of a run.
type Status struct {
	Fraction float64
	Leading  Moments // of the steps of the paths before the first unfinished one
	Censored int     // among those
}

// ledger hands out paths and collects them.
type ledger struct {
	Run
	mu       sync.Mutex
	paths    []Path
	next     int // the first path not handed out
	finished int
	running  int64 // steps taken by the paths under way
	Status
}

// Sample runs the paths that known does not already hold. It returns the
// sample, which depends only on the run's description, and every known outcome.
//
// If ctx is cancelled no new path starts, and those under way run on to their
// end: dropping them would favour short paths. The sample is then shorter, and
// any path that outlasts the grace period is in it as Unfinished.
func (r Run) Sample(ctx context.Context, known []Path) (sample, all []Path, complete bool) {
	l := &ledger{Run: r, paths: slices.Clone(known)}
	for _, p := range known[:min(len(known), r.Count)] {
		if p.Finished() {
			l.finished++
		}
	}
	l.extendLead()
	l.next = l.Leading.N

	abandon, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(grace, cancel) })()
	done := make(chan struct{})
	go func() {
		defer close(done)
		workers := min(parallel.Workers(r.Workers), 1+(l.Count-l.next)/r.System.Lanes)
		parallel.For(workers, workers, func(int) { l.work(ctx, abandon) })
	}()
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	for {
		select {
		case <-done:
			return l.paths[:min(l.next, l.Count)], l.paths, l.Leading.N == l.Count
		case <-ticker.C:
			if r.Watch != nil {
				r.Watch(l.status(), l.snapshot)
			}
		}
	}
}

func (l *ledger) snapshot() []Path {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.paths)
}

func (l *ledger) status() Status {
	l.mu.Lock()
	defer l.mu.Unlock()
	total := float64(l.Count)
	if l.Precision > 0 {
		needed := 1.0 // an exponential law's squared coefficient of variation, until there is an estimate
		if l.Leading.N >= block {
			needed = l.Leading.Variance() / (l.Leading.Mean * l.Leading.Mean)
		}
		total = min(total, max(2*block, needed*z95*z95/(l.Precision*l.Precision)))
	}
	status := l.Status
	status.Fraction = (float64(l.finished) + float64(l.running)/float64(l.Horizon)) / total
	return status
}

// extendLead takes in the finished paths at the front, and ends the run at the
// first whole block that is precise enough.
func (l *ledger) extendLead() {
	for l.Leading.N < min(l.Count, len(l.paths)) && l.paths[l.Leading.N].Finished() {
		p := l.paths[l.Leading.N]
		l.Leading.Add(float64(p.Steps))
		if p.Culprit == Censored {
			l.Censored++
		}
		n := l.Leading.N
		due := l.Precision > 0 && n%block == 0 && n > block
		if due && l.Leading.HalfWidth() <= l.Precision*l.Leading.Mean {
			l.Count = n
		}
	}
}

// lane is the path that a lane is running.
type lane struct {
	busy  bool
	index int
	steps int64
}

// work keeps one batch busy until no path is left.
func (l *ledger) work(stop, abandon context.Context) {
	batch := l.System.NewBatch()
	lanes := make([]lane, batch.Lanes)
	var taken int
	var hit uint32
	for {
		fresh, next := l.settle(stop, abandon, batch, lanes, taken, hit)
		if next == 0 {
			return
		}
		for i, ln := range lanes {
			if fresh>>i&1 == 1 {
				batch.Seed(i, l.Seed, uint64(l.First+ln.index*l.Stride))
			}
			if (fresh|hit)>>i&1 == 1 { // an idle lane is kept inside the boundary too
				batch.Reset(i)
			}
		}
		taken, hit = batch.Advance(next)
	}
}

// settle books the steps just taken, records the paths that ended and refills
// their lanes. It returns the refilled lanes and the steps to take next, zero
// if every lane is idle.
func (l *ledger) settle(
	stop, abandon context.Context, batch *swing.Batch, lanes []lane, taken int, hit uint32,
) (fresh uint32, next int) {
	stopping, abandoning := stop.Err() != nil, abandon.Err() != nil
	l.mu.Lock()
	defer l.mu.Unlock()
	steps, active := int64(batch.Burst()), false
	for i := range lanes {
		ln := &lanes[i]
		if ln.busy {
			ln.steps += int64(taken)
			l.running += int64(taken)
			switch {
			case hit>>i&1 == 1:
				l.record(ln, int32(batch.HitOutput(i)))
			case ln.steps == l.Horizon:
				l.record(ln, Censored)
			case abandoning || ln.index >= l.Count:
				l.record(ln, Unfinished)
			}
		}
		if !ln.busy && !stopping && l.handOut(ln) {
			fresh |= 1 << i
		}
		if ln.busy {
			steps, active = min(steps, l.Horizon-ln.steps), true
		}
	}
	if !active {
		return 0, 0
	}
	return fresh, int(steps)
}

func (l *ledger) record(ln *lane, outcome int32) {
	l.paths[ln.index] = Path{ln.steps, outcome}
	ln.busy = false
	l.running -= ln.steps
	l.finished++
	l.extendLead()
}

func (l *ledger) handOut(ln *lane) bool {
	for l.next < len(l.paths) && l.paths[l.next].Finished() {
		l.next++
	}
	if l.next >= l.Count {
		return false
	}
	if l.next == len(l.paths) {
		l.paths = append(l.paths, Path{})
	}
	*ln = lane{busy: true, index: l.next}
	l.next++
	return true
}
