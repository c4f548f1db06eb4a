package lifetime

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A path starts from rest, so an exit's rate has to build up: theory.md (5.16). A time t
// after the start only the forcing of the last t can act. If the instanton spends the
// share a(t) of its action S there, the least action within t is S/a(t). That is exact
// in the linear model, where a is the share of the variance that has built up.

// buildUp is 1/a − 1, at rising ages in seconds. It is zero from the last on.
type buildUp struct{ ages, excess []float64 }

func (f found) buildUp() buildUp {
	var b buildUp
	total := floats.Dot(f.u, f.u)
	var age, spent float64
	for n, s := range slices.Backward(f.steps) {
		row := f.byStep(f.u).row(n)
		age += s.H * f.on.speedUp
		spent += floats.Dot(row, row)
		if spent > 0 {
			b.ages = append(b.ages, age)
			b.excess = append(b.excess, max(0, total/spent-1))
		}
	}
	return b
}

// at interpolates. Before the first age, the share a is taken to grow as t.
func (b buildUp) at(age float64) float64 {
	j, _ := slices.BinarySearch(b.ages, age)
	switch j {
	case len(b.ages):
		return 0
	case 0:
		return (1+b.excess[0])*b.ages[0]/age - 1
	}
	part := (age - b.ages[j-1]) / (b.ages[j] - b.ages[j-1])
	return b.excess[j-1] + part*(b.excess[j]-b.excess[j-1])
}

// logDelay returns the logarithm of the mean time from rest, ∫exp(−∫rate) dt, times the
// stationary rate. Every action may be raised by a nudge, for a derivative.
func logDelay(exits []Exit, logRate, nudge float64) float64 {
	const (
		growth   = 1.1  // of the times of the quadrature
		earliest = 1e-3 // of the mean time at the stationary rate; what comes before counts whole
	)
	var settled float64
	exits = slices.DeleteFunc(slices.Clone(exits), func(e Exit) bool { return e.LogRate < logRate+logNegligible })
	for _, e := range exits {
		if ages := e.buildUp.ages; len(ages) > 0 {
			settled = max(settled, ages[len(ages)-1])
		}
	}
	stationary := math.Exp(logRate - nudge)
	if !(settled*stationary > earliest) {
		return 0
	}
	covered := logTotalRate(exits)
	// Time is counted in units of the stationary mean.
	survival, mean := 1.0, earliest
	for time := earliest; time < settled*stationary; time *= growth {
		length := time * (growth - 1)
		var rate float64
		for _, e := range exits {
			rate += math.Exp(e.LogRate - covered - (e.Action+nudge)*e.buildUp.at((time+length/2)/stationary))
		}
		mean += survival * length * math.Exp(-rate*length/2)
		survival *= math.Exp(-rate * length)
	}
	return math.Log(mean + survival)
}

// startFromRest lowers every rate by the same factor, so that their sum is one over the
// mean time from rest. It returns the factor by which that changes the sum's derivatives.
func (e *Estimate) startFromRest() (slope float64) {
	const nudge = 0.05
	delay := logDelay(e.Exits, e.LogRate, 0)
	slope = 1 + (logDelay(e.Exits, e.LogRate, nudge)-delay)/nudge
	e.LogDelay = delay
	e.LogRate -= delay
	for i := range e.Exits {
		e.Exits[i].LogRate -= delay
	}
	return slope
}
