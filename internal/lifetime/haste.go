package lifetime

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/stationary"
)

// Under very light damping a path lasts thousands of swings. Multiplying the
// damping and the noise's variance by one factor shortens it, and leaves the
// stationary law all but alone. What it does change of the linear variance is
// known exactly, and is taken out of the action.

// hastened is a network whose damping and noise variance are haste times its own.
type hastened struct {
	*system
	haste     float64
	variances *stationary.Variances
	scales    model.Scales
}

func (h *hastened) variance(culprit int) float64 {
	if culprit < h.Lines() {
		return h.variances.Line[culprit]
	}
	return h.variances.Node[culprit-h.Lines()]
}

// hasten returns nil if that network cannot be solved.
func (t *tracer) hasten(ctx context.Context, haste float64) *hastened {
	if known, found := t.hastes.Load(haste); found {
		return known.(*hastened)
	}
	s := t.Clone()
	floats.Scale(haste, s.Damping)
	floats.Scale(math.Sqrt(haste), s.Noise)
	s.Sources = slices.Clone(s.Sources)
	for j, source := range s.Sources {
		s.Sources[j].Noise = floats.ScaleTo(make([]float64, len(source.Noise)), math.Sqrt(haste), source.Noise)
	}
	state := t.WithGrid(s)
	v, err := stationary.Solve(ctx, state, stationary.Options{Workers: 1})
	if err != nil {
		return nil
	}
	h := &hastened{newSystem(state), haste, v, state.Scales()}
	t.hastes.Store(haste, h)
	return h
}

// windowFor returns an exit's window with the least haste that keeps it affordable.
func (t *tracer) windowFor(ctx context.Context, e *Exit) (h *hastened, w window, g []float64, whole bool) {
	const most = 400 // steps
	tolerance := max(1e-5, min(1e-3, 0.01/e.guess))
	for h = t.hastened; ; {
		var age float64
		try := func(turn float64, most int) {
			r := h.newRecall(h.output(e.Culprit), h.variance(e.Culprit), math.Sqrt(2*e.guess), turn, h.scales)
			w, g, whole = r.newWindow(tolerance, most)
			age, e.memory = r.age, h.haste*r.age/2
		}
		try(0.3, most)
		// Swings decay at least at the rate scales.Decay. If that has had time, the window is long for another reason.
		needed := -math.Log(tolerance) / (2 * h.scales.Decay * age)
		if steps := float64(len(w.steps)); whole && steps < 90 {
			try(0.3*max(0.3, steps/100), most) // finer steps are cheap here
		} else if !whole && needed < 1.2 {
			try(0.3, 4*most)
		}
		if whole || needed < 1.2 || h.haste > 1e9 {
			return h, w, g, whole
		}
		next := t.hasten(ctx, h.haste*math.Exp2(max(1, math.Floor(math.Log2(needed/6)))))
		if next == nil {
			return h, w, g, false
		}
		h, tolerance = next, 1e-3
	}
}

// unclustered returns the share of crossings that start a cluster, if the peaks of
// successive swings lie drop apart in λX: Siegmund's form for a Gaussian random walk.
func unclustered(drop float64) float64 {
	half := math.Sqrt(drop / 2)
	below := distuv.UnitNormal.CDF(half)
	return half * (2*below - 1) / (half*below + distuv.UnitNormal.Prob(half))
}

// lastSwing returns how far below the limit λX came in the nearest earlier swing,
// on a scale that is in proportion to the damping.
func (p *path) lastSwing(t *tracer, swing float64) float64 {
	nearest := math.Inf(1)
	for n := p.before(swing); n > 0; n-- {
		for _, side := range [...]float64{1, -1} {
			if x := side * p.at(n); x > 0 && x > side*p.at(n-1) && x >= side*p.at(n+1) {
				nearest = min(nearest, p.multiplier*p.gap*math.Log(t.gap(p.culprit, side*p.side)/x))
			}
		}
	}
	return max(1e-3, min(nearest, 1e12))
}

// detunes reports whether the path changes a line's stiffness by a fifth. A resonance
// that holds the variance down at rest, and that the haste blurs, may then be lost.
func (p *path) detunes() bool {
	return p.anyLine(func(l *line, moved float64) bool {
		_, cos := l.sincos(moved)
		return math.Abs(cos-l.cos) > 0.2*l.cos
	})
}
