// Package notice tells a notebook's reader what a cell would leave unsaid: what
// became of a file that it saved, and in one line why it failed.
package notice

import "sync/atomic"

var listener atomic.Pointer[func(path string, err error)]

// Listen makes [Saved] call hear.
func Listen(hear func(path string, err error)) { listener.Store(&hear) }

// Saved reports the outcome of a save that the user asked for, and returns err.
func Saved(path string, err error) error {
	if hear := listener.Load(); hear != nil {
		(*hear)(path, err)
	}
	return err
}
