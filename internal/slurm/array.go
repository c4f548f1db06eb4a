// Package slurm sees a job array through to its end with Slurm's own commands.
//
// The array's folder says which jobs were submitted, to which cluster, and which
// tasks are done. So a caller that was killed can join them again.
package slurm

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"github.com/gofrs/flock"
)

const (
	// The queue is asked less and less often, to spare the controller.
	firstPoll, slowestPoll = 300 * time.Millisecond, 10 * time.Second
	// patience is how long a result may take to show. NFS caches a folder for up to a minute.
	patience = 70 * time.Second
	// mostOutages is how many polls in a row the controller may fail to answer.
	mostOutages = 5
)

// Array is a set of tasks that each run a copy of this program; see ServeTask.
type Array struct {
	Dir     string // absolute, shared with the compute nodes, and this array's alone
	Tasks   int
	Retries int
	Options []string // for sbatch
	Env     map[string]string

	Prepare func() error         // writes the tasks' input, before any submission
	Done    func(index int) bool // whether the task's result is there and intact
	Watch   func(fraction float64, detail string)

	patience time.Duration // zero for the default
}

// taskState is what Run knows about a task.
type taskState struct {
	done     bool
	attempts int
	gone     time.Time // when it was first seen to have ended
}

// Run returns once every task is done. It cancels the tasks if ctx ends or one
// of them fails too often.
func (a Array) Run(ctx context.Context) error {
	for _, program := range []string{"sbatch", "squeue", "scancel"} {
		if _, err := exec.LookPath(program); err != nil {
			return fmt.Errorf("%s is not on PATH: run on a machine that can submit to Slurm, or leave the cluster option out to use the local cores", program)
		}
	}
	if err := os.MkdirAll(a.Dir, 0o777); err != nil {
		return fmt.Errorf("%w: choose a job folder that can be written to", err)
	}
	tasks, outages := make([]taskState, a.Tasks), 0
	for wait := firstPoll; ; wait = min(slowestPoll, wait+wait/10) {
		finished, answered, err := a.poll(ctx, tasks)
		if outages++; answered {
			outages = 0
		}
		switch {
		case finished:
			a.tidy()
			return nil
		case ctx.Err() != nil:
			return a.cancel(fmt.Errorf("interrupted; the work so far is kept in %s, and the same call resumes it (%w)", a.Dir, ctx.Err()))
		case outages > mostOutages:
			return fmt.Errorf("%w; any submitted tasks go on, and the same call joins them again", err)
		case err != nil && answered:
			return a.cancel(err)
		}
		select {
		case <-ctx.Done():
		case <-time.After(wait):
		}
	}
}

// poll brings the tasks' states up to date and submits those that need it.
func (a Array) poll(ctx context.Context, tasks []taskState) (finished, answered bool, err error) {
	// The lock keeps two callers from both submitting. Where the file system has
	// no locks a task may run twice, which writes the same result twice.
	lock := flock.New(filepath.Join(a.Dir, "lock"))
	if locked, _ := lock.TryLockContext(ctx, firstPoll); locked {
		defer func() { _ = lock.Unlock() }()
	}
	// The queue is read before the results, so a task that ends in between is not missed.
	queued, err := a.queue(ctx)
	if err != nil {
		return false, false, err
	}
	_, _ = os.ReadDir(a.Dir) // makes NFS forget that a file was absent
	var due []int
	var done, active, running int
	var work float64
	for index := range tasks {
		t, task, state := &tasks[index], Task{a.Dir, index}, queued[index]
		switch t.done = t.done || a.Done(index); {
		case t.done:
			done, work = done+1, work+1
			continue
		case state != "" && !slices.Contains(endStates, state):
			t.gone, t.attempts, active = time.Time{}, max(1, t.attempts), active+1
			if state == "RUNNING" {
				running++
			}
		case t.mayYetShow(state, task, cmp.Or(a.patience, patience)):
		case t.attempts > a.Retries:
			return false, true, task.failure(t.attempts)
		default:
			due = append(due, index)
		}
		work += task.reported()
	}
	a.Watch(work/float64(a.Tasks), fmt.Sprintf("%d of %d tasks done, %d running", done, a.Tasks, running))
	// A throttle holds within one array, so under one the next array waits its turn.
	if len(due) > 0 && ctx.Err() == nil && (active == 0 || a.throttle() == "") {
		due, err = a.submit(ctx, due)
		for _, index := range due {
			tasks[index] = taskState{attempts: tasks[index].attempts + 1}
		}
	}
	return done == a.Tasks, true, err
}

// mayYetShow reports whether a task that has ended without a result may have
// written one that the file system does not show yet.
func (t *taskState) mayYetShow(state string, task Task, patience time.Duration) bool {
	if state != "COMPLETED" && (state != "" || t.attempts == 0 || task.failed()) {
		return false
	}
	if t.gone.IsZero() {
		t.gone = time.Now()
	}
	return time.Since(t.gone) < patience
}

// tidy removes the bulky files that finished tasks no longer need.
func (a Array) tidy() {
	_ = os.Remove(a.worker())
	_ = os.RemoveAll(Task{Dir: a.Dir}.Scratch())
}
