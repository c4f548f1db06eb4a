package crep

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/passage"
	"github.com/crepkit/crepkit/internal/rare"
)

// HitResult is an estimate of the first hitting time. Times are in seconds.
type HitResult struct {
	Network Network
	Options HitOptions // as used, with the defaults filled in
	Kernel  string     // "avx512", "avx2" or "portable"

	// Mean is the mean hitting time, and Low and High are its 95% interval. If
	// any path is censored the mean is unknown: Mean is then NaN, High is
	// infinite, and Low is a lower bound at the same confidence.
	Mean, Low, High float64

	Samples  int   // paths; for a rare-event run, trials from each level over all replicas
	Censored int   // paths that had not hit at the horizon, or when the run was stopped
	Replicas int   // independent estimates of a rare-event run
	Steps    int64 // time steps over all paths

	// Paths holds each path's outcome by its number. A rare-event run has none.
	Paths     []HitPath
	FirstHits []FirstHit // the commonest first

	Interrupted bool // the run was cancelled, and this is what it had
	Warnings    []string
}

// HitPath is the end of one path.
type HitPath struct {
	Time     float64
	Censored bool // the path had not hit by then
}

// FirstHit says how often a line or a node was the first to reach the boundary.
type FirstHit struct {
	Name  string
	Line  bool    // a line's angle, and not a node's frequency
	Count int     // paths; zero for a rare-event run
	Share float64 // of all hits
}

// hitData is the raw outcome of a run, or of one share of it. Shards store it.
type hitData struct {
	Paths       []passage.Path
	Replicas    []rare.Replica
	Trials      int // from each level, in each replica
	Interrupted bool
	Warnings    []string
}

// noteCache turns a failure to write the cache into a warning.
func (d *hitData) noteCache(err error) {
	if err != nil && len(d.Warnings) == 0 {
		d.Warnings = cacheWarning(err)
	}
}

func cacheWarning(err error) []string {
	if err == nil {
		return nil
	}
	return []string{"The result could not be cached: " + err.Error()}
}

func newHitResult(network Network, o HitOptions, kernel string, data hitData) (*HitResult, error) {
	o.Workers, o.Force, o.Cluster = 0, false, nil // where it ran is no part of the result
	r := &HitResult{Network: network, Options: o, Kernel: kernel, Interrupted: data.Interrupted, Warnings: data.Warnings}
	names := network.outputNames()
	hits := make([]float64, len(names)) // by culprit
	if !o.Rare {
		r.takePaths(data.Paths, hits)
	} else if err := r.takeReplicas(data, hits); err != nil {
		return nil, err
	}
	total := floats.Sum(hits)
	for culprit, amount := range hits {
		if amount > 0 {
			hit := FirstHit{Name: names[culprit], Line: culprit < len(network.Lines), Share: amount / total}
			if !o.Rare {
				hit.Count = int(amount)
			}
			r.FirstHits = append(r.FirstHits, hit)
		}
	}
	slices.SortStableFunc(r.FirstHits, func(a, b FirstHit) int { return cmp.Compare(b.Share, a.Share) })
	if reached := r.High/r.Mean - 1; o.Precision > 0 && reached > 1.001*o.Precision && !r.Interrupted {
		r.warn("The run reached its limit of samples at ±%.2g%%, short of the ±%.2g%% asked for. Raise Samples.", 100*reached, 100*o.Precision)
	}
	return r, nil
}

func (r *HitResult) warn(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}

// hitTime returns the time of a hit seen after the given number of steps.
func (o HitOptions) hitTime(steps int64) float64 {
	if o.Scheme == Euler {
		return float64(steps) * o.Dt
	}
	return (float64(steps) - 0.5) * o.Dt // it happened within the last step
}

func (r *HitResult) takePaths(paths []passage.Path, hits []float64) {
	var times passage.Moments
	r.Samples, r.Paths = len(paths), make([]HitPath, len(paths))
	for i, path := range paths {
		if path.Culprit < 0 {
			r.Paths[i] = HitPath{Time: float64(path.Steps) * r.Options.Dt, Censored: true}
			r.Censored++
		} else {
			r.Paths[i].Time = r.Options.hitTime(path.Steps)
			hits[path.Culprit]++
		}
		times.Add(r.Paths[i].Time)
		r.Steps += path.Steps
	}
	r.Mean, r.Low, r.High = times.Mean, max(0, times.Mean-times.HalfWidth()), times.Mean+times.HalfWidth()
	switch {
	case r.Censored > 0:
		r.Mean, r.High = math.NaN(), math.Inf(1)
		remedy := "Raise the horizon, or use the rare-event method."
		if r.Interrupted {
			remedy = "Run it again to its end."
		}
		r.warn("%d of %s ended without a hit, so the mean is only bounded from below. %s", r.Censored, format.Count(r.Samples, "path"), remedy)
	case r.Mean < 10*r.Options.Dt:
		r.warn("Paths last only %.2g steps on average, too few to resolve the hit. Use a shorter step.", r.Mean/r.Options.Dt)
	}
}

func (r *HitResult) takeReplicas(data hitData, hits []float64) error {
	mean, spread := combineReplicas(data.Replicas)
	if !finite(mean) {
		return fmt.Errorf("%w: no trial of %d replicas reached the boundary; raise Samples", ErrOutOfReach, len(data.Replicas))
	}
	r.Mean, r.Low, r.High = mean, mean*math.Exp(-spread), mean*math.Exp(spread)
	r.Replicas, r.Samples = len(data.Replicas), len(data.Replicas)*data.Trials
	weights, _ := replicaWeights(data.Replicas)
	for i, replica := range data.Replicas {
		floats.AddScaled(hits, weights[i], replica.Shares)
		r.Steps += replica.Steps
	}
	if effective := 1 / floats.Dot(weights, weights); effective < 5 {
		r.warn("The estimate rests on about %.0f of its %d replicas, so the interval may be too narrow. Raise Samples or Replicas.", effective, r.Replicas)
	}
	return nil
}

// Survival returns, for each time, the probability that there has been no hit
// yet: Kaplan and Meier's estimate, which is NaN past the last censored path.
// For a rare-event run it is the exponential law that rare hits follow.
func (r *HitResult) Survival(times ...float64) []float64 {
	ends, left := r.kaplanMeier()
	survival := make([]float64, len(times))
	for i, t := range times {
		passed := sort.Search(len(ends), func(k int) bool { return ends[k].Time > t })
		switch last := len(ends) - 1; {
		case last < 0:
			survival[i] = math.Exp(-max(0, t) / r.Mean)
		case t > ends[last].Time && left[last] > 0:
			survival[i] = math.NaN()
		case passed == 0:
			survival[i] = 1
		default:
			survival[i] = left[passed-1]
		}
	}
	return survival
}

// Quantile returns the time by which the share p of the paths has hit. It is
// NaN if too many are censored to tell, or p is not between 0 and 1.
func (r *HitResult) Quantile(p float64) float64 {
	if !(p >= 0 && p <= 1) {
		return math.NaN()
	}
	ends, left := r.kaplanMeier()
	if len(ends) == 0 {
		return -r.Mean * math.Log1p(-p)
	}
	for k, end := range ends {
		if !end.Censored && left[k] <= 1-p+1e-10 {
			return end.Time
		}
	}
	return math.NaN()
}

// kaplanMeier returns the paths in order of time, and the survival after each.
func (r *HitResult) kaplanMeier() (ends []HitPath, left []float64) {
	ends, left = slices.Clone(r.Paths), make([]float64, len(r.Paths))
	slices.SortFunc(ends, func(a, b HitPath) int {
		if a.Time == b.Time && a.Censored != b.Censored { // a path censored at this time was still at risk
			return map[bool]int{false: -1, true: 1}[a.Censored]
		}
		return cmp.Compare(a.Time, b.Time)
	})
	survival := 1.0
	for k, end := range ends {
		if !end.Censored {
			survival *= 1 - 1/float64(len(ends)-k)
		}
		left[k] = survival
	}
	return ends, left
}
