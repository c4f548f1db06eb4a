package fit

import (
	"math"
	"math/bits"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/dsp/window"
)

const (
	bandsPerDecade = 8
	// firstBin is the lowest that Hann's window keeps clear of the mean.
	firstBin = 2
	// bandError is the relative error that any model of a band is allowed, however long the
	// recording. Without it the many bins of the fastest bands would outweigh all others.
	bandError = 0.2
	// binsPerDegree is how many bins of half-overlapping Hann segments make one independent estimate (Welch, 1967).
	binsPerDegree = 2
)

// band is the mean of a recording's spectrum over some bins.
type band struct {
	low, high float64 // Hz
	density   float64
	error     float64 // relative
}

// welch returns the spectrum of x, which has no gaps, on logarithmic bands.
func welch(x []float64, step float64) (bands []band) {
	length := min(block, 1<<(bits.Len(uint(len(x)/2))-1))
	taper := window.NewValues(window.Hann, length)
	energy := 0.0
	for _, w := range taper {
		energy += w * w
	}
	transform := fourier.NewFFT(length)
	segment := make([]float64, length)
	coefficients := make([]complex128, length/2+1)
	density := make([]float64, length/2)
	segments := (2*len(x)+length-1)/length - 1 // they overlap by half or more, and reach both ends
	for k := range segments {
		start := k * (len(x) - length) / (segments - 1)
		taper.TransformTo(segment, x[start:start+length])
		for bin, c := range transform.Coefficients(coefficients, segment)[:length/2] {
			density[bin] += 2 * step * squared(c) / (energy * float64(segments))
		}
	}
	width := 1 / (step * float64(length))
	for low := firstBin; low < len(density); {
		high := min(len(density), max(low+1, int(math.Round(float64(low)*math.Pow(10, 1.0/bandsPerDecade)))))
		b := band{low: (float64(low) - 0.5) * width, high: (float64(high) - 0.5) * width}
		for _, d := range density[low:high] {
			b.density += d / float64(high-low)
		}
		degrees := float64(segments) * max(1, float64(high-low)/binsPerDegree)
		b.error = math.Sqrt(1/degrees + bandError*bandError)
		bands = append(bands, b)
		low = high
	}
	return bands
}

// mean returns a spectrum's mean over the band.
func (b band) mean(c curve) float64 {
	const points = 4
	sum := 0.0
	for k := range points {
		sum += c.at(b.low + (b.high-b.low)*(float64(k)+0.5)/points)
	}
	return sum / points
}
