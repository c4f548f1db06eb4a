package governor

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/crepkit/crepkit/crep"
)

const (
	// parting is the least ratio of two times. Equal times have no partial fractions;
	// parting them by 2% moves G by about 1%.
	parting = 1.02
	// nearlyReal is the largest angle, in rad, of a complex time that is taken as real.
	// A double root splits by far less in rounding, and the cosine differs from 1 by 0.1%.
	nearlyReal = 0.045

	// shortest, in s, is the time of a negative k₀, since a node's own damping cannot be
	// negative. It is a fifth of the fastest usual servo.
	shortest = 0.01

	// longest, in s, bounds a time, and its inverse does from below. Beyond lies a slip of the pen.
	longest = 1e9
	// mostGain, in per unit, is far above the gains of four equal times that are parted.
	mostGain = 1e9

	// A fit is made, and every error measured, from the time of secondary control to
	// that of the fastest rotor swings, in rad/s.
	slowest, fastest = 0.01, 15
	frequencies      = 60
)

// pairSpread places the times that stand in for a complex pair of modulus |T|, in
// units of |T|. On 367 public GGOV1 records the median error is 2%; each further time
// about halves it, and costs every engine a state.
var pairSpread = []float64{0.5, 0.8, 1.25, 2}

// transfer is G(s) = numerator/Π denominator + direct.
type transfer struct {
	numerator   polynomial
	denominator []polynomial
	direct      float64
}

func (g transfer) at(s complex128) complex128 {
	value := g.numerator.at(s)
	for _, factor := range g.denominator {
		value /= factor.at(s)
	}
	return value + complex(g.direct, 0)
}

// lags writes G as k₀ + Σ kⱼ/(1 + sTⱼ), with k₀ as a lag of zero time. That is exact
// if its poles are real, and otherwise a fit. It fails if G is not stable.
func (g transfer) lags() (lags []crep.Lag, ok bool) {
	var times []float64
	exact := true
	for _, factor := range g.denominator {
		roots, found := factor.times()
		if !found {
			return nil, false
		}
		for _, root := range roots {
			switch angle := cmplx.Phase(root); {
			case !(real(root) > 1/longest && real(root) < longest):
				return nil, false
			case math.Abs(angle) <= nearlyReal:
				times = append(times, cmplx.Abs(root))
			case angle > 0:
				exact = false
				for _, spread := range pairSpread {
					times = append(times, spread*cmplx.Abs(root))
				}
			}
		}
	}
	part(times)
	switch {
	case g.numerator.degree() > len(times): // a lead without a lag
		return nil, false
	case exact:
		lags = g.partialFractions(times)
	default:
		if lags, ok = g.fit(times); !ok {
			return nil, false
		}
	}
	instant := crep.Lag{Gain: real(g.at(0) - response(lags, 0))}
	if instant.Gain < 0 {
		instant.Time = shortest
	}
	lags = append(lags, instant)
	return lags, !slices.ContainsFunc(lags, func(lag crep.Lag) bool { return !(math.Abs(lag.Gain) < mostGain) })
}

// part sorts the times, and moves apart those that are nearly equal.
func part(times []float64) {
	slices.Sort(times)
	for j := 1; j < len(times); j++ {
		times[j] = max(times[j], parting*times[j-1])
	}
}

// partialFractions returns kⱼ = N(−1/Tⱼ)/Π_{i≠j}(1 − Tᵢ/Tⱼ), for G = N/Π(1 + sTⱼ).
func (g transfer) partialFractions(times []float64) []crep.Lag {
	scale := product(g.denominator...)[0]
	lags := make([]crep.Lag, len(times))
	for j, time := range times {
		gain := real(g.numerator.at(complex(-1/time, 0))) / scale
		for i, other := range times {
			if i != j {
				gain /= 1 - other/time
			}
		}
		lags[j] = crep.Lag{Gain: gain, Time: time}
	}
	return lags
}

// fit returns the gains at the given times by linear least squares, weighted as
// [transfer.misfit] is. It fits G(s) − G(0) = Σ kⱼ(1/(1 + sTⱼ) − 1), which keeps the droop exact.
func (g transfer) fit(times []float64) (lags []crep.Lag, ok bool) {
	// Times that nearly coincide would get huge gains of opposite signs. A ridge of
	// this size keeps the gains to a few thousand, and costs the fit little.
	const ridge = 1e-4
	a := mat.NewDense(2*frequencies+len(times), len(times), nil)
	b := mat.NewVecDense(2*frequencies+len(times), nil)
	for i, s := range band() {
		weight := complex(1/(cmplx.Abs(g.at(s))+1), 0)
		target := weight * (g.at(s) - g.at(0))
		b.SetVec(2*i, real(target))
		b.SetVec(2*i+1, imag(target))
		for j, time := range times {
			term := weight * (1/f(time).at(s) - 1)
			a.Set(2*i, j, real(term))
			a.Set(2*i+1, j, imag(term))
		}
	}
	for j := range times {
		a.Set(2*frequencies+j, j, ridge)
	}
	var gains mat.VecDense
	if gains.SolveVec(a, b) != nil {
		return nil, false
	}
	for j, time := range times {
		lags = append(lags, crep.Lag{Gain: gains.AtVec(j), Time: time})
	}
	return lags, true
}

// misfit returns the largest error of the lags over the band, as a share of |G| + 1.
// The 1 keeps frequencies at which the governor does next to nothing from counting.
func (g transfer) misfit(lags []crep.Lag) float64 {
	worst := 0.0
	for _, s := range band() {
		want := g.at(s)
		worst = max(worst, cmplx.Abs(response(lags, s)-want)/(cmplx.Abs(want)+1))
	}
	return worst
}

func band() []complex128 {
	points := make([]complex128, frequencies)
	for i, omega := range floats.LogSpan(make([]float64, frequencies), slowest, fastest) {
		points[i] = complex(0, omega)
	}
	return points
}

// response returns Σ kⱼ/(1 + sTⱼ).
func response(lags []crep.Lag, s complex128) complex128 {
	var total complex128
	for _, lag := range lags {
		total += complex(lag.Gain, 0) / (1 + s*complex(lag.Time, 0))
	}
	return total
}
