// Package survey draws small networks from every regime of the model, and holds the
// engines' results on them against package reference. docs/survey.md gives the method.
//
// A family and a seed give the same network for good. A new feature therefore joins as a
// new family, and nothing here asks an engine how much noise a network should have.
package survey

import (
	"errors"
	"fmt"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/reference"
)

// Family is a kind of network, with seeds of its own.
type Family string

// The families.
const (
	Classical Family = "classical" // the paper's model, with buses, coloured noise, sources and ratings
	Exact     Family = "exact"     // those whose hitting time has a closed form
	Lags      Family = "lags"      // governors, windings and loads that follow the frequency
	Jumps     Family = "jumps"     // noise that comes in jumps
	Trips     Family = "trips"     // machines, lines and power that trip, at raised rates
)

// Families lists them all.
var Families = []Family{Classical, Exact, Lags, Jumps, Trips}

// Size returns how many of the family's seeds, from 1, make the whole survey.
func (f Family) Size() int {
	return map[Family]int{Classical: 320, Exact: 40, Lags: 120, Jumps: 80, Trips: 60}[f]
}

// Case is a network with the boundary that ends its paths. Its limits are its own, so
// no call needs an Epsilon.
type Case struct {
	Family Family
	Seed   int
	Rare   bool // this is the variant with less noise; see Rarer

	Network  crep.Network
	Boundary crep.Boundary
	Regimes  []string // what is special about it, in the words of the survey's summary
	Action   float64  // that its noise was chosen for, by a rough estimate

	exact func(crep.Network) float64
	rarer struct{ factor, action float64 } // the factor is on the noise
}

// Name is how [Find] knows the case, such as "lags-17" or "lags-17-rare".
func (c Case) Name() string {
	name := fmt.Sprintf("%s-%d", c.Family, c.Seed)
	if c.Rare {
		name += "-rare"
	}
	return name
}

// String gives the name and the regimes.
func (c Case) String() string { return fmt.Sprintf("%s (%s)", c.Name(), strings.Join(c.Regimes, ", ")) }

// In reports whether the case belongs to a regime.
func (c Case) In(regime string) bool { return slices.Contains(c.Regimes, regime) }

// Exact returns the mean hitting time in seconds, if it has a closed form.
func (c Case) Exact() (mean float64, known bool) {
	if c.exact == nil {
		return 0, false
	}
	return c.exact(c.Network), true
}

// Rarer returns the case with less noise, at an action of about 12 to 25. Direct
// simulation cannot reach its hits.
func (c Case) Rarer() Case {
	if c.Rare {
		return c
	}
	c.Rare = true
	c.Network = scaleNoise(c.Network, c.rarer.factor)
	c.Network.Name = c.Name()
	c.Action = c.rarer.action
	return c
}

// Generate returns a family's network for a seed, with so much noise that the action
// of a hit is about 4 to 8. It panics for an unknown family.
func Generate(family Family, seed int) Case {
	if !slices.Contains(Families, family) {
		panic("survey: unknown family " + family)
	}
	stream := fnv.New64a()
	stream.Write([]byte(family))
	random := rand.New(rand.NewPCG(uint64(seed), stream.Sum64()))
	for {
		d := &draft{random: random, Case: Case{Family: family, Seed: seed}}
		d.build()
		linear, err := reference.Linearize(d.Network)
		if err != nil || !d.affordable(linear) {
			continue // lags can make it unstable
		}
		if d.calibrate(linear) && (family != Trips || d.addTrips(linear)) {
			d.Network.Name = d.Name()
			d.Network.Source = "the survey's generator: " + strings.Join(d.Regimes, ", ")
			return d.Case
		}
	}
}

// Find returns the case of the given name.
func Find(name string) (Case, error) {
	common, rare := strings.CutSuffix(name, "-rare")
	family, number, _ := strings.Cut(common, "-")
	seed, err := strconv.Atoi(number)
	if err != nil || !slices.Contains(Families, Family(family)) {
		return Case{}, errors.New("no case is named " + strconv.Quote(name) + ": give a family and a seed, such as lags-17")
	}
	c := Generate(Family(family), seed)
	if rare {
		c = c.Rarer()
	}
	return c, nil
}

func scaleNoise(network crep.Network, factor float64) crep.Network {
	network = network.Clone()
	for i := range network.Nodes {
		network.Nodes[i].Noise *= factor
	}
	for _, source := range network.Sources {
		for id := range source.Noise {
			source.Noise[id] *= factor
		}
	}
	return network
}

// rounded keeps four digits, so that a network does not depend on how a processor rounds.
func rounded(x float64) float64 {
	if x == 0 || math.IsInf(x, 0) {
		return x
	}
	short, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', 3, 64), 64)
	return short
}
