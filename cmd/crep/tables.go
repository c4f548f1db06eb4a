package main

import (
	"regexp"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/plotting"
)

// printTables writes the results' tables, with advice for the terminal in place
// of advice for Go.
func (c *call) printTables(results ...any) error {
	for i, result := range results {
		tables := plotting.Tables(result)
		if tables == nil {
			if err := plotting.Fprint(c.stdout, result); err != nil {
				return err
			}
		}
		for k, table := range tables {
			if err := plotting.Fprint(c.stdout, c.forTerminal(*table, i == 0 && k == savedTable(result))); err != nil {
				return err
			}
		}
	}
	return nil
}

// savedTable returns the place among a result's tables of the one that --table saves.
func savedTable(result any) int {
	switch result.(type) {
	case *crep.Report, *crep.Optimum: // the lines or the variables, after a summary
		return 1
	}
	return 0
}

func (c *call) forTerminal(t plotting.Table, savable bool) plotting.Table {
	if len(t.Columns) == 0 { // the assumptions, which quote the user's file
		return t
	}
	t.Notes = slices.Clone(t.Notes)
	for i, note := range t.Notes {
		t.Notes[i] = c.advise(note)
	}
	if t.Shown == 0 {
		t.Shown = len(t.Rows) // a terminal scrolls
	}
	if hidden := len(t.Rows) - t.Shown; hidden > 0 {
		way := "--json gives them all"
		if savable && c.flags.Lookup("table") != nil {
			way = "--table FILE.csv saves them all"
		}
		t.Rows = t.Rows[:t.Shown]
		t.Notes = slices.Insert(t.Notes, 0, format.Count(hidden, "more row")+"; "+way+".")
	}
	return t
}

// goName finds the options and functions that the library's advice names, with the
// words that lead up to them, and also quoted text, which is the user's.
var goName = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|` +
	`\b((?i:raise|lower|set|give|use|run|try|with|option|or|and|more|longer|shorter|larger|smaller) )` +
	`(?:crep\.)?([A-Z][A-Za-z]+)\b( \(--[a-z-]+\))?`)

var (
	wordStart    = regexp.MustCompile(`([a-z])([A-Z])`)
	commandNamed = map[string]string{
		"Analyze": "crep analyze", "Modes": "crep analyze --modes", "HittingTime": "crep hit", "Lifetime": "crep lifetime",
		"Optimize": "crep optimize", "Screen": "crep screen", "Sweep": "crep sweep", "Rare": "--rare",
		"Trips": "crep trips", "Hazard": "crep hazard", "Fit": "crep fit",
		"SetAsideOverloads": "crep edit --set-aside-overloads",
	}
)

// advise rewrites the library's advice for this command: "raise Samples" becomes
// "raise --samples", and "use Analyze" becomes "use crep analyze".
func (c *call) advise(text string) string {
	return goName.ReplaceAllStringFunc(text, func(match string) string {
		parts := goName.FindStringSubmatch(match)
		lead, name := parts[1], parts[2]
		flag := strings.ToLower(wordStart.ReplaceAllString(name, "$1-$2"))
		if c.flags.Lookup(flag) != nil {
			return lead + "--" + flag
		}
		if command, known := commandNamed[name]; known {
			return lead + command
		}
		return match
	})
}
