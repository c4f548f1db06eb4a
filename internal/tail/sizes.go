package tail

import (
	"math"

	"github.com/crepkit/crepkit/internal/dense"
	"github.com/crepkit/crepkit/internal/model"
)

// A jump of channel c at the time t before now has an effect of variance h(t)²/λ, its size,
// and λ·dt such jumps are expected. There are far too many times and channels for atoms of
// their own, so they are spread over a grid of sizes by cubic interpolation.
const (
	// gridSteps is the number of steps up to the largest size. They are even in its fourth
	// root, so at the top exp(10·size/largest) is interpolated to 2e-5.
	gridSteps = 256
	// leastPlace is the place on the grid below which jumps count as Gaussian. They are then
	// less than 1/4,000 of the largest in amplitude.
	leastPlace = 4
)

// effects are one output's responses to the channels that jump.
type effects struct {
	responses *dense.Matrix // see spectral.Impulse.Responses
	first     int           // the output's first column there
	weights   []float64     // of the times
	channels  []model.Channel
	largest   float64 // size
}

func newEffects(responses *dense.Matrix, output int, weights []float64, channels []model.Channel) effects {
	e := effects{responses: responses, first: output * len(channels), weights: weights, channels: channels}
	peaks := make([]float64, len(channels))
	for t := range weights {
		for c, h := range e.row(responses, t) {
			if h*h > peaks[c] {
				peaks[c] = h * h
			}
		}
	}
	for c, peak := range peaks {
		e.largest = max(e.largest, peak/channels[c].Rate)
	}
	return e
}

func (e *effects) row(m *dense.Matrix, t int) []float64 { return m.Row(t)[e.first:][:len(e.channels)] }

// grid has a value for each size, and room for the interpolation past the largest.
type grid [gridSteps + 3]float64

func (e *effects) sizeAt(place int) float64 {
	root := float64(place) / gridSteps
	return e.largest * root * root * root * root
}

// scales returns for each channel what takes |h| to the square of a place on the grid.
func (e *effects) scales() []float64 {
	scales := make([]float64, len(e.channels))
	for c := range scales {
		scales[c] = gridSteps * gridSteps / math.Sqrt(e.largest*e.channels[c].Rate)
	}
	return scales
}

// cubic returns the first of the four places round the given one, and Lagrange's weights.
func cubic(place float64) (first int, weights [4]float64) {
	whole := int(place)
	x := place - float64(whole)
	outer, inner := x*(x-1)*(1.0/6), (x+1)*(x-2)*0.5
	return whole - 1, [4]float64{-outer * (x - 2), inner * (x - 1), -inner * x, outer * (x + 1)}
}

// law returns the output's distribution. What is spread is count·size², which keeps the
// fourth cumulant exact.
func (e *effects) law(variance float64) law {
	l := law{variance: variance}
	if e.largest == 0 {
		return l
	}
	var mass grid
	scales := e.scales()
	for t, dt := range e.weights {
		for c, h := range e.row(e.responses, t) {
			squared := math.Abs(h) * scales[c]
			if squared < leastPlace*leastPlace {
				continue
			}
			first, weights := cubic(math.Sqrt(squared))
			own, at := dt*h*h*h*h/e.channels[c].Rate, mass[first:][:4]
			for j, w := range &weights {
				at[j] += w * own
			}
		}
	}
	var fromJumps float64
	for place, m := range mass {
		if m != 0 {
			size := e.sizeAt(place)
			l.atoms = append(l.atoms, atom{size: size, count: m / size / size})
			fromJumps += m / size
		}
	}
	l.variance = max(variance, fromJumps) // the quadratures differ a little, and the Gaussian rest cannot be negative
	return l
}

// differentiate sets the output's columns of by to weight times the derivatives of the
// escape's logarithm by the responses, at a fixed variance.
func (e *effects) differentiate(of escape, weight float64, by *dense.Matrix) {
	if e.largest == 0 {
		return
	}
	var slope grid // bySize over the size, which is smooth down to zero
	for place := leastPlace - 1; place < len(slope); place++ {
		slope[place] = of.bySize(e.sizeAt(place)) / e.sizeAt(place)
	}
	scales := e.scales()
	for t, dt := range e.weights {
		to := e.row(by, t)
		for c, h := range e.row(e.responses, t) {
			first, weights := cubic(max(leastPlace, math.Sqrt(math.Abs(h)*scales[c])))
			var sum float64
			for j, w := range &weights {
				sum += w * slope[first+j]
			}
			to[c] = weight * dt * sum * 2 * h * h * h / e.channels[c].Rate
		}
	}
}
