package slurm

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/crepkit/crepkit/internal/atomicfile"
)

func (a Array) worker() string { return filepath.Join(a.Dir, "worker") }

var (
	arrayLimits = regexp.MustCompile(`(?m)^MaxArraySize\s*=\s*(\d+)|max_array_tasks=(\d+)`)
	submitted   = regexp.MustCompile(`(?m)^(\d+)(?:;(\S+))?$`)
)

// option returns the value that the user's options give last for a flag, or else its variable's.
func (a Array) option(short, long, variable string) string {
	value := os.Getenv(variable)
	for i, option := range a.Options {
		if rest, found := strings.CutPrefix(option, long+"="); found {
			value = rest
		} else if (option == short || option == long) && i+1 < len(a.Options) {
			value = a.Options[i+1]
		} else if rest, found := strings.CutPrefix(option, short); found {
			value = strings.TrimSpace(rest)
		}
	}
	return value
}

// throttle returns the "%N" of the user's own --array, which limits the tasks that run at once.
func (a Array) throttle() string {
	if _, limit, found := strings.Cut(a.option("-a", "--array", "SBATCH_ARRAY_INX"), "%"); found {
		return "%" + limit
	}
	return ""
}

// clusters returns those that sbatch may choose from; "" is the default one.
func (a Array) clusters() []string {
	return strings.Split(cmp.Or(a.option("-M", "--clusters", "SBATCH_CLUSTERS"), os.Getenv("SLURM_CLUSTERS")), ",")
}

// defaultArraySize is MaxArraySize where slurm.conf does not set it.
const defaultArraySize = 1001

// arraySize returns how many indices, from zero, an array may span.
func (a Array) arraySize(ctx context.Context) int {
	config, _ := command(ctx, "", "scontrol", onCluster(a.clusters()[0], "show", "config")...)
	var limits []int
	for _, found := range arrayLimits.FindAllStringSubmatch(config, -1) {
		limit, _ := strconv.Atoi(found[1] + found[2])
		limits = append(limits, limit)
	}
	if limits == nil {
		return defaultArraySize
	}
	return max(1, slices.Min(limits))
}

// submit submits the tasks, in as many arrays as Slurm's limit calls for, or under
// a throttle only the first of those. It returns the tasks that it submitted.
func (a Array) submit(ctx context.Context, due []int) (sent []int, err error) {
	if err := a.Prepare(); err != nil {
		return nil, err
	}
	if err := a.installWorker(); err != nil {
		return nil, fmt.Errorf("cannot copy this program for the tasks: %w", err)
	}
	for size := a.arraySize(ctx); len(due) > 0 && (sent == nil || a.throttle() == ""); {
		offset := due[0] / size * size
		count, _ := slices.BinarySearch(due, offset+size)
		for _, index := range due[:count] {
			_ = os.Remove(Task{a.Dir, index}.file("failed"))
		}
		taken, err := a.sbatch(due[:count], offset)
		if err != nil || !taken {
			return sent, err
		}
		sent = append(sent, due[:count]...)
		due = due[count:]
	}
	return sent, nil
}

// sbatch submits one array and records it. It is not taken, and there is no error,
// if the controller gave no answer and may be tried again.
func (a Array) sbatch(tasks []int, offset int) (taken bool, err error) {
	// Later options win, so the user's cannot take over the name or the indices.
	args := append(slices.Clone(a.Options), "--parsable", "--job-name="+a.name(),
		"--array="+indexList(tasks, offset)+a.throttle(), "--output=/dev/null", "--no-requeue")
	doubt := a.unconfirmed()
	if err := a.doubt(doubt.opened(offset)); err != nil { // in case this process is killed while it waits
		return false, err
	}
	// A submission is never broken off, or its job could escape the cancellation.
	output, err := command(context.Background(), a.script(offset), "sbatch", args...)
	if err != nil && unanswered.MatchString(err.Error()) {
		return false, a.timedOut(doubt.opened(offset), err)
	}
	defer func() { err = cmp.Or(err, a.doubt(doubt.closed())) }()
	if err != nil {
		return false, err
	}
	job := submitted.FindStringSubmatch(output)
	if job == nil {
		return false, fmt.Errorf("sbatch printed %.80q, and no job id: leave out the options that change its output, "+
			"and cancel any job named %s", output, a.name())
	}
	if err := a.record(append(a.submissions(), submission{job[1], job[2], offset})); err != nil {
		return false, fmt.Errorf("%w; job %s is submitted, so cancel it", err, job[1])
	}
	return true, nil
}

// indexList writes ascending tasks as sbatch takes them, with long runs as ranges.
func indexList(tasks []int, offset int) string {
	var items []string
	for len(tasks) > 0 {
		run := 1
		for run < len(tasks) && tasks[run] == tasks[0]+run {
			run++
		}
		item := strconv.Itoa(tasks[0] - offset)
		if run > 3 {
			item += "-" + strconv.Itoa(tasks[run-1]-offset)
		} else {
			run = 1
		}
		items = append(items, item)
		tasks = tasks[run:]
	}
	return strings.Join(items, ",")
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
func (a Array) script(offset int) string {
	lines := []string{"#!/bin/sh", "set -e"}
	for _, name := range slices.Sorted(maps.Keys(a.Env)) {
		lines = append(lines, "export "+name+"="+quote(a.Env[name]))
	}
	return strings.Join(append(lines,
		"export "+dirVariable+"="+quote(a.Dir),
		fmt.Sprintf("export %s=$((SLURM_ARRAY_TASK_ID + %d))", indexVariable, offset),
		`exec "$`+dirVariable+`/worker" >>"$`+dirVariable+`/log-$`+indexVariable+`" 2>&1`, ""), "\n")
}

func quote(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }
