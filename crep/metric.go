package crep

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/crepkit/crepkit/internal/design"
	"github.com/crepkit/crepkit/internal/model"
)

// Metric names one figure of merit.
type Metric string

// The metrics. All but DecayRate and Lambda2 can be optimised and differentiated.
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

// The mean hitting time from [Lifetime], for each boundary. It can be optimised,
// differentiated, screened and swept. It is the only metric that counts a network's trips.
const (
	MeanLifetime      Metric = "lifetime" // of the angle boundary
	FrequencyLifetime Metric = "lifetime-frequency"
	JointLifetime     Metric = "lifetime-both"
)

// metricInfo is what the package knows about a metric.
type metricInfo struct {
	Metric
	label    string
	form     design.Form
	boundary Boundary              // which outputs it takes in
	of       func(*Report) float64 // nil unless a report holds it; of a probability, the logarithm
}

// ofSpectrum is the form of the metrics that have no gradient.
const ofSpectrum design.Form = -1

var metrics = []metricInfo{
	{Phi, "Φ", design.Escape, BothBoundaries, func(r *Report) float64 { return r.LogPhi }},
	{PhiDelta, "Φδ", design.Escape, AngleBoundary, func(r *Report) float64 { return r.LogPhiDelta }},
	{PhiOmega, "Φω", design.Escape, FrequencyBoundary, func(r *Report) float64 { return r.LogPhiOmega }},
	{H2Delta, "tr Qδ (rad²)", design.Trace, AngleBoundary, func(r *Report) float64 { return r.H2Delta }},
	{H2Omega, "tr Qω (rad²/s²)", design.Trace, FrequencyBoundary, func(r *Report) float64 { return r.H2Omega }},
	{MaxVarDelta, "max var δ (rad²)", design.LargestVariance, AngleBoundary, func(r *Report) float64 { return r.MaxVarDelta }},
	{MaxVarOmega, "max var ω (rad²/s²)", design.LargestVariance, FrequencyBoundary, func(r *Report) float64 { return r.MaxVarOmega }},
	{Cohesion, "cohesiveness (rad)", design.Cohesion, AngleBoundary, func(r *Report) float64 { return r.Cohesion }},
	{QuadraticOrder, "quadratic order", design.QuadraticOrder, AngleBoundary, func(r *Report) float64 { return r.QuadraticOrder }},
	{OrderParameter, "order parameter", design.OrderParameter, AngleBoundary, func(r *Report) float64 { return r.OrderParameter }},
	{MeanLifetime, "lifetime (s)", design.Lifetime, AngleBoundary, nil},
	{FrequencyLifetime, "frequency lifetime (s)", design.Lifetime, FrequencyBoundary, nil},
	{JointLifetime, "joint lifetime (s)", design.Lifetime, BothBoundaries, nil},
	{DecayRate, "decay rate (1/s)", ofSpectrum, "", nil},
	{Lambda2, "λ2 (pu/rad)", ofSpectrum, "", nil},
}

// objective returns the metric as the engine takes it, for the network's grid.
func (m Metric) objective(network Network, g *model.Grid, epsilon float64) (design.Objective, error) {
	info, err := m.info()
	if err == nil && info.form == ofSpectrum {
		err = fmt.Errorf("%s has no gradient here: choose another metric, or give Optimize a Custom objective that calls Modes", m)
	}
	boundary := info.boundary.indexed(network.epsilon(epsilon))
	o := design.Objective{Form: info.form, Boundary: boundary, Name: string(m), Label: info.label}
	return o, cmp.Or(err, checkOption("Epsilon", epsilon), o.Supports(g))
}

// lifetimeOptions returns those of a lifetime metric. An epsilon that serves only the
// other figures of a result is left out.
func (m Metric) lifetimeOptions(epsilon float64, workers int) LifetimeOptions {
	if m.boundary() == AngleBoundary {
		epsilon = 0
	}
	return LifetimeOptions{Boundary: m.boundary(), Epsilon: epsilon, Workers: workers}
}

// countsTrips reports whether the network's trips enter the metric.
func (m Metric) countsTrips(network Network) bool { return m.IsLifetime() && len(network.Trips) > 0 }

// watchesLimits reports whether a line past its limit decides the metric.
func (m Metric) watchesLimits() bool {
	return (m.IsProbability() || m.IsLifetime()) && m.boundary() != FrequencyBoundary
}

func (m Metric) info() (metricInfo, error) {
	var names []string
	for _, info := range metrics {
		if info.Metric == m {
			return info, nil
		}
		names = append(names, string(info.Metric))
	}
	unknown := metricInfo{label: string(m), form: ofSpectrum}
	return unknown, fmt.Errorf("unknown metric %q: use one of %s", string(m), strings.Join(names, ", "))
}

// Label returns the metric's symbol and unit, for axes and table headings.
func (m Metric) Label() string {
	info, _ := m.info()
	return info.label
}

// IsProbability reports whether the metric is Φ or one of its parts.
func (m Metric) IsProbability() bool {
	info, _ := m.info()
	return info.form == design.Escape
}

// IsLifetime reports whether the metric is a mean hitting time.
func (m Metric) IsLifetime() bool {
	info, _ := m.info()
	return info.form == design.Lifetime
}

func (m Metric) boundary() Boundary {
	info, _ := m.info()
	return info.boundary
}

// Value returns a metric of the report. It is NaN for those that need [Modes] or [Lifetime].
func (r *Report) Value(m Metric) float64 {
	if m.IsProbability() {
		return math.Exp(r.LogValue(m))
	}
	if info, _ := m.info(); info.of != nil {
		return info.of(r)
	}
	return math.NaN()
}

// LogValue returns the natural logarithm of [Report.Value], even where a
// probability underflows.
func (r *Report) LogValue(m Metric) float64 {
	if m.IsProbability() {
		info, _ := m.info()
		return info.of(r)
	}
	return math.Log(r.Value(m))
}
