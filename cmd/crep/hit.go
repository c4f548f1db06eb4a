package main

import (
	"context"
	"time"

	"github.com/crepkit/crepkit/crep"
)

func init() {
	commands["hit"] = command{"CASE", "estimate the mean first hitting time by simulation", runHit}
}

// hitFlags adds the flags that describe a simulation.
func (c *call) hitFlags(o *crep.HitOptions) {
	c.boundaryFlag(&o.Boundary)
	c.flags.IntVar(&o.Samples, "samples", 0, "`N` paths (default 1000); with --rare, the least trials from each interface")
	c.flags.Float64Var(&o.Precision, "precision", 0, "stop at this relative half-width, a `SHARE` such as 0.05")
	c.flags.StringVar((*string)(&o.Scheme), "scheme", string(crep.Splitting), "`NAME`: splitting or euler")
	c.flags.Float64Var(&o.Dt, "dt", 0, "time step in `SECONDS` (default: from the network)")
	c.flags.Float64Var(&o.Horizon, "horizon", 0, "`SECONDS` after which a path is censored (default 100000)")
	c.flags.Uint64Var(&o.Seed, "seed", 0, "`N` that keys the random streams")
	c.flags.BoolVar(&o.Rare, "rare", false, "use forward flux sampling, for long times")
	c.flags.IntVar(&o.Replicas, "replicas", 0, "with --rare, the number `N` of independent estimates")
	c.flags.BoolVar(&o.Force, "force", false, "simulate even if no exit is in reach")
}

func runHit(ctx context.Context, c *call) error {
	var o crep.HitOptions
	c.hitFlags(&o)
	c.epsilonFlag(&o.Epsilon)
	c.workersFlag(&o.Workers)
	c.cacheFlag()
	place, asJSON := c.placementFlags(), c.jsonFlag()
	network, _, err := c.loadCase()
	if err != nil {
		return err
	}
	if o.Cluster, err = place.resolve(); err != nil {
		return err
	}
	ctx, start := c.context(ctx), time.Now()
	if place.shard != nil {
		if err := crep.HittingTimeShard(ctx, network, o, *place.shard); err != nil {
			return err
		}
		return place.reportShard(*asJSON, start)
	}
	result, err := crep.HittingTime(ctx, network, o)
	if err != nil {
		return err
	}
	return c.report(*asJSON, hitObject(result), start, result)
}

func hitObject(r *crep.HitResult) object {
	first := []object{}
	for _, hit := range r.FirstHits {
		first = append(first, object{"name": hit.Name, "line": hit.Line, "count": hit.Count, "share": hit.Share})
	}
	quantiles := object{}
	for name, p := range map[string]float64{"0.1": 0.1, "0.5": 0.5, "0.9": 0.9} {
		quantiles[name] = number(r.Quantile(p))
	}
	fields := object{
		"mean": number(r.Mean), "ci_low": number(r.Low), "ci_high": number(r.High), "samples": r.Samples, "censored": r.Censored,
		"steps": r.Steps, "replicas": r.Replicas, "rare": r.Options.Rare, "boundary": r.Options.Boundary, "scheme": r.Options.Scheme,
		"dt": r.Options.Dt, "seed": r.Options.Seed, "kernel": r.Kernel, "quantiles": quantiles, "first_hits": first,
		"interrupted": r.Interrupted, "warnings": list(r.Warnings), "assumptions": list(r.Network.Assumptions),
	}
	if r.Trips != nil {
		var trips []object
		for _, t := range r.Trips {
			trips = append(trips, object{"name": t.Name, "per_year": t.PerYear, "paths": t.Paths, "hits": t.Hits, "hit": t.Hit})
		}
		fields["trips"] = trips
	}
	return fields
}
