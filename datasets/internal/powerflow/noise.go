package powerflow

import (
	"math"

	"github.com/crepkit/crepkit/crep"
)

const (
	// referenceLoad, in MW, is the load whose fluctuation the user states.
	referenceLoad = 100
	// smallLoad, in MW, is where the square-root rule reaches 5% of the load at the default
	// noise, the share of a wind plant. A smaller load of the real-grid models keeps that share.
	smallLoad = 4
)

// loadNoise returns, in per unit, how much the one-second mean of a bus's load fluctuates.
func (g *grid) loadNoise(b Bus) float64 {
	load := math.Abs(b.Load)
	noise := g.LoadNoise * math.Sqrt(load/referenceLoad) / g.Base
	if g.Classical && load < smallLoad {
		return noise * math.Sqrt(load/smallLoad)
	}
	return noise
}

// addLoadNoise gives each load coloured noise. Its one-second mean has the
// variance b²(1 − τ(1 − e^(−1/τ))), which for white noise is b².
func (g *grid) addLoadNoise(nodes []crep.Node) {
	tau := g.LoadNoiseTime
	kept := math.Sqrt(1 + tau*math.Expm1(-1/tau))
	for i, b := range g.Buses {
		if noise := g.loadNoise(b); noise > 0 {
			nodes[i].Noise, nodes[i].NoiseTime = noise/kept, tau
		}
	}
	g.Note("The file gives no noise. A load of 100 MW is taken to fluctuate by %g MW in its one-second mean (--load-noise), "+
		"others with the square root of their size but by at most %.3g%% of it, over a time of %g s (--load-noise-time). "+
		"Absolute probabilities rest on this guess; for a real grid's level use --imbalance or crep fit.",
		g.LoadNoise, 100*g.LoadNoise/math.Sqrt(smallLoad*referenceLoad), tau)
}

// addWeather makes wind and solar plants fluctuate.
func (g *grid) addWeather(network *crep.Network) {
	var sites []crep.PlantSite
	for _, u := range g.Generators {
		if u.Kind.variable() && u.Power > 0 && !network.Nodes[u.Bus].Infinite {
			site := crep.PlantSite{Bus: g.Buses[u.Bus].ID, Power: u.Power / g.Base}
			if u.Kind != Renewable {
				site.Plant = plants[u.Kind]
			}
			sites = append(sites, site)
		}
	}
	if sites == nil {
		return
	}
	weather := crep.Weather{Noise: g.RenewableNoise, NoiseTime: g.RenewableNoiseTime, Common: g.RenewableCommon}
	*network = network.AddWeather(weather, sites...)
	g.Note("A wind or solar plant is taken to fluctuate by %.3g%% of its output (--renewable-noise) over a time of %g s (--renewable-noise-time), "+
		"with %.3g%% of that variance common to all plants of its kind (--renewable-common).",
		100*weather.Noise, weather.NoiseTime, 100*weather.Common)
}
