package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Detrend returns a power less its course, which is what changes more slowly than over the
// window in s, and the response of that filter: theory.md (8.7).
//
// It takes out the moving mean twice, which leaves nothing of a cubic. The gaps are closed
// for it, and stay gaps in the result.
func Detrend(s Series, window float64) (Series, Response) {
	x := slices.DeleteFunc(slices.Clone(s.Values), math.IsNaN)
	half := max(0, min(int(math.Round(window/s.Step/2)), (len(x)-1)/2))
	x = lessMovingMean(lessMovingMean(x, half), half)
	s.Values = slices.Clone(s.Values)
	for i, value := range s.Values {
		if !math.IsNaN(value) {
			s.Values[i] = x[0]
			x = x[1:]
		}
	}
	span := float64(2*half+1) * s.Step
	return s, Response{Gain: func(omega float64) complex128 {
		kept := 1 - math.Sin(omega*span/2)/(omega*span/2)
		return complex(kept*kept, 0)
	}}
}

// lessMovingMean takes the mean of 2·half + 1 values from the middle one. Near the ends the
// window stays inside, and its mean is carried on along the slope of the next windows' means.
func lessMovingMean(x []float64, half int) []float64 {
	if len(x) == 0 {
		return x
	}
	sums := floats.CumSum(make([]float64, len(x)+1), append([]float64{0}, x...))
	mean := func(i int) float64 { return (sums[i+half+1] - sums[i-half]) / float64(2*half+1) }
	first, last := half, len(x)-1-half
	reach := min(half, last-first)
	rest := make([]float64, len(x))
	for i := range x {
		switch {
		case i < first:
			rest[i] = x[i] - mean(first) - float64(i-first)*(mean(first+reach)-mean(first))/float64(max(1, reach))
		case i > last:
			rest[i] = x[i] - mean(last) - float64(i-last)*(mean(last)-mean(last-reach))/float64(max(1, reach))
		default:
			rest[i] = x[i] - mean(i)
		}
	}
	return rest
}

const (
	// timesPerDecade are tried, which finds a time within 5%.
	timesPerDecade = 24
	// kurtosisErrors is how many standard errors an excess of kurtosis must reach to count.
	kurtosisErrors = 4
)

// Power fits one noise, with jumps if the tails are heavy, to a power that [Detrend] returned.
// The noise's time is at most longest.
func Power(s Series, r Response, longest float64) (*Model, error) {
	x, m, err := thinned(s)
	if err != nil {
		return nil, err
	}
	shortest := m.step / 4
	longest = max(longest, m.step)
	times := floats.LogSpan(make([]float64, 2+int(timesPerDecade*math.Log10(longest/shortest))), shortest, longest)
	m.response = r
	m.mixture = newMixture(x, m.step, r, times)
	// One time cannot meet every band of a real plant. So a band counts by its share of the variance.
	recorded, _ := m.mixture.recorded()
	misfits := make([]float64, len(times))
	for k, shape := range m.mixture.shapes {
		for i, b := range m.mixture.bands {
			miss := math.Sqrt(recorded[i]) - math.Sqrt(shape.rows[i])
			misfits[k] += miss * miss * (b.high - b.low)
		}
	}
	best := floats.MinIdx(misfits)
	m.shares = make([]float64, len(times))
	// Pulses of effective length T that come λ times a second give an excess kurtosis of 3/(λT).
	length := newPulse(r, times[best], m.step).steps() * m.step
	excess := m.Kurtosis - 3
	if excess > kurtosisErrors*math.Sqrt(24*length/(2*m.Duration)) {
		m.jumps = jumps{shape: best, share: 1, rate: 3 / (excess * length)}
	} else {
		m.shares[best] = 1
	}
	m.listNoises()
	return m, nil
}
