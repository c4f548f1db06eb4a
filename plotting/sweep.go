package plotting

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/plotting/internal/chart"
)

func sweptLabel(o crep.SweepOptions) string { return settingLabel(o.Parameter, o.Item, o.Unit) }

// heldLabel names the second parameter of a sweep that covers a plane.
func heldLabel(o crep.SweepOptions) string {
	return settingLabel(o.Designs[0].Parameter, o.Designs[0].Item, "")
}

func settingLabel(p crep.Parameter, item string, given crep.Unit) string {
	unit := cmp.Or(string(given), p.Unit())
	switch {
	case item != "":
		return fmt.Sprintf("%s of %s (%s)", p, item, unit)
	case p == crep.NoiseTime || p == crep.NoiseRate || p == crep.FrequencyLimit || p == crep.AngleLimit:
		return withUnit(p)
	}
	return fmt.Sprintf("total %s (%s)", p, unit)
}

// metricAt returns a point's metric as an axis takes it.
func metricAt(p crep.SweepPoint, m crep.Metric) float64 {
	if onLogScale(m) {
		return p.LogMetric(m) / math.Ln10
	}
	return p.Metric(m)
}

// lacking returns the figure to give if the sweep cannot show the metric, or else nil.
func lacking(function string, sweep *crep.SweepResult, m crep.Metric) *Figure {
	if blank(sweep) {
		return missing(function)
	}
	if !slices.ContainsFunc(sweep.Points, func(p crep.SweepPoint) bool { return !math.IsNaN(p.Metric(m)) }) {
		return failed("no point of the sweep has the metric %q: add it to the sweep's Metrics, or check the points' Status", m)
	}
	return nil
}

// SweepHeatMap draws one metric, with contours, over the two parameters of a
// sweep whose designs come from [crep.Across].
func SweepHeatMap(sweep *crep.SweepResult, metric crep.Metric) *Figure {
	if f := lacking("SweepHeatMap", sweep, metric); f != nil {
		return f
	}
	o := sweep.Options
	if !coversPlane(o) || len(sweep.Points) != len(o.Designs)*len(o.Values) {
		return failed("the sweep has no second parameter: make its Designs with crep.Across")
	}
	axes := Axes{X: sweptLabel(o), Y: heldLabel(o), Z: metric.Label(), LogZ: onLogScale(metric)}
	var gaps []string
	for _, p := range sweep.Points {
		if gap := strings.ReplaceAll(string(p.Status), "-", " "); p.Report == nil && !slices.Contains(gaps, gap) {
			gaps = append(gaps, gap)
		}
	}
	axes.Title = fmt.Sprintf("%s over %s and %s", metric.Label(), o.Parameter, o.Designs[0].Parameter)
	if caveat := sweepCaveat(sweep); caveat != "" {
		axes.Title += ". " + caveat
	} else if gaps != nil {
		axes.Title += " (grey: " + strings.Join(gaps, ", or ") + ")"
	}
	held := each(o.Designs, func(d crep.Design) float64 { return d.Value })
	x, y := ranking(o.Values, len(o.Values)), ranking(held, len(held))
	slices.Reverse(x)
	slices.Reverse(y)
	return surface(axes, slices.Sorted(slices.Values(o.Values)), slices.Sorted(slices.Values(held)), metric.IsLifetime(),
		func(i, j int) float64 { return metricAt(sweep.Points[y[i]*len(x)+x[j]], metric) })
}

// coversPlane reports whether the designs all hold one second parameter.
func coversPlane(o crep.SweepOptions) bool {
	return len(o.Designs) > 0 && !slices.ContainsFunc(o.Designs, func(d crep.Design) bool {
		return d.Parameter == "" || d.Parameter != o.Designs[0].Parameter || d.Item != o.Designs[0].Item
	})
}

// sweepCaveat is the title of a figure whose values are not all exact.
func sweepCaveat(sweep *crep.SweepResult) string {
	rough := func(p crep.SweepPoint) bool { return p.Lifetime != nil && !p.Lifetime.InRange }
	switch {
	case hasBounds(sweep):
		return "Upper bounds on variances and probabilities"
	case sweep.Interrupted:
		return "Interrupted: the points so far"
	case slices.ContainsFunc(sweep.Points, rough):
		return "Some lifetimes are only rough: see the sweep's table"
	}
	return ""
}

// SweepCurves draws one metric against the swept value, a curve for each design.
func SweepCurves(sweep *crep.SweepResult, metric crep.Metric) *Figure {
	if f := lacking("SweepCurves", sweep, metric); f != nil {
		return f
	}
	panel := chart.Panel{
		Title: sweepCaveat(sweep),
		X:     chart.Axis{Label: sweptLabel(sweep.Options)},
		Y:     chart.Axis{Label: metric.Label(), Log: onLogScale(metric)},
	}
	if panel.Title == "" {
		panel.Title = overloadCaveat(sweep)
	}
	for _, design := range sweep.Options.Designs {
		heights := each(sweep.Design(design.Name), func(p crep.SweepPoint) float64 { return metricAt(p, metric) })
		series := chart.Series{Name: design.Name, Mark: chart.Joined, X: sweep.Options.Values, Y: heights}
		panel.Series = append(panel.Series, series)
	}
	return newFigure(panel)
}

// overloadCaveat says where a line is past its limit at rest, or is empty.
func overloadCaveat(sweep *crep.SweepResult) string {
	var values []float64
	for _, p := range sweep.Points {
		if p.Status == crep.StatusOverloaded {
			values = append(values, p.Value)
		}
	}
	if values == nil {
		return ""
	}
	where := format.Number(slices.Min(values), 4)
	if slices.Max(values) > slices.Min(values) {
		where += " to " + format.Number(slices.Max(values), 4)
	}
	return fmt.Sprintf("Overloaded at %s (%s)", format.Count(len(values), "point"), where)
}

func hasBounds(sweep *crep.SweepResult) bool {
	return slices.ContainsFunc(sweep.Points, func(p crep.SweepPoint) bool {
		return p.Report != nil && p.Report.UpperBounds
	})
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
		var plan *Figure // the design's points share one layout, unless batteries move
		var planned crep.Network
		for _, p := range sweep.Design(design.Name) {
			frame := chart.Frame{Caption: fmt.Sprintf("%s = %s: ", sweptLabel(sweep.Options), format.Number(p.Value, 4))}
			if p.Report == nil {
				frame.Caption += string(p.Status)
			} else {
				if plan == nil || !sameTopology(planned, p.Report.Network) {
					planned = p.Report.Network
					plan = Map(p.Report.Network)
				}
				if plan.err != nil {
					return plan
				}
				frame.Graph = plan.chart.Panels[0].Graph.Copy()
				frame.Graph.EdgeScale, frame.Graph.NodeScale = lines, nodes
				paintRisk(frame.Graph, p.Report)
				frame.Caption += riskSummary(p.Report)
				if figure == nil {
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

func sameTopology(a, b crep.Network) bool {
	return slices.EqualFunc(a.Lines, b.Lines, func(k, l crep.Line) bool { return k.From == l.From && k.To == l.To })
}
