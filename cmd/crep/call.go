package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"strings"

	"github.com/crepkit/crepkit/datasets"
)

// call is one run of a subcommand: its flags, arguments and streams.
type call struct {
	flags          *flag.FlagSet
	args           []string
	stdout, stderr io.Writer
	cache, table   string // values of the flags of those names

	model   datasets.Model // the default for a power-flow case
	inputs  []string       // files that are read
	outputs []output
}

// usageError is a mistake in the command line.
type usageError struct{ error }

func usagef(format string, args ...any) error {
	return usageError{fmt.Errorf(format, args...)}
}

func newCall(name string, args []string, stdout, stderr io.Writer) *call {
	flags := flag.NewFlagSet(name, flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	return &call{flags: flags, args: args, stdout: stdout, stderr: stderr, model: datasets.Buses}
}

// parseAll reads the flags, which may stand before, between or after the
// positional arguments, and returns those.
func (c *call) parseAll() ([]string, error) {
	var positional []string
	for args := c.args; len(args) > 0; {
		err := c.flags.Parse(args)
		if errors.Is(err, flag.ErrHelp) {
			return nil, err
		}
		if err != nil {
			return nil, usageError{err}
		}
		rest := c.flags.Args()
		if used := len(args) - len(rest); len(rest) == 0 || used > 0 && args[used-1] == "--" {
			positional = append(positional, rest...)
			break
		}
		positional = append(positional, rest[0])
		args = rest[1:]
	}
	return positional, c.checkNumbers()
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

func (c *call) help(cmd command) string {
	var b strings.Builder
	say(&b, "crep %s: %s\n\nUsage: crep %s [flags]\n", c.flags.Name(), cmd.summary, strings.TrimSpace(c.flags.Name()+" "+cmd.arguments))
	c.flags.VisitAll(func(f *flag.Flag) {
		value, usage := flag.UnquoteUsage(f)
		if f.DefValue != "" && f.DefValue != "0" && f.DefValue != "false" {
			usage += " (default " + f.DefValue + ")"
		}
		say(&b, "  %-28s %s\n", "--"+f.Name+" "+value, usage)
	})
	return b.String()
}
