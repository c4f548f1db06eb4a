package notice

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
)

// CellVariable is set in the environment of a cell that the tour runs.
const CellVariable = "CREPKIT_CELL"

// Fatal returns what to panic with for err: itself in an ordinary program, and in
// a cell an error that ends the process without a stack trace unless it is recovered.
func Fatal(err error) error {
	// GoNB names the folder in which it builds each cell. Programs that a cell starts inherit that.
	dir := os.Getenv("GONB_TMP_DIR")
	if program, _ := os.Executable(); os.Getenv(CellVariable) == "" && (dir == "" || !strings.Contains(program, filepath.Base(dir))) {
		return err
	}
	return cellError{err}
}

type cellError struct{ err error }

func (e cellError) Unwrap() error { return e.err }

// Error ends the process if the caller is the runtime, which asks for the text
// once the deferred calls have run and none has recovered.
func (e cellError) Error() string {
	callers := make([]uintptr, 100)
	frames := runtime.CallersFrames(callers[:runtime.Callers(2, callers)])
	frame, more := frames.Next()
	if frame.Function != "runtime.preprintpanics" {
		return e.err.Error()
	}
	text := "Error: " + strings.ReplaceAll(e.err.Error(), "\n", "; ")
	if errors.Is(e.err, context.Canceled) {
		text = "Stopped."
	}
	for more {
		if frame, more = frames.Next(); frame.Function == "main.init" {
			text += fmt.Sprintf(" (This came from a top-level var, which every later cell computes again: declare it anew, or remove it with %%rm %s)", variableAt(frame))
		}
	}
	fmt.Fprintln(os.Stderr, text)
	os.Exit(1)
	return text
}

// declaration matches the first line of a variable in the program that GoNB composes.
var declaration = regexp.MustCompile(`^\t([\pL_][\pL\d_]*)(, [\pL\d_]+)*( [^=:(]+)? = `)

// variableAt names the variable whose initialiser holds the frame.
func variableAt(frame runtime.Frame) string {
	source, _ := os.ReadFile(frame.File)
	lines := strings.Split(string(source), "\n")
	for _, line := range slices.Backward(lines[:min(frame.Line, len(lines))]) {
		if found := declaration.FindStringSubmatch(line); found != nil {
			return found[1]
		}
	}
	return "NAME"
}
