package design

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
)

// surrogate stands in for the logarithm of the rate of hits near one design, at the
// cost of a linear analysis. Each exit's action is the linear model's, scaled to
// that of its instanton. A first-order correction then gives the sum the value and
// the gradient that the instantons have there. See theory.md (6.6) and (6.7).
type surrogate struct {
	exits    []exit
	boundary model.Boundary
	logRate  float64

	offset      float64
	corrections []correction // by variable
}

// correction is slope·(u(x) − origin), for one variable x in its coordinate u.
type correction struct {
	slope, origin float64
	signed        bool    // u is x, which may be negative
	floor         float64 // otherwise u is log(x + floor)
}

// coordinate returns u and du/dx.
func (c correction) coordinate(x float64) (u, stretch float64) {
	if c.signed {
		return x, 1
	}
	return math.Log(x + c.floor), 1 / (x + c.floor)
}

// newSurrogate traces the paths of a scenario's evaluation at x.
func (p *Problem) newSurrogate(
	ctx context.Context, c *scenario, e *evaluation, x []float64, workers int,
) (*surrogate, error) {
	found, err := p.Objective.tracePaths(ctx, e, workers)
	if err != nil {
		return nil, err
	}
	m := &surrogate{exits: found.exits, boundary: p.Objective.Boundary, logRate: found.logRate}
	if !finite(m.logRate) {
		return m, nil
	}
	m.setTerm(e, x, 0)
	negated, err := e.gradient(ctx, []float64{-1}, nil, fourDigits)
	if err != nil {
		return nil, err
	}
	missing := make([]float64, len(x)) // the instantons' gradient less the uncorrected sum's
	p.gather(missing, found.slopes, c)
	p.gather(missing, negated, c)

	m.offset = found.logRate - e.terms[0]
	for j, slot := range p.Slots {
		fit := correction{signed: slot.sets(Power), floor: p.Unit[j] / smallPart}
		origin, stretch := fit.coordinate(x[j])
		fit.origin = origin
		fit.slope = missing[j] / stretch
		m.corrections = append(m.corrections, fit)
	}
	return m, nil
}

// setTerm gives the evaluation its one term. Where the actions are large, the sum
// over the exits is nearly their maximum, and is smoothed as the search's tau asks.
func (m *surrogate) setTerm(e *evaluation, x []float64, tau float64) {
	if !finite(m.logRate) { // the noise reaches no limit, and only trips can
		e.terms = []float64{m.logRate}
		return
	}
	outputs := e.state.Outputs(m.boundary)
	smoothing := max(1, tau*math.Abs(m.logRate))
	logs := make([]float64, len(m.exits), len(m.exits)+1)
	for i, way := range m.exits {
		output := outputs[way.output]
		gap := output.Gap(way.side)
		action := way.actionRatio * gap * gap / (2 * e.variance(output))
		logs[i] = (way.logPrefactor - action) / smoothing
	}
	total := floats.LogSumExp(append(logs, math.Inf(-1)))
	value := smoothing*total + m.offset
	for j, c := range m.corrections {
		u, _ := c.coordinate(x[j])
		value += c.slope * (u - c.origin)
	}

	e.terms = []float64{value}
	e.surrogate, e.noiseShare = m, 1
	e.differentiate = func(_ int, weight float64, to *partials) {
		const negligible = -40 // a share of e⁻⁴⁰ is lost in rounding
		for i, way := range m.exits {
			if logs[i]-total < negligible {
				continue
			}
			output := outputs[way.output]
			gap, variance := output.Gap(way.side), e.variance(output)
			share := math.Exp(logs[i] - total)
			byGap := -weight * share * way.actionRatio * gap / variance
			to.add(output, -way.side*byGap, -byGap*gap/(2*variance))
		}
	}
}

// addCorrection adds weight times the correction's gradient.
func (m *surrogate) addCorrection(gradient, x []float64, weight float64) {
	for j, c := range m.corrections {
		_, stretch := c.coordinate(x[j])
		gradient[j] += weight * c.slope * stretch
	}
}
