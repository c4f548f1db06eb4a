package crep

import (
	"errors"

	"github.com/crepkit/crepkit/internal/model"
)

// Status is the outcome of one change in a screening, or one point of a sweep.
type Status string

// The outcomes. Only with StatusOK and StatusOverloaded are there figures.
const (
	StatusOK         Status = "ok"
	StatusOverloaded Status = "overloaded" // a line is past its limit at rest
	StatusUnstable   Status = "unstable"   // a mode grows
	StatusIslanded   Status = "islanded"
	StatusNoState    Status = "no-synchronous-state"
	StatusInaccurate Status = "inaccurate" // a solve missed its residual
	StatusNotRun     Status = "not-run"    // the call was interrupted first
)

// statusOf tells the failures that are outcomes from those that end the call,
// for which it returns "".
func statusOf(err error) Status {
	switch {
	case err == nil:
		return StatusOK
	case errors.Is(err, ErrUnstable):
		return StatusUnstable
	case errors.Is(err, ErrDisconnected):
		return StatusIslanded
	case errors.Is(err, ErrNoSynchronousState), errors.Is(err, model.ErrOverloaded):
		return StatusNoState
	case errors.Is(err, ErrInaccurate), errors.Is(err, model.ErrNotConverged):
		return StatusInaccurate
	}
	return ""
}
