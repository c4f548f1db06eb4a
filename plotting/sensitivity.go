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
	top := sensitivity.Derivatives[:min(18, len(sensitivity.Derivatives))]
	symbol, _, _ := strings.Cut(sensitivity.Metric.Label(), " (")
	return newFigure(stems("What moves "+symbol+" most", chart.Axis{Label: "change of " + symbol + " (%) when the parameter grows by 1%"}, "",
		each(top, func(d crep.Derivative) string { return fmt.Sprintf("%s of %s", d.Parameter, d.Name) }),
		each(top, func(d crep.Derivative) float64 { return d.Elasticity })))
}

func sensitivityTables(s *crep.Sensitivity) []*Table {
	t := &Table{Title: "Sensitivity of " + s.Metric.Label(), Columns: []string{"parameter", "of", "value", "slope of the logarithm", "elasticity"}, Shown: 10}
	for _, d := range s.Derivatives {
		t.Add(string(d.Parameter), d.Name, d.Value, d.Slope, d.Elasticity)
	}
	return withAssumptions(s.Network, t)
}
