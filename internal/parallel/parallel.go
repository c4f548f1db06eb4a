// Package parallel spreads independent jobs over goroutines.
package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// Workers returns n, or the number of usable cores if n is not positive.
func Workers(n int) int {
	if n > 0 {
		return n
	}
	return runtime.GOMAXPROCS(0)
}

// For calls job(0) to job(n−1), starting them in that order on at most
// Workers(workers) goroutines, and returns when all have returned.
func For(workers, n int, job func(i int)) {
	var next atomic.Int64
	work := func() {
		for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
			job(i)
		}
	}
	var group sync.WaitGroup
	for range min(Workers(workers), n) - 1 {
		group.Go(work)
	}
	work()
	group.Wait()
}
