// Package simd tells which vector instructions the kernels may use.
package simd

import (
	"fmt"
	"os"
	"runtime"
	"slices"

	"golang.org/x/sys/cpu"
)

// Level names an instruction set.
type Level string

// The levels, from the slowest.
const (
	Portable Level = "portable"
	AVX2     Level = "avx2"
	AVX512   Level = "avx512"
)

// variable is the environment variable that overrides the choice of level.
const variable = "CREPKIT_KERNEL"

// Available lists the levels that this processor runs, the fastest last.
func Available() []Level {
	levels := []Level{Portable}
	if runtime.GOARCH == "amd64" && cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		levels = append(levels, AVX2)
		if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ {
			levels = append(levels, AVX512)
		}
	}
	return levels
}

// Chosen returns the level that CREPKIT_KERNEL names, or else the fastest.
func Chosen() (Level, error) {
	levels := Available()
	wanted := Level(os.Getenv(variable))
	if wanted == "" {
		return levels[len(levels)-1], nil
	}
	if !slices.Contains(levels, wanted) {
		return Portable, fmt.Errorf("%s is %q, but this processor runs only %v: choose one of those or unset it", variable, wanted, levels)
	}
	return wanted, nil
}
