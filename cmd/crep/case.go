package main

import (
	"context"
	"os"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/plotting"
)

// loadCase adds the flags that say how to read a network, parses the command
// line and loads CASE. It returns the arguments named by more.
func (c *call) loadCase(more ...string) (crep.Network, []string, error) {
	var o datasets.LoadOptions
	c.flags.StringVar(&o.Encoding, "encoding", "", "`NAME` of the files' code page, such as windows-1252, if they are not Unicode")
	args, err := c.parse(append([]string{"CASE"}, more...)...)
	if err != nil {
		return crep.Network{}, nil, err
	}
	network, err := datasets.Load(args[0], o)
	return network, args[1:], err
}

func (c *call) jsonFlag() *bool {
	return c.flags.Bool("json", false, "print one JSON object instead of tables")
}

func (c *call) epsilonFlag(epsilon *float64) {
	c.flags.Float64Var(epsilon, "epsilon", crep.DefaultEpsilon, "frequency tolerance in `RAD/S`")
}

// report prints a result: as the JSON object, or as tables for people.
func (c *call) report(asJSON bool, object any, results ...any) error {
	if asJSON {
		return c.printJSON(object)
	}
	return plotting.Fprint(c.stdout, results...)
}

// withProgress makes long computations report to standard error: on one
// changing line at a terminal, and otherwise at each tenth of the work.
func (c *call) withProgress(ctx context.Context) context.Context {
	terminal := false
	if file, ok := c.stderr.(*os.File); ok {
		info, err := file.Stat()
		terminal = err == nil && info.Mode()&os.ModeCharDevice != 0
	}
	tenth := 0
	return crep.WithProgress(ctx, func(p crep.Progress) {
		const clearLine = "\r\x1b[K"
		switch {
		case terminal && p.Done:
			say(c.stderr, clearLine)
		case terminal:
			say(c.stderr, clearLine+"%.110s", format.Printable(p.String()))
		case !p.Done && int(10*p.Fraction) != tenth:
			tenth = int(10 * p.Fraction)
			c.warn("%s", format.Printable(p.String()))
		}
	})
}

// assumptions returns the network's assumptions as a list that JSON never shows as null.
func assumptions(network crep.Network) []string { return append([]string{}, network.Assumptions...) }
