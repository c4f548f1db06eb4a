package stationary

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/crepkit/crepkit/internal/lyapunov"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/statespace"
)

// MaxStates is the longest state for which the Lyapunov equation is solved.
const MaxStates = 2 * MaxDenseNodes

// Covariance returns that of the line angles, then the frequencies.
func Covariance(ctx context.Context, s *model.State) (*mat.SymDense, error) {
	if !s.Only(lyapunov.Supported) {
		return generalCovariance(ctx, s)
	}
	if lyapunov.Size(s.Grid) == 0 {
		return instantCovariance(s), nil
	}
	solution, err := lyapunov.Solve(ctx, s, lyapunov.Options{})
	if err != nil {
		return nil, explainInaccurate(err)
	}
	defer solution.Release()
	return solution.Outputs(), nil
}

func generalCovariance(ctx context.Context, s *model.State) (*mat.SymDense, error) {
	order := statespace.Order(s, s.Channels)
	if order > MaxStates {
		return nil, fmt.Errorf("%w: with its lags and coloured noises it has %d states, and the limit for the full "+
			"covariance is %d; use Analyze for the variances", model.ErrTooLarge, order, MaxStates)
	}
	if err := CheckStable(ctx, s, 0); err != nil {
		return nil, err
	}
	if order == 0 || len(s.Channels) == 0 {
		return mat.NewSymDense(s.Lines()+s.Nodes(), nil), nil
	}
	covariance, err := lyapunov.GeneralOutputs(ctx, s)
	return covariance, explainInaccurate(err)
}

// instantCovariance is for a network in which every bus balances at once.
func instantCovariance(s *model.State) *mat.SymDense {
	c := mat.NewSymDense(s.Lines()+s.Nodes(), nil)
	for _, channel := range s.Channels {
		phase, angles := make([]float64, s.Nodes()), mat.NewVecDense(s.Lines()+s.Nodes(), nil)
		for j, i := range channel.Nodes {
			phase[i] = channel.Noise[j]
		}
		s.Laplacian.Solve(phase)
		for k, from := range s.From {
			angles.SetVec(k, phase[from]-phase[s.To[k]])
		}
		c.SymRankOne(c, 1/(2*channel.Time), angles)
	}
	return c
}
