package trip

import (
	"context"
	"math"

	"github.com/crepkit/crepkit/internal/model"
)

// tolerance bounds the error that a step may add to any angle or frequency.
type tolerance struct {
	ofSwing  float64 // as a share of the widest swing of its kind so far
	ofCentre float64 // the same for the centre of inertia's frequency, which decides a nadir
	ofLimit  float64 // or of its limit, if that is more
	longest  float64 // s: a bound on the step, or zero for none
}

// docs/trips.md gives the errors that these leave.
var (
	exact  = tolerance{ofSwing: 3e-3, ofCentre: 2e-4, ofLimit: 1e-9}
	finest = tolerance{ofSwing: 3e-4, ofCentre: 3e-5, ofLimit: 1e-10} // where the noise decides
	coarse = tolerance{ofSwing: 1e-2, ofCentre: 1e-3, ofLimit: 1.5e-3}
)

// coarseError bounds the error of a coarse run's extremes, as a share of the limit.
const coarseError = 0.03

// The rules for the step.
const (
	firstTurn    = 0.1  // rad of the fastest mode in the first steps, which have no estimate of error
	instantShare = 1e-3 // of the first step: the time in which the buses take up a trip
	wantedError  = 0.6  // of the tolerance
	refusedError = 2    // likewise
	leastGrowth  = 1.4  // that is worth a new factor
	mostGrowth   = 3
	errorMemory  = 0.75 // the estimate swings with the modes, so a step goes by its recent peak

	// The stepper's accuracy where its guess is extrapolated, and where it has none.
	extrapolatedAccuracy, coldAccuracy = 0.01, 1e-4

	// A record may hold this many numbers, 100 MB, or this many instants if that is more.
	// Past half of that the tolerance loosens, so that every run ends.
	mostNumbers, leastInstants = 12e6, 2000
	mostInstants               = 200_000
)

// run is the motion of a network without noise during one trip.
type run struct {
	motion
	trip      model.Trip
	high, low []float64 // each output's extremes at the instants, by its number
	loosened  bool      // it was too long for its tolerance
	slip      *Slip     // nil if it keeps synchrony
}

// runner makes runs, one at a time, and reuses its memory.
type runner struct {
	*study
	run     run
	stepper *stepper
	step    *step

	// Newton's divided differences of the rows, and the spacings that they span.
	slope, bend   []float64
	latest, prior float64
	row, miss     []float64 // the row of the step on trial, and its departure from the extrapolation
	swing         [2]float64
}

func (t *study) newRunner() *runner {
	y := t.intact
	width := y.columns + 1 + y.slots
	outputs := len(t.outputs)
	return &runner{
		study: t, stepper: y.newStepper(), step: y.newStep(1),
		run:   run{high: make([]float64, outputs), low: make([]float64, outputs)},
		slope: make([]float64, width), bend: make([]float64, width),
		row: make([]float64, width), miss: make([]float64, width),
	}
}

// follow runs a trip to its end, or until synchrony is lost. The result lasts until the
// runner's next. It is cut short if the context is cancelled.
func (r *runner) follow(ctx context.Context, trip model.Trip, tol tolerance) *run {
	if !r.begin(trip) {
		return &r.run
	}
	const checkEvery = 64 // steps
	room := max(leastInstants, min(mostInstants, int(mostNumbers)/r.run.width()))
	shortest := instantShare * r.firstStep
	h, time, recent := r.firstStep, 0.0, 0.0
	for time < trip.Duration && r.run.slip == nil {
		if r.run.last()%checkEvery == 0 && ctx.Err() != nil {
			break
		}
		h = fitted(h, trip.Duration-time, tol.longest)
		solved := r.try(h)
		ratio := math.Inf(1)
		if solved {
			ratio = r.estimate(h, tol) / r.leniency(room)
		}
		switch {
		case !solved && h <= shortest:
			r.collapse(time, r.stepper.now)
		case ratio > refusedError && h > shortest:
			h = max(shortest, h*max(1.0/mostGrowth, math.Cbrt(wantedError/ratio)))
			recent = wantedError
		default:
			time = min(time+h, trip.Duration)
			if trip.Duration-time < shortest {
				time = trip.Duration
			}
			r.accept(time, h)
			recent = max(ratio, errorMemory*recent)
			if growth := min(mostGrowth, math.Cbrt(wantedError/recent)); growth >= leastGrowth && r.estimable() {
				h *= growth
				recent *= growth * growth * growth
			}
		}
	}
	return &r.run
}

// fitted shortens a step so that the run ends on time, without a sliver at the end.
func fitted(h, left, longest float64) float64 {
	if longest > 0 {
		h = min(h, longest)
	}
	switch {
	case h >= left:
		return left
	case 2*h > left:
		return left / 2
	}
	return h
}

// leniency returns the factor on the tolerance of a run that is filling its room.
func (r *runner) leniency(room int) float64 {
	const doublings = 40 // in the room's second half
	past := float64(r.run.last())/float64(room) - 0.5
	if past <= 0 {
		return 1
	}
	r.run.loosened = true
	return math.Exp2(2 * doublings * past)
}

// begin takes the network from rest through the instant of the trip, and reports
// whether its buses can balance then.
func (r *runner) begin(trip model.Trip) bool {
	y := r.intact.during(trip)
	r.run.restart(y)
	r.run.trip = trip
	r.run.slip, r.run.loosened = nil, false
	for j := range r.run.high {
		r.run.high[j], r.run.low[j] = math.Inf(-1), math.Inf(1)
	}
	clear(r.slope)
	clear(r.bend)
	r.latest, r.prior = 0, 0
	r.swing = [2]float64{}

	w := r.stepper
	w.rest()
	w.accuracy = coldAccuracy
	r.step.set(y, instantShare*r.firstStep)
	balanced := !y.aftermath.Dead && w.try(r.step, nil)
	if balanced {
		w.accept()
	}
	r.record(0)
	if !balanced {
		r.collapse(0, w.next)
	}
	w.accuracy = extrapolatedAccuracy
	return balanced
}

// estimable reports whether there are enough instants to extrapolate from.
func (r *runner) estimable() bool { return r.prior > 0 }

// try takes a step from the extrapolation of the phases.
func (r *runner) try(h float64) bool {
	w := r.stepper
	if h != r.step.h {
		r.step.set(r.run.system, h)
		w.factorised = false
	}
	for c := range w.change {
		w.change[c] = h * (r.slope[c] + r.bend[c]*(h+r.latest))
	}
	return w.try(r.step, nil)
}

// estimate returns the error of the step on trial over the tolerance. The trapezoid rule
// errs by h³y‴/12, and the step's departure from the extrapolated parabola gives y‴
// (Milne's device).
func (r *runner) estimate(h float64, tol tolerance) float64 {
	y := r.run.system
	y.read(r.row, r.stepper.next)
	if !r.estimable() {
		return 0
	}
	for j, old := range r.run.row(r.run.last()) {
		r.miss[j] = r.row[j] - old - h*(r.slope[j]+r.bend[j]*(h+r.latest))
	}
	var miss [2]float64
	for k := range y.lines {
		if l := &y.lines[k]; l.capacity > 0 {
			miss[model.LineAngle] = greater(miss[model.LineAngle], math.Abs(l.across(r.miss))*r.perLimit[k])
		}
	}
	swing := r.swing
	var centre, inertia float64 // the centre's miss, times the total inertia
	for _, i := range y.machines {
		j, scale := y.columns+1+y.slot[i], r.perLimit[len(y.lines)+i]
		miss[model.NodeFrequency] = greater(miss[model.NodeFrequency], math.Abs(r.miss[j])*scale)
		swing[model.NodeFrequency] = greater(swing[model.NodeFrequency], math.Abs(r.row[j])*scale)
		centre += r.miss[j] * scale * y.state.Inertia[i]
		inertia += y.state.Inertia[i]
	}
	ratio := 0.0
	if inertia > 0 {
		ratio = math.Abs(centre) / inertia / max(tol.ofCentre*swing[model.NodeFrequency], tol.ofLimit)
	}
	for kind := range miss {
		ratio = max(ratio, miss[kind]/max(tol.ofSwing*swing[kind], tol.ofLimit))
	}
	return ratio * h * h / (2 * (h + r.latest) * (h + r.latest + r.prior))
}

// greater is max without the care for NaN, which costs a third of an estimate.
func greater(a, b float64) float64 {
	if b > a {
		return b
	}
	return a
}

func (r *runner) accept(time, h float64) {
	perStep, perBoth := 1/h, 0.0
	if r.latest > 0 {
		perBoth = 1 / (h + r.latest)
	}
	for j, old := range r.run.row(r.run.last()) {
		slope := (r.row[j] - old) * perStep
		r.bend[j] = (slope - r.slope[j]) * perBoth
		r.slope[j] = slope
	}
	r.latest, r.prior = h, r.latest
	r.stepper.accept()
	r.record(time)
}

// record adds the stepper's point to the run, and looks for a pole slip.
func (r *runner) record(time float64) {
	run, y := &r.run, r.run.system
	run.add(time, r.stepper.now)
	row := run.row(run.last())
	note := func(number int, kind model.OutputKind, value, rest float64) {
		if value > run.high[number] {
			run.high[number] = value
		}
		if value < run.low[number] {
			run.low[number] = value
		}
		r.swing[kind] = greater(r.swing[kind], math.Abs(value-rest)*r.perLimit[number])
	}
	for k := range y.lines {
		l := &y.lines[k]
		if l.capacity == 0 {
			continue
		}
		angle := l.rest + l.across(row)
		note(k, model.LineAngle, angle, l.rest)
		if math.Abs(angle) >= math.Pi {
			run.slip = &Slip{Time: time, Line: k}
		}
	}
	for _, i := range y.machines {
		note(len(y.lines)+i, model.NodeFrequency, row[y.columns+1+y.slot[i]], 0)
	}
}

// collapse ends a run in which some bus cannot balance, and blames the widest line at a
// bus without inertia.
func (r *runner) collapse(time float64, p *point) {
	y := r.run.system
	slip := &Slip{Time: time, Line: -1, Collapse: true}
	r.run.slip = slip
	if y.aftermath.Dead {
		return
	}
	light := func(c int32) bool { return int(c) < y.columns && y.inertia[c] == 0 }
	widest := -1.0
	for k, l := range y.lines {
		angle := math.Abs(l.rest + l.across(p.phase))
		if l.capacity > 0 && angle > widest && (light(l.from) || light(l.to)) {
			slip.Line, widest = k, angle
		}
	}
}
