package slurm

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

const (
	timeOut = `echo "sbatch: error: Batch job submission failed: Socket timed out on send/recv operation" >&2; exit 1`
	enqueue = `echo "$n 0 RUNNING None" >>queue`
)

// busy stands in for a controller that takes one task to an array. Its sbatch runs
// the script first, with its call's number in n, and then takes the job as job n.
func busy(t *testing.T, first string) (Array, func(program string) []string) {
	calls := standIns(t, map[string]string{
		"sbatch":   `n=$(($(wc -l <sbatch.log))); ` + first + "\n" + enqueue + `; echo $n`,
		"scontrol": `echo "MaxArraySize = 1"`,
		"scancel":  `grep -v "^$1 " queue >rest; mv rest queue`,
		"squeue": `ids='.*'; for a; do case $a in --jobs=*) ids=$(echo "${a#*=}" | tr , '|');; esac; done
			grep -Es "^($ids) " queue; true`,
	})
	return Array{Tasks: 2, settling: time.Nanosecond}, calls
}

func TestTimedOutSubmissions(t *testing.T) {
	for name, c := range map[string]struct {
		first     string
		calls     int
		jobs      []submission
		cancelled []string
	}{
		"lost":  {`if [ $n = 2 ]; then ` + timeOut + `; fi`, 3, []submission{{"1", "", 0}, {"3", "", 1}}, nil},
		"taken": {`if [ $n = 2 ]; then ` + enqueue + `; ` + timeOut + `; fi`, 2, []submission{{"1", "", 0}, {"2", "", 1}}, nil},
		"first": {`if [ $n = 1 ]; then ` + enqueue + `; ` + timeOut + `; fi`, 2, []submission{{"1", "", 0}, {"2", "", 1}}, nil},
		"late": {`if [ $n = 2 ]; then ` + timeOut + `; elif [ $n = 3 ]; then echo 2 0 PENDING None >>queue; fi`,
			3, []submission{{"1", "", 0}, {"3", "", 1}}, []string{"2\n"}},
	} {
		t.Run(name, func(t *testing.T) {
			a, calls := busy(t, c.first)
			a = polled(t, a, 4)
			if len(calls("sbatch")) != c.calls || !slices.Equal(a.submissions(), c.jobs) || !slices.Equal(calls("scancel"), c.cancelled) {
				t.Errorf("%d calls gave the jobs %v, and cancelled %q", len(calls("sbatch")), a.submissions(), calls("scancel"))
			}
		})
	}
}

func TestAnUnconfirmedJobGetsTimeToShow(t *testing.T) {
	a, calls := busy(t, timeOut)
	a.settling = time.Hour
	a = polled(t, a, 3)
	if _, _, err := a.poll(t.Context(), make([]taskState, a.Tasks)); err != nil || len(calls("sbatch")) != 1 {
		t.Errorf("%d submissions by two callers: %v", len(calls("sbatch")), err)
	}
	if err := a.cancel(io.EOF); !strings.Contains(err.Error(), "scancel --name=crep-") {
		t.Errorf("cancelling says %v", err)
	}
}

func TestLastingTimeOutsCancelNothing(t *testing.T) {
	a, calls := busy(t, `if [ $n != 1 ]; then `+timeOut+`; fi`)
	a = polled(t, a, mostOutages)
	if err := a.Run(t.Context()); !errors.Is(err, errBusy) || calls("scancel") != nil {
		t.Errorf("cancelled %q: %v", calls("scancel"), err)
	}
}

func TestARefusalIsNotTriedAgain(t *testing.T) {
	a, calls := busy(t, `echo "sbatch: error: invalid partition specified" >&2; exit 1`)
	a = polled(t, a, 0)
	if err := a.Run(t.Context()); err == nil || len(calls("sbatch")) != 1 || a.unconfirmed().Open {
		t.Errorf("%d submissions: %v", len(calls("sbatch")), err)
	}
}

func TestPendingTasksSayWhy(t *testing.T) {
	for reason, want := range map[string]string{
		"None":               "2 pending",
		"PartitionTimeLimit": "2 pending (PartitionTimeLimit: it will not start; ask for less --time, or another --partition)",
		"launch failed":      "2 pending (launch failed)",
	} {
		calls := standIn(t, "PENDING "+reason)
		a := polled(t, Array{Tasks: 2}, 1)
		var got string
		a.Watch = func(_ float64, detail string) { got = detail }
		_, _, err := a.poll(t.Context(), make([]taskState, a.Tasks))
		if err != nil || !strings.HasSuffix(got, want) || !strings.Contains(calls("squeue")[0], "%T %r") {
			t.Errorf("the progress is %q: %v", got, err)
		}
	}
}

// standIns puts scripts first on PATH, and returns a function that gives the calls so far of one.
func standIns(t *testing.T, bodies map[string]string) (calls func(program string) []string) {
	dir := t.TempDir()
	for program, body := range bodies {
		script := "#!/bin/sh\ncd " + quote(dir) + "; echo \"$*\" >>" + program + ".log\n" + body + "\n"
		if err := os.WriteFile(filepath.Join(dir, program), []byte(script), 0o777); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("PATH", dir+":"+os.Getenv("PATH"))
	return func(program string) []string {
		text, _ := os.ReadFile(filepath.Join(dir, program+".log"))
		return slices.Collect(strings.Lines(string(text)))
	}
}
