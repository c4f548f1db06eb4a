package spectral

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
)

// The constants of the map ω(t): theory.md (2.10).
const (
	// finestStep is the step in t at which a pole at distance 1 from the real axis
	// leaves the relative error 2·exp(−2π/step) = 2e-10.
	finestStep = 0.273
	// growth is the rate at which ω grows with t where it does so exponentially.
	// It puts the poles on the imaginary axis at the distance π/2/growth, just over 1.
	growth = 1.35
	// longestStretch bounds the length in t of the linear part, to about twice the rest.
	longestStretch = 48
	// turnDelay starts the growth past the fastest swing so late that the step there
	// has widened by only exp(−3) = 5%.
	turnDelay = 3
	// farFactor times the fastest rate is where no pole is near, and the growth
	// becomes doubly exponential.
	farFactor = 10
	// lastArgument is that of the outer sinh where the rule ends. A spectrum that falls
	// as 1/ω² has exp(−24) = 4e-11 of its integral past it.
	lastArgument = 24
	// nearZero times the slowest rate stands in for ω = 0, where K is singular unless
	// there is an infinite bus. The spectra are even, so the error is its square.
	nearZero = 1e-5
)

// rule is the trapezoid rule in a variable t, for which ω(t) grows exponentially
// from the slowest rate to the least decay rate of a swing, then linearly up to
// the fastest swing, and from there faster and faster. That keeps every pole of
// the spectra at least 1 away from the real t axis, so the rule misses no peak
// and its cost is known beforehand. It needs model.Scales to be bounds.
//
// The least decay rate is often far too low. Where the linear stretch would dwarf
// the rest, it is therefore shortened and the step with it, so that a coarse level,
// which may be all that is needed, still suits the rest.
type rule struct {
	model.Scales
	slope float64 // of the innermost sinh
	end   float64 // of t
	step  float64 // at level 0; each level doubles it
}

func newRule(scales model.Scales) rule {
	r := rule{Scales: scales}
	squeeze := max(1, r.Swing/r.Decay/longestStretch)
	r.Decay *= squeeze
	r.step = finestStep / squeeze
	r.slope = math.Sin(growth * r.Slowest / r.Decay)
	rise := math.Log(2/r.slope) / growth
	stretch := r.Swing/r.Decay + turnDelay/growth
	tail := math.Log(lastArgument*farFactor*growth*r.Fastest/r.Decay) / growth
	r.end = rise + stretch + tail
	return r
}

// at returns ω(t) and its derivative.
func (r rule) at(t float64) (omega, derivative float64) {
	const negligible = 36 // exp(−36) is lost in rounding

	// v = asinh(slope·sinh(growth·t)) is ω in units of Decay/growth.
	v, dv := growth*t+math.Log(r.slope), growth
	if 2*v < negligible {
		e := math.Exp(growth * t)
		x := r.slope * (e - 1/e) / 2
		root := math.Sqrt(1 + x*x)
		v = math.Log(x + root)
		dv = growth * r.slope * (e + 1/e) / 2 / root
	}
	unit := r.Decay / growth
	if turn := r.Swing/unit + turnDelay; v > turn-negligible {
		up, down := math.Exp(v-turn), math.Exp(-v-turn)
		v += up - down
		dv *= 1 + up + down
	}
	far := farFactor * r.Fastest
	sinh := math.Sinh(min(v*unit/far, negligible))
	return far * sinh, dv * unit * math.Sqrt(1+sinh*sinh)
}

// size returns the number of points at a level.
func (r rule) size(level int) float64 { return r.end / math.Ldexp(r.step, level) }

// points returns all of a level's points for (1/π)∫₀^∞ dω.
func (r rule) points(level int) []point { return r.every(level, 0, 1) }

// newPoints returns those that the next coarser level lacks.
func (r rule) newPoints(level int) []point { return r.every(level, 1, 2) }

func (r rule) every(level, first, stride int) []point {
	step := math.Ldexp(r.step, level)
	points := make([]point, 0, int(r.size(level))/stride+1)
	for i := first; float64(i)*step < r.end; i += stride {
		omega, derivative := r.at(float64(i) * step)
		if i == 0 {
			omega, derivative = nearZero*r.Slowest, derivative/2
		}
		points = append(points, point{s: complex(0, omega), weight: derivative * step / math.Pi})
	}
	return points
}

// errorPerChange returns how the error that the narrowest possible peak leaves at a
// level compares with the change from the level before: theory.md (2.11).
func errorPerChange(level int) float64 {
	step := math.Ldexp(finestStep, level)
	resolved := math.Exp(-math.Pi / step)
	unresolved := step/math.Pi - 1 // such a peak shows only its tails
	return max(resolved, unresolved)
}

// firstLevel returns the level to start from. One with fewer points than these could
// agree with the next by chance.
func (r rule) firstLevel(loose bool) int {
	const fewestPoints, fewestIfLoose = 256, 48
	if loose {
		return max(2, int(math.Log2(r.size(0)/fewestIfLoose)))
	}
	return max(1, int(math.Log2(r.size(0)/fewestPoints)))
}

// solveByRule halves the rule's step until it is the finest, or the result has settled.
func (v *Solution) solveByRule(ctx context.Context) error {
	const mostPoints = 1e15 // past it the levels cannot be counted
	r := newRule(v.scales)
	if !(r.size(0) < mostPoints) {
		return ErrUnsettled
	}
	level := r.firstLevel(v.options.Loose)
	progress := v.options.counter(r.size(0))
	coarse := v.integrate(ctx, v.value, nil, r.points(level), progress)
	for {
		level--
		if !v.options.allows(r.size(level) * pointSeconds(v.state)) {
			return ErrUnsettled
		}
		fine := v.integrate(ctx, v.value, nil, r.newPoints(level), progress)
		if err := ctx.Err(); err != nil {
			return err
		}
		floats.AddScaled(fine, 0.5, coarse)
		v.read(fine)
		v.Error = v.change(fine, coarse) * errorPerChange(level)
		if math.IsNaN(v.Error) {
			return ErrUnsettled
		}
		if level == 0 || v.Error < v.options.tolerance() {
			break
		}
		coarse = fine
	}
	v.points = func(quick bool) []point {
		if quick {
			return r.points(max(1, level))
		}
		return r.points(level)
	}
	return nil
}

// change returns the largest relative change of a variance from one level to the next.
func (v *Solution) change(fine, coarse sums) float64 {
	const rounding = 1e-7 // of the largest variance: one below it is measured against that
	var change float64
	compare := func(variances []float64, branch func(int) int) {
		floor := rounding*floats.Max(variances) + math.SmallestNonzeroFloat64
		for i, variance := range variances {
			if b := branch(i); b >= 0 {
				change = max(change, math.Abs(fine[2*b]-coarse[2*b])/(variance+floor))
			}
		}
	}
	compare(v.Line, v.line)
	compare(v.Node, v.machine)
	return change
}
