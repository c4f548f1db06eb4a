package crep

import (
	"context"
	"fmt"
	"slices"

	"github.com/crepkit/crepkit/internal/hitting"
	"github.com/crepkit/crepkit/internal/shard"
)

// Merged is the result of a sharded computation. One of its fields is set.
type Merged struct {
	Hit   *HitResult
	Sweep *SweepResult
}

// Merge joins shard files, in any order. It names and refuses any shard that is
// missing, repeated, damaged or from another computation.
func Merge(paths ...string) (Merged, error) {
	shards, err := shard.Gather(paths, readShard)
	if err != nil {
		return Merged{}, err
	}
	j := shards[0].Job
	if j.Sweep != nil {
		points := shard.Interleave(shards, func(s shardRecord) []SweepPoint { return s.Points })
		for i := range points {
			points[i].restore()
			j.warnOfCorrections(points[i].Hit)
		}
		return Merged{Sweep: &SweepResult{Options: *j.Sweep, Points: points}}, nil
	}
	var shares []hitting.Data
	for _, s := range shards {
		shares = append(shares, s.Data)
	}
	result, err := newHitResult(j.Network, *j.Hit, j.Kernel, hitting.Join(shares))
	if err != nil {
		return Merged{}, err
	}
	if s, err := j.Network.synchronize(); err == nil { // the warnings are advice
		q := question{state: s, boundary: j.Hit.Boundary}
		if j.Hit.Epsilon != j.Network.epsilon(0) { // a job holds the default if none was given
			q.epsilon = j.Hit.Epsilon
		}
		result.warnOfBoundary(context.Background(), q)
	}
	j.warnOfCorrections(result)
	return Merged{Hit: result}, nil
}

// warnOfCorrections says where the job's versions of the methods have a known fault that
// may have touched its result.
func (j job) warnOfCorrections(r *HitResult) {
	if r == nil {
		return
	}
	warn := func(fault string) {
		r.Warnings = append(r.Warnings, "These shards come from "+fault+", so the time may be too long. Compute them again.")
	}
	paths, flux := j.Algorithms[0], j.Algorithms[1]
	algebraic := func(n Node) bool { return n.instant() && !n.Infinite }
	if paths < 2 && slices.ContainsFunc(r.Network.Nodes, algebraic) {
		warn("a time step that could miss hits at a bus without dynamics, if it has several lines")
	}
	if r.Options.Rare && flux < 2 && len(r.Network.Lines) > 1 {
		warn("a rare-event method that could miss exits, with parallel circuits or many lines at risk")
	}
	if r.Options.Rare && flux < 3 && r.Options.Boundary == FrequencyBoundary {
		warn("a rare-event method that did not follow a machine that slips")
	}
}

func readShard(path string) (s shardRecord, err error) {
	if err := shardFormat.Read(path, &s); err != nil {
		return s, err
	}
	if !s.consistent() {
		return s, fmt.Errorf("%s is damaged: its content does not fit its description", path)
	}
	return s, nil
}

// consistent reports whether the shard holds exactly its share.
func (s shardRecord) consistent() bool {
	if !s.Share().Valid() || (s.Job.Hit == nil) == (s.Job.Sweep == nil) {
		return false
	}
	if o := s.Job.Sweep; o != nil {
		return len(s.Points) == s.Share().Size(len(o.Designs)*len(o.Values))
	}
	return s.Data.Holds(s.Job.Hit.indexed(), s.Share(), len(s.Job.Network.Lines)+len(s.Job.Network.Nodes))
}

// Share returns the part of the job that the shard holds.
func (s shardRecord) Share() shard.Share { return shard.Share{Index: s.Index, Count: s.Count} }

// fulfils reports whether the shard is the given share of the job.
func (s shardRecord) fulfils(j job, index, count int) bool {
	return s.Index == index && s.Count == count && s.Differs(shardRecord{Job: j}) == ""
}

// Differs says why another shard is not of the same computation, or returns "".
func (s shardRecord) Differs(other shardRecord) string {
	a, b := s.Job, other.Job
	switch {
	case a.Kernel != b.Kernel:
		return fmt.Sprintf("it comes from the %s kernel, not %s; set CREPKIT_KERNEL to one that every machine runs", b.Kernel, a.Kernel)
	case a.Algorithms != b.Algorithms:
		return "it comes from a release with other algorithms; compute all shards with one release"
	case jobLayout.Digest("Network", a.Network) != jobLayout.Digest("Network", b.Network):
		return "it is for another network; compute all shards from one case"
	case a.digest() != b.digest():
		return "it has other options, such as the seed, samples, step or boundary; compute all shards with the same"
	}
	return ""
}
