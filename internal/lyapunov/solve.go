// Package lyapunov finds the stationary covariance of the linearised swing
// equations, and its derivatives.
//
// It solves A X + X Aᵀ + W = 0 by Smith's doubling: theory.md (2.3). With the Cayley transform
// F = (I − A)⁻¹(I + A) and X₀ = 2 (I − A)⁻¹ W (I − A)⁻ᵀ,
//
//	X = Σ Fʲ X₀ Fʲᵀ,   summed by   X ← X + F X Fᵀ,  F ← F²,
//
// which needs only matrix products. Three facts about the swing equations cut
// the work. In the coordinates q = √m·δ and v = q′/p, with time in units of 1/p,
// A is [[0, I], [−K, −G]] with K symmetric and G diagonal, so:
//
//   - (I − A)⁻¹ follows from E = (I + G + K)⁻¹, one sparse factorisation;
//   - with S = [[G, I], [I, 0]], every power of F is H S for a symmetric H, and
//     squaring computes one triangle of H S H;
//   - X is symmetric, and only one triangle of F X Fᵀ is computed.
//
// Without an infinite bus the common phase drifts freely. It is projected out
// of each power orthogonally. The spectral projection would keep H symmetric
// too, but leaves a common term of size 1/damping² in X that swamps the
// differences across lines.
//
// Networks with buses without inertia, coloured noise or sources are first
// reduced to their dynamic nodes. The noise adds nothing to the state: see mixed. That
// path would serve the paper's networks too, but takes 1.5 to 2.3 times as long, and
// the lessons' searches do little else. Lags have neither structure: see GeneralOutputs.
package lyapunov

import (
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/simd"
	"github.com/crepkit/crepkit/internal/statespace"
)

// Supported holds the features that Solve knows. Jumps change no covariance.
const Supported = model.Classical | model.Jumps

// Tolerance is the largest residual that Solve accepts.
const Tolerance = 1e-7

// ErrInaccurate reports a solution that cannot be trusted.
var ErrInaccurate = errors.New("the Lyapunov solve is inaccurate")

// Options adjust a solve. The zero value uses every core.
type Options struct {
	Workers  int
	Adjoint  bool                   // Gradient will be called, so keep what speeds it up
	Progress func(fraction float64) // may be nil
}

// Solution is a solved equation.
type Solution struct {
	Residual float64
	Covariance
}

// Covariance is the stationary covariance of a network's state.
type Covariance interface {
	// Variances returns those of the line angles and of the frequencies, which
	// are zero without inertia.
	Variances() (line, node []float64)
	// RateVariances returns the variance of each line angle's rate of change. It
	// is +Inf where noise acts on the angle so directly that it has no rate.
	RateVariances() []float64
	// Outputs returns the covariance of the line angles, then the frequencies.
	Outputs() *mat.SymDense
	// Gradient differentiates Σ line[k]·var(angle k) + Σ node[i]·var(frequency i).
	// It gives zero for the inertia or damping of a node that has none, where the
	// variances have no derivative.
	Gradient(ctx context.Context, line, node []float64) (model.Gradient, error)
	// Release recycles the memory. The covariance must not be used afterwards.
	Release()
}

// Size returns the length of the state. Time grows with its cube, and memory is
// 35 to 100 bytes times its square.
func Size(g *model.Grid) int {
	if g.Only(model.Paper | model.Jumps) {
		return 2 * g.Nodes()
	}
	dynamic, machines := statespace.Count(g)
	return dynamic + machines
}

// Solve returns the stationary covariance around the state s.
func Solve(ctx context.Context, s *model.State, options Options) (*Solution, error) {
	if err := s.Require("the structured Lyapunov solve", Supported); err != nil {
		return nil, err
	}
	level, err := simd.Chosen()
	if err != nil {
		return nil, err
	}
	solve := solveMixed
	if s.Only(model.Paper | model.Jumps) {
		solve = solvePlain
	}
	solution, err := solve(ctx, s, options, level)
	if err == nil && !(solution.Residual <= Tolerance) {
		return nil, inaccurate(solution.Residual)
	}
	return solution, err
}

func inaccurate(residual float64) error {
	return fmt.Errorf("%w: its relative residual is %.2g, above %g", ErrInaccurate, residual, Tolerance)
}
