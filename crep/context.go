package crep

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/internal/store"
)

// Progress is the state of a long computation.
type Progress struct {
	Task      string        // what is being computed, such as "hitting times"
	Fraction  float64       // share of the work done, from 0 to 1
	Remaining time.Duration // estimated time left; zero while unknown
	Detail    string        // the result so far, in a few words
	Done      bool          // this is the task's last report
}

// String writes the progress on one line.
func (p Progress) String() string {
	if p.Fraction == 0 && p.Detail != "" {
		return p.Task + ": " + p.Detail
	}
	text := fmt.Sprintf("%s: %.0f%%", p.Task, math.Floor(100*p.Fraction))
	if p.Remaining > 0 {
		text += ", " + format.Seconds(p.Remaining.Seconds()) + " left"
	}
	if p.Detail != "" {
		text += "; " + p.Detail
	}
	return text
}

// WithProgress returns a context under which long computations call report a
// few times a second, never from two goroutines at once. A nil report turns
// reporting off.
func WithProgress(ctx context.Context, report func(Progress)) context.Context {
	if report == nil {
		return progress.With(ctx, nil)
	}
	return progress.With(ctx, func(r progress.Report) { report(Progress(r)) })
}

// WithCache returns a context under which long computations keep their results
// and checkpoints in the folder dir, and reuse what they find there. Several
// processes may share the folder. An empty dir turns caching off.
func WithCache(ctx context.Context, dir string) context.Context {
	return store.WithCache(ctx, dir)
}
