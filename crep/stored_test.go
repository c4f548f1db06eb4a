package crep_test

import (
	"flag"
	"os"
	"path/filepath"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

// The files under testdata/stored were written at each format's version 1. They
// stand for what users have kept: never write them again, only add to them.
var addStored = flag.Bool("add-stored", false, "write the files of testdata/stored that are missing")

func TestStoredShardsStillMerge(t *testing.T) {
	t.Setenv("CREPKIT_KERNEL", "portable")
	direct, rare := crep.HitOptions{Samples: 20, Dt: 0.02}, crep.HitOptions{Rare: true, Replicas: 3, Dt: 0.02}
	merge := func(name string, write func(crep.Shard) error) crep.Merged {
		shard := crep.Shard{Count: 1, Path: filepath.Join("testdata", "stored", name+"-v1.shard")}
		if _, err := os.Stat(shard.Path); err != nil && *addStored {
			if err := write(shard); err != nil {
				t.Fatal(err)
			}
		}
		return crep.Must(crep.Merge(shard.Path))
	}
	paths := merge("direct", func(s crep.Shard) error { return crep.HittingTimeShard(t.Context(), noisySMIB(), direct, s) }).Hit
	replicas := merge("rare", func(s crep.Shard) error { return crep.HittingTimeShard(t.Context(), noisySMIB(), rare, s) }).Hit
	sweep := merge("sweep", func(s crep.Shard) error { return crep.SweepShard(t.Context(), sweptNetwork(), smallSweep, s) }).Sweep
	last := sweep.Points[5]
	near(t, "direct mean", paths.Mean, 17.553, 1e-12)
	near(t, "rare mean", replicas.Mean, 17.900008596691137, 1e-12)
	near(t, "sweep's mean", last.Hit.Mean, 58009.12423971995, 1e-12)
	near(t, "sweep's Φδ", last.Report.PhiDelta, crep.Must(crep.Analyze(last.Report.Network)).PhiDelta, 1e-9)
	if len(paths.Paths) != 20 || paths.Kernel != "portable" || paths.FirstHits[0].Name != "machine-grid" || replicas.Replicas != 3 || last.Design != "best phi-delta" {
		t.Errorf("%+v\n%+v\n%+v", paths, replicas, last)
	}
}

func TestStoredCheckpointsStillResume(t *testing.T) {
	t.Setenv("CREPKIT_KERNEL", "portable")
	stored := filepath.Join("testdata", "stored", "cache-v1")
	// With its context cancelled, a call can only finish from the cache.
	dir, ctx := stored, t.Context()
	if !*addStored {
		dir, ctx = t.TempDir(), cancelAfter(t, 1)
		if err := os.CopyFS(dir, os.DirFS(stored)); err != nil {
			t.Fatal(err)
		}
	}
	ctx = crep.WithCache(ctx, dir)
	for _, options := range []crep.HitOptions{{Samples: 20, Dt: 0.02}, {Rare: true, Replicas: 3, Dt: 0.02}} {
		if r, err := crep.HittingTime(ctx, noisySMIB(), options); err != nil || r.Interrupted {
			t.Errorf("%+v was not found in the cache: %v", options, err)
		}
	}
	network := datasets.Star(3).Set(crep.Inertia, "1", 2)
	options := crep.OptimizeOptions{Vary: crep.Vary(crep.Inertia), Objective: crep.H2Omega, Starts: 1}
	if o := crep.Must(crep.Optimize(ctx, network, options)); o.Interrupted {
		t.Error("the search was not found in the cache")
	}
	options.DerivativeFree, options.Evaluations = true, 30
	crep.Must(crep.Optimize(crep.WithCache(t.Context(), dir), network, options))
	if files := crep.Must(os.ReadDir(dir)); len(files) != 4 {
		t.Errorf("the cache now holds %v", files)
	}
}
