package crep

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/design"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/progress"
)

// Sensitivity holds the derivatives of one metric by every parameter. Internal lines
// are left out.
type Sensitivity struct {
	Network     Network
	Metric      Metric
	Derivatives []Derivative // by falling size of the elasticity
	Warnings    []string
}

// Derivative says how one figure of the network moves the metric.
type Derivative struct {
	Parameter Parameter
	Name      string  // of the node or line
	Value     float64 // the figure as it stands

	// Slope is the derivative of the metric's natural logarithm by the figure.
	// Extra power at a node is taken up by the infinite buses or, if there are
	// none, by all nodes equally.
	Slope float64
	// Elasticity is Slope·Value: the metric's change in percent when the figure
	// grows by one percent.
	Elasticity float64
}

// Sensitivities returns the exact gradient of a metric, from one adjoint solve.
// Where the metric is a maximum it is that of the line or node that attains it,
// or the mean over those that tie. For a lifetime the action's gradient is exact,
// and that of the factor before it is the linear model's; with trips, the limits are
// blurred, as a warning says. At most one set of options
// may be given.
func Sensitivities(network Network, metric Metric, options ...AnalyzeOptions) (*Sensitivity, error) {
	chosen, err := single(options)
	if err != nil {
		return nil, err
	}
	return SensitivitiesContext(context.Background(), network, metric, chosen)
}

// SensitivitiesContext is [Sensitivities] with progress and cancellation.
func SensitivitiesContext(
	ctx context.Context, network Network, metric Metric, options AnalyzeOptions,
) (*Sensitivity, error) {
	s, err := network.synchronize()
	if err != nil {
		return nil, err
	}
	objective, err := metric.objective(network, s.Grid, options.Epsilon)
	if err != nil {
		return nil, err
	}
	result := &Sensitivity{Network: network.Clone(), Metric: metric}
	if past := s.PastLimit(); past != nil {
		lines := format.SomeOf(network.lineNamesAt(past))
		switch {
		case !metric.watchesLimits():
			result.Warnings = []string{fmt.Sprintf("These lines are past their limit at rest: %s.", lines)}
		case metric.IsLifetime():
			return nil, fmt.Errorf("the lifetime is zero and has no slope, since these lines are past their limit at rest: %s; %s",
				lines, overloadRemedy)
		default:
			result.Warnings = []string{fmt.Sprintf("These lines are past their limit at rest: %s. So %s is near 1, "+
				"where its slopes vanish and hide the other risks; %s.", lines, metric.Label(), overloadRemedy)}
		}
	}

	defer progress.Wait(ctx, "sensitivities")()
	quiet := progress.With(ctx, nil)
	logValue, slopes, err := objective.Slopes(quiet, s)
	if err != nil {
		return nil, network.nameUnstable(err)
	}
	if !finite(logValue) {
		return nil, fmt.Errorf("%s is not positive and finite on this network, so its logarithm has no slope: "+
			"check that it has noise and power", metric)
	}
	result.Derivatives = network.derivatives(slopes)
	if metric.countsTrips(network) {
		result.Warnings = append(result.Warnings, fmt.Sprintf("With trips the lifetime rises in steps, as each clears its limit. "+
			"So these are its slopes with every limit blurred by %g%%.", 100*design.Blur))
	}
	if metric.IsLifetime() {
		r, err := Lifetime(quiet, network, LifetimeOptions{Boundary: metric.boundary(), Epsilon: options.Epsilon})
		if err != nil {
			return nil, err
		}
		result.Warnings = append(result.Warnings, r.Warnings...)
	}
	return result, nil
}

const overloadRemedy = "relieve them by optimising power or capacity, or use SetAsideOverloads"

// derivatives lists the slopes by falling size of the elasticity.
func (n Network) derivatives(slopes design.Slopes) (all []Derivative) {
	for _, p := range parameters {
		names := n.names(p)
		for _, i := range n.items(p) {
			if p == Inertia && n.Nodes[i].Inertia == 0 || p == Damping && n.Nodes[i].instant() {
				continue // the first of either changes the kind of bus; see Variable.Budget
			}
			value, slope := n.value(p, i), slopes[design.Parameter(p)][i]
			all = append(all, Derivative{Parameter: p, Name: names[i], Value: value, Slope: slope, Elasticity: slope * value})
		}
	}
	slices.SortStableFunc(all, func(a, b Derivative) int {
		return cmp.Compare(math.Abs(b.Elasticity), math.Abs(a.Elasticity))
	})
	return all
}
