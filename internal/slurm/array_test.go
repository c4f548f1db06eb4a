package slurm

import (
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"time"
)

// standIn puts scripts in place of Slurm's commands. Its jobs run on another
// cluster, in a hidden partition, with at most four indices to an array. It returns
// a function that gives the calls so far of one command.
func standIn(t *testing.T, state string) (calls func(program string) []string) {
	return standIns(t, map[string]string{
		"sbatch":   `for a; do case $a in --array=*) list=${a#*=};; esac; done; id=$(wc -l <sbatch.log); echo "$((id)) ${list%%%*}" >>jobs; echo "$((id));far"`,
		"scontrol": `echo "MaxArraySize            = 4"`, "scancel": ``,
		"squeue": `case "$*" in *--clusters=far*--all*) ;; *) exit;; esac; echo "CLUSTER: far"
			while read -r id list; do for i in $(echo "$list" | sed 's/0-3/0,1,2,3/; s/,/ /g'); do echo "$id $i ` + state + `"; done; done <jobs`,
	})
}

func polled(t *testing.T, a Array, polls int) Array {
	a.Dir = t.TempDir()
	a.Retries = 5
	a.Prepare = func() error { return nil }
	a.Done = func(int) bool { return false }
	a.Watch = func(float64, string) {}
	tasks := make([]taskState, a.Tasks)
	for range polls {
		if _, _, err := a.poll(t.Context(), tasks); err != nil {
			t.Fatal(err)
		}
	}
	return a
}

func TestJobsAreFollowedByIDAndCluster(t *testing.T) {
	calls := standIn(t, "PENDING")
	a := polled(t, Array{Tasks: 6, patience: time.Nanosecond}, 5)
	if got := calls("sbatch"); len(got) != 2 || !strings.Contains(got[0], "--array=0-3 ") || !strings.Contains(got[1], "--array=0,1 ") {
		t.Errorf("submitted %q", got)
	}
	if err := a.cancel(io.EOF); !errors.Is(err, io.EOF) || !slices.Equal(calls("scancel"), []string{"--clusters=far 1 2\n"}) {
		t.Errorf("cancelled %q: %v", calls("scancel"), err)
	}
}

func TestThrottleHoldsAcrossArrays(t *testing.T) {
	calls := standIn(t, "RUNNING")
	polled(t, Array{Tasks: 6, Options: []string{"-a", "0-99%2"}}, 3)
	if got := calls("sbatch"); len(got) != 1 || !strings.Contains(got[0], "--array=0-3%2 ") {
		t.Errorf("submitted %q", got)
	}
}

func TestOnlyAFailureIsResubmittedAtOnce(t *testing.T) {
	for state, want := range map[string]int{"COMPLETED": 1, "TIMEOUT": 3} {
		calls := standIn(t, state)
		polled(t, Array{Tasks: 1}, 3)
		if len(calls("sbatch")) != want {
			t.Errorf("a task that is %s is submitted %d times", state, len(calls("sbatch")))
		}
	}
}
