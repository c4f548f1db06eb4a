package main

import (
	"context"
	"time"

	"github.com/crepkit/crepkit/crep"
)

func init() {
	commands["merge"] = command{"FILE...", "join the shards of a hitting-time run or a sweep", runMerge}
}

func runMerge(_ context.Context, c *call) error {
	asJSON := c.jsonFlag()
	c.tableFlag()
	files, err := c.parseAll()
	if err != nil {
		return err
	} else if len(files) == 0 {
		return usagef("FILE is missing")
	}
	c.inputs = files
	if err := c.checkOutputs(nil); err != nil {
		return err
	}
	start := time.Now()
	merged, err := crep.Merge(files...)
	if err != nil {
		return err
	} else if merged.Sweep != nil {
		return c.report(*asJSON, sweepObject(merged.Sweep), start, merged.Sweep)
	}
	return c.report(*asJSON, hitObject(merged.Hit), start, merged.Hit)
}
