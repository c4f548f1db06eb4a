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
	var sizes, weights, errs, uncertainties []float64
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
		uncertainties = append(uncertainties, f.Uncertainty)
		weights = append(weights, math.Pow(max(f.Uncertainty, bestKnown), -2))
	}
	if s.Compared == 0 {
		return s
	}
	slices.Sort(sizes)
	s.Median, s.Largest = sizes[len(sizes)/2], sizes[len(sizes)-1]
	s.Bias = stat.Mean(errs, weights)
	// The scatter between cases gives the error. A few may agree by chance, so it is no less
	// than their sampling's.
	var scatter, sampling float64
	for i, weight := range weights {
		scatter = math.Hypot(scatter, weight*(errs[i]-s.Bias))
		sampling = math.Hypot(sampling, weight*uncertainties[i])
	}
	if s.Compared > 1 {
		scatter /= math.Sqrt(1 - 1/float64(s.Compared))
	}
	s.BiasError = max(scatter, sampling) / floats.Sum(weights)
	return s
}

func count(holds bool) int {
	if holds {
		return 1
	}
	return 0
}
