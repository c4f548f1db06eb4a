package hitting

import (
	"slices"
	"strings"

	"github.com/crepkit/crepkit/internal/passage"
	"github.com/crepkit/crepkit/internal/rare"
	"github.com/crepkit/crepkit/internal/shard"
	"github.com/crepkit/crepkit/internal/store"
)

// Data is the raw outcome of a run, or of one share of it. Shards store it.
type Data struct {
	Paths       []passage.Path
	Replicas    []rare.Replica
	Trials      int // from each interface, in each replica
	Interrupted bool
	Warnings    []string

	// Of a rare-event run, by output: its group, or −1, and its expected share of the hits.
	Groups   []int
	Expected []float64
	Slips    []int // the lines among those whose slips were followed

	// PastLimit lists the outputs that are past their limits at rest. If there are any,
	// the hit comes at time zero, and nothing was simulated.
	PastLimit []int
}

// noteCache turns a failure to write the cache into a warning.
func (d *Data) noteCache(err error) {
	noted := func(warning string) bool { return strings.HasPrefix(warning, store.NotCached) }
	if err != nil && !slices.ContainsFunc(d.Warnings, noted) {
		d.Warnings = append(d.Warnings, store.NotCached+err.Error())
	}
}

// Holds reports whether d is exactly the share, for a network with the given
// number of outputs.
func (d Data) Holds(o Options, share shard.Share, outputs int) bool {
	unknown := func(output int) bool { return output < 0 || output >= outputs }
	if d.PastLimit != nil {
		return !slices.ContainsFunc(d.PastLimit, unknown)
	}
	if !o.Rare {
		unfit := func(p passage.Path) bool { return !p.Finished() || int(p.Culprit) >= outputs }
		return len(d.Paths) == share.Size(o.Samples) && !slices.ContainsFunc(d.Paths, unfit)
	}
	unfit := func(r rare.Replica) bool { return len(r.Shares) != outputs }
	grouped := len(d.Groups) == len(d.Expected) && (d.Groups == nil || len(d.Groups) == outputs)
	return grouped && len(d.Replicas) == share.Size(o.Replicas) && !slices.ContainsFunc(d.Replicas, unfit)
}

// Join puts a complete set of shares together.
func Join(shares []Data) Data {
	whole := shares[0]
	whole.Paths = shard.Interleave(shares, func(d Data) []passage.Path { return d.Paths })
	whole.Replicas = shard.Interleave(shares, func(d Data) []rare.Replica { return d.Replicas })
	return whole
}
