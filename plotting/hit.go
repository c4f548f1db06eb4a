package plotting

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/plotting/internal/chart"
	"github.com/crepkit/crepkit/plotting/internal/study"
)

const timeLabel = "mean hitting time (s)"

// HitTimes draws the histogram of the hitting times and their survival curve,
// beside the exponential law with the same mean.
func HitTimes(result *crep.HitResult) *Figure {
	if blank(result) {
		return missing("HitTimes")
	}
	if result.Mean == 0 {
		return failed("a line is past its limit at rest, so every hitting time is zero: show the result itself")
	}
	if len(result.Paths) == 0 {
		return failed("a rare-event run has no single hitting times to draw: use direct simulation, or show the result itself")
	}
	end := slices.MaxFunc(result.Paths, func(a, b crep.HitPath) int { return cmp.Compare(a.Time, b.Time) }).Time
	bins := min(50, 2+int(math.Sqrt(float64(len(result.Paths)))))
	width := end / float64(bins)
	histogram := chart.Series{Name: "simulated", Mark: chart.Bars, X: crep.Linspace(width/2, end-width/2, bins), Y: make([]float64, bins)}
	for _, path := range result.Paths {
		if !path.Censored {
			histogram.Y[min(bins-1, int(path.Time/width))]++
		}
	}
	times := crep.Linspace(0, end, 300)
	survival := []chart.Series{{Name: "simulated", X: times, Y: each(result.Survival(times...), math.Log10)}}
	title := fmt.Sprintf("%d paths, %d censored", result.Samples, result.Censored)
	if result.Censored == 0 {
		title = fmt.Sprintf("%d paths, mean %.4g s", result.Samples, result.Mean)
		survival = append(survival, chart.Series{Name: "exponential law", Dashed: true, X: times, Y: each(times, func(t float64) float64 { return -t / result.Mean / math.Ln10 })})
	}
	x := chart.Axis{Label: "hitting time (s)", Range: [2]float64{0, end}}
	return newFigure(
		chart.Panel{Title: title, X: x, Y: chart.Axis{Label: "paths"}, Series: []chart.Series{histogram}},
		chart.Panel{Title: "Survival", X: x, Y: chart.Axis{Label: "share of paths without a hit", Log: true}, Series: survival})
}

// FirstHitMap draws how often each line and node was the first to hit, beside
// the risk map that CREP predicts.
func FirstHitMap(result *crep.HitResult) *Figure {
	if blank(result) {
		return missing("FirstHitMap")
	}
	report, err := crep.Analyze(result.Network, crep.AnalyzeOptions{Epsilon: result.Options.Epsilon})
	if err != nil {
		return &Figure{err: err}
	}
	// Both maps leave out the kind that the boundary ignores.
	restrict := func(g *chart.Graph) {
		switch result.Options.Boundary {
		case crep.AngleBoundary:
			g.NodeScale = nil
		case crep.FrequencyBoundary:
			g.EdgeScale = nil
		}
	}
	hits := mapFigure(result.Network, "Simulation: where the first hit came", func(g *chart.Graph) {
		most := 0.01
		lines, nodes := study.LineIndex(result.Network), study.NodeIndex(result.Network)
		for rank, hit := range result.FirstHits {
			tip := fmt.Sprintf("\nfirst in %.3g%% of hits", 100*hit.Share)
			most = max(most, 100*hit.Share)
			if !hit.Line {
				node := &g.Nodes[nodes[hit.Name]]
				node.Value, node.Tip = 100*hit.Share, node.Tip+tip
				continue
			}
			edge := &g.Edges[lines[hit.Name]]
			edge.Value, edge.Tip = 100*hit.Share, edge.Tip+tip
			if rank < calloutCount {
				edge.Label = hit.Name
			}
		}
		g.EdgeScale = &chart.Scale{Axis: chart.Axis{Label: "line: share of first hits (%)", Range: [2]float64{0, most}}, Ramp: chart.Warm}
		g.NodeScale = &chart.Scale{Axis: chart.Axis{Label: "node: share of first hits (%)", Range: [2]float64{0, most}}, Ramp: chart.Cool}
		restrict(g)
	})
	return Panels(2, hits, mapFigure(result.Network, "CREP: where the risk is", func(g *chart.Graph) {
		g.EdgeScale, g.NodeScale = riskScales(report)
		paintRisk(g, report)
		restrict(g)
	}))
}

// timeSeries gathers mean hitting times for a logarithmic axis. A censored
// result goes to bounds, as its lower bound.
type timeSeries struct{ means, bounds chart.Series }

func newTimeSeries(name string, mark chart.Mark) *timeSeries {
	return &timeSeries{chart.Series{Name: name, Mark: mark}, chart.Series{Name: name, Mark: chart.AtLeast}}
}

// add leaves a gap for a nil result, and for a time of zero, which the axis cannot show.
func (s *timeSeries) add(x float64, r *crep.HitResult) {
	known := r != nil && r.Mean > 0
	if r != nil && r.Censored > 0 {
		s.bounds.X, s.bounds.Y = append(s.bounds.X, x), append(s.bounds.Y, math.Log10(r.Low))
	}
	if !known {
		r = &crep.HitResult{Mean: math.NaN(), Low: math.NaN(), High: math.NaN()}
	}
	m := &s.means
	m.X, m.Y = append(m.X, x), append(m.Y, math.Log10(r.Mean))
	m.Low, m.High = append(m.Low, math.Log10(r.Low)), append(m.High, math.Log10(r.High))
}

// TimeAgainstRisk draws mean hitting times, with their intervals, against the
// part of CREP that belongs to their boundary. Results whose networks have one
// name share a colour.
func TimeAgainstRisk(results ...*crep.HitResult) *Figure {
	if len(results) == 0 || slices.ContainsFunc(results, blank) {
		return missing("TimeAgainstRisk")
	}
	metricOf := map[crep.Boundary]crep.Metric{
		crep.AngleBoundary: crep.PhiDelta, crep.FrequencyBoundary: crep.PhiOmega, crep.BothBoundaries: crep.Phi,
	}
	panel := chart.Panel{X: chart.Axis{Label: "CREP " + metricOf[results[0].Options.Boundary].Label(), Log: true}, Y: chart.Axis{Label: timeLabel, Log: true}}
	for _, r := range results {
		report, err := crep.Analyze(r.Network, crep.AnalyzeOptions{Epsilon: r.Options.Epsilon})
		if err != nil {
			return &Figure{err: err}
		}
		if r.Options.Boundary != results[0].Options.Boundary {
			panel.X.Label = "CREP of the boundary simulated"
		}
		s := newTimeSeries(r.Network.Name, chart.Points)
		s.add(report.LogValue(metricOf[r.Options.Boundary])/math.Ln10, r)
		panel.Series = append(panel.Series, s.means, s.bounds)
	}
	return newFigure(panel)
}

// StepConvergence draws the mean hitting time against the time step, with the
// fitted curve to a step of zero, for one or more checks.
func StepConvergence(checks ...*crep.Convergence) *Figure {
	var series []Series
	for _, c := range checks {
		if c == nil || len(c.Runs) == 0 {
			return missing("StepConvergence")
		}
		first := c.Runs[0].Options
		points := Series{Name: string(first.Scheme), Points: true}
		for _, r := range c.Runs {
			points.Add(r.Options.Dt, r.Mean)
			points.Low, points.High = append(points.Low, r.Low), append(points.High, r.High)
		}
		fit := Sample(points.Name, 0, first.Dt, func(dt float64) float64 {
			return c.Limit * (1 + c.Bias*math.Pow(dt/first.Dt, c.Order))
		})
		fit.Dashed = true
		series = append(series, points, fit)
	}
	return Curves(Axes{X: "time step (s)", Y: timeLabel}, series...)
}
