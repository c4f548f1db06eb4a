package crep

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/gauss"
	"github.com/crepkit/crepkit/internal/lifetime"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/internal/statespace"
	"github.com/crepkit/crepkit/internal/stationary"
)

// ChangeKind is a kind of change to one line.
type ChangeKind string

// The kinds of change.
const (
	Outage   ChangeKind = "outage"   // the line is removed
	Addition ChangeKind = "addition" // a line joins two nodes that had none
	Upgrade  ChangeKind = "upgrade"  // the line's capacity grows
)

const (
	// decayRateUpTo is the most nodes for which a screening computes decay rates.
	decayRateUpTo = 300
	// exactChanges is how many at each end of a large screening are solved exactly.
	exactChanges = 20
	// paradoxTolerance is the relative change that is taken for rounding.
	paradoxTolerance = 1e-6
)

// ScreenOptions adjust [Screen] and [BestLines].
type ScreenOptions struct {
	Kinds   []ChangeKind // default: all three
	Metric  Metric       // Phi, PhiDelta, PhiOmega or a lifetime, to rank by; default PhiDelta
	Epsilon float64      // rad/s; default: the nodes' limits, or else DefaultEpsilon

	Capacity   float64     // of a new line; default: the median capacity
	Factor     float64     // by which an upgrade multiplies a capacity; default 1.5
	Candidates [][2]string // the ends of the new lines to try; default: every pair without a line
	Lines      []string    // the lines to remove or upgrade; default: all

	// CREPOnly leaves out the decay rates, which take most of the time. Past 300
	// nodes with dynamics they are always left out.
	CREPOnly bool
	Workers  int // default: every core
}

// Screening is the outcome of [Screen].
type Screening struct {
	Network Network
	Metric  Metric
	Base    Change   // the figures of the network as it stands
	Changes []Change // the riskiest first, led by those that break the network

	UpperBounds bool // the probabilities are upper bounds, as in a [Report]
	Interrupted bool // Changes holds only those that were screened
	Warnings    []string
}

// Change is one change to the network and its effect. Its figures are NaN
// unless Status is StatusOK.
type Change struct {
	Kind           ChangeKind
	Name, From, To string
	Capacity       float64 // of the line after the change
	Status         Status

	PhiDelta, PhiOmega       float64
	LogPhiDelta, LogPhiOmega float64
	DecayRate                float64 // NaN if left out
	OrderParameter           float64

	// Gain is how many powers of ten the change takes off the screening's
	// metric, or adds to a lifetime. It is negative if the risk rises.
	Gain float64
	// Paradox lists the metrics that see Braess' paradox: by which more capacity
	// does harm, or an outage does good. They are among the screening's metric,
	// DecayRate and OrderParameter.
	Paradox []Metric

	// Weakest is the line most likely to escape, with its Margin and Loading as in a
	// [LineRisk]. Overloads counts the lines that the change takes past their limit.
	// They do count, and put Φδ near 1 and a lifetime at zero.
	Weakest         string
	Margin, Loading float64
	Overloads       int

	// LogLifetime is the natural logarithm of the screening's metric if that is a
	// lifetime, and otherwise NaN. OutOfRange says that it is only rough; see [LifetimeResult].
	LogLifetime float64
	OutOfRange  bool

	// Estimated says that the variances behind these figures are good to 0.1% or better,
	// but not exact. Past 1,000 nodes only the riskiest and the safest 20 changes are exact.
	Estimated bool
}

// logOf returns the logarithm of a probability, or of the rate of hits.
func (c Change) logOf(m Metric) float64 {
	switch m {
	case PhiDelta:
		return c.LogPhiDelta
	case PhiOmega:
		return c.LogPhiOmega
	}
	if m.IsLifetime() {
		return -c.LogLifetime
	}
	return max(c.LogPhiDelta, c.LogPhiOmega)
}

// Screen analyses the network after each single change, and ranks the changes
// by CREP. Islanding and the loss of the synchronous state are outcomes, not errors.
func Screen(ctx context.Context, network Network, options ScreenOptions) (*Screening, error) {
	o, err := options.resolve(network)
	if err != nil {
		return nil, err
	}
	base, err := network.synchronize()
	if err != nil {
		return nil, err
	}
	candidates, err := o.candidates(network)
	if err != nil {
		return nil, err
	}
	s := &Screening{Network: network.Clone(), Metric: o.Metric, Base: Change{Name: "as it stands", Status: StatusOK}}
	if dynamic, _ := statespace.Count(base.Grid); !o.CREPOnly && dynamic > decayRateUpTo {
		o.CREPOnly, s.Warnings = true, []string{fmt.Sprintf("Decay rates are left out past %d nodes.", decayRateUpTo)}
	}
	s.Warnings = append(s.Warnings, network.overloadWarning(base, AngleBoundary)...)
	names := network.LineNames()
	if s.UpperBounds, err = o.measure(ctx, base, &s.Base, func(k int) string { return names[k] }, o.Workers); err != nil {
		return nil, err
	}
	rough := base.Nodes() > stationary.RoughNodes && len(candidates) > 4*exactChanges
	screen := func(task string, those []candidate, estimated bool) error {
		return progress.Batch(ctx, task, stationary.Heavy(base), o.Workers, len(those), func(ctx context.Context, i, workers int) error {
			c := those[i]
			state, err := c.apply(base)
			if c.Estimated = estimated && err == nil; err == nil {
				_, err = o.measure(ctx, state, &c.Change, func(k int) string { return c.lineName(names, k) }, workers)
			}
			if c.Status = statusOf(err); c.Status == "" {
				return err
			}
			s.judge(&c.Change)
			those[i] = c
			return nil
		})
	}
	if err := screen("screening", candidates, rough); err != nil {
		return nil, err
	}
	all := len(candidates)
	candidates = rankCandidates(slices.DeleteFunc(candidates, func(c candidate) bool { return c.Status == "" }))
	if first := slices.IndexFunc(candidates, func(c candidate) bool { return c.Estimated }); first >= 0 {
		working := candidates[first:]
		k := min(exactChanges, len(working))
		if err := cmp.Or(screen("the riskiest, exactly", working[:k], false), screen("the safest, exactly", working[len(working)-k:], false)); err != nil {
			return nil, err
		}
		s.Warnings = append(s.Warnings, fmt.Sprintf("Between the %d riskiest and the %[1]d safest changes the figures are estimates, from variances that are good to 0.1%%.", exactChanges))
	}
	for _, c := range rankCandidates(candidates) {
		s.Changes = append(s.Changes, c.Change)
	}
	s.Interrupted = len(s.Changes) < all
	if doubtful := slices.DeleteFunc(append(slices.Clone(s.Changes), s.Base), func(c Change) bool { return !c.OutOfRange }); len(doubtful) > 0 {
		s.Warnings = append(s.Warnings, fmt.Sprintf("The lifetime is only rough for %s, such as %q. To see why, use Lifetime on that network.", format.Count(len(doubtful), "case"), doubtful[0].Name))
	}
	return s, nil
}

func (o ScreenOptions) resolve(network Network) (ScreenOptions, error) {
	if err := cmp.Or(network.Validate(), checkOption("Epsilon", o.Epsilon), checkOption("Capacity", o.Capacity), checkOption("Workers", o.Workers)); err != nil {
		return o, err
	}
	o.Metric, o.Epsilon, o.Factor = cmp.Or(o.Metric, PhiDelta), network.epsilon(o.Epsilon), cmp.Or(o.Factor, 1.5)
	if !o.Metric.IsProbability() && !o.Metric.IsLifetime() {
		return o, fmt.Errorf("a screening cannot be ranked by %q: use phi, phi-delta, phi-omega or lifetime", o.Metric)
	}
	if !(o.Factor > 1) || !finite(o.Factor) {
		return o, fmt.Errorf("option Factor is %g: an upgrade needs a finite factor above 1", o.Factor)
	}
	if len(o.Kinds) == 0 {
		o.Kinds = []ChangeKind{Outage, Addition, Upgrade}
	}
	if o.Capacity == 0 && len(network.Lines) > 0 {
		sorted := slices.SortedFunc(slices.Values(network.Lines), func(a, b Line) int { return cmp.Compare(a.Capacity, b.Capacity) })
		o.Capacity = (sorted[len(sorted)/2].Capacity + sorted[(len(sorted)-1)/2].Capacity) / 2
	}
	return o, nil
}

// measure fills in the figures of a state, and tells whether they are upper bounds.
func (o ScreenOptions) measure(ctx context.Context, s *model.State, c *Change, lineName func(int) string, workers int) (bounds bool, err error) {
	v, err := stationary.Solve(ctx, s, stationary.Options{Workers: workers, Rough: c.Estimated})
	if err != nil {
		return false, err
	}
	c.DecayRate, c.LogLifetime, c.Paradox, c.Gain = math.NaN(), math.NaN(), nil, 0
	if !o.CREPOnly {
		if c.DecayRate, err = statespace.DecayRate(s); err != nil {
			return false, err
		}
	}
	lines, nodes := v.LogEscapes(s, o.Epsilon)
	c.LogPhiDelta, c.LogPhiOmega, c.OrderParameter = slices.Max(lines), slices.Max(nodes), s.OrderParameter()
	c.PhiDelta, c.PhiOmega = math.Exp(c.LogPhiDelta), math.Exp(c.LogPhiOmega)
	k, over := floats.MaxIdx(lines), s.PastLimit()
	loading := func(k int) float64 { return math.Abs(math.Sin(s.Angle[k])) / math.Sin(s.AngleLimit(k)) }
	if c.Overloads = len(over); over != nil {
		k = slices.MaxFunc(over, func(a, b int) int { return cmp.Compare(loading(a), loading(b)) })
	}
	c.Weakest, c.Margin, c.Loading = lineName(k), gauss.Margin(s.Angle[k], v.Line[k], s.AngleLimit(k)), loading(k)
	if boundary := o.Metric.boundary(); o.Metric.IsLifetime() {
		if c.LogLifetime = math.Inf(-1); over == nil || boundary == FrequencyBoundary {
			e, err := lifetime.Solve(ctx, s, v, LifetimeOptions{boundary, o.Epsilon, workers}.indexed())
			if err != nil {
				return false, err
			}
			c.LogLifetime, c.OutOfRange = -e.LogRate, doubts(e) != nil
		}
	}
	return v.Bounds, nil
}

// judge compares a change with the base.
func (s *Screening) judge(c *Change) {
	if c.Status != StatusOK {
		nan := math.NaN()
		c.PhiDelta, c.PhiOmega, c.LogPhiDelta, c.LogPhiOmega, c.DecayRate, c.OrderParameter, c.Gain = nan, nan, nan, nan, nan, nan, nan
		c.Margin, c.Loading, c.LogLifetime = nan, nan, nan
		if c.Status == StatusNoState && c.Kind != Outage {
			c.Paradox = []Metric{s.Metric, DecayRate, OrderParameter} // the paradox in its strongest form
		}
		return
	}
	if before, after := s.Base.logOf(s.Metric), c.logOf(s.Metric); before != after {
		c.Gain = (before - after) / math.Ln10
	}
	// A probability's rounding error grows with its logarithm.
	crepGain := c.Gain * math.Ln10 / max(1, -s.Base.logOf(s.Metric)/100)
	if s.UpperBounds || s.Metric.IsLifetime() && math.Abs(crepGain) < 0.02 || c.Estimated && math.Abs(crepGain) < 0.01 { // within the estimate's own scatter
		crepGain = 0
	}
	for i, gain := range []float64{crepGain, c.DecayRate/s.Base.DecayRate - 1, c.OrderParameter/s.Base.OrderParameter - 1} {
		if c.Kind == Outage && gain > paradoxTolerance || c.Kind != Outage && gain < -paradoxTolerance {
			c.Paradox = append(c.Paradox, []Metric{s.Metric, DecayRate, OrderParameter}[i])
		}
	}
}

// Apply returns the network with the change made.
func (c Change) Apply(network Network) Network {
	switch c.Kind {
	case Outage:
		return network.RemoveLine(c.Name)
	case Addition:
		return network.AddLine(c.From, c.To, c.Capacity)
	case Upgrade:
		return network.Set(Capacity, c.Name, c.Capacity)
	}
	return network
}
