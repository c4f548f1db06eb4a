package hitting

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/passage"
)

// Past these, a result warns.
const (
	leastSteps     = 10  // in a path, on average: half a step is then 5% of it
	mostUnforeseen = 0.1 // of the hits, at outputs in no group
	leastEffective = 5   // replicas, by Kish's measure
)

// Summary is what a run's data say; crep.HitResult explains the fields.
type Summary struct {
	Mean, Low, High   float64
	Samples, Censored int
	Steps             int64
	Times             []float64 // at which each path ended
	Hits              []float64 // by output: paths, or in proportion to the share of a rare-event run
	Warnings          []string
}

// Summarize turns the data into an estimate.
func (d Data) Summarize(o Options, outputs int) (*Summary, error) {
	s := &Summary{Hits: make([]float64, outputs), Warnings: slices.Clone(d.Warnings)}
	switch {
	case d.PastLimit != nil:
		for _, output := range d.PastLimit {
			s.Hits[output] = 1
		}
		return s, nil
	case o.Rare:
		if err := s.takeReplicas(d); err != nil {
			return nil, err
		}
	default:
		s.takePaths(d, o)
	}
	const rounding = 1.001
	if reached := s.High/s.Mean - 1; o.Precision > 0 && reached > rounding*o.Precision && !d.Interrupted {
		s.warn("The run reached its limit of samples at ±%.2g%%, short of the ±%.2g%% asked for. Raise Samples.",
			100*reached, 100*o.Precision)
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
	s.Mean = times.Mean
	s.Low, s.High = max(0, times.Mean-times.HalfWidth()), times.Mean+times.HalfWidth()
	switch {
	case s.Censored > 0:
		s.Mean, s.High = math.NaN(), math.Inf(1)
		remedy := "Raise the horizon, or use the rare-event method."
		if d.Interrupted {
			remedy = "Run it again to its end."
		}
		s.warn("%d of %s ended without a hit, so the mean is only bounded from below. %s",
			s.Censored, format.Count(s.Samples, "path"), remedy)
	case s.Mean < leastSteps*o.Dt:
		s.warn("Paths last only %.2g steps on average, too few to resolve the hit. Use a shorter step.", s.Mean/o.Dt)
	}
}

func (s *Summary) takeReplicas(d Data) error {
	mean, halfWidth := combine(d.Replicas)
	if !(mean < math.Inf(1)) {
		return fmt.Errorf("%w: no trial of %d replicas reached the boundary; raise Samples", ErrOutOfReach, len(d.Replicas))
	}
	s.Mean = mean
	s.Low, s.High = mean*math.Exp(-halfWidth), mean*math.Exp(halfWidth)
	s.Samples = len(d.Replicas) * d.Trials
	for _, replica := range d.Replicas {
		s.Steps += replica.Steps
	}
	weights, _ := rateShares(d.Replicas)
	s.shareOut(d, weights)
	if unforeseen := s.unforeseen(d); unforeseen > mostUnforeseen {
		s.warn("%.0f%% of the hits came at lines or nodes that the method did not expect, so it may have missed more, "+
			"and the time may be too long. Check it by direct simulation with more noise.", 100*unforeseen)
	}
	if effective := 1 / floats.Dot(weights, weights); effective < leastEffective {
		s.warn("The estimate rests on about %.0f of its %d replicas, so the interval may be too narrow. "+
			"Raise Samples or Replicas.", effective, len(d.Replicas))
	}
	return nil
}

// shareOut sets each output's share of the hits. The replicas of a group stand for all
// of it, however many they happen to be, and a group that none followed keeps its
// expected share.
func (s *Summary) shareOut(d Data, weights []float64) {
	followed, chance := map[int]float64{}, map[int]float64{}
	for _, replica := range d.Replicas {
		followed[replica.Group]++
	}
	for output, group := range d.Groups {
		chance[group] += d.Expected[output]
		if group >= 0 && followed[group] == 0 && !slices.Contains(d.Slips, output) {
			s.Hits[output] = d.Expected[output]
		}
	}
	for i, replica := range d.Replicas {
		due := cmp.Or(chance[replica.Group], 1) * float64(len(weights))
		floats.AddScaled(s.Hits, weights[i]*due/followed[replica.Group], replica.Shares)
	}
}

// unforeseen returns the share of the hits that came at outputs in no group. After a
// slip any frequency may hit, so that tells nothing.
func (s *Summary) unforeseen(d Data) (share float64) {
	for output, group := range d.Groups {
		if group < 0 && d.Slips == nil {
			share += s.Hits[output]
		}
	}
	return share / floats.Sum(s.Hits)
}
