// Package slurm sees a job array through to its end with Slurm's own commands.
//
// The array's folder says which jobs were submitted, to which cluster, and which
// tasks are done. So a caller that was killed can join them again.
package slurm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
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
	// settling is how long a job may take to show in the queue after sbatch timed out.
	// It doubles with each time-out in a row, so that mostOutages of them span 90 s.
	settling = 3 * time.Second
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

	patience, settling time.Duration // zero for the defaults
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
			return fmt.Errorf("%s is not on PATH: run on a machine that can submit to Slurm, "+
				"or leave the cluster option out to use the local cores", program)
		}
	}
	if err := os.MkdirAll(a.Dir, 0o777); err != nil {
		return fmt.Errorf("%w: choose a job folder that can be written to", err)
	}
	tasks := make([]taskState, a.Tasks)
	outages := 0
	for wait := firstPoll; ; wait = min(slowestPoll, wait+wait/10) {
		finished, answered, err := a.poll(ctx, tasks)
		outages++
		if answered {
			outages = 0
		}
		switch {
		case finished:
			a.tidy()
			return nil
		case ctx.Err() != nil:
			const resume = "interrupted; the work so far is kept in %s, and the same call resumes it (%w)"
			return a.cancel(fmt.Errorf(resume, a.Dir, ctx.Err()))
		case outages > mostOutages, errors.Is(err, errBusy):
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
	asked := time.Now()
	queued, err := a.queue(ctx)
	if err != nil {
		return false, false, err
	}
	_, _ = os.ReadDir(a.Dir) // makes NFS forget that a file was absent
	var due []int
	count := tally{tasks: a.Tasks}
	for index := range tasks {
		t := &tasks[index]
		task := Task{a.Dir, index}
		t.done = t.done || a.Done(index)
		switch listed := queued[index]; {
		case t.done:
			count.done++
			count.work++
			continue
		case listed.live():
			t.gone = time.Time{}
			t.attempts = max(1, t.attempts)
			count.add(listed)
		case t.mayYetShow(listed.state, task, cmp.Or(a.patience, patience)):
		case t.attempts > a.Retries:
			return false, true, task.failure(t.attempts)
		default:
			due = append(due, index)
		}
		count.work += task.reported()
	}
	doubt := a.unconfirmed()
	count.unanswered = doubt.Open && len(due) > 0
	a.Watch(count.work/float64(a.Tasks), count.String())
	// A throttle holds within one array, so under one the next array waits its turn.
	throttled := count.active > 0 && a.throttle() != ""
	if len(due) > 0 && ctx.Err() == nil && !throttled && !doubt.mayYetShow(asked, cmp.Or(a.settling, settling)) {
		due, err = a.submit(ctx, due)
		for _, index := range due {
			tasks[index] = taskState{attempts: tasks[index].attempts + 1}
		}
	}
	return count.done == a.Tasks, true, err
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
