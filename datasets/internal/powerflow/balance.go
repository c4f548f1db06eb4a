package powerflow

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
)

const (
	// mostLosses is the largest surplus, as a share of the load, that is taken for
	// losses without stored flows that bear it out. Transmission grids lose 1 to 5%.
	mostLosses = 0.1
	// rounding is the share of the load below which a gap is arithmetic.
	rounding = 1e-9
	// trifle is the share of the load below which a solved case's gap goes unmentioned.
	// Voltages printed to three digits leave less.
	trifle = 5e-4
)

// balance makes generation meet the load of the lossless network.
func (g *grid) balance() error {
	g.sortUnits()
	if err := g.needGenerator(); err != nil {
		return err
	}
	g.solved = g.storesSolution()
	if g.keepsFlows() {
		g.takeSolution()
	} else if g.Classical && g.hasAngles() {
		g.Note("The stored voltages are no solution of the case, so the flows are those of a lossless network.")
	}
	var gap, load float64
	for i, b := range g.Buses {
		if !g.gone[i] {
			gap += b.Load + b.losses - b.Injection
			load += math.Abs(b.Load)
		}
	}
	gap -= g.total(func(u Generator) float64 { return u.Power })
	output := func(u Generator) float64 { return max(0, u.Power) }
	negligible := math.Abs(gap) <= rounding*load || g.keepsFlows() && math.Abs(gap) <= trifle*load
	switch {
	case gap == 0, negligible && g.spread(gap, output):
	case !g.keepsFlows() && g.isLosses(-gap, load) && g.spread(gap, output):
		g.Note("To balance the lossless network the generators change by %+.4g MW in all (%.3g%% of the load), in proportion to their output.",
			gap, -100*gap/load)
	default:
		g.dispatch(gap, cmp.Or(load, math.Abs(gap)))
	}
	return nil
}

// isLosses tells whether a surplus of generation is there to cover the case's losses.
// That takes resistances, and voltages that come from a power flow.
func (g *grid) isLosses(surplus, load float64) bool {
	var losses float64
	for _, b := range g.Branches {
		if b.On {
			losses += math.Abs(b.losses())
		}
	}
	if surplus <= 0 || losses <= rounding*load {
		return false
	}
	return g.solved || g.hasAngles() && !g.flat && surplus <= mostLosses*load
}

func (g *grid) needGenerator() error {
	if len(g.Generators) > 0 {
		return nil
	}
	for i, b := range g.Buses {
		if b.Reference && !g.gone[i] {
			g.Generators = []Generator{{Bus: i, Limit: math.Inf(1), Base: g.Base, On: true, Name: "G" + b.ID}}
			g.Note("No generator is in service, so the reference bus %s is given one.", b.ID)
			return nil
		}
	}
	return fmt.Errorf("%w: the island has no generator in service and no reference bus; put a generator in service, or choose another island", crep.ErrUnbalanced)
}

func (g *grid) total(weight func(Generator) float64) (sum float64) {
	for _, u := range g.Generators {
		sum += weight(u)
	}
	return sum
}

// spread adds power to the generators by their weights, unless all of those are zero.
func (g *grid) spread(power float64, weight func(Generator) float64) bool {
	total := g.total(weight)
	for i := 0; i < len(g.Generators) && total > 0; i++ {
		g.Generators[i].Power += power * weight(g.Generators[i]) / total
	}
	return total > 0
}

// dispatch closes the gap of an unsolved case. The reference takes it up, as in
// a power flow, and once that is at its limit the others do, by their headroom.
func (g *grid) dispatch(gap, load float64) {
	// headroom is how far a unit can go towards the gap. The weather sets the most that wind and solar give.
	headroom := func(u Generator) float64 {
		room := u.Limit - u.Power
		if gap < 0 {
			room = u.Power - u.Minimum
		} else if u.Kind.variable() && !g.Buses[u.Bus].Reference {
			room = 0
		}
		if math.IsInf(room, 1) {
			return math.Abs(gap)
		}
		return max(0, room)
	}
	at := func(reference bool, weight func(Generator) float64) func(Generator) float64 {
		return func(u Generator) float64 {
			if g.Buses[u.Bus].Reference != reference {
				return 0
			}
			return weight(u)
		}
	}
	left, before := gap, slices.Clone(g.Generators)
	take := func(room func(Generator) float64) float64 {
		part := math.Copysign(min(math.Abs(left), g.total(room)), gap)
		g.spread(part, room)
		left -= part
		return part
	}
	byReference := take(at(true, headroom))
	take(at(false, headroom))
	if gap < 0 { // below their minimum, but not yet below zero
		take(func(u Generator) float64 { return max(0, u.Power) })
	}
	if g.spread(left, at(true, Generator.rating)) {
		byReference += left
	} else if !g.spread(left, Generator.rating) {
		g.spread(left, func(Generator) float64 { return 1 })
	}
	reason := "The case is taken as unsolved"
	if g.solved {
		reason = "The case's powers differ from its stored solution"
	}
	g.Note("%s: its generation must change by %+.4g MW (%.3g%% of the load). "+
		"The reference bus takes up %+.4g MW, and the other generators %+.4g MW by their headroom.",
		reason, gap, 100*math.Abs(gap)/load, byReference, gap-byReference)
	var passed []string
	for i, u := range g.Generators {
		limit := max(u.Minimum, min(u.Power, u.Limit))
		if u.Power != before[i].Power && math.Abs(u.Power-limit) > rounding*load {
			passed = append(passed, fmt.Sprintf("bus %s: %.4g MW against %.4g", g.Buses[u.Bus].ID, u.Power, limit))
		}
	}
	if passed != nil {
		g.Note("The limits do not allow that, and are passed at %s: %s.", format.Count(len(passed), "generator"), format.SomeOf(passed))
	}
}
