package lifetime

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

// overlap returns the logarithms of the chances that the exit's own output has not
// passed a limit in an earlier swing, and that then no other output has.
func (t *tracer) overlap(f fluctuations, e *Exit) (logOwn, logOthers float64) {
	const (
		least     = 1e-9 // of a chance, so that a hidden exit keeps a finite rate
		mostLobes = 6
		minorLobe = 0.02 // of the jumps in the first
	)
	alone, all := t.firstChances(f, e)
	lobes, jumpShare := f.lobes()
	weight := oneJumpWeight(lobes, jumpShare)
	e.OneJump = weight > 0.5
	if weight > 0 {
		var jumps, aloneSum, allSum float64
		for _, l := range lobes[:min(mostLobes, len(lobes))] {
			if l.jumps < minorLobe*lobes[0].jumps {
				break
			}
			if single, found := f.withOneJump(l); found {
				aloneHere, allHere := t.firstChances(single, e)
				jumps += l.jumps
				aloneSum += l.jumps * aloneHere
				allSum += l.jumps * allHere
			}
		}
		if jumps > 0 {
			alone += weight * (aloneSum/jumps - alone)
			all += weight * (allSum/jumps - all)
		}
	}
	alone = max(least, alone)
	return math.Log(alone), math.Log(max(least, all/alone))
}

// firstChances returns the chances that no peak of the exit's own output passes a limit,
// and that no peak at all does.
func (t *tracer) firstChances(f fluctuations, e *Exit) (alone, all float64) {
	const oftenPast = 1 // a margin that is passed one time in six
	own, others := f.peaks(t.forecast, t.afford(peakBudget))
	for _, peak := range others {
		if peak.margin < oftenPast && !slices.Contains(e.Before, peak.number) {
			if e.Before == nil {
				e.sideBefore = math.Copysign(1, floats.Sum(peak.height.weights))
			}
			e.Before = append(e.Before, peak.number)
		}
	}
	chances := f.survival(append(own, others...))
	return chances[len(own)], chances[len(chances)-1]
}

// survival returns, for each j, the chance that none of the first j peaks passes its
// limit, given that X does: theory.md (5.11). X then overshoots by an exponential
// amount of mean 1/λ, and the peaks are Gaussian about the path.
func (f fluctuations) survival(peaks []peak) []float64 {
	n := len(peaks)
	regression := make([]float64, n) // of each peak on λX
	covariance := f.newTable(n, n)   // given X; its lower triangle
	weights := make([]float64, n)
	derivatives := make([][]float64, n)
	variance := floats.Dot(f.normal, f.normal)
	for i, peak := range peaks {
		g := f.derivative(peak.height)
		slope := floats.Dot(g, f.normal) / variance
		regression[i] = slope / f.multiplier
		floats.AddScaled(g, -slope, f.normal)
		derivatives[i], weights[i] = g, peak.weight
		for j, other := range derivatives[:i+1] {
			covariance.row(i)[j] = floats.Dot(g, other)
		}
	}
	// The path is known only so well. So each output, X too, is blurred a little, and
	// exits that tie share their hits equally.
	const blur = 0.05 // in λX
	for i, r := range regression {
		floats.AddScaled(covariance.row(i)[:i+1], blur*blur*r, regression[:i+1])
		covariance.row(i)[i] += blur*blur*r*r + math.SmallestNonzeroFloat64
	}
	short := f.multiplier * (f.gap - f.level) // what the search has left
	const quantiles = 24                      // of the overshoot
	chances := make([]float64, n+1)
	room, work := make([]float64, n), f.newTable(n, n)
	for q := range quantiles {
		overshoot := -math.Log((float64(q) + 0.5) / quantiles)
		for i, peak := range peaks {
			room[i] = peak.gap - regression[i]*(short+min(overshoot, peak.lead))
		}
		copy(work.data, covariance.data)
		addOrthant(chances, 1.0/quantiles, room, weights, work)
	}
	return chances
}

// addOrthant adds to chances[j] the given chance times that of the first j of some
// Gaussian variables all staying within their room. A variable's bound holds only with
// the chance of its weight. It conditions on one at a time and matches the moments
// (Mendell and Elston, Biometrics 30, 1974), overwriting room and covariance.
func addOrthant(chances []float64, chance float64, room, weights []float64, covariance table) {
	const negligible = 1e-12
	chances[0] += chance
	for i, weight := range weights {
		variance := covariance.row(i)[i]
		sigma := math.Sqrt(variance)
		limit := room[i] / sigma
		stays := 1 - weight + weight*distuv.UnitNormal.CDF(limit)
		chance *= stays
		if !(chance > negligible) {
			return
		}
		chances[i+1] += chance
		fall := weight * distuv.UnitNormal.Prob(limit) / stays // of its mean, in deviations
		if fall == 0 {
			continue
		}
		shrink := fall * (fall + limit) / variance
		for j := i + 1; j < len(room); j++ {
			row := covariance.row(j)
			room[j] += row[i] / sigma * fall
			for k := i + 1; k <= j; k++ {
				row[k] -= shrink * row[i] * covariance.row(k)[i]
			}
		}
	}
}
