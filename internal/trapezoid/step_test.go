package trapezoid

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/sparse"
	"github.com/crepkit/crepkit/internal/testgrid"
)

// linear is a step of the linear model, in which held lags draw nothing.
type linear struct {
	Step
	factor sparse.Shares
	held   []Hold
}

func newLinear(y *System, h float64, held []Hold) *linear {
	s := &linear{factor: make(sparse.Shares, y.Plan.Size()), held: held}
	s.Set(y, h)
	for _, l := range y.Lines {
		s.factor[l.Entry] += l.Capacity * l.Cos
	}
	s.Factorize(s.factor, held)
	return s
}

func (s *linear) take(p *Point, forcing []float64) {
	y := s.system
	b := y.NewBalance()
	s.Begin(b, p, p, forcing)
	for _, l := range y.Lines {
		l.Inject(b.Known, -l.Capacity*l.Cos*l.Across(p.Phase))
	}
	for e, l := range y.Lagged {
		if s.held == nil || s.held[e] == Free {
			l.Inject(b.Known, -b.History[e])
		}
	}
	y.Plan.Solve(s.factor, b.Known)
	s.Finish(b, p, p, b.Known)
}

func TestUndoIsTheTransposeOfAStep(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for seed := range uint64(8) {
		g := testgrid.Mixed(9, seed)
		g.NodeLags[0] = []model.Lag{{Gain: 0.8, Time: 2}, {Gain: -0.1, Time: 0.3}}
		g.LineLags[1], g.LineDamping[2] = []model.Lag{{Gain: 0.5, Time: 0.7}}, 0.2
		y := NewSystem(testgrid.State(g))
		held := make([]Hold, len(y.Lagged))
		held[seed%3] = Hold(seed % 2)
		s, p, a := newLinear(y, 0.2, held), y.NewPoint(), y.NewCostate()
		forcing, byForcing := make([]float64, len(y.Channels)), make([]float64, len(y.Channels))
		for _, part := range append(append(p.Parts(), a.Parts()...), forcing) {
			for i := range part {
				part[i] = rng.NormFloat64()
			}
		}
		p.Phase[y.Columns] = 0
		for j, channel := range y.Channels {
			if channel.Time == 0 {
				p.Injection[j] = 0
			}
		}
		result := func(p *Point) (sum float64) {
			for j, part := range p.Parts() {
				sum += floats.Dot(part, a.Parts()[j][:len(part)])
			}
			return sum
		}
		before := y.NewPoint()
		for j, part := range before.Parts() {
			copy(part, p.Parts()[j])
		}
		s.take(p, forcing)
		want := result(p)
		s.Undo(a, s.factor, held, byForcing)
		if got := result(before) + floats.Dot(byForcing, forcing); !(math.Abs(got-want) < 1e-10*math.Abs(want)) {
			t.Errorf("seed %d: backwards the result is %g, and forwards %g", seed, got, want)
		}
	}
}

// The rule turns an undamped swing by 2·atan(ωh/2) in a step of any length, and keeps its energy.
func TestFreeSwing(t *testing.T) {
	const inertia, capacity, steps = 1.5, 2.0, 7
	y := NewSystem(testgrid.State(testgrid.Machine(0, inertia, 0, 0, capacity)))
	omega := math.Sqrt(capacity / inertia)
	for _, h := range []float64{0.01, 1, 100} {
		s, p := newLinear(y, h, nil), y.NewPoint()
		p.Momentum[0] = inertia * omega
		for range steps {
			s.take(p, nil)
		}
		sin, cos := math.Sincos(steps * 2 * math.Atan(omega*h/2))
		if math.Hypot(p.Phase[0]-sin, p.Momentum[0]/(inertia*omega)-cos) > 1e-10 {
			t.Errorf("h = %g: %+v, want the phase %g", h, p, sin)
		}
	}
}

func TestSincos(t *testing.T) {
	for a := -4.0; a < 4; a += 0.01 {
		if sin, cos := Sincos(a); math.Abs(sin-math.Sin(a)) > 1e-9 || math.Abs(cos-math.Cos(a)) > 5e-7 {
			t.Errorf("at %g: %g and %g", a, sin, cos)
		}
	}
}
