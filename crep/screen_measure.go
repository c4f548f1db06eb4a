package crep

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/gauss"
	"github.com/crepkit/crepkit/internal/lifetime"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/statespace"
	"github.com/crepkit/crepkit/internal/stationary"
	"github.com/crepkit/crepkit/internal/tail"
	"github.com/crepkit/crepkit/internal/trip"
)

// screened holds the features that a screening's figures allow for.
const screened = model.Classical | model.Lags | model.Jumps

// measure fills in the status and figures of a state, and tells whether they are upper bounds.
func (o ScreenOptions) measure(
	ctx context.Context, s *model.State, c *candidate, lineName func(int) string, workers int,
) (bounds bool, err error) {
	v, err := stationary.Solve(ctx, s, stationary.Options{Workers: workers, Loose: c.Estimated})
	if err != nil {
		return false, err
	}
	c.DecayRate = math.NaN()
	if !o.CREPOnly {
		c.DecayRate, err = statespace.DecayRate(s)
		if err != nil {
			return false, err
		}
	}
	both := BothBoundaries.indexed(o.Epsilon)
	escapes, err := tail.Solve(ctx, s, v, both, tail.Options{Workers: workers, Quick: true})
	if err != nil {
		return false, err
	}
	lines, nodes := escapes.Log[:s.Lines()], escapes.Log[s.Lines():]
	c.uncheckedTails = escapes.Unchecked > 0
	c.LogPhiDelta, c.LogPhiOmega = slices.Max(lines), slices.Max(nodes)
	c.PhiDelta, c.PhiOmega = math.Exp(c.LogPhiDelta), math.Exp(c.LogPhiOmega)
	c.OrderParameter = s.OrderParameter()

	loading := func(k int) float64 { return math.Abs(math.Sin(s.Angle[k])) / math.Sin(s.AngleLimit(k)) }
	weakest := floats.MaxIdx(lines)
	c.Status, c.Overloads = StatusOK, 0
	for _, k := range s.PastLimit() {
		if c.Overloads == 0 || loading(k) > loading(weakest) {
			weakest = k
		}
		c.Status = StatusOverloaded
		c.Overloads++
	}
	c.Weakest, c.Loading = lineName(weakest), loading(weakest)
	c.Margin = gauss.Margin(s.Angle[weakest], v.Line[weakest], s.AngleLimit(weakest))

	switch {
	case !o.Metric.IsLifetime():
		c.LogLifetime = math.NaN()
	case c.Overloads > 0 && o.Metric.watchesLimits():
		c.LogLifetime = math.Inf(-1)
	default:
		if err := o.measureLifetime(ctx, s, v, &c.Change, workers); err != nil {
			return false, err
		}
	}
	return v.Bounds, nil
}

// measureLifetime is [Lifetime] for a state whose variances are known, without the advice.
func (o ScreenOptions) measureLifetime(
	ctx context.Context, s *model.State, v *stationary.Variances, c *Change, workers int,
) error {
	engine := LifetimeOptions{Boundary: o.Metric.boundary(), Epsilon: o.Epsilon, Workers: workers}.indexed()
	noise, err := lifetime.Solve(ctx, s, v, engine)
	if err != nil {
		return err
	}
	c.LogLifetime, c.OutOfRange = -noise.LogRate, doubts(noise) != nil
	if len(s.Trips) == 0 {
		return nil
	}
	options := trip.Options{Boundary: engine.Boundary, LogBeside: []float64{noise.LogRate}, Workers: workers}
	trips, err := trip.Solve(ctx, s, v, options)
	if err != nil {
		return err
	}
	logRate := floats.LogSumExp([]float64{noise.LogRate, trips.LogRate()})
	negligible := math.Exp(noise.LogRate-logRate) < notableShare
	c.LogLifetime = -logRate
	c.OutOfRange = c.OutOfRange && !negligible || tripDoubts(s, trips, logRate) != nil
	return nil
}

// logRisk returns the logarithm of a probability, or of the rate of hits.
func (c Change) logRisk(m Metric) float64 {
	log := max(c.LogPhiDelta, c.LogPhiOmega)
	switch {
	case m == PhiDelta:
		log = c.LogPhiDelta
	case m == PhiOmega:
		log = c.LogPhiOmega
	case m.IsLifetime():
		return -c.LogLifetime
	}
	if math.Exp(log) == 1 { // certain escapes are equal, however deep the overload
		return 0
	}
	return log
}

// fail marks a change that leaves no figures.
func (s *Screening) fail(c *Change, status Status) {
	nan := math.NaN()
	*c = Change{
		Kind: c.Kind, Name: c.Name, From: c.From, To: c.To, Capacity: c.Capacity, Status: status,
		PhiDelta: nan, PhiOmega: nan, LogPhiDelta: nan, LogPhiOmega: nan, DecayRate: nan, OrderParameter: nan,
		Gain: nan, Margin: nan, Loading: nan, LogLifetime: nan,
	}
	switch { // more capacity that breaks the network is the paradox in its strongest form
	case c.Kind != Outage && status == StatusNoState:
		c.Paradox = []Metric{s.Metric, DecayRate, OrderParameter}
	case c.Kind != Outage && status == StatusUnstable:
		c.Paradox = []Metric{s.Metric, DecayRate}
	}
}

// compare sets the Gain and Paradox of a change that has figures.
func (s *Screening) compare(c *Change) {
	const (
		rounding = 1e-6 // the relative change that is taken for rounding
		// A probability's rounding error grows with its logarithm, past this size of that.
		deepTail = 100
		// Smaller relative changes are within the scatter of a lifetime, or of an estimate.
		lifetimeScatter, estimateScatter = 0.02, 0.01
	)
	base := s.Base
	if c.Kind == Outage {
		base = s.EmergencyBase
	}
	before, after := base.logRisk(s.Metric), c.logRisk(s.Metric)
	c.Gain, c.Paradox = 0, nil
	if before != after { // both may be infinite
		c.Gain = (before - after) / math.Ln10
	}
	gain := c.Gain * math.Ln10 / max(1, -before/deepTail)
	size := math.Abs(gain)
	if s.UpperBounds || s.Metric.IsLifetime() && size < lifetimeScatter || c.Estimated && size < estimateScatter {
		gain = 0
	}
	note := func(m Metric, gain float64) {
		if c.Kind == Outage && gain > rounding || c.Kind != Outage && gain < -rounding {
			c.Paradox = append(c.Paradox, m)
		}
	}
	note(s.Metric, gain)
	note(DecayRate, c.DecayRate/s.Base.DecayRate-1)
	note(OrderParameter, c.OrderParameter/s.Base.OrderParameter-1)
}
