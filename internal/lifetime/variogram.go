package lifetime

import (
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/trapezoid"
)

// variogram is 1 − ρ(t), for the correlation ρ of a Gaussian process that stands in
// for an output near its limit, at rising ages from zero. Past the last age ρ is zero.
type variogram struct{ ages, values []float64 }

// shortfall puts a distance from rest on the scale on which the action is its square,
// and returns by what share it falls short of the hit there: theory.md (5.9). The scale
// is straight but for one bend, which gives the action its slope at the limit.
func (p *instanton) shortfall(distance float64) float64 {
	const steepest = 2 // past this the scale would turn back
	short := max(0, 1-distance/p.level)
	if short > 1 {
		return min(2, short)
	}
	bend := short
	if p.output.Kind == model.LineAngle { // as a line's flow bends at π/2
		bend = math.Sin(short*p.gap/2) / math.Sin(p.gap/2)
	}
	steepness := min(steepest, p.slope*p.gap/(2*p.action))
	return steepness*short + (1-steepness)*bend*bend
}

// variogram reads ρ off the path. A Gaussian process that is z deviations up was on
// average ρ(t)·z up a time t before, so 1 − ρ is the path's shortfall then.
func (p *instanton) variogram() variogram {
	v := p.variogramOf(func(n int) float64 { return p.shortfall(p.at(n)) })
	if p.jumps() {
		p.slowDown(v)
	}
	return v
}

// linearVariogram returns an output's in the linear model, and its variance on the horizon.
func (h horizon) linearVariogram(p trapezoid.Probe) (v variogram, variance float64) {
	covariances := h.linearResponse(weighted{p, h.last(), []float64{1}}).motion
	variance = covariances.read(p, h.last())
	return h.variogramOf(func(n int) float64 { return max(0, 1-covariances.read(p, n)/variance) }), variance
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

// ageAt returns the first age at which the variogram reaches a value, or else the last.
// It interpolates the root, which is exact for a parabola.
func (v variogram) ageAt(value float64) float64 {
	for j := 1; j < len(v.values); j++ {
		if v.values[j] >= value {
			below := math.Sqrt(v.values[j-1])
			part := (math.Sqrt(value) - below) / (math.Sqrt(v.values[j]) - below)
			return v.ages[j-1] + part*(v.ages[j]-v.ages[j-1])
		}
	}
	return v.ages[len(v.ages)-1]
}

// attemptAge returns the age at which z²·(1 − ρ) reaches 1/π. For a diffusion and in
// Rice's formula alike, attempts come at the rate 1/π over that age.
func (v variogram) attemptAge(z float64) float64 { return v.ageAt(1 / (math.Pi * z * z)) }

// logRiceRate returns the rate at which a smooth output crosses its limit, z deviations up:
// its pace over 2π, times exp(−z²/2). The pace is that of 1 − ρ = (pace·t)²/2, and the last
// three instants give it. It is NaN if the path does not end at a peak.
func (p *instanton) logRiceRate(z float64) float64 {
	n := p.last()
	last, before := p.steps[n-1].H, p.steps[n-2].H
	deceleration := 2 * ((p.at(n-1)-p.at(n-2))/before - (p.at(n)-p.at(n-1))/last) / (before + last)
	pace := math.Sqrt(p.slope * deceleration / (2 * p.action))
	return math.Log(pace/(2*math.Pi)) - z*z/2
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
