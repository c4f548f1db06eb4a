package crep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/crepkit/crepkit/internal/gauss"
	"github.com/crepkit/crepkit/internal/lyapunov"
	"github.com/crepkit/crepkit/internal/model"
)

// DefaultEpsilon is the paper's frequency tolerance ε, in rad/s.
const DefaultEpsilon = 0.02

// uniformTolerance is the relative spread of η = b²/d that counts as uniform.
// By the Lemma it also bounds the error of the closed form.
const uniformTolerance = 1e-9

// AnalyzeOptions adjust [Analyze].
type AnalyzeOptions struct {
	Epsilon float64 // frequency tolerance in rad/s; zero means DefaultEpsilon
}

// Analyze runs the paper's Procedure: it finds the synchronous state within
// π/2, linearises around it, solves for the stationary variances, and turns
// them into escape probabilities. At most one set of options may be given.
func Analyze(network Network, options ...AnalyzeOptions) (*Report, error) {
	if len(options) > 1 {
		return nil, errors.New("got several AnalyzeOptions: merge them into one")
	}
	return AnalyzeContext(context.Background(), network, cmp.Or(options...))
}

// AnalyzeContext is [Analyze] with progress and cancellation, for networks of
// thousands of nodes.
func AnalyzeContext(ctx context.Context, network Network, options AnalyzeOptions) (*Report, error) {
	epsilon, err := epsilonOrDefault(options.Epsilon)
	if err != nil {
		return nil, err
	}
	s, err := network.synchronize()
	if err != nil {
		return nil, err
	}
	progress := newMeter(ctx, "analysis", 0)
	v, err := variancesOf(ctx, s, lyapunov.Options{Progress: func(fraction float64) {
		progress.update(fraction, func() string { return "solving the Lyapunov equation" })
	}})
	if err != nil {
		return nil, err
	}
	progress.finishIfShown()
	return newReport(network.clone(), s, v, epsilon), nil
}

func epsilonOrDefault(epsilon float64) (float64, error) {
	return cmp.Or(epsilon, DefaultEpsilon), checkOption("Epsilon", epsilon)
}

// checkOption refuses a numeric option that is negative or not finite.
func checkOption[T int | float64](name string, value T) error {
	if value < 0 || !finite(float64(value)) {
		return fmt.Errorf("option %s is %v: give a positive, finite number, or zero for the default", name, value)
	}
	return nil
}

// variances are the stationary variances of the line angles and the frequencies.
type variances struct {
	line, node []float64
	residual   float64
	bounds     bool // these are upper bounds
}

// variancesOf takes the cheapest route that the noise and the size allow.
func variancesOf(ctx context.Context, s *model.State, options lyapunov.Options) (variances, error) {
	var v variances
	low, high := s.EtaRange()
	if !finite(high) {
		return v, errors.New("b²/d overflows at some node: check the units of noise and damping")
	}
	if uniform := high-low <= uniformTolerance*high; uniform || s.Nodes() > MaxDenseNodes {
		v.line, v.node = s.Variances(high)
		v.bounds = !uniform
		return v, nil
	}
	solution, err := solveLyapunov(ctx, s, options)
	if err != nil {
		return v, err
	}
	defer solution.Release()
	v.line, v.node = solution.Variances()
	v.residual = solution.Residual
	return v, nil
}

func solveLyapunov(ctx context.Context, s *model.State, options lyapunov.Options) (*lyapunov.Solution, error) {
	solution, err := lyapunov.Solve(ctx, s, options)
	if errors.Is(err, lyapunov.ErrInaccurate) {
		return nil, fmt.Errorf("%w: %w; the network is too stiff for its damping, so raise the smallest damping or inertia, or merge the nodes of the strongest lines",
			ErrInaccurate, err)
	}
	return solution, err
}

func newReport(network Network, s *model.State, v variances, epsilon float64) *Report {
	r := &Report{
		Network: network, Epsilon: epsilon, UpperBounds: v.bounds, Residual: v.residual,
		Lines: make([]LineRisk, s.Lines()), Nodes: make([]NodeRisk, s.Nodes()),
		LogPhiDelta: math.Inf(-1), LogPhiOmega: math.Inf(-1),
		H2Delta: floats.Sum(v.line), MaxVarDelta: floats.Max(v.line),
		H2Omega: floats.Sum(v.node), MaxVarOmega: floats.Max(v.node),
		Cohesion: s.Cohesion(), OrderParameter: orderParameter(s.Phase), QuadraticOrder: quadraticOrder(s.Phase),
	}
	for k, name := range network.LineNames() {
		logEscape := gauss.LogEscape(s.Angle[k], v.line[k], math.Pi/2)
		r.Lines[k] = LineRisk{
			Name: name, From: network.Lines[k].From, To: network.Lines[k].To,
			Angle: s.Angle[k], Variance: v.line[k], Escape: math.Exp(logEscape), LogEscape: logEscape,
		}
		r.LogPhiDelta = max(r.LogPhiDelta, logEscape)
	}
	for i, node := range network.Nodes {
		logEscape := gauss.LogEscape(0, v.node[i], epsilon)
		r.Nodes[i] = NodeRisk{ID: node.ID, Phase: s.Phase[i], Variance: v.node[i], Escape: math.Exp(logEscape), LogEscape: logEscape}
		r.LogPhiOmega = max(r.LogPhiOmega, logEscape)
	}
	r.LogPhi = max(r.LogPhiDelta, r.LogPhiOmega)
	r.Phi, r.PhiDelta, r.PhiOmega = math.Exp(r.LogPhi), math.Exp(r.LogPhiDelta), math.Exp(r.LogPhiOmega)
	return r
}

func orderParameter(phase []float64) float64 {
	var sum complex128
	for _, delta := range phase {
		sum += cmplx.Rect(1, delta)
	}
	return cmplx.Abs(sum) / float64(len(phase))
}

func quadraticOrder(phase []float64) float64 { return 1 - stat.PopVariance(phase, nil) }

// Bounds are the Lemma's bounds on the variances: their values if every node
// had the least, or the greatest, η = b²/d of the network.
type Bounds struct {
	EtaLow, EtaHigh float64
	Lines, Nodes    []VarianceRange // in the network's order
}

// VarianceRange brackets the variance of one line angle or frequency.
type VarianceRange struct {
	Name      string
	Low, High float64
}

// VarianceBounds returns the Lemma's bounds. It needs no Lyapunov solve, so it
// is quick at any size.
func VarianceBounds(network Network) (*Bounds, error) {
	s, err := network.synchronize()
	if err != nil {
		return nil, err
	}
	b := new(Bounds)
	b.EtaLow, b.EtaHigh = s.EtaRange()
	line, node := s.Variances(1)
	for k, name := range network.LineNames() {
		b.Lines = append(b.Lines, VarianceRange{name, b.EtaLow * line[k], b.EtaHigh * line[k]})
	}
	for i, n := range network.Nodes {
		b.Nodes = append(b.Nodes, VarianceRange{n.ID, b.EtaLow * node[i], b.EtaHigh * node[i]})
	}
	return b, nil
}
