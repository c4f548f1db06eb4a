package main

import (
	"context"
	"time"

	"github.com/crepkit/crepkit/crep"
)

func init() {
	commands["lifetime"] = command{"CASE", "compute the mean hitting time from the likeliest paths, without simulation", runLifetime}
}

func runLifetime(ctx context.Context, c *call) error {
	var o crep.LifetimeOptions
	c.boundaryFlag(&o.Boundary)
	c.epsilonFlag(&o.Epsilon)
	c.workersFlag(&o.Workers)
	c.tableFlag()
	asJSON := c.jsonFlag()
	network, _, err := c.loadCase()
	if err != nil {
		return err
	}
	start := time.Now()
	r, err := crep.Lifetime(c.context(ctx), network, o)
	if err != nil {
		return err
	}
	exits := []object{}
	for _, e := range r.Exits {
		exits = append(exits, object{"name": e.Name, "line": e.Line, "share": e.Share, "action": e.Action})
	}
	return c.report(*asJSON, object{
		"mean": number(r.Mean), "log10_mean": log10(r.LogMean), "boundary": r.Options.Boundary, "exits": exits, "in_range": r.InRange,
		"warnings": list(r.Warnings), "assumptions": list(network.Assumptions),
	}, start, r)
}
