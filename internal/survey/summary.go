package survey

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// Grossly is the factor past which a lifetime must say that it is out of its range.
const Grossly = 1.5

// Summary sums up the findings of one check.
type Summary struct {
	Compared int // cases with a result
	Failed   int // cases on which the engine gave none
	Skipped  int
	Warned   int

	Within  int // of the aim, as measured; sampling error counts against it
	Outside int // of the aim, by more than sampling explains
	Silent  int // off by more than Grossly and what sampling explains, with no warning

	// Bias is the weighted mean of the errors, and BiasError its standard error.
	Bias, BiasError float64
	Median, Largest float64 // of the errors' sizes
}

// Summarize sums up findings against an aim.
func Summarize(findings []Finding, aim float64) Summary {
	// A case known better than this weighs no more, so that a few do not decide the bias.
	const bestKnown = 0.03
	var s Summary
	var sizes, weights, errs []float64
	for _, f := range findings {
		switch {
		case f.Skipped:
			s.Skipped++
			continue
		case f.Err != nil:
			s.Failed++
			continue
		}
		s.Compared++
		s.Warned += count(f.Warned)
		s.Within += count(math.Abs(f.Error) <= math.Log1p(aim))
		s.Outside += count(f.Excess(aim) > 0)
		s.Silent += count(f.Excess(Grossly-1) > 0 && !f.Warned)
		sizes = append(sizes, math.Abs(f.Error))
		errs = append(errs, f.Error)
		weights = append(weights, math.Pow(max(f.Uncertainty, bestKnown), -2))
	}
	if s.Compared == 0 {
		return s
	}
	slices.Sort(sizes)
	s.Median, s.Largest = sizes[len(sizes)/2], sizes[len(sizes)-1]
	s.Bias = stat.Mean(errs, weights)
	// The scatter between cases gives the error, so it holds more than the sampling's.
	for i, weight := range weights {
		s.BiasError = math.Hypot(s.BiasError, weight*(errs[i]-s.Bias))
	}
	s.BiasError /= floats.Sum(weights) * math.Sqrt(1-1/float64(s.Compared))
	return s
}

func count(holds bool) int {
	if holds {
		return 1
	}
	return 0
}
