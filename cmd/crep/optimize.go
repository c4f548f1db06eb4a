package main

import (
	"context"
	"strings"
	"time"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
	"github.com/crepkit/crepkit/internal/filename"
)

func init() {
	commands["optimize"] = command{"CASE", "share out power, inertia, damping or capacity to lower the risk", runOptimize}
}

func runOptimize(ctx context.Context, c *call) error {
	var o crep.OptimizeOptions
	bounds := []float64{0.1, 5}
	vary := c.flags.String("vary", "", "`LIST` of power, inertia, damping and capacity")
	c.flags.StringVar((*string)(&o.Objective), "objective", string(crep.Phi),
		"`NAME`: phi, phi-delta, phi-omega, h2-delta, h2-omega, max-var-delta, max-var-omega, cohesion, order, lifetime, lifetime-frequency or lifetime-both")
	c.numbersFlag(&bounds, "bounds", "`LOW,HIGH` in multiples of the mean (default 0.1,5)")
	c.flags.Float64Var(&o.Margin, "margin", 0, "keep line angles this many `RAD` within π/2 (default 0.001)")
	c.flags.IntVar(&o.Starts, "starts", 0, "`N` starting designs (default: by the network's size)")
	c.flags.IntVar(&o.Evaluations, "evaluations", 0, "at most `N` analyses for each start (default: by the network's size)")
	c.flags.BoolVar(&o.DerivativeFree, "derivative-free", false, "search with CMA-ES instead of gradients")
	c.flags.Uint64Var(&o.Seed, "seed", 0, "`N` that keys the random starts")
	c.flags.BoolVar(&o.AllOutages, "outages", false, "take the worst case over every outage that leaves the grid whole")
	outages := c.flags.String("outage-lines", "", "take the worst case over the outages of this `LIST` of lines")
	budget := c.flags.Float64("budget", 0, "add this `AMOUNT` on top of what is there, by default at the buses that have none")
	at := c.flags.String("at", "", "vary only this `LIST` of nodes or lines")
	out := new(string)
	c.outputFlag("out", "`FILE` for the optimised network", output{out, true, filename.CheckNetwork})
	c.epsilonFlag(&o.Epsilon)
	c.workersFlag(&o.Workers)
	c.cacheFlag()
	asJSON := c.jsonFlag()
	network, _, err := c.loadCase()
	switch {
	case err != nil:
		return err
	case *vary == "":
		return usagef("--vary is needed")
	case len(bounds) != 2 || bounds[1] <= 0:
		return usagef("--bounds takes two numbers, the second positive, such as 0.1,5")
	case c.given("budget") && (c.given("bounds") || strings.Contains(*vary, ",")):
		return usagef("--budget goes with one parameter to vary, and takes the place of --bounds")
	}
	if c.given("outage-lines") {
		o.Outages = split[string](*outages)
	}
	for _, p := range split[crep.Parameter](*vary) {
		v := crep.Variable{Parameter: p, Budget: *budget}
		if *budget == 0 {
			v.Range = [2]float64(bounds)
		}
		if c.given("at") {
			v.Items = split[string](*at)
		}
		o.Vary = append(o.Vary, v)
	}
	start := time.Now()
	result, err := crep.Optimize(c.context(ctx), network, o)
	if err != nil {
		return err
	}
	if *out != "" {
		if err := datasets.Save(*out, result.Network); err != nil {
			return err
		}
	}
	return c.report(*asJSON, optimumObject(result), start, result)
}

func optimumObject(o *crep.Optimum) object {
	var variables []object
	for _, a := range o.Allocations {
		variables = append(variables, object{
			"parameter": a.Parameter, "name": a.Name, "before": a.Before, "after": a.After, "low": a.Low, "high": a.High, "at_low": a.AtLow, "at_high": a.AtHigh,
		})
	}
	return object{
		"objective": o.Objective, "start": number(o.Start), "best": number(o.Best),
		"log10_start": log10(o.LogStart), "log10_best": log10(o.LogBest),
		"outages": list(o.Outages), "worst_before": o.WorstBefore, "worst_after": o.WorstAfter,
		"phi_delta": o.After.PhiDelta, "phi_omega": o.After.PhiOmega, "variables": variables, "at_margin": list(o.AtMargin),
		"evaluations": o.Evaluations, "stop": o.Stop, "converged": o.Converged, "interrupted": o.Interrupted,
		"warnings": list(o.Warnings), "assumptions": list(o.Network.Assumptions),
	}
}
