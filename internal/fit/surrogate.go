package fit

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
)

// A surrogate is a series that the linear model could have recorded. It is drawn at the
// recording's own step, whatever the network's size and fastest mode: theory.md (8.5).

// block is how many samples are drawn at once. A transform of this length stays in the cache.
const block = 1 << 17

// The random streams. A fit draws from the same ones each time.
const (
	gaussianStream = iota
	jumpStream
	finalStream
)

func newRandom(stream uint64) *rand.Rand { return rand.New(rand.NewPCG(block, stream)) }

// gaussian draws blocks of Gaussian noise with a given spectrum.
type gaussian struct {
	amplitude    []float64 // by bin
	transform    *fourier.FFT
	coefficients []complex128
	random       *rand.Rand
}

func newGaussian(density curve, step float64, random *rand.Rand) *gaussian {
	g := &gaussian{transform: fourier.NewFFT(block), coefficients: make([]complex128, block/2+1), random: random}
	width := 1 / (step * block)
	// A bin's sinusoid is 2·Re(c·exp(iωt)), of variance 2·E|c|². The mean stands for half a bin.
	g.amplitude = append(g.amplitude, math.Sqrt(density.at(width/4)*width/2))
	for bin := 1; bin <= block/2; bin++ {
		g.amplitude = append(g.amplitude, math.Sqrt(density.at(float64(bin)*width)*width/4))
	}
	return g
}

// draw fills x, which is a whole number of blocks long.
func (g *gaussian) draw(x []float64) {
	for ; len(x) > 0; x = x[block:] {
		for bin, a := range g.amplitude {
			g.coefficients[bin] = complex(a*g.random.NormFloat64(), a*g.random.NormFloat64())
		}
		g.transform.Sequence(x[:block], g.coefficients)
	}
}

// pulse is the recorded quantity's answer to one jump, scaled so that its squares sum to about 1.
type pulse []float64

// pulseTail is the share of its squares that a pulse loses at each end. It cuts off the
// ringing of one that the step hardly resolves.
const pulseTail = 1e-3

// newPulse returns the answer to a jump of a noise with the given time.
//
// A governor overshoots within seconds, which samples at random moments would mostly miss and
// a simulation does not. So the answer is found at finer steps, and sampled through its peak.
func newPulse(r Response, time, step float64) pulse {
	const (
		lead      = block / 4 // taking out a daily course makes a pulse start before its jump
		mostFiner = 16
		// The finer steps must span so many of the noise's times, and the network's own settling in s.
		spanTimes, settling = 8, 600
	)
	finer := 1
	if r.Own != nil { // it is a network's
		finer = max(1, int(min(mostFiner, (block-lead)*step/(spanTimes*time+settling))))
	}
	step /= float64(finer)
	h := make([]float64, block)
	h[lead] = 1
	for i := lead + 1; i < block && time > 0; i++ {
		h[i] = math.Exp(-float64(i-lead) * step / time)
	}
	transform := fourier.NewFFT(block)
	coefficients := transform.Coefficients(nil, h)
	for bin := range coefficients {
		coefficients[bin] *= r.Gain(max(slowest, 2*math.Pi*float64(bin)/(block*step)))
	}
	transform.Sequence(h, coefficients)
	floats.Scale(math.Sqrt(float64(finer))/floats.Norm(h, 2), h)
	var p pulse
	for i := floats.MaxIdx(h) % finer; i < block; i += finer {
		p = append(p, h[i])
	}
	for lost := p[0] * p[0]; lost < pulseTail && len(p) > 1; lost += p[0] * p[0] {
		p = p[1:]
	}
	for lost := 0.0; lost+p[len(p)-1]*p[len(p)-1] < pulseTail && len(p) > 1; p = p[:len(p)-1] {
		lost += p[len(p)-1] * p[len(p)-1]
	}
	return p
}

// steps returns the pulse's effective length, (Σh²)²/Σh⁴.
func (p pulse) steps() float64 {
	sum := 0.0
	for _, h := range p {
		sum += h * h * h * h
	}
	return 1 / sum
}

// draw fills x with pulses of normal size at random times, perStep of them in a step, of variance 1.
// Those that run past the end go on at the start.
func (p pulse) draw(x []float64, perStep float64, random *rand.Rand) {
	clear(x)
	for range int(perStep*float64(len(x)) + random.Float64()) {
		at := int(random.Float64() * float64(len(x)))
		size := random.NormFloat64() / math.Sqrt(perStep)
		inside := min(len(p), len(x)-at)
		floats.AddScaled(x[at:at+inside], size, p[:inside])
		floats.AddScaled(x[:len(p)-inside], size, p[inside:])
	}
}
