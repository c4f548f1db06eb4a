// Package progress reports how far a long computation has come, to a function
// that its context carries.
package progress

import (
	"context"
	"sync"
	"time"
)

// Report is the state of a task. It converts to crep.Progress, which explains it.
type Report struct {
	Task      string
	Fraction  float64
	Remaining time.Duration
	Detail    string
	Done      bool
}

type key struct{}

// With returns a context under which meters call report, unless it is nil.
func With(ctx context.Context, report func(Report)) context.Context {
	return context.WithValue(ctx, key{}, report)
}

// interval is the least time between two reports.
const interval = 200 * time.Millisecond

// Meter passes one task's progress to the function set by With. It
// limits the rate and estimates the time left, and is safe for concurrent use.
type Meter struct {
	task   string
	report func(Report)

	mu          sync.Mutex
	start, last time.Time
	resumed     float64 // fraction that was done before start
}

// Start starts timing a task of which the fraction resumed is already done.
func Start(ctx context.Context, task string, resumed float64) *Meter {
	report, _ := ctx.Value(key{}).(func(Report))
	now := time.Now()
	return &Meter{task: task, report: report, start: now, last: now, resumed: resumed}
}

// Update reports progress if a report is due; only then does it call detail.
func (m *Meter) Update(fraction float64, detail func() string) {
	if m.report == nil {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	now := time.Now()
	if now.Sub(m.last) < interval {
		return
	}
	m.last = now
	p := Report{Task: m.task, Fraction: min(fraction, 1), Detail: detail()}
	if gained := p.Fraction - m.resumed; gained > 0 {
		const century = 100 * 365 * 24 * time.Hour // keeps the Duration from overflowing
		p.Remaining = time.Duration(min(float64(now.Sub(m.start))*(1-p.Fraction)/gained, float64(century)))
	}
	m.report(p)
}

// Finish sends the last report; fraction is below 1 after a cancellation. A task
// that ended before its first report, such as one found in the cache, stays silent.
func (m *Meter) Finish(fraction float64, detail string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.last.Equal(m.start) {
		m.report(Report{Task: m.task, Fraction: min(fraction, 1), Detail: detail, Done: true})
	}
}

// Pulse reports the status at intervals, for work that cannot say how it goes on.
// The function that it returns stops that, and sends the last report.
func (m *Meter) Pulse(status func() (fraction float64, detail string)) (finish func()) {
	if m.report == nil {
		return func() {}
	}
	ticker, done := time.NewTicker(interval+interval/10), make(chan struct{})
	var running sync.WaitGroup
	running.Go(func() {
		for {
			select {
			case <-done:
				return
			case <-ticker.C:
				fraction, detail := status()
				m.Update(fraction, func() string { return detail })
			}
		}
	})
	return func() {
		ticker.Stop()
		close(done)
		running.Wait()
		m.Finish(status())
	}
}
