package main

import (
	"context"
	"time"

	"github.com/crepkit/crepkit/crep"
)

func init() {
	commands["analyze"] = command{"CASE", "compute CREP and rank the weakest lines and nodes", runAnalyze}
}

func runAnalyze(ctx context.Context, c *call) error {
	var options crep.AnalyzeOptions
	c.epsilonFlag(&options.Epsilon)
	modes := c.flags.Bool("modes", false, "also compute the modes, the slowest decay rate and λ2")
	c.tableFlag()
	asJSON := c.jsonFlag()
	network, _, err := c.loadCase()
	if err != nil {
		return err
	}
	start := time.Now()
	var spectrum *crep.Spectrum
	if *modes {
		if spectrum, err = interruptible(ctx, func() (*crep.Spectrum, error) { return crep.Modes(network) }); err != nil {
			return err
		}
	}
	report, err := crep.AnalyzeContext(c.context(ctx), network, options)
	if err != nil {
		return err
	}
	object, results := reportObject(report), []any{report}
	if *modes {
		object["decay_rate"], object["lambda2"], object["modes"] = number(spectrum.DecayRate), spectrum.Lambda2, modeObjects(spectrum)
		results = append(results, spectrum)
	}
	if report.UpperBounds && *asJSON {
		c.warn("warning: the network is too large for its light damping, so the variances and probabilities are upper bounds")
	}
	return c.report(*asJSON, object, start, results...)
}

// interruptible waits for a computation that takes no context, until ctx ends.
func interruptible[T any](ctx context.Context, compute func() (T, error)) (none T, err error) {
	var value T
	done := make(chan error, 1)
	go func() {
		var err error
		value, err = compute()
		done <- err
	}()
	select {
	case err := <-done:
		return value, err
	case <-ctx.Done():
		return none, ctx.Err()
	}
}

func reportObject(r *crep.Report) object {
	var nodes, lines []object
	for _, n := range r.Nodes {
		nodes = append(nodes, object{
			"id": n.ID, "phase": n.Phase, "variance": n.Variance, "escape": n.Escape, "log10_escape": log10(n.LogEscape), "limit": n.Limit, "margin": number(n.Margin),
		})
	}
	for _, l := range r.Lines {
		lines = append(lines, object{
			"name": l.Name, "from": l.From, "to": l.To, "angle": l.Angle, "variance": l.Variance, "escape": l.Escape, "log10_escape": log10(l.LogEscape),
			"limit": l.Limit, "margin": number(l.Margin), "flow": l.Flow, "flow_deviation": l.FlowDeviation, "loading": l.Loading, "overloaded": l.Overloaded,
		})
	}
	return object{
		"name": r.Network.Name, "epsilon": r.Epsilon, "phi": r.Phi, "phi_delta": r.PhiDelta, "phi_omega": r.PhiOmega,
		"log10_phi": log10(r.LogPhi), "log10_phi_delta": log10(r.LogPhiDelta), "log10_phi_omega": log10(r.LogPhiOmega),
		"h2_delta": r.H2Delta, "h2_omega": r.H2Omega, "max_var_delta": r.MaxVarDelta, "max_var_omega": r.MaxVarOmega,
		"cohesion": r.Cohesion, "order_parameter": r.OrderParameter, "quadratic_order": r.QuadraticOrder,
		"suggested_epsilon": r.SuggestedEpsilon, "base_mva": r.Network.BaseMVA,
		"upper_bounds": r.UpperBounds, "residual": r.Residual, "assumptions": list(r.Network.Assumptions), "nodes": nodes, "lines": lines,
	}
}

func modeObjects(s *crep.Spectrum) []object {
	modes := []object{}
	for _, m := range s.Modes {
		machines := object{}
		for i, share := range m.Participation {
			if share >= 0.01 {
				machines[s.Machines[i]] = share
			}
		}
		modes = append(modes, object{"hz": m.Frequency, "damping_ratio": m.DampingRatio, "participation": machines})
	}
	return modes
}
