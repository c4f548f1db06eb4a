package crep

import (
	"errors"
	"math"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/notice"
)

// Causes of failure that a program may want to tell apart, with [errors.Is].
// The error that wraps one names the node or line and the remedy.
var (
	// ErrNoSynchronousState: the lines cannot carry the power with every
	// angle within π/2, unless power also circulates round a loop.
	ErrNoSynchronousState = errors.New("no synchronous state")
	// ErrDisconnected: the network falls into islands.
	ErrDisconnected = errors.New("the network is disconnected")
	// ErrUnbalanced: generation and load differ and no infinite bus makes up for it.
	ErrUnbalanced = errors.New("unbalanced power")
	// ErrUnstable: the network's lags make a mode grow, so it has no stationary state.
	ErrUnstable = model.ErrUnstable
	// ErrTooLarge: the network has more nodes than the computation accepts.
	ErrTooLarge = model.ErrTooLarge
	// ErrInaccurate: a solve missed its residual, so its result is withheld.
	ErrInaccurate = model.ErrInaccurate
)

// Must returns value, and panics with err if there is one. It keeps notebook
// cells short: there the panic ends the cell with the message alone. Programs
// should handle the error instead.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(notice.Fatal(err))
	}
	return value
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
