package main

import (
	"context"
	"errors"
	"time"

	"github.com/crepkit/crepkit/crep"
)

func init() {
	commands["analyze"] = command{"CASE", "compute CREP and rank the weakest lines and nodes", runAnalyze}
}

// rocofNodes is the most nodes of a network without lags whose RoCoF is given unasked. It
// takes an integral of its own there.
const rocofNodes = 200

func runAnalyze(ctx context.Context, c *call) error {
	var options crep.AnalyzeOptions
	c.epsilonFlag(&options.Epsilon)
	modes := c.flags.Bool("modes", false, "also compute the modes, the slowest decay rate and λ2")
	window := c.flags.Float64("rocof-window", 0, "give each machine's RoCoF over so many `SECONDS` (default: 0.5)")
	c.tableFlag()
	asJSON := c.jsonFlag()
	network, _, err := c.loadCase()
	if err != nil {
		return err
	}
	ctx = c.context(ctx)
	start := time.Now()
	var spectra []*crep.Spectrum
	if *modes {
		if spectra, err = findModes(ctx, network); err != nil {
			return err
		}
	}
	report, err := crep.AnalyzeContext(ctx, network, options)
	if err != nil {
		return err
	}
	var apart time.Duration // the time of a RoCoF that is no part of the analysis
	if *window > 0 || len(network.Nodes) <= rocofNodes && (*asJSON || network.BaseMVA > 0) {
		before := time.Now()
		if report, err = addRoCoF(ctx, c, report, *window); err != nil {
			return err
		}
		apart = time.Since(before)
	}
	o := object{}
	if *asJSON {
		o = reportObject(report)
		warnOfReport(c, report)
	}
	o["rocof_seconds"] = apart.Seconds()
	results := []any{report}
	for _, spectrum := range spectra {
		addSpectrum(o, spectrum)
		results = append(results, spectrum)
	}
	return c.report(*asJSON, o, start.Add(apart), results...)
}

// addRoCoF does without a RoCoF that nobody asked for, if it cannot be had.
func addRoCoF(ctx context.Context, c *call, r *crep.Report, window float64) (*crep.Report, error) {
	with, err := r.WithRoCoF(ctx, window)
	if err != nil && window == 0 && ctx.Err() == nil {
		c.warn("warning: the RoCoF is left out: %v", err)
		return r, nil
	}
	return with, err
}

// findModes returns the whole spectrum, or if that is too large the least damped and the
// slowest modes.
func findModes(ctx context.Context, network crep.Network) ([]*crep.Spectrum, error) {
	all, err := crep.ModesContext(ctx, network)
	if !errors.Is(err, crep.ErrTooLarge) {
		return []*crep.Spectrum{all}, err
	}
	least, err := crep.LeastDampedModes(ctx, network, crep.ModeOptions{})
	if err != nil {
		return nil, err
	}
	slowest, err := crep.SlowestModes(ctx, network, crep.ModeOptions{})
	return []*crep.Spectrum{least, slowest}, err
}

// warnOfReport says what the tables would have.
func warnOfReport(c *call, r *crep.Report) {
	if r.UpperBounds {
		c.warn("warning: the network is too large for its light damping, " +
			"so the variances and probabilities are upper bounds")
	}
	if r.UncheckedTails > 0 {
		c.warn("warning: the network is too large for every tail under jumps; %d lines and nodes that might matter "+
			"keep their Gaussian figures, so the probabilities may be too low", r.UncheckedTails)
	}
}
