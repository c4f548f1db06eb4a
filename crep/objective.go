package crep

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/crepkit/crepkit/internal/gauss"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/stationary"
)

// objective is a metric written as the largest of smooth terms. Each term is a
// logarithm: of the metric, or where higher is better of one minus the metric.
type objective struct {
	metricInfo
	epsilon float64
}

func newObjective(network Network, m Metric, epsilon float64) (o objective, err error) {
	if o.metricInfo, err = m.info(); err != nil {
		return o, err
	}
	if o.of == nil {
		return o, fmt.Errorf("%s has no gradient here: choose another metric, or give Optimize a Custom objective that calls Modes", m)
	}
	o.epsilon = network.epsilon(epsilon)
	return o, checkOption("Epsilon", epsilon)
}

// noisy reports whether the metric needs the covariance.
func (m metricInfo) noisy() bool { return m.angles || m.frequencies }

// partials collects derivatives by the quantities that terms are made of.
type partials struct{ phase, angle, line, node []float64 }

// evaluation holds the terms at one state.
type evaluation struct {
	state    *model.State
	solution *stationary.Variances // nil unless the metric is noisy
	terms    []float64
	add      []func(to *partials, weight float64) // adds each term's derivatives
}

func (e *evaluation) term(value float64, add func(*partials, float64)) {
	e.terms, e.add = append(e.terms, value), append(e.add, add)
}

func (o objective) evaluate(ctx context.Context, s *model.State, workers int) (*evaluation, error) {
	e := &evaluation{state: s}
	if !o.noisy() {
		o.stateTerms(e)
		return e, nil
	}
	var err error
	if e.solution, err = stationary.Solve(ctx, s, stationary.Options{Workers: workers, Adjoint: true}); err != nil {
		return nil, err
	}
	line, node := e.solution.Line, e.solution.Node
	if o.angles {
		o.varianceTerms(e, line, s.Angle, math.Pi/2, func(p *partials) []float64 { return p.line })
	}
	if o.frequencies {
		o.varianceTerms(e, node, nil, o.epsilon, func(p *partials) []float64 { return p.node })
	}
	return e, nil
}

// varianceTerms adds the terms of the lines, or of the nodes, whose means are nil.
func (o objective) varianceTerms(e *evaluation, variances, means []float64, limit float64, slot func(*partials) []float64) {
	if o.Metric == H2Delta || o.Metric == H2Omega {
		total := floats.Sum(variances)
		e.term(math.Log(total), func(p *partials, w float64) { floats.AddConst(w/total, slot(p)) })
		return
	}
	for i, variance := range variances {
		if o.log == nil {
			e.term(math.Log(variance), func(p *partials, w float64) { slot(p)[i] += w / variance })
			continue
		}
		mean := 0.0
		if means != nil {
			mean = means[i]
		}
		e.term(gauss.LogEscape(mean, variance, limit), func(p *partials, w float64) {
			byMean, byVariance := gauss.LogEscapeSlopes(mean, variance, limit)
			if slot(p)[i] += w * byVariance; means != nil {
				p.angle[i] += w * byMean
			}
		})
	}
}

// stateTerms adds the terms of a metric that needs only the synchronous state.
func (o objective) stateTerms(e *evaluation) {
	phase := e.state.Phase
	n := float64(len(phase))
	switch o.Metric {
	case Cohesion:
		for k, angle := range e.state.Angle {
			e.term(math.Log(math.Abs(angle)), func(p *partials, w float64) { p.angle[k] += w / angle })
		}
	case QuadraticOrder:
		mean, spread := stat.PopMeanVariance(phase, nil)
		e.term(math.Log(spread), func(p *partials, w float64) {
			for i, delta := range phase {
				p.phase[i] += w * 2 * (delta - mean) / (n * spread)
			}
		})
	default:
		centre, disorder := stat.CircularMean(phase, nil), max(0, 1-e.state.OrderParameter())
		e.term(math.Log(disorder), func(p *partials, w float64) {
			for i, delta := range phase {
				p.phase[i] += w * math.Sin(delta-centre) / (n * disorder)
			}
		})
	}
}

// gradient differentiates a weighted sum of the terms, plus one of the line
// angles if byAngle is not nil, by every parameter.
func (e *evaluation) gradient(ctx context.Context, weights, byAngle []float64) (map[Parameter][]float64, error) {
	nodes, lines := e.state.Nodes(), e.state.Lines()
	p := partials{make([]float64, nodes), make([]float64, lines), make([]float64, lines), make([]float64, nodes)}
	copy(p.angle, byAngle)
	for j, weight := range weights {
		if weight != 0 && finite(e.terms[j]) {
			e.add[j](&p, weight)
		}
	}
	zero := make([]float64, nodes)
	g := model.Gradient{Inertia: zero, Damping: zero, Noise: zero, Weight: make([]float64, lines)}
	if e.solution != nil {
		var err error
		if g, err = e.solution.Gradient(ctx, p.line, p.node, false); err != nil {
			return nil, err
		}
	}
	power, capacity := e.state.PullBack(p.phase, p.angle, g.Weight)
	return map[Parameter][]float64{Power: power, Inertia: g.Inertia, Damping: g.Damping, Noise: g.Noise, Capacity: capacity}, nil
}

func (e *evaluation) release() {
	if e.solution != nil {
		e.solution.Release()
	}
}

// logMetric turns the largest term into the logarithm of the metric.
func (o objective) logMetric(term float64) float64 {
	if o.higherIsBetter {
		return math.Log1p(-math.Exp(term))
	}
	return term
}
