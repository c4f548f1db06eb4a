package spectral

import (
	"math"

	"github.com/crepkit/crepkit/internal/model"
)

const (
	// finestStep is the step in t at which a pole at distance 1 from the real axis
	// leaves the relative error 2·exp(−2π/step) = 2e-10.
	finestStep = 0.273
	// growth is the rate at which ω grows with t where it does so exponentially.
	// It puts the poles on the imaginary axis at the distance π/2/growth.
	growth = 1.35
	// longestStretch bounds the length in t of the linear part.
	longestStretch = 48
)

// rule is the trapezoid rule in a variable t, for which ω(t) grows exponentially
// from the slowest rate to the least decay rate of a swing, then linearly up to
// the fastest swing, and from there faster and faster. That keeps every pole of
// the spectra at least 1 away from the real t axis, so the rule misses no peak
// and its cost is known beforehand.
//
// The least decay rate is only a bound, and often far too low. Where the linear
// stretch would dwarf the rest, it is therefore shortened and the step with it, so
// that a coarse level, which may be all that is needed, still suits the rest.
type rule struct {
	model.Scales
	end  float64 // of t
	step float64 // at level 0
}

func newRule(s *model.State) rule {
	r := rule{Scales: s.Scales()}
	squeeze := max(1, r.Swing/r.Decay/longestStretch)
	r.Decay, r.step = r.Decay*squeeze, finestStep/squeeze
	r.end = (math.Log(2/r.slope())+3+math.Log(240*growth*r.Fastest/r.Decay))/growth + r.Swing/r.Decay
	return r
}

func (r rule) slope() float64 { return math.Sin(growth * r.Slowest / r.Decay) }

// at returns ω(t) and its derivative.
func (r rule) at(t, slope float64) (omega, derivative float64) {
	v, dv := growth*t+math.Log(slope), growth // v is ω in units of Decay/growth
	if v < 20 {
		e := math.Exp(growth * t)
		x := slope * (e - 1/e) / 2
		root := math.Sqrt(1 + x*x)
		v, dv = math.Log(x+root), growth*slope*(e+1/e)/2/root
	}
	unit := r.Decay / growth
	if turn := r.Swing/unit + 3; v > turn-36 {
		up, down := math.Exp(v-turn), math.Exp(-v-turn)
		v, dv = v+up-down, dv*(1+up+down)
	}
	far := 10 * r.Fastest
	x := min(v*unit/far, 30)
	sinh := math.Sinh(x)
	return far * sinh, dv * unit * math.Sqrt(1+sinh*sinh)
}

// size returns the number of points at a level, each of which doubles the step.
func (r rule) size(level int) float64 { return r.end / math.Ldexp(r.step, level) }

// points returns a level's points for (1/π)∫₀^∞ dω, or only those that the next
// coarser level lacks.
func (r rule) points(level int, onlyNew bool) []point {
	step, slope, first, stride := math.Ldexp(r.step, level), r.slope(), 0, 1
	if onlyNew {
		first, stride = 1, 2
	}
	points := make([]point, 0, int(r.size(level))/stride+1)
	for i := first; float64(i)*step < r.end; i += stride {
		omega, derivative := r.at(float64(i)*step, slope)
		if i == 0 { // K is singular there unless there is an infinite bus
			omega, derivative = 1e-5*r.Slowest, derivative/2
		}
		points = append(points, point{omega, derivative * step / math.Pi})
	}
	return points
}
