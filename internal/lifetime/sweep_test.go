package lifetime

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/stationary"
	"github.com/crepkit/crepkit/internal/testgrid"
	"github.com/crepkit/crepkit/internal/trapezoid"
)

// everyFeature has every kind of node, noise and lag.
func everyFeature() *model.Grid {
	g := testgrid.Mixed(9, 4)
	g.NodeLags[0] = []model.Lag{{Gain: 0.8, Time: 2}, {Gain: -0.1, Time: 0.3}}
	g.NodeLags[3] = []model.Lag{{Gain: 0.4, Time: 0.5}}
	g.LineLags[1] = []model.Lag{{Gain: 0.5, Time: 0.7}}
	g.LineDamping[2] = 0.2
	return g
}

func growingSteps(s *model.State, count int) horizon {
	h := horizon{system: system{System: trapezoid.NewSystem(s)}}
	for n := range count {
		h.steps = append(h.steps, h.newStep(0.3*math.Pow(0.94, float64(n))))
	}
	return h
}

func analysed(t *testing.T, g *model.Grid) *network {
	t.Helper()
	s := testgrid.State(g)
	v, err := stationary.Solve(t.Context(), s, stationary.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return newNetwork(s, v)
}

func TestAdjointAgainstFiniteDifferences(t *testing.T) {
	g, rng := everyFeature(), rand.New(rand.NewPCG(1, 2))
	g.NoiseRate[0] = 2
	s := testgrid.State(g)
	h, outputs := growingSteps(s, 30), s.Outputs(model.Boundary{})
	for _, number := range []int{0, 5, s.Lines()} {
		p := newInstanton(h, outputs[number], 1)
		direction := h.newForcing()
		for i := range p.u {
			p.u[i], direction[i] = rng.NormFloat64(), rng.NormFloat64()
		}
		level := func(step float64) float64 {
			for range 4 { // each run starts from the last
				p.run(floats.AddScaledTo(h.newForcing(), p.u, step, direction))
			}
			return p.level
		}
		want := (level(1e-4) - level(-1e-4)) / 2e-4
		level(0)
		p.differentiate()
		if got := floats.Dot(p.gradient, direction); math.Abs(got/want-1) > 1e-5 {
			t.Errorf("output %d: slope %g, want %g", number, got, want)
		}
	}
}

// The stationary solvers share no code with the steps. The noise times lie far below
// and far above the steps' lengths.
func TestStepsExplainTheWholeVariance(t *testing.T) {
	for _, factor := range []float64{0.003, 1, 300} {
		g := everyFeature()
		floats.Scale(factor, g.NoiseTime)
		n := analysed(t, g)
		for _, o := range n.State.Outputs(model.Boundary{Angle: true, Frequency: true}) {
			if !o.Watched {
				continue
			}
			s := n.newResponse(n.Probe(o), n.variance(o), stepTurn, n.scales).cover(1e-5, mostSteps)
			if got := floats.Dot(s.gradient, s.gradient) / n.variance(o); math.Abs(got-1) > 2e-5 {
				t.Errorf("noise times × %g, output %d: the steps explain %g of the variance", factor, o.Number, got)
			}
		}
	}
}

// A prediction from a state that some forcing has led to must be where the steps take that state.
func TestPredictionAgainstTheFreeMotion(t *testing.T) {
	g := testgrid.Machine(1, 1.5, 0.4, 0.3, 2)
	g.NoiseTime[0] = 0.8
	g.NodeLags[0] = []model.Lag{{Gain: 0.7, Time: 2}}
	n := analysed(t, g)
	o := n.State.LineOutput(0, model.Boundary{})
	r := n.newResponse(n.Probe(o), n.variance(o), 0.02, n.scales)
	r.finest = 0.01
	for r.age < 2 {
		r.extend()
	}
	p := r.prediction(0)
	// Runge and Kutta's classical method, on the phase, frequency, injection and the lag's rate.
	x := []float64{0.1, -0.2, 0.3, 0.15}
	predicted := p.Phase[0]*x[0] + p.Frequency[0]*x[1] + p.Phase[2]*x[2] + p.Lags[0]*x[3]
	slope := func(x, ahead []float64, h float64) []float64 {
		y := floats.AddScaledTo(make([]float64, 4), x, h, ahead)
		return []float64{y[1], (0.3*y[2] - n.State.Weight[0]*y[0] - 0.4*y[1] - 0.7*y[3]) / 1.5, -y[2] / 0.8, (y[1] - y[3]) / 2}
	}
	const steps = 200
	for h, i := r.age/steps, 0; i < steps; i++ {
		k1 := slope(x, x, 0)
		k2 := slope(x, k1, h/2)
		k3 := slope(x, k2, h/2)
		k4 := slope(x, k3, h)
		for j := range x {
			x[j] += h / 6 * (k1[j] + 2*k2[j] + 2*k3[j] + k4[j])
		}
	}
	if math.Abs(predicted-x[0]) > 1e-4 {
		t.Errorf("predicted %g, want %g", predicted, x[0])
	}
}
