package crep

import (
	"fmt"
	"math"
	"strings"
)

// Metric names one figure of merit.
type Metric string

// The metrics. All but the last two can be optimised and differentiated.
const (
	Phi            Metric = "phi"
	PhiDelta       Metric = "phi-delta"
	PhiOmega       Metric = "phi-omega"
	H2Delta        Metric = "h2-delta"
	H2Omega        Metric = "h2-omega"
	MaxVarDelta    Metric = "max-var-delta"
	MaxVarOmega    Metric = "max-var-omega"
	Cohesion       Metric = "cohesion"
	QuadraticOrder Metric = "order" // the form that the paper optimises
	OrderParameter Metric = "order-parameter"
	DecayRate      Metric = "decay-rate"
	Lambda2        Metric = "lambda2"
)

// metricInfo is what the package knows about a metric.
type metricInfo struct {
	Metric
	label               string
	angles, frequencies bool // which variances it needs
	higherIsBetter      bool
	of                  func(*Report) float64 // nil for a metric of the spectrum
	log                 func(*Report) float64 // set for a probability
}

var metrics = []metricInfo{
	{Phi, "Φ", true, true, false, func(r *Report) float64 { return r.Phi }, func(r *Report) float64 { return r.LogPhi }},
	{PhiDelta, "Φδ", true, false, false, func(r *Report) float64 { return r.PhiDelta }, func(r *Report) float64 { return r.LogPhiDelta }},
	{PhiOmega, "Φω", false, true, false, func(r *Report) float64 { return r.PhiOmega }, func(r *Report) float64 { return r.LogPhiOmega }},
	{H2Delta, "tr Qδ (rad²)", true, false, false, func(r *Report) float64 { return r.H2Delta }, nil},
	{H2Omega, "tr Qω (rad²/s²)", false, true, false, func(r *Report) float64 { return r.H2Omega }, nil},
	{MaxVarDelta, "max var δ (rad²)", true, false, false, func(r *Report) float64 { return r.MaxVarDelta }, nil},
	{MaxVarOmega, "max var ω (rad²/s²)", false, true, false, func(r *Report) float64 { return r.MaxVarOmega }, nil},
	{Cohesion, "cohesiveness (rad)", false, false, false, func(r *Report) float64 { return r.Cohesion }, nil},
	{QuadraticOrder, "quadratic order", false, false, true, func(r *Report) float64 { return r.QuadraticOrder }, nil},
	{OrderParameter, "order parameter", false, false, true, func(r *Report) float64 { return r.OrderParameter }, nil},
	{DecayRate, "decay rate (1/s)", false, false, true, nil, nil},
	{Lambda2, "λ2 (pu/rad)", false, false, true, nil, nil},
}

func (m Metric) info() (metricInfo, error) {
	var names []string
	for _, info := range metrics {
		if info.Metric == m {
			return info, nil
		}
		names = append(names, string(info.Metric))
	}
	return metricInfo{label: string(m)}, fmt.Errorf("unknown metric %q: use one of %s", string(m), strings.Join(names, ", "))
}

// Label returns the metric's symbol and unit, for axes and table headings.
func (m Metric) Label() string {
	info, _ := m.info()
	return info.label
}

// IsProbability reports whether the metric is Φ or one of its parts.
func (m Metric) IsProbability() bool {
	info, _ := m.info()
	return info.log != nil
}

// Value returns a metric of the report. It is NaN for those that need [Modes].
func (r *Report) Value(m Metric) float64 {
	if info, _ := m.info(); info.of != nil {
		return info.of(r)
	}
	return math.NaN()
}

// LogValue returns the natural logarithm of [Report.Value], even where a
// probability underflows.
func (r *Report) LogValue(m Metric) float64 {
	if info, _ := m.info(); info.log != nil {
		return info.log(r)
	}
	return math.Log(r.Value(m))
}
