package swing

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/simd"
	"github.com/crepkit/crepkit/internal/testgrid"
)

// laggedChain is an infinite bus, a bus without dynamics and a machine in a row, with
// lags everywhere, one of them shorter than any step, and damping on a line.
func laggedChain() *model.Grid {
	g := model.New(3, 0).WithLine(1, 0, 3).WithLine(2, 1, 4)
	g.Fixed[0] = true
	g.Power[1], g.Power[2] = -0.5, 1.5
	g.Inertia[2] = 0.5
	g.NodeLags[1] = []model.Lag{{Gain: 0.3, Time: 0.2}}
	g.NodeLags[2] = []model.Lag{{Gain: 2, Time: 1.5}, {Gain: -0.1, Time: 0.3}, {Gain: 0.2, Time: 0.002}}
	g.LineLags[1] = []model.Lag{{Gain: 0.4, Time: 0.1}, {Gain: -100, Time: 500}}
	g.LineDamping[0] = 0.5
	return g
}

// chainResponse integrates laggedChain after a step of power at the bus, from the equations
// as they are stated, by Euler's method at a tiny step. The node lags' draws are held
// within ±limit. It returns the first line's angle and the machine's frequency at the end.
func chainResponse(s *model.State, power, limit, duration float64) (angle, frequency float64) {
	const dt = 2e-6
	var bus, machine float64
	lags := [][]model.Lag{s.NodeLags[1], s.NodeLags[2], s.LineLags[1]}
	z := [][]float64{{0}, {0, 0, 0}, {0, 0}}
	for range int(math.Round(duration / dt)) {
		var drawn [3]float64
		for i, theta := range []float64{bus, machine, machine - bus} {
			for j, lag := range lags[i] {
				drawn[i] += lag.Gain * (theta - z[i][j]) / lag.Time
				z[i][j] += dt * (theta - z[i][j]) / lag.Time
			}
		}
		across := 4*math.Sin(s.Angle[1]+machine-bus) + drawn[2]
		bus += dt * (s.Power[1] + power + across - 3*math.Sin(s.Angle[0]+bus) - min(max(drawn[0], -limit), limit)) / 0.5
		frequency += dt * (s.Power[2] - across - min(max(drawn[1], -limit), limit)) / 0.5
		machine += dt * frequency
	}
	return s.Angle[0] + bus, frequency
}

func TestLagsConvergeAtSecondOrder(t *testing.T) {
	for _, limit := range []float64{math.Inf(1), 0.05} {
		g := laggedChain()
		for i := 1; i < 3; i++ {
			g.MinPower[i], g.MaxPower[i] = g.Power[i]-0.05, g.Power[i]+0.05
		}
		s := testgrid.State(g)
		wantAngle, wantFrequency := chainResponse(s, 1, limit, 2)
		eachLevel(t, func(t *testing.T, level simd.Level) {
			event := &Event{Power: []float64{0, 1, 0}, Headroom: limit < 1}
			system := func(dt float64) *System {
				return NewSystem(s, Settings{Dt: dt, Event: event, NonAbsorbing: true}, level)
			}
			miss := func(dt float64) float64 {
				b := system(dt / 16).NewBatch()
				b.Advance(16)
				b = system(dt).Continue(b)
				b.Advance(int(math.Round(2/dt)) - 1)
				return math.Hypot(b.LineAngle(1, 0)-wantAngle, b.Frequency(1, 2)-wantFrequency)
			}
			// A limit puts a kink in the motion, which spoils the order.
			if coarse, fine := miss(0.04), miss(0.01); !(fine < 2e-4 && (fine < coarse/8 || event.Headroom)) {
				t.Errorf("within ±%g: off by %.2g at 0.04 s, and by %.2g at 0.01 s", limit, coarse, fine)
			}
		})
	}
}

// Without its machine the chain has only the load, and the line to the machine carries nothing.
func TestLostMachine(t *testing.T) {
	g := laggedChain()
	g.LineLags[1] = nil
	event := &Event{Power: []float64{0, 0, -1.5}, Lost: []bool{false, false, true}}
	b := NewSystem(testgrid.State(g), Settings{Dt: 0.01, Event: event, NonAbsorbing: true}, simd.Portable).NewBatch()
	b.Advance(500)
	if got := []float64{b.LineAngle(0, 0), b.LineAngle(0, 1)}; !floats.EqualApprox(got, []float64{math.Asin(-0.5 / 3), 0}, 1e-4) {
		t.Errorf("the angles end at %v", got)
	}
}

// Strong damping on a line between machines is stepped explicitly, and bounds the step.
func TestStableStepAllowsForLags(t *testing.T) {
	g := testgrid.Machine(0, 1, 0, 0.01, 1)
	g.LineDamping[0], g.NodeLags[0] = 50, []model.Lag{{Gain: 20, Time: 0.05}}
	s := testgrid.State(g)
	swings := func(dt float64) bool {
		b := seeded(NewSystem(s, Settings{Dt: dt, NonAbsorbing: true}, simd.Portable))
		b.Advance(300)
		return !(math.Abs(b.Frequency(0, 0)) < 0.1)
	}
	if limit := StableStep(s); swings(0.99*limit) || !swings(3*limit) {
		t.Errorf("the limit %g s is not safe, or far too short", limit)
	}
}

// A sum of N ~ Poisson(μ) standard normals, over √μ, has the variance 1 and the fourth
// moment 3(1 + 1/μ).
func TestJumpsHaveTheirMoments(t *testing.T) {
	for _, mean := range []float64{1e-9, 1e-4, 0.03, 0.9, 1, 40} {
		var moments [3]float64
		for _, atom := range JumpLaw(mean) {
			for i := range moments {
				moments[i] += atom.Chance * math.Pow(atom.Deviation, float64(2*i))
			}
		}
		if !floats.EqualApprox(moments[:], []float64{1, 1, 1 + 1/mean}, 1e-3) {
			t.Errorf("μ = %g: the law has the moments %v", mean, moments)
		}
	}
	eachLevel(t, func(t *testing.T, level simd.Level) {
		for _, mean := range []float64{0.05, 2} {
			g := testgrid.Machine(0, 1, 1, 0.01, 1)
			g.NoiseRate[0] = mean / 0.01
			b := seeded(NewSystem(testgrid.State(g), Settings{Dt: 0.01}, level))
			var drawn []float64
			for len(drawn) < 400_000 {
				b.Advance(1)
				for _, z := range b.row(b.noiseRow(0)) {
					drawn = append(drawn, float64(z))
				}
			}
			second, fourth := stat.MomentAbout(2, drawn, 0, nil), stat.MomentAbout(4, drawn, 0, nil)
			if math.Abs(second-1) > 0.04 || math.Abs(fourth/(3+3/mean)-1) > 0.1 {
				t.Errorf("μ = %g: the moments are %g and %g", mean, second, fourth)
			}
		}
	})
}

// Near a fold some lanes go to Newton's method. No other lane may notice.
func TestLanesOfTheGeneralStepAreIndependent(t *testing.T) {
	g := laggedChain()
	g.LineDamping[0], g.NodeLags[1] = 0, nil
	g.Noise[1], g.NoiseTime[1] = 3, 0.5
	g.Noise[2], g.NoiseRate[2] = 0.3, 5
	s := testgrid.State(g)
	eachLevel(t, func(t *testing.T, level simd.Level) {
		y := NewSystem(s, Settings{Dt: 0.02, Boundary: angles, Diffusion: []float64{0.6, 0.6}}, level)
		hitsOf := func(lane int) (steps []int) {
			b := y.NewBatch()
			for other := range b.Lanes {
				b.Seed(other, uint64(lane), uint64(other))
			}
			b.Seed(lane, 99)
			for step := range 3000 {
				_, hit := b.Advance(1)
				for ended := range Lanes(hit) {
					if ended == lane {
						steps = append(steps, step, b.HitOutput(lane))
					}
					b.Reset(ended)
				}
			}
			return steps
		}
		if first, other := hitsOf(0), hitsOf(5); len(first) < 6 || !slices.Equal(first, other) {
			t.Errorf("one path hits at %v in one lane, and at %v in another", first, other)
		}
	})
}
