package slurm

import (
	"fmt"
	"slices"
	"strings"
)

// tally counts an array's tasks by state, for its progress.
type tally struct {
	tasks, done, active, running, pending int

	work       float64  // in tasks
	reasons    []string // for which tasks are pending
	unanswered bool     // sbatch timed out, and will be tried again
}

// add counts a task that has not ended.
func (t *tally) add(task listing) {
	t.active++
	switch task.state {
	case "RUNNING":
		t.running++
	case "PENDING":
		t.pending++
		reason := explain(task.reason)
		if reason != "" && !slices.Contains(t.reasons, reason) {
			t.reasons = append(t.reasons, reason)
		}
	}
}

func (t tally) String() string {
	text := fmt.Sprintf("%d of %d tasks done, %d running", t.done, t.tasks, t.running)
	if t.pending > 0 {
		text += fmt.Sprintf(", %d pending", t.pending)
	}
	if t.reasons != nil {
		text += " (" + strings.Join(t.reasons, "; ") + ")"
	}
	if t.unanswered {
		text += "; sbatch timed out, and is tried again"
	}
	return text
}

// meanings explains the reason codes of squeue's manual, each by a part of its name.
// The first that matches holds.
var meanings = []struct{ part, meaning string }{
	{"Priority", "other jobs go first"},
	{"Resources", "no cores are free"},
	{"JobArrayTaskLimit", "the array's throttle"},
	{"PartitionTimeLimit", "it will not start; ask for less --time, or another --partition"},
	{"PartitionNodeLimit", "it will not start; ask for another --partition"},
	{"PartitionConfig", "it will not start; ask for fewer cores or less memory, or another --partition"},
	{"PartitionDown", "ask for another --partition"},
	{"PartitionInactive", "ask for another --partition"},
	{"PerJob", "it will not start; ask for less time, memory or cores"},
	{"DependencyNeverSatisfied", "it will not start; leave out --dependency"},
	{"Invalid", "it will not start; correct the sbatch options"},
	{"JobHeld", "scontrol release lets it go"},
	{"ReqNodeNotAvail", "nodes are down or reserved; a shorter --time may fit"},
	{"Limit", "a limit of the account or the user is reached"},
}

// explain returns Slurm's reason with its meaning, or "" if there is none yet.
func explain(reason string) string {
	if reason == "None" {
		return ""
	}
	for _, m := range meanings {
		if strings.Contains(reason, m.part) {
			return reason + ": " + m.meaning
		}
	}
	return reason
}
