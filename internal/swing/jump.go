package swing

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/crepkit/crepkit/internal/model"
)

// A channel with jumps takes, in place of a step's standard normal z, the sum of the
// N jumps that fall in the step. In the same unit that is z·√(N/μ), where μ is the
// mean of N: theory.md (3.6). A second normal picks N, by thresholds.

const (
	// From manyJumps in a step on, N takes two values that match its first three moments.
	manyJumps = 1
	// Otherwise its law ends with the count that has less than this share of the
	// variance beyond it, and which takes that share too.
	neglectedVariance = 1e-3
	// Below fewJumps in a step, a normal's 31 bits would resolve the chance too coarsely.
	// Two normals must then both pass.
	fewJumps = 1e-6
)

// Atom is a value that the deviation of a step's noise takes, and its chance.
type Atom struct{ Deviation, Chance float64 }

// JumpLaw returns the law of √(N/μ), in rising order, for a channel with the given
// mean number μ of jumps in a step.
func JumpLaw(mean float64) []Atom {
	if mean >= manyJumps { // Gauss's rule for the Poisson law
		spread := math.Sqrt(mean + 0.25)
		upper := (spread - 0.5) / (2 * spread)
		return []Atom{{math.Sqrt(1 + (0.5-spread)/mean), 1 - upper}, {math.Sqrt(1 + (0.5+spread)/mean), upper}}
	}
	law := []Atom{{0, math.Exp(-mean)}}
	chanceLeft, varianceLeft := -math.Expm1(-mean), 1.0
	for count := 1.0; ; count++ {
		chance := law[len(law)-1].Chance * mean / count
		variance := chance * count / mean
		if varianceLeft-variance < neglectedVariance {
			return append(law, Atom{math.Sqrt(varianceLeft / chanceLeft), chanceLeft})
		}
		law = append(law, Atom{math.Sqrt(count / mean), chance})
		chanceLeft -= chance
		varianceLeft -= variance
	}
}

// diffusiveShare returns the share of a channel's strength that moves an output like
// a Brownian motion within a step. It is 1 for Gaussian noise, and falls to 0 where a
// step seldom holds two jumps. This is a heuristic: theory.md (3.9).
func diffusiveShare(channel model.Channel, dt float64) float64 {
	if channel.Rate == 0 {
		return 1
	}
	mean := channel.Rate * dt
	return math.Sqrt(1+1/mean) - math.Sqrt(1/mean)
}

// Diffusive returns the state with each noise scaled to the share that the bridge
// test must allow for in steps of dt.
func Diffusive(s *model.State, dt float64) *model.State {
	if !s.Uses(model.Jumps) {
		return s
	}
	g := s.Clone()
	g.Sources = nil
	for _, channel := range s.Channels {
		noise := floats.ScaleTo(make([]float64, len(channel.Noise)), diffusiveShare(channel, dt), channel.Noise)
		if channel.Own {
			g.Noise[channel.Nodes[0]] = noise[0]
		} else {
			channel.Noise = noise
			g.Sources = append(g.Sources, channel.Source)
		}
	}
	return s.WithGrid(g)
}

// jumpPrograms turn the channels' normals into jumps, and cut the large ones off.
type jumpPrograms struct{ counts, scale, cutoffs, cut []float32 }

// jumpNormals returns how many normals a step needs to count the jumps.
func (y *System) jumpNormals() (normals int) {
	for _, channel := range y.State.Channels {
		if channel.Rate > 0 {
			normals++
			if channel.Rate*y.Dt < fewJumps {
				normals++
			}
		}
	}
	return normals
}

// allotJumpRows returns a working row for each channel with jumps.
func (c *compiler) allotJumpRows() []int {
	rows := make([]int, len(c.State.Channels))
	for j, channel := range c.State.Channels {
		if channel.Rate > 0 {
			rows[j] = c.newRow()
		}
	}
	return rows
}

func (c *compiler) writeJumps(workRows []int) {
	var counts, scale, cutoffs, cut []operation
	gate := func(p *[]operation, to, base, tested int, threshold, gain float64) {
		*p = append(*p, operation{to: to, first: base, second: tested, a: threshold, b: gain})
	}
	passedWith := func(chance float64) float64 { return -distuv.UnitNormal.Quantile(chance) }
	picker := c.noiseRow(len(c.State.Channels))
	for j, channel := range c.State.Channels {
		if channel.Rate == 0 {
			continue
		}
		noise, factor := c.noiseRow(j), workRows[j]
		law := JumpLaw(channel.Rate * c.Dt)
		firstChance := 1.0
		if channel.Rate*c.Dt < fewJumps {
			firstChance = math.Sqrt(channel.Rate * c.Dt)
			gate(&counts, picker, c.zero, picker, passedWith(firstChance), 1)
			scale = append(scale, operation{to: noise, first: noise, second: picker})
			picker++
		}
		base, beyond := c.zero, 0.0
		if law[0].Deviation > 0 {
			gate(&counts, factor, c.zero, c.one, 0, law[0].Deviation)
			base = factor
		}
		for n := len(law) - 1; n > 0; n-- {
			beyond += law[n].Chance
			gate(&counts, factor, base, picker, passedWith(beyond/firstChance), law[n].Deviation-law[n-1].Deviation)
			base = factor
		}
		scale = append(scale, operation{to: noise, first: noise, second: factor})
		picker++
		if c.Cutoffs != nil {
			gate(&cutoffs, factor, c.zero, noise, -c.Cutoffs[j], 1)
			gate(&cutoffs, factor, factor, noise, c.Cutoffs[j], -1)
			cut = append(cut, operation{to: noise, first: noise, second: factor})
		}
	}
	c.jumps = jumpPrograms{
		counts: c.packOperations(counts), scale: c.packOperations(scale),
		cutoffs: c.packOperations(cutoffs), cut: c.packOperations(cut),
	}
}

func (b *Batch) drawJumps() {
	jumps, k := &b.general.jumps, &b.kernel
	k.gate(b, jumps.counts)
	k.multiply(b, jumps.scale)
	k.gate(b, jumps.cutoffs)
	k.multiply(b, jumps.cut)
	for _, jump := range b.injected {
		b.set(b.noiseRow(jump.channel), jump.lane, jump.size)
	}
	b.injected = b.injected[:0]
}

type injectedJump struct {
	lane, channel int
	size          float64
}

// Inject makes size the noise of a channel with jumps in the lane's next step. Its
// unit is that of JumpLaw.
func (b *Batch) Inject(lane, channel int, size float64) {
	b.injected = append(b.injected, injectedJump{lane, channel, size})
}
