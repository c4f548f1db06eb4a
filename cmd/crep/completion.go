package main

import (
	"context"
	"embed"
	"flag"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/crepkit/crepkit"
	"github.com/crepkit/crepkit/cmd/crep/internal/tour"
)

func init() {
	commands["completion"] = command{"SHELL", "print the completion script for bash, zsh or fish", runCompletion}
}

// The scripts ask the command itself for candidates, so they never go out of date.
//
//go:embed completion.bash completion.zsh completion.fish
var scripts embed.FS

func runCompletion(ctx context.Context, c *call) error {
	candidates := c.flags.Bool("candidates", false, "for the scripts: list what may complete the last of the words after --")
	words, err := c.parseAll()
	if err != nil {
		return err
	}
	if *candidates && len(words) > 0 {
		for _, word := range complete(ctx, words) {
			if strings.HasPrefix(word, words[len(words)-1]) {
				say(c.stdout, "%s\n", word)
			}
		}
		return nil
	}
	script, err := scripts.ReadFile("completion." + strings.Join(words, " "))
	if err != nil {
		return usagef("name one SHELL: bash, zsh or fish")
	}
	_, err = c.stdout.Write(script)
	return err
}

const (
	objectives = "phi phi-delta phi-omega h2-delta h2-omega max-var-delta max-var-omega cohesion order order-parameter " +
		"lifetime lifetime-frequency lifetime-both"
	parameters = "power load inertia damping response noise capacity storage noise-time noise-rate frequency-limit angle-limit"
)

// choices are the values of the flags that take a name.
var choices = map[string]string{
	"boundary": "angle frequency both", "model": "buses classical detailed", "scheme": "splitting euler",
	"objective": objectives, "metrics": objectives, "designs": "given equal " + objectives,
	"imbalance": "nordic continental british", "dates": "dmy mdy",
}

// listedChoices differ from command to command. Each offers those that its flag's help lists.
var listedChoices = map[string]string{
	"vary": parameters, "metric": objectives, "unit": "Hz mHz rad/s W kW MW GW pu MWs MW/Hz",
}

// valuesOf returns the names that a flag takes.
func valuesOf(f *flag.Flag) []string {
	listed := strings.FieldsFunc(f.Usage, func(r rune) bool { return strings.ContainsRune(" ,;:()", r) })
	own := slices.DeleteFunc(strings.Fields(listedChoices[f.Name]), func(name string) bool { return !slices.Contains(listed, name) })
	return append(own, strings.Fields(choices[f.Name])...)
}

// builtinCases are the names that stand for a CASE without an argument.
const builtinCases = "smib paper39 paper39-braess paper39-frequency " +
	"braess1 braess2 braess3 braess4 ieee14 ieee39 ieee118 kundur"

// complete returns what may stand in place of the last word. The shell adds the files.
func complete(ctx context.Context, words []string) (candidates []string) {
	last := len(words) - 1
	cmd, known := commands[words[0]]
	if last == 0 || words[0] == "help" {
		return slices.Sorted(maps.Keys(commands))
	}
	if !known {
		return nil
	}
	c := newCall(words[0], []string{"--help"}, io.Discard, io.Discard)
	_ = cmd.run(ctx, c) // it declares its flags, and stops at --help
	name, isFlag := strings.CutPrefix(words[last-1], "--")
	switch previous := c.flags.Lookup(name); {
	case isFlag && previous != nil && previous.DefValue != "false":
		return valuesOf(previous)
	case strings.HasPrefix(words[last], "-"):
		c.flags.VisitAll(func(f *flag.Flag) { candidates = append(candidates, "--"+f.Name) })
	case words[0] == "tour":
		return tour.Lessons(crepkit.Source())
	case words[0] == "completion":
		return []string{"bash", "zsh", "fish"}
	case strings.Contains(cmd.arguments, "CASE"):
		return strings.Fields(builtinCases)
	}
	return candidates
}
