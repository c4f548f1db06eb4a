package crep

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/passage"
	"github.com/crepkit/crepkit/internal/rare"
)

// Merged is the result of a sharded computation. One of its fields is set.
type Merged struct {
	Hit   *HitResult
	Sweep *SweepResult
}

// Merge joins shard files, in any order. It names and refuses any shard that is
// missing, repeated, damaged or from another computation.
func Merge(paths ...string) (Merged, error) {
	shards, err := readShards(paths)
	if err != nil {
		return Merged{}, err
	}
	j := shards[0].Job
	if j.Sweep != nil {
		points := interleave(shards, func(s shardRecord) []SweepPoint { return s.Points })
		return Merged{Sweep: &SweepResult{Options: *j.Sweep, Points: points}}, nil
	}
	result, err := newHitResult(j.Network, *j.Hit, j.Kernel, hitData{
		Paths:    interleave(shards, func(s shardRecord) []passage.Path { return s.Data.Paths }),
		Replicas: interleave(shards, func(s shardRecord) []rare.Replica { return s.Data.Replicas }),
		Trials:   shards[0].Data.Trials,
	})
	return Merged{Hit: result}, err
}

// interleave undoes the dealing out of items to shards.
func interleave[T any](shards []shardRecord, share func(shardRecord) []T) []T {
	var all []T
	for round := range share(shards[0]) {
		for _, s := range shards {
			if items := share(s); round < len(items) {
				all = append(all, items[round])
			}
		}
	}
	return all
}

// readShards returns a complete set of shards in order.
func readShards(paths []string) ([]shardRecord, error) {
	if len(paths) == 0 {
		return nil, errors.New("there is nothing to merge: name the shard files")
	}
	var first shardRecord
	var shards []shardRecord
	var sources []string
	for i, path := range paths {
		s, err := readShard(path)
		if err != nil {
			return nil, fmt.Errorf("%w; compute that shard again", err)
		}
		if i == 0 {
			first, shards, sources = s, make([]shardRecord, s.Count), make([]string, s.Count)
		}
		if difference := first.differs(s); difference != "" {
			return nil, fmt.Errorf("%s does not belong with %s: %s", path, paths[0], difference)
		}
		if sources[s.Index] != "" {
			return nil, fmt.Errorf("shard %d of %d is repeated, in %s and %s: leave one out", s.Index, s.Count, sources[s.Index], path)
		}
		shards[s.Index], sources[s.Index] = s, path
	}
	var missing []string
	for index, source := range sources {
		if source == "" {
			missing = append(missing, strconv.Itoa(index)+"/"+strconv.Itoa(first.Count))
		}
	}
	if len(missing) > 0 {
		return nil, fmt.Errorf("missing %s (%.200s): compute what is missing and merge again", format.Count(len(missing), "shard"), strings.Join(missing, ", "))
	}
	return shards, nil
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
	if s.Index < 0 || s.Index >= s.Count || s.Count > maxShards || (s.Job.Hit == nil) == (s.Job.Sweep == nil) {
		return false
	}
	if o := s.Job.Sweep; o != nil {
		return len(s.Points) == shareSize(len(o.Designs)*len(o.Values), s.Index, s.Count)
	}
	outputs := len(s.Job.Network.Lines) + len(s.Job.Network.Nodes)
	if s.Job.Hit.Rare {
		return len(s.Data.Replicas) == shareSize(s.Job.Hit.Replicas, s.Index, s.Count) &&
			!slices.ContainsFunc(s.Data.Replicas, func(r rare.Replica) bool { return len(r.Shares) != outputs })
	}
	return len(s.Data.Paths) == shareSize(s.Job.Hit.Samples, s.Index, s.Count) &&
		!slices.ContainsFunc(s.Data.Paths, func(p passage.Path) bool { return !p.Finished() || int(p.Culprit) >= outputs })
}

// differs says why another shard is not of the same computation, or returns "".
func (s shardRecord) differs(other shardRecord) string {
	a, b := s.Job, other.Job
	switch {
	case s.Count != other.Count:
		return fmt.Sprintf("it is one of %d shards, not of %d; use one number of shards", other.Count, s.Count)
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
