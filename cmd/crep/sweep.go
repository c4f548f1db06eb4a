package main

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/crepkit/crepkit/crep"
)

func init() {
	commands["sweep"] = command{"CASE", "vary a parameter or a total over a range", runSweep}
}

func runSweep(ctx context.Context, c *call) error {
	var o crep.SweepOptions
	var hit crep.HitOptions
	c.flags.StringVar((*string)(&o.Parameter), "vary", "", "`PARAMETER`: power, load, inertia, damping, response, "+
		"noise, capacity, noise-time, noise-rate, frequency-limit or angle-limit")
	c.flags.StringVar(&o.Item, "item", "", "`NAME` of the node or line to vary (default: the total)")
	c.numbersFlag(&o.Values, "values", "the values, as `A,B,C`")
	c.unitFlag(&o.Unit, "the values")
	designs := c.flags.String("designs", "given", "`LIST` of given, equal, or objectives to optimise from equal values")
	metrics := c.flags.String("metrics", "phi-delta,phi-omega", "`LIST` of metrics")
	withHit := c.flags.Bool("hit", false, "add mean hitting times")
	c.flags.BoolVar(&o.DirectOnly, "direct-only", false, "with --hit, keep censored points instead of turning to rare events")
	c.hitFlags(&hit)
	c.epsilonFlag(&o.Epsilon)
	c.workersFlag(&o.Workers)
	c.cacheFlag()
	c.tableFlag()
	place, asJSON := c.placementFlags(), c.jsonFlag()
	network, _, err := c.loadCase()
	if err != nil {
		return err
	}
	if o.Parameter == "" || o.Values == nil {
		return usagef("--vary and --values are needed")
	}
	if o.Cluster, err = place.resolve(); err != nil {
		return err
	}
	hitOnly := []string{
		"boundary", "samples", "precision", "scheme", "dt", "horizon", "seed", "rare", "replicas", "force", "direct-only",
	}
	if *withHit {
		o.Hit = &hit
	} else if err := c.needs("--hit", hitOnly...); err != nil {
		return err
	}
	o.Metrics = split[crep.Metric](*metrics)
	for _, name := range split[crep.Metric](*designs) {
		design := crep.Design{Equalize: name != "given"}
		if name != "given" && name != "equal" {
			design.Objective = name
		}
		o.Designs = append(o.Designs, design)
	}
	ctx, start := c.context(ctx), time.Now()
	if place.shard != nil {
		if c.given("table") {
			return usagef("a shard has no table: give --table to crep merge")
		}
		if err := crep.SweepShard(ctx, network, o, *place.shard); err != nil {
			return err
		}
		return place.reportShard(*asJSON, start)
	}
	result, err := crep.Sweep(ctx, network, o)
	if err != nil {
		return err
	}
	return c.report(*asJSON, sweepObject(result), start, result)
}

// split reads a list with commas.
func split[T ~string](text string) (items []T) {
	for item := range strings.SplitSeq(text, ",") {
		items = append(items, T(strings.TrimSpace(item)))
	}
	return items
}

func sweepObject(s *crep.SweepResult) object {
	var points []object
	var assumptions, warnings []string
	for _, p := range s.Points {
		point := object{"design": p.Design, "value": p.Value, "status": p.Status, "message": p.Message}
		for _, m := range s.Options.Metrics {
			point[strings.ReplaceAll(string(m), "-", "_")] = number(p.Metric(m))
		}
		if p.Report != nil {
			point["log10_phi_delta"], point["log10_phi_omega"] = log10(p.Report.LogPhiDelta), log10(p.Report.LogPhiOmega)
			point["upper_bounds"], assumptions = p.Report.UpperBounds, p.Report.Network.Assumptions
		}
		if p.Optimum != nil {
			point["converged"], point["stop"] = p.Optimum.Converged, p.Optimum.Stop
		}
		if p.Lifetime != nil {
			point["log10_lifetime"] = log10(p.Lifetime.LogMean)
		}
		own := p.Warnings()
		point["warnings"] = list(own)
		if p.Optimum != nil && !p.Optimum.Converged {
			own = append(own, p.Optimum.Stop)
		}
		for _, warning := range own {
			warnings = append(warnings, fmt.Sprintf("%s at %g: %s", p.Design, p.Value, warning))
		}
		if p.Hit != nil {
			hit := hitObject(p.Hit)
			delete(hit, "assumptions")
			point["hit"] = hit
		}
		points = append(points, point)
	}
	return object{
		"points": points, "interrupted": s.Interrupted, "warnings": list(warnings), "assumptions": list(assumptions),
	}
}
