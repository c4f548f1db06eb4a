package rare

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/crepkit/crepkit/internal/crossing"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/passage"
	"github.com/crepkit/crepkit/internal/simd"
	"github.com/crepkit/crepkit/internal/stationary"
	"github.com/crepkit/crepkit/internal/swing"
	"github.com/crepkit/crepkit/internal/testgrid"
)

var ones = []float64{1, 1, 1}

// oneLineSampler samples the hits of a network's one line.
func oneLineSampler(t *testing.T, s *model.State, dt float64) *Sampler {
	t.Helper()
	angles := model.Boundary{Angle: true}
	v, _ := stationary.Solve(t.Context(), s, stationary.Options{})
	forecast, _ := crossing.New(s, v, angles, true)
	level, _ := simd.Chosen()
	sampler, err := NewSampler(t.Context(), Problem{
		System:  swing.NewSystem(s, swing.Settings{Dt: dt, Boundary: angles}, level),
		Targets: []Target{{Crossing: forecast[0], Distance: forecast[0].Z(), Softness: 1}},
		Counted: []bool{true, true, true},
	})
	if err != nil {
		t.Fatal(err)
	}
	return sampler
}

// In thermal equilibrium the rate of reaching π/2 is the flux there, by transition
// state theory, less the few crossings that are not the first of their cluster.
func TestRateAgainstTheThermalFlux(t *testing.T) {
	const temperature = 0.04 // b²/2d
	s := testgrid.State(testgrid.Machine(1, 1, 0.6, math.Sqrt(2*0.6*temperature), 2))
	weight := func(x float64) float64 { return math.Exp((x + 2*math.Cos(x)) / temperature) }
	want := math.Sqrt(temperature/(2*math.Pi)) * weight(math.Pi/2) / quad.Fixed(weight, -1, math.Pi/2, 100, nil, 0)

	sampler := oneLineSampler(t, s, 0.03)
	at, err := sampler.Pilot(t.Context(), 1, 4096, math.Inf(-1))
	if err != nil {
		t.Fatal(err)
	}
	var rates passage.Moments
	for number := range 40 {
		rates.Add(math.Exp(sampler.Run(t.Context(), at, ones, 1, number, 4096).LogRate))
	}
	if math.Abs(rates.Mean-want) > 1.5*rates.HalfWidth()+0.01*want {
		t.Errorf("rate %.4g ± %.2g, want %.4g", rates.Mean, rates.HalfWidth(), want)
	}
}

// With interfaces this close, most of the trials that succeed have survived the roulette.
func TestRouletteChangesNoMean(t *testing.T) {
	s := testgrid.State(testgrid.Machine(1, 1, 1, 0.5, 2))
	sampler := oneLineSampler(t, s, 0.05)
	at, _ := sampler.Pilot(t.Context(), 1, 4096, math.Inf(-1))
	low := at.Levels[0]
	at.Levels = []float32{low, low + 0.02, low + 0.04, low + 0.06, low + 0.08}
	var split, direct passage.Moments
	for number := range 12 {
		split.Add(math.Exp(sampler.Run(t.Context(), at, ones, 1, number, 8192).LogRate))
		direct.Add(math.Exp(RunDirect(t.Context(), sampler.System, 1, number, 128).LogRate))
	}
	if math.Abs(split.Mean-direct.Mean) > 1.5*math.Hypot(split.HalfWidth(), direct.HalfWidth()) {
		t.Errorf("rate %.4g ± %.2g, directly %.4g ± %.2g", split.Mean, split.HalfWidth(), direct.Mean, direct.HalfWidth())
	}
}

// If no hit counts every try fails, and the interfaces up to the predicted hit must do.
func TestPilotThatNeverSeesAHit(t *testing.T) {
	sampler := oneLineSampler(t, testgrid.State(testgrid.Machine(1, 1, 1, 0.6, 2)), 0.1)
	sampler.Counted = []bool{false, false, false}
	at, err := sampler.Pilot(t.Context(), 1, 1024, math.Inf(-1))
	if err != nil || !math.IsInf(at.LogRate, -1) || len(at.Levels) == 0 || slices.Max(at.Levels) >= 0 {
		t.Errorf("got %+v and %v", at, err)
	}
}

// No hit counts in the first try.
func TestPilotTriesAgain(t *testing.T) {
	sampler := oneLineSampler(t, testgrid.State(testgrid.Machine(1, 1, 1, 0.6, 2)), 0.1)
	var sizes []int
	at, err := retry(t.Context(), 1024, func(try uint64, trials int) (Interfaces, bool) {
		sizes = append(sizes, trials)
		sampler.Counted[0] = try > 0
		return sampler.newWalker(1, try).placeInterfaces(t.Context(), trials, math.Inf(-1))
	})
	if err != nil || len(sizes) != 2 || sizes[1] <= sizes[0] {
		t.Fatalf("tries of %v trials ended with %v", sizes, err)
	}
	direct := RunDirect(t.Context(), sampler.System, 1, 0, 256)
	if math.Abs(at.LogRate-direct.LogRate) > 0.7 {
		t.Errorf("the pilot saw the log rate %.2f, and direct simulation %.2f", at.LogRate, direct.LogRate)
	}
}

// Weighted branches must give the chance that the true law gives to any large size.
func TestBranchesWeighAsTheJumpsDo(t *testing.T) {
	const rate, dt, size = 2.0, 0.05, 15.0
	g := testgrid.Machine(1, 1, 1, 0.3, 2)
	g.NoiseRate[0] = rate
	l := oneLineSampler(t, testgrid.State(g), dt).jumps
	var want float64 // per step, from the Poisson sum of normals
	for n, chance := 1.0, math.Exp(-rate*dt); n < 10; n++ {
		chance *= rate * dt / n
		want += chance * math.Erfc(size/math.Sqrt(2*n/(rate*dt))) / 2
	}
	rng := rand.New(rand.NewPCG(1, 1))
	var got passage.Moments
	for range 100_000 {
		b, weight := l.newBranch(rng)
		if b.size < size {
			weight = 0
		}
		got.Add(weight * l.branches / float64(l.interval) / math.Pow(1-l.chance, float64(b.wait)))
	}
	// The step's law merges counts of four and more, which moves so far a tail by a few percent.
	if !(math.Abs(got.Mean/want-1) < 0.1) {
		t.Errorf("the chance is %.3g ± %.2g, want %.3g", got.Mean, got.HalfWidth(), want)
	}
}
