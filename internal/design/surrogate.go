package design

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/lifetime"
)

// surrogate stands in for the logarithm of the rate of hits near one design, at the
// cost of a linear analysis. Each exit's action is the linear model's, scaled to
// that of its likeliest path. A linear correction then gives the sum the value and
// the gradient that the paths have there.
type surrogate struct {
	exits     []surrogateExit
	objective Objective
	logRate   float64

	offset float64
	at     []float64 // the design, in the coordinates below
	slope  []float64 // of the correction
	floors []float64 // a variable counts by log(x + floor), or by itself if its floor is NaN
}

type surrogateExit struct {
	culprit                int
	side, scale, logFactor float64
}

// estimate traces the paths of an evaluation, and differentiates the logarithm of their rate.
func (o Objective) estimate(ctx context.Context, e *evaluation, workers int) (*lifetime.Estimate, Slopes, error) {
	estimate, err := lifetime.Solve(ctx, e.state, e.solution, lifetime.Options{Boundary: o.Boundary, Workers: workers, Gradient: true})
	if err != nil {
		return nil, nil, err
	}
	return estimate, pullBack(e.state, estimate.Gradient.Gradient, make([]float64, e.state.Nodes()), estimate.Gradient.Angle), nil
}

// newSurrogate traces the paths of a scenario's evaluation at x.
func (p *Problem) newSurrogate(ctx context.Context, c *scenario, e *evaluation, x []float64, workers int) (*surrogate, error) {
	estimate, slopes, err := p.Objective.estimate(ctx, e, workers)
	if err != nil {
		return nil, err
	}
	m := &surrogate{objective: p.Objective, logRate: estimate.LogRate, at: make([]float64, len(x)), slope: make([]float64, len(x)), floors: make([]float64, len(x))}
	for _, exit := range estimate.Exits {
		if node := exit.Culprit - e.state.Lines(); node < 0 || p.Objective.unwatched == nil || !p.Objective.unwatched[node] {
			// An exit that another one hides must not be neglected for good.
			logFactor := max(exit.LogRate+exit.Action, exit.LogAttempts()-2)
			m.exits = append(m.exits, surrogateExit{exit.Culprit, exit.Side, 2 * exit.Action * exit.Variance / (exit.Gap * exit.Gap), logFactor})
		}
	}
	for j, at := range p.Slots {
		if m.floors[j] = p.Unit[j] / 10; at.Parameter == "power" {
			m.floors[j] = math.NaN()
		}
		m.at[j], _ = m.coordinate(j, x[j])
	}
	m.addTerm(e, x, 0)
	own, err := e.gradient(ctx, []float64{-1}, nil, true)
	if err != nil {
		return nil, err
	}
	difference := make([]float64, len(x))
	p.gather(difference, slopes, c.outage)
	p.gather(difference, own, c.outage)
	for j, d := range difference {
		_, slope := m.coordinate(j, x[j])
		m.slope[j] = d / slope
	}
	m.offset = estimate.LogRate - e.terms[0]
	return m, nil
}

func (m *surrogate) coordinate(j int, x float64) (value, slope float64) {
	if floor := m.floors[j]; !math.IsNaN(floor) {
		return math.Log(x + floor), 1 / (x + floor)
	}
	return x, 1
}

// addTerm gives the evaluation its one term. Where the actions are large, the sum
// over the exits is nearly their maximum, and is smoothed as the search's tau asks.
func (m *surrogate) addTerm(e *evaluation, x []float64, tau float64) {
	s, smoothing := e.state, max(1, tau*math.Abs(m.logRate))
	logs, gaps, variances := make([]float64, len(m.exits)+1), make([]float64, len(m.exits)), make([]float64, len(m.exits))
	for i, exit := range m.exits {
		if k := exit.culprit; k < s.Lines() {
			gaps[i], variances[i] = s.AngleLimit(k)-exit.side*s.Angle[k], e.solution.Line[k]
		} else {
			gaps[i], variances[i] = s.FrequencyLimit(k-s.Lines(), m.objective.Epsilon), e.solution.Node[k-s.Lines()]
		}
		logs[i] = (exit.logFactor - exit.scale*gaps[i]*gaps[i]/(2*variances[i])) / smoothing
	}
	logs[len(m.exits)] = math.Inf(-1)
	total := floats.LogSumExp(logs)
	value := smoothing*total + m.offset
	for j, slope := range m.slope {
		z, _ := m.coordinate(j, x[j])
		value += slope * (z - m.at[j])
	}
	e.term(value, func(p *partials, weight float64) {
		for i, exit := range m.exits {
			if logs[i] < total-40 {
				continue
			}
			pull := weight * math.Exp(logs[i]-total) * exit.scale * gaps[i] / variances[i]
			if k := exit.culprit; k < s.Lines() {
				p.angle[k] += pull * exit.side
				p.line[k] += pull * gaps[i] / (2 * variances[i])
			} else {
				p.node[k-s.Lines()] += pull * gaps[i] / (2 * variances[i])
			}
		}
	})
}

// addCorrection adds weight times the correction's gradient.
func (m *surrogate) addCorrection(gradient, x []float64, weight float64) {
	for j, slope := range m.slope {
		_, stretch := m.coordinate(j, x[j])
		gradient[j] += weight * slope * stretch
	}
}
