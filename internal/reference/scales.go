package reference

import (
	"iter"
	"math"

	"gonum.org/v1/gonum/mat"
)

// variograms yields the times h, 2h, 4h … without end, each with every output's mean
// square change over that time, 2(c Q cᵀ − c exp(Ah) Q cᵀ). h must be far shorter
// than the fastest mode.
func (l *Linear) variograms(h float64) iter.Seq2[float64, []float64] {
	return func(yield func(float64, []float64) bool) {
		right := product(l.covariance, l.c.T())
		var change mat.Dense // exp(Ah) − 1, which keeps its digits while h is short
		change.Scale(h, l.a)
		square := product(&change, &change)
		square.Scale(0.5, square)
		change.Add(&change, square)
		for time := h; ; time *= 2 {
			left := product(l.c, &change)
			variogram := make([]float64, len(l.Outputs))
			for k := range variogram {
				variogram[k] = max(0, -2*mat.Dot(left.RowView(k), right.ColView(k)))
			}
			if !yield(time, variogram) {
				return
			}
			square = product(&change, &change)
			change.Scale(2, &change)
			change.Add(&change, square)
		}
	}
}

// TimeToMove returns the time in which the first output changes by its given distance,
// in root mean square. If none ever does, it is the time of the slowest mode or noise.
func (l *Linear) TimeToMove(distances []float64) float64 {
	longest := 1 / l.DecayRate()
	before := 0.0
	for time, variogram := range l.variograms(1e-5 / l.FastestRate()) {
		moved := 0.0
		for k, distance := range distances {
			moved = max(moved, math.Sqrt(variogram[k])/distance)
		}
		if moved >= 1 { // interpolate within the last doubling
			return min(longest, time/2*(1+(1-before)/(moved-before)))
		}
		if time > longest {
			break
		}
		before = moved
	}
	return longest
}

// bridges returns, for steps of h, h/2, h/4 …, how far each output strays in the
// middle of a step from the mean of its ends, as a variance: γ(h/2) − γ(h)/4
// for the variogram γ.
func (l *Linear) bridges(h float64) [][]float64 {
	const spare = 8 // doublings before the finest step, so that the first is short enough
	bridges := make([][]float64, finestLevel+1)
	level := finestLevel + spare
	var half []float64
	for _, whole := range l.variograms(math.Ldexp(h, -level)) {
		if level <= finestLevel {
			bridges[level] = make([]float64, len(whole))
			for k := range whole {
				bridges[level][k] = max(0, half[k]-whole[k]/4)
			}
		}
		if level == 0 {
			break
		}
		half = whole
		level--
	}
	return bridges
}

// Reaches returns how far each output of the linear model strays at the given action.
// For Gaussian noise that is √(2·action) deviations.
//
// A channel of λ jumps a second, with the response g(t) to a unit impulse, adds
// λ∫(exp(θ²g²/2λ) − 1) dt to the cumulant function K(θ). The reach is K′(θ) where
// θK′ − K is the action. Here g is taken for a box of its own peak and ∫g² dt, so with
// jumps the result is good for choosing a network's noise, and for no more.
func (l *Linear) Reaches(action float64) []float64 {
	reaches := make([]float64, len(l.Outputs))
	var responses [][]response
	if l.system.jumps() {
		responses = l.responses()
	}
	for k, o := range l.Outputs {
		reaches[k] = math.Sqrt(2 * action * o.Variance)
		if responses == nil || o.Variance == 0 {
			continue
		}
		low, high := 0.0, reaches[k]/o.Variance // of θ, which is largest for Gaussian noise
		for range 60 {
			theta := (low + high) / 2
			value, slope := cumulant(responses[k], theta)
			if theta*slope-value < action {
				low, reaches[k] = theta, slope
			} else {
				high = theta
			}
		}
	}
	return reaches
}

// response sums up an output's response g(t) to a unit impulse of one channel.
type response struct {
	rate     float64
	variance float64 // ∫g² dt
	peak     float64 // of g²
}

func cumulant(responses []response, theta float64) (value, slope float64) {
	for _, r := range responses {
		if r.rate == 0 || r.peak == 0 {
			value += theta * theta * r.variance / 2
			slope += theta * r.variance
			continue
		}
		exponent := theta * theta * r.peak / (2 * r.rate)
		value += r.rate * r.variance / r.peak * math.Expm1(exponent)
		slope += theta * r.variance * math.Exp(exponent)
	}
	return value, slope
}

// responses returns them by output and channel, from steps that double now and then.
func (l *Linear) responses() [][]response {
	const stepsPerDoubling, decayTimes = 64, 4
	all := make([][]response, len(l.Outputs))
	for k := range all {
		for _, c := range l.system.channels {
			all[k] = append(all[k], response{rate: c.rate})
		}
	}
	h := 0.1 / l.FastestRate()
	move := &mat.Dense{}
	move.Scale(h, l.a)
	move.Exp(mat.DenseCopyOf(move))
	state := l.b
	for time := 0.0; time < decayTimes/l.DecayRate(); h *= 2 {
		for range stepsPerDoubling {
			g := product(l.c, state)
			for k := range all {
				for j, value := range g.RawRowView(k) {
					all[k][j].variance += value * value * h
					all[k][j].peak = max(all[k][j].peak, value*value)
				}
			}
			state = product(move, state)
			time += h
		}
		move = product(move, move)
	}
	return all
}
