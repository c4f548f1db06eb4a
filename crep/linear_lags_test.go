package crep_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/integrate"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

// laggedMachine is one machine of unit inertia and damping on an infinite bus, with the
// stiffness 2 and one lag of 1 s. Its modes are the roots of (s² + s + 2)(1 + s) + gain·s,
// which by Routh's test grow if the gain is below −2.
func laggedMachine(gain float64) crep.Network {
	return datasets.SMIB().Set(crep.Power, "machine", 0).SetNodeLags("machine", crep.Lag{Gain: gain, Time: 1})
}

func TestEveryLinearCallRefusesAGrowingMode(t *testing.T) {
	if err := crep.CheckStable(t.Context(), laggedMachine(-1.9999)); err != nil {
		t.Error(err)
	}
	mentions(t, crep.CheckStable(t.Context(), laggedMachine(-2)), "a swing at 0.159 Hz is not damped") // (s + 2)(s² + 1)
	network := laggedMachine(-2.0001)
	for _, err := range []error{
		errorOf(crep.Analyze(network)), errorOf(crep.Covariance(network)),
		errorOf(crep.FrequencyDensity(network, "machine")), crep.CheckStable(t.Context(), network),
	} {
		// The root at i moves by −i·dgain/(4i − 2).
		mentions(t, err, "a swing at 0.159 Hz grows at 2e-05/s", `"machine"`)
		if !errors.Is(err, crep.ErrUnstable) {
			t.Errorf("got %v, want ErrUnstable", err)
		}
	}
	all, least := crep.Must(crep.Modes(network)), crep.Must(crep.LeastDampedModes(t.Context(), network, crep.ModeOptions{}))
	near(t, "decay rate", all.DecayRate, -2e-5, 1e-3)
	if len(all.Eigenvalues) != 3 || least.Selection.Total != 1 || cmplx.Abs(least.Modes[0].Eigenvalue-all.Eigenvalues[0]) > 1e-12 {
		t.Errorf("the modes are %v, and the least damped %v", all.Eigenvalues, least.Modes)
	}
}

func TestDensityWithLagsHoldsTheVariance(t *testing.T) {
	network := laggedMachine(-1.99) // one narrow peak
	r := crep.Must(crep.Analyze(network))
	// The angle is b(1 + s)/(s³ + 2s² + 1.01s + 2) times white noise: Åström's table of integrals.
	near(t, "variance", r.Lines[0].Variance, 0.25*(2+2)/(2*2*(2*1.01-2)), 1e-8)
	d := crep.Must(crep.LineDensity(network, r.Lines[0].Name))
	near(t, "integral", integrate.Trapezoidal(d.Frequencies, d.Values), r.Lines[0].Variance, 1e-3)
}

func TestRoCoFOfOneMachine(t *testing.T) {
	network := datasets.SMIB().Set(crep.Power, "machine", 0)
	r := crep.Must(crep.Analyze(network))
	omega := math.Sqrt(2 - 0.25)
	for _, window := range []float64{1e-3, 0.5, 30} {
		// The frequency's autocorrelation of a damped oscillator (Wang and Uhlenbeck, 1945).
		correlation := math.Exp(-window/2) * (math.Cos(omega*window) - math.Sin(omega*window)/(2*omega))
		want := 2 * r.Nodes[0].Variance * (1 - correlation) / (window * window)
		near(t, "RoCoF", crep.Must(r.WithRoCoF(t.Context(), window)).Nodes[0].RoCoFVariance, want, 1e-5)
		if window == crep.DefaultRoCoFWindow {
			near(t, "by default", crep.Must(crep.Analyze(laggedMachine(1e-12))).Nodes[0].RoCoFVariance, want, 1e-6)
		}
	}
	if r.RoCoFWindow != 0 || r.Nodes[0].RoCoFVariance != 0 {
		t.Errorf("WithRoCoF changed its report to %+v", r.Nodes[0])
	}
	mentions(t, errorOf(r.WithRoCoF(t.Context(), -1)), "window is -1")
}

func TestLinearizationNamesItsRows(t *testing.T) {
	l := crep.Must(crep.Linearize(laggedMachine(3).Set(crep.NoiseTime, "machine", 4)))
	want := []string{"phase machine", "frequency machine", "lag 1 of node machine", "noise machine"}
	if !slices.Equal(l.States, want) || !slices.Equal(l.Inputs, want[3:]) || l.Outputs[1] != want[1] || len(l.Outputs) != 3 {
		t.Errorf("states %q, inputs %q and outputs %q", l.States, l.Inputs, l.Outputs)
	}
	if row := l.A.RawRowView(1); !slices.Equal(row, []float64{-5, -1, 3, 0.5}) || l.B.At(3, 0) != 0.25 {
		t.Errorf("the swing equation is %v", row)
	}
}

func TestLinearCallsCanBeCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, network := range []crep.Network{datasets.Paper39(), datasets.Paper39().SetNodeLags("2", crep.Lag{Gain: 1, Time: 1})} {
		for _, err := range []error{
			errorOf(crep.ModesContext(ctx, network)), errorOf(crep.SlowestModes(ctx, network, crep.ModeOptions{})),
			errorOf(crep.CovarianceContext(ctx, network)), errorOf(crep.LineDensityContext(ctx, network, "1-2")),
		} {
			if !errors.Is(err, context.Canceled) {
				t.Errorf("got %v, want the cancellation", err)
			}
		}
	}
}

func TestAReportSurvivesJSON(t *testing.T) {
	r := crep.Must(crep.Analyze(datasets.SMIB()))
	var back crep.Report
	if err := json.Unmarshal(crep.Must(json.Marshal(r)), &back); err != nil {
		t.Fatal(err)
	}
	if back.Lines[0] != r.Lines[0] || back.Phi != r.Phi || math.Exp(back.Nodes[1].LogEscape) != 0 || back.Nodes[1].Margin < 1e300 {
		t.Errorf("read back %+v", back)
	}
}

func TestOverloadedAndMinorLinesCount(t *testing.T) {
	load := func(id string, mw, deviation float64) crep.Node {
		return crep.Node{ID: id, Power: -mw / 100, Noise: deviation / 100 * math.Sqrt2, NoiseTime: 1}
	}
	feed := func(id string, mw float64) crep.Line {
		return crep.Line{ID: id, From: "grid", To: id, Capacity: 1e3, Limit: math.Asin(mw / 1e5)}
	}
	network := crep.Network{
		BaseMVA: 100,
		Nodes:   []crep.Node{{ID: "grid", Infinite: true}, load("city", 500, 10), load("farm", 1, 0.25)},
		Lines:   []crep.Line{feed("city", 600), feed("farm", 2)},
	}
	r := crep.Must(crep.Analyze(network))
	near(t, "Φδ", r.PhiDelta, math.Erfc(4/math.Sqrt2)/2, 1e-6)
	if r.Status() != crep.StatusOK || !r.WeakestLines(1)[0].Minor || len(r.WeakestMajorLines(0)) != 1 || r.Lines[0].Minor {
		t.Errorf("%s: %+v", r.Status(), r.Lines)
	}
	r = crep.Must(crep.Analyze(network.Set(crep.AngleLimit, "farm", math.Asin(0.75/1e5))))
	near(t, "overloaded Φδ", r.PhiDelta, math.Erfc(-1/math.Sqrt2)/2, 1e-6)
	if r.Status() != crep.StatusOverloaded || r.WeakestMajorLines(1)[0].Name != "farm" {
		t.Errorf("%s: %+v", r.Status(), r.Lines)
	}
}

// A load's noise is its line's flow. If jumps are rare, the chance that one keeps the flow
// past x is λ∫P(|N(0, s²)|·exp(−t/τ) > x) dt, with s = b/(τ√λ).
func TestAnalyzeGivesTheTailUnderJumps(t *testing.T) {
	const rate, limit = 1e-5, 0.5
	network := crep.Network{
		Nodes: []crep.Node{{ID: "grid", Infinite: true}, {ID: "load", Noise: 1e-3, NoiseTime: 2, NoiseRate: rate}},
		Lines: []crep.Line{{From: "grid", To: "load", Capacity: 1, Limit: limit}},
	}
	var want float64
	for time := 0.0005; time < 10; time += 0.001 {
		want += rate * 0.001 * math.Erfc(limit*math.Exp(time/2)/(1e-3/2/math.Sqrt(rate))/math.Sqrt2)
	}
	r := crep.Must(crep.Analyze(network))
	near(t, "Φδ", r.PhiDelta, want, 5e-3)
	network.Nodes[1].NoiseRate = 0
	gaussian := crep.Must(crep.Analyze(network))
	if !r.Jumps || !r.Lines[0].Jumps || gaussian.Jumps || r.GaussianLogPhiDelta != gaussian.LogPhiDelta {
		t.Errorf("with jumps %+v, and without %+v", r.Lines[0], gaussian.Lines[0])
	}
}
