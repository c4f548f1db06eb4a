package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"strings"
)

// call is one run of a subcommand: its flags, arguments and streams.
type call struct {
	flags          *flag.FlagSet
	args           []string
	stdout, stderr io.Writer
}

// usageError is a mistake in the command line.
type usageError struct{ error }

func usagef(format string, args ...any) error {
	return usageError{fmt.Errorf(format, args...)}
}

func newCall(name string, args []string, stdout, stderr io.Writer) *call {
	flags := flag.NewFlagSet(name, flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	return &call{flags: flags, args: args, stdout: stdout, stderr: stderr}
}

// parseAll reads the flags, which may stand before, between or after the
// positional arguments, and returns those.
func (c *call) parseAll() ([]string, error) {
	var positional []string
	for args := c.args; len(args) > 0; {
		if err := c.flags.Parse(args); errors.Is(err, flag.ErrHelp) {
			return nil, err
		} else if err != nil {
			return nil, usageError{err}
		}
		rest := c.flags.Args()
		if used := len(args) - len(rest); len(rest) == 0 || used > 0 && args[used-1] == "--" {
			positional = append(positional, rest...)
			break
		}
		positional, args = append(positional, rest[0]), rest[1:]
	}
	return positional, nil
}

// parse is parseAll for a command that takes exactly the named arguments.
func (c *call) parse(names ...string) ([]string, error) {
	positional, err := c.parseAll()
	switch {
	case err != nil:
		return nil, err
	case len(positional) < len(names):
		return nil, usagef("%s is missing", names[len(positional)])
	case len(positional) > len(names):
		return nil, usagef("unexpected argument %q", positional[len(names)])
	}
	return positional, nil
}

// given reports whether the user set the flag.
func (c *call) given(name string) bool {
	found := false
	c.flags.Visit(func(f *flag.Flag) { found = found || f.Name == name })
	return found
}

// positive refuses any of the named numeric flags that the user set to zero or
// less, which the library would take for "use the default".
func (c *call) positive(names ...string) error {
	for _, name := range names {
		if !c.given(name) {
			continue
		}
		text := c.flags.Lookup(name).Value.String()
		var x float64
		if _, err := fmt.Sscan(text, &x); err != nil || !(x > 0) || math.IsInf(x, 0) {
			return usagef("--%s is %s: it must be positive and finite", name, text)
		}
	}
	return nil
}

func (c *call) help(cmd command) string {
	var b strings.Builder
	say(&b, "crep %s: %s\n\nUsage: crep %s [flags]\n", c.flags.Name(), cmd.summary, strings.TrimSpace(c.flags.Name()+" "+cmd.arguments))
	c.flags.VisitAll(func(f *flag.Flag) {
		value, usage := flag.UnquoteUsage(f)
		if f.DefValue != "" && f.DefValue != "0" && f.DefValue != "false" {
			usage += " (default " + f.DefValue + ")"
		}
		say(&b, "  %-24s %s\n", "--"+f.Name+" "+value, usage)
	})
	return b.String()
}

// warn writes one line to standard error.
func (c *call) warn(format string, args ...any) {
	say(c.stderr, format+"\n", args...)
}

// printJSON writes value to standard output as one JSON object.
func (c *call) printJSON(value any) error {
	encoder := json.NewEncoder(c.stdout)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

// number is a float64 that JSON shows as null when it is NaN or infinite.
type number float64

// MarshalJSON implements json.Marshaler.
func (x number) MarshalJSON() ([]byte, error) {
	if math.IsNaN(float64(x)) || math.IsInf(float64(x), 0) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(x))
}
