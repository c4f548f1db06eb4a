package fit

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// The search for the jumps that explain a recording's tails: theory.md (8.6). It is a heuristic.
var (
	// tailLevels are the limits, in deviations, whose hits are to be met.
	tailLevels = []float64{2, 2.5, 3, 3.5, 4, 4.5, 5, 6, 8}
	// overlaps are how many pulses are under way at once. Past 1 they add up to nearly Gaussian noise.
	overlaps = []float64{1, 0.3, 0.1, 0.03, 0.01, 0.003, 0.001}
	// jumpShares are the shares of the variance that the jumps may take.
	jumpShares = []float64{0.02, 0.05, 0.1, 0.17, 0.27, 0.4, 0.6, 0.8, 0.97}
	// The best of those is then tried at these multiples of its rate and its share.
	rateSteps, shareSteps = []float64{0.5, 0.7, 1, 1.4, 2}, []float64{0.7, 0.85, 1, 1.2, 1.4}
)

const (
	// countError is the relative error that any model of a count is allowed, beside Poisson's.
	countError = 0.07
	// jumpPrice is the misfit that the jumps must save: Akaike's 2 for each of their three figures,
	// and as much again since neighbouring limits share their hits.
	jumpPrice = 12
	// leastExcess is the kurtosis that jumps must add to be worth a trial.
	leastExcess = 0.03
	// hopeless is how far past the best misfit the trials of ever larger jumps stop.
	hopeless = 2 * jumpPrice
	// unresolved is the norm of a pulse that is over before a step is, so that the recording says little of it.
	unresolved = 1.15
	// fewestJumps is how many the recording must be expected to hold.
	fewestJumps = 3
	// The search's surrogate is searchLengths recordings long, within these numbers of blocks.
	searchLengths, fewestBlocks, mostBlocks = 8, 4, 16
	// unseenHits is added to a surrogate's count, so that a limit that it never hit is not impossible.
	unseenHits = 0.3
)

// jumps is the source with jumps; a share of zero stands for none.
type jumps struct {
	shape       int
	share, rate float64
}

// search looks for them.
type search struct {
	*Model
	limits    []float64
	recorded  []Lives
	rest, own []float64 // surrogates of variance 1: the Gaussian noise, and the jumps
	best      jumps
	least     float64 // the misfit of best
}

// findJumps returns the jumps with which the hits and the spectrum are met best.
func (m *Model) findJumps(ctx context.Context, x []float64) (jumps, error) {
	s := &search{Model: m}
	for _, z := range tailLevels {
		s.limits = append(s.limits, z*math.Sqrt(m.mixture.variance))
	}
	s.recorded = Count(x, m.step, s.limits)
	blocks := max(fewestBlocks, min(mostBlocks, searchLengths*len(x)/block))
	s.allocate(max(fewestBlocks, blocks/2)) // the coarse grid needs less
	plain := s.drawRest(jumps{})
	s.least = plain + s.countMisfit(0) - jumpPrice
	if s.least <= plain {
		return jumps{}, nil
	}
	for k, shape := range m.mixture.shapes {
		if shape.time > 0 && shape.time < m.step {
			continue
		}
		p := newPulse(m.response, shape.time, m.step)
		if floats.Norm(p, 2) > unresolved {
			continue
		}
		var rates []float64
		for _, overlap := range overlaps {
			if perStep := overlap / p.steps(); perStep*float64(len(x)) >= fewestJumps {
				rates = append(rates, perStep/m.step)
			}
		}
		if err := s.try(ctx, k, p, rates, jumpShares); err != nil {
			return jumps{}, err
		}
	}
	coarse := s.best
	if coarse.share == 0 {
		return coarse, nil
	}
	s.allocate(blocks)
	s.drawRest(coarse)
	s.least = math.Inf(1)
	p := newPulse(m.response, m.mixture.shapes[coarse.shape].time, m.step)
	shares := slices.DeleteFunc(multiples(coarse.share, shareSteps), func(share float64) bool { return share > 1 })
	err := s.try(ctx, coarse.shape, p, multiples(coarse.rate, rateSteps), shares)
	return s.best, err
}

func (s *search) allocate(blocks int) {
	s.rest = make([]float64, blocks*block)
	s.own = make([]float64, blocks*block)
}

func multiples(x float64, factors []float64) (all []float64) {
	for _, factor := range factors {
		all = append(all, x*factor)
	}
	return all
}

// drawRest draws the Gaussian noise that goes with the jumps, and returns the spectrum's misfit.
func (s *search) drawRest(j jumps) float64 {
	shares, misfit := s.mixture.solve(j.shape, j.share)
	density := s.mixture.sum(shares)
	variance := s.mixture.own.variance
	for _, share := range shares {
		variance += share * s.mixture.variance
	}
	for i := range density.y {
		density.y[i] /= max(variance, math.SmallestNonzeroFloat64)
	}
	newGaussian(density, s.step, newRandom(gaussianStream)).draw(s.rest)
	return misfit
}

// try keeps the best of a shape's jumps at the given rates and shares.
func (s *search) try(ctx context.Context, shape int, p pulse, rates, shares []float64) error {
	misfits := make([]float64, len(shares))
	for i, share := range shares {
		_, misfits[i] = s.mixture.solve(shape, share)
	}
	for _, rate := range rates {
		if err := ctx.Err(); err != nil {
			return err
		}
		if len(misfits) == 0 || slices.Min(misfits) >= s.least {
			break
		}
		p.draw(s.own, rate*s.step, newRandom(jumpStream))
		previous := math.Inf(1)
		for i, share := range shares {
			excess := 3 * share * share / (rate * s.step * p.steps()) // of kurtosis
			if misfits[i] >= s.least || excess < leastExcess {
				continue
			}
			misfit := misfits[i] + s.countMisfit(share)
			if misfit < s.least {
				s.least = misfit
				s.best = jumps{shape, share, rate}
			}
			if misfit > previous+jumpPrice || misfit > s.least+hopeless && excess > s.Kurtosis {
				break // larger jumps only miss by more
			}
			previous = misfit
		}
	}
	return nil
}

// countMisfit returns the deviance of the recorded hits, as negative binomial counts, if the
// jumps have the given share of the variance.
func (s *search) countMisfit(share float64) (sum float64) {
	const dispersion = 1 / (countError * countError)
	c := newCounter(s.limits)
	c.add(math.Sqrt((1-share)*s.mixture.variance), s.rest, math.Sqrt(share*s.mixture.variance), s.own)
	for k, modelled := range c.lives(s.step) {
		hits := float64(s.recorded[k].Hits)
		expected := (float64(modelled.Hits) + unseenHits) * max(s.step, s.recorded[k].Alive) / max(s.step, modelled.Alive)
		sum -= 2 * (hits + dispersion) * math.Log((hits+dispersion)/(expected+dispersion))
		if hits > 0 {
			sum += 2 * hits * math.Log(hits/expected)
		}
	}
	return sum
}
