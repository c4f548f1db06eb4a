package main

import (
	"context"
	"time"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/plotting"
)

func init() {
	commands["hazard"] = command{"CASE", "give the yearly rate of passing each frequency limit and loading, by cause", runHazard}
}

func runHazard(ctx context.Context, c *call) error {
	var o crep.HazardOptions
	c.numbersFlag(&o.Frequencies, "frequencies", "the frequency limits, as a `LIST` in rad/s (default: a range)")
	c.numbersFlag(&o.Loadings, "loadings", "the loadings, as a `LIST` in which 1 is the rating (default: a range)")
	c.workersFlag(&o.Workers)
	c.tableFlag()
	figure := c.figureFlag()
	asJSON := c.jsonFlag()
	network, _, err := c.loadCase()
	if err != nil {
		return err
	}
	start := time.Now()
	r, err := crep.Hazard(c.context(ctx), network, o)
	if err != nil {
		return err
	}
	if len(network.Trips) == 0 {
		r.Warnings = append(r.Warnings, "The network has no trips, so these are the rates of the noise alone. --trips adds the conventional ones.")
	}
	err = c.report(*asJSON, object{
		"frequency": hazardObjects(r.Frequency), "loading": hazardObjects(r.Loading),
		"warnings": list(r.Warnings), "assumptions": list(network.Assumptions),
	}, start, r)
	if err != nil || *figure == "" {
		return err
	}
	return plotting.HazardCurves(r).Save(*figure)
}

func hazardObjects(points []crep.HazardPoint) []object {
	objects := []object{}
	for _, p := range points {
		objects = append(objects, object{
			"level": p.Level, "per_year": number(p.PerYear), "noise": number(p.Noise),
			"machines": p.Machines, "lines": p.Lines, "steps": p.Steps, "estimated": p.Estimated,
		})
	}
	return objects
}
