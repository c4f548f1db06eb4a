// Package stationary gives the stationary variances of a linearised network and
// their derivatives, by the solver that is predicted to be the quickest.
package stationary

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/crepkit/crepkit/internal/gauss"
	"github.com/crepkit/crepkit/internal/lyapunov"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/spectral"
)

const (
	// UniformTolerance is the relative spread of η = b²/d that counts as uniform.
	// By the Lemma it also bounds the error of the closed form.
	UniformTolerance = 1e-9
	// MaxDenseNodes is the most nodes with dynamics for which the Lyapunov
	// equation is solved.
	MaxDenseNodes = 2500
	// mostSeconds is the most predicted time of one core for the integral over frequency.
	mostSeconds = 600
)

// Options adjust a solve. The zero value uses every core.
type Options struct {
	Workers  int
	Adjoint  bool                   // Gradient will be called, and Release after it
	Progress func(fraction float64) // may be nil
	Rough    bool                   // the integral over frequency may stop early; see spectral.RoughTolerance
}

// Variances are those of the line angles, of their rates of change, and of the
// frequencies.
type Variances struct {
	Line, Rate, Node []float64
	// NodeRate is that of the frequencies' rates, if it is known. Where noise
	// leaves an output no rate, Rate and NodeRate are infinite, or cover the swings alone.
	NodeRate []float64
	Residual float64
	Bounds   bool // these are upper bounds

	dense    *lyapunov.Solution // one of these is kept for Gradient
	integral *spectral.Solution
}

// Solve takes the cheapest route that the noise and the size allow.
func Solve(ctx context.Context, s *model.State, options Options) (*Variances, error) {
	if err := s.Require("the stationary analysis", model.Classical|model.Jumps); err != nil {
		return nil, err
	}
	low, high := s.EtaRange()
	plain := s.Only(model.Paper)
	if plain && (math.IsInf(high, 0) || math.IsNaN(high)) {
		return nil, errors.New("b²/d overflows at some node: check the units of noise and damping")
	}
	if plain && high-low <= UniformTolerance*high && !options.Adjoint {
		return Uniform(s, high), nil
	}
	// The integral often settles long before its bound, so it may get a try even where that is the dearer.
	dense, allowed := denseSeconds(s), float64(mostSeconds)
	bound := spectral.Seconds(s)
	if dense < bound {
		allowed = dense / 8
	} else if dense < math.Inf(1) {
		allowed = dense
	}
	if bound > 100*allowed { // so far off that a try would only waste time
		allowed = 0
	}
	if allowed == dense || allowed > 0.01 {
		v, err := spectral.Solve(ctx, s, spectral.Options{Workers: options.Workers, Seconds: allowed, Progress: options.Progress, Rough: options.Rough})
		if err == nil {
			return &Variances{Line: v.Line, Rate: v.LineRate, Node: v.Node, NodeRate: v.NodeRate, Residual: v.Error, integral: v}, nil
		} else if !errors.Is(err, spectral.ErrUnsettled) {
			return nil, err
		}
	}
	switch {
	case dense < math.Inf(1):
		return solveDense(ctx, s, options)
	case plain && !options.Adjoint:
		v := Uniform(s, high)
		v.Bounds = true
		return v, nil
	}
	return nil, fmt.Errorf("%w for so little damping: its fastest swing is %.3g times its least d/2m, and it has over %d nodes with dynamics; raise the least damping, or reduce the network",
		model.ErrTooLarge, s.Scales().Swing/s.Scales().Decay, MaxDenseNodes)
}

// denseSeconds predicts one core's time for the Lyapunov equation.
func denseSeconds(s *model.State) float64 {
	n := float64(lyapunov.Size(s.Grid))
	if n == 0 || n > 2*MaxDenseNodes || n*float64(s.Nodes()) > 1e8 {
		return math.Inf(1)
	}
	seconds := 3e-5 + 7e-10*n*n*n + 2e-8*n*n
	if !s.Only(model.Paper) {
		seconds += 2e-9 * n * (float64(s.Nodes()) * (n + 50))
	}
	return seconds
}

func solveDense(ctx context.Context, s *model.State, options Options) (*Variances, error) {
	solution, err := lyapunovSolve(ctx, s, lyapunov.Options{Workers: options.Workers, Adjoint: options.Adjoint, Progress: options.Progress})
	if err != nil {
		return nil, err
	}
	v := &Variances{Rate: solution.RateVariances(), Residual: solution.Residual, dense: solution}
	if v.Line, v.Node = solution.Variances(); !options.Adjoint {
		v.Release()
	}
	return v, nil
}

// Gradient differentiates Σ line[k]·Line[k] + Σ node[i]·Node[i]. The solve must
// have been made with Adjoint. If quick is set, four digits will do.
func (v *Variances) Gradient(ctx context.Context, line, node []float64, quick bool) (model.Gradient, error) {
	if v.integral != nil {
		return v.integral.Gradient(ctx, line, node, quick)
	}
	return v.dense.Gradient(ctx, line, node)
}

// Release recycles what was kept for Gradient.
func (v *Variances) Release() {
	if v.dense != nil {
		v.dense.Release()
		v.dense = nil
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

// Covariance returns that of the line angles, then the frequencies.
func Covariance(ctx context.Context, s *model.State) (*mat.SymDense, error) {
	if lyapunov.Size(s.Grid) == 0 {
		return instantCovariance(s), nil
	}
	solution, err := lyapunovSolve(ctx, s, lyapunov.Options{})
	if err != nil {
		return nil, err
	}
	defer solution.Release()
	return solution.Outputs(), nil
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

func lyapunovSolve(ctx context.Context, s *model.State, options lyapunov.Options) (*lyapunov.Solution, error) {
	solution, err := lyapunov.Solve(ctx, s, options)
	if errors.Is(err, lyapunov.ErrInaccurate) {
		return nil, fmt.Errorf("%w: %w; the network is too stiff for its damping, so raise the smallest damping or inertia, or merge the nodes of the strongest lines",
			model.ErrInaccurate, err)
	}
	return solution, err
}

// HeavyNodes is the size past which a dense solve needs so much memory, and uses
// threads so well, that several should not run side by side.
const HeavyNodes = 500

// Heavy reports whether Solve is likely to be such a solve.
func Heavy(s *model.State) bool {
	return s.Nodes() > HeavyNodes && denseSeconds(s) < spectral.Seconds(s)
}

// RoughNodes is the size past which a search or a screening asks for Rough solves.
const RoughNodes = 1000
