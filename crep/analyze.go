package crep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/internal/stationary"
	"github.com/crepkit/crepkit/internal/tail"
)

// DefaultEpsilon is the paper's frequency tolerance ε, in rad/s.
const DefaultEpsilon = model.DefaultEpsilon

// AnalyzeOptions adjust [Analyze].
type AnalyzeOptions struct {
	Epsilon float64 // frequency tolerance in rad/s; zero means the nodes' limits, or else DefaultEpsilon
}

// DefaultRoCoFWindow is the time in seconds over which grid codes commonly measure the
// rate of change of frequency.
const DefaultRoCoFWindow = 0.5

// Analyze runs the paper's Procedure: it finds the synchronous state within
// π/2, linearises around it, solves for the stationary variances, and turns
// them into escape probabilities. At most one set of options may be given.
//
// Under jumps the probabilities are the linear model's exact tails. A network with lags
// may be unstable: the error then wraps [ErrUnstable].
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
	v, err := solveWithProgress(ctx, s, stationary.Options{Window: DefaultRoCoFWindow})
	if err != nil {
		return nil, network.nameUnstable(err)
	}
	r := newReport(network.Clone(), s, v, network.epsilon(options.Epsilon))
	if s.Uses(model.Jumps) {
		if err := r.setTails(ctx, s, v); err != nil {
			return nil, err
		}
	}
	r.derive()
	return r, nil
}

// setTails finds the escape probabilities under jumps.
func (r *Report) setTails(ctx context.Context, s *model.State, v *stationary.Variances) error {
	defer progress.Wait(ctx, "tails under jumps")()
	both := model.Boundary{Angle: true, Frequency: true, Epsilon: r.Epsilon}
	escapes, err := tail.Solve(ctx, s, v, both, tail.Options{})
	if err != nil {
		return r.Network.nameUnstable(err)
	}
	r.Jumps, r.UncheckedTails = true, escapes.Unchecked
	for _, o := range s.Outputs(both) {
		log, jumps := escapes.Log[o.Number], escapes.Jumps[o.Number]
		if o.Kind == model.LineAngle {
			r.Lines[o.Index].LogEscape, r.Lines[o.Index].Jumps = log, jumps
		} else {
			r.Nodes[o.Index].LogEscape, r.Nodes[o.Index].Jumps = log, jumps
		}
	}
	return nil
}

// variances solves for them, and reports progress.
func variances(ctx context.Context, s *model.State, workers int) (*stationary.Variances, error) {
	return solveWithProgress(ctx, s, stationary.Options{Workers: workers})
}

func solveWithProgress(ctx context.Context, s *model.State, o stationary.Options) (*stationary.Variances, error) {
	meter := progress.Start(ctx, "analysis", 0)
	defer meter.Finish(1, "")
	o.Progress = func(fraction float64) {
		meter.Update(fraction, func() string { return "solving for the variances" })
	}
	return stationary.Solve(ctx, s, o)
}

// WithRoCoF returns the report with each machine's rate of change of frequency over a
// window in seconds; zero means [DefaultRoCoFWindow]. [Analyze] gives that one by itself
// for a network with lags. Any other takes an integral over frequency, which may last
// some times as long as the analysis.
func (r *Report) WithRoCoF(ctx context.Context, window float64) (*Report, error) {
	const shortest, longest = 1e-4, 1e6 // seconds; rounding spoils 1 − cos ωW before, and ωW after
	window = cmp.Or(window, DefaultRoCoFWindow)
	if !(window >= shortest && window <= longest) {
		return nil, fmt.Errorf("the RoCoF window is %g: give a time from %g to %g s, or zero for the default",
			window, shortest, longest)
	}
	if window == r.RoCoFWindow {
		return r, nil
	}
	s, err := r.Network.synchronize()
	if err != nil {
		return nil, err
	}
	if len(r.Nodes) != s.Nodes() {
		return nil, errors.New("the report does not match its network: take one from Analyze")
	}
	defer progress.Wait(ctx, "RoCoF")()
	rocof, err := stationary.RoCoF(ctx, s, stationary.Options{Window: window})
	if err != nil {
		return nil, r.Network.nameUnstable(err)
	}
	changed := *r
	changed.Nodes = slices.Clone(r.Nodes)
	changed.setRoCoF(window, rocof)
	return &changed, nil
}

func (r *Report) setRoCoF(window float64, variances []float64) {
	r.RoCoFWindow = window
	for i, variance := range variances {
		r.Nodes[i].RoCoFVariance = variance
	}
}

// checkOption refuses a numeric option that is negative or not finite.
func checkOption[T int | float64](name string, value T) error {
	if value < 0 || !finite(float64(value)) {
		return fmt.Errorf("option %s is %v: give a positive, finite number, or zero for the default", name, value)
	}
	return nil
}

// newReport leaves out what derive fills in.
func newReport(network Network, s *model.State, v *stationary.Variances, epsilon float64) *Report {
	r := &Report{
		Network: network, Epsilon: epsilon, UpperBounds: v.Bounds, Residual: v.Residual,
		Lines: make([]LineRisk, s.Lines()), Nodes: make([]NodeRisk, s.Nodes()),
		H2Delta: floats.Sum(v.Line), MaxVarDelta: floats.Max(v.Line),
		H2Omega: floats.Sum(v.Node), MaxVarOmega: floats.Max(v.Node),
		Cohesion: s.Cohesion(), OrderParameter: s.OrderParameter(), QuadraticOrder: quadraticOrder(s.Phase),
	}
	for k, name := range network.LineNames() {
		line := &network.Lines[k]
		r.Lines[k] = LineRisk{Name: name, From: line.From, To: line.To, Angle: s.Angle[k], Variance: v.Line[k]}
	}
	for i := range network.Nodes {
		r.Nodes[i] = NodeRisk{ID: network.Nodes[i].ID, Phase: s.Phase[i], Variance: v.Node[i]}
	}
	if v.RoCoF != nil {
		r.setRoCoF(DefaultRoCoFWindow, v.RoCoF)
	}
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
	if !s.Only(model.Paper | model.Jumps) {
		return nil, fmt.Errorf("the Lemma holds for machines with independent white noise, and this network has %s: "+
			"use Analyze, which is exact", s.Features()&^model.Jumps)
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
