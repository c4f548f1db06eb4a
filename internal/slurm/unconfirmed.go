package slurm

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"time"

	"github.com/crepkit/crepkit/internal/store"
)

// unanswered matches the messages by which sbatch says that the controller did not
// answer, or was too busy. They leave open whether it took the job.
var unanswered = regexp.MustCompile(`(?i)timed out|unable to contact|temporarily un|try again|standby mode|` +
	`zero bytes were transmitted|connection (refused|reset|failure)|not connected|broken pipe|` +
	`unexpected message received|message (send|receive) failure|signal: `)

// errBusy ends a call without cancelling its tasks.
var errBusy = errors.New("the controller is too busy")

// unconfirmed is what is known of the submissions for which sbatch gave no job id.
// It is kept in the array's folder, so that it also holds for the next caller.
type unconfirmed struct {
	Open     bool      // the latest submission is one of them
	Offset   int       // of that submission
	Since    time.Time // when its sbatch began, or timed out
	Timeouts int       // in a row
	Repeated bool      // one was given up and made again, so its job would be surplus
}

var unconfirmedFormat = store.Format{Kind: "unconfirmed", Version: 1}

func (a Array) unconfirmed() (u unconfirmed) {
	_ = unconfirmedFormat.Read(filepath.Join(a.Dir, "unconfirmed"), &u) // without a record nothing is in doubt
	return u
}

func (a Array) doubt(u unconfirmed) error {
	return unconfirmedFormat.Write(filepath.Join(a.Dir, "unconfirmed"), u)
}

// opened returns the record for a submission that begins, or has just timed out.
func (u unconfirmed) opened(offset int) unconfirmed {
	return unconfirmed{Open: true, Offset: offset, Since: time.Now(), Timeouts: u.Timeouts, Repeated: u.Repeated || u.Open}
}

// closed returns the record after a submission that the controller answered.
func (u unconfirmed) closed() unconfirmed { return unconfirmed{Repeated: u.Repeated || u.Open} }

// mayYetShow reports whether the job may be on its way into a queue that was read at the given time.
func (u unconfirmed) mayYetShow(asked time.Time, settling time.Duration) bool {
	return u.Open && asked.Sub(u.Since).Abs() < settling<<max(0, u.Timeouts-1)
}

// timedOut records that sbatch got no answer. It fails if that has happened too often.
func (a Array) timedOut(u unconfirmed, cause error) error {
	u.Timeouts++
	if u.Timeouts <= mostOutages {
		return a.doubt(u)
	}
	u.Timeouts = 0 // the next call has its own tries
	return errors.Join(fmt.Errorf("%w: %d times in a row, %w", errBusy, mostOutages+1, cause), a.doubt(u))
}

// reconcile looks for live jobs of the array's name that are not on record. The first
// is taken for an unconfirmed submission, and any other is surplus and cancelled.
func (a Array) reconcile(ctx context.Context) error {
	u := a.unconfirmed()
	if !u.Open && !u.Repeated {
		return nil
	}
	for _, cluster := range a.clusters() {
		tasks, err := a.squeue(ctx, cluster, nil)
		if err != nil {
			return err
		}
		known := a.submissions()
		for _, job := range liveJobs(tasks) {
			switch {
			case slices.ContainsFunc(known, func(s submission) bool { return s.sameJob(job) || s.ID == job.ID && cluster == "" }):
			case u.Open:
				job.Offset = u.Offset
				u = unconfirmed{Repeated: u.Repeated}
				if err := errors.Join(a.record(append(known, job)), a.doubt(u)); err != nil {
					return err
				}
			default:
				_, _ = command(ctx, "", "scancel", onCluster(cluster, job.ID)...) // the next poll tries again
			}
		}
	}
	return nil
}
