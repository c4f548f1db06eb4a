package lifetime

import (
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/trapezoid"
)

// response follows an output's linear impulse response to ever greater ages, by the
// adjoint, in steps that adapt to it. The steps are continuous in the parameters.
type response struct {
	system
	costate  *trapezoid.Costate
	variance float64 // the output's, exactly
	turn     float64 // rad by which the response may turn in a step
	finest   float64 // s: a step that resolves every mode

	step      *step     // the one last undone
	byForcing []float64 // the output's derivative by that step's forcing
	impulse   []float64 // that over √h: the response to a unit of dW, by channel
	age       float64   // s
	explained float64   // the variance that the steps so far account for

	squaredSlope, squaredSize float64 // running means of the impulse response
}

// The rule for the steps.
const (
	finestTurn   = 0.15 // rad of the fastest mode in the first steps
	widestTurn   = 1.2  // rad in a step that explains next to nothing
	mostWidening = 5    // of such a step, against the first
	stepPerAge   = 0.3  // a nonlinear path may have time scales that the linear response lacks
	mostShrink   = 0.84 // of a step against the one before; sudden changes would make it ring
	fading       = 0.7  // the weight of the past in the running means
)

func (y system) newResponse(p trapezoid.Probe, variance, turn float64, scales model.Scales) *response {
	r := &response{
		system: y, costate: y.NewCostate(), variance: variance, turn: turn, finest: finestTurn / scales.Fastest,
		byForcing: make([]float64, len(y.Channels)), impulse: make([]float64, len(y.Channels)),
	}
	r.costate.Seed(p, 1)
	return r
}

// pace returns the rate in rad/s at which the impulse response turns or decays.
func (r *response) pace() float64 {
	const tiny = 1e-200 // a response that has not begun has the pace of next to zero
	return math.Sqrt((r.squaredSlope + tiny*tiny*1e100) / (r.squaredSize + tiny))
}

// unexplained returns the share of the variance that lies at greater ages.
func (r *response) unexplained() float64 { return max(0, 1-r.explained/r.variance) }

// nextLength spreads the error evenly. A step errs by the square of its turn, in an
// amplitude that goes with the root of the variance that is left.
func (r *response) nextLength() float64 {
	if r.step == nil {
		return r.finest
	}
	turn := min(widestTurn, r.turn*min(mostWidening, 1/math.Sqrt(math.Sqrt(r.unexplained()))))
	wanted := min(turn/r.pace(), stepPerAge*r.age)
	return max(wanted, r.finest, mostShrink*r.step.H)
}

// extend undoes one more step.
func (r *response) extend() {
	previous := r.step
	r.step = r.newStep(r.nextLength())
	r.step.Undo(r.costate, r.step.atRest, nil, r.byForcing)
	h := r.step.H
	perRoot := 1 / math.Sqrt(h)
	var change, added float64
	for j, g := range r.byForcing {
		difference := g*perRoot - r.impulse[j]
		r.impulse[j] = g * perRoot
		change += difference * difference
		added += g * g
	}
	r.age += h
	r.explained += added
	r.squaredSize = fading*r.squaredSize + added/h
	if previous != nil {
		spacing := (h + previous.H) / 2
		r.squaredSlope = fading*r.squaredSlope + change/(spacing*spacing)
	}
}

// span is the horizon over which the noise matters to an output.
type span struct {
	horizon
	gradient []float64 // the output's derivative by the forcing, at rest
	complete bool      // it explains all the variance but the tolerance
	// The ages, in s and in radians of the response, by which it explains all but
	// forgotten of the variance. They are extrapolated if it ends sooner.
	relaxation, turns float64
}

// forgotten is the share of its variance that an exponential response has left after
// two of its decay times.
var forgotten = math.Exp(-4)

// cover extends the response until it leaves only the tolerance of the variance
// unexplained, or has the most steps.
func (r *response) cover(tolerance float64, most int) span {
	s := span{horizon: horizon{system: r.system}}
	var rows [][]float64
	var turned float64
	for len(s.steps) < most && !s.complete {
		before := r.unexplained()
		r.byForcing = r.take(len(r.byForcing))
		r.extend()
		s.steps, rows = append(s.steps, r.step), append(rows, r.byForcing)
		left := r.unexplained()
		if before > forgotten {
			part := min(1, (before-forgotten)/(before-left))
			s.relaxation += part * r.step.H
			turned += part * r.step.H * r.pace()
		}
		s.complete = left < tolerance || r.stalled()
	}
	s.turns = turned
	if left := r.unexplained(); left > forgotten && !s.complete { // as if it decayed exponentially
		stretch := math.Log(forgotten) / math.Log(left)
		s.relaxation *= stretch
		s.turns *= stretch
	}
	slices.Reverse(s.steps)
	s.gradient = s.newForcing()
	for age, row := range rows {
		copy(s.byStep(s.gradient).row(s.last()-1-age), row)
	}
	return s
}

// stalled reports whether the response has died out, though it falls short of the
// given variance by that variance's own error.
func (r *response) stalled() bool {
	const negligible, varianceError = 1e-9, 0.01
	return r.squaredSize*r.age < negligible*r.explained && r.unexplained() < varianceError
}
