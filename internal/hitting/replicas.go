package hitting

import (
	"fmt"
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/passage"
	"github.com/crepkit/crepkit/internal/rare"
	"github.com/crepkit/crepkit/internal/shard"
	"github.com/crepkit/crepkit/internal/store"
)

const (
	// LeastReplicas is where the tests of the precision begin, which come at every
	// replicaBlock. Fewer would too often miss the rare large estimates.
	LeastReplicas = 24
	replicaBlock  = 4
	mostReplicas  = 480
)

var replicasFormat = store.Format{Kind: "replicas", Version: 1}

// replicasRecord is a checkpoint of a rare-event run.
type replicasRecord struct {
	Ladders  map[int]rare.Interfaces // by group; stored under this name
	Replicas map[int]rare.Replica    // by number
	Head     Data                    // without its replicas
}

// tally takes in replicas in order of their numbers, so that the result
// does not depend on the workers, and decides when there are enough.
type tally struct {
	mu sync.Mutex
	Data
	record    replicasRecord
	share     shard.Share
	most      int     // in this share
	precision float64 // zero for a fixed number
	needed    int     // as estimated so far
	enough    bool
}

func (t *tally) fraction() float64 { return float64(len(t.Replicas)) / float64(t.needed) }

func (t *tally) interfaces(group int) (at rare.Interfaces, placed bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	at, placed = t.record.Ladders[group]
	return at, placed
}

func (t *tally) keepInterfaces(group int, at rare.Interfaces) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.record.Ladders[group] = at
}

func (t *tally) collect() {
	t.enough = t.enough || len(t.Replicas) == t.most
	for !t.enough {
		replica, done := t.record.Replicas[t.share.Number(len(t.Replicas))]
		if !done {
			return
		}
		t.Replicas = append(t.Replicas, replica)
		n := len(t.Replicas)
		t.enough = n == t.most
		if t.precision > 0 {
			_, halfWidth := combine(t.Replicas)
			ratio := math.Expm1(halfWidth) / t.precision
			t.needed = int(min(mostReplicas, max(LeastReplicas, float64(n)*ratio*ratio)))
			t.enough = t.enough || n >= LeastReplicas && n%replicaBlock == 0 && ratio <= 1
		}
	}
}

// status returns the share of the work that is done, and the result so far.
func (t *tally) status() (fraction float64, detail string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	mean, halfWidth := combine(t.Replicas)
	switch {
	case halfWidth < 1:
		percent := 100 * math.Expm1(halfWidth)
		return t.fraction(), fmt.Sprintf("mean %.3g s ± %.0f%% from %d replicas", mean, percent, len(t.Replicas))
	case len(t.Replicas) == 0 && len(t.record.Ladders) == 0:
		return 0, "pilot run, to place the interfaces"
	}
	return t.fraction(), "waiting for more replicas"
}

// combine returns the reciprocal of the mean rate, and half the width of
// the 95% interval of its logarithm, theory.md (4.6). The logarithm suits the rates' skewed law.
func combine(replicas []rare.Replica) (mean, halfWidth float64) {
	weights, logScale := rateShares(replicas)
	if math.IsInf(logScale, -1) {
		return math.Inf(1), math.Inf(1)
	}
	var m passage.Moments
	for _, w := range weights {
		m.Add(w)
	}
	return math.Exp(-logScale) / m.Mean, m.HalfWidth() / m.Mean
}

// rateShares returns the rates divided by their sum, and the sum's logarithm.
func rateShares(replicas []rare.Replica) (weights []float64, logSum float64) {
	for _, r := range replicas {
		weights = append(weights, r.LogRate)
	}
	logSum = floats.LogSumExp(append(weights, math.Inf(-1)))
	for i, w := range weights {
		weights[i] = math.Exp(w - logSum)
	}
	return weights, logSum
}
