package main

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
	"github.com/crepkit/crepkit/internal/filename"
)

func init() {
	commands["optimize"] = command{"CASE", "share out power, inertia, damping, capacity or batteries to lower the risk", runOptimize}
}

// variableFlags are those that say what to vary.
type variableFlags struct {
	vary, at string
	bounds   []float64
	shared   crep.Variable // what all the variables have in common
}

func (c *call) variableFlags() *variableFlags {
	f := new(variableFlags)
	c.flags.StringVar(&f.vary, "vary", "", "`LIST` of power, inertia, damping, response, capacity and storage")
	c.flags.StringVar(&f.at, "at", "", "vary only this `LIST` of nodes or lines")
	c.numbersFlag(&f.bounds, "bounds", "`LOW,HIGH` in multiples of the mean (default 0.1,5, or for power the units' limits)")
	c.flags.Float64Var(&f.shared.Budget, "budget", 0,
		"add this `AMOUNT` on top of what is there, by default at the buses that have none")
	c.unitFlag(&f.shared.Unit, "the budget")
	c.inverterFlags(&f.shared.Inverter)
	return f
}

// unitFlag takes an engineer's unit, also as a keyboard without a middle dot has it.
func (c *call) unitFlag(unit *crep.Unit, of string) {
	spellings := map[string]crep.Unit{"mw": crep.MW, "mws": crep.MWs, "mw·s": crep.MWs, "mw.s": crep.MWs, "mw/hz": crep.MWPerHz}
	c.flags.Func("unit", "`UNIT` of "+of+": MW, MWs or MW/Hz (default: the model's)", func(text string) error {
		*unit = spellings[strings.ToLower(text)]
		if *unit == "" {
			return errors.New("use MW, MWs or MW/Hz")
		}
		return nil
	})
}

// inverterFlagNames are those that inverterFlags defines.
var inverterFlagNames = []string{"grid-forming", "droop", "response-time", "inertia-constant"}

func (c *call) inverterFlags(v *crep.Inverter) {
	c.flags.BoolVar(&v.GridForming, "grid-forming", false, "make the batteries grid-forming, and not grid-following")
	c.flags.Float64Var(&v.Droop, "droop", 0, "the batteries' droop in `PERCENT` (default 5)")
	c.flags.Float64Var(&v.Time, "response-time", 0, "the batteries' lag in `SECONDS` (default 0.1)")
	c.flags.Float64Var(&v.InertiaConstant, "inertia-constant", 0,
		"the grid-forming batteries' H in `SECONDS`, in place of --response-time")
}

func (f *variableFlags) variables(c *call) (variables []crep.Variable, err error) {
	parameters := split[crep.Parameter](f.vary)
	switch {
	case f.vary == "":
		return nil, usagef("--vary is needed")
	case c.given("bounds") && (len(f.bounds) != 2 || f.bounds[1] <= 0):
		return nil, usagef("--bounds takes two numbers, the second positive, such as 0.1,5")
	case c.given("budget") && (c.given("bounds") || len(parameters) > 1):
		return nil, usagef("--budget goes with one parameter to vary, and takes the place of --bounds")
	case c.given("unit") && !c.given("budget"):
		return nil, usagef("--unit needs --budget")
	}
	if !slices.Contains(parameters, crep.Storage) {
		if err := c.needs("--vary storage", inverterFlagNames...); err != nil {
			return nil, err
		}
	}
	for _, p := range parameters {
		v := f.shared
		v.Parameter = p
		if c.given("bounds") {
			v.Range = [2]float64(f.bounds)
		}
		if c.given("at") {
			v.Items = split[string](f.at)
		}
		variables = append(variables, v)
	}
	return variables, nil
}

func runOptimize(ctx context.Context, c *call) error {
	var o crep.OptimizeOptions
	vary := c.variableFlags()
	c.flags.StringVar((*string)(&o.Objective), "objective", string(crep.Phi),
		"`NAME`: phi, phi-delta, phi-omega, h2-delta, h2-omega, max-var-delta, max-var-omega, cohesion, order, "+
			"lifetime, lifetime-frequency or lifetime-both")
	c.flags.Float64Var(&o.Margin, "margin", 0, "keep line angles this many `RAD` within π/2 (default 0.001)")
	c.flags.IntVar(&o.Starts, "starts", 0, "`N` starting designs (default: by the network's size)")
	c.flags.IntVar(&o.Evaluations, "evaluations", 0, "at most `N` analyses for each start (default: by the network's size)")
	c.flags.BoolVar(&o.DerivativeFree, "derivative-free", false, "search with CMA-ES instead of gradients")
	c.flags.Uint64Var(&o.Seed, "seed", 0, "`N` that keys the random starts")
	c.flags.BoolVar(&o.AllOutages, "outages", false, "take the worst case over every outage that leaves the grid whole")
	outages := c.flags.String("outage-lines", "", "take the worst case over the outages of this `LIST` of lines")
	out := new(string)
	c.outputFlag("out", "`FILE` for the optimised network", output{out, true, filename.CheckNetwork})
	c.epsilonFlag(&o.Epsilon)
	c.workersFlag(&o.Workers)
	c.cacheFlag()
	asJSON := c.jsonFlag()
	network, _, err := c.loadCase()
	if err != nil {
		return err
	}
	o.Vary, err = vary.variables(c)
	if err != nil {
		return err
	}
	if c.given("outage-lines") {
		o.Outages = split[string](*outages)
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
		variable := object{
			"parameter": a.Parameter, "name": a.Name, "before": a.Before, "after": a.After,
			"low": a.Low, "high": a.High, "at_low": a.AtLow, "at_high": a.AtHigh,
		}
		if in := a.InUnit; in.Unit != "" {
			variable["in_unit"] = object{"unit": in.Unit, "before": in.Before, "after": in.After, "low": in.Low, "high": in.High}
		}
		if a.DroopBefore > 0 {
			variable["droop_before"] = a.DroopBefore
		}
		if a.DroopAfter > 0 {
			variable["droop_after"] = a.DroopAfter
		}
		variables = append(variables, variable)
	}
	return object{
		"objective": o.Objective, "start": number(o.Start), "best": number(o.Best),
		"log10_start": log10(o.LogStart), "log10_best": log10(o.LogBest), "status": o.Status, "worse": o.Worse,
		"outages": list(o.Outages), "worst_before": o.WorstBefore, "worst_after": o.WorstAfter,
		"phi_delta": o.After.PhiDelta, "phi_omega": o.After.PhiOmega, "variables": variables, "at_margin": list(o.AtMargin),
		"evaluations": o.Evaluations, "stop": o.Stop, "converged": o.Converged, "interrupted": o.Interrupted,
		"warnings": list(o.Warnings), "assumptions": list(o.Network.Assumptions),
	}
}
