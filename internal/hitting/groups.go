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

// mostTargets bounds the outputs that one score watches.
const mostTargets = 24

// group is a set of outputs that the same excursions take past their limits.
//
// Each replica follows one group, chosen with the chance of its expected share,
// and divides the rate of that group's hits by this chance. So every rival counts,
// be they hundreds, and none has to compete with another for trials.
type group struct {
	targets []rare.Target // the commonest first
	chance  float64
}

// grouping holds the groups, and by culprit its group, or −1, and its expected share.
type grouping struct {
	groups   []group
	of       []int
	expected []float64
}

func newGrouping(e *lifetime.Estimate, outputs int) *grouping {
	g := &grouping{of: slices.Repeat([]int{-1}, outputs), expected: make([]float64, outputs)}
	targets, covered := map[int]*rare.Target{}, 0.0
	var order []int
	// Too small a chance costs far more than too large a one, so a doubtful rate is taken at its highest.
	logRate, logTotal := func(exit lifetime.Exit) float64 { return exit.LogRate + exit.Leeway }, e.LogRate+e.LogLeeway()
	for _, exit := range slices.SortedStableFunc(slices.Values(e.Exits), func(a, b lifetime.Exit) int { return cmp.Compare(logRate(b), logRate(a)) }) {
		t, share := targets[exit.Culprit], math.Exp(logRate(exit)-logTotal)
		if t == nil && (covered < 0.999 || exit.Traced && exit.Action < e.Exits[0].Action+3) {
			t = &rare.Target{Crossing: exit.Crossing, Deficit: max(0, exit.Action-e.Exits[0].Action)}
			t.Softness = min(1, math.Sqrt(2*exit.Action*exit.Variance)/exit.Gap)
			targets[exit.Culprit], order = t, append(order, exit.Culprit)
		}
		if t == nil {
			continue
		}
		g.expected[exit.Culprit] += share
		covered += share
	}
	floats.Scale(1/covered, g.expected)
	leader := joinOverlaps(e, order)
	for _, culprit := range order {
		t := *targets[culprit]
		if g.of[leader[culprit]] < 0 {
			g.of[culprit], g.groups = len(g.groups), append(g.groups, group{})
		}
		at := g.of[leader[culprit]]
		for _, member := range append([]int{culprit}, t.Twins...) {
			g.of[member] = at
		}
		if own := &g.groups[at]; len(own.targets) < mostTargets {
			t.Deficit = max(0, t.Deficit-targets[leader[culprit]].Deficit)
			own.targets = append(own.targets, t)
		}
		g.groups[at].chance += g.expected[culprit]
	}
	return g
}

// joinOverlaps returns for each of the outputs the first that it overlaps with,
// directly or through others.
func joinOverlaps(e *lifetime.Estimate, outputs []int) map[int]int {
	leader := map[int]int{}
	for i, culprit := range outputs {
		leader[culprit] = i
	}
	for changed := true; changed; {
		changed = false
		for _, exit := range e.Exits {
			for _, other := range exit.Before {
				a, listed := leader[exit.Culprit]
				if b, both := leader[other]; listed && both && a != b && exit.Action < e.Exits[0].Action+7 {
					leader[exit.Culprit], leader[other], changed = min(a, b), min(a, b), true
				}
			}
		}
	}
	for culprit, i := range leader {
		leader[culprit] = outputs[i]
	}
	return leader
}

// pick returns the group of a replica. Steps of the golden ratio from a random
// start give each group its due in any run of replicas.
func (g *grouping) pick(seed uint64, number int) int {
	_, place := math.Modf(rand.New(rand.NewPCG(seed, 0)).Float64() + float64(number)*math.Phi)
	for i, own := range g.groups {
		if place -= own.chance; place < 0 {
			return i
		}
	}
	return 0
}

// counts returns the factor with which each culprit's hits enter a group's replicas.
// One that is in no group enters them all.
func (g *grouping) counts(group int) []float64 {
	counts := make([]float64, len(g.of))
	for culprit, own := range g.of {
		if own == group {
			counts[culprit] = 1 / g.groups[group].chance
		} else if own < 0 {
			counts[culprit] = 1
		}
	}
	return counts
}
