package powerflow

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
)

// addClassicalDynamics makes the classical model of a network whose nodes are
// still the case's buses, one for one.
func (g *grid) addClassicalDynamics(network *crep.Network) error {
	network.BaseMVA = g.Base
	rotors := g.synchronous()
	if len(rotors) == 0 {
		return errors.New("it has no synchronous machine, only plants behind inverters, so nothing sets its frequency: put a machine in service, or give one a record in a DYR file")
	}
	g.addRatings(network.Lines)
	g.addMachines(network, rotors)
	g.addLoadNoise(network.Nodes)
	g.addWeather(network)
	return nil
}

// addMachines gives each rotor a node, and a line to its bus.
func (g *grid) addMachines(network *crep.Network, rotors []rotor) {
	g.rotors = map[string][]string{}
	withReactive := slices.ContainsFunc(rotors, func(r rotor) bool { return r.Reactive != 0 })
	guessed := 0
	for _, r := range rotors {
		bus := g.Buses[r.Bus]
		x, known := g.transient(r.Generator)
		if r.infinite() && (!known || x < tinyReactance) {
			network.Nodes[r.Bus].Infinite = true
			network.Nodes[r.Bus].Power += r.Power / g.Base
			continue
		}
		if !known {
			guessed++
		}
		// E = V + jX′I, with V as the reference of angles. A solved case gives I.
		p, q, v := r.Power/g.Base, r.Reactive/g.Base, bus.Voltage
		e := math.Hypot(v+x*q/v, x*p/v)
		if !withReactive && math.Abs(x*p) < v*v/2 {
			e = v
		}
		node := crep.Node{ID: r.Name, Power: p, Inertia: r.inertia, Damping: r.damping, Infinite: r.infinite()}
		node.Limit = 2 * math.Pi * g.FrequencyLimit / 1000
		g.addUnit(&node, r.Generator)
		network.Nodes = append(network.Nodes, node)
		network.Lines = append(network.Lines, crep.Line{From: r.Name, To: bus.ID, Capacity: e * v / x, Internal: true})
		g.rotors[bus.ID] = append(g.rotors[bus.ID], r.Name)
	}
	voltage := "|V + jX′I|"
	if !withReactive {
		voltage = "that of its bus, since the file gives no reactive power"
	}
	g.Note("A machine's node is named after its bus, as in %q, and its voltage is %s. Its damping stands in for the governors too, which suits the frequency's deviation but overdamps the swings between areas.", rotors[0].Name, voltage)
	if guessed > 0 {
		g.Note("X′d is missing or a placeholder for %s. They get %g pu (--machine-reactance), on a rating taken from the unit's limit or output.", format.Count(guessed, "machine"), g.MachineReactance)
	}
	if g.FrequencyLimit > 0 {
		g.Note("A machine's frequency may deviate by %g mHz (--frequency-limit).", g.FrequencyLimit)
	}
}

// transient returns a unit's X′d with its step-up transformer, on the system
// base, and whether the files give X′d.
func (g *grid) transient(u Generator) (x float64, known bool) {
	const placeholder = 1 // what PSS/E puts for a source reactance that was never entered
	switch m := u.Machine; {
	case m != nil && m.Transient > 0:
		x, known = m.Transient/u.Base, true
	case m != nil && u.Source > 0 && u.Source != placeholder:
		x, known = u.Source/u.Base, true
	default:
		x = g.MachineReactance / g.size(u)
	}
	if u.StepUp > 0 && u.Base > 0 {
		x += u.StepUp / u.Base
	}
	return x * g.Base, known
}

// dropPlaceholders makes zero of each rating that stands for none, such as 9900, 9999 or 99999.
func (g *grid) dropPlaceholders() {
	for k := range g.Branches {
		b := &g.Branches[k]
		for _, rating := range []*float64{&b.Rating, &b.Emergency} {
			placeholder := *rating >= 99_000 || *rating >= 9900 && *rating <= 10_000
			if !(*rating > 0) || math.IsInf(*rating, 0) || placeholder && !g.ExactRatings {
				*rating = 0
			}
		}
	}
}

// addRatings limits each line to the angle at which it carries its rating.
func (g *grid) addRatings(lines []crep.Line) {
	if g.NoRatings {
		g.Note("The branches' ratings are switched off (--no-ratings), so every line's limit is π/2.")
		return
	}
	rated, k := 0, 0
	for _, b := range g.Branches {
		if b.On {
			if sine := b.Rating / g.Base / lines[k].Capacity; sine > 0 && sine < 1 {
				lines[k].Limit, rated = math.Asin(sine), rated+1
			}
			k++
		}
	}
	if rated == 0 {
		g.Note("No branch has a rating that it could reach, so every line's limit is π/2.")
		return
	}
	g.Note("The limit of %d of %s is the angle at which it carries its first rating as active power (--no-ratings switches that off). Any other has no rating that it could reach, and keeps π/2.",
		rated, format.Count(k, "branch"))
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
	g.Note("The file gives no noise. A load of 100 MW is taken to fluctuate by %g MW in its one-second mean (--load-noise), others with the square root of their size, over a time of %g s (--load-noise-time). Absolute probabilities rest on this guess.",
		g.LoadNoise, tau)
}

// addWeather makes wind and solar plants fluctuate, in part on their own and in
// part with all others of their kind.
func (g *grid) addWeather(network *crep.Network) {
	tau := g.RenewableNoiseTime
	common, own := map[Kind]map[string]float64{Wind: {}, Solar: {}, Renewable: {}}, make([]float64, len(g.Buses))
	found := false
	for _, u := range g.Generators {
		if u.Kind.variable() && u.Power > 0 && !network.Nodes[u.Bus].Infinite {
			b := g.RenewableNoise * u.Power / g.Base * math.Sqrt(2*tau)
			own[u.Bus], found = math.Hypot(own[u.Bus], b*math.Sqrt(1-g.RenewableCommon)), true
			if shared := b * math.Sqrt(g.RenewableCommon); shared > 0 {
				common[u.Kind][g.Buses[u.Bus].ID] += shared
			}
		}
	}
	for i, name := range []string{"wind", "solar", "wind and solar"} {
		if noise := common[Wind+Kind(i)]; len(noise) > 0 {
			network.Sources = append(network.Sources, crep.NoiseSource{Name: name, NoiseTime: tau, Noise: noise})
		}
	}
	for i, b := range own {
		switch node := &network.Nodes[i]; {
		case b == 0:
		case cmp.Or(node.NoiseTime, tau) == tau:
			node.Noise, node.NoiseTime = math.Hypot(node.Noise, b), tau
		default: // a node has one noise time, and that is its load's
			network.Sources = append(network.Sources, crep.NoiseSource{Name: "plants at " + node.ID, NoiseTime: tau, Noise: map[string]float64{node.ID: b}})
		}
	}
	if found {
		g.Note("A wind or solar plant is taken to fluctuate by %.3g%% of its output (--renewable-noise) over a time of %g s (--renewable-noise-time), with %.3g%% of that variance common to all plants of its kind (--renewable-common).",
			100*g.RenewableNoise, tau, 100*g.RenewableCommon)
	}
}
