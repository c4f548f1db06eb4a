package fit

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
)

// Response is how the recorded quantity answers the noise that is fitted. Both functions take rad/s.
type Response struct {
	Gain func(omega float64) complex128 // H of theory.md (8.1)
	Own  func(omega float64) float64    // the one-sided spectrum per Hz that other noise gives; may be nil
}

// The frequencies, in rad/s, between which a network's response is solved for: from
// periods of months to past any electromechanical mode.
const slowest, fastest = 1e-6, 1e3

// The points to a decade. A large network, whose solves cost more, gets fewer.
const (
	fewestPerDecade, mostPerDecade = 12, 48
	nodesTimesPoints               = 25_000
)

// NetworkResponse returns how the mean of the nodes' frequencies, with the observed weights
// and in rad/s, answers a power that the nodes share by the driven weights.
//
// K(s) is symmetric, so the one solution y of K(s)·y = s·observed holds the answers to
// a power at every node: theory.md (8.1).
func NetworkResponse(ctx context.Context, s *model.State, observed, driven []float64) (Response, error) {
	perDecade := max(fewestPerDecade, min(mostPerDecade, nodesTimesPoints/s.Nodes()))
	omegas := floats.LogSpan(make([]float64, perDecade*int(math.Round(math.Log10(fastest/slowest)))+1), slowest, fastest)
	re, im := curve{x: omegas}, curve{x: omegas}
	own := curve{x: omegas}
	for _, omega := range omegas {
		if err := ctx.Err(); err != nil {
			return Response{}, err
		}
		y := solve(s, complex(0, omega), observed)
		var gain complex128
		for i, share := range driven {
			gain += complex(share, 0) * y[i]
		}
		density := 0.0
		for _, channel := range s.Channels {
			var sum complex128
			for j, i := range channel.Nodes {
				sum += complex(channel.Noise[j], 0) * y[i]
			}
			density += squared(sum) * colour(omega, channel.Time)
		}
		re.y = append(re.y, real(gain))
		im.y = append(im.y, imag(gain))
		own.y = append(own.y, density)
	}
	beyond := func(omega float64) float64 { return min(1, fastest/omega) } // there inertia alone answers
	return Response{
		Gain: func(omega float64) complex128 {
			return complex(re.at(omega)*beyond(omega), im.at(omega)*beyond(omega))
		},
		Own: func(omega float64) float64 { return own.at(omega) * beyond(omega) * beyond(omega) },
	}, nil
}

// Scaled returns the response in a unit of which factor make the present one.
func (r Response) Scaled(factor float64) Response {
	return Response{
		Gain: func(omega float64) complex128 { return r.Gain(omega) * complex(factor, 0) },
		Own:  func(omega float64) float64 { return r.Own(omega) * factor * factor },
	}
}

// solve returns y with K(s)·y = s·weights, by node. No node may be infinite.
//
// It is sparse.Plan's elimination for complex weights. A pivot is the sum of its column's
// edges, the one to the ground included, so nothing cancels where K(s) is nearly singular.
func solve(state *model.State, s complex128, weights []float64) []complex128 {
	p := state.Pattern.Plan(make([]bool, state.Nodes()))
	edges := make([]complex128, len(p.Row)+1)
	x := make([]complex128, p.Columns()+1)
	for k, entry := range p.Entry {
		edges[entry] += state.LineStiffness[k].At(s)
	}
	for i, c := range p.Column {
		edges[p.Start[c+1]-1] += state.NodeStiffness[i].At(s)
		x[c] = s * complex(weights[i], 0)
	}
	for c := range p.Columns() {
		column := edges[p.Start[c]:p.Start[c+1]]
		var pivot complex128
		for _, edge := range column {
			pivot += edge
		}
		pairs := p.Pairs[p.FirstPair[c]:]
		for a := range len(column) - 1 {
			column[a] /= pivot
			for b, edge := range column[a+1:] {
				edges[pairs[b]] += edge * column[a]
			}
			pairs = pairs[len(column)-1-a:]
			x[p.Row[int(p.Start[c])+a]] += column[a] * x[c]
		}
		x[c] /= pivot
	}
	for c := p.Columns() - 1; c >= 0; c-- {
		for e := p.Start[c]; e < p.Start[c+1]-1; e++ {
			x[c] += edges[e] * x[p.Row[e]]
		}
	}
	y := make([]complex128, len(p.Column))
	for i, c := range p.Column {
		y[i] = x[c]
	}
	return y
}

func squared(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

// colour is the one-sided spectrum per Hz of a noise ξ with b = 1 and the given time.
func colour(omega, time float64) float64 { return 2 / (1 + omega*omega*time*time) }

// curve is a function that is known at points x, evenly spaced in their logarithm.
type curve struct{ x, y []float64 }

// at interpolates, and keeps the last value past either end.
func (c curve) at(x float64) float64 {
	last := len(c.x) - 1
	place := float64(last) * math.Log(x/c.x[0]) / math.Log(c.x[last]/c.x[0])
	place = max(0, min(float64(last), place))
	i := min(int(place), last-1)
	return c.y[i] + (place-float64(i))*(c.y[i+1]-c.y[i])
}

// spectrum is a one-sided spectrum per Hz, as a function of rad/s.
type spectrum func(omega float64) float64

// noise returns what a noise with b = 1 and the given time adds to the recorded spectrum.
func (r Response) noise(time float64) spectrum {
	return func(omega float64) float64 { return squared(r.Gain(omega)) * colour(omega, time) }
}

// Variance returns what a noise with b = 1 and the given time adds to the recorded variance.
func (r Response) Variance(time float64) float64 { return r.noise(time).above(0) }

// above returns the variance at frequencies above omega, by the midpoint rule in their logarithm.
func (s spectrum) above(omega float64) float64 {
	const lowest, highest = slowest / 100, fastest * 100
	step := math.Ln10 / mostPerDecade
	variance := 0.0
	for omega = max(omega, lowest) * math.Exp(step/2); omega < highest; omega *= math.Exp(step) {
		variance += s(omega) * omega * step
	}
	return variance / (2 * math.Pi)
}

// aliases is how many are summed on each side. The rest are spread evenly.
const aliases = 8

// sampled returns the spectrum of samples a step apart, by Hz: theory.md (8.2).
func (s spectrum) sampled(step float64) curve {
	const decades = 7 // below Nyquist's frequency, which covers a block
	nyquist := 0.5 / step
	c := curve{x: floats.LogSpan(make([]float64, decades*mostPerDecade+1), nyquist*math.Pow10(-decades), nyquist)}
	rest := s.above(2*math.Pi*(aliases+0.5)/step) / nyquist
	for _, hz := range c.x {
		sum := rest
		for k := -aliases; k <= aliases; k++ {
			sum += s(2 * math.Pi * math.Abs(hz+float64(k)/step))
		}
		c.y = append(c.y, sum)
	}
	return c
}
