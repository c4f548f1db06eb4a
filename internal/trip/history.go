package trip

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/lifetime"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/stationary"
	"github.com/crepkit/crepkit/internal/trapezoid"
)

// A trip finds the network in its stationary state, so noise has to act on a history
// before it. The trapezoid rule keeps a linear model's stationary covariance at any
// step, and a step of length h makes it forget the modes near 2/h fastest. So the history
// is a ladder of steps that halve towards the trip, each taken several times.
const (
	shortestTurn   = 0.5   // rad of the fastest mode in the last step
	longestTurn    = 4     // and of the slowest in the first
	swingOctaves   = 8     // below the fastest swing, where a mode may be lightly damped
	plainRepeats   = 2     // of a step outside those
	historyMissing = 0.005 // the share of a variance that a history may leave unexplained
	probesOfAKind  = 3     // the outputs on which that is tested
)

// findHistory returns the shortest ladder that explains the variances, or the longest
// that the network's size allows. It also returns the share that this leaves out.
func (t *study) findHistory() (steps []*step, missing float64) {
	most := t.afford(historyBudget)
	for repeats := 2 * plainRepeats; ; repeats *= 2 {
		steps = t.ladder(repeats)
		missing = t.unexplained(steps)
		if missing < historyMissing || len(steps)+repeats*swingOctaves > most {
			return steps, missing
		}
	}
}

func (t *study) ladder(repeats int) (steps []*step) {
	swingStep := shortestTurn / t.scales.Swing
	for h := shortestTurn / t.scales.Fastest; h < 2*longestTurn/t.scales.Slowest; h *= 2 {
		count := plainRepeats
		if h >= swingStep && h < math.Ldexp(swingStep, swingOctaves) {
			count = repeats
		}
		steps = append(steps, slices.Repeat([]*step{t.intact.newStep(h)}, count)...)
	}
	slices.Reverse(steps)
	return steps
}

// unexplained returns the largest share of a probe's variance that a history leaves out.
func (t *study) unexplained(steps []*step) (missing float64) {
	y := t.intact
	atRest := y.newJacobian()
	for k, l := range y.Lines {
		atRest.slopes[k] = l.Cos
	}
	probes := t.probes()
	costates := make([]*trapezoid.Costate, len(probes))
	for j, o := range probes {
		costates[j] = y.NewCostate()
		costates[j].Seed(y.Probe(o), 1/t.deviation[o.Number])
	}
	explained := make([]float64, len(probes))
	byForcing := make([]float64, len(y.State.Channels))
	for n, s := range slices.Backward(steps) {
		if n == len(steps)-1 || s != steps[n+1] {
			s.factorize(atRest)
		}
		for j, a := range costates {
			s.Undo(a, atRest.factor, nil, byForcing)
			explained[j] += floats.Dot(byForcing, byForcing)
		}
	}
	for _, share := range explained {
		missing = max(missing, 1-share)
	}
	return missing
}

// probes returns the lines and the machines that fluctuate most against their limits.
func (t *study) probes() (probes []model.Output) {
	lines := len(t.intact.Lines)
	for _, kind := range [][]model.Output{t.outputs[:lines], t.outputs[lines:]} {
		noisy := slices.DeleteFunc(slices.Clone(kind), func(o model.Output) bool { return !(t.deviation[o.Number] > 0) })
		share := func(o model.Output) float64 { return t.deviation[o.Number] / o.Limit }
		slices.SortStableFunc(noisy, func(a, b model.Output) int { return cmp.Compare(share(b), share(a)) })
		probes = append(probes, noisy[:min(len(noisy), probesOfAKind)]...)
	}
	return probes
}

// WarmUp returns the time in which the noise builds up from rest, at the outputs that
// decide a network's trips, to well within a percent of its variance.
func WarmUp(s *model.State, v *stationary.Variances, found *Result) (time float64) {
	const mostOutputs = 12
	outputs := s.Outputs(model.Boundary{})
	var deciding []int
	doubtful := func(o Outcome) float64 { return min(o.Chances[0].Log, math.Log(-math.Expm1(o.Chances[0].Log))) }
	for _, j := range ranked(found.Outcomes, doubtful) {
		for _, share := range found.Outcomes[j].Chances[0].Shares {
			if len(deciding) < mostOutputs && !slices.Contains(deciding, share.Output) {
				deciding = append(deciding, share.Output)
			}
		}
	}
	// A trip may turn the noise of one kind of output into that of the other.
	deciding = append(deciding, floats.MaxIdx(v.Line), s.Lines()+floats.MaxIdx(v.Node))
	for _, number := range deciding {
		if o := outputs[number]; model.Pick(o, v.Line, v.Node) > 0 {
			time = max(time, lifetime.NewProcess(s, v, o).Memory())
		}
	}
	const margin = 1.5
	return margin * time
}
