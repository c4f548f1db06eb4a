package main

import (
	"context"
	"time"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/plotting"
)

func init() {
	commands["trips"] = command{"CASE", "follow each trip of a unit or line: nadir, RoCoF, overloads and the chance of a hit", runTrips}
}

// figureFlag adds the flag for a command's figure.
func (c *call) figureFlag() *string {
	path := new(string)
	check := extension(".png", ".svg", ".pdf", ".html")
	c.outputFlag("out", "save the figure as `FILE`, .png, .svg, .pdf or .html", output{path: path, check: check})
	return path
}

func runTrips(ctx context.Context, c *call) error {
	var o crep.TripOptions
	c.boundaryFlag(&o.Boundary)
	c.epsilonFlag(&o.Epsilon)
	c.flags.Float64Var(&o.RoCoFWindow, "rocof-window", 0, "give the RoCoF over so many `SECONDS` (default: 0.5)")
	c.workersFlag(&o.Workers)
	c.tableFlag()
	figure := c.figureFlag()
	asJSON := c.jsonFlag()
	network, _, err := c.loadCase()
	if err != nil {
		return err
	}
	if len(network.Trips) == 0 {
		network = network.AddConventionalTrips()
	}
	start := time.Now()
	r, err := crep.Trips(c.context(ctx), network, o)
	if err != nil {
		return err
	}
	err = c.report(*asJSON, object{
		"boundary": r.Options.Boundary, "epsilon": r.Options.Epsilon, "rocof_window": r.Options.RoCoFWindow,
		"hits_per_year": r.HitsPerYear, "trips": tripObjects(r.Trips), "base_mva": network.BaseMVA,
		"warnings": list(r.Warnings), "assumptions": list(network.Assumptions),
	}, start, r)
	if err != nil || *figure == "" {
		return err
	}
	return plotting.Panels(2, plotting.TripCurves(r), plotting.TripChart(r)).Save(*figure)
}

func tripObjects(trips []crep.TripRisk) []object {
	objects := []object{}
	for _, t := range trips {
		objects = append(objects, object{
			"name": t.Name, "kind": t.Kind(), "per_year": t.PerYear, "duration": t.Duration,
			"hit": t.Hit, "log10_hit": log10(t.LogHit), "hits_per_year": t.HitsPerYear(), "first_hit": t.FirstHit,
			"nadir": t.Nadir, "nadir_time": t.NadirTime, "rocof": t.RoCoF, "initial_rocof": t.InitialRoCoF,
			"worst_machine": t.WorstMachine, "worst_frequency": t.WorstFrequency,
			"worst_line": t.WorstLine, "worst_loading": t.WorstLoading,
			"imbalance": t.Imbalance, "cut_off": list(t.CutOff),
			"loss_of_synchrony": t.Effects.LossOfSynchrony, "unstable": t.Effects.Unstable, "unarrested": t.Effects.Unarrested,
			"overload": t.Effects.Overload, "excursion": t.Effects.Excursion,
			"paths": t.Paths, "estimated": t.Estimated, "coarse": t.Coarse, "stability_checked": t.StabilityChecked,
		})
	}
	return objects
}
