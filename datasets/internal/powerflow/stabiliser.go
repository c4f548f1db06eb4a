package powerflow

import (
	"context"
	"errors"

	"github.com/crepkit/crepkit/crep"
)

// The two washout times of the stand-in for stabilisers, in s. Their corners, 0.08 and
// 0.16 Hz, lie above the governors' mode and below the slowest swings between areas.
const longWashout, shortWashout = 2, 1

// stabiliserGains are tried in order. They are per unit on each machine's rating, and 2 adds
// about 3% of damping to a swing between areas, as real stabilisers do.
var stabiliserGains = []float64{2, 4, 8}

// stabilise adds a stand-in for stabilisers if the network needs one. A network that
// none of the gains cures stays as it is, for its analysis to say what is wrong.
func (g *grid) stabilise(network crep.Network) crep.Network {
	if !needsStabilisers(network) {
		return network
	}
	for _, gain := range stabiliserGains {
		if cured := withStabilisers(network, gain); !needsStabilisers(cured) {
			g.Note("Without stabilisers a swing would grow. As a stand-in, each machine with windings gets a damping of %g pu "+
				"that fades below 0.2 Hz, so that it leaves the droop and the nadir nearly as they are.", gain)
			return cured
		}
	}
	return network
}

func needsStabilisers(network crep.Network) bool {
	return errors.Is(crep.CheckStable(context.Background(), network), crep.ErrUnstable)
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
