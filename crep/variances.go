package crep

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/crepkit/crepkit/internal/gauss"
	"github.com/crepkit/crepkit/internal/lyapunov"
	"github.com/crepkit/crepkit/internal/model"
)

// uniformTolerance is the relative spread of η = b²/d that counts as uniform.
// By the Lemma it also bounds the error of the closed form.
const uniformTolerance = 1e-9

// variances are the stationary variances of the line angles, of their rates of
// change, and of the frequencies.
type variances struct {
	line, rate, node []float64
	residual         float64
	bounds           bool // these are upper bounds
}

// variancesOf takes the cheapest route that the noise and the size allow.
func variancesOf(ctx context.Context, s *model.State, options lyapunov.Options) (variances, error) {
	low, high := s.EtaRange()
	if !finite(high) {
		return variances{}, errors.New("b²/d overflows at some node: check the units of noise and damping")
	}
	if uniform := high-low <= uniformTolerance*high; uniform || s.Nodes() > MaxDenseNodes {
		v := uniformVariances(s, high)
		v.bounds = !uniform
		return v, nil
	}
	solution, err := solveLyapunov(ctx, s, options)
	if err != nil {
		return variances{}, err
	}
	defer solution.Release()
	v := variances{rate: solution.RateVariances(), residual: solution.Residual}
	v.line, v.node = solution.Variances()
	return v, nil
}

func uniformVariances(s *model.State, eta float64) (v variances) {
	v.line, v.node = s.Variances(eta)
	for k, from := range s.From {
		v.rate = append(v.rate, v.node[from]+v.node[s.To[k]]) // the frequencies are then independent
	}
	return v
}

// logEscapes returns the logarithms of the escape probabilities.
func (v variances) logEscapes(s *model.State, epsilon float64) (lines, nodes []float64) {
	lines, nodes = make([]float64, len(v.line)), make([]float64, len(v.node))
	for k, variance := range v.line {
		lines[k] = gauss.LogEscape(s.Angle[k], variance, math.Pi/2)
	}
	for i, variance := range v.node {
		nodes[i] = gauss.LogEscape(0, variance, epsilon)
	}
	return lines, nodes
}

func solveLyapunov(ctx context.Context, s *model.State, options lyapunov.Options) (*lyapunov.Solution, error) {
	solution, err := lyapunov.Solve(ctx, s, options)
	if errors.Is(err, lyapunov.ErrInaccurate) {
		return nil, fmt.Errorf("%w: %w; the network is too stiff for its damping, so raise the smallest damping or inertia, or merge the nodes of the strongest lines",
			ErrInaccurate, err)
	}
	return solution, err
}
