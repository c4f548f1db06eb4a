package hitting

import (
	"context"
	"fmt"
	"time"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/passage"
	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/internal/shard"
	"github.com/crepkit/crepkit/internal/store"
)

var pathsFormat = store.Format{Kind: "paths", Version: 1}

const (
	checkpointInterval = time.Second // the least time between two checkpoints
	workPerSave        = 20          // so that writing them takes at most 5% of a run
)

func (p *Plan) runDirect(ctx context.Context, share shard.Share) (Data, error) {
	run := passage.Run{
		System: p.System, Seed: p.Seed, Horizon: p.HorizonSteps(), First: share.Index, Stride: share.Count,
		Count: share.Size(p.Samples), Precision: p.Precision, Workers: p.Workers,
	}
	entry := p.entry(ctx, pathsFormat, run.Horizon, share.Index, share.Count)
	var known []passage.Path
	entry.Load(&known)

	var data Data
	meter := progress.Start(ctx, "hitting times", min(1, float64(len(known))/float64(run.Count)))
	due := time.Now().Add(checkpointInterval)
	run.Watch = func(status passage.Status, paths func() []passage.Path) {
		meter.Update(status.Fraction, func() string { return p.describe(status) })
		if start := time.Now(); entry.Dir != "" && start.After(due) {
			data.noteCache(savePaths(entry, paths()))
			due = time.Now().Add(max(checkpointInterval, workPerSave*time.Since(start)))
		}
	}
	sample, all, complete := run.Sample(ctx, known)
	data.Paths, data.Interrupted = sample, !complete
	data.noteCache(savePaths(entry, all))
	if len(sample) == 0 && !complete {
		return data, ctx.Err()
	}
	fraction := 1.0
	if !complete {
		fraction = float64(len(sample)) / float64(run.Count)
	}
	meter.Finish(fraction, format.Count(len(sample), "path"))
	return data, nil
}

// describe gives the running estimate.
func (p *Plan) describe(status passage.Status) string {
	m := status.Leading
	switch {
	case m.N < 2:
		return "waiting for the first paths"
	case status.Censored > 0:
		least := max(0, m.Mean-m.HalfWidth()) * p.Dt
		return fmt.Sprintf("mean at least %.4g s from %d paths, %d censored", least, m.N, status.Censored)
	}
	return fmt.Sprintf("mean %.4g ± %.2g s from %d paths", m.Mean*p.Dt, m.HalfWidth()*p.Dt, m.N)
}

// savePaths adds paths to the entry, keeping what another process has put
// there. If two write at once one's additions are lost, which costs only time.
func savePaths(entry store.Entry, paths []passage.Path) error {
	if entry.Dir == "" {
		return nil
	}
	var stored []passage.Path
	entry.Load(&stored)
	stored = append(stored, make([]passage.Path, max(0, len(paths)-len(stored)))...)
	changed := false
	for i, path := range paths {
		if path.Finished() && !stored[i].Finished() {
			stored[i], changed = path, true
		}
	}
	if !changed {
		return nil
	}
	return entry.Save(stored)
}
