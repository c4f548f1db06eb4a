package plotting_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
	"github.com/crepkit/crepkit/plotting"
)

func noisyNetwork() crep.Network { return datasets.Random(6, 1).Scale(crep.Noise, 2.5).Named(hostile) }

func powerSweep(t *testing.T) *crep.SweepResult {
	return crep.Must(crep.Sweep(t.Context(), noisyNetwork(), crep.SweepOptions{
		Parameter: crep.Power, Values: []float64{1, 5, 500}, Designs: []crep.Design{{Name: hostile}, {Equalize: true}},
		Hit: &crep.HitOptions{Samples: 30, Horizon: 10}, DirectOnly: true,
	}))
}

func TestEveryResultShows(t *testing.T) {
	ctx, network := t.Context(), noisyNetwork()
	options := crep.HitOptions{Samples: 50, Boundary: crep.BothBoundaries, Epsilon: 4}
	hit, check := crep.Must(crep.HittingTime(ctx, network, options)), crep.Must(crep.CheckStep(ctx, network, options))
	censored := crep.Must(crep.HittingTime(ctx, network, crep.HitOptions{Samples: 5, Horizon: 0.1}))
	path := crep.Must(crep.Simulate(ctx, network, crep.SimulateOptions{Points: 50}))
	optimum := crep.Must(crep.Optimize(ctx, network, crep.OptimizeOptions{Vary: crep.Vary(crep.Inertia, crep.Capacity), Starts: 1}))
	sensitivity := crep.Must(crep.Sensitivities(network, crep.H2Delta))
	screening, sweep := crep.Must(crep.Screen(ctx, network, crep.ScreenOptions{})), powerSweep(t)

	checkFormats(t, plotting.Panels(4,
		plotting.Trajectory(path), plotting.HitTimes(hit), plotting.HitTimes(censored), plotting.FirstHitMap(hit), plotting.FirstHitMap(censored),
		plotting.TimeAgainstRisk(hit, censored), plotting.StepConvergence(check), plotting.History(optimum), plotting.Allocation(optimum),
		plotting.AllocationMap(optimum), plotting.Sensitivities(sensitivity), plotting.ScreenMap(screening), plotting.ScreenHeatMap(screening),
		plotting.SweepCurves(sweep, crep.PhiDelta), plotting.SweepTimes(sweep), plotting.Explorer(sweep)))
	if !strings.Contains(string(saved(t, plotting.SweepTimes(sweep), "a.svg")), "lower bound") {
		t.Error("censored points are not drawn as bounds")
	}
	for want, result := range map[string]any{
		"95% interval": hit, "mean is at least": censored, "extrapolated": check, "time (s)": path, "active bound": optimum,
		"elasticity": sensitivity, "paradox by": screening, "no-synchronous-state": sweep, "lower bound": sweep,
		"none": crep.Must(crep.BestLines(ctx, network, 1, crep.ScreenOptions{})), "at most": crep.Must(crep.VarianceBounds(network)),
	} {
		if text := fmt.Sprint(plotting.Tables(result)); !strings.Contains(text, want) || strings.Contains(text, "NaN") || strings.Contains(text, "%!") {
			t.Errorf("the tables lack %q, or show a slip:\n%s", want, text)
		}
	}
}

func TestExplorerRedrawsWithoutANetwork(t *testing.T) {
	var frames []struct {
		Caption, Colours string
		Bold             int
	}
	inBrowser(t, plotting.Explorer(powerSweep(t)), `
		const slider = root.querySelector("input");
		return [0, 1, 2].map((i) => {
			slider.value = i;
			slider.dispatchEvent(new Event("input"));
			return {Caption: root.textContent, Colours: [...root.querySelectorAll("line")].map((l) => l.getAttribute("stroke")).join(), Bold: document.querySelectorAll("b").length};
		});`, &frames)
	if frames[0].Colours == frames[1].Colours || frames[2].Colours != "" || frames[0].Bold > 0 ||
		!strings.Contains(frames[1].Caption, "= 5: Φδ") || !strings.Contains(frames[2].Caption, "no-synchronous-state") {
		t.Errorf("%+v", frames)
	}
}

func TestLiveShowsProgressStopsAndCaches(t *testing.T) {
	home := t.TempDir()
	t.Setenv("CREPKIT_HOME", home)
	ctx, stop := context.WithCancel(plotting.Live())
	defer stop()
	var updates []string
	plotting.Connect(plotting.Frontend{Update: func(_, html string) {
		if updates = append(updates, html); strings.Contains(html, "±") {
			stop()
		}
	}})
	defer plotting.Connect(plotting.Frontend{})
	r := crep.Must(crep.HittingTime(ctx, noisyNetwork(), crep.HitOptions{Samples: 20_000_000}))
	last := len(updates) - 1
	if !r.Interrupted || !strings.Contains(updates[last-1], "<progress") || !strings.Contains(updates[last-1], " left") || updates[last] != "" {
		t.Errorf("interrupted %v, updates %q", r.Interrupted, updates)
	}
	if files, _ := os.ReadDir(filepath.Join(home, "results")); len(files) != 1 {
		t.Errorf("the cache holds %v", files)
	}
}
