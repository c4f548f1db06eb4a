package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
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
		for i, input := range withFolders(c.inputs) {
			if sameFile(path, input) && (i > 0 || !o.network || !isJSON(input)) {
				return fmt.Errorf("the output %s is the input %s, which it would destroy: choose another name", path, input)
			}
		}
		whole, _ := filepath.Abs(path)
		if slices.ContainsFunc(taken, func(other string) bool { return other == whole || sameFile(other, path) }) {
			return fmt.Errorf("two outputs are both %s: give each its own name", path)
		}
		taken = append(taken, whole)
		if o.check != nil {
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

// isJSON tells a network file from a case, whatever its name. Only pandapower's JSON names classes.
func isJSON(path string) bool {
	data, _ := os.ReadFile(path)
	data = bytes.ReplaceAll(data, []byte{0}, nil) // of UTF-16
	isObject := bytes.HasPrefix(bytes.TrimLeft(data, "\ufeff\ufffd \t\r\n"), []byte("{"))
	return isObject && !bytes.Contains(data, []byte(`"_class"`))
}

// withFolders adds the tables of a PyPSA folder to the inputs, of which one names its buses.csv
// or, as for any folder, its nodes.csv.
func withFolders(inputs []string) []string {
	all := slices.Clone(inputs)
	for _, input := range inputs {
		dir, base := filepath.Split(input)
		if _, err := os.Stat(input); base != "buses.csv" && (base != "nodes.csv" || err == nil) {
			continue
		}
		entries, _ := os.ReadDir(filepath.Clean(dir))
		for _, entry := range entries {
			if pypsaTable.MatchString(entry.Name()) {
				all = append(all, dir+entry.Name())
			}
		}
	}
	return all
}

var pypsaTable = regexp.MustCompile(`^(buses|lines|links|loads|generators|transformers|storage_units|stores|processes|` +
	`shunt_impedances|snapshots|network|carriers|\w+_types)(-\w+)?\.csv$`)

// extension returns a check that a name ends in one of the given ways.
func extension(allowed ...string) func(string) error {
	return func(path string) error {
		if !slices.Contains(allowed, strings.ToLower(filepath.Ext(path))) {
			return fmt.Errorf("cannot write %s: end its name in %s", path, strings.Join(allowed, " or "))
		}
		return nil
	}
}
