package survey

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/crepkit/crepkit/crep"
)

// Swept returns the case with every value moved at once, each in its own random direction,
// by a share t from −1 to 1. A value changes by up to 28%, and a noise by less. Powers and
// capacities change by a part of what the lines can spare. Such a line in the space of
// networks crosses a step in any one parameter.
func (c Case) Swept(t float64) (crep.Network, error) {
	const (
		reach      = 0.25 // of a logarithm
		noiseReach = 0.08
		flowReach  = 0.1
	)
	report, err := crep.Analyze(c.Network)
	if err != nil {
		return crep.Network{}, err
	}
	random := rand.New(rand.NewPCG(uint64(c.Seed), 1))
	draw := func() float64 { return t * (2*random.Float64() - 1) }
	vary := func(values ...*float64) {
		for _, value := range values {
			*value *= math.Exp(reach * draw())
		}
	}
	varyLags := func(lags crep.Lags) crep.Lags {
		all, factor := lags.All(), math.Exp(noiseReach*draw()) // one factor for the gains, which may nearly cancel
		for j := range all {
			all[j].Gain *= factor
			all[j].Time *= math.Exp(noiseReach * draw())
		}
		return crep.LagsOf(all...)
	}
	network := c.Network.Clone()
	flow := flowReach * spare(report)
	for i := range network.Nodes {
		node := &network.Nodes[i]
		vary(&node.Inertia, &node.Damping, &node.NoiseTime, &node.NoiseRate)
		node.Noise *= math.Exp(noiseReach * draw())
		node.Limit *= math.Exp(noiseReach * draw())
		node.Lags = varyLags(node.Lags)
	}
	for k := range network.Lines {
		line := &network.Lines[k]
		line.Capacity += flow * draw()
		line.Lags = varyLags(line.Lags)
	}
	for j := range network.Sources {
		vary(&network.Sources[j].NoiseTime, &network.Sources[j].NoiseRate)
	}
	for _, node := range c.Network.Nodes {
		if !node.Infinite {
			network = moved(network, crep.Derivative{Parameter: crep.Power, Name: node.ID}, flow*draw())
		}
	}
	return network, nil
}

// checkContinuity sweeps the rarer variant for an even seed.
func checkContinuity(ctx context.Context, _ Surveyor, c Case) (Finding, error) {
	if c.Seed%2 == 0 {
		c = c.Rarer()
	}
	worst := Finding{Case: c}
	inRange := map[float64]bool{}
	for _, result := range []struct {
		name string
		log  func(t float64, network crep.Network) (float64, error)
	}{
		{"Φ", func(t float64, network crep.Network) (float64, error) {
			report, err := crep.AnalyzeContext(ctx, network, crep.AnalyzeOptions{})
			if err != nil {
				return 0, err
			}
			inRange[t] = true
			return report.LogPhi, nil
		}},
		{"the lifetime", func(t float64, network crep.Network) (float64, error) {
			r, err := lifetime(ctx, c, network)
			if err != nil {
				return 0, err
			}
			inRange[t] = r.InRange
			return r.LogMean, nil
		}},
	} {
		low, high, step, err := largestStep(func(t float64) (float64, error) {
			network, err := c.Swept(t)
			if err != nil {
				return 0, err
			}
			return result.log(t, network)
		})
		if errors.Is(err, crep.ErrUnstable) {
			return worst, skip("the sweep meets an unstable network")
		}
		if err != nil {
			return worst, err
		}
		step = math.Expm1(step)
		if !(step <= worst.Error) {
			worst.Error, worst.Warned = step, !inRange[low] || !inRange[high]
			worst.Detail = fmt.Sprintf("%s steps between t = %.9g and %.9g", result.name, low, high)
		}
	}
	return worst, nil
}

// largestStep looks for a discontinuity of f from −1 to 1. On a grid, it takes the
// interval whose rise differs most from its neighbours', and halves it again and again,
// keeping the half whose rise is further from the parabola that they give.
// A smooth rise vanishes on the way.
func largestStep(f func(float64) (float64, error)) (low, high, step float64, err error) {
	const (
		intervals = 10
		halvings  = 10
		smooth    = 0.002 // a rise this near to the expected one ends the search
	)
	const width = 2.0 / intervals
	values := make([]float64, intervals+1)
	for i := range values {
		values[i], err = f(float64(i)*width - 1)
		if err != nil {
			return 0, 0, 0, err
		}
	}
	rise := func(i int) float64 { return values[i+1] - values[i] }
	var expected, curvature, atLow, atHigh float64
	step = -1
	for i := 1; i < intervals-1; i++ {
		usual := (rise(i-1) + rise(i+1)) / 2
		if odd := math.Abs(rise(i) - usual); !(odd <= step) {
			step, expected = odd, usual
			curvature = (rise(i+1) - rise(i-1)) / (2 * width * width)
			low, high = float64(i)*width-1, float64(i+1)*width-1
			atLow, atHigh = values[i], values[i+1]
		}
	}
	for range halvings {
		if step < smooth {
			break
		}
		middle := (low + high) / 2
		atMiddle, err := f(middle)
		if err != nil {
			return 0, 0, 0, err
		}
		first := expected/2 - curvature*(high-low)*(high-low)/8 // of the expected rise
		second := expected - first
		if math.Abs(atMiddle-atLow-first) > math.Abs(atHigh-atMiddle-second) {
			high, atHigh = middle, atMiddle
			expected = first
		} else {
			low, atLow = middle, atMiddle
			expected = second
		}
		step = math.Abs(atHigh - atLow - expected)
	}
	return low, high, step, nil
}
