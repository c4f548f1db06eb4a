package lifetime

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/crepkit/crepkit/internal/crossing"
)

// peak is a near miss: a maximum of an output towards a limit, along an instanton.
type peak struct {
	height weighted // the output there, between the instants
	number int      // of the output
	gap    float64  // from the peak to the limit
	margin float64  // that gap in deviations about the path, as the linear model has them
}

// farMargin is the margin past which a peak is left out: it passes its limit once in 300.
const farMargin = 2.7

// peaks returns the nearest misses that precede the hit, the output's own first.
//
// Within the last swing, which began the given time before the hit, exits that share an
// excursion cannot be put in order. There a peak counts only if its output ranks
// before this one in the forecast, so that exactly one of the exits gets the excursion.
func (p *instanton) peaks(forecast crossing.Forecast, rank int, lastSwing float64, most int) (own, others []peak) {
	ages := p.ages()
	z := math.Sqrt(2 * p.action)
	heights := make([]float64, p.last()+1)
	for other, c := range forecast {
		probe, sigma := p.system.probe(c.Output), math.Sqrt(c.Variance)
		for n := range heights {
			heights[n] = p.motion.read(probe, n)
		}
		for n := 1; n <= p.last(); n++ {
			if ages[n] < lastSwing && other >= rank {
				break
			}
			side := math.Copysign(1, heights[n])
			rising := side*heights[n] > side*heights[n-1]
			if !rising || n < p.last() && side*heights[n] < side*heights[n+1] {
				continue
			}
			at := vertex(ages, heights, n)
			height := side * floats.Dot(at.weights, heights[at.first:at.last()+1])
			gap := c.Output.Gap(side) - height
			margin := marginOf(gap, height, sigma, z)
			if !(margin < farMargin) {
				continue
			}
			floats.Scale(side, at.weights)
			at.probe = probe
			if found := (peak{at, c.Output.Number, gap, margin}); other == rank {
				own = append(own, found)
			} else {
				others = append(others, found)
			}
		}
	}
	own = nearest(own, most)
	return own, nearest(others, most-len(own)/2)
}

func nearest(peaks []peak, most int) []peak {
	slices.SortStableFunc(peaks, func(a, b peak) int { return cmp.Compare(a.margin, b.margin) })
	return peaks[:min(most, len(peaks))]
}

// marginOf takes the peak to be correlated with the hit as in the linear model, where
// its height is that correlation times z·σ, and the hit to overshoot by σ/z.
func marginOf(gap, height, sigma, z float64) float64 {
	const mostCorrelation = 0.95
	correlation := min(mostCorrelation, height/(sigma*z))
	return (gap/sigma - correlation/z) / math.Sqrt(1-correlation*correlation)
}

// vertex returns Lagrange's weights for the top of the parabola through the heights
// round instant n. A peak at the hit itself stays there.
func vertex(ages, heights []float64, n int) weighted {
	if n == len(heights)-1 {
		return weighted{first: n, weights: []float64{1}}
	}
	before, after := ages[n-1]-ages[n], ages[n]-ages[n+1]
	rise, fall := (heights[n]-heights[n-1])/before, (heights[n]-heights[n+1])/after
	t := (rise*after - fall*before) / (2 * (rise + fall)) // from instant n
	return weighted{first: n - 1, weights: []float64{
		t * (t - after) / (before * (before + after)),
		(t + before) * (after - t) / (before * after),
		t * (t + before) / (after * (before + after)),
	}}
}

// survival returns, for each j, the chance that none of the first j peaks passes its
// limit, given that X does: theory.md (5.11). X then overshoots by an exponential
// amount of mean 1/λ, and the peaks are Gaussian about the path.
func (f fluctuations) survival(peaks []peak) []float64 {
	n := len(peaks)
	regression := make([]float64, n) // of each peak on λX
	covariance := newTable(n, n)     // given X; its lower triangle
	derivatives := make([][]float64, n)
	variance := floats.Dot(f.normal, f.normal)
	for i, peak := range peaks {
		g := f.derivative(peak.height)
		slope := floats.Dot(g, f.normal) / variance
		regression[i] = slope / f.multiplier
		floats.AddScaled(g, -slope, f.normal)
		derivatives[i] = g
		for j, other := range derivatives[:i+1] {
			covariance.row(i)[j] = floats.Dot(g, other)
		}
		// The path is known only so well, and a peak that X fixes must not make a step of that.
		const blur = 0.05
		covariance.row(i)[i] += blur*blur*regression[i]*regression[i] + math.SmallestNonzeroFloat64
	}
	const quantiles = 24 // of the overshoot
	chances := make([]float64, n+1)
	room, work := make([]float64, n), newTable(n, n)
	for q := range quantiles {
		overshoot := -math.Log((float64(q) + 0.5) / quantiles)
		for i, peak := range peaks {
			room[i] = peak.gap - regression[i]*overshoot
		}
		copy(work.data, covariance.data)
		addOrthant(chances, 1.0/quantiles, room, work)
	}
	return chances
}

// addOrthant adds to chances[j] weight times the chance that the first j of some
// Gaussian variables all stay within their room. It conditions on one at a time and
// matches the moments (Mendell and Elston, Biometrics 30, 1974), overwriting its inputs.
func addOrthant(chances []float64, weight float64, room []float64, covariance table) {
	const negligible = 1e-12
	chances[0] += weight
	for i := range room {
		variance := covariance.row(i)[i]
		sigma := math.Sqrt(variance)
		limit := room[i] / sigma
		below := distuv.UnitNormal.CDF(limit)
		weight *= below
		if !(weight > negligible) {
			return
		}
		chances[i+1] += weight
		hazard := distuv.UnitNormal.Prob(limit) / below
		if hazard == 0 {
			continue
		}
		shrink := hazard * (hazard + limit) / variance
		for j := i + 1; j < len(room); j++ {
			row := covariance.row(j)
			room[j] += row[i] / sigma * hazard
			for k := i + 1; k <= j; k++ {
				row[k] -= shrink * row[i] * covariance.row(k)[i]
			}
		}
	}
}
