package crep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/hitting"
	"github.com/crepkit/crepkit/internal/lifetime"
	"github.com/crepkit/crepkit/internal/stationary"
	"github.com/crepkit/crepkit/internal/trip"
)

// ForcedTrip is the outcome of forcing one trip on the noisy network, in [HittingTime].
type ForcedTrip struct {
	Name        string
	PerYear     float64
	Paths, Hits int
	Hit         float64 // their ratio, which checks that of [TripRisk]
}

var errTripsInShares = errors.New(
	"a simulation with trips runs in one process: leave the cluster or the shard out, or use WithoutTrips for the noise alone")

// hasTrips reports whether trips can add to the hits. They cannot if one comes at once.
func (p *hitPlan) hasTrips() bool {
	return len(p.network.Trips) > 0 && (p.Boundary == FrequencyBoundary || p.engine.State.PastLimit() == nil)
}

// twoSided is the normal quantile of a 95% interval.
const twoSided = 1.96

// rateEstimate is a rate of hits per second, with its variance and its parts by output.
type rateEstimate struct {
	rate, variance float64
	first          map[FirstHit]float64 // the key has a Name and Line alone
}

// tripRun is a simulation of a network with trips.
type tripRun struct {
	*hitPlan
	guide   *trip.Result       // says where the paths are needed, and enters no figure
	alone   *lifetime.Estimate // under the noise alone
	forcing *hitting.Forcing
	noise   rateEstimate
	result  *HitResult
}

// estimateWithTrips adds to the noise's own rate each trip's rate times the share of its
// forced paths that hit.
func (p *hitPlan) estimateWithTrips(ctx context.Context) (*HitResult, error) {
	run, err := p.newTripRun(ctx)
	if err != nil {
		return nil, err
	}
	samples := defaultSamples
	if p.Samples > 0 && p.Precision == 0 && !p.Rare {
		samples = p.Samples
	}
	paths, chances := run.allot(samples)
	if err := run.forcing.CheckReach(paths, chances); err != nil && !p.Force {
		return nil, err
	}
	if err := run.findNoise(ctx); err != nil {
		return nil, err
	}
	run.forcing.Extend(ctx, paths)
	for ctx.Err() == nil {
		paths, _ = run.allot(samples) // more, where the first paths have surprised the guide
		run.forcing.Extend(ctx, paths)
		const growth = 4
		samples *= growth
		total := run.total()
		if p.Precision == 0 || !(twoSided*math.Sqrt(total.variance) > p.Precision*total.rate) {
			break
		}
		paths, chances = run.allot(samples)
		if samples > maxSamples || !p.Force && run.forcing.CheckReach(paths, chances) != nil {
			run.warn("The run stopped short of the precision asked for, which would take long. Use Force.")
			break
		}
	}
	return run.finish(ctx)
}

func (p *hitPlan) newTripRun(ctx context.Context) (*tripRun, error) {
	s, boundary := p.engine.State, p.engine.Boundary
	v, err := stationary.Solve(ctx, s, stationary.Options{Workers: p.Workers})
	if err != nil {
		return nil, p.network.nameUnstable(err)
	}
	run := &tripRun{hitPlan: p}
	run.result = &HitResult{Network: p.network, Options: p.anywhere(), Kernel: string(p.engine.Level)}
	noise := lifetime.Options{Boundary: boundary, Workers: p.Workers}
	run.guide, err = tripsBeside(trip.Uncounted(ctx), s, v, &noise)
	if err != nil {
		return nil, err
	}
	run.alone, err = lifetime.Solve(ctx, s, v, noise)
	if err != nil {
		return nil, err
	}
	run.forcing = p.engine.NewForcing(trip.WarmUp(s, v, run.guide))
	return run, nil
}

func (run *tripRun) warn(text string, args ...any) {
	run.result.Warnings = append(run.result.Warnings, fmt.Sprintf(text, args...))
}

// allot gives each trip paths by what its doubt adds to the rate's (Neyman's rule), up to
// the samples. It also returns the chances that it went by.
func (run *tripRun) allot(samples int) (paths []int, chances []float64) {
	const fullShare = 0.1 // a trip whose deviation is this share of the rate gets all the samples
	trips := run.engine.State.Trips
	total := math.Exp(run.alone.LogRate)
	for j, forced := range run.forcing.Trips {
		chance := math.Exp(run.guide.Outcomes[j].Chances[0].Log)
		if found := forced.Chance(); forced.Paths > 0 && math.Abs(found-chance) > twoSided*math.Sqrt(forced.Variance()) {
			chance = (found + chance) / 2
		}
		chances = append(chances, chance)
		total += trips[j].Rate * chance
	}
	least := max(hitting.PathsTogether, samples*hitting.PathsTogether/defaultSamples)
	for j, chance := range chances {
		share := trips[j].Rate * math.Sqrt(chance*(1-chance)) / (fullShare * total)
		if !(share < 1) {
			share = 1
		}
		paths = append(paths, max(least, int(share*float64(samples))))
	}
	return paths, chances
}

// findNoise finds the rate of hits under the noise alone.
func (run *tripRun) findNoise(ctx context.Context) error {
	const logSlight = -3 // at a twentieth of the trips' rate, the lifetime's error is a hundredth of that
	run.noise.first = map[FirstHit]float64{}
	if run.alone.LogRate < run.guide.LogRate()+logSlight || len(run.alone.Exits) == 0 {
		run.noise.rate = math.Exp(run.alone.LogRate)
		for _, exit := range run.network.exitsOf(run.alone) {
			run.noise.first[FirstHit{Name: exit.Name, Line: exit.Line}] = exit.Share * run.noise.rate
		}
		return nil
	}
	options := run.HitOptions
	options.Epsilon = run.givenEpsilon
	alone, err := HittingTime(ctx, run.network.WithoutTrips(), options)
	if err != nil {
		return fmt.Errorf("under the noise alone: %w", err)
	}
	run.result.NoiseAlone = alone
	run.noise.rate = 1 / alone.Mean
	deviation := (alone.High - alone.Low) / (2 * twoSided) / (alone.Mean * alone.Mean) // of the rate
	run.noise.variance = deviation * deviation
	if alone.Censored > 0 { // by the exponential law, the hits over the time alive
		var alive float64
		for _, path := range alone.Paths {
			alive += path.Time
		}
		hits := float64(alone.Samples - alone.Censored)
		run.noise.rate, run.noise.variance = hits/alive, (hits+1)/(alive*alive)
	}
	for _, hit := range alone.FirstHits {
		run.noise.first[FirstHit{Name: hit.Name, Line: hit.Line}] = hit.Share * run.noise.rate
	}
	return nil
}

// total returns the rate of all hits: theory.md (7.1).
func (run *tripRun) total() rateEstimate {
	total := rateEstimate{run.noise.rate, run.noise.variance, maps.Clone(run.noise.first)}
	names := run.network.outputNames()
	for j, forced := range run.forcing.Trips {
		rate := run.engine.State.Trips[j].Rate
		total.rate += rate * forced.Chance()
		total.variance += rate * rate * forced.Variance()
		for output, count := range forced.First {
			first := FirstHit{Name: names[output], Line: output < len(run.network.Lines)}
			total.first[first] += rate * float64(count) / float64(forced.Paths)
		}
	}
	return total
}

func (run *tripRun) finish(ctx context.Context) (*HitResult, error) {
	r, total := run.result, run.total()
	r.Interrupted = ctx.Err() != nil
	var hits int
	for j, name := range run.network.tripNames() {
		forced := run.forcing.Trips[j]
		if forced.Paths == 0 && r.Interrupted {
			return nil, ctx.Err()
		}
		r.Trips = append(r.Trips, ForcedTrip{name, run.network.Trips[j].PerYear, forced.Paths, forced.Hits, forced.Chance()})
		r.Samples += forced.Paths
		r.Steps += forced.Steps
		hits += forced.Hits
	}
	halfWidth := twoSided * math.Sqrt(total.variance)
	r.Mean, r.Low = 1/total.rate, 1/(total.rate+halfWidth)
	r.High = 1 / max(0, total.rate-halfWidth)
	for first, rate := range total.first {
		first.Share = rate / total.rate
		if first.Share > leastShare {
			r.FirstHits = append(r.FirstHits, first)
		}
	}
	slices.SortFunc(r.FirstHits, func(a, b FirstHit) int {
		return cmp.Or(cmp.Compare(b.Share, a.Share), cmp.Compare(a.Name, b.Name))
	})

	const fewHits = 10
	if r.NoiseAlone != nil {
		r.Steps += r.NoiseAlone.Steps
		r.Warnings = append(r.Warnings, r.NoiseAlone.Warnings...)
	} else if hits < fewHits {
		run.warn("Only %s came in %d forced paths, so the mean is rough. Raise Samples, or use Lifetime.", format.Count(hits, "hit"), r.Samples)
	}
	r.Warnings = append(r.Warnings, overlapWarning(run.engine.State)...)
	logNotable := math.Log(notableShare * total.rate)
	r.Warnings = append(r.Warnings,
		unwatchedWarning(run.engine.State, run.guide, run.Boundary, run.givenEpsilon != 0, logNotable)...)
	return r, nil
}
