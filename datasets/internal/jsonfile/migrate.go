package jsonfile

import (
	"regexp"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/crep"
)

// machineID matches the ids that the classical conversion gives its machines.
var machineID = regexp.MustCompile(`^G-?\d+(:.*)?$`)

// markInternalLines finds the machines' reactances in a classical network of
// version 2, which has no key for them. Each is the first line that leaves its
// machine, since lines that a user added come later.
func markInternalLines(network *crep.Network) {
	classical := slices.ContainsFunc(network.Assumptions, func(assumption string) bool {
		return strings.HasPrefix(assumption, "This is the classical model")
	})
	if !classical {
		return
	}
	marked := map[string]bool{}
	for k, line := range network.Lines {
		if machineID.MatchString(line.From) && !marked[line.From] {
			network.Lines[k].Internal = true
			marked[line.From] = true
		}
	}
}
