package main

import (
	"context"

	"github.com/crepkit/crepkit/datasets"
	"github.com/crepkit/crepkit/internal/filename"
	"github.com/crepkit/crepkit/plotting"
)

func init() {
	commands["report"] = command{"CASE", "write a web page: how often a limit is passed, why, and what would help most", runReport}
}

func runReport(ctx context.Context, c *call) error {
	var options plotting.ReportOptions
	var path string
	var recordings []string
	c.flags.Float64Var(&options.Epsilon, "epsilon", 0, "the frequency band in `RAD/S` (default: the nodes' limits, or else none)")
	c.flags.BoolVar(&options.NoTrips, "no-trips", false, "count the noise alone")
	c.flags.Func("recording", "fit the noise to the recording in `FILE`; may be repeated for its further files", func(name string) error {
		recordings = append(recordings, name)
		c.inputs = append(c.inputs, filename.Recordings(name)...)
		return nil
	})
	reading := c.recordingFlags()
	c.outputFlag("out", "write the page to `FILE`, which ends in .html", output{path: &path, check: extension(".html", ".htm")})
	c.model = datasets.Detailed
	network, _, err := c.loadCase()
	switch {
	case err != nil:
		return err
	case path == "":
		return usagef("--out is missing: name the page, as in --out grid.html")
	case options.NoTrips && (c.given("trips") || c.given("trip-table")):
		return usagef("--no-trips leaves out the trips that another flag adds: choose one")
	case recordings == nil:
		if err := c.needs("--recording", "time", "column", "unit", "step", "dates"); err != nil {
			return err
		}
	default:
		reading.More = recordings[1:]
		reading.Encoding = c.flags.Lookup("encoding").Value.String()
		reading.Decimal = c.flags.Lookup("decimal").Value.String()
		recording, err := datasets.LoadRecording(recordings[0], *reading)
		if err != nil {
			return err
		}
		options.Recording = &recording
	}
	if err := plotting.SaveReportWith(c.context(ctx), path, network, options); err != nil {
		return err
	}
	if ctx.Err() != nil {
		c.warn("warning: interrupted, so the page lacks some parts")
	}
	say(c.stdout, "Open %s\n", path)
	return nil
}
