// Package stationary gives the stationary variances of a linearised network and
// their derivatives, by the cheapest solver that the network allows.
package stationary

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/crepkit/crepkit/internal/gauss"
	"github.com/crepkit/crepkit/internal/lyapunov"
	"github.com/crepkit/crepkit/internal/model"
)

const (
	// UniformTolerance is the relative spread of η = b²/d that counts as uniform.
	// By the Lemma it also bounds the error of the closed form.
	UniformTolerance = 1e-9
	// MaxDenseNodes is the most nodes for which the Lyapunov equation is solved.
	MaxDenseNodes = 2500
)

// Options adjust a solve. The zero value uses every core.
type Options struct {
	Workers  int
	Adjoint  bool                   // Gradient will be called, and Release after it
	Progress func(fraction float64) // may be nil
}

// Variances are those of the line angles, of their rates of change, and of the
// frequencies.
type Variances struct {
	Line, Rate, Node []float64
	Residual         float64
	Bounds           bool // these are upper bounds

	solution *lyapunov.Solution // kept for Gradient
}

// Solve takes the cheapest route that the noise and the size allow.
func Solve(ctx context.Context, s *model.State, options Options) (*Variances, error) {
	low, high := s.EtaRange()
	if math.IsInf(high, 0) || math.IsNaN(high) {
		return nil, errors.New("b²/d overflows at some node: check the units of noise and damping")
	}
	if uniform := high-low <= UniformTolerance*high; !options.Adjoint && (uniform || s.Nodes() > MaxDenseNodes) {
		v := Uniform(s, high)
		v.Bounds = !uniform
		return v, nil
	}
	solution, err := Dense(ctx, s, lyapunov.Options(options))
	if err != nil {
		return nil, err
	}
	v := &Variances{Rate: solution.RateVariances(), Residual: solution.Residual, solution: solution}
	if v.Line, v.Node = solution.Variances(); !options.Adjoint {
		v.Release()
	}
	return v, nil
}

// Gradient differentiates Σ line[k]·Line[k] + Σ node[i]·Node[i]. The solve must
// have been made with Adjoint.
func (v *Variances) Gradient(ctx context.Context, line, node []float64) (model.Gradient, error) {
	return v.solution.Gradient(ctx, line, node)
}

// Release recycles what was kept for Gradient.
func (v *Variances) Release() {
	if v.solution != nil {
		v.solution.Release()
		v.solution = nil
	}
}

// Uniform returns the variances if η had the given value at every node.
func Uniform(s *model.State, eta float64) *Variances {
	v := new(Variances)
	v.Line, v.Node = s.Variances(eta)
	for k, from := range s.From {
		v.Rate = append(v.Rate, v.Node[from]+v.Node[s.To[k]]) // the frequencies are then independent
	}
	return v
}

// LogEscapes returns the logarithms of the escape probabilities.
func (v *Variances) LogEscapes(s *model.State, epsilon float64) (lines, nodes []float64) {
	lines, nodes = make([]float64, len(v.Line)), make([]float64, len(v.Node))
	for k, variance := range v.Line {
		lines[k] = gauss.LogEscape(s.Angle[k], variance, s.AngleLimit(k))
	}
	for i, variance := range v.Node {
		nodes[i] = gauss.LogEscape(0, variance, s.FrequencyLimit(i, epsilon))
	}
	return lines, nodes
}

// Dense solves for the whole covariance.
func Dense(ctx context.Context, s *model.State, options lyapunov.Options) (*lyapunov.Solution, error) {
	solution, err := lyapunov.Solve(ctx, s, options)
	if errors.Is(err, lyapunov.ErrInaccurate) {
		return nil, fmt.Errorf("%w: %w; the network is too stiff for its damping, so raise the smallest damping or inertia, or merge the nodes of the strongest lines",
			model.ErrInaccurate, err)
	}
	return solution, err
}
