package progress

import (
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func TestMeterReportsInTurnAndAtItsRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var reports []Report // without a lock, which the race detector would miss if two reported at once
		meter := Start(With(t.Context(), func(r Report) { reports = append(reports, r) }), "task", 0)
		var workers sync.WaitGroup
		for range 4 {
			workers.Go(func() {
				for step := 1.0; step <= 100; step++ {
					time.Sleep(10 * time.Millisecond)
					meter.Update(step/100, func() string { return "" })
				}
			})
		}
		workers.Wait()
		meter.Finish(1, "")
		// A second's work gives a report at each fifth of it, and the last one.
		if len(reports) != 6 || !reports[5].Done || reports[0].Remaining.Round(time.Millisecond) != 800*time.Millisecond {
			t.Errorf("got %+v", reports)
		}
	})
}
