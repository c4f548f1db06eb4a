package reference

import (
	"errors"
	"math"
	"math/cmplx"
	"testing"

	"github.com/crepkit/crepkit/crep"
)

// onInfiniteBus joins one node, x, to an infinite bus.
func onInfiniteBus(node crep.Node, line crep.Line) crep.Network {
	node.ID = "x"
	line.From, line.To = "x", "grid"
	return crep.Network{Nodes: []crep.Node{node, {ID: "grid", Infinite: true}}, Lines: []crep.Line{line}}
}

func twoFeeds(noise float64) crep.Network {
	return crep.Network{
		Nodes: []crep.Node{
			{ID: "a", Power: 0.5, Inertia: 5, Damping: 5},
			{ID: "b", Power: 0.5, Inertia: 5, Damping: 5},
			{ID: "l", Power: -1, Noise: noise, NoiseTime: 0.2},
		},
		Lines: []crep.Line{{From: "a", To: "l", Capacity: 2}, {From: "b", To: "l", Capacity: 2}},
	}
}

func TestPassage(t *testing.T) {
	// Brownian motion leaves (−a, b) after ab/2D.
	if got := Passage(func(float64) float64 { return 0 }, 0.25, -1, 3); math.Abs(got/6-1) > 1e-6 {
		t.Errorf("Brownian motion: %g, want 6", got)
	}
	// τ√π ∫ exp(u²)(1 + erf u) du up to z/√2 is the passage of one limit at z deviations.
	const tau, z, cells = 0.2, 7, 100000
	want := 0.0
	for i := range cells {
		u := (float64(i) + 0.5) / cells * z / math.Sqrt2
		want += tau * math.Sqrt(math.Pi) * math.Exp(u*u) * (1 + math.Erf(u)) * z / math.Sqrt2 / cells
	}
	if got := ColouredPassage(math.Sqrt(2*tau), tau, -60, z); math.Abs(got/want-1) > 1e-4 {
		t.Errorf("Ornstein–Uhlenbeck: %g, want %g", got, want)
	}
}

func TestHittingTimeMeetsClosedForms(t *testing.T) {
	// Two equal machines under one source turn together, and their frequency is coloured noise.
	together := crep.Network{
		Nodes:   []crep.Node{{ID: "a", Inertia: 2, Damping: 0.5}, {ID: "b", Inertia: 2, Damping: 0.5}},
		Lines:   []crep.Line{{From: "a", To: "b", Capacity: 1}},
		Sources: []crep.NoiseSource{{Name: "s", Noise: map[string]float64{"a": 0.3, "b": 0.3}}},
	}
	// The bus is back at rest long before the next jump, so each one hits or not by its size alone.
	const rate, size = 0.01, 0.1
	jumping := crep.Node{Noise: size * 0.5 * math.Sqrt(rate), NoiseTime: 0.5, NoiseRate: rate}
	for name, c := range map[string]struct {
		network crep.Network
		options Options
		want    float64
	}{
		"bus with two feeds": {twoFeeds(0.8), Options{}, ColouredPassage(0.8, 0.2, -3, 5)},
		"bus that cannot balance": {
			twoFeeds(0.8), Options{Boundary: crep.FrequencyBoundary, Epsilon: 100}, ColouredPassage(0.8, 0.2, -3, 5),
		},
		"bus of first order": {
			onInfiniteBus(crep.Node{Power: 0.5, Damping: 0.3, Noise: 0.3}, crep.Line{Capacity: 1}),
			Options{}, FirstOrderPassage(0.5, 1, 0.3, 0.3, math.Pi/2),
		},
		"frequency": {
			together, Options{Boundary: crep.FrequencyBoundary, Epsilon: 0.5}, ColouredPassage(0.3/0.5, 2/0.5, -0.5, 0.5),
		},
		"single jumps": {
			onInfiniteBus(jumping, crep.Line{Capacity: 1, Limit: math.Asin(size / 2)}),
			Options{StepFactor: 30}, 1 / (rate * math.Erfc(0.5/math.Sqrt2)),
		},
	} {
		c.options.Hits = 1000
		got := crep.Must(HittingTime(c.network, c.options))
		if math.Abs(got.Mean/c.want-1) > 3*got.Error {
			t.Errorf("%s: %.4g ± %.1f%%, want %.4g", name, got.Mean, 100*got.Error, c.want)
		}
	}
}

// averages follows a network that never hits, and returns the mean of each of observe's values.
func averages(network crep.Network, steps int, observe func(*state) []float64) []float64 {
	p := newPath(crep.Must(Linearize(network)), Options{})
	p.watches = nil
	p.distances, p.upcoming = nil, nil
	clear(p.tests)
	p.run(0)
	means := make([]float64, len(observe(p.now)))
	for range steps {
		p.drift(p.full)
		for j, value := range observe(p.now) {
			means[j] += value / float64(steps)
		}
	}
	return means
}

func TestBoltzmannLaw(t *testing.T) {
	// At the temperature b²/2d = ½ the angle has the density exp(2 cos θ), up to a factor.
	network := onInfiniteBus(crep.Node{Inertia: 2, Damping: 1, Noise: 1}, crep.Line{Capacity: 1})
	var mass, moment float64
	for i := range 100 {
		cos := math.Cos(2 * math.Pi * float64(i) / 100)
		mass += math.Exp(2 * cos)
		moment += cos * math.Exp(2*cos)
	}
	got := averages(network, 1_000_000, func(x *state) []float64 {
		return []float64{x.cos[0], x.frequency[0] * x.frequency[0]}
	})
	if math.Abs(got[0]-moment/mass) > 0.01 || math.Abs(got[1]/0.25-1) > 0.02 {
		t.Errorf("mean cos θ and ω² are %.4f, want %.4f and 0.25", got, moment/mass)
	}
}

func TestVariancesWithLags(t *testing.T) {
	governor, winding := crep.Lag{Gain: 1.5, Time: 2}, crep.Lag{Gain: 0.4, Time: 0.3}
	network := onInfiniteBus(
		crep.Node{Power: 1, Inertia: 1, Noise: 0.01, NoiseTime: 0.5, Lags: crep.LagsOf(governor)},
		crep.Line{Capacity: 2, Lags: crep.LagsOf(winding, crep.Lag{Gain: 0.2})},
	)
	// The integral over frequency of the noise's spectrum over |k(iω)|².
	var angle, frequency float64
	const width = 0.005
	for omega := width / 2; omega < 500; omega += width {
		s := complex(0, omega)
		k := s*s + complex(math.Sqrt(3), 0) + s*(0.2+1.5/(1+2*s)+0.4/(1+0.3*s))
		density := math.Pow(0.01/cmplx.Abs(k*(1+0.5*s)), 2) * width / math.Pi
		angle += density
		frequency += density * omega * omega
	}
	dense := crep.Must(Linearize(network)).Outputs
	simulated := averages(network, 400_000, func(x *state) []float64 {
		y := x.angle[0] - math.Pi/6
		return []float64{y * y, x.frequency[0] * x.frequency[0]}
	})
	for k, want := range []float64{angle, frequency} {
		if math.Abs(dense[k].Variance/want-1) > 1e-6 || math.Abs(simulated[k]/want-1) > 0.03 {
			t.Errorf("%s: dense %.6g and simulated %.4g, want %.6g", dense[k].Name, dense[k].Variance, simulated[k], want)
		}
	}
}

func TestUnstableIsRefused(t *testing.T) {
	node := crep.Node{Inertia: 1, Damping: 0.1, Noise: 0.1, Lags: crep.LagsOf(crep.Lag{Gain: -0.2, Time: 0.1})}
	if _, err := Linearize(onInfiniteBus(node, crep.Line{Capacity: 1})); !errors.Is(err, ErrUnstable) {
		t.Errorf("got %v, want ErrUnstable", err)
	}
}

func TestHalvingTheStep(t *testing.T) {
	network := onInfiniteBus(crep.Node{Power: 0.6, Inertia: 1, Damping: 0.3, Noise: 0.25}, crep.Line{Capacity: 1})
	whole := crep.Must(HittingTime(network, Options{Hits: 1500}))
	half := crep.Must(HittingTime(network, Options{Hits: 1500, Seed: 1, StepFactor: 0.5}))
	if math.Abs(math.Log(whole.Mean/half.Mean)) > 3*math.Hypot(whole.Error, half.Error) {
		t.Errorf("%.4g s at the full step, and %.4g s at half of it", whole.Mean, half.Mean)
	}
}

func TestPathsDoNotAllocate(t *testing.T) {
	p := newPath(crep.Must(Linearize(twoFeeds(0.8))), Options{})
	if n := testing.AllocsPerRun(3, func() { p.run(math.MaxInt64) }); n > 0 {
		t.Errorf("a path allocates %g times", n)
	}
}
