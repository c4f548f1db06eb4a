package crep

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"strconv"

	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/internal/slurm"
	"github.com/crepkit/crepkit/internal/store"
)

// Slurm runs a computation as a job array, one shard to a task. The call
// submits the tasks, shows their progress or why they wait, resubmits those that
// fail, and merges the result.
//
// Cancelling its context cancels the tasks. The same call made again, say after a
// kernel restart, joins the tasks still running and reuses the finished ones.
//
// The tasks run a copy of the calling program, so the compute nodes need its
// operating system and architecture, but no installation.
type Slurm struct {
	Tasks   int      // default 8
	CPUs    int      // for each task; default 1
	Dir     string   // a folder that the compute nodes share; default "crep-jobs"
	Options []string // more sbatch options, such as "--partition=short" or "--time=30"
	Retries int      // resubmissions of one task before the call gives up; default 2
}

const defaultTasks, defaultRetries = 8, 2

var jobFormat = store.Format{Kind: "job", Version: 1}

// jobRecord tells the tasks what to compute.
type jobRecord struct {
	Job         job
	Tasks, CPUs int
}

// A program started as a task computes its shard here and exits, before its own
// variables are initialised or its main runs.
func init() {
	slurm.ServeTask(func(ctx context.Context, task slurm.Task) error {
		var record jobRecord
		if err := jobFormat.Read(filepath.Join(task.Dir, "job"), &record); err != nil {
			return err
		}
		ctx = WithProgress(WithCache(ctx, task.Scratch()), func(p Progress) { task.Report(p.Fraction) })
		return record.Job.runShard(ctx, Shard{task.Index, record.Tasks, shardPath(task.Dir, task.Index)}, record.CPUs)
	})
}

func shardPath(dir string, index int) string { return filepath.Join(dir, "shard-"+strconv.Itoa(index)) }

func (s Slurm) run(ctx context.Context, j job) (Merged, error) {
	if err := cmp.Or(checkOption("Tasks", s.Tasks), checkOption("CPUs", s.CPUs), checkOption("Retries", s.Retries)); err != nil {
		return Merged{}, err
	}
	if s.Tasks > maxShards {
		return Merged{}, fmt.Errorf("%d tasks are more than the limit of %d: use fewer", s.Tasks, maxShards)
	}
	record := jobRecord{j, cmp.Or(s.Tasks, defaultTasks), cmp.Or(s.CPUs, 1)}
	dir, err := filepath.Abs(filepath.Join(cmp.Or(s.Dir, "crep-jobs"), store.Key(j.digest(), record.Tasks)))
	if err != nil {
		return Merged{}, err
	}
	meter := progress.Start(ctx, "cluster", 0)
	array := slurm.Array{
		Dir: dir, Tasks: record.Tasks, Retries: cmp.Or(s.Retries, defaultRetries),
		Options: append([]string{"--cpus-per-task=" + strconv.Itoa(record.CPUs)}, s.Options...),
		Env:     map[string]string{"CREPKIT_KERNEL": j.Kernel},
		Prepare: func() error { return jobFormat.Write(filepath.Join(dir, "job"), record) },
		Done: func(index int) bool {
			shard, err := readShard(shardPath(dir, index))
			return err == nil && shard.fulfils(j, index, record.Tasks)
		},
		Watch: func(fraction float64, detail string) { meter.Update(fraction, func() string { return detail }) },
	}
	if err := array.Run(ctx); err != nil {
		return Merged{}, err
	}
	meter.Finish(1, "merged")
	paths := make([]string, record.Tasks)
	for index := range paths {
		paths[index] = shardPath(dir, index)
	}
	return Merge(paths...)
}
