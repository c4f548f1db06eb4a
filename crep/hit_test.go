package crep_test

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"sync"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
	"github.com/crepkit/crepkit/internal/simd"
)

// needVectors skips a test that would take many minutes on the portable kernel.
func needVectors(t *testing.T) {
	if level, _ := simd.Chosen(); level == simd.Portable {
		t.Skip("skipped: too slow without a vector kernel")
	}
}

func hit(t *testing.T, network crep.Network, options crep.HitOptions) *crep.HitResult {
	t.Helper()
	r, err := crep.HittingTime(t.Context(), network, options)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// agrees checks an estimate against a value with its own 95% half-width, at
// three standard errors of the difference.
func agrees(t *testing.T, what string, r *crep.HitResult, want, halfWidth float64) {
	t.Helper()
	if !(math.Abs(r.Mean-want) <= 1.5*math.Hypot((r.High-r.Low)/2, halfWidth)) {
		t.Errorf("%s: mean %.5g (%.5g to %.5g), want %.5g ± %.2g", what, r.Mean, r.Low, r.High, want, halfWidth)
	}
}

// noisySMIB hits within a few seconds of simulated time.
func noisySMIB() crep.Network { return datasets.SMIB().Set(crep.Noise, "machine", 1) }

// The references come from an independent simulation in C.
var braessTimes = []struct{ euler, eulerError, splitting, splittingError float64 }{
	{296.5, 2.9, 307.5, 1.9}, {217.4, 3.0, 228.8, 1.4}, {447.1, 6.2, 465.1, 2.9}, {306.9, 4.2, 320.4, 2.0},
}

func TestBraessHittingTimes(t *testing.T) {
	needVectors(t)
	for i, network := range datasets.BraessCases() {
		want := braessTimes[i]
		agrees(t, network.Name, hit(t, network, crep.HitOptions{Samples: 1000}), want.splitting, want.splittingError)
	}
	agrees(t, "Euler", hit(t, datasets.BraessCases()[1], crep.HitOptions{Samples: 192, Scheme: crep.Euler}), braessTimes[1].euler, braessTimes[1].eulerError)
}

// With uniform η the nonlinear model's stationary law is exp(−2H/η). On a tree
// without power the line angles are independent, each with a von Mises law.
func TestExactStationaryLaw(t *testing.T) {
	const eta, capacity = 5.0, 4.0 // strong enough for slips of whole turns
	network := uniform(datasets.Star(3).Scale(crep.Power, 0).Set(crep.Inertia, "2", 3).Set(crep.Damping, "3", 4), eta)
	path := crep.Must(crep.Simulate(t.Context(), network, crep.SimulateOptions{Start: 20, Duration: 40_000, Points: 100_000, Dt: 0.02}))
	weigh := func(f func(float64) float64) float64 {
		return quad.Fixed(func(x float64) float64 { return f(x) * math.Exp(2*capacity*math.Cos(x)/eta) }, -math.Pi, math.Pi, 100, nil, 0)
	}
	for k, angles := range path.Angles {
		cosines := slices.Clone(angles)
		for i, angle := range angles {
			cosines[i] = math.Cos(angle)
		}
		near(t, "mean cosine", stat.Mean(cosines, nil), weigh(math.Cos)/weigh(func(float64) float64 { return 1 }), 0.02)
		if slices.Max(angles)-slices.Min(angles) < 4*math.Pi {
			t.Errorf("line %d never slipped", k)
		}
	}
	for i, node := range network.Nodes {
		near(t, "frequency variance", stat.Variance(path.Frequencies[i], nil), eta/(2*node.Inertia), 0.03)
	}
}

// With a negligible line the frequency is an Ornstein–Uhlenbeck process, whose
// mean exit time is a double integral.
func TestFrequencyBoundary(t *testing.T) {
	const epsilon = 1.2
	free := noisySMIB().Scale(crep.Power, 0).Scale(crep.Capacity, 1e-9)
	exact := quad.Fixed(func(y float64) float64 { return math.Sqrt(math.Pi) * math.Exp(y*y) * math.Erf(y) }, 0, epsilon, 50, nil, 0)
	options := crep.HitOptions{Boundary: crep.FrequencyBoundary, Epsilon: epsilon, Samples: 40_000}
	agrees(t, "free machine", hit(t, free, options), exact, 0.005*exact)

	network := datasets.Random(5, 1)
	options.Samples = 10_000
	coarse := hit(t, network, options)
	options.Dt, options.Seed = coarse.Options.Dt/8, 1
	fine := hit(t, network, options)
	agrees(t, "default step against a fine one", coarse, fine.Mean, fine.High-fine.Mean)
	if fine.FirstHits[0].Line || fine.FirstHits[0].Name != coarse.FirstHits[0].Name {
		t.Errorf("first hits %v and %v", fine.FirstHits, coarse.FirstHits)
	}
}

func TestBothBoundariesCompete(t *testing.T) {
	options := crep.HitOptions{Epsilon: 1.7, Dt: 0.02, Samples: 300}
	angle := hit(t, noisySMIB(), options)
	options.Boundary = crep.FrequencyBoundary
	frequency := hit(t, noisySMIB(), options)
	options.Boundary = crep.BothBoundaries
	both := hit(t, noisySMIB(), options)
	for i, path := range both.Paths {
		if want := min(angle.Paths[i].Time, frequency.Paths[i].Time); path.Time != want {
			t.Fatalf("path %d hits at %g, want %g", i, path.Time, want)
		}
	}
	if len(both.FirstHits) != 2 || both.FirstHits[0].Count+both.FirstHits[1].Count != 300 {
		t.Errorf("first hits %v", both.FirstHits)
	}
	path := crep.Must(crep.Simulate(t.Context(), noisySMIB(), crep.SimulateOptions{Path: 17, Dt: 0.02, Duration: 500}))
	if path.HitTime != angle.Paths[17].Time || path.Hit.Name != "machine-grid" || len(path.Times) > 2000 {
		t.Errorf("the trajectory hits %v at %g, the path at %g", path.Hit, path.HitTime, angle.Paths[17].Time)
	}
}

func TestResultIgnoresWorkers(t *testing.T) {
	for _, level := range simd.Available() {
		t.Setenv("CREPKIT_KERNEL", string(level))
		for _, options := range []crep.HitOptions{{Samples: 333}, {Precision: 0.06}} {
			options.Workers = 1
			one := hit(t, noisySMIB(), options)
			options.Workers = 7
			if seven := hit(t, noisySMIB(), options); !reflect.DeepEqual(one, seven) {
				t.Errorf("%s: %g with one worker, %g with seven", level, one.Mean, seven.Mean)
			}
			if options.Precision > 0 && (one.High/one.Mean > 1.06 || one.High/one.Mean < 1.05) {
				t.Errorf("asked for ±6%%, got %g to %g", one.Low, one.High)
			}
		}
	}
}

func TestCensoring(t *testing.T) {
	whole := hit(t, noisySMIB(), crep.HitOptions{Samples: 1001})
	horizon := whole.Quantile(0.7)
	cut := hit(t, noisySMIB(), crep.HitOptions{Samples: 1001, Horizon: horizon})
	if !math.IsNaN(cut.Mean) || !math.IsInf(cut.High, 1) || !(cut.Low < whole.Mean) || cut.Censored < 290 || cut.Censored > 301 || len(cut.Warnings) == 0 {
		t.Errorf("mean %g from %g to %g, %d censored", cut.Mean, cut.Low, cut.High, cut.Censored)
	}
	var times []float64
	for _, path := range whole.Paths {
		times = append(times, path.Time)
	}
	slices.Sort(times)
	near(t, "median", cut.Quantile(0.5), times[500], 0)
	survival := cut.Survival(0, horizon, 2*horizon)
	near(t, "survival at the horizon", survival[1], float64(cut.Censored)/1001, 0.01)
	if survival[0] != 1 || !math.IsNaN(survival[2]) || !math.IsNaN(cut.Quantile(0.9)) {
		t.Errorf("survival %v, 90%% quantile %g", survival, cut.Quantile(0.9))
	}
}

func TestInterruptedRunIsALeadingSampleAndResumes(t *testing.T) {
	options, dir := crep.HitOptions{Samples: 2000, Workers: 3}, t.TempDir()
	whole := hit(t, noisySMIB(), options)
	partial := crep.Must(crep.HittingTime(crep.WithCache(cancelAfter(t, 500), dir), noisySMIB(), options))
	if n := partial.Samples; !partial.Interrupted || n == 0 || n == 2000 || !slices.Equal(partial.Paths, whole.Paths[:n]) {
		t.Fatalf("interrupted %v with %d paths, which must be the first paths, all run to their end", partial.Interrupted, n)
	}
	cached := crep.WithCache(t.Context(), dir)
	var group sync.WaitGroup
	for range 2 { // two kernels on one cache
		group.Go(func() {
			if resumed := crep.Must(crep.HittingTime(cached, noisySMIB(), options)); !reflect.DeepEqual(resumed, whole) {
				t.Errorf("resumed to %g, want %g", resumed.Mean, whole.Mean)
			}
		})
	}
	group.Wait()

	// A cancelled context can start no path, so this result must come from the cache.
	cancelled, cancel := context.WithCancel(cached)
	cancel()
	if again, err := crep.HittingTime(cancelled, noisySMIB(), options); err != nil || !reflect.DeepEqual(again, whole) {
		t.Errorf("the cache did not answer: %v", err)
	}
	if _, err := crep.HittingTime(cancelled, noisySMIB().Scale(crep.Inertia, 1.01), options); !errors.Is(err, context.Canceled) {
		t.Errorf("the cache answered for another network: %v", err)
	}
	for _, file := range crep.Must(filepath.Glob(filepath.Join(dir, "*"))) {
		data := crep.Must(os.ReadFile(file))
		data[len(data)-20]++
		if err := os.WriteFile(file, data, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	if !reflect.DeepEqual(crep.Must(crep.HittingTime(cached, noisySMIB(), options)), whole) {
		t.Error("a damaged cache entry changed the result")
	}
}

func TestCheckStepFindsEulersBias(t *testing.T) {
	network := noisySMIB().Set(crep.Damping, "machine", 0.5)
	c := crep.Must(crep.CheckStep(t.Context(), network, crep.HitOptions{Scheme: crep.Euler, Dt: 0.08, Samples: 30_000}))
	agrees(t, "the limit against splitting", hit(t, network, crep.HitOptions{Samples: 30_000}), c.Limit, c.LimitError)
	if len(c.Runs) != 3 || c.Bias+c.BiasError > 0 {
		t.Errorf("bias %g ± %g", c.Bias, c.BiasError)
	}
}

func TestHitRefusals(t *testing.T) {
	grid := datasets.Paper39Braess()
	for want, options := range map[string]crep.HitOptions{
		"use dt = 0.022":   {Dt: 0.1},
		"use dt = 0.001":   {Dt: 0.03, Scheme: crep.Euler},
		"unknown boundary": {Boundary: "voltage"},
		"Samples":          {Samples: -1},
		"no horizon":       {Rare: true, Horizon: 10},
	} {
		mentions(t, errorOf(crep.HittingTime(t.Context(), grid, options)), want)
	}
	for _, options := range []crep.HitOptions{{}, {Rare: true}} {
		for _, quiet := range []crep.Network{datasets.Paper39Frequency(), grid.Scale(crep.Noise, 0)} {
			if err := errorOf(crep.HittingTime(t.Context(), quiet, options)); !errors.Is(err, crep.ErrOutOfReach) {
				t.Errorf("got %v, want ErrOutOfReach", err)
			}
		}
	}
}
