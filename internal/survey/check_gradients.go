package survey

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/crep"
)

var reportMetrics = []crep.Metric{
	crep.Phi, crep.PhiDelta, crep.PhiOmega, crep.H2Delta, crep.H2Omega, crep.MaxVarDelta, crep.MaxVarOmega,
	crep.Cohesion, crep.QuadraticOrder, crep.OrderParameter,
}

var lifetimeMetrics = map[crep.Boundary]crep.Metric{
	crep.AngleBoundary: crep.MeanLifetime, crep.FrequencyBoundary: crep.FrequencyLifetime,
	crep.BothBoundaries: crep.JointLifetime,
}

// spare returns the least flow that a line has left before its limit, in pu.
func spare(report *crep.Report) float64 {
	least := math.Inf(1)
	for k, line := range report.Lines {
		least = min(least, report.Network.Lines[k].Capacity*math.Sin(line.Limit)-math.Abs(line.Flow))
	}
	return least
}

// scaleOf returns the size of a change in a value that changes the network thoroughly.
func scaleOf(d crep.Derivative, spare float64) float64 {
	switch d.Parameter {
	case crep.Power:
		return spare
	case crep.Capacity:
		return min(spare, d.Value)
	}
	return math.Abs(d.Value)
}

// moved adds to one value. Without an infinite bus, all nodes take up extra power equally.
func moved(network crep.Network, d crep.Derivative, change float64) crep.Network {
	if d.Parameter != crep.Power {
		return network.Set(d.Parameter, d.Name, d.Value+change)
	}
	network = network.Clone()
	grounded := slices.ContainsFunc(network.Nodes, func(n crep.Node) bool { return n.Infinite })
	for i, node := range network.Nodes {
		if node.ID == d.Name {
			network.Nodes[i].Power += change
		}
		if !grounded {
			network.Nodes[i].Power -= change / float64(len(network.Nodes))
		}
	}
	return network
}

// checkGradients steps every value both ways. A slope must lie between the two
// differences, which allows for curvature and for the corner where outputs tie. What it
// misses by counts against the largest change that its kind of parameter makes.
func checkGradients(ctx context.Context, _ Surveyor, c Case) (Finding, error) {
	const (
		step  = 1e-3
		floor = 2e-5 // of a change in a logarithm: an error of the solver's 1e-7 is within the aim
	)
	base, err := crep.AnalyzeContext(ctx, c.Network, crep.AnalyzeOptions{})
	if err != nil {
		return Finding{}, err
	}
	type value struct {
		parameter crep.Parameter
		name      string
	}
	neighbours := map[value][2]*crep.Report{}
	var worst Finding
	for _, metric := range reportMetrics {
		middle := base.LogValue(metric)
		if !(math.Abs(middle) < 1e6) || base.Value(metric) < 1e-12 && !metric.IsProbability() {
			continue // it is zero, or only rounding
		}
		sensitivity, err := crep.Sensitivities(c.Network, metric)
		if err != nil {
			return Finding{}, fmt.Errorf("%s: %w", metric, err)
		}
		largest := map[crep.Parameter]float64{}
		for _, d := range sensitivity.Derivatives {
			largest[d.Parameter] = max(largest[d.Parameter], math.Abs(d.Slope)*step*scaleOf(d, spare(base)))
		}
		for _, d := range sensitivity.Derivatives {
			h := step * scaleOf(d, spare(base))
			if h == 0 {
				continue
			}
			pair, known := neighbours[value{d.Parameter, d.Name}]
			if !known {
				for side, change := range []float64{-h, h} {
					pair[side], err = crep.AnalyzeContext(ctx, moved(c.Network, d, change), crep.AnalyzeOptions{})
					if err != nil {
						return Finding{}, fmt.Errorf("%s of %s: %w", d.Parameter, d.Name, err)
					}
				}
				neighbours[value{d.Parameter, d.Name}] = pair
			}
			down, up := middle-pair[0].LogValue(metric), pair[1].LogValue(metric)-middle
			outside := max(0, d.Slope*h-max(down, up), min(down, up)-d.Slope*h)
			miss := outside / (largest[d.Parameter] + floor*(1+math.Abs(middle)))
			if !(miss <= worst.Error) {
				worst.Error = miss
				worst.Detail = fmt.Sprintf("%s by the %s of %s: %.6g, differences %.6g and %.6g",
					metric, d.Parameter, d.Name, d.Slope, down/h, up/h)
			}
		}
	}
	return worst, nil
}

// checkLifetimeGradients steps all the values of each parameter at once, in a random
// direction, on the rarer variant. A miss counts against the size of the change, or that
// of an elasticity of one.
func checkLifetimeGradients(ctx context.Context, _ Surveyor, c Case) (Finding, error) {
	const step = 0.02
	c = c.Rarer()
	worst := Finding{Case: c}
	report, err := crep.AnalyzeContext(ctx, c.Network, crep.AnalyzeOptions{})
	if err != nil {
		return worst, err
	}
	base, err := lifetime(ctx, c, c.Network)
	if err != nil {
		return worst, err
	}
	worst.Warned = !base.InRange
	sensitivity, err := crep.Sensitivities(c.Network, lifetimeMetrics[c.Boundary])
	if err != nil {
		return worst, err
	}
	random := rand.New(rand.NewPCG(uint64(c.Seed), 0))
	for _, parameter := range []crep.Parameter{crep.Power, crep.Inertia, crep.Damping, crep.Noise, crep.Capacity} {
		derivatives := slices.DeleteFunc(slices.Clone(sensitivity.Derivatives), func(d crep.Derivative) bool {
			return d.Parameter != parameter
		})
		slices.SortFunc(derivatives, func(a, b crep.Derivative) int { return strings.Compare(a.Name, b.Name) })
		below, above := c.Network, c.Network
		var predicted, size float64
		for _, d := range derivatives {
			h := step * scaleOf(d, spare(report)) * (2*random.Float64() - 1)
			below, above = moved(below, d, -h), moved(above, d, h)
			predicted += d.Slope * h
			size += math.Abs(d.Slope * h)
		}
		low, lowErr := lifetime(ctx, c, below)
		high, highErr := lifetime(ctx, c, above)
		if err := cmp.Or(lowErr, highErr); err != nil {
			return worst, err
		}
		down, up := base.LogMean-low.LogMean, high.LogMean-base.LogMean
		miss := max(0, predicted-max(down, up), min(down, up)-predicted) / (size + step)
		if !(miss <= worst.Error) {
			worst.Error = miss
			worst.Detail = fmt.Sprintf("by %s: ln T changes by %.3g, differences %.3g and %.3g", parameter, predicted, down, up)
		}
	}
	return worst, nil
}
