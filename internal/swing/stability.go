package swing

import (
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/model"
)

// eigenvalueRounds of the power method bring its bound within a few percent.
const eigenvalueRounds = 30

// StableStep returns a step below which the splitting scheme is stable, however far
// the angles move: theory.md (3.10). Buses without inertia are stepped implicitly, and
// set no limit.
func StableStep(s *model.State) float64 {
	limit := 2 / math.Sqrt(s.LargestEigenvalue(s.Capacity, s.Inertia, eigenvalueRounds))
	if !s.Uses(model.Lags) || math.IsInf(limit, 1) {
		return limit
	}
	// Short lags are stiffer in shorter steps, but less than in proportion.
	const shortening = 0.8
	for limit > lagsStableStep(s, limit) {
		limit = min(shortening*limit, lagsStableStep(s, limit))
	}
	return limit
}

// lagsStableStep is the limit if the lags were as stiff as they are in steps of dt.
func lagsStableStep(s *model.State, dt float64) float64 {
	weight := slices.Clone(s.Capacity)
	for k, line := range s.LineStiffness {
		weight[k] += peakStiffness(lineLags(line), dt)
	}
	var own float64
	for _, node := range s.NodeStiffness {
		if node.Inertia > 0 {
			own = max(own, peakStiffness(node.Lags, dt)/node.Inertia)
		}
	}
	return 2 / math.Sqrt(own+s.LargestEigenvalue(weight, s.Inertia, eigenvalueRounds))
}

// StableEulerStep is StableStep for Euler–Maruyama, without lags. That needs
// dt < 2|Re μ|/|μ|² for each mode μ, which is d/k for one that swings, and at least
// 2m/d for one that does not.
func StableEulerStep(s *model.State) float64 {
	limit := math.Inf(1)
	damping := make([]float64, s.Nodes())
	for i, node := range s.NodeStiffness {
		if node.Inertia > 0 {
			limit = min(limit, 2*node.Inertia/node.Damping)
			damping[i] = node.Damping
		}
	}
	return min(limit, 1/s.LargestEigenvalue(s.Capacity, damping, eigenvalueRounds))
}
