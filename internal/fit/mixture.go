package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// varianceError is the relative error allowed to the variance. The hits of a limit at z
	// deviations move by z²/2 times as much, so it is held far tighter than a band.
	varianceError = 0.005
	// mostMeterNoise is the share of the variance that may be put down to the meter.
	mostMeterNoise = 0.02
	// reweightings is how often the least squares are solved; the weights settle in four or five.
	reweightings = 8
	// sweeps bounds the passes of coordinate descent in each, which end once no share moves by settled.
	sweeps, settled = 1000, 1e-6
)

// shape is the spectrum of one noise, scaled to the recording's variance.
type shape struct {
	time     float64
	variance float64   // for b = 1
	sampled  curve     // by Hz
	rows     []float64 // the mean over each band, and last the variance
}

// mixture fits a recording's spectrum with a sum of shapes: theory.md (8.3).
type mixture struct {
	bands    []band
	variance float64
	shapes   []shape
	own      shape // of the noise that the network has already, at its own size
	meter    shape // white between the samples
}

func newMixture(x []float64, step float64, r Response, times []float64) *mixture {
	m := &mixture{bands: welch(x, step), variance: floats.Dot(x, x) / float64(len(x))}
	for _, time := range times {
		variance := r.Variance(time)
		s := m.shapeOf(r.noise(time).sampled(step), m.variance/variance, m.variance)
		s.time, s.variance = time, variance
		m.shapes = append(m.shapes, s)
	}
	own := spectrum(func(float64) float64 { return 0 })
	if r.Own != nil {
		own = r.Own
	}
	m.own = m.shapeOf(own.sampled(step), 1, own.above(0))
	m.own.variance = own.above(0)
	m.meter = m.shapeOf(curve{x: []float64{1, 2}, y: []float64{1, 1}}, 2*step*m.variance, m.variance)
	return m
}

func (m *mixture) shapeOf(c curve, factor, variance float64) shape {
	floats.Scale(factor, c.y)
	s := shape{sampled: c}
	for _, b := range m.bands {
		s.rows = append(s.rows, b.mean(c))
	}
	s.rows = append(s.rows, variance)
	return s
}

// recorded returns the rows that are to be met, and their relative errors.
func (m *mixture) recorded() (rows, errors []float64) {
	for _, b := range m.bands {
		rows = append(rows, b.density)
		errors = append(errors, b.error)
	}
	return append(rows, m.variance), append(errors, varianceError)
}

// solve returns the share of the variance that each shape takes, beside the given share of
// the one with jumps, and the misfit.
func (m *mixture) solve(jumps int, jumpShare float64) (shares []float64, misfit float64) {
	recorded, errors := m.recorded()
	fixed := slices.Clone(m.own.rows)
	floats.AddScaled(fixed, jumpShare, m.shapes[jumps].rows)
	columns := append(slices.Clone(m.shapes), m.meter)
	most := slices.Repeat([]float64{math.Inf(1)}, len(columns))
	most[len(m.shapes)] = mostMeterNoise
	shares = make([]float64, len(columns))
	modelled := slices.Clone(recorded)
	for range reweightings {
		weighted := make([][]float64, len(columns))
		scale := floats.MulTo(make([]float64, len(recorded)), modelled, errors)
		for k, c := range columns {
			weighted[k] = floats.DivTo(make([]float64, len(scale)), c.rows, scale)
		}
		target := floats.SubTo(make([]float64, len(scale)), recorded, fixed)
		floats.Div(target, scale)
		boundedLeastSquares(weighted, target, most, shares)
		copy(modelled, fixed)
		for k, c := range columns {
			floats.AddScaled(modelled, shares[k], c.rows)
		}
	}
	return shares[:len(m.shapes)], deviance(recorded, modelled, errors)
}

// deviance is Whittle's: twice the log likelihood ratio of spectra with those relative errors.
func deviance(recorded, modelled, errors []float64) (sum float64) {
	for i, e := range errors {
		ratio := max(recorded[i]/modelled[i], math.SmallestNonzeroFloat64)
		sum += 2 * (ratio - 1 - math.Log(ratio)) / (e * e)
	}
	return sum
}

// boundedLeastSquares moves x to the least of |Σ x·columns − target| with 0 ≤ x ≤ most, by
// coordinate descent on the normal equations. There are a dozen unknowns, and gonum has no such solver.
func boundedLeastSquares(columns [][]float64, target, most, x []float64) {
	gram := make([][]float64, len(x))
	projection := make([]float64, len(x))
	for k, column := range columns {
		for _, other := range columns {
			gram[k] = append(gram[k], floats.Dot(column, other))
		}
		projection[k] = floats.Dot(column, target)
	}
	for range sweeps {
		moved := 0.0
		for k := range x {
			next := max(0, min(most[k], x[k]+(projection[k]-floats.Dot(gram[k], x))/gram[k][k]))
			moved = max(moved, math.Abs(next-x[k]))
			x[k] = next
		}
		if moved < settled {
			return
		}
	}
}

// sum returns the spectrum of the network's own noise and of the shapes, by Hz.
func (m *mixture) sum(shares []float64) curve {
	c := curve{x: m.own.sampled.x, y: slices.Clone(m.own.sampled.y)}
	for k, share := range shares {
		floats.AddScaled(c.y, share, m.shapes[k].sampled.y)
	}
	return c
}
