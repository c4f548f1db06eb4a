package lifetime

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/crossing"
)

// peak is a near miss: a maximum of an output towards a limit, along an instanton.
type peak struct {
	height weighted // the output there, between the instants
	number int      // of the output
	gap    float64  // from the peak to the limit
	margin float64  // that gap in deviations about the path, as the linear model has them
	// lead is how far λX rises after the peak. Where X overshoots by more, it reaches its
	// limit before the peak comes, and the rest of the overshoot cannot stop it.
	lead float64
	// weight, from 0 to 1, fades in a peak that is far from its limit or barely a peak, so
	// that the rate is continuous.
	weight float64
}

// A peak counts whole up to the first margin, which it passes once in 100, and not at
// all from the second. It also has to stand out by some hundredths of a deviation.
const (
	nearMargin, farMargin = 2.3, 3
	leastProminence       = 0.05
)

// prominence returns how far the maximum at instant n stands above the lowest way to a
// higher value, on the side's scale.
func prominence(values []float64, n int, side float64) float64 {
	least := math.Inf(1)
	for _, direction := range [...]int{-1, 1} {
		var depth float64
		for j := n + direction; j >= 0 && j < len(values); j += direction {
			below := side * (values[n] - values[j])
			if below < 0 {
				least = min(least, depth)
				break
			}
			depth = max(depth, below)
		}
	}
	return least
}

// peaks returns the nearest misses up to the hit: the output's own, and the others'.
func (p *instanton) peaks(forecast crossing.Forecast, most int) (own, others []peak) {
	ages := p.ages()
	z := math.Sqrt(2 * p.action)
	leads := make([]float64, p.last()+1)
	for n := p.last() - 1; n >= 0; n-- {
		leads[n] = max(leads[n+1], z*z*p.shortfall(p.at(n)))
	}
	values := make([]float64, p.last()+1)
	for _, c := range forecast {
		probe, sigma := p.Probe(c.Output), math.Sqrt(c.Variance)
		itself := c.Output.Number == p.output.Number
		for n := range values {
			values[n] = p.motion.read(probe, n)
		}
		for n := 1; n <= p.last(); n++ {
			side := math.Copysign(1, values[n])
			rising := side*values[n] > side*values[n-1]
			falling := n == p.last() || side*values[n] >= side*values[n+1]
			if !rising || !falling || itself && leads[n] < ownLead {
				continue
			}
			at := vertex(ages, values, n)
			height := side * floats.Dot(at.weights, values[at.first:at.last()+1])
			found := peak{number: c.Output.Number, gap: c.Output.Gap(side) - height}
			found.margin = marginOf(c.Distance(side)*found.gap/c.Output.Gap(side), height, sigma, z)
			if itself && side == p.side && height < p.level {
				short := p.shortfall(height)
				found.margin = marginOf(short*z, (1-short)*z, 1, z)
			}
			if !(found.margin < farMargin) {
				continue
			}
			found.weight = min(1, (farMargin-found.margin)/(farMargin-nearMargin))
			found.weight *= min(1, prominence(values, n, side)/(leastProminence*sigma))
			found.lead = max(0, floats.Dot(at.weights, leads[at.first:at.last()+1]))
			floats.Scale(side, at.weights)
			found.height = weighted{probe, at.first, at.weights}
			if itself {
				found.weight *= min(1, found.lead/ownLead-1)
				own = append(own, found)
			} else {
				others = append(others, found)
			}
		}
	}
	own = nearest(own, most)
	return own, nearest(others, most-len(own)/2)
}

// ownLead is the least lead of a peak of the output itself. One with less belongs to the hit.
const ownLead = 0.25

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
