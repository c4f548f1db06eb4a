package trip

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/hitting"
	"github.com/crepkit/crepkit/internal/model"
)

// The formulas hold for rare hits under weak Gaussian noise. Elsewhere a hit is mostly
// common enough to be counted on simulated paths: theory.md, section 7.7.
const (
	wantedCountError = 0.025 // standard errors, as shares of the chance
	mostCountError   = 0.05  // a third of the survey's aim; a rougher count is dropped
	firstPaths       = 256
	// countBudget is in steps of a node or a line, for all trips together: two seconds of one core at most.
	countBudget = 2e9
	countSeed   = 1<<64 - 1 // so that no simulation at a usual seed checks a count by its own paths
)

type uncounted struct{}

// Uncounted returns a context under which the formulas' chances stand, as they do for
// Levels. It serves those who check the formulas.
func Uncounted(ctx context.Context) context.Context { return context.WithValue(ctx, uncounted{}, true) }

// TakesJumpsAsGaussian reports whether that would matter to the chance, if the noise had jumps.
func (c Chance) TakesJumpsAsGaussian() bool { return c.Paths == 0 && c.Log < logNearlySure }

// count replaces the doubtful chances by counts, as far as the budget goes.
func (t *study) count(ctx context.Context, result *Result) {
	s := t.intact.State
	chosen := t.worthCounting(result.Outcomes)
	if len(chosen) == 0 {
		return
	}
	plan, err := hitting.NewPlan(ctx, s, hitting.Options{Boundary: t.Boundary, Seed: countSeed, Workers: t.Workers})
	if err != nil { // the formulas then stand, with their warnings
		return
	}
	warmUp := WarmUp(s, t.variances, result)
	forcing, paths := plan.NewForcing(warmUp), make([]int, len(s.Trips))
	for again := true; again && ctx.Err() == nil; {
		again = false
		for _, j := range chosen {
			work := (warmUp + s.Trips[j].Duration) / plan.Dt * float64(len(t.outputs))
			if more := pathsFor(forcing.Trips[j], countBudget/float64(len(chosen))/work); more > forcing.Trips[j].Started {
				paths[j], again = more, true
			}
		}
		forcing.Extend(ctx, paths)
	}
	for j, forced := range forcing.Trips {
		if forced.Hits > 0 && relativeError(forced) < mostCountError {
			result.Outcomes[j].Chances[0] = counted(forced, result.Outcomes[j].Chances[0])
		}
	}
}

// worthCounting returns the doubtful trips that could matter, and that might be afforded.
func (t *study) worthCounting(outcomes []Outcome) (chosen []int) {
	const (
		logLeastShare  = -4 // of the rate, were the trip to hit every time
		logLeastChance = -5 // a count would need 60,000 paths
	)
	s, total := t.intact.State, t.logTotal(outcomes, 0)
	jumps := s.Uses(model.Jumps)
	for j, trip := range s.Trips {
		leastWork := firstPaths * trip.Duration * t.scales.Swing * float64(len(t.outputs))
		matters := t.Each || math.Log(trip.Rate) > total+logLeastShare
		c := outcomes[j].Chances[0]
		common := c.Log > logLeastChance && c.Log < logNearlySure
		doubtful := c.strong && common || c.Rough || outcomes[j].MaySlip || jumps && c.TakesJumpsAsGaussian()
		if doubtful && matters && leastWork < countBudget {
			chosen = append(chosen, j)
		}
	}
	return chosen
}

func relativeError(f hitting.Forced) float64 { return math.Sqrt(f.Variance()) / f.Chance() }

// pathsFor returns how many paths a trip should have in all, given those so far. It adds
// none if the affordable ones would leave the count too rough.
func pathsFor(f hitting.Forced, affordable float64) int {
	switch {
	case affordable < firstPaths:
		return 0
	case f.Started == 0:
		return firstPaths
	case f.Hits == 0:
		return f.Started
	}
	pathsAt := func(err float64) float64 { return float64(f.Started) * math.Pow(relativeError(f)/err, 2) }
	if pathsAt(mostCountError) > affordable {
		return f.Started
	}
	return int(min(affordable, pathsAt(wantedCountError)))
}

// counted returns the chance that the paths give, with the formulas' actions.
func counted(f hitting.Forced, formulas Chance) Chance {
	c := Chance{Log: math.Log(f.Chance()), Paths: f.Paths}
	for _, output := range slices.Sorted(maps.Keys(f.First)) {
		share := Share{Output: output, Share: float64(f.First[output]) / float64(f.Hits)}
		if j := slices.IndexFunc(formulas.Shares, func(s Share) bool { return s.Output == output }); j >= 0 {
			share.Action = formulas.Shares[j].Action
		}
		c.Shares = append(c.Shares, share)
	}
	slices.SortStableFunc(c.Shares, func(a, b Share) int { return cmp.Compare(b.Share, a.Share) })
	return c
}
