package main

import (
	"context"
	"math"
	"time"

	"github.com/crepkit/crepkit/crep"
)

func init() {
	commands["screen"] = command{"CASE", "rank every outage, new line or upgrade, and flag Braess' paradox", runScreen}
}

func runScreen(ctx context.Context, c *call) error {
	var o crep.ScreenOptions
	kinds := map[crep.ChangeKind]*bool{
		crep.Outage:   c.flags.Bool("outages", false, "remove each line"),
		crep.Addition: c.flags.Bool("additions", false, "add each line that is missing"),
		crep.Upgrade:  c.flags.Bool("upgrades", false, "raise each capacity"),
	}
	c.flags.StringVar((*string)(&o.Metric), "metric", string(crep.PhiDelta),
		"`NAME` to rank by: phi, phi-delta, phi-omega, lifetime, lifetime-frequency or lifetime-both")
	c.flags.Float64Var(&o.Capacity, "capacity", 0, "of a new line, in `PU` (default: the median)")
	c.flags.Float64Var(&o.Factor, "factor", 1.5, "`X` by which an upgrade multiplies a capacity")
	c.flags.BoolVar(&o.CREPOnly, "crep-only", false, "leave out the decay rates, which take most of the time")
	best := c.flags.Int("best", 0, "with --additions, choose `K` new lines greedily instead")
	c.epsilonFlag(&o.Epsilon)
	c.workersFlag(&o.Workers)
	c.tableFlag()
	asJSON := c.jsonFlag()
	network, _, err := c.loadCase()
	if err != nil {
		return err
	}
	for kind, wanted := range kinds {
		if *wanted {
			o.Kinds = append(o.Kinds, kind)
		}
	}
	ctx, start := c.context(ctx), time.Now()
	switch {
	case len(o.Kinds) == 0:
		return usagef("choose --outages, --additions or --upgrades")
	case *best > 0 && (len(o.Kinds) > 1 || o.Kinds[0] != crep.Addition):
		return usagef("--best goes with --additions alone")
	case *best > 0:
		e, err := crep.BestLines(ctx, network, *best, o)
		if err != nil {
			return err
		}
		result := changesObject(network, e.Base, e.Steps, e.Interrupted)
		result["warnings"] = list(e.Warnings)
		return c.report(*asJSON, result, start, e)
	}
	s, err := crep.Screen(ctx, network, o)
	if err != nil {
		return err
	}
	result := changesObject(network, s.Base, s.Changes, s.Interrupted)
	result["upper_bounds"], result["warnings"] = s.UpperBounds, list(s.Warnings)
	return c.report(*asJSON, result, start, s)
}

func changesObject(network crep.Network, base crep.Change, changes []crep.Change, interrupted bool) object {
	describe := func(c crep.Change) object {
		return object{
			"kind": c.Kind, "name": c.Name, "from": c.From, "to": c.To, "capacity": c.Capacity, "status": c.Status,
			"phi_delta": number(c.PhiDelta), "phi_omega": number(c.PhiOmega),
			"log10_phi_delta": log10(c.LogPhiDelta), "log10_phi_omega": log10(c.LogPhiOmega),
			"decay_rate": number(c.DecayRate), "order_parameter": number(c.OrderParameter),
			"gain": number(c.Gain), "paradox": list(c.Paradox),
			"weakest": c.Weakest, "margin": number(c.Margin), "loading": number(c.Loading),
			"overloads": c.Overloads, "estimated": c.Estimated,
			"lifetime": number(math.Exp(c.LogLifetime)), "log10_lifetime": log10(c.LogLifetime),
		}
	}
	described := []object{}
	for _, c := range changes {
		described = append(described, describe(c))
	}
	return object{
		"base": describe(base), "changes": described, "interrupted": interrupted, "assumptions": list(network.Assumptions),
	}
}
