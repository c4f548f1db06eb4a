package crep

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/hitting"
	"github.com/crepkit/crepkit/internal/store"
)

// HitResult is an estimate of the first hitting time. Times are in seconds.
type HitResult struct {
	Network Network
	Options HitOptions // as used, with the defaults filled in
	Kernel  string     // "avx512", "avx2" or "portable"

	// Mean is the mean hitting time, and Low and High are its 95% interval. If
	// any path is censored the mean is unknown: Mean is then NaN, High is
	// infinite, and Low is a lower bound at the same confidence. If a watched line is
	// past its limit at rest all three are zero, and there are no paths.
	Mean, Low, High float64

	Samples  int   // paths; for a rare-event run, trials from each interface over all replicas
	Censored int   // paths that had not hit at the horizon, or when the run was stopped
	Replicas int   // independent estimates of a rare-event run
	Steps    int64 // time steps over all paths

	// Paths holds each path's outcome by its number. A rare-event run has none.
	Paths     []HitPath
	FirstHits []FirstHit // the commonest first

	// On a network with trips, Paths is empty, Samples counts the forced paths, and these
	// are the mean's parts. NoiseAlone is nil if the noise has under a twentieth of the
	// hits; the lifetime's estimate then stands in for it.
	Trips      []ForcedTrip
	NoiseAlone *HitResult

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

func cacheWarning(err error) []string {
	if err == nil {
		return nil
	}
	return []string{store.NotCached + err.Error()}
}

// anywhere returns the options without those that say how and where to run, which are no
// part of a result.
func (o HitOptions) anywhere() HitOptions {
	o.Workers, o.Force = 0, false
	o.Cluster = nil
	return o
}

func newHitResult(network Network, o HitOptions, kernel string, data hitting.Data) (*HitResult, error) {
	o = o.anywhere()
	names := network.outputNames()
	s, err := data.Summarize(o.indexed(), len(names))
	if err != nil {
		return nil, err
	}
	r := &HitResult{
		Network: network, Options: o, Kernel: kernel, Mean: s.Mean, Low: s.Low, High: s.High,
		Samples: s.Samples, Censored: s.Censored, Replicas: len(data.Replicas), Steps: s.Steps,
		Interrupted: data.Interrupted, Warnings: s.Warnings,
	}
	for i, time := range s.Times {
		r.Paths = append(r.Paths, HitPath{Time: time, Censored: data.Paths[i].Culprit < 0})
	}
	total := floats.Sum(s.Hits)
	for output, amount := range s.Hits {
		if amount > 0 {
			hit := FirstHit{Name: names[output], Line: output < len(network.Lines), Share: amount / total}
			if len(r.Paths) > 0 {
				hit.Count = int(amount)
			}
			r.FirstHits = append(r.FirstHits, hit)
		}
	}
	slices.SortStableFunc(r.FirstHits, func(a, b FirstHit) int { return cmp.Compare(b.Share, a.Share) })
	return r, nil
}

// warnOfBoundary adds the warnings about limits that are passed at rest, or not watched.
func (r *HitResult) warnOfBoundary(ctx context.Context, q question) {
	mean := r.Mean
	if r.Censored > 0 {
		mean = r.Low
	}
	r.Warnings = append(r.Warnings, r.Network.overloadWarning(q.state, q.boundary)...)
	r.Warnings = append(r.Warnings, r.Network.boundaryWarnings(ctx, q, math.Log(mean))...)
}

// Survival returns, for each time, the probability that there has been no hit
// yet: Kaplan and Meier's estimate, which is NaN past the last censored path.
// For a rare-event run it is the exponential law that rare hits follow.
func (r *HitResult) Survival(times ...float64) []float64 {
	ends, left := r.kaplanMeier()
	survival := make([]float64, len(times))
	for i, t := range times {
		passed := sort.Search(len(ends), func(k int) bool { return ends[k].Time > t })
		last := len(ends) - 1
		switch {
		case last < 0 && r.Mean == 0 && t >= 0:
			survival[i] = 0
		case t < 0:
			survival[i] = 1
		case last < 0:
			survival[i] = math.Exp(-t / r.Mean)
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
	if len(ends) == 0 && r.Mean == 0 {
		return 0
	}
	if len(ends) == 0 {
		return -r.Mean * math.Log1p(-p)
	}
	const rounding = 1e-10
	for k, end := range ends {
		if !end.Censored && left[k] <= 1-p+rounding {
			return end.Time
		}
	}
	return math.NaN()
}

// kaplanMeier returns the paths in order of time, and the survival after each.
func (r *HitResult) kaplanMeier() (ends []HitPath, left []float64) {
	ends, left = slices.Clone(r.Paths), make([]float64, len(r.Paths))
	slices.SortFunc(ends, func(a, b HitPath) int {
		switch {
		case a.Time != b.Time || a.Censored == b.Censored:
			return cmp.Compare(a.Time, b.Time)
		case a.Censored: // at this very time, so it was still at risk
			return 1
		}
		return -1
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
