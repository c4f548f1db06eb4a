package crep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/internal/stationary"
)

// DefaultEpsilon is the paper's frequency tolerance ε, in rad/s.
const DefaultEpsilon = model.DefaultEpsilon

// AnalyzeOptions adjust [Analyze].
type AnalyzeOptions struct {
	Epsilon float64 // frequency tolerance in rad/s; zero means the nodes' limits, or else DefaultEpsilon
}

// Analyze runs the paper's Procedure: it finds the synchronous state within
// π/2, linearises around it, solves for the stationary variances, and turns
// them into escape probabilities. At most one set of options may be given.
func Analyze(network Network, options ...AnalyzeOptions) (*Report, error) {
	chosen, err := single(options)
	if err != nil {
		return nil, err
	}
	return AnalyzeContext(context.Background(), network, chosen)
}

func single(options []AnalyzeOptions) (AnalyzeOptions, error) {
	if len(options) > 1 {
		return AnalyzeOptions{}, errors.New("got several AnalyzeOptions: merge them into one")
	}
	return cmp.Or(options...), nil
}

// AnalyzeContext is [Analyze] with progress and cancellation, for networks of
// thousands of nodes.
func AnalyzeContext(ctx context.Context, network Network, options AnalyzeOptions) (*Report, error) {
	if err := checkOption("Epsilon", options.Epsilon); err != nil {
		return nil, err
	}
	s, err := network.synchronize()
	if err != nil {
		return nil, err
	}
	v, err := variances(ctx, s, 0)
	if err != nil {
		return nil, network.nameUnstable(err)
	}
	return newReport(network.Clone(), s, v, network.epsilon(options.Epsilon)), nil
}

// variances solves for them, and reports progress.
func variances(ctx context.Context, s *model.State, workers int) (*stationary.Variances, error) {
	meter := progress.Start(ctx, "analysis", 0)
	defer meter.Finish(1, "")
	return stationary.Solve(ctx, s, stationary.Options{Workers: workers, Progress: func(fraction float64) {
		meter.Update(fraction, func() string { return "solving for the variances" })
	}})
}

// checkOption refuses a numeric option that is negative or not finite.
func checkOption[T int | float64](name string, value T) error {
	if value < 0 || !finite(float64(value)) {
		return fmt.Errorf("option %s is %v: give a positive, finite number, or zero for the default", name, value)
	}
	return nil
}

func newReport(network Network, s *model.State, v *stationary.Variances, epsilon float64) *Report {
	lines, nodes := v.LogEscapes(s, epsilon)
	r := &Report{
		Network: network, Epsilon: epsilon, UpperBounds: v.Bounds, Residual: v.Residual,
		Lines: make([]LineRisk, s.Lines()), Nodes: make([]NodeRisk, s.Nodes()),
		LogPhiDelta: floats.Max(lines), LogPhiOmega: floats.Max(nodes),
		H2Delta: floats.Sum(v.Line), MaxVarDelta: floats.Max(v.Line),
		H2Omega: floats.Sum(v.Node), MaxVarOmega: floats.Max(v.Node),
		Cohesion: s.Cohesion(), OrderParameter: s.OrderParameter(), QuadraticOrder: quadraticOrder(s.Phase),
	}
	for k, name := range network.LineNames() {
		r.Lines[k] = LineRisk{
			Name: name, From: network.Lines[k].From, To: network.Lines[k].To,
			Angle: s.Angle[k], Variance: v.Line[k], Escape: math.Exp(lines[k]), LogEscape: lines[k],
		}
	}
	for i, node := range network.Nodes {
		r.Nodes[i] = NodeRisk{ID: node.ID, Phase: s.Phase[i], Variance: v.Node[i], Escape: math.Exp(nodes[i]), LogEscape: nodes[i]}
	}
	r.LogPhi = max(r.LogPhiDelta, r.LogPhiOmega)
	r.Phi, r.PhiDelta, r.PhiOmega = math.Exp(r.LogPhi), math.Exp(r.LogPhiDelta), math.Exp(r.LogPhiOmega)
	r.derive()
	return r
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
	if !s.Only(model.Paper) {
		return nil, errors.New("the Lemma holds for machines with independent white noise, and this network has other nodes or noise: use Analyze, which is exact")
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
