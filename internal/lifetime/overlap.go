package lifetime

import (
	"cmp"
	"math"
	"math/big"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

// peak is an instant at which an output comes near a limit along a path.
type peak struct {
	output
	culprit, instant int
	side, gap        float64
	margin           float64 // roughly, in standard deviations
}

// peaks returns the nearest misses that precede the hit. Those in the hit's own
// swing count only if their output ranks before it, so that of any two exits that
// share an excursion exactly one gets it.
func (p *path) peaks(t *tracer, rank int, swing float64, most int) []peak {
	recent := p.before(swing)
	z, values := math.Sqrt(2*p.action), make([]float64, p.last()+2)
	var all []peak
	for other, c := range t.forecast {
		o, sigma, last := p.system.output(c.Culprit), math.Sqrt(c.Variance), recent
		if other < rank {
			last = p.last()
		}
		for n := range p.last() + 1 {
			values[n] = p.motion.of(o, n)
		}
		for _, side := range [...]float64{1, -1} {
			limit := t.gap(c.Culprit, side)
			values[p.last()+1] = -side * math.MaxFloat64
			for n := 1; n <= last; n++ {
				if x := side * values[n]; x > 0 && x > side*values[n-1] && x >= side*values[n+1] {
					tie := min(0.95, x/(sigma*z)) // as the linear model would correlate the two
					if margin := (limit - x - tie*sigma/z) / (sigma * math.Sqrt(1-tie*tie)); margin < 2.4 {
						all = append(all, peak{o, c.Culprit, n, side, limit - x, margin})
					}
				}
			}
		}
	}
	slices.SortStableFunc(all, func(a, b peak) int { return cmp.Compare(a.margin, b.margin) })
	return all[:min(most, len(all))]
}

// firstChance returns the chance that none of the peaks passes its limit, given
// that X does. X then overshoots by an exponential amount of mean 1/λ, and the peaks
// are Gaussian about the path. This allows both for clusters of crossings under
// light damping, and for one excursion that takes several lines past their limits.
func (p *path) firstChance(peaks []peak) float64 {
	n, gg := len(peaks), floats.Dot(p.g, p.g)
	if n == 0 {
		return 1
	}
	// Gram–Schmidt on the peaks' derivatives gives the root of their covariance.
	pull, root := make([]float64, n), newTable(n, n)
	var basis [][]float64
	for i, k := range peaks {
		g := p.newNoise()
		p.adjoint(g, k.instant, p.onPath, seedAt(k.instant, k.output, k.side), nil)
		share := floats.Dot(g, p.g) / gg
		pull[i] = share / p.multiplier
		floats.AddScaled(g, -share, p.g)
		for j, b := range basis {
			root.row(i)[j] = floats.Dot(g, b)
			floats.AddScaled(g, -root.row(i)[j], b)
		}
		root.row(i)[i] = floats.Norm(g, 2) + 1e-6*math.Abs(pull[i]) + 1e-150
		floats.Scale(1/root.row(i)[i], g)
		basis = append(basis, g)
	}
	// Genz's separation of variables, on a fixed lattice.
	const points = 256
	strides, normals, total := latticeStrides(n), make([]float64, n), 0.0
	for point := range points {
		overshoot, chance := -math.Log((float64(point)+0.5)/points), 1.0
		for i := 0; i < n && chance > 1e-9; i++ {
			room := (peaks[i].gap - pull[i]*overshoot - floats.Dot(root.row(i)[:i], normals[:i])) / root.row(i)[i]
			below := distuv.UnitNormal.CDF(room)
			_, place := math.Modf(float64(point+1) * strides[i])
			chance, normals[i] = chance*below, distuv.UnitNormal.Quantile(max(1e-300, below*place))
		}
		total += chance / points
	}
	return total
}

// latticeStrides returns the roots of the first n primes.
func latticeStrides(n int) (strides []float64) {
	for k := int64(2); len(strides) < n; k++ {
		if big.NewInt(k).ProbablyPrime(0) {
			strides = append(strides, math.Sqrt(float64(k)))
		}
	}
	return strides
}
