package design

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/crepkit/crepkit/internal/crossing"
	"github.com/crepkit/crepkit/internal/gauss"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/stationary"
)

// Form is the way in which an objective is made of the network's figures.
type Form int

// The forms. The last three need only the synchronous state.
const (
	Escape Form = iota
	Trace
	LargestVariance
	Lifetime
	Cohesion
	QuadraticOrder
	OrderParameter
)

// Objective is a metric written as the largest of smooth terms. Each term is a
// logarithm: of the metric, of one minus an order parameter, or of the rate of hits.
type Objective struct {
	Form
	crossing.Boundary        // the outputs that count
	Name, Label       string // for cache keys, and for progress

	rough     bool   // a search of a large network needs no more
	unwatched []bool // by node: its frequency does not count; may be nil
}

// Noisy reports whether the objective needs the variances.
func (o Objective) Noisy() bool { return o.Form < Cohesion }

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

// evaluate returns the terms. For Lifetime it leaves them to a surrogate.
func (o Objective) evaluate(ctx context.Context, s *model.State, workers int) (*evaluation, error) {
	e := &evaluation{state: s}
	if !o.Noisy() {
		o.stateTerms(e)
		return e, nil
	}
	var err error
	if e.solution, err = stationary.Solve(ctx, s, stationary.Options{Workers: workers, Adjoint: true, Rough: o.rough}); err != nil || o.Form == Lifetime {
		return e, err
	}
	if o.Angle {
		o.varianceTerms(e, e.solution.Line, s.Angle, s.AngleLimit, func(p *partials) []float64 { return p.line })
	}
	if o.Frequency {
		variances := slices.Clone(e.solution.Node)
		for i, unwatched := range o.unwatched {
			if unwatched {
				variances[i] = 0
			}
		}
		o.varianceTerms(e, variances, nil, func(i int) float64 { return s.FrequencyLimit(i, o.Epsilon) }, func(p *partials) []float64 { return p.node })
	}
	return e, nil
}

// varianceTerms adds the terms of the lines, or of the nodes, whose means are nil.
func (o Objective) varianceTerms(e *evaluation, variances, means []float64, limit func(int) float64, slot func(*partials) []float64) {
	if o.Form == Trace {
		total := floats.Sum(variances)
		e.term(math.Log(total), func(p *partials, w float64) {
			for i, variance := range variances {
				if variance > 0 {
					slot(p)[i] += w / total
				}
			}
		})
		return
	}
	for i, variance := range variances {
		if o.Form == LargestVariance {
			e.term(math.Log(variance), func(p *partials, w float64) { slot(p)[i] += w / variance })
			continue
		}
		mean := 0.0
		if means != nil {
			mean = means[i]
		}
		e.term(gauss.LogEscape(mean, variance, limit(i)), func(p *partials, w float64) {
			byMean, byVariance := gauss.LogEscapeSlopes(mean, variance, limit(i))
			if slot(p)[i] += w * byVariance; means != nil {
				p.angle[i] += w * byMean
			}
		})
	}
}

// stateTerms adds the terms of a metric that needs only the synchronous state.
func (o Objective) stateTerms(e *evaluation) {
	phase := e.state.Phase
	n := float64(len(phase))
	switch o.Form {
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

// Slopes holds derivatives by each kind of parameter, under its name in package crep.
type Slopes map[string][]float64

func pullBack(s *model.State, g model.Gradient, byPhase, byAngle []float64) Slopes {
	power, capacity := s.PullBack(byPhase, byAngle, g.Weight)
	return Slopes{"power": power, "inertia": g.Inertia, "damping": g.Damping, "noise": g.Noise, "capacity": capacity}
}

// gradient differentiates a weighted sum of the terms, plus one of the line
// angles if byAngle is not nil. If quick is set, four digits will do.
func (e *evaluation) gradient(ctx context.Context, weights, byAngle []float64, quick bool) (Slopes, error) {
	nodes, lines := e.state.Nodes(), e.state.Lines()
	p := partials{make([]float64, nodes), make([]float64, lines), make([]float64, lines), make([]float64, nodes)}
	copy(p.angle, byAngle)
	for j, weight := range weights {
		if weight != 0 && finite(e.terms[j]) {
			e.add[j](&p, weight)
		}
	}
	g := model.NewGradient(e.state.Grid)
	if e.solution != nil && floats.Norm(weights, 1) > 0 {
		var err error
		if g, err = e.solution.Gradient(ctx, p.line, p.node, quick); err != nil {
			return nil, err
		}
	}
	return pullBack(e.state, g, p.phase, p.angle), nil
}

func (e *evaluation) release() {
	if e.solution != nil {
		e.solution.Release()
	}
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

// logMetric turns the largest term into the logarithm of the metric.
func (o Objective) logMetric(term float64) float64 {
	switch o.Form {
	case QuadraticOrder, OrderParameter:
		return math.Log1p(-math.Exp(term))
	case Lifetime:
		return -term
	}
	return term
}

// compress maps the logarithm of a probability or a rate, which may be in the
// thousands, to a scale on which a hundredth is about one percent of z², like the
// other terms. It keeps the order.
func (o Objective) compress(term float64) (value, slope float64) {
	switch o.Form {
	case Escape:
		return -math.Log1p(-term), 1 / (1 - term)
	case Lifetime:
		return math.Asinh(term / 3), 1 / math.Hypot(3, term)
	}
	return term, 1
}

// logValue returns the logarithm of the metric from a compressed term.
func (o Objective) logValue(compressed float64) float64 {
	switch o.Form {
	case Escape:
		return -math.Expm1(-compressed)
	case Lifetime:
		return -3 * math.Sinh(compressed)
	}
	return o.logMetric(compressed)
}

// Slopes returns the logarithm of the metric, and its derivatives. Where the metric
// is a maximum they are those of the term that attains it, or the mean over those that tie.
func (o Objective) Slopes(ctx context.Context, s *model.State) (logValue float64, slopes Slopes, err error) {
	e, err := o.evaluate(ctx, s, 0)
	if err != nil {
		return 0, nil, err
	}
	defer e.release()
	if o.Form == Lifetime {
		estimate, slopes, err := o.estimate(ctx, e, 0)
		if err != nil {
			return 0, nil, err
		}
		for _, part := range slopes {
			floats.Scale(-1, part)
		}
		return -estimate.LogRate, slopes, nil
	}
	top, weights := floats.Max(e.terms), make([]float64, len(e.terms))
	for j, term := range e.terms {
		if term >= top-1e-9*max(1, -top) {
			weights[j] = 1
		}
	}
	factor := 1 / floats.Sum(weights)
	if o.Form > Cohesion {
		factor /= -math.Expm1(-top) // d log(1 − eᵗ) = dt/(1 − e⁻ᵗ)
	}
	slopes, err = e.gradient(ctx, floats.ScaleTo(weights, factor, weights), nil, false)
	return o.logMetric(top), slopes, err
}
