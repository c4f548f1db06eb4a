package design

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/stationary"
	"github.com/crepkit/crepkit/internal/tail"
)

// Form is the way in which an objective is made of the network's figures.
type Form int

// The forms; see theory.md (6.1).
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
	model.Boundary        // the outputs that count
	Name, Label    string // for cache keys, and for progress

	loose      bool   // the variances may be good to 0.1% only
	gainMargin bool   // see keptDamping
	unwatched  []bool // by node: its frequency does not count; may be nil
}

// Noisy reports whether the objective needs the variances.
func (f Form) Noisy() bool { return f != Cohesion && !f.isOrder() }

// Maximised reports whether more of the metric is better.
func (f Form) Maximised() bool { return f == Lifetime || f.isOrder() }

func (f Form) isOrder() bool { return f == QuadraticOrder || f == OrderParameter }

// Supports refuses a grid with a feature that the objective would ignore.
func (o Objective) Supports(g *model.Grid) error {
	const supported = model.Classical | model.Lags | model.Jumps
	return g.Require("the gradient of "+o.Name, supported)
}

// evaluate returns the terms at a state. For Lifetime it leaves them to a surrogate.
// An unstable state is an error under every objective.
func (o Objective) evaluate(ctx context.Context, s *model.State, workers int) (*evaluation, error) {
	e := &evaluation{state: s}
	if o.Noisy() {
		var err error
		options := stationary.Options{Workers: workers, Adjoint: true, Loose: o.loose}
		e.variances, err = stationary.Solve(ctx, s, options)
		if err != nil {
			return nil, err
		}
	} else if err := o.checkStable(ctx, s, workers); err != nil {
		return nil, err
	}
	switch o.Form {
	case Escape:
		escapes, err := tail.Solve(ctx, s, e.variances, o.Boundary, tail.Options{Workers: workers, Quick: true})
		if err != nil {
			e.release()
			return nil, err
		}
		e.setEscapeTerms(o.watched(s), escapes)
	case Trace:
		e.setTraceTerm(o.watched(s))
	case LargestVariance:
		e.setVarianceTerms(o.watched(s))
	case Lifetime:
	case Cohesion:
		e.setAngleTerms()
	case QuadraticOrder:
		e.setPhaseSpreadTerm()
	case OrderParameter:
		e.setDisorderTerm()
	default:
		panic(fmt.Sprint("design: unknown form ", o.Form))
	}
	if len(e.terms) == 0 { // nothing is watched
		e.terms = []float64{math.Inf(-1)}
	}
	return e, nil
}

// watched lists the outputs that count.
func (o Objective) watched(s *model.State) []model.Output {
	all := s.Outputs(o.Boundary)
	watched := all[:0]
	for _, output := range all {
		excepted := output.Kind == model.NodeFrequency && o.unwatched != nil && o.unwatched[output.Index]
		if output.Watched && !excepted {
			watched = append(watched, output)
		}
	}
	return watched
}

// setEscapeTerms gives each output the logarithm of its escape probability.
func (e *evaluation) setEscapeTerms(outputs []model.Output, escapes *tail.Escapes) {
	e.escapes = escapes
	e.terms = make([]float64, len(outputs))
	for j, output := range outputs {
		e.terms[j] = escapes.Log[output.Number]
	}
	e.differentiate = func(j int, weight float64, to *partials) { to.logEscape[outputs[j].Number] += weight }
}

// setVarianceTerms gives each output the logarithm of its variance.
func (e *evaluation) setVarianceTerms(outputs []model.Output) {
	e.terms = make([]float64, len(outputs))
	for j, output := range outputs {
		e.terms[j] = math.Log(e.variance(output))
	}
	e.differentiate = func(j int, weight float64, to *partials) {
		to.add(outputs[j], 0, weight/e.variance(outputs[j]))
	}
}

// setTraceTerm sets the one term, the logarithm of the variances' sum.
func (e *evaluation) setTraceTerm(outputs []model.Output) {
	var total float64
	for _, output := range outputs {
		total += e.variance(output)
	}
	e.terms = []float64{math.Log(total)}
	e.differentiate = func(_ int, weight float64, to *partials) {
		for _, output := range outputs {
			if e.variance(output) > 0 {
				to.add(output, 0, weight/total)
			}
		}
	}
}

// setAngleTerms gives each line the logarithm of its angle's size.
func (e *evaluation) setAngleTerms() {
	angles := e.state.Angle
	e.terms = make([]float64, len(angles))
	for k, angle := range angles {
		e.terms[k] = math.Log(math.Abs(angle))
	}
	e.differentiate = func(k int, weight float64, to *partials) { to.angle[k] += weight / angles[k] }
}

// setPhaseSpreadTerm sets the one term, the logarithm of the phases' variance over the nodes.
func (e *evaluation) setPhaseSpreadTerm() {
	phases := e.state.Phase
	n := float64(len(phases))
	mean, variance := stat.PopMeanVariance(phases, nil)
	e.terms = []float64{math.Log(variance)}
	e.differentiate = func(_ int, weight float64, to *partials) {
		for i, phase := range phases {
			to.phase[i] += weight * 2 * (phase - mean) / (n * variance)
		}
	}
}

// setDisorderTerm sets the one term, log(1 − |mean exp(iδ)|).
func (e *evaluation) setDisorderTerm() {
	phases := e.state.Phase
	n := float64(len(phases))
	centre := stat.CircularMean(phases, nil)
	disorder := max(0, 1-e.state.OrderParameter())
	e.terms = []float64{math.Log(disorder)}
	e.differentiate = func(_ int, weight float64, to *partials) {
		for i, phase := range phases {
			to.phase[i] += weight * math.Sin(phase-centre) / (n * disorder)
		}
	}
}

// logMetric turns the largest term into the logarithm of the metric.
func (f Form) logMetric(term float64) float64 {
	switch {
	case f.isOrder():
		return math.Log1p(-math.Exp(term))
	case f == Lifetime:
		return -term
	}
	return term
}

// linearLogRate is the size of a log rate below which compress leaves it nearly
// linear. It is about the action at which hits begin to be rare.
const linearLogRate = 3

// compress maps the logarithm of a probability or a rate, which may be in the
// thousands, to a scale on which a hundredth is about one percent of z², like the
// other terms. It keeps the order. See theory.md (6.2).
func (f Form) compress(term float64) (value, slope float64) {
	switch f {
	case Escape:
		return -math.Log1p(-term), 1 / (1 - term)
	case Lifetime:
		return math.Asinh(term / linearLogRate), 1 / math.Hypot(linearLogRate, term)
	}
	return term, 1
}

// logValue returns the logarithm of the metric from a compressed term.
func (f Form) logValue(compressed float64) float64 {
	switch f {
	case Escape:
		return -math.Expm1(-compressed)
	case Lifetime:
		return -linearLogRate * math.Sinh(compressed)
	}
	return f.logMetric(compressed)
}
