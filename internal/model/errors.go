package model

import "errors"

// Failures that the engines share. Package crep exports them.
var (
	ErrInaccurate = errors.New("the solve missed its residual")
	ErrTooLarge   = errors.New("the network is too large")
)
