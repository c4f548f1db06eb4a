package main

import (
	"context"
	"time"

	"github.com/crepkit/crepkit/datasets"
	"github.com/crepkit/crepkit/internal/format"
)

func init() {
	commands["convert"] = command{"CASE OUT", "write a network as a JSON network file", runConvert}
}

func runConvert(_ context.Context, c *call) error {
	asJSON := c.jsonFlag()
	network, args, err := c.loadCase("OUT")
	if err != nil {
		return err
	}
	start := time.Now()
	if err := datasets.Save(args[0], network); err != nil {
		return err
	}
	summary := object{"out": args[0], "nodes": len(network.Nodes), "lines": len(network.Lines), "assumptions": list(network.Assumptions)}
	return c.report(*asJSON, summary, start, network, "Saved as "+format.Printable(args[0]))
}
