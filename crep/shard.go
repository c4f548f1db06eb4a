package crep

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/crepkit/crepkit/internal/atomicfile"
	"github.com/crepkit/crepkit/internal/design"
	"github.com/crepkit/crepkit/internal/hitting"
	"github.com/crepkit/crepkit/internal/lifetime"
	"github.com/crepkit/crepkit/internal/rare"
	"github.com/crepkit/crepkit/internal/shard"
	"github.com/crepkit/crepkit/internal/simd"
	"github.com/crepkit/crepkit/internal/store"
	"github.com/crepkit/crepkit/internal/swing"
	"github.com/crepkit/crepkit/internal/trip"
)

const maxShards = shard.Most

var shardFormat = store.Format{Kind: "shard", Version: 1}

// Shard is one of Count equal shares of a computation. [Merge] joins them into
// exactly the result of one machine with the same kernel.
type Shard struct {
	Index, Count int    // Index runs from 0
	Path         string // the file to write
}

// job describes a computation completely, as plain data.
type job struct {
	Network Network
	Hit     *HitOptions // one of Hit and Sweep is set
	Sweep   *SweepOptions

	Kernel     string
	Algorithms [3]int // versions of the paths, the rare-event method, and the search with any lifetime
}

// shardRecord is the content of a shard file.
type shardRecord struct {
	Job          job
	Index, Count int
	Data         hitting.Data // of a hitting-time job
	Points       []SweepPoint // of a sweep
}

func newJob(network Network) (job, error) {
	level, err := simd.Chosen()
	return job{Network: network, Kernel: string(level), Algorithms: [3]int{swing.FusedVersion, 1, 1}}, err
}

// noteRare puts in the version of the rare-event method, if the job may use it.
// Other jobs keep their names, and their shards, whatever becomes of that method.
func (j *job) noteRare(used bool) {
	if used {
		j.Algorithms[1] = rare.Version
	}
}

func (p *hitPlan) job() (job, error) {
	if p.hasTrips() {
		return job{}, errTripsInShares
	}
	if p.Precision > 0 {
		return job{}, errors.New("a run that stops at a precision cannot be split, since no shard sees the whole interval: set Samples (--samples) instead")
	}
	j, err := newJob(p.network)
	options := p.anywhere()
	j.Hit = &options
	j.Algorithms[0] = p.engine.Version()
	j.noteRare(options.Rare)
	return j, err
}

func sweepJob(network Network, options SweepOptions) (job, error) {
	resolved, err := options.resolve(network)
	if err != nil {
		return job{}, err
	}
	j, err := newJob(network)
	j.Sweep = &resolved
	if resolved.Hit != nil { // any point may take the general step
		j.Algorithms[0] = swing.GeneralVersion
	}
	j.Algorithms[2] = design.Version
	longestLife := func(d Design) bool { return d.Objective.IsLifetime() }
	if slices.ContainsFunc(resolved.Metrics, Metric.IsLifetime) || slices.ContainsFunc(resolved.Designs, longestLife) {
		j.Algorithms[2] += 100*lifetime.Version + 10_000*trip.Version // as further digits
	}
	j.noteRare(resolved.Hit != nil && (resolved.Hit.Rare || !resolved.DirectOnly))
	return j, err
}

// jobLayout holds the fields of version 1, by which jobs name their folders.
var jobLayout = store.Layout{
	"Job":      "Network Hit Sweep Kernel Algorithms",
	"Network":  "Name Source Nodes Lines Assumptions",
	"Nodes":    "ID Power Inertia Damping Noise Infinite Phase Position",
	"Position": "X Y",
	"Lines":    "From To Capacity Shift ID",
	"Hit":      "Boundary Epsilon Samples Precision Scheme Dt Horizon Seed Workers Rare Replicas Force Cluster",
	"Sweep":    "Parameter Item Values Designs Metrics Epsilon Hit DirectOnly Workers Cluster",
	"Designs":  "Name Network Equalize Objective Vary Margin Starts",
	"Vary":     "Parameter Items Total Range Bounds",
}

// digest identifies the job by its content.
func (j job) digest() string { return jobLayout.Digest("Job", j) }

// HittingTimeShard computes one share of [HittingTime] and writes it to a file.
func HittingTimeShard(ctx context.Context, network Network, options HitOptions, part Shard) error {
	if options.Cluster != nil {
		return errShardOnCluster
	}
	plan, err := newHitPlan(ctx, network, options)
	if err != nil {
		return err
	}
	if err := plan.checkReach(ctx); err != nil {
		return err
	}
	j, err := plan.job()
	if err != nil {
		return err
	}
	return j.runShard(ctx, part, options.Workers)
}

// SweepShard computes one share of the points of [Sweep] and writes it to a file.
func SweepShard(ctx context.Context, network Network, options SweepOptions, part Shard) error {
	if options.Cluster != nil {
		return errShardOnCluster
	}
	j, err := sweepJob(network, options)
	if err != nil {
		return err
	}
	return j.runShard(ctx, part, options.Workers)
}

var errShardOnCluster = errors.New("a shard runs where it is called: leave Cluster unset")

func (j job) runShard(ctx context.Context, part Shard, workers int) (err error) {
	record := shardRecord{Job: j, Index: part.Index, Count: part.Count}
	if !record.Share().Valid() {
		return fmt.Errorf("there is no shard %d of %d: number them from 0, and use at most %d", part.Index, part.Count, maxShards)
	}
	if err := atomicfile.Check(part.Path); err != nil {
		return err
	}
	if j.Sweep != nil {
		record.Points, err = j.Sweep.points(ctx, j.Network, part.Index, part.Count, workers)
	} else {
		record.Data, err = j.simulate(ctx, record.Share(), workers)
	}
	if ctx.Err() != nil && (err != nil || record.Data.Interrupted || incomplete(record.Points)) {
		return fmt.Errorf("shard %d of %d was interrupted and is not written: run it again (%w)", part.Index, part.Count, ctx.Err())
	}
	if err != nil {
		return err
	}
	return shardFormat.Write(part.Path, record)
}

func (j job) simulate(ctx context.Context, share shard.Share, workers int) (hitting.Data, error) {
	options := *j.Hit
	options.Workers = workers
	plan, err := newHitPlan(ctx, j.Network, options)
	if err != nil {
		return hitting.Data{}, err
	}
	return plan.engine.Run(ctx, share)
}
