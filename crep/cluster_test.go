package crep_test

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

// cluster returns options for the Slurm that .ci/slurm starts, and a function
// that lists the task indices of each submission so far. The folder's name would
// run commands, or be mangled, if it were not kept as text.
func cluster(t *testing.T) (*crep.Slurm, func() []string) {
	if os.Getenv("CREPKIT_TEST_SLURM") == "" {
		t.Skip("skipped: CREPKIT_TEST_SLURM is not set; .ci/slurm starts a Slurm for these tests")
	}
	dir := t.TempDir()
	log := filepath.Join(dir, "submissions")
	spy := "#!/bin/sh\nfor a; do case $a in --array=*) echo \"${a#*=}\" >>'" + log + "';; esac; done\nexec " + crep.Must(exec.LookPath("sbatch")) + " \"$@\"\n"
	if err := os.WriteFile(filepath.Join(dir, "sbatch"), []byte(spy), 0o777); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", dir+":"+os.Getenv("PATH"))
	return &crep.Slurm{Tasks: 3, Dir: filepath.Join(dir, `it's a "job" $(exit 1) %a \n`+"`false`\n#SBATCH"), Options: []string{"--comment=a 'b' c"}},
		func() []string {
			text, _ := os.ReadFile(log)
			return strings.Fields(string(text))
		}
}

// await waits until the condition holds; the test's own timeout bounds it.
func await(t *testing.T, condition func() bool) {
	for !condition() && t.Context().Err() == nil {
		time.Sleep(50 * time.Millisecond)
	}
}

func queue(args ...string) []string {
	return strings.Fields(string(crep.Must(exec.Command("squeue", append(args, "--noheader", "--array", "--format=%i")...).Output())))
}

// checkpoints counts the tasks that have saved part of their work.
func checkpoints(s *crep.Slurm) (count int) {
	jobs, _ := os.ReadDir(s.Dir)
	for _, job := range jobs {
		files, _ := os.ReadDir(filepath.Join(s.Dir, job.Name(), "checkpoints"))
		count += len(slices.DeleteFunc(files, func(f os.DirEntry) bool { return strings.HasPrefix(f.Name(), ".") }))
	}
	return count
}

// longRun keeps three tasks busy for some seconds.
var longRun = crep.HitOptions{Samples: 24_000}

func TestClusterSurvivesAKilledTask(t *testing.T) {
	slurm, submissions := cluster(t)
	options := longRun
	options.Cluster = slurm
	go func() {
		await(t, func() bool { return checkpoints(slurm) == 3 })
		for _, id := range queue() {
			if strings.HasSuffix(id, "_1") {
				_ = exec.Command("scancel", "--signal=KILL", "--full", id).Run()
			}
		}
	}()
	var reports int
	got, err := crep.HittingTime(crep.WithProgress(t.Context(), func(crep.Progress) { reports++ }), datasets.Paper39Braess(), options)
	if err != nil || !reflect.DeepEqual(got, hit(t, datasets.Paper39Braess(), longRun)) {
		t.Errorf("the cluster's result differs from the local one: %v", err)
	}
	if !slices.Equal(submissions(), []string{"0,1,2", "1"}) || reports == 0 {
		t.Errorf("submitted %v, with %d progress reports", submissions(), reports)
	}
}

func TestClusterCancelsOnInterrupt(t *testing.T) {
	slurm, _ := cluster(t)
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		await(t, func() bool { return checkpoints(slurm) > 0 })
		cancel()
	}()
	if _, err := crep.HittingTime(ctx, datasets.Paper39Braess(), crep.HitOptions{Samples: 10_000_000, Cluster: slurm}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	if left := queue("--states=PENDING,RUNNING"); len(left) > 0 {
		t.Errorf("tasks %v were not cancelled", left)
	}
	await(t, func() bool { return len(queue()) == 0 })
}

func TestClusterReattachesAfterTheCallerIsKilled(t *testing.T) {
	options := crep.HitOptions{Samples: 9000}
	if dir := os.Getenv("CREPKIT_TEST_CALLER"); dir != "" {
		options.Cluster = &crep.Slurm{Tasks: 3, Dir: dir}
		hit(t, datasets.Paper39Braess(), options)
		return
	}
	slurm, submissions := cluster(t)
	caller := exec.Command(crep.Must(os.Executable()), "-test.run=^"+t.Name()+"$")
	caller.Env = append(os.Environ(), "CREPKIT_TEST_CALLER="+slurm.Dir)
	if err := caller.Start(); err != nil {
		t.Fatal(err)
	}
	await(t, func() bool { return len(queue()) == 3 })
	_, _ = caller.Process.Kill(), caller.Wait()
	options.Cluster = slurm
	if got := hit(t, datasets.Paper39Braess(), options); got.Samples != 9000 || len(submissions()) != 1 {
		t.Errorf("%d paths after the submissions %v", got.Samples, submissions())
	}
}

func TestClusterSweep(t *testing.T) {
	options := smallSweep
	slurm, submissions := cluster(t)
	slurm.Tasks, slurm.Options, options.Cluster = 6, []string{"--partition=hidden", "--array=%3"}, slurm
	defer func() {
		if !slices.Equal(submissions(), []string{"%3", "0-3%3", "%3", "0,1%3"}) { // MaxArraySize is 4
			t.Errorf("submitted %v", submissions())
		}
	}()
	if !sameJSON(crep.Must(crep.Sweep(t.Context(), sweptNetwork(), options)), crep.Must(crep.Sweep(t.Context(), sweptNetwork(), smallSweep))) {
		t.Error("the cluster's sweep differs from the local one")
	}
}

func TestClusterFailuresAreNamed(t *testing.T) {
	slurm, submissions := cluster(t)
	slurm.Tasks, slurm.Retries = 1, 1
	options := crep.SweepOptions{Parameter: crep.Noise, Values: []float64{1}, Hit: &crep.HitOptions{Dt: 10}, Cluster: slurm}
	if mentions(t, errorOf(crep.Sweep(t.Context(), datasets.SMIB(), options)), "task 0", "unstable"); len(submissions()) != 2 {
		t.Errorf("submitted %v", submissions())
	}
	slurm.Options = []string{"--partition=absent"}
	mentions(t, errorOf(crep.Sweep(t.Context(), datasets.SMIB(), options)), "sbatch failed", "partition")
}

func TestClusterNeedsSlurm(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	mentions(t, errorOf(crep.HittingTime(t.Context(), noisySMIB(), crep.HitOptions{Cluster: &crep.Slurm{}})), "sbatch is not on PATH")
}
