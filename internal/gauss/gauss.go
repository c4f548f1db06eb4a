// Package gauss gives the probability that a normal variable leaves an
// interval, as a logarithm that stays finite far into the tail.
package gauss

import "math"

const logSqrt2Pi = 0.9189385332046727

// logTail returns log P(Z > z) for a standard normal Z.
func logTail(z float64) float64 {
	if z < 30 {
		return math.Log(math.Erfc(z/math.Sqrt2) / 2)
	}
	// erfc underflows near z = 38. The asymptotic series is good to 1e-14 from 30 on.
	u := 1 / (z * z)
	return -z*z/2 - math.Log(z) - logSqrt2Pi + math.Log1p(u*(-1+u*(3+u*(-15+u*(105-945*u)))))
}

// LogEscape returns log P(|X| > limit) for X with the given variance and a mean
// inside the limit. It is −Inf for a variance of zero.
func LogEscape(mean, variance, limit float64) float64 {
	sigma := math.Sqrt(variance)
	near, far := logTail((limit-math.Abs(mean))/sigma), logTail((limit+math.Abs(mean))/sigma)
	if math.IsInf(near, -1) {
		return near
	}
	return min(0, near+math.Log1p(math.Exp(far-near)))
}

// LogEscapeSlopes returns the derivatives of LogEscape by mean and variance.
func LogEscapeSlopes(mean, variance, limit float64) (byMean, byVariance float64) {
	total := LogEscape(mean, variance, limit)
	if math.IsInf(total, -1) {
		return 0, 0
	}
	sigma := math.Sqrt(variance)
	for _, side := range [...]float64{1, -1} {
		z := (limit - side*mean) / sigma
		density := z * math.Exp(logTail(z)-total) // the Mills ratio's limit, where the exact form cancels
		if z < 1e4 {
			density = math.Exp(-z*z/2 - logSqrt2Pi - total)
		}
		byMean += side * density / sigma
		byVariance += density * z / (2 * variance)
	}
	return byMean, byVariance
}
