package crep

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/progress"
)

// Sensitivity holds the derivatives of one metric by every parameter.
type Sensitivity struct {
	Network     Network
	Metric      Metric
	Derivatives []Derivative // by falling size of the elasticity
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
// and that of the factor before it is the linear model's.
func Sensitivities(network Network, metric Metric, options ...AnalyzeOptions) (*Sensitivity, error) {
	chosen, err := single(options)
	if err != nil {
		return nil, err
	}
	o, err := metric.objective(network, chosen.Epsilon)
	if err != nil {
		return nil, err
	}
	s, err := network.synchronize()
	if err != nil {
		return nil, err
	}
	defer progress.Wait(context.Background(), "sensitivities")()
	logValue, gradient, err := o.Slopes(progress.With(context.Background(), nil), s)
	if err != nil {
		return nil, err
	} else if !finite(logValue) {
		return nil, fmt.Errorf("%s is not positive and finite on this network, so its logarithm has no slope: check that it has noise and power", metric)
	}
	result := &Sensitivity{Network: network.Clone(), Metric: metric}
	for _, p := range parameters {
		names := network.names(p)
		for _, i := range network.items(p) {
			value, slope := *network.field(p, i), gradient[string(p)][i]
			if value == 0 && (p == Inertia || p == Damping) {
				continue // the first of either changes the kind of bus; see Variable.Budget
			}
			result.Derivatives = append(result.Derivatives, Derivative{p, names[i], value, slope, slope * value})
		}
	}
	slices.SortStableFunc(result.Derivatives, func(a, b Derivative) int { return cmp.Compare(math.Abs(b.Elasticity), math.Abs(a.Elasticity)) })
	return result, nil
}
