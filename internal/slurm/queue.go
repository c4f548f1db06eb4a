package slurm

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/crepkit/crepkit/internal/store"
)

// endStates are those in which a task will not run again.
var endStates = strings.Fields("COMPLETED FAILED CANCELLED TIMEOUT NODE_FAIL OUT_OF_MEMORY BOOT_FAIL DEADLINE PREEMPTED REVOKED")

// submission is one job array. Its indices count from the task Offset.
type submission struct {
	ID, Cluster string // the cluster is empty for the default one
	Offset      int
}

var submissionsFormat = store.Format{Kind: "submissions", Version: 1}

// submissions returns those on record, the oldest first.
func (a Array) submissions() (all []submission) {
	_ = submissionsFormat.Read(filepath.Join(a.Dir, "submissions"), &all) // without a record, the name finds the jobs
	return all
}

func (a Array) record(all []submission) error {
	return submissionsFormat.Write(filepath.Join(a.Dir, "submissions"), all)
}

func (a Array) name() string { return fmt.Sprintf("crep-%.8x", sha256.Sum256([]byte(a.Dir))) }

// byCluster groups the job ids. With no submissions it gives the default cluster and no ids.
func byCluster(all []submission) map[string][]string {
	if len(all) == 0 {
		return map[string][]string{"": nil}
	}
	ids := map[string][]string{}
	for _, s := range all {
		ids[s.Cluster] = append(ids[s.Cluster], s.ID)
	}
	return ids
}

func onCluster(cluster string, args ...string) []string {
	if cluster != "" {
		return append([]string{"--clusters=" + cluster}, args...)
	}
	return args
}

// listing is one task in the queue.
type listing struct {
	submission
	index int
	state string
}

// list returns the array's tasks that Slurm still knows of, ended ones too, by job.
// It asks for the name as well as the ids, which Slurm may have given out again.
func (a Array) list(ctx context.Context) (tasks []listing, err error) {
	known := a.submissions()
	for cluster, ids := range byCluster(known) {
		args := onCluster(cluster, "--all", "--states=all", "--name="+a.name(), "--user="+strconv.Itoa(os.Getuid()), "--noheader", "--array", "--format=%F %K %T")
		if ids != nil {
			args = append(args, "--jobs="+strings.Join(ids, ","))
		}
		output, err := command(ctx, "", "squeue", args...)
		if err != nil && !strings.Contains(err.Error(), "Invalid job id") { // so it says of a single job that it has forgotten
			return nil, err
		}
		for line := range strings.Lines(output) {
			t := listing{submission: submission{Cluster: cluster}}
			if _, err := fmt.Sscan(line, &t.ID, &t.index, &t.state); err == nil {
				if i := slices.IndexFunc(known, func(s submission) bool { return s.ID == t.ID && s.Cluster == cluster }); i >= 0 {
					t.submission = known[i]
				}
				tasks = append(tasks, t)
			}
		}
	}
	slices.SortStableFunc(tasks, func(a, b listing) int {
		return cmp.Or(slices.Index(known, a.submission)-slices.Index(known, b.submission), len(a.ID)-len(b.ID), cmp.Compare(a.ID, b.ID))
	})
	return tasks, nil
}

// queue returns the state of each task in its latest job.
func (a Array) queue(ctx context.Context) (map[int]string, error) {
	tasks, err := a.list(ctx)
	states := map[int]string{}
	for _, t := range tasks {
		states[t.Offset+t.index] = t.state
	}
	return states, err
}

// cancel cancels the tasks and returns the reason, with a failure to do so added.
func (a Array) cancel(reason error) error {
	ctx, stop := context.WithTimeout(context.Background(), 4*time.Second)
	defer stop()
	tasks, err := a.list(ctx)
	var live []submission
	for _, t := range tasks {
		if !slices.Contains(endStates, t.state) && !slices.Contains(live, t.submission) {
			live = append(live, t.submission)
		}
	}
	if err != nil {
		live = a.submissions()
	}
	var remedies []string
	for cluster, ids := range byCluster(live) {
		if args := onCluster(cluster, ids...); ids != nil {
			if _, failure := command(ctx, "", "scancel", args...); failure != nil {
				err, remedies = failure, append(remedies, "scancel "+strings.Join(args, " "))
			}
		}
	}
	if remedies != nil {
		return fmt.Errorf("%w; the tasks may still be running (%w), so run: %s", reason, err, strings.Join(remedies, "; "))
	}
	return reason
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
