package plotting_test

import (
	"bytes"
	"encoding/csv"
	"image"
	"io"
	"math"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/go-echarts/go-echarts/v2/charts"
	"github.com/go-echarts/go-echarts/v2/opts"
	"gonum.org/v1/plot"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
	"github.com/crepkit/crepkit/plotting"
)

func TestHeatMaps(t *testing.T) {
	sweep := crep.Must(crep.Sweep(t.Context(), datasets.SMIB(), crep.SweepOptions{
		Parameter: crep.Power, Values: []float64{3, 0.5, 1}, Designs: crep.Across(crep.Noise, "machine", []float64{1, 0.5}),
	}))
	byHand := plotting.HeatMap(plotting.Axes{Title: "Φδ over power and noise (grey: no synchronous state)", X: "total power (pu)", Y: "noise of machine (pu·√s)", Z: "Φδ", LogZ: true},
		[]float64{0.5, 1, 3}, []float64{0.5, 1}, func(power, noise float64) float64 {
			rest, width := math.Asin(power/2), noise/math.Sqrt(math.Sqrt(4-power*power))
			return (math.Erfc((math.Pi/2-rest)/width) + math.Erfc((math.Pi/2+rest)/width)) / 2
		})
	if !bytes.Equal(saved(t, plotting.SweepHeatMap(sweep, crep.PhiDelta), "a.png"), saved(t, byHand, "a.png")) {
		t.Error("the sweep's heat map is not that of the closed form")
	}
	checkFormats(t, byHand)
	for want, figure := range map[string]*plotting.Figure{
		"crep.Across": plotting.SweepHeatMap(powerSweep(t), crep.PhiDelta), "rising": plotting.HeatMap(plotting.Axes{}, []float64{1, 1}, []float64{1, 2}, math.Max),
		"nil function": plotting.HeatMap(plotting.Axes{}, nil, nil, nil), "*plot.Plot": plotting.FigureOf(3), "Compare got": plotting.Compare(nil, nil).Maps(),
	} {
		if err := figure.Save(filepath.Join(t.TempDir(), "a.png")); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v does not mention %q", err, want)
		}
	}
}

func TestCompare(t *testing.T) {
	ring := datasets.Ring(4)
	comparison := plotting.Compare(crep.Must(crep.Analyze(ring)), crep.Must(crep.Analyze(ring.AddLine("1", "3", 2).Scale(crep.Noise, 0.5))))
	tables := plotting.Tables(comparison)
	rowIs(t, tables[0].Rows[3], "tr Qω (rad²/s²)", 0.5, 0.125, 0.25)
	if rowIs(t, tables[3].Rows[0], "capacity (pu) of 1-3"); len(tables[1].Rows) != 5 || len(tables[3].Rows) != 5 {
		t.Errorf("%v", tables)
	}
	if bytes.Equal(saved(t, comparison.Maps(), "a.svg"), saved(t, comparison.Maps().SeparateScales(), "a.svg")) {
		t.Error("the maps do not share a scale")
	}
	if s := connect(t); plotting.Show(comparison) != nil || len(s.html) != 4 || len(s.pictures) != 1 {
		t.Errorf("%d tables and %d pictures", len(s.html), len(s.pictures))
	}
}

func TestShowTakesOtherDrawings(t *testing.T) {
	s, bar := connect(t), charts.NewBar()
	bar.SetGlobalOptions(charts.WithTitleOpts(opts.Title{Title: hostile, Link: "javascript:1"}), charts.WithTooltipOpts(opts.Tooltip{Formatter: opts.FuncOpts("alert")}))
	bar.SetXAxis([]string{hostile}).AddSeries(hostile, []opts.BarData{{Value: 1}})
	if err := plotting.Show(plot.New(), image.NewGray(image.Rect(0, 0, 4, 3)), bar); err != nil || len(s.pictures) != 2 || len(s.html) != 1 {
		t.Fatalf("%v, %d pictures", err, len(s.pictures))
	}
	for _, slip := range []string{hostile, "javascript:", "alert"} {
		if strings.Contains(s.html[0], slip) {
			t.Errorf("the chart holds %q", slip)
		}
	}
	checkFormats(t, plotting.Panels(2, plotting.FigureOf(plot.New()), plotting.FigureOf(bar), plotting.Map(datasets.SMIB())))
	bar.AddSeries("gap", []opts.BarData{{Value: math.NaN()}})
	if err := plotting.Show(bar); err == nil || !strings.Contains(err.Error(), "NaN") {
		t.Errorf("a chart with NaN gives %v", err)
	}
}

func TestWholeTablesGoToCSV(t *testing.T) {
	report := crep.Must(crep.Analyze(datasets.Paper39Frequency()))
	records := crep.Must(csv.NewReader(bytes.NewReader(saved(t, plotting.Tables(report)[1], "t.csv"))).ReadAll())
	if log := crep.Must(strconv.ParseFloat(records[1][4], 64)); len(records) != 47 || records[0][4] != "log10 escape" || log != report.LogPhiDelta/math.Ln10 {
		t.Errorf("%d rows, from %q", len(records), records[:2])
	}
}

func TestANotebookHearsOfSavesAndEmptyResults(t *testing.T) {
	s, dir := connect(t), t.TempDir()
	_, _ = plotting.Map(datasets.SMIB()).Save(filepath.Join(dir, "nodir", "map.pdf")), datasets.Save(filepath.Join(dir, "n.json"), datasets.SMIB())
	if len(s.html) != 2 || !strings.Contains(s.html[0], "Not saved") || !strings.Contains(s.html[1], "Saved "+dir) {
		t.Errorf("%q", s.html)
	}
	for _, item := range []any{crep.Optimum{}, &crep.Screening{}, crep.Path{}, crep.LifetimeResult{}, plotting.Comparison{}, &plotting.Comparison{}, plotting.Curves(plotting.Axes{}, plotting.Sample("", 0, 1, nil))} {
		if plotting.Fprint(io.Discard, item) == nil {
			t.Errorf("an empty %T gives no error", item)
		}
	}
}
