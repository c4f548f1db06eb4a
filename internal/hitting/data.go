package hitting

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/passage"
	"github.com/crepkit/crepkit/internal/rare"
	"github.com/crepkit/crepkit/internal/shard"
	"github.com/crepkit/crepkit/internal/store"
)

// Data is the raw outcome of a run, or of one share of it. Shards store it.
type Data struct {
	Paths       []passage.Path
	Replicas    []rare.Replica
	Trials      int // from each level, in each replica
	Interrupted bool
	Warnings    []string

	// Of a rare-event run, by culprit: its group, or −1, and its expected share of the hits.
	Groups   []int
	Expected []float64
}

// noteCache turns a failure to write the cache into a warning.
func (d *Data) noteCache(err error) {
	if err != nil && !slices.ContainsFunc(d.Warnings, func(w string) bool { return strings.HasPrefix(w, store.NotCached) }) {
		d.Warnings = append(d.Warnings, store.NotCached+err.Error())
	}
}

// Holds reports whether d is exactly the share, for a network with the given
// number of lines and nodes.
func (d Data) Holds(o Options, share shard.Share, outputs int) bool {
	if o.Rare {
		return len(d.Replicas) == share.Size(o.Replicas) && len(d.Groups) == len(d.Expected) && (d.Groups == nil || len(d.Groups) == outputs) &&
			!slices.ContainsFunc(d.Replicas, func(r rare.Replica) bool { return len(r.Shares) != outputs })
	}
	return len(d.Paths) == share.Size(o.Samples) &&
		!slices.ContainsFunc(d.Paths, func(p passage.Path) bool { return !p.Finished() || int(p.Culprit) >= outputs })
}

// Join puts a complete set of shares together.
func Join(shares []Data) Data {
	return Data{
		Paths:    shard.Interleave(shares, func(d Data) []passage.Path { return d.Paths }),
		Replicas: shard.Interleave(shares, func(d Data) []rare.Replica { return d.Replicas }),
		Trials:   shares[0].Trials, Groups: shares[0].Groups, Expected: shares[0].Expected, Warnings: shares[0].Warnings,
	}
}

// Summary is what a run's data say; crep.HitResult explains the fields.
type Summary struct {
	Mean, Low, High   float64
	Samples, Censored int
	Steps             int64
	Times             []float64 // at which each path ended
	Hits              []float64 // by culprit: paths, or the share of a rare-event run
	Warnings          []string
}

// Summarize turns the data into an estimate.
func (d Data) Summarize(o Options, outputs int) (*Summary, error) {
	s := &Summary{Hits: make([]float64, outputs), Warnings: d.Warnings}
	if !o.Rare {
		s.takePaths(d, o)
	} else if err := s.takeReplicas(d); err != nil {
		return nil, err
	}
	if reached := s.High/s.Mean - 1; o.Precision > 0 && reached > 1.001*o.Precision && !d.Interrupted {
		s.warn("The run reached its limit of samples at ±%.2g%%, short of the ±%.2g%% asked for. Raise Samples.", 100*reached, 100*o.Precision)
	}
	return s, nil
}

func (s *Summary) warn(format string, args ...any) {
	s.Warnings = append(s.Warnings, fmt.Sprintf(format, args...))
}

func (s *Summary) takePaths(d Data, o Options) {
	var times passage.Moments
	s.Samples, s.Times = len(d.Paths), make([]float64, len(d.Paths))
	for i, path := range d.Paths {
		if path.Culprit < 0 {
			s.Times[i] = float64(path.Steps) * o.Dt
			s.Censored++
		} else {
			s.Times[i] = o.Settings().HitTime(path.Steps)
			s.Hits[path.Culprit]++
		}
		times.Add(s.Times[i])
		s.Steps += path.Steps
	}
	s.Mean, s.Low, s.High = times.Mean, max(0, times.Mean-times.HalfWidth()), times.Mean+times.HalfWidth()
	switch {
	case s.Censored > 0:
		s.Mean, s.High = math.NaN(), math.Inf(1)
		remedy := "Raise the horizon, or use the rare-event method."
		if d.Interrupted {
			remedy = "Run it again to its end."
		}
		s.warn("%d of %s ended without a hit, so the mean is only bounded from below. %s", s.Censored, format.Count(s.Samples, "path"), remedy)
	case s.Mean < 10*o.Dt:
		s.warn("Paths last only %.2g steps on average, too few to resolve the hit. Use a shorter step.", s.Mean/o.Dt)
	}
}

func (s *Summary) takeReplicas(d Data) error {
	mean, spread := combine(d.Replicas)
	if !(mean < math.Inf(1)) {
		return fmt.Errorf("%w: no trial of %d replicas reached the boundary; raise Samples", ErrOutOfReach, len(d.Replicas))
	}
	s.Mean, s.Low, s.High = mean, mean*math.Exp(-spread), mean*math.Exp(spread)
	s.Samples = len(d.Replicas) * d.Trials
	weights, _ := rateShares(d.Replicas)
	for _, replica := range d.Replicas {
		s.Steps += replica.Steps
	}
	if unforeseen := s.shareOut(d, weights); unforeseen > 0.1 {
		s.warn("%.0f%% of the hits came at lines or nodes that the method did not expect, so it may have missed more, and the time may be too long. Check it by direct simulation with more noise.", 100*unforeseen)
	}
	if effective := 1 / floats.Dot(weights, weights); effective < 5 {
		s.warn("The estimate rests on about %.0f of its %d replicas, so the interval may be too narrow. Raise Samples or Replicas.", effective, len(d.Replicas))
	}
	return nil
}

// shareOut sets each culprit's share of the hits, and returns that of those in no
// group. The replicas of a group stand for all of it, however many they happen to
// be, and a group that none followed keeps its expected share.
func (s *Summary) shareOut(d Data, weights []float64) (unforeseen float64) {
	followed, chance := map[int]float64{}, map[int]float64{}
	for _, replica := range d.Replicas {
		followed[replica.Group]++
	}
	for culprit, group := range d.Groups {
		if chance[group] += d.Expected[culprit]; followed[group] == 0 && group >= 0 {
			s.Hits[culprit] = d.Expected[culprit]
		}
	}
	for i, replica := range d.Replicas {
		floats.AddScaled(s.Hits, weights[i]*cmp.Or(chance[replica.Group], 1)*float64(len(weights))/followed[replica.Group], replica.Shares)
	}
	for culprit, group := range d.Groups {
		if group < 0 {
			unforeseen += s.Hits[culprit]
		}
	}
	return unforeseen / floats.Sum(s.Hits)
}
