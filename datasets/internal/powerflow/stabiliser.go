package powerflow

import (
	"context"
	"fmt"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
)

// The two washout times of the stand-in for stabilisers, in s. Their corners, 0.08 and
// 0.16 Hz, lie above the governors' mode and below the slowest swings between areas.
const longWashout, shortWashout = 2, 1

// stabiliserGains are tried in order. They are per unit on each machine's rating, and 2 adds
// about 3% of damping to a swing between areas, as real stabilisers do.
var stabiliserGains = []float64{2, 4, 8}

// poorlyDamped are the swings that operators would not leave without stabilisers.
var poorlyDamped = crep.ModeOptions{Count: 1, MaxFrequency: 2, MaxDampingRatio: 0.01}

// stabilise adds a stand-in for stabilisers if some swing is poorly damped. Its gain is the
// least that leaves the fewest such swings. If a network grows even so, its analysis says where.
func (g *grid) stabilise(network crep.Network) crep.Network {
	before, worst, err := poorSwings(network)
	if err != nil || before == 0 { // without a synchronous state, its analysis says so
		return network
	}
	best, left := network, before
	chosen := 0.0
	for _, gain := range stabiliserGains {
		if left == 0 {
			break
		}
		candidate := withStabilisers(network, gain)
		if count, _, err := poorSwings(candidate); err == nil && count < left {
			best, left = candidate, count
			chosen = gain
		}
	}
	found := fmt.Sprintf("Without stabilisers, less than %g%% of damping is left to %s, the worst %.2g%% at %.2g Hz.",
		100*poorlyDamped.MaxDampingRatio, format.Count(before, "swing"), 100*worst.DampingRatio, worst.Frequency)
	if chosen == 0 {
		g.Note("%s A stand-in for them does not help, so there is none.", found)
		return network
	}
	g.Note("%s As a stand-in, each machine with windings gets a damping of %g pu that fades below 0.2 Hz, "+
		"so that the droop stays and the nadir hardly moves. That leaves %d of them.", found, chosen, left)
	return best
}

// checkScales refuses figures that no grid has, among which no search for modes would end.
// Real capacities and inertias lie between about 1e-6 and 1e8 in per unit.
func checkScales(network crep.Network) error {
	const least, most = 1e-12, 1e12
	absurd := func(x float64) bool { return x != 0 && !(x > least && x < most) }
	for _, line := range network.Lines {
		if absurd(line.Capacity) {
			return fmt.Errorf("the line from %q to %q comes to a capacity of %.3g pu: check its reactance, the voltages, "+
				"and a machine's rating", line.From, line.To, line.Capacity)
		}
	}
	for _, node := range network.Nodes {
		if absurd(node.Inertia) {
			return fmt.Errorf("machine %q comes to an inertia of %.3g: check its H and its rating", node.ID, node.Inertia)
		}
	}
	return nil
}

// poorSwings counts the poorly damped swings, and returns the worst.
func poorSwings(network crep.Network) (count int, worst crep.Mode, err error) {
	spectrum, err := crep.LeastDampedModes(context.Background(), network, poorlyDamped)
	if err != nil || len(spectrum.Modes) == 0 {
		return 0, crep.Mode{}, err
	}
	return spectrum.Selection.Total, spectrum.Modes[0], nil
}

// withStabilisers gives each machine with windings the damping
//
//	D·sT₁/(1 + sT₁)·sT₂/(1 + sT₂) = D + D·T₂/(T₁ − T₂)/(1 + sT₁) − D·T₁/(T₁ − T₂)/(1 + sT₂).
//
// One washout alone would act as inertia on a slow change of frequency; two do not.
func withStabilisers(network crep.Network, gain float64) crep.Network {
	wound := map[string]bool{}
	for _, line := range network.Lines {
		if line.Lags != (crep.Lags{}) {
			wound[line.From] = true
		}
	}
	network = network.Clone()
	for i, node := range network.Nodes {
		if wound[node.ID] {
			_, damping := SwingConstants(0, gain, node.Rating, network.NominalFrequency)
			network.Nodes[i].Lags = crep.LagsOf(append(node.Lags.All(),
				crep.Lag{Gain: damping},
				crep.Lag{Gain: damping * shortWashout / (longWashout - shortWashout), Time: longWashout},
				crep.Lag{Gain: -damping * longWashout / (longWashout - shortWashout), Time: shortWashout},
			)...)
		}
	}
	return network
}
