package lifetime

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// lbfgs is the history of the limited-memory BFGS method (Nocedal, Math. Comp. 35,
// 1980). The one in gonum/optimize takes no constraint, and hides its inverse Hessian.
type lbfgs struct{ pairs []secantPair }

// secantPair is a step and the gradient's change over it.
type secantPair struct {
	step, change []float64
	product      float64
}

// add keeps a pair, and takes over its slices.
func (h *lbfgs) add(step, change []float64) {
	const (
		mostPairs      = 12
		leastCurvature = 0.01 // of the action's own; less would spoil positive definiteness
	)
	product := floats.Dot(step, change)
	if !(product > leastCurvature*floats.Dot(step, step)) {
		return
	}
	oldest := max(0, len(h.pairs)+1-mostPairs)
	h.pairs = append(h.pairs[oldest:], secantPair{step, change, product})
}

// solve sets x to the inverse Hessian times b, by the two-loop recursion. Before any
// pair the Hessian is I + penalty·ggᵀ.
func (h *lbfgs) solve(x, b, g []float64, penalty float64) []float64 {
	copy(x, b)
	weights := make([]float64, len(h.pairs))
	for i, pair := range slices.Backward(h.pairs) {
		weights[i] = floats.Dot(pair.step, x) / pair.product
		floats.AddScaled(x, -weights[i], pair.change)
	}
	floats.AddScaled(x, -penalty*floats.Dot(g, x)/(1+penalty*floats.Dot(g, g)), g)
	for i, pair := range h.pairs {
		floats.AddScaled(x, weights[i]-floats.Dot(pair.change, x)/pair.product, pair.step)
	}
	return x
}
