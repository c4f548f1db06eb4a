package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"math"
	"os"
	"regexp"
	"slices"
	"time"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/parallel"
	"github.com/crepkit/crepkit/plotting"
)

// object is a JSON object.
type object = map[string]any

// number is a float64 that JSON shows as null when it is NaN or infinite.
type number float64

// MarshalJSON implements json.Marshaler.
func (x number) MarshalJSON() ([]byte, error) {
	if math.IsNaN(float64(x)) || math.IsInf(float64(x), 0) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(x))
}

// log10 converts a natural logarithm.
func log10(log float64) number { return number(log / math.Ln10) }

// list returns items as a slice that JSON never shows as null.
func list[T any](items []T) []T { return append([]T{}, items...) }

// report prints the outcome of a computation that began at start: as the JSON
// object, or as tables for people.
func (c *call) report(asJSON bool, o object, start time.Time, results ...any) (err error) {
	o["seconds"] = time.Since(start).Seconds()
	if asJSON {
		warnings, _ := o["warnings"].([]string)
		for _, warning := range warnings {
			c.warn("warning: %s", format.Printable(warning))
		}
		err = c.printJSON(o)
	} else {
		err = c.printTables(results...)
	}
	if err == nil && c.table != "" {
		err = plotting.Tables(results[0])[savedTable(results[0])].Save(c.table)
	}
	return err
}

// printJSON indents as json.MarshalIndent does. It takes the fields side by side, since a
// large grid's nodes and lines take most of a second.
func (c *call) printJSON(o object) error {
	const indent = "  "
	keys := slices.Sorted(maps.Keys(o))
	values, failures := make([][]byte, len(keys)), make([]error, len(keys))
	parallel.For(0, len(keys), func(i int) { values[i], failures[i] = json.MarshalIndent(o[keys[i]], indent, indent) })
	if err := errors.Join(failures...); err != nil {
		return err
	}
	w, before := bufio.NewWriter(c.stdout), "{"
	for i, key := range keys {
		say(w, "%s\n%s%q: ", before, indent, key)
		_, _ = w.Write(values[i]) // Flush reports a failure
		before = ","
	}
	say(w, "\n}\n")
	return w.Flush()
}

// warn writes one line to standard error.
func (c *call) warn(format string, args ...any) { say(c.stderr, format+"\n", args...) }

// context adds the cache, and makes long computations report to standard error.
func (c *call) context(ctx context.Context) context.Context {
	return crep.WithProgress(crep.WithCache(ctx, c.cache), progressTo(c.stderr))
}

// pending finds, in a cluster's progress, the reasons for which its tasks wait.
var pending = regexp.MustCompile(` pending \(.*\)|sbatch timed out`)

// progressTo writes progress on one changing line at a terminal. Otherwise it writes
// a line at each tenth of the work, and when a cluster's tasks wait for a new reason.
func progressTo(w io.Writer) func(crep.Progress) {
	terminal := false
	if file, ok := w.(*os.File); ok {
		info, err := file.Stat()
		terminal = err == nil && info.Mode()&os.ModeCharDevice != 0
	}
	type stage struct {
		task, waiting string
		tenth         int
	}
	shown := stage{tenth: -1}
	return func(p crep.Progress) {
		const clearLine = "\r\x1b[K"
		now := stage{p.Task, pending.FindString(p.Detail), int(10 * p.Fraction)}
		switch {
		case terminal && now.waiting != "" && now.waiting != shown.waiting: // too long for the changing line
			shown = now
			say(w, clearLine+"%s\n", format.Printable(p.Detail))
		case terminal && p.Done:
			say(w, clearLine)
		case terminal:
			say(w, clearLine+"%.79s", format.Printable(p.String()))
		case !p.Done && now != shown:
			shown = now
			say(w, "%s\n", format.Printable(p.String()))
		}
	}
}
