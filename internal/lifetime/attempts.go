package lifetime

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/crepkit/crepkit/internal/model"
)

// variogram is 1 − ρ(t), for the correlation ρ of a Gaussian process that stands in
// for an output near its limit, at rising ages from zero. Past the last age ρ is zero.
type variogram struct{ ages, values []float64 }

// variogram reads ρ off the path. A Gaussian process that is z deviations up was on
// average ρ(t)·z up a time t before, so ρ is the path's level over that at the hit,
// once the level is put on the scale on which the action is its square: (5.9).
func (p *instanton) variogram() variogram {
	// The scale is straight but for one bend, which gives the action its slope at the limit.
	steepness := min(2, p.slope*p.gap/(2*p.action))
	bend := func(short float64) float64 { return short * short }
	if p.output.Kind == model.LineAngle { // as a line's flow bends at π/2
		bend = func(short float64) float64 { return math.Pow(math.Sin(short*p.gap/2)/math.Sin(p.gap/2), 2) }
	}
	return p.variogramOf(func(n int) float64 {
		short := max(0, 1-p.at(n)/p.level)
		if short > 1 {
			return min(2, short)
		}
		return steepness*short + (1-steepness)*bend(short)
	})
}

func (h horizon) variogramOf(value func(instant int) float64) variogram {
	v := variogram{ages: h.ages(), values: make([]float64, h.last()+1)}
	slices.Reverse(v.ages)
	for j := range v.values {
		v.values[j] = value(h.last() - j)
	}
	return v
}

// lastSwing returns the variogram up to its first maximum.
func (v variogram) lastSwing() variogram {
	end := 3 // the fewest points that give it a shape
	for end < len(v.values) && (v.values[end] >= v.values[end-1] || v.values[end-1] == 0) {
		end++
	}
	return variogram{v.ages[:end], v.values[:end]}
}

// ageAt returns the first age at which the variogram reaches a value, or else its last.
func (v variogram) ageAt(value float64) float64 {
	for j := 1; j < len(v.values); j++ {
		if v.values[j] >= value {
			part := (value - v.values[j-1]) / (v.values[j] - v.values[j-1])
			return v.ages[j-1] + part*(v.ages[j]-v.ages[j-1])
		}
	}
	return v.ages[len(v.ages)-1]
}

// within returns the function that gives, for rising T, the process's variance about
// its mean in a window of length T: 2/T²·∫(T − t)·(1 − ρ) dt. Between the ages, 1 − ρ is
// taken as a·t + b·t², which is exact at the start of a rough and of a smooth process.
func (v variogram) within() func(window float64) float64 {
	var area, moment, reached float64 // ∫(1 − ρ) dt and ∫t·(1 − ρ) dt, up to the age reached
	next := 1
	return func(window float64) float64 {
		for reached < window {
			if next == len(v.ages) {
				area += window - reached
				moment += (window*window - reached*reached) / 2
				reached = window
				break
			}
			a, b := v.parabola(next)
			from, to := reached, min(window, v.ages[next])
			squares := (to*to - from*from) / 2
			cubes := (to*to*to - from*from*from) / 3
			area += a*squares + b*cubes
			moment += a*cubes + b*squares*(to*to+from*from)/2
			reached = to
			if to == v.ages[next] {
				next++
			}
		}
		return 2 * (window*area - moment) / (window * window)
	}
}

// parabola returns a and b for the interval that ends at point j.
func (v variogram) parabola(j int) (a, b float64) {
	end := max(2, j)
	t0, t1 := v.ages[end-1], v.ages[end]
	b = (v.values[end]/t1 - v.values[end-1]/t0) / (t1 - t0)
	a = v.values[end-1]/t0 - b*t0
	if j == 1 && a < 0 {
		return 0, v.values[1] / (t0 * t0)
	}
	return a, b
}

// attempts is how often a process that is past its limit begins a new excursion.
type attempts struct {
	logRate    float64 // of Pickands' constant H, per second
	smoothness float64 // α of 1 − ρ ∝ t^α at the ages that decide H: 1 for a diffusion, 2 for Rice's case
}

// smoothExcess is the factor by which the recursion of attempts exceeds Rice's exact
// result for α = 2. For α = 1 it is within 1.5% of the exact one as it stands.
const smoothExcess = 1.616

// attempts finds H for a limit z deviations up, on any mix of time scales: theory.md (5.10).
//
// This is a heuristic. With θ(T) the chance of a hit within a window, over that at one
// instant, H is θ/T for a long window. Doubling the window joins two maxima, which we
// take as normal, with what they do not share independent (Clark, Oper. Res. 9, 1961).
// θ then grows by Hüsler and Reiss's extremal coefficient, from 1 for a short window to 2.
func (v variogram) attempts(z float64) attempts {
	const (
		firstDrop     = 1e-6 // z²·(1 − ρ) at which to start: θ is then 1 to a part in a thousand
		independent   = 60   // the variance at which the coefficient is 2 to seven digits
		mostDoublings = 200
	)
	window := v.ages[1] * min(1, firstDrop/(z*z*v.values[1]))
	within := v.within()
	// The logarithm makes an Ornstein–Uhlenbeck process Brownian, and ρ = 0 independent.
	spread := func() float64 { return -z * z * math.Log1p(-min(within(window), 1-1e-9)) }
	var logTheta, variance, added, smoothness, decided float64
	reached := spread()
	for doubling := 0; variance < independent && doubling < mostDoublings; doubling++ {
		window *= 2
		earlier := added
		added = max(0, spread()-reached)
		reached += added
		variance += added

		w := math.Sqrt(variance / 2)
		below := distuv.UnitNormal.CDF(w)
		logCoefficient := math.Log(2 * below)
		logTheta += logCoefficient
		hazard := distuv.UnitNormal.Prob(w) / below
		variance -= variance / 2 * hazard * (hazard + w) // of the larger of the two, given a hit

		if gain := logCoefficient/math.Ln2 - decided; gain > 0 {
			smoothness += gain * exponent(added, earlier)
			decided += gain
		}
	}
	smoothness += 1 - decided
	return attempts{logTheta - math.Log(window) - (smoothness-1)*math.Log(smoothExcess), smoothness}
}

// exponent returns α, within 1 to 2, from what two doublings in a row add.
func exponent(added, earlier float64) float64 {
	switch {
	case added <= 2*earlier:
		return 1
	case added >= 4*earlier:
		return 2
	}
	return math.Log2(added / earlier)
}

// unclustered returns the extremal index of a Gaussian random walk that falls by drop,
// and gains the variance 2·drop, in each step: the share of the swings past a limit that
// are the first of their cluster. It is Siegmund's approximation (Siegmund and Yakir,
// The Statistics of Gene Mapping, 2007), and goes as drop for a small one.
func unclustered(drop float64) float64 {
	half := math.Sqrt(drop / 2)
	below := distuv.UnitNormal.CDF(half)
	return half * math.Erf(half/math.Sqrt2) / (half*below + distuv.UnitNormal.Prob(half))
}

// dropFor inverts unclustered, up to the given drop.
func dropFor(index, most float64) float64 {
	low, high := min(index, most), most // the index is never above the drop
	for range 30 {
		if middle := math.Sqrt(low * high); unclustered(middle) < index {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}
