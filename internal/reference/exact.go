package reference

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Passage returns the mean time in which the diffusion dx = −U′(x) dt + √(2D) dW, from
// x = 0, leaves the interval from low to high (Pontryagin, Andronov and Vitt, 1933):
//
//	T = ∫ G(x) exp(−U(x)/D) dx / D,
//
// where G(x) = s(low, min(x, 0))·s(max(x, 0), high)/s(low, high), and s(a, b) is the
// integral of exp(U/D) from a to b. A side that is far enough uphill is never reached.
func Passage(potential func(float64) float64, diffusion, low, high float64) float64 {
	belowScale, belowMass := side(potential, diffusion, low)
	aboveScale, aboveMass := side(potential, diffusion, high)
	return (belowMass + aboveMass) / (diffusion * (1/belowScale + 1/aboveScale))
}

// side returns s from zero to the end, and the integral of exp(−U/D)·s(x, end)/s(0, end)
// over the same range, by the midpoint rule.
func side(potential func(float64) float64, diffusion, end float64) (scale, mass float64) {
	const cells = 20000
	width := math.Abs(end) / cells
	heights := make([]float64, cells) // from the end inwards
	for i := range heights {
		heights[i] = (potential(end*(cells-float64(i)-0.5)/cells) - potential(0)) / diffusion
	}
	top := floats.Max(heights) // is taken out of s, which might overflow
	for _, height := range heights {
		part := math.Exp(height-top) * width
		mass += (scale + part/2) * math.Exp(-height) * width
		scale += part
	}
	return scale * math.Exp(top), mass / scale
}

// ColouredPassage returns the mean time in which the noise τ dξ = −ξ dt + b dW, from
// zero, leaves the interval from low to high.
func ColouredPassage(noise, time, low, high float64) float64 {
	potential := func(x float64) float64 { return x * x / (2 * time) }
	return Passage(potential, noise*noise/(2*time*time), low, high)
}

// FirstOrderPassage returns the mean time in which a bus of first order with white noise,
// on one line to an infinite bus, takes that line from rest to ±limit.
func FirstOrderPassage(power, capacity, damping, noise, limit float64) float64 {
	rest := math.Asin(power / capacity)
	potential := func(x float64) float64 { return -(power*x + capacity*math.Cos(rest+x)) / damping }
	return Passage(potential, noise*noise/(2*damping*damping), -limit-rest, limit-rest)
}
