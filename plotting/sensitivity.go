package plotting

import (
	"fmt"
	"strings"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/plotting/internal/chart"
)

// Sensitivities ranks the figures of the network that move the metric most.
func Sensitivities(sensitivity *crep.Sensitivity) *Figure {
	if blank(sensitivity) {
		return missing("Sensitivities")
	}
	const shown = 18
	top := sensitivity.Derivatives[:min(shown, len(sensitivity.Derivatives))]
	symbol, _, _ := strings.Cut(sensitivity.Metric.Label(), " (")
	axis := chart.Axis{Label: "change of " + symbol + " (%) when the parameter grows by 1%"}
	names := each(top, func(d crep.Derivative) string { return fmt.Sprintf("%s of %s", d.Parameter, d.Name) })
	elasticities := each(top, func(d crep.Derivative) float64 { return d.Elasticity })
	return newFigure(stems("What moves "+symbol+" most", axis, "", names, elasticities))
}

func sensitivityTables(s *crep.Sensitivity) []*Table {
	t := NewTable("Sensitivity of "+s.Metric.Label(), "parameter", "of", "value", "slope of the logarithm", "elasticity")
	t.Shown = 10
	for _, d := range s.Derivatives {
		t.Add(string(d.Parameter), d.Name, d.Value, d.Slope, d.Elasticity)
	}
	t.warn(false, s.Warnings)
	return withAssumptions(s.Network, t)
}
