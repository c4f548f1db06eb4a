package crep

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/fit"
	"github.com/crepkit/crepkit/internal/format"
)

// Imbalance names a common imbalance that [Fit] found in an operator's recording.
type Imbalance string

// The presets. docs/recordings.md gives their recordings.
const (
	NordicImbalance      Imbalance = "nordic"      // 44 mHz, with jumps
	ContinentalImbalance Imbalance = "continental" // 22 mHz, with jumps
	// BritishImbalance, of 85 mHz, is Gaussian. It overstates the hits past two deviations.
	BritishImbalance Imbalance = "british"
)

// presetNoise is a noise of a preset, by the deviation in mHz that it gives the frequency.
type presetNoise struct{ time, perDay, deviation float64 }

// presets are what "crep fit" gives for the whole of each recording, on the default area.
var presets = map[Imbalance][]presetNoise{
	NordicImbalance:      {{30, 0, 19.5}, {1000, 0, 10.8}, {3000, 0, 36.2}, {1000, 6.4, 10.7}},
	ContinentalImbalance: {{30, 0, 4.0}, {300, 0, 18.1}, {10000, 0, 4.7}, {1000, 64, 10.7}},
	BritishImbalance:     {{1000, 0, 79.9}, {10000, 0, 30.0}},
}

// imbalancePrefix starts the name of each source of a common imbalance.
const imbalancePrefix = "imbalance "

func (s NoiseSource) isImbalance() bool { return strings.HasPrefix(s.Name, imbalancePrefix) }

// imbalanceNote starts the assumption that describes them.
const imbalanceNote = "The common imbalance "

// AddImbalance returns the network with a real grid's common imbalance, in place of any that it
// had. The imbalance is scaled to the network's present response, so that by itself it moves the
// frequency as much as was recorded. Add it first, and change the inertia or the response afterwards.
func (n Network) AddImbalance(preset Imbalance) Network {
	return n.edit("AddImbalance", func(n *Network) error {
		noises, known := presets[preset]
		if !known {
			return fmt.Errorf("unknown imbalance %q: use nordic, continental or british", preset)
		}
		c, err := newCommon(context.Background(), *n, "")
		if err != nil {
			return err
		}
		var fitted []fit.Noise
		variance := 0.0
		for _, p := range noises {
			strength := p.deviation / math.Sqrt(c.response.Variance(p.time))
			fitted = append(fitted, fit.Noise{Time: p.time, Rate: p.perDay / secondsPerDay, Strength: strength})
			variance += p.deviation * p.deviation
		}
		*n = c.with(fitted, fmt.Sprintf("is the preset %q, scaled to move this network's frequency by %s mHz",
			preset, format.Number(math.Sqrt(variance), 2)))
		return nil
	})
}

const secondsPerDay = 86400

// common is a network that is ready for a common imbalance.
type common struct {
	network  Network   // without one
	driven   []float64 // each node's share of it
	byLoad   bool
	white    bool         // those nodes can take white noise
	response fit.Response // in mHz per pu
}

// newCommon prepares the network. The frequency is that of the named machine, or else of the centre of inertia.
func newCommon(ctx context.Context, network Network, machine string) (*common, error) {
	n := network.Clone()
	n.Sources = slices.DeleteFunc(n.Sources, NoiseSource.isImbalance)
	n.Assumptions = slices.DeleteFunc(n.Assumptions, func(a string) bool { return strings.HasPrefix(a, imbalanceNote) })
	s, err := n.synchronize()
	if err != nil {
		return nil, err
	}
	if at := slices.IndexFunc(n.Nodes, func(node Node) bool { return node.Infinite }); at >= 0 {
		return nil, fmt.Errorf("the infinite bus %q holds the frequency, so no imbalance moves it: "+
			"make it a machine, or leave the network out", n.Nodes[at].ID)
	}
	observed := slices.Clone(s.Inertia)
	if floats.Sum(observed) == 0 {
		return nil, errors.New("no node has inertia, so the network has no frequency: give a node some")
	}
	c := &common{network: n, driven: slices.Clone(observed), white: true}
	loads := make([]float64, len(n.Nodes))
	for i, node := range n.Nodes {
		loads[i] = node.Load
		if node.Load == 0 {
			loads[i] = -node.Power
		}
		loads[i] = max(0, loads[i])
	}
	if floats.Sum(loads) > 0 {
		c.driven = loads
		c.byLoad = true
	}
	for i, node := range n.Nodes {
		c.white = c.white && (c.driven[i] == 0 || node.Inertia > 0)
	}
	if machine != "" {
		i, err := n.find(Inertia, machine)
		if err != nil {
			return nil, err
		}
		if observed[i] == 0 {
			return nil, fmt.Errorf("node %q has no inertia, and so no frequency of its own: choose a machine", machine)
		}
		clear(observed)
		observed[i] = 1
	}
	floats.Scale(1/floats.Sum(observed), observed)
	floats.Scale(1/floats.Sum(c.driven), c.driven)
	response, err := fit.NetworkResponse(ctx, s, observed, c.driven)
	c.response = response.Scaled(mHz)
	return c, err
}

// with returns the network with a source for each noise, and an assumption that says what they are.
func (c *common) with(noises []fit.Noise, origin string) Network {
	n := c.network.Clone()
	for _, noise := range noises {
		source := NoiseSource{Name: imbalanceName(noise), NoiseTime: noise.Time, NoiseRate: noise.Rate}
		source.Noise = map[string]float64{}
		for i, share := range c.driven {
			if share > 0 {
				source.Noise[n.Nodes[i].ID] = share * noise.Strength
			}
		}
		n.Sources = append(n.Sources, source)
	}
	sharing := "the machines by their inertia"
	if c.byLoad {
		sharing = "the loads by their size"
	}
	n.Assumptions = append(n.Assumptions, fmt.Sprintf("%s%s. It is shared among %s. A frequency cannot tell a stronger "+
		"imbalance from a weaker response, so its size in MW rests on this network's response.", imbalanceNote, origin, sharing))
	return n
}

func imbalanceName(noise fit.Noise) string {
	switch {
	case noise.Rate > 0:
		return imbalancePrefix + "jumps"
	case noise.Time == 0:
		return imbalancePrefix + "white"
	}
	return imbalancePrefix + format.Number(noise.Time, 3) + " s"
}
