package main

import (
	"context"
	"math"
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
	fields := object{
		"mean": number(r.Mean), "log10_mean": log10(r.LogMean), "boundary": r.Options.Boundary, "exits": exits, "in_range": r.InRange,
		"warnings": list(r.Warnings), "assumptions": list(network.Assumptions),
	}
	if r.Trips != nil {
		causes := []object{}
		for _, cause := range r.Causes {
			causes = append(causes, object{
				"kind": cause.Kind, "name": cause.Name, "share": cause.Share, "hits_per_year": number(cause.HitsPerYear),
			})
		}
		fields["causes"] = causes
		fields["noise_mean"], fields["log10_noise_mean"] = number(math.Exp(r.LogNoiseMean)), log10(r.LogNoiseMean)
	}
	return c.report(*asJSON, fields, start, r)
}
