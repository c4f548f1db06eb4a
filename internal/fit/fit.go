// Package fit finds the noise with which a linear model reproduces a recording: first
// its spectrum, then its tails. docs/theory.md, section 8, derives it.
package fit

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// FewestValues is the least from which a spectrum of a few bands can be had.
const FewestValues = 64

// ThinKurtosis is that below which a series has thinner tails than a Gaussian's, whose
// kurtosis is 3. Jumps could only make its model worse.
const ThinKurtosis = 2.7

// ErrTooFew and ErrConstant refuse a series.
var (
	ErrTooFew   = errors.New("has too few values")
	ErrConstant = errors.New("does not fluctuate")
)

// Series is a recorded deviation. A missing value is NaN.
type Series struct {
	Values []float64
	Step   float64 // s
	Hold   int     // steps for which the meter keeps a value
}

// Noise is one fitted noise.
type Noise struct {
	Time, Rate float64 // τ in s; λ in 1/s, or zero if it is Gaussian
	Strength   float64 // b
	Variance   float64 // that it gives the recorded quantity
}

// Model is the outcome of a fit.
type Model struct {
	Noises []Noise
	Own    float64 // the variance that the network's other noise gives

	// Of the recording: its mean, which is left out, and its moments about that.
	Mean, Variance, Skewness, Kurtosis float64
	// Duration is its length in s without the gaps, and Relaxation the time in which its autocorrelation falls to 1/e.
	Duration, Relaxation float64

	step     float64 // of the thinned series
	length   int
	response Response
	mixture  *mixture
	shares   []float64 // of the Gaussian noises
	jumps    jumps
}

// fineChange is the root mean square change in a step, in deviations, up to which a series is
// thinned. Sampling lifts a limit by at most 0.58 of that (Siegmund, 1979), and so misses up to a
// tenth of the hits at three deviations.
const fineChange = 0.06

// thinned returns the series without its gaps and its mean, at the longest step that still
// follows it, and a model with its moments.
func thinned(s Series) ([]float64, *Model, error) {
	var count, sum, squares float64
	for _, x := range s.Values {
		if !math.IsNaN(x) {
			count++
			sum += x
		}
	}
	stride := max(1, s.Hold)
	if int(count) < FewestValues*stride {
		return nil, nil, ErrTooFew
	}
	m := &Model{Mean: sum / count, Duration: count * s.Step}
	for _, x := range s.Values {
		if !math.IsNaN(x) {
			squares += (x - m.Mean) * (x - m.Mean)
		}
	}
	const fewestThinned = 4096
	fine := fineChange * fineChange * squares / count
	for int(count) >= 2*stride*fewestThinned && meanSquareChange(s.Values, 2*stride) < fine {
		stride *= 2
	}
	x := make([]float64, 0, int(count)/stride+1)
	passed := 0
	for _, value := range s.Values {
		if math.IsNaN(value) {
			continue
		}
		if passed%stride == 0 {
			x = append(x, value-m.Mean)
		}
		passed++
	}
	m.step = s.Step * float64(stride)
	m.length = len(x)
	m.Variance = stat.Moment(2, x, nil)
	const rounding = 1e-20 // of a variance, against the square of the mean
	if !(m.Variance > rounding*m.Mean*m.Mean) {
		return nil, nil, ErrConstant
	}
	m.Skewness = stat.Skew(x, nil)
	m.Kurtosis = 3 + stat.ExKurtosis(x, nil)
	m.Relaxation = m.step * relaxation(x)
	return x, m, nil
}

func meanSquareChange(x []float64, lag int) float64 {
	sum, count := 0.0, 0.0
	for i := lag; i < len(x); i += lag {
		if change := x[i] - x[i-lag]; !math.IsNaN(change) {
			sum += change * change
			count++
		}
	}
	return sum / count
}

// relaxation returns the lag, in steps and within a factor of √2, at which the autocorrelation falls to 1/e.
func relaxation(x []float64) float64 {
	lag := 1.0
	for int(lag) < len(x)/2 && floats.Dot(x[int(lag):], x[:len(x)-int(lag)]) > floats.Dot(x, x)/math.E {
		lag *= math.Sqrt2
	}
	return lag
}

// noiseTimes, in s, are half a decade apart. Sums of their spectra stand for the times between.
var noiseTimes = []float64{0, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3000, 10_000}

// timesPerRecording is how many of a noise's times a recording, and a surrogate's block, must span.
const timesPerRecording = 10

// Imbalance fits Gaussian noises of fixed times, and one with jumps, to a frequency.
// White says whether the network can take white noise.
func Imbalance(ctx context.Context, s Series, r Response, white bool) (*Model, error) {
	x, m, err := thinned(s)
	if err != nil {
		return nil, err
	}
	longest := float64(min(len(x), block)) * m.step / timesPerRecording
	shortest := min(m.step/4, noiseTimes[len(noiseTimes)-1]) // the samples cannot tell a shorter one from white noise
	var times []float64
	for _, time := range noiseTimes {
		if time == 0 && white || time >= shortest && (time <= longest || times == nil) {
			times = append(times, time)
		}
	}
	m.response = r
	m.mixture = newMixture(x, m.step, r, times)
	m.Own = m.mixture.own.variance
	if m.Own < m.Variance && m.Kurtosis >= ThinKurtosis {
		if m.jumps, err = m.findJumps(ctx, x); err != nil {
			return nil, err
		}
	}
	m.shares, _ = m.mixture.solve(m.jumps.shape, m.jumps.share)
	m.listNoises()
	return m, nil
}

// leastShare is that of the variance below which a noise is left out, if it also adds less than
// leastBandShare to every band.
const leastShare, leastBandShare = 0.002, 0.05

func (m *Model) listNoises() {
	add := func(k int, share, rate float64) {
		s := m.mixture.shapes[k]
		variance := share * m.mixture.variance
		strength := math.Sqrt(variance / s.variance)
		m.Noises = append(m.Noises, Noise{Time: s.time, Rate: rate, Strength: strength, Variance: variance})
	}
	recorded, _ := m.mixture.recorded()
	for k, share := range m.shares {
		ofBands := floats.DivTo(make([]float64, len(recorded)), m.mixture.shapes[k].rows, recorded)
		if share >= leastShare || share*slices.Max(ofBands) >= leastBandShare {
			add(k, share, 0)
		} else {
			m.shares[k] = 0
		}
	}
	if m.jumps.share > 0 {
		add(m.jumps.shape, m.jumps.share, m.jumps.rate)
	}
}

// Spectrum returns the middle of each band in Hz, and the recorded and the modelled spectrum there.
func (m *Model) Spectrum() (hz, recorded, modelled []float64) {
	shares := slices.Clone(m.shares)
	shares[m.jumps.shape] += m.jumps.share
	density := m.mixture.sum(shares)
	for _, b := range m.mixture.bands {
		hz = append(hz, (b.low+b.high)/2)
		recorded = append(recorded, b.density)
		modelled = append(modelled, b.mean(density))
	}
	return hz, recorded, modelled
}

// Sample is what a long surrogate of the model shows.
type Sample struct {
	Lives    []Lives
	Density  []float64 // of the distribution, in each bin
	Kurtosis float64
}

// A sample is sampleLengths recordings long, within these numbers of blocks.
const sampleLengths, fewestSampleBlocks, mostSampleBlocks = 40, 8, 64

// Sample draws a surrogate, and counts its lives for the ascending limits and its values in the bins.
func (m *Model) Sample(ctx context.Context, limits []float64, bins Bins) (Sample, error) {
	random := newRandom(finalStream)
	noise := newGaussian(m.mixture.sum(m.shares), m.step, random)
	var p pulse
	if m.jumps.share > 0 {
		p = newPulse(m.response, m.mixture.shapes[m.jumps.shape].time, m.step)
	}
	x, jumps := make([]float64, block), make([]float64, block)
	c := newCounter(limits)
	blocks := max(fewestSampleBlocks, min(mostSampleBlocks, sampleLengths*m.length/block))
	sample := Sample{Density: make([]float64, bins.Count)}
	var second, fourth float64
	for range blocks {
		if err := ctx.Err(); err != nil {
			return sample, err
		}
		noise.draw(x)
		if p != nil {
			p.draw(jumps, m.jumps.rate*m.step, random)
			floats.AddScaled(x, math.Sqrt(m.jumps.share*m.mixture.variance), jumps)
		}
		c.add(1, x, 0, x)
		floats.AddScaled(sample.Density, 1/float64(blocks), bins.Density(x))
		for _, value := range x {
			second += value * value
			fourth += value * value * value * value
		}
	}
	sample.Lives = c.lives(m.step)
	sample.Kurtosis = fourth * float64(blocks*block) / (second * second)
	return sample, nil
}

// Bins are those of a histogram about zero.
type Bins struct {
	Count int
	Width float64
}

// Centres returns the middle of each bin.
func (b Bins) Centres() []float64 {
	half := b.Width * float64(b.Count-1) / 2
	return floats.Span(make([]float64, b.Count), -half, half)
}

// Density returns the probability density of the values in each bin.
func (b Bins) Density(x []float64) []float64 {
	density := make([]float64, b.Count)
	count := 0.0
	for _, value := range x {
		if place := value/b.Width + float64(b.Count)/2; place >= 0 && place < float64(b.Count) {
			density[int(place)]++
		}
		if !math.IsNaN(value) {
			count++
		}
	}
	floats.Scale(1/(count*b.Width), density)
	return density
}
