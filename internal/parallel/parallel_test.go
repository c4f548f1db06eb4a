package parallel

import (
	"slices"
	"sync/atomic"
	"testing"
)

func TestForRunsEachJobOnceWithinItsWorkers(t *testing.T) {
	for _, workers := range []int{0, 1, 3, 200} {
		for _, jobs := range []int{0, 1, 100} {
			runs := make([]int, jobs)
			var running atomic.Int64
			For(workers, jobs, func(i int) {
				if now := running.Add(1); now > int64(Workers(workers)) {
					t.Errorf("%d jobs run at once on %d workers", now, workers)
				}
				runs[i]++
				running.Add(-1)
			})
			if !slices.Equal(runs, slices.Repeat([]int{1}, jobs)) {
				t.Errorf("on %d workers the jobs ran %v times", workers, runs)
			}
		}
	}
}
