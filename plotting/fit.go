package plotting

import (
	"fmt"
	"math"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/plotting/internal/chart"
)

// recordedSeries is a recording's frequency or one of its powers.
type recordedSeries struct {
	name, unit string
	values     []float64
}

func seriesOf(r *crep.Recording) (all []recordedSeries) {
	if len(r.Frequency) > 0 {
		all = append(all, recordedSeries{"frequency deviation", "mHz", r.Frequency})
	}
	for _, power := range r.Powers {
		s := recordedSeries{power.Name, "MW", power.Values}
		if power.PerUnit {
			s.unit = "pu"
		}
		all = append(all, s)
	}
	return all
}

// extremes returns the least and the most of the values that are not missing, or NaN.
func extremes(values []float64) (least, most float64) {
	least, most = math.NaN(), math.NaN()
	for _, x := range values {
		if x < least || math.IsNaN(least) {
			least = x
		}
		if x > most || math.IsNaN(most) {
			most = x
		}
	}
	return least, most
}

func recordingTable(r *crep.Recording) *Table {
	t := NewTable("Recording "+r.String(), "series", "values", "least", "most")
	for _, s := range seriesOf(r) {
		count := 0
		for _, x := range s.values {
			if !math.IsNaN(x) {
				count++
			}
		}
		least, most := extremes(s.values)
		t.Add(s.name+" ("+s.unit+")", count, least, most)
	}
	if !r.Start.IsZero() {
		t.note("It starts at %s.", r.Start.Format("2006-01-02 15:04:05"))
	}
	if r.Nominal > 0 {
		t.note("The nominal frequency is %g Hz.", r.Nominal)
	}
	t.Notes = append(t.Notes, r.Notes...)
	return t
}

func recordingTables(r *crep.Recording) []*Table {
	t := recordingTable(r)
	t.warn(false, r.Warnings)
	return []*Table{t}
}

func fittedSeries(r *crep.FitResult) []crep.FittedSeries {
	if len(r.Powers) > 0 {
		return r.Powers
	}
	return []crep.FittedSeries{r.FittedSeries}
}

// finiteCell leaves a time without a hit blank.
func finiteCell(x float64) any {
	if !finite(x) {
		return nil
	}
	return format.Round(x, 3)
}

func fitTables(r *crep.FitResult) (tables []*Table) {
	for _, f := range fittedSeries(r) {
		limit := "limit (" + f.Unit + ")"
		levels := NewTable(fmt.Sprintf("Mean hitting times of the %s: %s", fitSubject(f), r.Recording),
			limit, "hits", "recorded (s)", "95% from", "to", "modelled (s)", "ratio")
		for _, l := range f.Levels {
			levels.Add(l.Limit, l.Hits, finiteCell(l.Recorded), finiteCell(l.Low), finiteCell(l.High),
				finiteCell(l.Modelled), ratioCell(l))
		}
		levels.note("The deviation is %.3g %s as recorded, and %.3g as modelled. The kurtosis is %.3g and %.3g; a Gaussian's is 3.",
			f.Deviation, f.Unit, f.ModelledDeviation, f.Kurtosis, f.ModelledKurtosis)
		tables = append(tables, levels)
		if f.Halves[0] == nil {
			continue
		}
		halves := NewTable("Each half, as the fit to the other predicts it", limit, "first: hits", "ratio", "second: hits", "ratio")
		for k, first := range f.Halves[0] {
			second := f.Halves[1][k]
			halves.Add(first.Limit, first.Hits, ratioCell(first), second.Hits, ratioCell(second))
		}
		halves.note("A ratio is the modelled mean hitting time over the recorded one.")
		tables = append(tables, halves)
	}
	tables[0].warn(false, r.Warnings)
	tables = append(tables, fittedNoiseTable(r))
	if len(r.Powers) > 1 {
		correlation := NewTable("Correlation", append([]string{"power"}, each(r.Powers, func(f crep.FittedSeries) string { return f.Name })...)...)
		for a, row := range r.Correlation {
			correlation.Add(append([]any{r.Powers[a].Name}, each(row, func(x float64) any { return x })...)...)
		}
		tables = append(tables, correlation)
	}
	return withAssumptions(r.Network, append(tables, recordingTable(&r.Recording))...)
}

func fitSubject(f crep.FittedSeries) string {
	if f.Unit == "mHz" {
		return f.Name
	}
	return "power " + f.Name + ", less its course"
}

func ratioCell(l crep.FitLevel) any {
	if l.Hits == 0 || !finite(l.Modelled) {
		return nil
	}
	return format.Round(l.Modelled/l.Recorded, 2)
}

func fittedNoiseTable(r *crep.FitResult) *Table {
	power := powerUnit(r.Network)
	t := NewTable("The fitted noise", "noise", "time (s)", "jumps a day", power.label("its deviation"), "the recorded one that it gives")
	for _, f := range fittedSeries(r) {
		for _, n := range f.Noises {
			var perDay, size any
			if n.NoiseRate > 0 {
				perDay = format.Round(n.NoiseRate*86400, 2)
			}
			if n.NoiseTime > 0 { // white noise has none
				size = format.Round(power.factor*n.Noise/math.Sqrt(2*n.NoiseTime), 3)
			}
			t.Add(n.Name, format.Round(n.NoiseTime, 3), perDay, size, format.Number(n.Deviation, 3)+" "+f.Unit)
		}
	}
	return t
}

func log10s(values []float64) []float64 { return each(values, math.Log10) }

// FitCurves sets the recorded against the modelled: the spectrum, the distribution, and the
// mean hitting time by limit, with the 95% intervals of the recorded counts.
func FitCurves(r *crep.FitResult) *Figure {
	if blank(r) || len(r.Levels) == 0 {
		return missing("FitCurves")
	}
	const mostRows = 4
	all := fittedSeries(r)
	var panels []chart.Panel
	for _, f := range all[:min(len(all), mostRows)] {
		both := func(x []float64, c crep.FitCurve) []chart.Series {
			return []chart.Series{
				{Name: "recorded", Mark: chart.Points, X: x, Y: log10s(c.Recorded)},
				{Name: "modelled", X: x, Y: log10s(c.Modelled)},
			}
		}
		panels = append(panels, chart.Panel{
			Title:  "Spectrum: " + f.Name,
			X:      chart.Axis{Label: "frequency (Hz)", Log: true},
			Y:      chart.Axis{Label: "density (" + f.Unit + "²/Hz)", Log: true},
			Series: both(log10s(f.Spectrum.X), f.Spectrum),
		}, chart.Panel{
			Title:  "Distribution",
			X:      chart.Axis{Label: "deviation (" + f.Unit + ")"},
			Y:      chart.Axis{Label: "density (1/" + f.Unit + ")", Log: true},
			Series: both(f.Distribution.X, f.Distribution),
		}, hittingPanel(f))
	}
	return &Figure{chart: chart.Chart{Panels: panels, Columns: 3}}
}

func hittingPanel(f crep.FittedSeries) chart.Panel {
	recorded := chart.Series{Name: "recorded", Mark: chart.Points}
	modelled := chart.Series{Name: "modelled"}
	unseen := chart.Series{Name: "recorded", Mark: chart.AtLeast}
	for _, l := range f.Levels {
		modelled.X = append(modelled.X, l.Limit)
		modelled.Y = append(modelled.Y, math.Log10(l.Modelled))
		if l.Hits == 0 {
			unseen.X = append(unseen.X, l.Limit)
			unseen.Y = append(unseen.Y, math.Log10(l.Low))
			continue
		}
		recorded.X = append(recorded.X, l.Limit)
		recorded.Y = append(recorded.Y, math.Log10(l.Recorded))
		recorded.Low = append(recorded.Low, math.Log10(l.Low))
		recorded.High = append(recorded.High, math.Log10(l.High))
	}
	panel := chart.Panel{
		Title: "Mean hitting time", X: chart.Axis{Label: "limit (" + f.Unit + ")"}, Y: chart.Axis{Label: "time (s)", Log: true},
		Series: []chart.Series{recorded, modelled},
	}
	if unseen.X != nil {
		panel.Series = append(panel.Series, unseen)
	}
	return panel
}

// RecordingCurves draws a recording over time. Where it has more values than the picture
// can show, the line runs through the least and the most of each stretch, so no event is lost.
func RecordingCurves(r crep.Recording) *Figure {
	const stretches = 1000
	all := seriesOf(&r)
	if all == nil || !(r.Step > 0) {
		return missing("RecordingCurves")
	}
	unit, seconds := "s", 1.0
	for _, larger := range []struct {
		name    string
		seconds float64
	}{{"min", 60}, {"h", 3600}, {"days", 86400}} {
		if r.Duration() > 3*larger.seconds {
			unit, seconds = larger.name, larger.seconds
		}
	}
	panel := chart.Panel{Title: r.Name, X: chart.Axis{Label: "time (" + unit + ")"}, Y: chart.Axis{Label: all[0].name + " (" + all[0].unit + ")"}}
	if len(r.Powers) > 0 {
		panel.Y.Label = "power (" + all[0].unit + ")"
	}
	for _, s := range all {
		var series chart.Series
		if len(all) > 1 {
			series.Name = s.name
		}
		length := 1 + len(s.values)/stretches
		for start := 0; start < len(s.values); start += length {
			least, most := extremes(s.values[start:min(start+length, len(s.values))])
			time := float64(start) * r.Step / seconds
			series.X = append(series.X, time, time)
			series.Y = append(series.Y, least, most)
		}
		panel.Series = append(panel.Series, series)
	}
	return newFigure(panel)
}
