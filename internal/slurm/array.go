// Package slurm sees a job array through to its end with Slurm's own commands.
//
// It keeps no record of job ids. The job's name comes from its folder, so the
// queue itself says what is running, and the folder what is done.
package slurm

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"github.com/crepkit/crepkit/internal/atomicfile"
)

const (
	// The queue is asked less and less often, to spare the controller.
	firstPoll, slowestPoll = 300 * time.Millisecond, 10 * time.Second
	// A task counts as failed once it has been gone without a result for this
	// many polls; a shared file system may show its file late.
	patience = 3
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
}

// taskState is what Run knows about a task.
type taskState struct {
	done     bool
	attempts int
	absent   int // polls since it was last in the queue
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
	var due []string
	var done, running int
	var work float64
	for index := range tasks {
		t := &tasks[index]
		switch t.done = t.done || a.Done(index); {
		case t.done:
			done, work = done+1, work+1
			continue
		case queued[index] != "":
			t.absent, t.attempts = 0, max(1, t.attempts)
			if queued[index] == "RUNNING" {
				running++
			}
		case t.attempts > 0 && t.absent < patience:
			t.absent++
		case t.attempts > a.Retries:
			return false, true, Task{a.Dir, index}.failure(t.attempts)
		default:
			t.absent, t.attempts, due = 0, t.attempts+1, append(due, strconv.Itoa(index))
		}
		work += Task{a.Dir, index}.reported()
	}
	a.Watch(work/float64(a.Tasks), fmt.Sprintf("%d of %d tasks done, %d running", done, a.Tasks, running))
	if len(due) > 0 && ctx.Err() == nil {
		err = a.submit(due)
	}
	return done == a.Tasks, true, err
}

// selection returns the options that select this array's tasks and no others.
func (a Array) selection() []string {
	return []string{"--name=" + a.name(), "--user=" + strconv.Itoa(os.Getuid())}
}

func (a Array) name() string { return fmt.Sprintf("crep-%.8x", sha256.Sum256([]byte(a.Dir))) }

// queue returns the state of each task that Slurm still holds.
func (a Array) queue(ctx context.Context) (map[int]string, error) {
	output, err := command(ctx, "", "squeue", append(a.selection(), "--noheader", "--array", "--format=%K %T")...)
	states := map[int]string{}
	for line := range strings.Lines(output) {
		var index int
		var state string
		if _, err := fmt.Sscan(line, &index, &state); err == nil {
			states[index] = state
		}
	}
	return states, err
}

func (a Array) worker() string { return filepath.Join(a.Dir, "worker") }

func (a Array) submit(indices []string) error {
	if err := a.Prepare(); err != nil {
		return err
	}
	if err := a.installWorker(); err != nil {
		return fmt.Errorf("cannot copy this program for the tasks: %w", err)
	}
	// Later options win, so the user's cannot take over the name or the indices.
	args := append(slices.Clone(a.Options), "--job-name="+a.name(), "--array="+strings.Join(indices, ","), "--output=/dev/null", "--no-requeue")
	// A submission is never broken off, or its job could escape the cancellation.
	_, err := command(context.Background(), a.script(), "sbatch", args...)
	return err
}

func (a Array) installWorker() error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	program, err := os.ReadFile(self)
	if err != nil {
		return err
	}
	if err := atomicfile.Write(a.worker(), program); err != nil {
		return err
	}
	return os.Chmod(a.worker(), 0o755)
}

// script returns the job script. It has no #SBATCH lines, whose quoting differs
// from the shell's.
func (a Array) script() string {
	lines := []string{"#!/bin/sh", "set -e"}
	for _, name := range slices.Sorted(maps.Keys(a.Env)) {
		lines = append(lines, "export "+name+"="+quote(a.Env[name]))
	}
	return strings.Join(append(lines,
		"export "+dirVariable+"="+quote(a.Dir),
		`exec "$`+dirVariable+`/worker" >>"$`+dirVariable+`/log-$`+indexVariable+`" 2>&1`, ""), "\n")
}

func quote(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }

// cancel cancels the tasks and returns the reason, with a failure to do so added.
func (a Array) cancel(reason error) error {
	ctx, stop := context.WithTimeout(context.Background(), 4*time.Second)
	defer stop()
	if _, err := command(ctx, "", "scancel", a.selection()...); err != nil {
		return fmt.Errorf("%w; the tasks may still be running (%w), so run: scancel --name=%s", reason, err, a.name())
	}
	return reason
}

// tidy removes the bulky files that finished tasks no longer need.
func (a Array) tidy() {
	_ = os.Remove(a.worker())
	_ = os.RemoveAll(Task{Dir: a.Dir}.Scratch())
}

func command(ctx context.Context, input, program string, args ...string) (string, error) {
	var stderr bytes.Buffer
	c := exec.CommandContext(ctx, program, args...)
	c.Stdin, c.Stderr = strings.NewReader(input), &stderr
	// A user's SQUEUE_STATES, SCANCEL_INTERACTIVE and the like would change what these commands mean.
	c.Env = slices.DeleteFunc(os.Environ(), func(entry string) bool {
		return strings.HasPrefix(entry, "SQUEUE_") || strings.HasPrefix(entry, "SCANCEL_")
	})
	output, err := c.Output()
	if err != nil {
		return "", fmt.Errorf("%s failed (%w): %s", program, err, strings.Join(strings.Fields(stderr.String()), " "))
	}
	return string(output), nil
}
