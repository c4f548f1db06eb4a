// Package spectral finds the stationary variances of a linearised network of any
// kind by integrating their spectra over frequency, and its modes from the zeros of
// det K(s). See docs/theory.md, section 2.
//
// With Z = K(iω)⁻¹ and the noise's spectrum Σ(ω), the phases have the spectrum
// G = Z Σ Zᴴ. Only its entries on the pattern of K's sparse factor are needed. They
// follow from carrying Σ through the elimination and recovering Z and G backwards,
// as in the selected inversion of Takahashi, Fagan and Chen (1973). Time and memory
// are those of the factor, and frequencies fill the vector lanes.
//
// There are two quadratures. Without lags every mode decays at d/2m or faster, and a
// trapezoid rule made for that bound takes the fewest points: see rule. With lags
// nothing bounds the damping, so panels adapt to the modes, and count those that grow.
package spectral

import (
	"context"
	"errors"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/parallel"
	"github.com/crepkit/crepkit/internal/spectral/abi"
)

// Tolerance is the relative error of each variance that a solve aims at.
const Tolerance = 1e-9

// LooseTolerance is that of a Loose solve. It bounds the error of every variance,
// and that of the large ones is far less.
const LooseTolerance = 1e-3

// ErrUnsettled reports that the integral needs more points than were allowed.
var ErrUnsettled = errors.New("the integral over frequency does not settle")

// Options adjust a solve. The zero value uses every core, for as long as it takes.
type Options struct {
	Workers  int
	Seconds  float64                // of predicted time, after which to give up
	Progress func(fraction float64) // may be nil
	Loose    bool                   // aim at LooseTolerance, which takes half the points or fewer
	Window   float64                // in s, for Solution.RoCoF; zero for none
	Panels   bool                   // take adaptive panels even without lags, where the trapezoid rule would do
}

func (o Options) allows(seconds float64) bool { return o.Seconds == 0 || seconds <= o.Seconds }

func (o Options) tolerance() float64 {
	if o.Loose {
		return LooseTolerance
	}
	return Tolerance
}

// counter returns a function that reports more points as done, out of a total.
func (o Options) counter(total float64) func(points int) {
	if o.Progress == nil {
		return func(int) {}
	}
	var done atomic.Int64
	return func(points int) { o.Progress(min(1, float64(done.Add(int64(points)))/total)) }
}

// Solution holds the variances of the line angles and of the frequencies, and of
// their rates of change. A rate covers only the band in which the network swings if
// noise may leave one of its kind infinite, or if there are buses without inertia and no lags.
type Solution struct {
	Line, LineRate []float64
	Node, NodeRate []float64
	RoCoF          []float64 // the variance of each frequency's mean rate of change over Options.Window
	Error          float64   // estimate of the largest relative error

	*system
	options Options
	scales  model.Scales
	band    band
	points  func(quick bool) []point // of the quadrature that settled
}

// Seconds predicts one core's time for Solve: at most, unless there are lags or a window.
func Seconds(s *model.State) float64 { return newRule(s.Scales()).size(0) * pointSeconds(s) }

// Solve integrates the spectra. If a mode grows, it returns a *model.UnstableError.
func Solve(ctx context.Context, s *model.State, options Options) (*Solution, error) {
	f := formFor(s)
	if options.Window > 0 || options.Panels {
		f = general
	}
	y, err := newSystem(s, f)
	if err != nil {
		return nil, err
	}
	v := &Solution{system: y, options: options, scales: s.Scales()}
	v.band = bandFor(s, v.scales, f)
	solve := v.solveByRule
	if f == general {
		solve = v.solveByPanels
	}
	if err := solve(ctx); err != nil {
		return nil, err
	}
	return v, nil
}

// read takes the variances from the branches' integrals.
func (v *Solution) read(total sums) {
	s := v.state
	v.Line, v.LineRate = make([]float64, s.Lines()), make([]float64, s.Lines())
	v.Node, v.NodeRate = make([]float64, s.Nodes()), make([]float64, s.Nodes())
	of := func(branch int) (variance, rate float64) {
		at := total[branch*abi.ValueIntegrals:]
		return max(0, at[0]), max(0, at[1])
	}
	for k := range v.Line {
		v.Line[k], v.LineRate[k] = of(v.line(k))
	}
	for i := range v.Node {
		if b := v.machine(i); b >= 0 {
			v.Node[i], v.NodeRate[i] = of(b)
		}
	}
}

// integrate sums a pass over the points, in shares that do not depend on the workers.
func (v *Solution) integrate(ctx context.Context, p pass, costs []float64, points []point, tick func(int)) sums {
	vectors := (len(points) + abi.MaxLanes - 1) / abi.MaxLanes
	totals := make([]sums, countShares(float64(len(points))*pointSeconds(v.state), vectors))
	start := func(share int) int { return min(len(points), share*vectors/len(totals)*abi.MaxLanes) }
	parallel.For(v.options.Workers, len(totals), func(share int) {
		w := v.newWorker(p, costs)
		defer w.release()
		totals[share] = w.sum(ctx, points[start(share):start(share+1)], v.band, tick)
	})
	for _, total := range totals[1:] {
		floats.Add(totals[0], total)
	}
	return totals[0]
}

// Gradient differentiates Σ line[k]·Line[k] + Σ node[i]·Node[i], by theory.md (2.9).
// If quick is set it may take half the points, and err by some 1e-4.
func (v *Solution) Gradient(ctx context.Context, line, node []float64, quick bool) (model.Gradient, error) {
	s := v.state
	costs := make([]float64, len(v.branches))
	for k, cost := range line {
		costs[v.line(k)] = cost
	}
	for i, cost := range node {
		if b := v.machine(i); b >= 0 {
			costs[b] = cost
		}
	}
	points := v.points(quick)
	total := v.integrate(ctx, v.adjoint, costs, points, v.options.counter(float64(len(points))))
	g := model.NewGradient(s.Grid)
	for k := range g.Weight {
		g.Weight[k] = -2 * total[v.line(k)*abi.AdjointIntegrals+abi.ByWeight]
	}
	for i, k := range s.NodeStiffness {
		if s.Fixed[i] {
			continue
		}
		at := total[v.branch(i)*abi.AdjointIntegrals:]
		if k.Inertia > 0 {
			g.Inertia[i] = 2 * at[abi.ByInertia]
		}
		if k.Inertia > 0 || k.Damping > 0 {
			g.Damping[i] = 2 * at[abi.ByDamping]
		}
		g.Noise[i] = -4 * s.Noise[i] * at[abi.ByNoise]
	}
	if len(v.lags) > 0 {
		v.readGains(g, v.elementSums(v.adjoint, total))
	}
	return g, ctx.Err()
}

func (v *Solution) readGains(g model.Gradient, byLag []float64) {
	v.eachElement(func(_ int, k model.Stiffness, o model.Output) {
		gains := model.Pick(o, g.LineLags, g.NodeLags)
		for j := range gains {
			gains[j] = -2 * byLag[j]
		}
		byLag = byLag[len(k.Lags):]
	})
}
