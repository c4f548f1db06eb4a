package plotting_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
	"github.com/crepkit/crepkit/plotting"
)

// ratedLoad draws 150 MW ± 10 MW through a line rated 200 MW, and 30 MW through one rated 20 MW.
func ratedLoad() crep.Network {
	return crep.Network{
		Name: hostile, BaseMVA: 100,
		Nodes: []crep.Node{
			{ID: "grid", Infinite: true}, {ID: hostile, Power: -1.5, Noise: 0.1 * math.Sqrt(20), NoiseTime: 10},
			{ID: "town", Power: -0.3, Noise: 0.01, NoiseTime: 10}, {ID: "G", Power: 1, Inertia: 0.05, Damping: 0.1, Noise: 0.01, Limit: 0.4 * math.Pi},
		},
		Lines: []crep.Line{
			{ID: "rated", From: "grid", To: hostile, Capacity: 1000, Limit: math.Asin(2.0 / 1000)},
			{ID: "over", From: "grid", To: "town", Capacity: 10, Limit: math.Asin(0.2 / 10)}, {From: "G", To: "grid", Capacity: 5},
		},
	}
}

func rowIs(t *testing.T, row []any, want ...any) {
	t.Helper()
	for j, cell := range want {
		if x, number := cell.(float64); number && math.Abs(row[j].(float64)/x-1) > 1e-4 || !number && row[j] != cell {
			t.Errorf("the row is %v, want %v", row, want)
		}
	}
}

func TestAGridIsReportedInItsUnits(t *testing.T) {
	report := crep.Must(crep.Analyze(ratedLoad()))
	tables := plotting.Tables(report)
	rowIs(t, tables[0].Rows[0], "status", "overloaded")
	rowIs(t, tables[1].Rows[0], "over", 30.0)
	rowIs(t, tables[1].Rows[1], "rated", 150.0, 10.0, 200.0, 75.0, 5.0)
	deviation := 1000 * 0.01 / math.Sqrt(2*0.05*0.1) / (2 * math.Pi)
	rowIs(t, tables[2].Rows[0], "G", deviation, 200.0, 200/deviation)
	rowIs(t, tables[3].Rows[0], "over", 30.0)
	if len(tables[2].Rows) != 1 || len(tables[3].Rows) != 1 || !strings.Contains(string(saved(t, plotting.RiskMap(report), "a.svg")), "past its limit at rest") {
		t.Errorf("%v", tables)
	}
}

func TestASaturatedReportLeadsWithTheLines(t *testing.T) {
	report := crep.Must(crep.Analyze(datasets.Paper39()))
	if summary := plotting.Tables(report)[0]; summary.Rows[0][0] != "Φδ" || !strings.Contains(summary.Notes[0], "4.7 rad/s") {
		t.Errorf("%v", summary)
	}
	if summary := plotting.Tables(crep.Must(crep.Analyze(report.Network, crep.AnalyzeOptions{Epsilon: 4.7})))[0]; summary.Rows[0][0] != "Φ" || summary.Notes != nil {
		t.Errorf("%v", summary)
	}
}

func TestFiguresOfAGrid(t *testing.T) {
	ctx, network := t.Context(), ratedLoad().SetAsideOverloads()
	path, modes := crep.Must(crep.LikeliestPath(ctx, network, crep.PathOptions{})), crep.Must(crep.Modes(network))
	density := crep.Must(crep.LineDensity(network, "rated"))
	checkFormats(t, plotting.Panels(4, analysisFigures(network), plotting.PathCurves(path), plotting.PathMap(path), plotting.ModeShape(modes, 0),
		plotting.PathCurves(crep.Must(crep.LikeliestPath(ctx, network, crep.PathOptions{Node: "G"}))),
		plotting.Densities(density), plotting.Densities(crep.Must(crep.FrequencyDensity(network, "G"))),
		plotting.Trajectory(crep.Must(crep.Simulate(ctx, network, crep.SimulateOptions{Points: 50, Boundary: crep.BothBoundaries})))))
	for want, result := range map[string]any{
		"share of the action": path, "damping ratio": modes, "rad²/Hz": density, "set aside for π/2": crep.Must(crep.Lifetime(ctx, network, crep.LifetimeOptions{})),
	} {
		if text := fmt.Sprint(plotting.Tables(result)); !strings.Contains(text, want) || strings.Contains(text, "NaN") || strings.Contains(text, "%!") {
			t.Errorf("the tables lack %q, or show a slip:\n%s", want, text)
		}
	}
}

func TestPathMapPlays(t *testing.T) {
	var captions []string
	inBrowser(t, plotting.PathMap(crep.Must(crep.LikeliestPath(t.Context(), hostileNetwork(), crep.PathOptions{}))), `
		const slider = root.querySelector("input"), first = root.textContent;
		slider.value = slider.max;
		slider.dispatchEvent(new Event("input"));
		return [first, root.textContent];`, &captions)
	if !strings.Contains(captions[0], "Play") || strings.Contains(captions[0], ": 0 s to go") || !strings.Contains(captions[1], hostile+"-grid: 0 s to go") {
		t.Errorf("%q", captions)
	}
}
