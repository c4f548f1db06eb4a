// Package tail gives the probabilities that the linear model's outputs are past their
// limits, and their gradient. Under Gaussian noise they follow from the variances. Under
// jumps they take each output's impulse responses: see docs/theory.md, section 2.
package tail

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/dense"
	"github.com/crepkit/crepkit/internal/gauss"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/parallel"
	"github.com/crepkit/crepkit/internal/spectral"
	"github.com/crepkit/crepkit/internal/stationary"
)

// What is spent on the lines, and again on the nodes, in predicted seconds of one core.
const (
	freeSeconds = 0.5 // outputs that cannot matter get their tails too, within this
	rankSeconds = 3   // those that might enter a ranking, within this
	mostSeconds = 15  // those that might be the likeliest are left Unchecked after this
)

const (
	// leading is the number of the likeliest lines, and of nodes, that a ranking shows.
	leading = 12
	// A batch of outputs shares the factorisations. It is bounded by its responses' memory, and so
	// that the work can stop early.
	batchColumns, batchOutputs = 8192, 24
	// silent is the share of the largest variance of its kind below which an output's is rounding.
	silent = 1e-20
)

// Options adjust a solve. The zero value uses every core.
type Options struct {
	Workers int
	Quick   bool // find only the tails that might enter a ranking, however cheap the rest
}

// Escapes holds the outputs' probabilities, by their Number.
type Escapes struct {
	Log   []float64
	Jumps []bool // the probability is the tail under jumps, and not the Gaussian's
	// Unchecked counts the watched outputs that kept their Gaussian figure for lack of time,
	// although their bound does not keep them below the likeliest of their kind.
	Unchecked int

	state     *model.State
	variances *stationary.Variances
	outputs   []model.Output
	options   Options
	channels  []model.Channel // those that jump
	impulse   *spectral.Impulse
	exact     []escape
}

// Solve finds the probabilities at the boundary's limits. Only outputs that it watches get
// their tails under jumps.
func Solve(
	ctx context.Context, s *model.State, v *stationary.Variances, b model.Boundary, o Options,
) (*Escapes, error) {
	if err := s.Require("the escape probability", spectral.Supported); err != nil {
		return nil, err
	}
	e := &Escapes{state: s, variances: v, outputs: s.Outputs(b), options: o}
	e.Log, e.Jumps = make([]float64, len(e.outputs)), make([]bool, len(e.outputs))
	for _, output := range e.outputs {
		e.Log[output.Number] = gauss.LogEscape(output.Rest, e.variance(output), output.Limit)
	}
	if !s.Uses(model.Jumps) {
		return e, nil
	}
	err := e.solveJumps(ctx)
	if errors.Is(err, spectral.ErrUnsettled) {
		return nil, fmt.Errorf("%w for the tails under jumps, with so little damping; add damping, "+
			"reduce the network, or set the noise rates to zero", model.ErrTooLarge)
	}
	if err != nil {
		return nil, err
	}
	return e, nil
}

func (e *Escapes) variance(o model.Output) float64 {
	return model.Pick(o, e.variances.Line, e.variances.Node)
}

func (e *Escapes) solveJumps(ctx context.Context) (err error) {
	const panelSeconds = 10 * mostSeconds // for resolving the modes, without which there is no tail at all
	e.channels = slices.DeleteFunc(slices.Clone(e.state.Channels), func(c model.Channel) bool { return c.Rate == 0 })
	e.exact = make([]escape, len(e.outputs))
	e.impulse, err = spectral.NewImpulse(ctx, e.state, e.channels,
		spectral.Options{Workers: e.options.Workers, Seconds: panelSeconds})
	if err != nil {
		return err
	}
	lines := e.state.Lines()
	if err := e.solveKind(ctx, e.outputs[:lines]); err != nil {
		return err
	}
	return e.solveKind(ctx, e.outputs[lines:])
}

// solveKind takes the lines, or the nodes, in the order of their bounds.
func (e *Escapes) solveKind(ctx context.Context, outputs []model.Output) error {
	var floor float64
	for _, o := range outputs {
		floor = max(floor, silent*e.variance(o))
	}
	pending := slices.DeleteFunc(slices.Clone(outputs), func(o model.Output) bool {
		return !o.Watched || !(e.variance(o) > floor)
	})
	bounds := e.logBounds(pending)
	slices.SortStableFunc(pending, func(a, b model.Output) int { return cmp.Compare(bounds[b.Number], bounds[a.Number]) })
	var found []float64 // descending
	var spent float64
	for len(pending) > 0 && e.worthFinding(bounds[pending[0].Number], found, spent) {
		batch := pending[:min(len(pending), e.batchSize())]
		if err := e.solveBatch(ctx, batch); err != nil {
			return err
		}
		for _, o := range batch {
			found = append(found, e.Log[o.Number])
		}
		slices.SortFunc(found, func(a, b float64) int { return cmp.Compare(b, a) })
		spent += e.seconds(len(batch))
		pending = pending[len(batch):]
	}
	for _, o := range pending {
		if bounds[o.Number] > found[0] {
			e.Unchecked++
		}
	}
	return nil
}

// worthFinding decides on an output with the given bound.
func (e *Escapes) worthFinding(bound float64, found []float64, spent float64) bool {
	switch {
	case len(found) == 0 || bound > found[0]:
		return spent < mostSeconds
	case len(found) < leading || bound > found[leading-1]:
		return spent < rankSeconds
	}
	return spent < freeSeconds && !e.options.Quick
}

func (e *Escapes) batchSize() int { return max(1, min(batchOutputs, batchColumns/len(e.channels))) }

// seconds predicts one core's time for a batch.
func (e *Escapes) seconds(outputs int) float64 {
	const perSample, perInversion = 5e-9, 5e-4
	samples := float64(len(e.impulse.Times) * len(e.channels))
	return e.impulse.Seconds(outputs) + float64(outputs)*(perSample*samples+perInversion)
}

// logBounds bounds the outputs' probabilities from their variances alone, by Number. No
// response passes h² = 2σσ′, where σ′ is the deviation of the output's rate of change, and no law
// has a heavier tail than the one whose jumps all have that size: theory.md (2.23).
func (e *Escapes) logBounds(outputs []model.Output) []float64 {
	v, scales := e.variances, e.state.Scales()
	rarest := slices.MinFunc(e.channels, func(a, b model.Channel) int { return cmp.Compare(a.Rate, b.Rate) }).Rate
	bounds := make([]float64, len(e.outputs))
	for _, o := range outputs {
		variance := e.variance(o)
		rate := variance * scales.Fastest * scales.Fastest
		if o.Kind == model.LineAngle || v.NodeRate != nil {
			rate = min(rate, model.Pick(o, v.Rate, v.NodeRate)/spectral.LeastKept(scales))
		}
		size := 2 * math.Sqrt(variance*rate) / rarest
		heaviest := law{variance: variance, atoms: []atom{{size: size, count: variance / size}}}
		bounds[o.Number] = math.Ln2 + heaviest.logBound(o.Limit-math.Abs(o.Rest))
	}
	return bounds
}

func (e *Escapes) solveBatch(ctx context.Context, batch []model.Output) error {
	responses, err := e.impulse.Responses(ctx, batch)
	if err != nil {
		return err
	}
	errs := make([]error, len(batch))
	parallel.For(e.options.Workers, len(batch), func(j int) {
		o := batch[j]
		effects := newEffects(responses, j, e.impulse.Weights, e.channels)
		e.exact[o.Number], errs[j] = effects.law(e.variance(o)).outside(o)
		e.Log[o.Number], e.Jumps[o.Number] = min(0, e.exact[o.Number].log), true
	})
	return cmp.Or(errs...)
}

// Gradient differentiates Σ weights[j]·Log[j]: by the parameters at a fixed synchronous
// state, and by each line's angle at rest. The variances must have been solved with
// Adjoint. If quick is set, four digits will do.
func (e *Escapes) Gradient(ctx context.Context, weights []float64, quick bool) (model.Gradient, []float64, error) {
	byVariance, byRest := make([]float64, len(e.outputs)), make([]float64, len(e.outputs))
	var jumping []model.Output
	for j, weight := range weights {
		if weight == 0 {
			continue
		}
		o := e.outputs[j]
		if e.Jumps[j] {
			byRest[j], byVariance[j] = e.exact[j].byRest, e.exact[j].byVariance()
			jumping = append(jumping, o)
		} else {
			byRest[j], byVariance[j] = gauss.LogEscapeSlopes(o.Rest, e.variance(o), o.Limit)
		}
		byRest[j] *= weight
		byVariance[j] *= weight
	}
	lines := e.state.Lines()
	g, err := e.variances.Gradient(ctx, byVariance[:lines], byVariance[lines:], quick && jumping == nil)
	for len(jumping) > 0 && err == nil {
		batch := jumping[:min(len(jumping), e.batchSize())]
		err = e.addResponses(ctx, batch, weights, g)
		jumping = jumping[len(batch):]
	}
	return g, byRest[:lines], err
}

// addResponses adds what the parameters do through the responses, at fixed variances.
func (e *Escapes) addResponses(ctx context.Context, batch []model.Output, weights []float64, g model.Gradient) error {
	responses, err := e.impulse.Responses(ctx, batch)
	if err != nil {
		return err
	}
	by := dense.NewRectangle(len(e.impulse.Times), responses.N)
	parallel.For(e.options.Workers, len(batch), func(j int) {
		effects := newEffects(responses, j, e.impulse.Weights, e.channels)
		effects.differentiate(e.exact[batch[j].Number], weights[batch[j].Number], by)
	})
	return e.impulse.PullBack(ctx, batch, by, g)
}
