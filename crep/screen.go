package crep

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/internal/statespace"
	"github.com/crepkit/crepkit/internal/stationary"
)

// ChangeKind is a kind of change to one line.
type ChangeKind string

// The kinds of change.
const (
	Outage   ChangeKind = "outage"   // the line is removed, and the others have their emergency limits
	Addition ChangeKind = "addition" // a line joins two nodes that had none
	Upgrade  ChangeKind = "upgrade"  // the line's capacity grows
)

const (
	// decayRateUpTo is the most nodes for which a screening computes decay rates,
	// each of which takes a dense eigenvalue problem.
	decayRateUpTo = 300
	// exactChanges is how many at each end of a large screening are solved exactly.
	exactChanges = 20
	// defaultUpgrade is the factor on an upgraded capacity.
	defaultUpgrade = 1.5
)

// ScreenOptions adjust [Screen] and [BestLines].
type ScreenOptions struct {
	Kinds []ChangeKind // default: all three
	// Metric is Phi, PhiDelta, PhiOmega or a lifetime, to rank by. It is by default
	// PhiDelta, whereas [Optimize] minimises Phi.
	Metric  Metric
	Epsilon float64 // rad/s; default: the nodes' limits, or else DefaultEpsilon

	Capacity   float64     // of a new line; default: the median capacity
	Factor     float64     // by which an upgrade multiplies a capacity; default 1.5
	Candidates [][2]string // the ends of the new lines to try; default: every pair of buses without one
	Lines      []string    // the lines to remove or upgrade; default: all. Internal ones are left out.

	// CREPOnly leaves out the decay rates, which take most of the time. Past 300
	// nodes with dynamics, or 600 states, they are always left out.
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

	// EmergencyBase is Base under the emergency limits. An outage's Gain and Paradox are
	// measured from it, so that the wider limits do not pass for a gain.
	EmergencyBase Change
}

// Change is one change to the network and its effect. Its figures are NaN
// unless Status is StatusOK or StatusOverloaded.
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
	// metric, or adds to a lifetime. It is negative if the risk rises. (The Log
	// figures, on the other hand, are natural logarithms.)
	Gain float64
	// Paradox lists the metrics that see Braess' paradox: by which more capacity
	// does harm, or an outage does good. They are among the screening's metric,
	// DecayRate and OrderParameter.
	Paradox []Metric

	// Weakest is the line most likely to escape, with its Margin and Loading as in a
	// [LineRisk]. Overloads counts the lines that are past their limit at rest. They
	// put Φδ near 1 and a lifetime at zero, and Weakest is then the most loaded.
	Weakest         string
	Margin, Loading float64
	Overloads       int

	// LogLifetime is the natural logarithm of the screening's metric if that is a
	// lifetime, and otherwise NaN. OutOfRange says that it is only rough: it is the
	// opposite of [LifetimeResult.InRange].
	LogLifetime float64
	OutOfRange  bool

	// Estimated says that the variances behind these figures are good to 0.1% or better,
	// but not exact. Past 1,000 nodes only the riskiest and the safest 20 changes are exact.
	Estimated bool
}

// HasFigures reports whether a change or a point with this status was analysed.
func (s Status) HasFigures() bool { return s == StatusOK || s == StatusOverloaded }

// Screen analyses the network after each single change, and ranks the changes by CREP.
// Islanding, instability and the loss of the synchronous state are outcomes, not errors.
func Screen(ctx context.Context, network Network, options ScreenOptions) (*Screening, error) {
	o, err := options.resolve(network)
	if err != nil {
		return nil, err
	}
	base, err := network.synchronize()
	if err != nil {
		return nil, err
	}
	if err := base.Require("a screening", screened); err != nil {
		return nil, err
	}
	s := &Screening{Network: network.Clone(), Metric: o.Metric}
	candidates, err := s.candidates(o)
	if err != nil {
		return nil, err
	}
	dynamic, _ := statespace.Count(base.Grid)
	tooLarge := dynamic > decayRateUpTo || statespace.Order(base, nil) > 2*decayRateUpTo
	if !o.CREPOnly && tooLarge {
		o.CREPOnly = true
		s.warn("Decay rates are left out past %d nodes, or %d states.", decayRateUpTo, 2*decayRateUpTo)
	}
	run := screener{Screening: s, options: o, base: base, names: network.LineNames()}
	unchanged, err := run.baseline(ctx, base)
	if err != nil {
		return nil, err
	}
	s.Base, s.EmergencyBase = unchanged.Change, unchanged.Change
	if slices.ContainsFunc(network.Lines, Line.widerInEmergency) {
		wider, err := run.baseline(ctx, base.WithGrid(base.InEmergency()))
		if err != nil {
			return nil, err
		}
		s.EmergencyBase = wider.Change
	}
	if past := base.PastLimit(); past != nil {
		s.warn("These lines are past their limit as the network stands: %s. The changes that leave Φδ at 1 rank by their "+
			"highest loading. To see the other risks, use SetAsideOverloads.", format.SomeOf(network.lineNamesAt(past)))
	}

	done, err := run.all(ctx, candidates)
	if err != nil {
		return nil, err
	}
	for _, c := range done {
		s.Changes = append(s.Changes, c.Change)
	}
	s.Interrupted = len(done) < len(candidates)
	if unchanged.uncheckedTails || slices.ContainsFunc(done, func(c candidate) bool { return c.uncheckedTails }) {
		s.warn(uncheckedTailsWarning)
	}
	rough := slices.DeleteFunc(append(slices.Clone(s.Changes), s.Base), func(c Change) bool { return !c.OutOfRange })
	if len(rough) > 0 {
		s.warn("The lifetime is only rough for %s, such as %q. To see why, use Lifetime on that network.",
			format.Count(len(rough), "case"), rough[0].Name)
	}
	return s, nil
}

const uncheckedTailsWarning = "For time, some lines or nodes that might matter keep their Gaussian figure " +
	"in spite of the jumps, so the probabilities may be too low."

func (s *Screening) warn(format string, args ...any) {
	s.Warnings = append(s.Warnings, fmt.Sprintf(format, args...))
}

// screener is a screening under way.
type screener struct {
	*Screening
	options ScreenOptions
	base    *model.State
	names   []string // of the lines
}

// baseline measures the unchanged network in the given state.
func (s screener) baseline(ctx context.Context, state *model.State) (c candidate, err error) {
	c.Name = "as it stands"
	s.UpperBounds, err = s.options.measure(ctx, state, &c, func(k int) string { return s.names[k] }, s.options.Workers)
	return c, s.Network.nameUnstable(err)
}

// all returns, ranked, the candidates that it screened before ctx ended. In a large
// screening it estimates them first, and then solves exactly for those at either end.
func (s screener) all(ctx context.Context, candidates []candidate) ([]candidate, error) {
	// Estimates save time only if those solved twice are the lesser part.
	estimated := s.base.Nodes() > stationary.LooseNodes && len(candidates) > 2*(2*exactChanges)
	if err := s.each(ctx, "screening", candidates, estimated); err != nil {
		return nil, err
	}
	done := slices.DeleteFunc(candidates, func(c candidate) bool { return c.Status == "" })
	s.rank(done)
	first := slices.IndexFunc(done, func(c candidate) bool { return c.Estimated })
	if first < 0 {
		return done, nil
	}
	ranked := done[first:]
	k := min(exactChanges, len(ranked))
	const exactly = false
	if err := s.each(ctx, "the riskiest, exactly", ranked[:k], exactly); err != nil {
		return nil, err
	}
	if err := s.each(ctx, "the safest, exactly", ranked[len(ranked)-k:], exactly); err != nil {
		return nil, err
	}
	s.warn("Between the %d riskiest and the %[1]d safest changes the figures are estimates, "+
		"from variances that are good to 0.1%%.", exactChanges)
	s.rank(done)
	return done, nil
}

// each fills in the candidates' outcomes.
func (s screener) each(ctx context.Context, task string, candidates []candidate, estimated bool) error {
	one := func(ctx context.Context, i, workers int) error {
		c := candidates[i]
		c.Estimated = estimated
		state, err := c.apply(s.base)
		if err == nil {
			_, err = s.options.measure(ctx, state, &c, func(k int) string { return c.lineName(s.names, k) }, workers)
		}
		switch status := statusOf(err); status {
		case "":
			return err
		case StatusOK:
			s.compare(&c.Change)
		default:
			s.fail(&c.Change, status)
		}
		candidates[i] = c
		return nil
	}
	return progress.Batch(ctx, task, stationary.Heavy(s.base), s.options.Workers, len(candidates), one)
}

// rank puts first those that break the network, whose risk is NaN, and then the riskiest.
// Of equal risks, as deep overloads have, the higher loading leads.
func (s screener) rank(candidates []candidate) {
	metric := s.Metric
	slices.SortStableFunc(candidates, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(-a.logRisk(metric), -b.logRisk(metric)), cmp.Compare(b.Loading, a.Loading))
	})
}

func (o ScreenOptions) resolve(network Network) (ScreenOptions, error) {
	err := cmp.Or(network.Validate(),
		checkOption("Epsilon", o.Epsilon), checkOption("Capacity", o.Capacity), checkOption("Workers", o.Workers))
	if err != nil {
		return o, err
	}
	o.Metric = cmp.Or(o.Metric, PhiDelta)
	o.Epsilon = network.epsilon(o.Epsilon)
	o.Factor = cmp.Or(o.Factor, defaultUpgrade)
	if !o.Metric.IsProbability() && !o.Metric.IsLifetime() {
		return o, fmt.Errorf("a screening cannot be ranked by %q: use phi, phi-delta, phi-omega or lifetime", o.Metric)
	}
	if !(o.Factor > 1) || !finite(o.Factor) {
		return o, fmt.Errorf("option Factor is %g: an upgrade needs a finite factor above 1", o.Factor)
	}
	if len(o.Kinds) == 0 {
		o.Kinds = []ChangeKind{Outage, Addition, Upgrade}
	}
	o.Capacity = cmp.Or(o.Capacity, network.medianCapacity())
	return o, nil
}

// medianCapacity is that of the lines that are not Internal, or zero if there are none.
func (n Network) medianCapacity() float64 {
	var sorted []float64
	for _, k := range n.items(Capacity) {
		sorted = append(sorted, n.Lines[k].Capacity)
	}
	if sorted == nil {
		return 0
	}
	slices.Sort(sorted)
	return (sorted[len(sorted)/2] + sorted[(len(sorted)-1)/2]) / 2
}

// Apply returns the network with the change made. After an outage each line's Limit is
// its emergency limit.
func (c Change) Apply(network Network) Network {
	switch c.Kind {
	case Outage:
		return network.afterOutage(c.Name)
	case Addition:
		return network.AddLine(c.From, c.To, c.Capacity)
	case Upgrade:
		return network.Set(Capacity, c.Name, c.Capacity)
	}
	return network
}

// afterOutage returns the network without a line, and with the others' emergency limits in force.
func (n Network) afterOutage(name string) Network {
	return n.RemoveLine(name).edit("Apply", func(n *Network) error {
		for k, line := range n.Lines {
			if line.widerInEmergency() {
				n.Lines[k].Limit = line.EmergencyLimit
			}
		}
		return nil
	})
}

func (l Line) widerInEmergency() bool { return l.Limit != 0 && l.EmergencyLimit > l.Limit }
