package lifetime

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/crepkit/crepkit/internal/gauss"
)

// passage is the rate at which a Gaussian process begins excursions past a limit.
type passage struct {
	logRate    float64 // per second
	smoothness float64 // α of 1 − ρ ∝ t^α at the ages that decide the rate: 1 for a diffusion, 2 for Rice's case
}

// gaussianLimit is a limit z deviations up, with what doubling gives there in the two
// cases whose rate is known, over that rate.
type gaussianLimit struct {
	z             float64
	rough, smooth passage
}

// The known cases: an Ornstein–Uhlenbeck process, and the last swing of an oscillator of
// unit pace, with a damping ratio such as grids have.
var (
	roughProcess  = sampled(func(t float64) float64 { return -math.Expm1(-t) })
	smoothProcess = sampled(func(t float64) float64 {
		const ratio = 0.15
		pace := math.Sqrt(1 - ratio*ratio)
		return 1 - math.Exp(-ratio*t)*(math.Cos(pace*t)+ratio/pace*math.Sin(pace*t))
	}).lastSwing()
)

func sampled(value func(age float64) float64) variogram {
	const first, last, growth = 1e-3, 12, 1.2
	v := variogram{ages: []float64{0}, values: []float64{0}}
	for age := first; age < last; age *= growth {
		v.ages = append(v.ages, age)
		v.values = append(v.values, value(age))
	}
	return v
}

func newGaussianLimit(z float64) gaussianLimit {
	l := gaussianLimit{z: z, rough: roughProcess.double(z, math.Inf(1)), smooth: smoothProcess.double(z, math.Inf(1))}
	l.rough.logRate -= logKramersRate(z)
	l.smooth.logRate -= -z*z/2 - math.Log(2*math.Pi) // Rice's formula
	return l
}

// logKramersRate returns the rate at which a unit Ornstein–Uhlenbeck process passes z,
// which is φ(z) over ∫exp((x² − z²)/2) dx from 0 to z.
func logKramersRate(z float64) float64 {
	const reach, points = 20, 24 // the integrand falls by e^(−10) or more within reach/z
	integral := quad.Fixed(func(short float64) float64 {
		return math.Exp(short * (short/2 - z))
	}, 0, min(z, reach/z), points, quad.Legendre{}, 0)
	return -z*z/2 - math.Log(math.Sqrt(2*math.Pi)*integral)
}

// passage returns the rate for a process with any mix of time scales: theory.md (5.10).
// It is that of doubling, divided by doubling's error in the known case that is as smooth.
func (l gaussianLimit) passage(v variogram) passage { return l.corrected(v.double(l.z, math.Inf(1))) }

func (l gaussianLimit) corrected(p passage) passage {
	part := max(0, min(1, (p.smoothness-l.rough.smoothness)/(l.smooth.smoothness-l.rough.smoothness)))
	return passage{logRate: p.logRate - (1-part)*l.rough.logRate - part*l.smooth.logRate, smoothness: 1 + part}
}

// double follows the mean number of excursions in a window, from one instant's chance of
// being past the limit, as the window doubles again and again, up to the longest.
// It returns that number over the window.
//
// This is a heuristic. The maxima of the two halves share the window's mean, and we take
// what they do not share as normal and independent (Clark, Oper. Res. 9, 1961). The number
// then grows by Hüsler and Reiss's extremal coefficient: by 1 if the halves are one and
// the same, and by 2 if they are independent.
func (v variogram) double(z, longest float64) passage { return v.instant(z, longest).finish(v) }

// doubling is the state of double at one window.
type doubling struct {
	window, longest     float64
	logNumber, level    float64
	spread              float64 // the variance within the window
	own, added          float64 // the variance that a half's maximum has to itself, and its last gain
	smoothness, decided float64 // each doubling counts by what it adds to the coefficient
	left                int     // doublings, at most
}

// instant returns the first window's.
func (v variogram) instant(z, longest float64) doubling {
	const (
		firstWindow   = 0x1p-18 // of the age of an attempt: one instant, to a part in a thousand
		mostDoublings = 200
	)
	window := min(longest, firstWindow*v.attemptAge(z))
	return doubling{
		window: window, longest: longest, logNumber: gauss.LogTail(z), level: z,
		spread: v.within()(window), left: mostDoublings,
	}
}

func (d doubling) finish(v variogram) passage {
	d.advance(v, math.Inf(1))
	return passage{logRate: d.logNumber - math.Log(d.window), smoothness: d.smoothness + 1 - d.decided}
}

// advance doubles the window for as long as it stays within an age.
func (d *doubling) advance(v variogram, age float64) {
	const independent = 1e-6 // by which the coefficient's logarithm falls short of log 2 at the end
	within := v.within()
	for ; d.left > 0 && !(2*d.window > age); d.left-- {
		earlier := d.added
		d.added = max(0, min(1, within(2*d.window))-d.spread)
		d.spread += d.added
		d.own += d.added

		slope := hazard(d.level)
		w := slope * math.Sqrt(d.own/(2*(1-d.spread)+d.own))
		logCoefficient := math.Log(2 - 2*distuv.UnitNormal.Survival(w) + 2*distuv.UnitNormal.Survival(slope))
		lift := hazard(-w)
		d.own -= d.own / 2 * lift * (lift + w) // that of the larger half, given a hit

		if gain := logCoefficient/math.Ln2 - d.decided; gain > 0 {
			d.smoothness += gain * exponent(d.added, earlier)
			d.decided += gain
		}
		// A window that holds one excursion is the mean time.
		if part := min(-d.logNumber/logCoefficient, math.Log2(d.longest/d.window)); part <= 1 {
			d.window *= math.Exp2(part)
			d.logNumber += part * logCoefficient
			d.left = 0
			return
		}
		d.window *= 2
		d.logNumber += logCoefficient
		if logCoefficient > math.Ln2-independent {
			d.left = 0
			return
		}
		d.level -= logCoefficient / hazard(d.level-logCoefficient/(2*slope)) // by the midpoint rule
	}
}

// slopes returns the derivatives of the passage's log rate by the variogram's values, as
// finite differences of a relative nudge. A late value leaves the shorter windows as they
// are, so those are doubled only once.
func (l gaussianLimit) slopes(v variogram, nudge float64) []float64 {
	base, attempt := l.passage(v).logRate, v.attemptAge(l.z)
	shared := v.instant(l.z, math.Inf(1))
	slopes := make([]float64, len(v.values))
	for j, value := range v.values {
		if !(value > 0) {
			continue
		}
		v.values[j] = value * (1 + nudge)
		var from doubling
		if j > 2 && v.ages[j-1] > attempt {
			shared.advance(v, v.ages[j-1])
			from = shared
		} else { // the value shapes the first window
			from = v.instant(l.z, math.Inf(1))
		}
		slopes[j] = (l.corrected(from.finish(v)).logRate - base) / (nudge * value)
		v.values[j] = value
	}
	return slopes
}

// hazard returns φ(x)/Ψ(x), the slope of minus the logarithm of the normal tail.
func hazard(x float64) float64 {
	const asymptotic = 30 // from here on three terms give eight digits, and the two logarithms cancel
	if x > asymptotic {
		return x + 1/x - 2/(x*x*x)
	}
	return distuv.UnitNormal.Prob(x) / distuv.UnitNormal.CDF(-x)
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
