package crep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/internal/shard"
	"github.com/crepkit/crepkit/internal/stationary"
)

// SweepOptions describe a sweep.
type SweepOptions struct {
	Parameter Parameter
	// Item names the node or line whose Parameter takes the Values. If it is
	// empty, the network's total does, as with [Network.ScaleTo]; a noise time, a noise
	// rate or a limit is set everywhere. To follow the demand, sweep [Load].
	Item   string
	Values []float64

	Designs []Design // default: the network as given
	Metrics []Metric // the table's columns; default PhiDelta and PhiOmega
	Epsilon float64  // rad/s, for the metrics and the simulation; default: the nodes' limits, or else DefaultEpsilon

	// Hit, if set, adds the mean hitting time at each point. Where direct
	// simulation would be censored the rare-event method takes over, unless
	// DirectOnly is set.
	Hit        *HitOptions
	DirectOnly bool

	Workers int    // default: every core. The result does not depend on it.
	Cluster *Slurm // if set, the points run as a Slurm job array

	Unit Unit // of the Values; by default the model's
}

// Design says how the network is laid out at each point of a sweep.
type Design struct {
	Name     string
	Network  *Network // replaces the network given to the sweep
	Equalize bool     // shares the swept parameter equally, or for Load the Power

	// Objective, if set, is then optimised at each point. One that does not
	// depend on the variables leaves the network as it is. The other fields are
	// those of [OptimizeOptions]; Vary defaults to the swept parameter, or for Load to Power.
	Objective Metric
	Vary      []Variable
	Margin    float64
	Starts    int

	// Parameter, if set, is a second one, which this design holds at Value, in the
	// model's unit. Item is as in [SweepOptions]. [Across] makes such designs.
	Parameter Parameter
	Item      string
	Value     float64
}

// Across returns a design for each value of a second parameter, so that a sweep
// covers a plane. An empty item stands for the network's total.
func Across(p Parameter, item string, values []float64) []Design {
	designs := make([]Design, len(values))
	for i, value := range values {
		designs[i] = Design{Parameter: p, Item: item, Value: value}
	}
	return designs
}

// SweepResult is the outcome of [Sweep].
type SweepResult struct {
	Options     SweepOptions // as used, with the defaults filled in
	Points      []SweepPoint // design by design, in the order of the values
	Interrupted bool
}

// SweepPoint is one design at one value.
type SweepPoint struct {
	Design  string
	Value   float64
	Status  Status
	Message string // why the point or its hitting time is missing, or which lines are overloaded

	Report   *Report    // nil unless the Status has figures; holds the point's network
	Spectrum *Spectrum  // nil unless a metric needs it
	Hit      *HitResult // nil unless asked for

	Lifetime *LifetimeResult // nil unless a metric needs it
	Optimum  *Optimum        // nil unless the design was optimised; says if that converged, and holds its warnings
}

// Metric returns one of the sweep's metrics at this point, or NaN if there is none.
func (p SweepPoint) Metric(m Metric) float64 {
	switch {
	case m == DecayRate && p.Spectrum != nil:
		return p.Spectrum.DecayRate
	case m == Lambda2 && p.Spectrum != nil:
		return p.Spectrum.Lambda2
	case m.IsLifetime():
		return math.Exp(p.LogMetric(m))
	case p.Report != nil:
		return p.Report.Value(m)
	}
	return math.NaN()
}

// LogMetric returns the natural logarithm of [SweepPoint.Metric], even where that
// underflows or overflows.
func (p SweepPoint) LogMetric(m Metric) float64 {
	switch {
	case m.IsLifetime() && p.Lifetime != nil && p.Lifetime.Options.Boundary == m.boundary():
		return p.Lifetime.LogMean
	case m.IsLifetime():
		return math.NaN()
	case m.IsProbability() && p.Report != nil:
		return p.Report.LogValue(m)
	}
	return math.Log(p.Metric(m))
}

// Warnings lists what limits the point's figures: overloads, units outside their limits,
// and the warnings of its optimum, lifetime and hitting time.
func (p SweepPoint) Warnings() (warnings []string) {
	if p.Status == StatusOverloaded {
		warnings = append(warnings, p.Message)
	}
	if p.Optimum != nil {
		warnings = append(warnings, p.Optimum.Warnings...)
	}
	if p.Report != nil {
		warnings = append(warnings, p.Report.Network.limitsWarning()...)
	}
	if p.Report != nil && p.Report.UncheckedTails > 0 {
		warnings = append(warnings, uncheckedTailsWarning)
	}
	if p.Lifetime != nil {
		warnings = append(warnings, p.Lifetime.Warnings...)
	}
	if p.Hit != nil && p.Hit.Censored == 0 { // a censored time is shown as a bound
		warnings = append(warnings, p.Hit.Warnings...)
	}
	return warnings
}

// markOverloads gives a point with figures StatusOverloaded if a line is past its limit at rest.
func (p *SweepPoint) markOverloads() {
	var names []string
	for _, line := range p.Report.OverloadedLines() {
		names = append(names, line.Name)
	}
	if names != nil {
		p.Status = StatusOverloaded
		p.Message = strings.TrimSpace(fmt.Sprintf("These lines are past their limit at rest: %s. %s", format.SomeOf(names), p.Message))
	}
}

// restore completes a point from a shard. One that was computed with overloaded lines set
// aside is marked. Its report then counts them, and the rest stays as it was stored.
func (p *SweepPoint) restore() {
	if p.Report == nil {
		return
	}
	p.Report.derive()
	if p.Status == StatusOK && len(p.Report.OverloadedLines()) > 0 {
		if p.Hit != nil || p.Lifetime != nil || p.Optimum != nil {
			p.Message = "The stored times and design leave them out, so run the sweep again. " + p.Message
		}
		p.markOverloads()
	}
}

// Design returns the points of the named design.
func (s *SweepResult) Design(name string) []SweepPoint {
	return slices.DeleteFunc(slices.Clone(s.Points), func(p SweepPoint) bool { return p.Design != name })
}

// Linspace returns n evenly spaced values, both ends included.
func Linspace(from, to float64, n int) []float64 {
	var values []float64
	for i := range n {
		values = append(values, from+(to-from)*float64(i)/float64(max(1, n-1)))
	}
	return values
}

// Sweep analyses several designs over a range of one parameter, in parallel. A
// point that is overloaded or unstable, or has no synchronous state or no dispatch, is
// marked by its Status, and the sweep goes on.
func Sweep(ctx context.Context, network Network, options SweepOptions) (*SweepResult, error) {
	j, err := sweepJob(network, options)
	if err != nil {
		return nil, err
	}
	if options.Cluster != nil {
		merged, err := options.Cluster.run(ctx, j)
		return merged.Sweep, err
	}
	points, err := j.Sweep.points(ctx, network, 0, 1, options.Workers)
	if err != nil {
		return nil, err
	}
	return &SweepResult{Options: *j.Sweep, Points: points, Interrupted: incomplete(points)}, nil
}

func incomplete(points []SweepPoint) bool {
	return slices.ContainsFunc(points, func(p SweepPoint) bool {
		return p.Status == StatusNotRun || p.Hit != nil && p.Hit.Interrupted
	})
}

// points computes share index of count equal shares of the points.
func (o SweepOptions) points(ctx context.Context, network Network, index, count, workers int) ([]SweepPoint, error) {
	points := make([]SweepPoint, shard.Share{Index: index, Count: count}.Size(len(o.Designs)*len(o.Values)))
	design := func(i int) Design { return o.Designs[(index+i*count)/len(o.Values)] }
	for i := range points {
		points[i] = SweepPoint{Design: design(i).Name, Value: o.Values[(index+i*count)%len(o.Values)], Status: StatusNotRun}
	}
	one := func(ctx context.Context, i, workers int) error {
		p := points[i]
		err := o.compute(ctx, &p, o.networkAt(network, design(i), p.Value), design(i), workers)
		p.Status = statusOf(err)
		if errors.Is(err, ErrNoDispatch) {
			p.Status = StatusNoDispatch
		}
		switch p.Status {
		case "":
			return fmt.Errorf("design %q at %s %g: %w", p.Design, o.Parameter, p.Value, err)
		case StatusOK:
			p.markOverloads()
		default:
			p = SweepPoint{Design: p.Design, Value: p.Value, Status: p.Status, Message: err.Error()}
		}
		points[i] = p
		return nil
	}
	return points, progress.Batch(ctx, "sweep", len(network.Nodes) > stationary.HeavyNodes, workers, len(points), one)
}

func (o SweepOptions) compute(ctx context.Context, p *SweepPoint, network Network, d Design, workers int) (err error) {
	if d.Objective != "" {
		p.Optimum, err = o.optimize(ctx, network, d, workers)
		if err != nil {
			return err
		}
	}
	if p.Optimum != nil {
		network = p.Optimum.Network
	}
	p.Report, err = AnalyzeContext(ctx, network, AnalyzeOptions{Epsilon: o.Epsilon})
	if err != nil {
		return err
	}
	if slices.Contains(o.Metrics, DecayRate) || slices.Contains(o.Metrics, Lambda2) {
		p.Spectrum, err = allModes(ctx, network, false)
		if err != nil {
			return err
		}
	}
	if i := slices.IndexFunc(o.Metrics, Metric.IsLifetime); i >= 0 {
		p.Lifetime, err = Lifetime(ctx, network, o.Metrics[i].lifetimeOptions(o.Epsilon, workers))
		if err != nil {
			return err
		}
	}
	if o.Hit == nil {
		return nil
	}
	p.Hit, err = o.hittingTime(ctx, network, workers)
	if errors.Is(err, ErrOutOfReach) {
		p.Message = err.Error()
		return nil
	}
	return err
}

// optimize returns nil if the design's objective does not depend on its variables.
func (o SweepOptions) optimize(ctx context.Context, network Network, d Design, workers int) (*Optimum, error) {
	options := OptimizeOptions{
		Vary: d.Vary, Objective: d.Objective, Epsilon: o.Epsilon, Margin: d.Margin, Starts: d.Starts, Workers: workers,
	}
	if d.Vary == nil {
		options.Vary = Vary(o.shared())
	}
	optimum, err := Optimize(ctx, network, options)
	if errors.Is(err, ErrIndependent) {
		return nil, nil
	}
	return optimum, cmp.Or(err, ctx.Err()) // a search cut short is not this design
}

// hittingTime simulates directly where that is expected to see every path hit.
func (o SweepOptions) hittingTime(ctx context.Context, network Network, workers int) (*HitResult, error) {
	options := *o.Hit
	options.Workers = workers
	if options.Boundary == FrequencyBoundary || options.Boundary == BothBoundaries {
		options.Epsilon = o.Epsilon
	}
	if options.Rare || o.DirectOnly {
		return HittingTime(ctx, network, options)
	}
	plan, err := newHitPlan(ctx, network, options)
	if err != nil {
		return nil, err
	}
	logTime, err := plan.engine.LogExpected(ctx)
	if err != nil {
		return nil, err
	}
	// The longest of N paths lasts about ln N means, and the forecast is rough.
	const forecastError = 2
	longest := forecastError * math.Log(float64(plan.Samples)+2)
	if logTime < math.Log(plan.Horizon/longest) {
		if result, err := plan.estimate(ctx); err != nil || result.Censored == 0 || result.Interrupted {
			return result, err
		}
	}
	options.Rare, options.Horizon = true, 0
	if options.Precision > 0 {
		options.Samples = 0 // it was only a limit
	}
	return HittingTime(ctx, network, options)
}
