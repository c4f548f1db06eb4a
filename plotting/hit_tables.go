package plotting

import (
	"fmt"
	"math"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
)

func hitTables(r *crep.HitResult) []*Table {
	o := r.Options
	t := NewTable(fmt.Sprintf("First hit of %s: %s", describeBoundary(r.Network, o.Boundary, o.Epsilon), r.Network), "quantity", "time (s)", "remark")
	if r.Mean == 0 {
		t.Add("mean", r.Mean, "a limit is passed at rest, so nothing was simulated")
		t.warn(r.Interrupted, r.Warnings)
		return withAssumptions(r.Network, t)
	}
	if r.Censored > 0 {
		t.Add("mean is at least", r.Low, "with 95% confidence")
	} else {
		interval := fmt.Sprintf("95%% interval %s to %s s", format.Number(r.Low, 4), format.Number(r.High, 4))
		if r.Mean > 7200 {
			interval += "; about " + format.Seconds(r.Mean)
		}
		t.Add("mean", r.Mean, interval)
	}
	for _, p := range []float64{0.1, 0.5, 0.9} {
		remark := ""
		quantile := r.Quantile(p)
		if math.IsNaN(quantile) {
			remark = "unknown: too many paths are censored"
		} else if o.Rare || r.Trips != nil {
			remark = "by the exponential law"
		}
		t.Add(fmt.Sprintf("%g%% have hit by", 100*p), quantile, remark)
	}
	sample := fmt.Sprintf("%s, %d censored", format.Count(r.Samples, "path"), r.Censored)
	if o.Rare {
		sample = "Forward flux sampling, " + format.Count(r.Replicas, "replica")
	}
	if r.Trips != nil {
		sample = fmt.Sprintf("%s forced on %s", format.Count(len(r.Trips), "trip"), format.Count(r.Samples, "path"))
	}
	t.note("%s; %s scheme, dt = %g s; %s steps in %s code.", sample, o.Scheme, o.Dt, format.Number(float64(r.Steps), 3), r.Kernel)
	t.warn(r.Interrupted, r.Warnings)
	if len(r.FirstHits) == 0 {
		return withAssumptions(r.Network, t)
	}
	first := &Table{Title: "First to hit", Columns: []string{"kind", "name", "share (%)"}, Shown: 5}
	for _, hit := range r.FirstHits {
		first.Add(kindOf(hit.Line), hit.Name, 100*hit.Share)
	}
	if r.Trips != nil {
		return withAssumptions(r.Network, t, first, forcedTable(r))
	}
	return withAssumptions(r.Network, t, first)
}

func convergenceTables(c *crep.Convergence) []*Table {
	t := NewTable("Convergence in the time step", "scheme", "dt (s)", "mean (s)", "± (95%)")
	for _, r := range c.Runs {
		t.Add(string(r.Options.Scheme), r.Options.Dt, r.Mean, (r.High-r.Low)/2)
	}
	if len(c.Runs) > 1 {
		t.Add("extrapolated", 0, c.Limit, c.LimitError)
		t.note("The bias at the first step is %+.1f%% ± %.1f%%, taking it to fall as dt to the power %g.", 100*c.Bias, 100*c.BiasError, c.Order)
	}
	t.warn(c.Interrupted, nil)
	return []*Table{t}
}

func trajectoryTables(path *crep.Trajectory) []*Table {
	t := motionTable(fmt.Sprintf("Path %d of %s", path.Options.Path, path.Network), path.Network, path.Times, path.Angles, path.Frequencies)
	if path.Hit.Count > 0 {
		t.note("First hit at %.4g s, by %s %s.", path.HitTime, kindOf(path.Hit.Line), path.Hit.Name)
	}
	t.warn(path.Interrupted, path.Warnings)
	return []*Table{t}
}

// motionTable has a row for each instant, and a column for each line and node.
func motionTable(title string, network crep.Network, times []float64, angles, frequencies [][]float64) *Table {
	t := &Table{Title: title, Columns: []string{"time (s)"}, Shown: 5}
	for _, name := range network.LineNames() {
		t.Columns = append(t.Columns, "line "+name+" (rad)")
	}
	for _, n := range network.Nodes {
		t.Columns = append(t.Columns, "node "+n.ID+" (rad/s)")
	}
	for i, time := range times {
		at := func(values []float64) any { return values[i] }
		t.Add(slices.Concat([]any{time}, each(angles, at), each(frequencies, at))...)
	}
	return t
}
