// Command crep analyses power networks from the command line and runs the
// notebooks. Run "crep help" for the commands.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"os"
	"os/signal"
	"slices"
	"strings"
	"sync"
	"syscall"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/progress"
)

// command is one subcommand. Each registers itself from its own file.
type command struct {
	arguments string // positional arguments as the usage line shows them
	summary   string
	run       func(ctx context.Context, c *call) error
}

var commands = map[string]command{}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The first signal asks for the partial result; a second one ends the process.
	context.AfterFunc(ctx, stop)
	var one sync.Mutex // a sweep's points may wait side by side
	show := progressTo(os.Stderr)
	progress.SetFallback(func(r progress.Report) {
		one.Lock()
		defer one.Unlock()
		show(crep.Progress(r))
	})
	os.Exit(run(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

// run executes a command line and returns the exit status: 1 for a refusal, 2
// for a mistake in the command line itself.
func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	if len(args) == 0 {
		say(stderr, "%s", overview())
		return 2
	}
	name, args := args[0], args[1:]
	if slices.Contains([]string{"help", "-h", "-help", "--help"}, name) {
		if len(args) == 0 {
			say(stdout, "%s", overview())
			return 0
		}
		name, args = args[0], []string{"--help"}
	}
	cmd, known := commands[name]
	if !known {
		say(stderr, "crep: unknown command %q: run \"crep help\" for the list\n", name)
		return 2
	}
	c := newCall(name, args, stdout, stderr)
	err := cmd.run(ctx, c)
	if err == nil {
		return 0
	}
	if errors.Is(err, flag.ErrHelp) {
		say(stdout, "%s", c.help(cmd))
		return 0
	}
	if mistake, ok := errors.AsType[usageError](err); ok {
		say(stderr, "crep %s: %v; see \"crep help %s\"\n", name, mistake, name)
		return 2
	}
	say(stderr, "crep %s: %v\n", name, err)
	return 1
}

func overview() string {
	var b strings.Builder
	b.WriteString("crep computes the Critical Escape Probability of power networks.\n\n")
	for _, name := range slices.Sorted(maps.Keys(commands)) {
		cmd := commands[name]
		say(&b, "  %-28s %s\n", "crep "+name+" "+cmd.arguments, cmd.summary)
	}
	b.WriteString("\nCASE is a file or a built-in name, such as paper39. \"crep help COMMAND\" lists the flags.\n")
	return b.String()
}

// say prints a message whose loss could not be reported anywhere.
func say(w io.Writer, format string, args ...any) {
	_, _ = fmt.Fprintf(w, format, args...)
}
