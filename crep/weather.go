package crep

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
)

// Weather says how wind and solar plants fluctuate. A figure of zero means zero: start
// from [DefaultWeather].
type Weather struct {
	Noise     float64 // a plant's standard deviation, as a share of its output
	NoiseTime float64 // τ in s
	Common    float64 // the share of that variance which all plants of its kind have in common
}

// DefaultWeather returns the conventions of the conversion from a power-flow case.
func DefaultWeather() Weather { return Weather{Noise: 0.05, NoiseTime: 60, Common: 0.2} }

// PlantSite is a wind or solar plant at a bus.
type PlantSite struct {
	Bus   string
	Plant Plant   // Wind, Solar, or "" for one that may be either
	Power float64 // its output in pu
}

// weatherSources names the source that is common to each kind of plant.
var weatherSources = []struct {
	plant Plant
	name  string
}{{Wind, "wind"}, {Solar, "solar"}, {"", "wind and solar"}}

// AddWeather returns the network with the noise of plants whose power it already has.
// The common part goes to the source "wind" or "solar". A plant's own part joins its
// bus's noise or, if that is of another kind, goes to the source "plants at" that bus.
func (n Network) AddWeather(weather Weather, plants ...PlantSite) Network {
	return n.edit("AddWeather", func(n *Network) error { return n.addWeather(weather, plants) })
}

func (w Weather) check() error {
	switch {
	case !(w.Noise >= 0 && w.Noise <= 1 && w.Common >= 0 && w.Common <= 1):
		return fmt.Errorf("the weather's Noise is %g and its Common %g: give shares from 0 to 1", w.Noise, w.Common)
	case !(w.NoiseTime > 0) || !finite(w.NoiseTime):
		return errors.New("the weather needs a positive NoiseTime: start from DefaultWeather")
	}
	return nil
}

func (n *Network) addWeather(w Weather, plants []PlantSite) error {
	if err := w.check(); err != nil {
		return err
	}
	index := make(map[string]int, len(n.Nodes))
	for i, node := range n.Nodes {
		index[node.ID] = i
	}
	own := map[int]float64{}
	common := map[Plant]map[string]float64{Wind: {}, Solar: {}, "": {}}
	for _, plant := range plants {
		i, known := index[plant.Bus]
		switch {
		case !known || n.Nodes[i].Infinite:
			_, err := n.find(Noise, plant.Bus)
			return err
		case common[plant.Plant] == nil:
			return fmt.Errorf("the plant at %q is %q: weather moves only wind and solar", plant.Bus, string(plant.Plant))
		case plant.Power < 0 || !finite(plant.Power):
			return fmt.Errorf("the plant at %q has the output %g: give a positive one in pu", plant.Bus, plant.Power)
		}
		b := w.Noise * plant.Power * math.Sqrt(2*w.NoiseTime) // the variance is b²/2τ
		own[i] = math.Hypot(own[i], b*math.Sqrt(1-w.Common))
		if shared := b * math.Sqrt(w.Common); shared > 0 {
			common[plant.Plant][plant.Bus] += shared
		}
	}

	for _, kind := range weatherSources {
		for id, b := range common[kind.plant] {
			noise, err := n.sourceNoise(kind.name, w.NoiseTime)
			if err != nil {
				return err
			}
			noise[id] += b
		}
	}
	for _, i := range slices.Sorted(maps.Keys(own)) {
		node := &n.Nodes[i]
		switch {
		case own[i] == 0:
		case node.Noise == 0 || node.NoiseTime == w.NoiseTime && node.NoiseRate == 0:
			node.Noise = math.Hypot(node.Noise, own[i])
			node.NoiseTime, node.NoiseRate = w.NoiseTime, 0
		default:
			noise, err := n.sourceNoise("plants at "+node.ID, w.NoiseTime)
			if err != nil {
				return err
			}
			noise[node.ID] = math.Hypot(noise[node.ID], own[i])
		}
	}
	return nil
}

// sourceNoise returns the noise by node of the named source, which it adds if need be.
func (n *Network) sourceNoise(name string, time float64) (map[string]float64, error) {
	j := slices.IndexFunc(n.Sources, func(source NoiseSource) bool { return source.Name == name })
	if j < 0 {
		j = len(n.Sources)
		n.Sources = append(n.Sources, NoiseSource{Name: name, NoiseTime: time})
	}
	source := &n.Sources[j]
	if source.NoiseTime != time {
		return nil, fmt.Errorf("the source %q has the noise time %g s, and the weather %g s: give the weather the source's",
			name, source.NoiseTime, time)
	}
	if source.Noise == nil {
		source.Noise = map[string]float64{}
	}
	return source.Noise, nil
}
