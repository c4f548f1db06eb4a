package trip

import (
	"context"
	"math"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/trapezoid"
)

// tolerance bounds the error that a step may add to any angle or frequency.
type tolerance struct {
	ofSwing  float64 // as a share of the widest swing of its kind so far
	ofCentre float64 // the same for the centre of inertia's frequency, which decides a nadir
	ofLimit  float64 // or of its limit, if that is more
	// A hasty run follows only the first swings, and then damps them and follows the centre
	// of inertia. It lets the units pass their headroom by a trifle, so that one at its limit
	// does not renew the factor in every step.
	hasty   bool
	longest float64 // s: a bound on the step, or zero for none
}

// docs/trips.md gives the errors that these leave.
var (
	exact  = tolerance{ofSwing: 3e-3, ofCentre: 2e-4, ofLimit: 1e-9}
	finest = tolerance{ofSwing: 3e-4, ofCentre: 3e-5, ofLimit: 1e-10} // where the noise decides
	coarse = tolerance{ofSwing: 5e-2, ofCentre: 1e-3, ofLimit: 1.5e-2, hasty: true}
)

// A coarse run's extremes are taken to err by this share of the limit, or of their own
// distance from rest if that is less.
const coarseError, coarseOwnError = 0.05, 0.5

// centreShare is the part of a tolerance's ofLimit that the centre of inertia gets.
const centreShare = 0.02

// The rules for the step.
const (
	firstTurn    = 0.1 // rad of the fastest mode in the first steps, which have no estimate of error
	hastyTurn    = 0.7 // or of the fastest swing, in a hasty run
	hastySteps   = 14
	hastyGrowth  = 5
	instantShare = 1e-3 // of the first step: the time in which the buses take up a trip
	wantedError  = 0.6  // of the tolerance
	refusedError = 2    // likewise
	leastGrowth  = 1.25 // that is worth a new factor
	mostGrowth   = 3
	errorMemory  = 0.85 // from one step to the next
	patience     = 4

	// The stepper's accuracy where its guess is extrapolated, where that lacks the noise, and
	// where there is none.
	extrapolatedAccuracy, forcedAccuracy, coldAccuracy = 0.01, 2e-3, 1e-4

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
	width := y.Columns + 1 + y.slots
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
	if !r.begin(trip, tol) {
		return &r.run
	}
	const checkEvery = 64 // steps
	room := max(leastInstants, min(mostInstants, int(mostNumbers)/r.run.width()))
	shortest := instantShare * r.firstStep
	pace := r.newPace(tol)
	time := 0.0
	for time < trip.Duration && r.run.slip == nil {
		if r.run.last()%checkEvery == 0 && ctx.Err() != nil {
			break
		}
		h := fitted(pace.h, trip.Duration-time, tol.longest)
		solved := r.try(h, tol.hasty)
		ratio := math.Inf(1)
		if solved {
			ratio = r.estimate(h, tol) / r.leniency(room)
		}
		switch {
		case !solved && h <= shortest:
			r.collapse(time, r.stepper.now)
		case ratio > refusedError && h > shortest:
			pace.set(max(shortest, h*max(1.0/mostGrowth, math.Cbrt(wantedError/ratio))))
		default:
			if r.pastSwings(tol) && r.run.last()%2 == 0 && time+h < trip.Duration {
				h /= 2
				r.stepper.halve()
				r.run.read(r.row, r.stepper.next)
			}
			time = min(time+h, trip.Duration)
			if trip.Duration-time < shortest {
				time = trip.Duration
			}
			r.accept(time, h)
			if r.estimable() {
				pace.note(ratio)
			}
		}
	}
	return &r.run
}

// pace chooses the length of the steps.
type pace struct {
	h, mostGrowth float64
	patience      int // steps at one length before it may grow, unless the error is tiny

	taken  int     // at this length
	recent float64 // their error over the tolerance, which swings with the modes: its fading peak
}

func (t *study) newPace(tol tolerance) pace {
	if tol.hasty && t.scales.Swing > 0 {
		return pace{h: max(t.firstStep, hastyTurn/t.scales.Swing), mostGrowth: hastyGrowth, patience: 1}
	}
	return pace{h: t.firstStep, mostGrowth: mostGrowth, patience: patience}
}

func (p *pace) set(h float64) {
	p.h = h
	p.taken, p.recent = 0, 0
}

// note takes the error of a step that was accepted.
func (p *pace) note(ratio float64) {
	p.taken++
	p.recent = max(ratio, errorMemory*p.recent)
	growth := math.Cbrt(wantedError / p.recent)
	if growth >= p.mostGrowth || growth >= leastGrowth && p.taken >= p.patience {
		p.set(p.h * min(growth, p.mostGrowth))
	}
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
func (r *runner) begin(trip model.Trip, tol tolerance) bool {
	y := r.intact.during(trip)
	if tol.hasty {
		r.slacken(y)
	}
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
	if tol.hasty {
		w.accuracy = extrapolatedAccuracy
	}
	r.step.set(y, instantShare*r.firstStep)
	balanced := !y.aftermath.Dead && w.try(r.step, nil)
	if balanced {
		w.accept()
	}
	y.read(r.row, w.now)
	r.record(0)
	if !balanced {
		r.collapse(0, w.next)
	}
	w.accuracy = extrapolatedAccuracy
	return balanced
}

// slacken widens each unit's headroom by what it gives for a small share of the frequency limit.
func (r *runner) slacken(y *system) {
	const share = 5e-4
	for e, l := range y.Lagged {
		if room := &y.rooms[e]; room.low < room.high && l.Owner.Kind == model.NodeFrequency {
			slack := share * math.Abs(y.gain(l)) / r.perLimit[l.Owner.Number]
			room.low -= slack
			room.high += slack
		}
	}
}

// pastSwings reports whether a hasty run has left the first swings behind.
func (r *runner) pastSwings(tol tolerance) bool { return tol.hasty && r.run.last() >= hastySteps }

// estimable reports whether there are enough instants to extrapolate from.
func (r *runner) estimable() bool { return r.prior > 0 }

// try takes a step from the extrapolation of the phases. Hasty steps leave swings ringing,
// which extrapolate badly, so theirs is that of the common drift alone.
func (r *runner) try(h float64, hasty bool) bool {
	w := r.stepper
	if h != r.step.H {
		r.step.set(r.run.system, h)
		w.factorised = false
	}
	for c := range r.run.Columns {
		like := c
		if hasty {
			like = r.run.anchor
		}
		w.change[c] = h * (r.slope[like] + r.bend[like]*(h+r.latest))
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
	old, reach := r.run.row(r.run.last()), h+r.latest
	row := r.row[:len(old)]
	slope := r.slope[:len(old)]
	bend := r.bend[:len(old)]
	for j := range r.miss[:len(old)] {
		r.miss[j] = row[j] - old[j] - h*(slope[j]+bend[j]*reach)
	}
	var miss [2]float64
	for k := range y.Lines {
		if l := &y.Lines[k]; l.Capacity > 0 {
			miss[model.LineAngle] = greater(miss[model.LineAngle], math.Abs(l.Across(r.miss))*r.perLimit[k])
		}
	}
	swing := r.swing
	var centre, inertia float64 // the centre's miss, times the total inertia
	for _, i := range y.machines {
		j, scale := y.Columns+1+y.slot[i], r.perLimit[len(y.Lines)+i]
		miss[model.NodeFrequency] = greater(miss[model.NodeFrequency], math.Abs(r.miss[j])*scale)
		swing[model.NodeFrequency] = greater(swing[model.NodeFrequency], math.Abs(r.row[j])*scale)
		centre += r.miss[j] * scale * y.State.Inertia[i]
		inertia += y.State.Inertia[i]
	}
	ratio := 0.0
	if inertia > 0 {
		ratio = math.Abs(centre) / inertia / max(tol.ofCentre*swing[model.NodeFrequency], centreShare*tol.ofLimit)
	}
	for kind := range miss {
		if r.pastSwings(tol) {
			break
		}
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
	old := r.run.row(r.run.last())
	row := r.row[:len(old)]
	slopes := r.slope[:len(old)]
	bends := r.bend[:len(old)]
	for j := range old {
		slope := (row[j] - old[j]) * perStep
		bends[j] = (slope - slopes[j]) * perBoth
		slopes[j] = slope
	}
	r.latest, r.prior = h, r.latest
	r.stepper.accept()
	r.record(time)
}

// record adds the latest row to the run, and looks for a pole slip.
func (r *runner) record(time float64) {
	run := &r.run
	y := r.run.system
	row := r.row
	run.times, run.rows = append(run.times, time), append(run.rows, row...)
	high := run.high[:len(y.Lines)]
	low := run.low[:len(y.Lines)]
	perLimit := r.perLimit[:len(y.Lines)]
	swing := r.swing[model.LineAngle]
	for k := range y.Lines {
		l := &y.Lines[k]
		moved := l.Across(row)
		angle := l.Rest + moved
		if angle <= high[k] && angle >= low[k] || l.Capacity == 0 {
			continue
		}
		high[k], low[k] = max(high[k], angle), min(low[k], angle)
		swing = greater(swing, math.Abs(moved)*perLimit[k])
		if math.Abs(angle) >= math.Pi {
			run.slip = &Slip{Time: time, Line: k}
		}
	}
	r.swing[model.LineAngle] = swing
	for _, i := range y.machines {
		number, frequency := len(y.Lines)+i, row[y.Columns+1+y.slot[i]]
		run.high[number], run.low[number] = max(run.high[number], frequency), min(run.low[number], frequency)
		r.swing[model.NodeFrequency] = greater(r.swing[model.NodeFrequency], math.Abs(frequency)*r.perLimit[number])
	}
}

// collapse ends a run in which some bus cannot balance, and blames the widest line at a
// bus without inertia.
func (r *runner) collapse(time float64, p *trapezoid.Point) {
	y := r.run.system
	slip := &Slip{Time: time, Line: -1, Collapse: true}
	r.run.slip = slip
	if y.aftermath.Dead {
		return
	}
	light := func(c int32) bool { return int(c) < y.Columns && y.Inertia[c] == 0 }
	widest := -1.0
	for k, l := range y.Lines {
		angle := math.Abs(l.Rest + l.Across(p.Phase))
		if l.Capacity > 0 && angle > widest && (light(l.From) || light(l.To)) {
			slip.Line, widest = k, angle
		}
	}
}
