package crep

import (
	"context"
	"sync"
	"time"
)

// meterInterval is the least time between two progress reports.
const meterInterval = 200 * time.Millisecond

// meter passes one task's progress to the function set by WithProgress. It
// limits the rate and estimates the time left, and is safe for concurrent use.
type meter struct {
	task   string
	report func(Progress)

	mu          sync.Mutex
	start, last time.Time
	resumed     float64 // fraction that was done before start
}

// newMeter starts timing a task of which the fraction resumed is already done.
func newMeter(ctx context.Context, task string, resumed float64) *meter {
	report, _ := ctx.Value(progressKey{}).(func(Progress))
	now := time.Now()
	return &meter{task: task, report: report, start: now, last: now, resumed: resumed}
}

// update reports progress if a report is due; only then does it call detail.
func (m *meter) update(fraction float64, detail func() string) {
	if m.report == nil {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	now := time.Now()
	if now.Sub(m.last) < meterInterval {
		return
	}
	m.last = now
	p := Progress{Task: m.task, Fraction: min(fraction, 1), Detail: detail()}
	if gained := p.Fraction - m.resumed; gained > 0 {
		const century = 100 * 365 * 24 * time.Hour // keeps the Duration from overflowing
		p.Remaining = time.Duration(min(float64(now.Sub(m.start))*(1-p.Fraction)/gained, float64(century)))
	}
	m.report(p)
}

// finish sends the last report; fraction is below 1 after a cancellation. A task
// that ended before its first report, such as one found in the cache, stays silent.
func (m *meter) finish(fraction float64, detail string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.last.Equal(m.start) {
		m.report(Progress{Task: m.task, Fraction: min(fraction, 1), Detail: detail, Done: true})
	}
}
