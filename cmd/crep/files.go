package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/internal/atomicfile"
	"github.com/crepkit/crepkit/internal/filename"
)

// output is a file that the command will write, if its path is set.
type output struct {
	path    *string
	network bool                    // it is a JSON network, which may replace the one that was read
	check   func(path string) error // of the name; may be nil
}

// outputFlag adds a flag that names an output.
func (c *call) outputFlag(name, usage string, o output) {
	c.flags.StringVar(o.path, name, "", usage)
	c.outputs = append(c.outputs, o)
}

// checkOutputs refuses, before any work is done, the outputs that could not be
// written or would destroy an input. Networks lists more of them.
func (c *call) checkOutputs(networks []string) error {
	outputs := slices.Clone(c.outputs)
	for _, path := range networks {
		outputs = append(outputs, output{&path, true, filename.CheckNetwork})
	}
	if c.given("out") && c.flags.Lookup("out").Value.String() == "" {
		return usagef("--out is empty: name a file")
	}
	var taken []string
	for _, o := range outputs {
		path := *o.path
		if path == "" {
			continue
		}
		for i, input := range c.inputs {
			if sameFile(path, input) && (i > 0 || !o.network || !isJSON(input)) {
				return fmt.Errorf("the output %s is the input %s, which it would destroy: choose another name", path, input)
			}
		}
		whole, _ := filepath.Abs(path)
		if slices.ContainsFunc(taken, func(other string) bool { return other == whole || sameFile(other, path) }) {
			return fmt.Errorf("two outputs are both %s: give each its own name", path)
		}
		if taken = append(taken, whole); o.check != nil {
			if err := o.check(path); err != nil {
				return err
			}
		}
		if err := atomicfile.Check(path); err != nil {
			return err
		}
	}
	return nil
}

func sameFile(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(first, second)
}

// isJSON tells a network file from a case, whatever its name.
func isJSON(path string) bool {
	data, _ := os.ReadFile(path)
	return bytes.HasPrefix(bytes.TrimLeft(data, "\x00\ufeff\ufffd \t\r\n"), []byte("{"))
}

// extension returns a check that a name ends in one of the given ways.
func extension(allowed ...string) func(string) error {
	return func(path string) error {
		if !slices.Contains(allowed, strings.ToLower(filepath.Ext(path))) {
			return fmt.Errorf("cannot write %s: end its name in %s", path, strings.Join(allowed, " or "))
		}
		return nil
	}
}
