package hitting

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/lifetime"
	"github.com/crepkit/crepkit/internal/rare"
)

// These affect the cost and the variance alone: a hit in no group counts in all.
const (
	mostTargets = 24    // outputs that one reaction coordinate watches
	coverage    = 0.999 // of the expected hits, that the groups hold
	// An exit within nearAction of the first is listed whatever its rate, which is the less
	// certain figure. One beyond farAction is too rare to join two groups.
	nearAction, farAction = 3, 7
)

// group is a set of outputs that the same excursions take past their limits.
//
// Each replica follows one group, chosen with the chance of its expected share,
// and divides the rate of that group's hits by this chance: theory.md (4.5). So every
// exit counts, be they hundreds, and none has to compete with another for trials.
type group struct {
	targets []rare.Target // the commonest first
	shares  []float64     // of each in the group's hits
	logRate float64
}

// findGroups sorts the exits that matter into groups, the commonest first.
func findGroups(e *lifetime.Estimate) []group {
	targets, logRates := listTargets(e)
	var groups []group
	place := make([]int, len(targets)) // of each leader's group
	for i, leader := range joinOverlaps(e, targets) {
		if leader == i {
			place[i] = len(groups)
			groups = append(groups, group{})
		}
		g, t := &groups[place[leader]], targets[i]
		t.Deficit = max(0, t.Deficit-targets[leader].Deficit)
		g.targets = append(g.targets, t)
		g.shares = append(g.shares, logRates[i])
	}
	for i := range groups {
		groups[i].logRate = normalise(groups[i].shares)
	}
	return groups
}

// normalise turns logarithms of rates into their shares, and returns that of their sum.
func normalise(logRates []float64) float64 {
	total := floats.LogSumExp(logRates)
	for i, logRate := range logRates {
		logRates[i] = math.Exp(logRate - total)
	}
	return total
}

// listTargets returns the outputs that matter, the commonest first, and the logarithms
// of their rates over both sides.
func listTargets(e *lifetime.Estimate) (targets []rare.Target, logRates []float64) {
	// Too small a chance costs far more than too large a one, so a doubtful rate is taken at its highest.
	highest := func(exit lifetime.Exit) float64 { return exit.LogRate + exit.Leeway }
	exits := slices.Clone(e.Exits)
	slices.SortStableFunc(exits, func(a, b lifetime.Exit) int { return cmp.Compare(highest(b), highest(a)) })
	logTotal, covered := e.LogRate+e.LogLeeway(), 0.0
	place := map[int]int{}
	for _, exit := range exits {
		deficit := exit.Action - e.Exits[0].Action
		i, listed := place[exit.Output.Number]
		switch {
		case listed:
			logRates[i] = floats.LogSumExp([]float64{logRates[i], highest(exit)})
		case covered < coverage || exit.Traced && deficit < nearAction:
			t := rare.Target{Crossing: exit.Crossing, Deficit: max(0, deficit), Distance: math.Sqrt(2 * exit.Action)}
			t.Softness = min(1, t.Distance*math.Sqrt(exit.Variance)/exit.Gap)
			place[exit.Output.Number] = len(targets)
			targets = append(targets, t)
			logRates = append(logRates, highest(exit))
		default:
			continue
		}
		covered += math.Exp(highest(exit) - logTotal)
	}
	return targets, logRates
}

// joinOverlaps returns for each target the place of the first that it overlaps with,
// directly or through others.
func joinOverlaps(e *lifetime.Estimate, targets []rare.Target) []int {
	place, leader := map[int]int{}, make([]int, len(targets))
	for i, t := range targets {
		place[t.Output.Number], leader[i] = i, i
	}
	root := func(i int) int {
		for leader[i] != i {
			i = leader[i]
		}
		return i
	}
	for _, exit := range e.Exits {
		i, listed := place[exit.Output.Number]
		if !listed || exit.Action >= e.Exits[0].Action+farAction {
			continue
		}
		for _, other := range exit.Before {
			if j, listed := place[other]; listed {
				a, b := root(i), root(j)
				leader[max(a, b)] = min(a, b)
			}
		}
	}
	for i := range leader {
		leader[i] = root(i)
	}
	return leader
}

// members lists the group's outputs.
func (g group) members() (outputs []int) {
	for _, t := range g.targets {
		outputs = append(append(outputs, t.Output.Number), t.Twins...)
	}
	return outputs
}

// grouping is how the replicas are dealt to the groups.
type grouping struct {
	chances []float64 // by group
	// These go by output.
	of       []int // its group, or −1
	expected []float64
}

func newGrouping(groups []group, outputs int) *grouping {
	g := &grouping{of: slices.Repeat([]int{-1}, outputs), expected: make([]float64, outputs)}
	for _, own := range groups {
		g.chances = append(g.chances, own.logRate)
	}
	normalise(g.chances)
	for i, own := range groups {
		for _, output := range own.members() {
			g.of[output] = i
		}
		for j, t := range own.targets {
			g.expected[t.Output.Number] = g.chances[i] * own.shares[j]
		}
	}
	return g
}

// pick returns the group of a replica. Steps of the golden ratio from a random
// start give each group its due in any run of replicas.
func (g *grouping) pick(seed uint64, number int) int {
	_, place := math.Modf(rand.New(rand.NewPCG(seed, 0)).Float64() + float64(number)*math.Phi)
	for i, chance := range g.chances {
		place -= chance
		if place < 0 {
			return i
		}
	}
	return floats.MaxIdx(g.chances)
}

// factors returns that with which each output's hits enter a group's replicas.
// One that is in no group enters them all.
func (g *grouping) factors(group int) []float64 {
	factors := make([]float64, len(g.of))
	for output, own := range g.of {
		if own == group {
			factors[output] = 1 / g.chances[group]
		} else if own < 0 {
			factors[output] = 1
		}
	}
	return factors
}
