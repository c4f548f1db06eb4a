package plotting

import (
	"fmt"
	"math"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/plotting/internal/chart"
)

func sweptLabel(o crep.SweepOptions) string {
	if o.Item == "" {
		return "total " + withUnit(o.Parameter)
	}
	return fmt.Sprintf("%s of %s (%s)", o.Parameter, o.Item, o.Parameter.Unit())
}

// SweepCurves draws one metric against the swept value, a curve for each design.
func SweepCurves(sweep *crep.SweepResult, metric crep.Metric) *Figure {
	if blank(sweep) {
		return missing("SweepCurves")
	}
	if !slices.ContainsFunc(sweep.Points, func(p crep.SweepPoint) bool { return !math.IsNaN(p.Metric(metric)) }) {
		return failed("no point of the sweep has the metric %q: add it to the sweep's Metrics, or check the points' Status", metric)
	}
	panel := chart.Panel{X: chart.Axis{Label: sweptLabel(sweep.Options)}, Y: chart.Axis{Label: metric.Label(), Log: metric.IsProbability()}}
	for _, design := range sweep.Options.Designs {
		panel.Series = append(panel.Series, chart.Series{Name: design.Name, Mark: chart.Joined, X: sweep.Options.Values,
			Y: each(sweep.Design(design.Name), func(p crep.SweepPoint) float64 {
				if panel.Y.Log && p.Report != nil {
					return p.Report.LogValue(metric) / math.Ln10
				}
				return p.Metric(metric)
			})})
	}
	if hasBounds(sweep) {
		panel.Title = "Upper bounds on variances and probabilities"
	}
	return newFigure(panel)
}

func hasBounds(sweep *crep.SweepResult) bool {
	return slices.ContainsFunc(sweep.Points, func(p crep.SweepPoint) bool { return p.Report != nil && p.Report.UpperBounds })
}

// SweepTimes draws the mean hitting time, with its interval, against the swept
// value. A censored point is drawn as a lower bound, with a hollow triangle.
func SweepTimes(sweep *crep.SweepResult) *Figure {
	if blank(sweep) {
		return missing("SweepTimes")
	}
	if sweep.Options.Hit == nil {
		return failed("the sweep has no hitting times: set Hit in its options")
	}
	panel := chart.Panel{X: chart.Axis{Label: sweptLabel(sweep.Options)}, Y: chart.Axis{Label: timeLabel, Log: true}}
	for _, design := range sweep.Options.Designs {
		s := newTimeSeries(design.Name, chart.Joined)
		for _, p := range sweep.Design(design.Name) {
			s.add(p.Value, p.Hit)
		}
		panel.Series = append(panel.Series, s.means, s.bounds)
	}
	return newFigure(panel)
}

// Explorer draws the risk map with a slider over the sweep's values, and a
// choice of design if there are several. It needs no kernel and no network, so it
// also works in a saved page. As a static picture it is the first point's map.
func Explorer(sweep *crep.SweepResult) *Figure {
	if blank(sweep) {
		return missing("Explorer")
	}
	var reports []*crep.Report
	for _, p := range sweep.Points {
		if p.Report != nil {
			reports = append(reports, p.Report)
		}
	}
	if len(reports) == 0 {
		return failed("no point of the sweep has a synchronous state to draw: choose other values")
	}
	lines, nodes := riskScales(reports...)
	var figure *Figure
	var tracks []chart.Track
	for _, design := range sweep.Options.Designs {
		track := chart.Track{Name: design.Name}
		var plan *Figure // the design's points share one topology, and so one layout
		for _, p := range sweep.Design(design.Name) {
			frame := chart.Frame{Caption: fmt.Sprintf("%s = %s: ", sweptLabel(sweep.Options), format.Number(p.Value, 4))}
			if p.Report == nil {
				frame.Caption += string(p.Status)
			} else {
				if plan == nil {
					if plan = Map(p.Report.Network); plan.err != nil {
						return plan
					}
				}
				frame.Graph = plan.chart.Panels[0].Graph.Copy()
				frame.Graph.EdgeScale, frame.Graph.NodeScale = lines, nodes
				paintRisk(frame.Graph, p.Report)
				if frame.Caption += riskSummary(p.Report); figure == nil {
					figure = newFigure(chart.Panel{Title: frame.Caption, Graph: frame.Graph})
				}
			}
			track.Frames = append(track.Frames, frame)
		}
		tracks = append(tracks, track)
	}
	figure.live = func() (string, error) { return figure.chart.Explorer(tracks) }
	return figure
}

func sweepTables(s *crep.SweepResult) []*Table {
	t := NewTable("Sweep", "design", sweptLabel(s.Options), "status")
	t.Columns = append(t.Columns, each(s.Options.Metrics, crep.Metric.Label)...)
	if s.Options.Hit != nil {
		t.Columns = append(t.Columns, timeLabel, "95% low (s)", "95% high (s)", "method")
	}
	var network crep.Network
	for _, p := range s.Points {
		row := []any{p.Design, p.Value, string(p.Status)}
		for _, m := range s.Options.Metrics {
			if row = append(row, p.Metric(m)); p.Report != nil && m.IsProbability() {
				row[len(row)-1] = metricCell(p.Report, m)
			}
		}
		switch r := p.Hit; {
		case r == nil && p.Report != nil && s.Options.Hit != nil:
			row = append(row, nil, nil, nil, "out of reach")
		case r == nil:
		case r.Censored > 0:
			row = append(row, nil, r.Low, nil, fmt.Sprintf("lower bound: %d of %d censored", r.Censored, r.Samples))
		case r.Options.Rare:
			row = append(row, r.Mean, r.Low, r.High, "rare events")
		default:
			row = append(row, r.Mean, r.Low, r.High, "direct")
		}
		if t.Add(row...); p.Report != nil {
			network = p.Report.Network
		}
		if p.Hit != nil && p.Hit.Censored == 0 && len(p.Hit.Warnings) > 0 {
			t.note("Warning for %s at %g: %s", p.Design, p.Value, p.Hit.Warnings[0])
		}
	}
	if hasBounds(s) {
		t.note("Past %d nodes the variances and probabilities are the Lemma's upper bounds.", crep.MaxDenseNodes)
	}
	t.warn(s.Interrupted, nil)
	return withAssumptions(network, t)
}
