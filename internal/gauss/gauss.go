// Package gauss gives the probability that a normal variable leaves an
// interval, as a logarithm that stays finite far into the tail.
package gauss

import "math"

const logSqrt2Pi = 0.9189385332046727

// LogTail returns log P(Z > z) for a standard normal Z.
func LogTail(z float64) float64 {
	if z < 0 {
		return math.Log1p(-math.Erfc(-z/math.Sqrt2) / 2)
	}
	const seriesFrom = 30 // erfc underflows near 38, and the asymptotic series is good to 1e-14 from here
	if z < seriesFrom {
		return math.Log(math.Erfc(z/math.Sqrt2) / 2)
	}
	u := 1 / (z * z)
	return -z*z/2 - math.Log(z) - logSqrt2Pi + math.Log1p(u*(-1+u*(3+u*(-15+u*(105-945*u)))))
}

// Margin returns the standard deviations from the mean to the nearer end of
// ±limit. It is negative for a mean outside.
func Margin(mean, variance, limit float64) float64 {
	room := limit - math.Abs(mean)
	if room == 0 && variance == 0 {
		return math.Inf(1) // it stays on the limit for ever
	}
	return room / math.Sqrt(variance)
}

// LogEscape returns log P(|X| > limit) for X with the given mean and variance.
// For a variance of zero it is −Inf, or 0 if the mean lies outside the limit.
func LogEscape(mean, variance, limit float64) float64 {
	near, far := LogTail(Margin(mean, variance, limit)), LogTail((limit+math.Abs(mean))/math.Sqrt(variance))
	if math.IsInf(near, -1) {
		return near
	}
	return min(0, near+math.Log1p(math.Exp(far-near)))
}

// LogEscapeSlopes returns the derivatives of LogEscape by mean and variance.
func LogEscapeSlopes(mean, variance, limit float64) (byMean, byVariance float64) {
	total := LogEscape(mean, variance, limit)
	if math.IsInf(total, -1) || variance == 0 {
		return 0, 0
	}
	const exactUpTo = 1e4 // past it z²/2 leaves the exact form fewer digits than the limit has, 1/z²
	sigma := math.Sqrt(variance)
	for _, side := range [...]float64{1, -1} {
		z := (limit - side*mean) / sigma
		density := z * math.Exp(LogTail(z)-total) // the Mills ratio's limit, where the exact form cancels
		if z < exactUpTo {
			density = math.Exp(-z*z/2 - logSqrt2Pi - total)
		}
		byMean += side * density / sigma
		byVariance += density * z / (2 * variance)
	}
	return byMean, byVariance
}
