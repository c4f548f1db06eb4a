// Package progress reports how far a long computation has come, to a function
// that its context carries.
package progress

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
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

var fallback atomic.Pointer[func(Report)]

// SetFallback names the function that hears of tasks whose context says nothing
// about progress, once they have run for a second. It may be nil.
func SetFallback(report func(Report)) { fallback.Store(&report) }

// interval is the least time between two reports.
const interval = 200 * time.Millisecond

// Meter passes one task's progress to the function set by With. It
// limits the rate and estimates the time left, and is safe for concurrent use.
type Meter struct {
	task   string
	report func(Report)

	mu         sync.Mutex
	start, due time.Time
	heard      bool
	resumed    float64 // fraction that was done before start
}

// Start starts timing a task of which the fraction resumed is already done.
func Start(ctx context.Context, task string, resumed float64) *Meter {
	report, chosen := ctx.Value(key{}).(func(Report))
	now := time.Now()
	m := &Meter{task: task, report: report, start: now, due: now.Add(interval), resumed: resumed}
	if other := fallback.Load(); !chosen && other != nil {
		m.report, m.due = *other, now.Add(time.Second)
	}
	return m
}

// Wait reports the time that has passed, for work that has no measure of its
// progress, until the function that it returns is called.
func Wait(ctx context.Context, task string) (finish func()) {
	m := Start(ctx, task, 0)
	return m.Pulse(func() (float64, string) { return 0, fmt.Sprintf("%.0f s so far", time.Since(m.start).Seconds()) })
}

// Update reports progress if a report is due; only then does it call detail.
func (m *Meter) Update(fraction float64, detail func() string) {
	if m.report == nil {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	now := time.Now()
	if now.Before(m.due) {
		return
	}
	m.due, m.heard = now.Add(interval), true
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
	if m.heard {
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
