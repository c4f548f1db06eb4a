package crep_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

// shards writes count shards and returns their paths.
func shards(t *testing.T, count int, write func(crep.Shard) error) (paths []string) {
	t.Helper()
	dir := t.TempDir()
	for index := range count {
		paths = append(paths, filepath.Join(dir, fmt.Sprint("part", index)))
		if err := write(crep.Shard{Index: index, Count: count, Path: paths[index]}); err != nil {
			t.Fatal(err)
		}
	}
	return paths
}

func hitShards(t *testing.T, count int, network crep.Network, options crep.HitOptions) []string {
	return shards(t, count, func(s crep.Shard) error { return crep.HittingTimeShard(t.Context(), network, options, s) })
}

func sameJSON(a, b any) bool {
	return slices.Equal(crep.Must(json.Marshal(a)), crep.Must(json.Marshal(b)))
}

var smallSweep = crep.SweepOptions{
	Parameter: crep.Damping, Values: []float64{2, 3, 4}, Metrics: []crep.Metric{crep.PhiDelta}, Hit: &crep.HitOptions{Samples: 50},
	Designs: []crep.Design{{}, {Objective: crep.PhiDelta}},
}

func sweptNetwork() crep.Network { return datasets.Random(4, 1).Scale(crep.Noise, 2.5) }

func TestMergeEqualsOneMachine(t *testing.T) {
	for _, options := range []crep.HitOptions{{Samples: 500}, {Samples: 2}, {Rare: true, Replicas: 7}} {
		paths := hitShards(t, 3, noisySMIB(), options)
		slices.Reverse(paths)
		if merged, want := crep.Must(crep.Merge(paths...)).Hit, hit(t, noisySMIB(), options); !reflect.DeepEqual(merged, want) {
			t.Errorf("%+v: merged to %g, want %g", options, merged.Mean, want.Mean)
		}
	}
	paths := shards(t, 4, func(s crep.Shard) error { return crep.SweepShard(t.Context(), sweptNetwork(), smallSweep, s) })
	if !sameJSON(crep.Must(crep.Merge(paths...)).Sweep, crep.Must(crep.Sweep(t.Context(), sweptNetwork(), smallSweep))) {
		t.Error("the merged sweep differs")
	}
}

func TestMergeNamesBadShards(t *testing.T) {
	options := crep.HitOptions{Samples: 30}
	good := hitShards(t, 3, noisySMIB(), options)
	merge := func(last string) error { return errorOf(crep.Merge(good[0], good[1], last)) }
	mentions(t, errorOf(crep.Merge(good[0], good[2])), "missing", "1/3")
	mentions(t, merge(good[1]), "repeated", good[1])
	mentions(t, merge(hitShards(t, 4, noisySMIB(), options)[2]), "one of 4 shards")
	mentions(t, merge(hitShards(t, 3, noisySMIB(), crep.HitOptions{Samples: 30, Seed: 1})[2]), "other options")
	mentions(t, merge(hitShards(t, 3, noisySMIB().Scale(crep.Noise, 2), options)[2]), "another network")
	if hit(t, noisySMIB(), options).Kernel != "portable" {
		t.Setenv("CREPKIT_KERNEL", "portable")
		mentions(t, merge(hitShards(t, 3, noisySMIB(), options)[2]), "portable kernel")
	}
	data := crep.Must(os.ReadFile(good[2]))
	for _, length := range []int{0, 30, len(data) - 1} {
		if err := os.WriteFile(good[2], data[:length], 0o666); err != nil {
			t.Fatal(err)
		}
		mentions(t, merge(good[2]), "damaged", good[2])
	}
	mentions(t, crep.HittingTimeShard(t.Context(), noisySMIB(), crep.HitOptions{Precision: 0.1}, crep.Shard{Count: 2, Path: good[0]}), "cannot be split")
	mentions(t, crep.HittingTimeShard(t.Context(), noisySMIB(), options, crep.Shard{Index: 2, Count: 2, Path: good[0]}), "from 0")
}
