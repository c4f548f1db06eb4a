package datasets

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/crepkit/crepkit/crep"
)

var fixed = map[string]func() crep.Network{
	"smib": SMIB, "paper39": Paper39, "paper39-angle": Paper39, "paper39-braess": Paper39Braess, "paper39-frequency": Paper39Frequency,
	"braess1": braess(0), "braess2": braess(1), "braess3": braess(2), "braess4": braess(3),
}

func braess(i int) func() crep.Network { return func() crep.Network { return BraessCases()[i] } }

var sized = map[string]func(n int) crep.Network{
	"ring": Ring, "star": Star, "complete": Complete, "random": func(n int) crep.Network { return Random(n, 1) },
}

// builtinNames lists the names that need no file.
func builtinNames() string {
	return strings.Join(slices.Concat(slices.Sorted(maps.Keys(fixed)), slices.Sorted(maps.Keys(published))), ", ") + ", ring:N, star:N, complete:N, random:N and random:N:SEED"
}

// builtin returns the named network; found is false if the name is not a built-in one.
func builtin(name string) (network crep.Network, found bool, err error) {
	parts := strings.Split(strings.ToLower(name), ":")
	if generate := fixed[parts[0]]; generate != nil && len(parts) == 1 {
		return generate(), true, nil
	}
	generate := sized[parts[0]]
	if generate == nil {
		return network, false, nil
	}
	if len(parts) == 3 && parts[0] == "random" {
		if seed, err := strconv.ParseUint(parts[2], 10, 64); err == nil {
			generate, parts = func(n int) crep.Network { return Random(n, seed) }, parts[:2]
		}
	}
	n, err := strconv.Atoi(parts[len(parts)-1])
	if err != nil || len(parts) != 2 {
		return network, true, fmt.Errorf("%q needs a whole number of nodes: write it like %s:20", name, parts[0])
	}
	if network = generate(n); len(network.Nodes) == 0 && n > 0 {
		return network, true, fmt.Errorf("%w: %s; ask for fewer", crep.ErrTooLarge, network.Name)
	}
	return network, true, nil
}
