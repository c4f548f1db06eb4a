// Package stationary gives the stationary variances of a linearised network and
// their derivatives, by the solver that is predicted to be the quickest.
package stationary

import (
	"context"
	"errors"
	"fmt"
	"math"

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

// asPaper holds the features with which the variances are those of a network of the
// paper's kind: jumps change no second moment.
const asPaper = model.Paper | model.Jumps

// Options adjust a solve. The zero value uses every core.
type Options struct {
	Workers  int
	Adjoint  bool                   // Gradient will be called, and Release after it
	Progress func(fraction float64) // may be nil
	Loose    bool                   // the integral over frequency may stop early; see spectral.LooseTolerance
	Window   float64                // in s: a network with lags gets its RoCoF too, at no cost

	panels bool // see spectral.Options
}

// Variances are those of the line angles, of their rates of change, and of the
// frequencies.
type Variances struct {
	Line, Rate, Node []float64
	// NodeRate is that of the frequencies' rates, if it is known. Where noise
	// leaves an output no rate, Rate and NodeRate are infinite, or cover the swings alone.
	NodeRate []float64
	RoCoF    []float64 // see Options.Window; nil if it was not found
	Residual float64
	Bounds   bool // these are upper bounds

	dense    *lyapunov.Solution // one of these is kept for Gradient
	integral *spectral.Solution
}

// Solve takes the cheapest route that the features and the size allow. If a mode
// grows, the error is a *model.UnstableError.
func Solve(ctx context.Context, s *model.State, options Options) (*Variances, error) {
	if err := s.Require("the stationary analysis", spectral.Supported); err != nil {
		return nil, err
	}
	if !s.Only(lyapunov.Supported) {
		v, err := solveByIntegral(ctx, s, options, mostSeconds)
		return v, explainUnsettled(err)
	}
	options.Window = 0
	low, high := s.EtaRange()
	plain := s.Only(asPaper)
	if plain && (math.IsInf(high, 0) || math.IsNaN(high)) {
		return nil, errors.New("b²/d overflows at some node: check the units of noise and damping")
	}
	if plain && high-low <= UniformTolerance*high && !options.Adjoint {
		return Uniform(s, high), nil
	}
	dense, bound := denseSeconds(s), spectral.Seconds(s)
	const (
		felt        = 0.1 // seconds
		usualSaving = 4   // of the trapezoid rule on its bound, since modes mix the machines' damping
	)
	if dense > felt && usualSaving*spectral.PanelSeconds(s) < bound {
		panels := options
		panels.panels = true
		v, err := solveByIntegral(ctx, s, panels, min(dense, mostSeconds)/2)
		if !errors.Is(err, spectral.ErrUnsettled) {
			return v, err
		}
	}
	if allowed := integralSeconds(dense, bound); allowed > 0 {
		v, err := solveByIntegral(ctx, s, options, allowed)
		if !errors.Is(err, spectral.ErrUnsettled) {
			return v, err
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
	scales := s.Scales()
	return nil, fmt.Errorf("%w for so little damping: its fastest swing is %.3g times its least d/2m, "+
		"and it has over %d nodes with dynamics; raise the least damping, or reduce the network",
		model.ErrTooLarge, scales.Swing/scales.Decay, MaxDenseNodes)
}

// integralSeconds returns the predicted time to allow the integral over frequency,
// given that of the Lyapunov equation and the integral's own bound. It often settles
// long before that bound, so it may get a try even where it is the dearer.
func integralSeconds(dense, bound float64) float64 {
	const (
		tryShare    = 1.0 / 8 // of the dense solve: the most that a failed try wastes
		shortestTry = 0.01    // seconds; a shorter one could save nothing that is felt
		mostSaving  = 100     // no integral has been seen to settle at less than its bound over this
	)
	allowed := dense
	switch {
	case dense == math.Inf(1):
		allowed = mostSeconds
	case dense < bound:
		allowed = tryShare * dense
		if allowed <= shortestTry {
			return 0
		}
	}
	if bound > mostSaving*allowed {
		return 0
	}
	return allowed
}

func solveByIntegral(ctx context.Context, s *model.State, options Options, seconds float64) (*Variances, error) {
	v, err := spectral.Solve(ctx, s, spectral.Options{
		Workers: options.Workers, Seconds: seconds, Progress: options.Progress,
		Loose: options.Loose, Window: options.Window, Panels: options.panels,
	})
	if err != nil {
		return nil, err
	}
	return &Variances{
		Line: v.Line, Rate: v.LineRate, Node: v.Node, NodeRate: v.NodeRate, RoCoF: v.RoCoF,
		Residual: v.Error, integral: v,
	}, nil
}

func explainUnsettled(err error) error {
	if errors.Is(err, spectral.ErrUnsettled) {
		return fmt.Errorf("%w for so little damping: %w; check the units, add damping, or reduce the network",
			model.ErrTooLarge, err)
	}
	return err
}

// RoCoF returns the variance of each frequency's mean rate of change over the options'
// Window. It takes an integral over frequency of its own.
func RoCoF(ctx context.Context, s *model.State, options Options) ([]float64, error) {
	v, err := solveByIntegral(ctx, s, options, mostSeconds)
	if err != nil {
		return nil, explainUnsettled(err)
	}
	return v.RoCoF, nil
}

// CheckStable returns a *model.UnstableError if a mode grows, at any size. It takes no
// time unless a lag has a negative gain. Solve makes this check itself.
func CheckStable(ctx context.Context, s *model.State, workers int) error {
	return explainUnsettled(spectral.CheckStable(ctx, s, spectral.Options{Workers: workers, Seconds: mostSeconds}))
}

// denseSeconds predicts one core's time for the Lyapunov equation, from a fit to timings
// of the AVX-512 code. It is infinite where the matrices would not fit in memory.
func denseSeconds(s *model.State) float64 {
	const (
		setUp, perSquare, perCube = 3e-5, 2e-8, 7e-10
		// The Kron reduction works on a matrix of nodes by states.
		perReduced, reducedPasses, mostReduced = 2e-9, 50, 1e8
	)
	n := float64(lyapunov.Size(s.Grid))
	reduced := n * float64(s.Nodes())
	if n == 0 || n > 2*MaxDenseNodes || reduced > mostReduced {
		return math.Inf(1)
	}
	seconds := setUp + perSquare*n*n + perCube*n*n*n
	if !s.Only(asPaper) {
		seconds += perReduced * reduced * (n + reducedPasses)
	}
	return seconds
}

func solveDense(ctx context.Context, s *model.State, options Options) (*Variances, error) {
	solution, err := lyapunov.Solve(ctx, s, lyapunov.Options{
		Workers: options.Workers, Adjoint: options.Adjoint, Progress: options.Progress,
	})
	if err != nil {
		return nil, explainInaccurate(err)
	}
	v := &Variances{Rate: solution.RateVariances(), Residual: solution.Residual, dense: solution}
	v.Line, v.Node = solution.Variances()
	if !options.Adjoint {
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

func explainInaccurate(err error) error {
	if errors.Is(err, lyapunov.ErrInaccurate) {
		return fmt.Errorf("%w: %w; the network is too stiff for its damping, so raise the smallest damping or inertia, "+
			"or merge the nodes of the strongest lines", model.ErrInaccurate, err)
	}
	return err
}

// HeavyNodes is the size past which a dense solve needs so much memory, and uses
// threads so well, that several should not run side by side.
const HeavyNodes = 500

// Heavy reports whether Solve is likely to be such a solve.
func Heavy(s *model.State) bool {
	return s.Nodes() > HeavyNodes && s.Only(lyapunov.Supported) && denseSeconds(s) < spectral.Seconds(s)
}

// LooseNodes is the size past which a search or a screening asks for Loose solves.
const LooseNodes = 1000
