package crep_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

// The files under testdata/stored stand for what users have kept: never write them again,
// only add to them. Each folder release-N holds what that release of .ci/promises wrote.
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

func TestReleasedNetworkFilesAreSavedAsTheyWere(t *testing.T) {
	for _, release := range []string{"release-1", "release-2", "release-3"} {
		original := filepath.Join("testdata", "stored", release, "network.json")
		again := filepath.Join(t.TempDir(), "network.json")
		if err := datasets.Save(again, crep.Must(datasets.Load(original))); err != nil {
			t.Fatal(err)
		}
		if saved := crep.Must(os.ReadFile(again)); !bytes.Equal(saved, crep.Must(os.ReadFile(original))) {
			t.Errorf("%s is now saved as\n%s", original, saved)
		}
	}
}

// releasedHit is what a release's own `crep merge --json` printed for a hitting time.
type releasedHit struct {
	Mean      float64
	Low       float64 `json:"ci_low"`
	High      float64 `json:"ci_high"`
	Samples   int
	FirstHits []crep.FirstHit `json:"first_hits"`
}

func TestReleasedShardsMergeAsTheyDid(t *testing.T) {
	printed := crep.Must(filepath.Glob(filepath.Join("testdata", "stored", "release-*", "merged-*.json")))
	if len(printed) < 9 {
		t.Fatalf("the samples are %v", printed)
	}
	for _, path := range printed {
		var want struct {
			releasedHit
			Points []struct{ Hit releasedHit }
		}
		if err := json.Unmarshal(crep.Must(os.ReadFile(path)), &want); err != nil {
			t.Fatal(err)
		}
		shards := strings.NewReplacer("merged-", "shard-", ".json", "-?").Replace(path)
		merged := crep.Must(crep.Merge(crep.Must(filepath.Glob(shards))...))
		got := merged.Hit
		if merged.Sweep != nil {
			got, want.releasedHit = merged.Sweep.Points[0].Hit, want.Points[0].Hit
		}
		near(t, path+": mean", got.Mean, want.Mean, 1e-12)
		near(t, path+": low", got.Low, want.Low, 1e-12)
		near(t, path+": high", got.High, want.High, 1e-12)
		if got.Samples != want.Samples || !slices.Equal(got.FirstHits, want.FirstHits) {
			t.Errorf("%s: %d samples with the first hits %v, want %+v", path, got.Samples, got.FirstHits, want.releasedHit)
		}
	}
}
