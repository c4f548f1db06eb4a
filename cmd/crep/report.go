package main

import (
	"context"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
	"github.com/crepkit/crepkit/plotting"
)

func init() {
	commands["report"] = command{"CASE", "write a web page with the margins, modes, outages, lifetime and remedies", runReport}
}

func runReport(ctx context.Context, c *call) error {
	var options crep.AnalyzeOptions
	var path string
	c.epsilonFlag(&options.Epsilon)
	c.outputFlag("out", "write the page to `FILE`, which ends in .html", output{path: &path, check: extension(".html", ".htm")})
	c.model = datasets.Detailed
	network, _, err := c.loadCase()
	if err != nil {
		return err
	} else if path == "" {
		return usagef("--out is missing: name the page, as in --out grid.html")
	}
	if err := plotting.SaveReport(c.context(ctx), path, network, options); err != nil {
		return err
	}
	if ctx.Err() != nil {
		c.warn("warning: interrupted, so the page lacks some parts")
	}
	say(c.stdout, "Open %s\n", path)
	return nil
}
