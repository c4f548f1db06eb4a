package design

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/stationary"
	"github.com/crepkit/crepkit/internal/tail"
)

// evaluation holds an objective's terms at one state.
type evaluation struct {
	state     *model.State
	variances *stationary.Variances // nil unless the objective is noisy
	escapes   *tail.Escapes         // nil unless its form is Escape
	terms     []float64
	// differentiate adds weight times the partial derivatives of term j.
	differentiate func(j int, weight float64, to *partials)

	rooms      []room     // the constraints, by line; nil for none
	surrogate  *surrogate // if it made the term, which then also depends on the variables directly
	noiseShare float64    // the surrogate's share of that term's rate; trips have the rest
	powerScale float64    // the factor by which the state's powers were lowered; zero for none
}

func (e *evaluation) variance(output model.Output) float64 {
	return max(0, model.Pick(output, e.variances.Line, e.variances.Node))
}

func (e *evaluation) release() {
	if e.variances != nil {
		e.variances.Release()
	}
}

// partials collects derivatives by the quantities that terms are made of.
type partials struct {
	phase, angle               []float64
	lineVariance, nodeVariance []float64
	logEscape                  []float64 // by the output's number
	direct                     Slopes    // by the parameters themselves; may be nil
}

func newPartials(g *model.Grid) *partials {
	return &partials{
		phase: make([]float64, g.Nodes()), angle: make([]float64, g.Lines()),
		lineVariance: make([]float64, g.Lines()), nodeVariance: make([]float64, g.Nodes()),
		logEscape: make([]float64, g.Lines()+g.Nodes()),
	}
}

// add takes the derivatives by an output's value at rest and by its variance.
func (p *partials) add(output model.Output, byRest, byVariance float64) {
	switch output.Kind {
	case model.LineAngle:
		p.angle[output.Index] += byRest
		p.lineVariance[output.Index] += byVariance
	case model.NodeFrequency: // it rests at zero, whatever the design
		p.nodeVariance[output.Index] += byVariance
	}
}

// Slopes holds derivatives by each parameter, at every node or line.
type Slopes map[Parameter][]float64

// pullBack turns derivatives at a fixed synchronous state into those by the parameters.
func pullBack(s *model.State, g model.Gradient, byPhase, byAngle []float64) Slopes {
	power, capacity := s.PullBack(byPhase, byAngle, g.Weight)
	return Slopes{
		Power: power, Inertia: g.Inertia, Damping: g.Damping, Noise: g.Noise, Capacity: capacity,
		Response: byResponse(s, g.NodeLags), Headroom: make([]float64, s.Nodes()),
	}
}

// byResponse turns derivatives by each lag's gain into those by each node's Response.
func byResponse(s *model.State, byGain [][]float64) []float64 {
	slopes := make([]float64, s.Nodes())
	for i, lags := range s.NodeLags {
		total := response(lags)
		if total == 0 {
			continue
		}
		for j, lag := range lags {
			slopes[i] += byGain[i][j] * lag.Gain / total
		}
	}
	return slopes
}

func (s Slopes) scale(factor float64) {
	for _, part := range s {
		floats.Scale(factor, part)
	}
}

func (s Slopes) add(other Slopes) {
	for p, part := range other {
		floats.Add(s[p], part)
	}
}

// precision says how exact a gradient must be.
type precision bool

const (
	exactly    precision = false
	fourDigits precision = true
)

// gradient differentiates a weighted sum of the terms and the rooms; see theory.md (6.4).
func (e *evaluation) gradient(ctx context.Context, byTerm, byRoom []float64, digits precision) (Slopes, error) {
	sum := newPartials(e.state.Grid)
	for k, weight := range byRoom {
		sum.angle[k] = weight * e.rooms[k].slope
	}
	for j, weight := range byTerm {
		if weight != 0 && finite(e.terms[j]) {
			e.differentiate(j, weight, sum)
		}
	}
	g, err := e.throughNoise(ctx, sum, digits)
	if err != nil {
		return nil, err
	}
	slopes := pullBack(e.state, g, sum.phase, sum.angle)
	slopes.add(sum.direct)
	if e.powerScale != 0 {
		floats.Scale(e.powerScale, slopes[Power])
	}
	return slopes, nil
}

// throughNoise carries the derivatives by the variances or the escape probabilities back to
// the parameters, by one adjoint solve. It adds to those by the angles.
func (e *evaluation) throughNoise(ctx context.Context, sum *partials, digits precision) (model.Gradient, error) {
	quick := digits == fourDigits
	switch {
	case floats.Norm(sum.logEscape, 1) > 0:
		g, byAngle, err := e.escapes.Gradient(ctx, sum.logEscape, quick)
		if err == nil {
			floats.Add(sum.angle, byAngle)
		}
		return g, err
	case floats.Norm(sum.lineVariance, 1)+floats.Norm(sum.nodeVariance, 1) > 0:
		return e.variances.Gradient(ctx, sum.lineVariance, sum.nodeVariance, quick)
	}
	return model.NewGradient(e.state.Grid), nil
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
		return o.lifetimeSlopes(ctx, e)
	}
	const tie = 1e-9 // the relative difference that is taken for rounding
	top := floats.Max(e.terms)
	weights := make([]float64, len(e.terms))
	for j, term := range e.terms {
		if term >= top-tie*max(1, -top) {
			weights[j] = 1
		}
	}
	factor := 1 / floats.Sum(weights)
	if o.isOrder() {
		factor /= -math.Expm1(-top) // d log(1 − eᵗ) = dt/(1 − e⁻ᵗ)
	}
	floats.Scale(factor, weights)
	slopes, err = e.gradient(ctx, weights, nil, exactly)
	return o.logMetric(top), slopes, err
}

// lifetimeSlopes is Slopes for Lifetime. With trips, their limits are blurred by Blur.
func (o Objective) lifetimeSlopes(ctx context.Context, e *evaluation) (logValue float64, slopes Slopes, err error) {
	found, err := o.tracePaths(ctx, e, 0)
	if err != nil {
		return 0, nil, err
	}
	if !o.countsTrips(e.state.Grid) {
		found.slopes.scale(-1)
		return -found.logRate, found.slopes, nil
	}
	e.terms, e.noiseShare = []float64{found.logRate}, 1
	e.differentiate = func(int, float64, *partials) {} // the noise's part is in found
	if err := o.addBlurredTrips(ctx, e, Blur, 0); err != nil {
		return 0, nil, err
	}
	slopes, err = e.gradient(ctx, []float64{-1}, nil, exactly)
	if err != nil {
		return 0, nil, err
	}
	if finite(found.logRate) {
		found.slopes.scale(-e.noiseShare)
		slopes.add(found.slopes)
	}
	if finite(e.terms[0]) && !slopes.usable() {
		return 0, nil, errNoGradient
	}
	return -e.terms[0], slopes, nil
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
