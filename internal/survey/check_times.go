package survey

import (
	"context"
	"fmt"
	"math"
	"path/filepath"
	"strings"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/reference"
)

// The effort of the engines' simulations on one case. Work is steps times nodes and lines.
const (
	directWork    = 3e8 // about half a second
	mostPaths     = 6400
	leastPaths    = 32
	mostPathWork  = 5e7 // for one path; a case that takes more is left out
	mostRareWork  = 3e6 // the same for the rare-event method, which costs about as much as 1,000 paths
	rarePrecision = 0.1
	horizons      = 40 // mean hitting times, which a path outlives once in e⁴⁰
)

// estimate is a mean hitting time with its standard error, as a share.
type estimate struct{ mean, error float64 }

func (e estimate) String() string {
	if e.error == 0 {
		return fmt.Sprintf("%.4g s", e.mean)
	}
	return fmt.Sprintf("%.4g s ± %.0f%%", e.mean, 196*e.error)
}

func compare(got, want estimate) Finding {
	return Finding{
		Error: math.Log(got.mean / want.mean), Uncertainty: math.Hypot(got.error, want.error),
		Detail: fmt.Sprintf("%v against %v", got, want),
	}
}

func (s Surveyor) truth(c Case) (estimate, error) {
	r, err := s.Cache.Truth(c)
	if err == nil && r.Hits == 0 && r.Error > 0 {
		err = skip("the reference saw no hit")
	}
	return estimate{r.Mean, r.Error}, err
}

func lifetime(ctx context.Context, c Case, network crep.Network) (*crep.LifetimeResult, error) {
	return crep.Lifetime(ctx, network, crep.LifetimeOptions{Boundary: c.Boundary, Workers: 1})
}

func compareLifetime(ctx context.Context, c Case, want estimate) (Finding, error) {
	r, err := lifetime(ctx, c, c.Network)
	if err != nil {
		return Finding{Case: c}, err
	}
	f := compare(estimate{mean: r.Mean}, want)
	f.Case, f.Warned = c, !r.InRange
	if len(r.Exits) > 0 {
		f.Detail += fmt.Sprintf(", at %s with the action %.1f", r.Exits[0].Name, r.Exits[0].Action)
	}
	f.Detail += brief(r.Warnings)
	return f, nil
}

func brief(warnings []string) string {
	if len(warnings) == 0 {
		return ""
	}
	return fmt.Sprintf("; %q", fmt.Sprintf("%.80s", strings.Join(warnings, " ")))
}

func checkLifetime(ctx context.Context, s Surveyor, c Case) (Finding, error) {
	want, err := s.truth(c)
	if err != nil {
		return Finding{}, err
	}
	return compareLifetime(ctx, c, want)
}

// pathWork returns the work of a path of the given length, at the engine's own step.
func pathWork(ctx context.Context, c Case, time float64) (float64, error) {
	options := crep.HitOptions{Boundary: c.Boundary, Samples: 1, Horizon: time / 1e4, Force: true, Workers: 1}
	probe, err := crep.HittingTime(ctx, c.Network, options)
	if err != nil {
		return 0, err
	}
	return time / probe.Options.Dt * float64(len(c.Network.Nodes)+len(c.Network.Lines)), nil
}

func simulate(ctx context.Context, c Case, options crep.HitOptions) (*crep.HitResult, estimate, error) {
	options.Boundary, options.Seed = c.Boundary, uint64(c.Seed)
	options.Workers = 1
	r, err := crep.HittingTime(ctx, c.Network, options)
	switch {
	case ctx.Err() != nil:
		return nil, estimate{}, ctx.Err()
	case err != nil:
		return nil, estimate{}, err
	case r.Censored > 0:
		return nil, estimate{}, fmt.Errorf("%d of %d paths outlived %d mean hitting times", r.Censored, r.Samples, horizons)
	}
	return r, estimate{r.Mean, math.Log(r.High/r.Low) / (2 * 1.96)}, nil
}

// direct simulates as many paths as the given share of the usual work allows.
func (s Surveyor) direct(ctx context.Context, c Case, time, share float64) (*crep.HitResult, estimate, error) {
	work, err := pathWork(ctx, c, time)
	if err != nil {
		return nil, estimate{}, err
	}
	effort := s.Effort * share
	if work > mostPathWork*effort {
		return nil, estimate{}, skip("a path takes too many steps")
	}
	paths := max(leastPaths, int(effort*min(mostPaths, directWork/work)))
	return simulate(ctx, c, crep.HitOptions{Samples: paths, Horizon: horizons * time, Force: true})
}

func checkDirect(ctx context.Context, s Surveyor, c Case) (Finding, error) {
	want, err := s.truth(c)
	if err != nil {
		return Finding{}, err
	}
	r, got, err := s.direct(ctx, c, want.mean, 1)
	if err != nil {
		return Finding{}, err
	}
	f := compare(got, want)
	f.Detail += fmt.Sprintf(", at the step %.3g s", r.Options.Dt) + brief(r.Warnings)
	return f, nil
}

func checkFirstHits(ctx context.Context, s Surveyor, c Case) (Finding, error) {
	const share = 0.1 // of the usual work, since only gross errors are sought
	if c.Family == Exact || c.In("identical machines") || c.In("parallel circuits") {
		return Finding{}, skip("outputs may hit together")
	}
	if c.Family == Trips {
		return Finding{}, skip("the reference counts a trip's hits by the trip")
	}
	want, err := s.Cache.Truth(c)
	if err != nil {
		return Finding{}, err
	}
	if want.Hits < reference.LeastHits {
		return Finding{}, skip("the reference saw too few hits")
	}
	r, _, err := s.direct(ctx, c, want.Mean, share)
	if err != nil {
		return Finding{}, err
	}
	var worst Finding
	for _, hit := range r.FirstHits {
		count := float64(want.FirstHits[hit.Name])
		hits, paths := float64(want.Hits), float64(r.Samples)
		pooled := (count + float64(hit.Count)) / (hits + paths)
		if excess := hit.Share - count/hits; excess > worst.Error {
			worst = Finding{
				Error: excess, Uncertainty: math.Sqrt(pooled * (1 - pooled) * (1/hits + 1/paths)),
				Detail: fmt.Sprintf("%s is first in %.0f%% against %.0f%%", hit.Name, 100*hit.Share, 100*count/hits),
			}
		}
	}
	return worst, nil
}

// rare runs the rare-event method on a case or its rarer variant.
func (s Surveyor) rare(ctx context.Context, common, c Case) (*crep.HitResult, estimate, error) {
	usual, err := s.truth(common)
	if err != nil {
		return nil, estimate{}, err
	}
	work, err := pathWork(ctx, common, usual.mean)
	if err != nil {
		return nil, estimate{}, err
	}
	if work > mostRareWork*s.Effort {
		return nil, estimate{}, skip("a path takes too many steps")
	}
	options := crep.HitOptions{Rare: true}
	if !c.Rare || c.Family == Exact {
		options.Precision = min(0.2, rarePrecision/math.Sqrt(s.Effort))
	}
	return simulate(ctx, c, options)
}

// checkRare takes the rarer variant where that has a closed form.
func checkRare(ctx context.Context, s Surveyor, common Case) (Finding, error) {
	c := common
	if c.Family == Exact {
		c = c.Rarer()
	}
	want, err := s.truth(c)
	if err != nil {
		return Finding{}, err
	}
	r, got, err := s.rare(ctx, common, c)
	if err != nil {
		return Finding{Case: c}, err
	}
	f := compare(got, want)
	f.Case = c
	f.Detail += brief(r.Warnings)
	return f, nil
}

func checkRarer(ctx context.Context, s Surveyor, common Case) (Finding, error) {
	c := common.Rarer()
	if mean, known := c.Exact(); known {
		return compareLifetime(ctx, c, estimate{mean: mean})
	}
	cached := ctx
	if s.Cache.Dir != "" {
		cached = crep.WithCache(ctx, filepath.Join(s.Cache.Dir, "engines"))
	}
	_, want, err := s.rare(cached, common, c)
	if err != nil {
		return Finding{Case: c}, fmt.Errorf("the rare-event method: %w", err)
	}
	return compareLifetime(ctx, c, want)
}

// checkStep holds the reference to the closed form, where there is one.
func checkStep(_ context.Context, s Surveyor, c Case) (Finding, error) {
	options := c.ReferenceOptions()
	usual, err := s.Cache.Simulate(c, options)
	if err != nil {
		return Finding{}, err
	}
	got := estimate{usual.Mean, usual.Error}
	if mean, known := c.Exact(); known {
		return compare(got, estimate{mean: mean}), nil
	}
	options.StepFactor = 0.5
	options.Seed = ^options.Seed
	finer, err := s.Cache.Simulate(c, options)
	return compare(got, estimate{finer.Mean, finer.Error}), err
}
