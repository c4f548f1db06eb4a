package rare

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/swing"
)

// Forward flux sampling gathers many small moves. It would hardly ever draw the one
// jump of five deviations that makes a hit by itself. So the kernels leave out the
// large jumps, and trials branch: now and then a copy takes a jump from a broad law,
// with the weight that makes up for that. See theory.md (4.4).

// These affect the cost and the variance alone.
const (
	largePerRelaxation    = 0.5  // the most jumps that count as large, in all channels
	branchesPerRelaxation = 4    // about one for each trial
	naturalShare          = 0.25 // of the branches, which take a large jump of the true law
	evenImportance        = 0.1  // the share of the importance that all channels have alike
	// A broad jump is uniform, up to this many deviations past the one that is as
	// unlikely as a hit.
	spareDeviations = 2
)

// jumpImportance guesses each channel's share of the large jumps that lead to hits. It
// goes by the fourth power of a jump's effect, as the fourth cumulant does.
func jumpImportance(channels []model.Channel, profiles []*profile) []float64 {
	importance := make([]float64, len(channels))
	even := make([]float64, len(channels))
	for j, channel := range channels {
		if channel.Rate > 0 {
			even[j] = 1
		}
	}
	if floats.Sum(even) == 0 {
		return nil
	}
	for _, p := range profiles {
		largest := floats.Max(p.jumps)
		for j, effect := range p.jumps {
			if effect > 0 {
				importance[j] += math.Exp(-p.Deficit) * math.Pow(effect/largest, 4)
			}
		}
	}
	total := floats.Sum(importance)
	if total == 0 {
		total = 1
	}
	floats.AddScaled(importance, evenImportance*total/floats.Sum(even), even)
	floats.Scale(1/floats.Sum(importance), importance)
	return importance
}

// jump is the noise of one channel in one step, in the unit of swing.JumpLaw.
type jump struct {
	channel int
	size    float64
}

// largeJumps is the law of the jumps beyond each channel's cutoff.
type largeJumps struct {
	// These go by channel.
	laws       [][]swing.Atom
	cutoffs    []float64
	chances    []float64 // of a large jump in a step
	importance []float64
	widths     []float64 // of the broad law

	chance   float64 // of any large jump in a step
	interval int     // steps from one chance to branch to the next
	branches float64 // that chance
}

// newLargeJumps returns nil if no noise jumps.
func newLargeJumps(y *swing.System, c *coordinate) *largeJumps {
	if c.importance == nil {
		return nil
	}
	count := len(y.State.Channels)
	l := &largeJumps{
		laws: make([][]swing.Atom, count), cutoffs: make([]float64, count), chances: make([]float64, count),
		widths: make([]float64, count), importance: c.importance, interval: c.interval,
		branches: min(1, branchesPerRelaxation*float64(c.interval)/float64(c.relaxation)),
	}
	for j, channel := range y.State.Channels {
		if channel.Rate == 0 {
			continue
		}
		law := swing.JumpLaw(channel.Rate * y.Dt)
		if law[0].Deviation == 0 {
			law = law[1:]
		}
		l.laws[j] = law
		l.widths[j] = (c.distance + spareDeviations) * max(1, law[0].Deviation)
		l.cutoffs[j] = cutoffFor(law, largePerRelaxation*c.importance[j]/float64(c.relaxation))
		l.chances[j] = floats.Sum(tails(law, l.cutoffs[j]))
	}
	l.chance = floats.Sum(l.chances)
	return l
}

// tails returns, for each atom, the chance of drawing it and a size beyond ±cutoff.
func tails(law []swing.Atom, cutoff float64) []float64 {
	chances := make([]float64, len(law))
	for i, atom := range law {
		chances[i] = atom.Chance * math.Erfc(cutoff/atom.Deviation/math.Sqrt2)
	}
	return chances
}

// cutoffFor returns a size that is exceeded with about the given chance, and no more.
func cutoffFor(law []swing.Atom, chance float64) float64 {
	const increment = 0.125 // deviations
	cutoff := 0.0
	for floats.Sum(tails(law, cutoff)) > chance {
		cutoff += increment * law[0].Deviation
	}
	return float64(float32(cutoff))
}

// pick draws an index with a chance in proportion to its weight.
func pick(weights []float64, rng *rand.Rand) (index int) {
	left := rng.Float64() * floats.Sum(weights)
	for i, weight := range weights {
		if weight > 0 && left >= 0 {
			index = i
		}
		left -= weight
	}
	return index
}

func randomSign(rng *rand.Rand) float64 { return float64(2*rng.IntN(2) - 1) }

// wait draws the number of steps before the next that has a large jump.
func (l *largeJumps) wait(rng *rand.Rand) int64 {
	return int64(min(rng.ExpFloat64()/-math.Log1p(-l.chance), math.MaxInt64/2))
}

// natural draws a large jump from its true law.
func (l *largeJumps) natural(rng *rand.Rand) jump { return l.naturalIn(pick(l.chances, rng), rng) }

func (l *largeJumps) naturalIn(channel int, rng *rand.Rand) jump {
	law, cutoff := l.laws[channel], l.cutoffs[channel]
	deviation := law[pick(tails(law, cutoff), rng)].Deviation
	beyond := (1 - rng.Float64()) * distuv.UnitNormal.Survival(cutoff/deviation)
	return jump{channel, randomSign(rng) * deviation * distuv.UnitNormal.Quantile(beyond)}
}

// branch is a large jump that a copy of a path will take, the first in its interval.
type branch struct {
	jump
	wait int64 // steps
}

// newBranch draws one, and returns its weight: theory.md (4.4).
func (l *largeJumps) newBranch(rng *rand.Rand) (b *branch, weight float64) {
	j := pick(l.importance, rng)
	b = &branch{wait: rng.Int64N(int64(l.interval))}
	if rng.Float64() < naturalShare {
		b.jump = l.naturalIn(j, rng)
	} else {
		b.jump = jump{j, randomSign(rng) * (l.cutoffs[j] + l.widths[j]*rng.Float64())}
	}
	var density float64 // of this size in a step
	for _, atom := range l.laws[j] {
		density += atom.Chance * distuv.Normal{Sigma: atom.Deviation}.Prob(b.size)
	}
	proposal := naturalShare * density / l.chances[j]
	if math.Abs(b.size) <= l.cutoffs[j]+l.widths[j] {
		proposal += (1 - naturalShare) / (2 * l.widths[j])
	}
	proposal *= l.branches * l.importance[j] / float64(l.interval)
	noneBefore := math.Pow(1-l.chance, float64(b.wait))
	return b, noneBefore * density / proposal
}
