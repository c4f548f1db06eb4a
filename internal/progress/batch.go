package progress

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/crepkit/crepkit/internal/parallel"
)

// Batch runs count independent jobs, one after another if they are heavy, and
// reports progress. Each job gets a context without progress, and its share of
// the workers. The batch stops at the first error, which it returns; a
// cancellation is not an error, and leaves the remaining jobs undone.
func Batch(ctx context.Context, task string, heavy bool, workers, count int, job func(ctx context.Context, i, workers int) error) error {
	workers = parallel.Workers(workers)
	outer := max(1, min(workers, count))
	if heavy {
		outer = 1
	}
	meter := Start(ctx, task, 0)
	quiet, fail := context.WithCancelCause(With(ctx, nil))
	defer fail(nil)
	var done atomic.Int64
	finish := meter.Pulse(func() (float64, string) {
		return float64(done.Load()) / float64(max(1, count)), fmt.Sprintf("%d of %d", done.Load(), count)
	})
	parallel.For(outer, count, func(i int) {
		if quiet.Err() != nil {
			return
		}
		if err := job(quiet, i, workers/outer); err != nil {
			fail(err)
			return
		}
		done.Add(1)
	})
	finish()
	if ctx.Err() != nil {
		return nil
	}
	return context.Cause(quiet)
}
