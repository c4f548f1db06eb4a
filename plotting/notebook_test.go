package plotting

import (
	"math"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
	"github.com/crepkit/crepkit/plotting/internal/chart"
)

func TestSliderRedrawsOneBlock(t *testing.T) {
	blocks, frames := map[string]bool{}, []string{}
	moves := make(chan int, 2)
	moves <- 2
	moves <- 1
	close(moves)
	Connect(Frontend{
		Slider: func(int) <-chan int { return moves },
		Update: func(id, html string) { blocks[id], frames = true, append(frames, html) },
	})
	defer Connect(Frontend{})
	err := Slider("<P>", []float64{0.5, 1, 9}, func(p float64) *Figure {
		return RiskMap(crep.Must(crep.Analyze(datasets.SMIB().Set(crep.Power, "machine", p))))
	})
	if err != nil || len(blocks) != 1 || len(frames) != 4 {
		t.Fatalf("%d frames in %d blocks: %v", len(frames), len(blocks), err)
	}
	for i, want := range []string{"&lt;P&gt; = 0.5</b></div><img", "= 9</b><div>Error: ", "= 1</b></div><img", "has stopped"} {
		if !strings.Contains(frames[i], want) {
			t.Errorf("frame %d lacks %q: %.200s", i, want, frames[i])
		}
	}
}

func TestCurvesTakeLogarithmsAndTellOfGaps(t *testing.T) {
	logF := func(x float64) float64 { return -1000 * x }
	drawn := Curves(Axes{LogY: true}, SampleLog("", 1, 2, logF)).chart.Panels[0]
	if got := drawn.Series[0].Y[100]; math.Abs(got+868.589) > 1e-3 || drawn.Title != "" { // 2000 log10(e)
		t.Errorf("exp(−2000) is drawn at 10^%g, under the title %q", got, drawn.Title)
	}
	for want, figure := range map[string]*Figure{
		"101 zeros":        Curves(Axes{LogY: true}, Sample("", 1, 2, func(x float64) float64 { return math.Exp(logF(x)) })),
		"at or below 0":    Curves(Axes{LogY: true}, Sample("", 1, 2, logF)),
		"Nothing to draw":  Curves(Axes{Title: "Mine"}, Sample("", -2, -1, math.Sqrt)),
		"within the axes'": Curves(Axes{YRange: [2]float64{0, 1}}, Sample("", 1, 2, logF)),
	} {
		if title := figure.chart.Title(); !strings.Contains(title, want) {
			t.Errorf("the title %q lacks %q", title, want)
		}
	}
}

func TestBusesModelIsNamedAtTheTop(t *testing.T) {
	var shown []string
	Connect(Frontend{HTML: func(html string) { shown = append(shown, html) }, PNG: func([]byte) {}})
	defer Connect(Frontend{})
	for model, want := range map[datasets.Model]bool{datasets.Buses: true, datasets.Detailed: false} {
		grid := crep.Must(datasets.Load("ieee39", datasets.LoadOptions{Model: model}))
		report := crep.Must(crep.Analyze(grid))
		if summary := Tables(report)[0].String(); strings.Contains(summary, "Epsilon") {
			t.Errorf("%s: a tolerance is advised: %s", model, summary)
		}
		for _, item := range []any{grid, report, Map(grid)} {
			shown = nil
			if err := Show("text", item); err != nil || (shown[0] == busesWarning) != want {
				t.Errorf("%s, %T: %v, %.80s", model, item, err, shown[0])
			}
		}
	}
}

func TestPlantsHaveTheirOwnMarks(t *testing.T) {
	grid := crep.Must(datasets.Load("kundur", datasets.LoadOptions{Model: datasets.Classical}))
	grid = grid.ReplaceUnit("G2", crep.Wind).ReplaceUnit("G4", crep.Solar).AddBattery("7", 100)
	roles := map[string]chart.Role{}
	for _, node := range Map(grid).chart.Panels[0].Graph.Nodes {
		roles[node.Label] = node.Role
	}
	for id, want := range map[string]chart.Role{"2": chart.Wind, "4": chart.Solar, "B7": chart.Battery, "7": chart.Load} {
		if roles[id] != want {
			t.Errorf("node %s has the role %d, not %d", id, roles[id], want)
		}
	}
}

func TestTrajectoryShowsTheFrequencyLimit(t *testing.T) {
	grid := crep.Must(datasets.Load("kundur", datasets.LoadOptions{Model: datasets.Classical}))
	path := crep.Must(crep.Simulate(t.Context(), grid, crep.SimulateOptions{Duration: 0.1}))
	series := Trajectory(path).chart.Panels[1].Series
	if edge := series[len(series)-1]; edge.Mark != chart.RuleY || math.Abs(edge.Y[1]-200) > 1e-9 {
		t.Errorf("the last series is %q, not the limit of 200 mHz", edge.Name)
	}
}
