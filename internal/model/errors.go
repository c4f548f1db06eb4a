package model

import "errors"

// Failures that the engines share. Package crep exports them.
var (
	ErrInaccurate = errors.New("the solve missed its residual")
	ErrUnstable   = errors.New("the network is unstable")
	ErrTooLarge   = errors.New("the network is too large")
)
