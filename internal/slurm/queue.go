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

func (s submission) sameJob(other submission) bool {
	return s.ID == other.ID && s.Cluster == other.Cluster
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

// listing is one task in the queue. The zero value stands for a task that is not there.
type listing struct {
	submission
	index         int
	state, reason string // the reason says why a task is pending
}

func (t listing) live() bool { return t.state != "" && !slices.Contains(endStates, t.state) }

// squeue returns the tasks of the array's name on a cluster, ended ones too. Ids, if
// there are any, narrow them down; alone they would not do, since Slurm gives them out again.
func (a Array) squeue(ctx context.Context, cluster string, ids []string) (tasks []listing, err error) {
	args := onCluster(cluster, "--all", "--states=all", "--name="+a.name(), "--user="+strconv.Itoa(os.Getuid()),
		"--noheader", "--array", "--format=%F %K %T %r")
	if ids != nil {
		args = append(args, "--jobs="+strings.Join(ids, ","))
	}
	output, err := command(ctx, "", "squeue", args...)
	if err != nil && !strings.Contains(err.Error(), "Invalid job id") { // so it says of one job that it has forgotten
		return nil, err
	}
	for line := range strings.Lines(output) {
		t := listing{submission: submission{Cluster: cluster}}
		if _, err := fmt.Sscan(line, &t.ID, &t.index, &t.state); err == nil {
			t.reason = strings.Join(strings.Fields(line)[3:], " ")
			tasks = append(tasks, t)
		}
	}
	return tasks, nil
}

// list returns the array's tasks that Slurm still knows of, the oldest job's first.
func (a Array) list(ctx context.Context) (tasks []listing, err error) {
	if err := a.reconcile(ctx); err != nil {
		return nil, err
	}
	known := a.submissions()
	for cluster, ids := range byCluster(known) {
		found, err := a.squeue(ctx, cluster, ids)
		if err != nil {
			return nil, err
		}
		tasks = append(tasks, found...)
	}
	for k, t := range tasks {
		if i := slices.IndexFunc(known, t.sameJob); i >= 0 {
			tasks[k].submission = known[i]
		}
	}
	slices.SortStableFunc(tasks, func(a, b listing) int {
		onRecord := slices.Index(known, a.submission) - slices.Index(known, b.submission)
		return cmp.Or(onRecord, len(a.ID)-len(b.ID), cmp.Compare(a.ID, b.ID))
	})
	return tasks, nil
}

// queue returns each task as its latest job has it.
func (a Array) queue(ctx context.Context) (map[int]listing, error) {
	tasks, err := a.list(ctx)
	latest := map[int]listing{}
	for _, t := range tasks {
		latest[t.Offset+t.index] = t
	}
	return latest, err
}

// cancelTime ends a cancellation before Jupyter's stop button kills the process, after 5 s.
const cancelTime = 4 * time.Second

// cancel cancels the tasks and returns the reason, with a failure to do so added.
func (a Array) cancel(reason error) error {
	ctx, stop := context.WithTimeout(context.Background(), cancelTime)
	defer stop()
	tasks, err := a.list(ctx)
	live := liveJobs(tasks)
	if err != nil {
		live = a.submissions()
	}
	var remedies []string
	for cluster, ids := range byCluster(live) {
		if ids == nil {
			continue
		}
		args := onCluster(cluster, ids...)
		if _, failure := command(ctx, "", "scancel", args...); failure != nil {
			err = failure
			remedies = append(remedies, "scancel "+strings.Join(args, " "))
		}
	}
	if remedies != nil {
		return fmt.Errorf("%w; the tasks may still be running (%w), so run: %s", reason, err, strings.Join(remedies, "; "))
	}
	if doubt := a.unconfirmed(); doubt.Open && doubt.Timeouts > 0 {
		return fmt.Errorf("%w; a job whose sbatch timed out may yet appear, so run: scancel --name=%s", reason, a.name())
	}
	return reason
}

// liveJobs returns the jobs of which a task has not ended.
func liveJobs(tasks []listing) (jobs []submission) {
	for _, t := range tasks {
		if t.live() && !slices.Contains(jobs, t.submission) {
			jobs = append(jobs, t.submission)
		}
	}
	return jobs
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
