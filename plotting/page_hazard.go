package plotting

import (
	"context"
	"encoding/base64"
	"fmt"
	"html/template"
	"math"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/plotting/internal/chart"
	"github.com/crepkit/crepkit/plotting/internal/study"
)

// hazard puts the curves on the first screen. It has a section only to say why they are missing.
func (p *page) hazard(ctx context.Context) ([]any, error) {
	result, err := p.risk.Hazard(ctx)
	if err != nil {
		return nil, err
	}
	rough := false
	for _, curve := range hazardCurves(result) {
		if len(curve.points) < 2 || curve.points[0].PerYear < study.Never {
			continue
		}
		panel := p.hazardPanel(curve)
		svg, err := chart.Chart{Panels: []chart.Panel{panel}, Narrow: true}.Picture("svg")
		if err != nil {
			return nil, err
		}
		source := "data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(svg)
		p.Curves = append(p.Curves, picture{panel.Title, template.URL(source)})
		rough = rough || slices.ContainsFunc(curve.points, func(h crep.HazardPoint) bool { return h.Estimated })
	}
	if p.Curves == nil {
		return nil, nil
	}
	p.Caption = "The curves give the rate for any other limit."
	if len(p.risk.Trips) > 0 {
		p.Caption += " Grid codes allow a wider band after a trip than in normal operation. During a trip a line has " +
			"its emergency rating. A loss of synchrony passes every level."
	}
	if p.risk.CountsTripsAlone() {
		p.Caption += " In so large a grid the curves take each trip without the noise that it meets."
	}
	if rough {
		p.Caption += " They are rough where the noise passes a level all the time, or decides for many trips."
	}
	return nil, nil
}

func (p *page) hazardPanel(curve hazardCurve) chart.Panel {
	isFrequency := curve.log
	limit := "rating"
	switch {
	case isFrequency:
		curve.limit, limit = p.risk.TightestBand(), "frequency band"
	case hasLineLimits(p.risk.Network):
		curve.unit.name = "% of the rating"
	default:
		curve.unit.name, limit = "% of the flow at 90°", "synchrony"
	}
	panel := curve.panel(presentCauses(p.risk.Network))
	for j, series := range panel.Series {
		if series.Mark == chart.RuleX {
			panel.Series[j].Name = limit
		} else if slices.Max(series.Y) < panel.Y.Range[0] { // it keeps its colour, and leaves the legend
			panel.Series[j].X, panel.Series[j].Y = nil, nil
		}
	}
	if seen := p.recordedLevels(); isFrequency && len(seen) > 0 {
		logRate := func(seconds float64) float64 { return math.Log10(format.Year / seconds) }
		recorded := chart.Series{Name: "recorded", Mark: chart.Points}
		for _, l := range seen {
			recorded.X = append(recorded.X, math.Log10(l.Limit*radiansPerMillihertz*curve.unit.factor))
			recorded.Y = append(recorded.Y, logRate(l.Recorded))
			recorded.Low = append(recorded.Low, logRate(l.High))
			recorded.High = append(recorded.High, logRate(l.Low))
		}
		panel.Y.Range[1] = max(panel.Y.Range[1], math.Ceil(slices.Max(recorded.High)))
		panel.Series = append(panel.Series, recorded)
	}
	return panel
}

// radiansPerMillihertz turns mHz into rad/s.
const radiansPerMillihertz = 2 * math.Pi / 1000

func (p *page) takeRecording(ctx context.Context, recording crep.Recording) error {
	fit, err := crep.Fit(ctx, recording, crep.FitOptions{Network: p.network})
	if err != nil {
		return err
	}
	p.fit, p.network = fit, fit.Network
	return nil
}

// recordedLevels returns those that a recording of frequency passed.
func (p *page) recordedLevels() []crep.FitLevel {
	if p.fit == nil || len(p.fit.Powers) > 0 {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(p.fit.Levels), func(l crep.FitLevel) bool { return l.Hits == 0 })
}

// recordedAtBand words the level that is nearest to the band, and cautions if the page's rate is far from it.
func (p *page) recordedAtBand(seen []crep.FitLevel) []string {
	const sameLevel, notable = 0.01, 2 // a share of the band, and a factor
	band := p.risk.TightestBand() / radiansPerMillihertz
	level := seen[ranking(each(seen, func(l crep.FitLevel) float64 { return -math.Abs(l.Limit - band) }), 1)[0]]
	text := []string{fmt.Sprintf("It passed ±%g mHz %s, which is %s.",
		level.Limit, format.Count(level.Hits, "time"), howOften(format.Year/level.Recorded))}
	if !finite(level.Modelled) {
		return text
	}
	simulated := format.Year / level.Modelled
	estimated := p.risk.NoisePerYearOf(study.Band)
	if math.Abs(level.Limit-band) < sameLevel*band && max(estimated/simulated, simulated/estimated) > notable {
		p.Cautions = append(p.Cautions, fmt.Sprintf(
			"The noise's part is uncertain. This page estimates that it takes a machine out of its band %s, "+
				"but a simulation of the mean frequency leaves it %s.", howOften(estimated), howOften(simulated)))
	}
	return append(text, "A simulation of the fitted noise does so "+howOften(simulated)+".")
}

// recording sets the recorded against the modelled.
func (p *page) recording(context.Context) (items []any, _ error) {
	if p.fit == nil {
		return nil, nil
	}
	text := []string{fmt.Sprintf("The noise is fitted to %s.", p.fit.Recording)}
	if seen := p.recordedLevels(); len(seen) > 0 {
		text = append(text, p.recordedAtBand(seen)...)
	}
	if len(p.fit.Warnings) > 0 {
		text = append(text, "The fit has warnings, below.")
	}
	p.answer(askRecording, text...)
	for _, f := range fittedSeries(p.fit) {
		t := NewTable("Times a year that the "+fitSubject(f)+" passes a level", "recorded", "fitted", "level", "times seen")
		for _, l := range f.Levels {
			recorded, fitted := "–", "–"
			if l.Hits > 0 {
				recorded = rateText(format.Year / l.Recorded)
			}
			if finite(l.Modelled) {
				fitted = rateText(format.Year / l.Modelled)
			}
			t.Add(recorded, fitted, fmt.Sprintf("±%g %s", l.Limit, f.Unit), l.Hits)
		}
		items = append(items, t)
	}
	if len(p.fit.Powers) == 0 && len(p.risk.Trips) > 0 {
		items = append(items, "The recording holds the real grid's trips too, so the mildest ones count twice.")
	}
	for _, warning := range p.fit.Warnings {
		items = append(items, "Warning: "+withinExponents(warning))
	}
	return items, nil
}
