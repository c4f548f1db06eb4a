package passage

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// Moments accumulates a mean and a variance by Welford's method.
type Moments struct {
	N       int
	Mean    float64
	squares float64
}

// Add takes in one value.
func (m *Moments) Add(x float64) {
	m.N++
	step := x - m.Mean
	m.Mean += step / float64(m.N)
	m.squares += step * (x - m.Mean)
}

// Variance returns the sample variance.
func (m Moments) Variance() float64 { return m.squares / float64(m.N-1) }

// HalfWidth returns half the width of Student's 95% interval for the mean. It
// is infinite for fewer than two values.
func (m Moments) HalfWidth() float64 {
	if m.N < 2 {
		return math.Inf(1)
	}
	t := distuv.StudentsT{Sigma: 1, Nu: float64(min(m.N-1, 100_000))}
	return t.Quantile(0.975) * math.Sqrt(m.Variance()/float64(m.N))
}
