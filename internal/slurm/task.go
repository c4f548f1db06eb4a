package slurm

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
)

const (
	dirVariable   = "CREPKIT_TASK_DIR"
	indexVariable = "CREPKIT_TASK_INDEX"
)

// Task is one task of an Array.
type Task struct {
	Dir   string
	Index int
}

// ServeTask returns at once, unless an Array started this process. Then it runs
// work, with a context that ends when Slurm asks the task to stop, and exits.
func ServeTask(work func(context.Context, Task) error) {
	dir := os.Getenv(dirVariable)
	if dir == "" {
		return
	}
	index, err := strconv.Atoi(os.Getenv(indexVariable))
	if err == nil {
		ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
		err = work(ctx, Task{dir, index})
		stop()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		_ = os.WriteFile(Task{dir, index}.file("failed"), nil, 0o666) // spares the caller its wait for a result
		os.Exit(1)
	}
	os.Exit(0)
}

func (t Task) file(kind string) string { return filepath.Join(t.Dir, kind+"-"+strconv.Itoa(t.Index)) }

// Scratch returns a folder for checkpoints, which goes once all tasks are done.
func (t Task) Scratch() string { return filepath.Join(t.Dir, "checkpoints") }

// Report publishes the share of its work that the task has done. A lost report
// only delays the progress bar.
func (t Task) Report(fraction float64) {
	text := strconv.FormatFloat(fraction, 'f', 2, 64)
	if strconv.FormatFloat(t.reported(), 'f', 2, 64) != text { // at most a hundred writes
		_ = os.WriteFile(t.file("progress"), []byte(text), 0o666)
	}
}

func (t Task) failed() bool {
	_, err := os.Stat(t.file("failed"))
	return err == nil
}

func (t Task) reported() float64 {
	text, _ := os.ReadFile(t.file("progress"))
	fraction, _ := strconv.ParseFloat(string(text), 64)
	return fraction
}

func (t Task) failure(attempts int) error {
	log, err := os.ReadFile(t.file("log"))
	if err != nil {
		return fmt.Errorf("task %d ended %d times without leaving a log: check that the compute nodes can write to %s", t.Index, attempts, t.Dir)
	}
	lines := strings.Split(strings.TrimSpace(string(log)), "\n")
	return fmt.Errorf("task %d ended %d times without a result, and %s ends with %q: mend that, or raise the time or memory limit, and run the same call again",
		t.Index, attempts, t.file("log"), lines[len(lines)-1])
}
