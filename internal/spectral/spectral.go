// Package spectral finds the stationary variances of a linearised network of any
// kind by integrating their spectra over frequency.
//
// With K(ω) = L − ω²M + iωD, Z = K⁻¹ and the noise's spectrum Σ(ω), the phases
// have the spectrum G = Z Σ Zᴴ. Only its entries on the pattern of K's sparse
// factor are needed. They follow from carrying Σ through the elimination and
// recovering Z and G backwards, as in Takahashi's selected inversion. Time and
// memory are those of the factor, and frequencies fill the vector lanes.
package spectral

import (
	"context"
	"errors"
	"math"
	"math/bits"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/parallel"
	"github.com/crepkit/crepkit/internal/simd"
	"github.com/crepkit/crepkit/internal/spectral/abi"
)

// Tolerance is the relative error of each variance that a solve aims at.
const Tolerance = 1e-9

// RoughTolerance is that of a Rough solve. It bounds the error of every variance,
// and that of the large ones is far less.
const RoughTolerance = 1e-3

// ErrUnsettled reports that the integral needs more points than were allowed.
var ErrUnsettled = errors.New("the integral over frequency does not settle")

// Options adjust a solve. The zero value uses every core, for as long as it takes.
type Options struct {
	Workers  int
	Seconds  float64                // of predicted time, after which to give up
	Progress func(fraction float64) // may be nil
	Rough    bool                   // aim at RoughTolerance, which takes half the points or fewer
}

// Solution holds the variances of the line angles and of the frequencies, and of
// their rates of change. Where one has no such rate, because noise acts on it
// directly, the figure covers the band in which the network swings.
type Solution struct {
	Line, LineRate []float64
	Node, NodeRate []float64
	Error          float64 // estimate of the largest relative error

	*system
	rule
	options Options
	level   int
}

// pointSeconds predicts one core's time for one frequency. It is a fixed formula,
// so that every machine takes the same route.
func pointSeconds(s *model.State) float64 {
	entries := float64(s.Pattern.Fill() + s.Nodes())
	return 2.5e-9*(s.Pattern.Work()+3*entries) + 1e-9*entries*float64(len(s.Sources))
}

// Seconds predicts one core's time for Solve, at most.
func Seconds(s *model.State) float64 { return newRule(s).size(0) * pointSeconds(s) }

func systemFor(s *model.State) (*system, error) {
	level, err := simd.Chosen()
	if err != nil {
		return nil, err
	}
	return newSystem(s, kernelsFor(level)), nil
}

// Solve halves the rule's step until it is the finest, or the result has settled.
func Solve(ctx context.Context, s *model.State, options Options) (*Solution, error) {
	y, err := systemFor(s)
	if err != nil {
		return nil, err
	}
	v := &Solution{system: y, rule: newRule(s), options: options}
	if !(v.size(0) < 1e15) {
		return nil, ErrUnsettled
	}
	tolerance, coarsest, fewest := Tolerance, 1, 256.0
	if options.Rough {
		tolerance, coarsest, fewest = RoughTolerance, 2, 48
	}
	v.level = max(coarsest, int(math.Log2(v.size(0)/fewest)))
	coarse := v.integrate(ctx, y.value, nil, v.points(v.level, false))
	for {
		if v.level--; options.Seconds > 0 && v.size(v.level)*pointSeconds(s) > options.Seconds {
			return nil, ErrUnsettled
		}
		fine := v.integrate(ctx, y.value, nil, v.points(v.level, true))
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		floats.AddScaled(fine, 0.5, coarse)
		if v.take(fine, coarse); math.IsNaN(v.Error) {
			return nil, ErrUnsettled
		} else if v.level == 0 || v.Error < tolerance {
			return v, nil
		}
		coarse = fine
	}
}

// take keeps a level's integrals, and estimates their error from the coarser ones.
func (v *Solution) take(fine, coarse []float64) {
	s := v.state
	v.Line, v.LineRate = make([]float64, s.Lines()), make([]float64, s.Lines())
	v.Node, v.NodeRate = make([]float64, s.Nodes()), make([]float64, s.Nodes())
	read := func(variance, rate []float64, branch func(i int) int) (change float64) {
		for i := range variance {
			if b := branch(i); b >= 0 {
				variance[i], rate[i] = max(0, fine[2*b]), max(0, fine[2*b+1])
			}
		}
		rounding := 1e-7*floats.Max(variance) + math.SmallestNonzeroFloat64
		for i, x := range variance {
			if b := branch(i); b >= 0 {
				change = max(change, math.Abs(fine[2*b]-coarse[2*b])/(x+rounding))
			}
		}
		return change
	}
	change := max(read(v.Line, v.LineRate, func(k int) int { return k }), read(v.Node, v.NodeRate, v.machine))
	// This is how the error of the narrowest possible peak compares with the
	// change that it causes. A peak that the step does not resolve shows only its tails.
	step := math.Ldexp(finestStep, v.level)
	v.Error = change * max(math.Exp(-math.Pi/step), step/math.Pi-1)
}

// machine returns a node's branch, or −1 if it has no inertia.
func (y *system) machine(node int) int {
	if y.state.Inertia[node] == 0 {
		return -1
	}
	return y.branch(node)
}

// integrate sums a pass over the points, in shares that do not depend on the workers.
func (v *Solution) integrate(ctx context.Context, p pass, costs []float64, points []point) []float64 {
	band := math.Inf(1)
	if !v.state.Only(model.Paper) {
		band = 3 * max(v.Swing, v.Decay)
	}
	const worthAShare = 2e-4 // seconds
	vectors := (len(points) + abi.MaxLanes - 1) / abi.MaxLanes
	shares := 1 << bits.Len(uint(min(float64(len(points))*pointSeconds(v.state)/worthAShare, float64(vectors), 32))/2)
	sums := make([][]float64, shares)
	var done atomic.Int64
	parallel.For(v.options.Workers, shares, func(i int) {
		w := v.newWorker(p, costs)
		defer w.release()
		share := points[i*vectors/shares*abi.MaxLanes : min(len(points), (i+1)*vectors/shares*abi.MaxLanes)]
		sums[i] = w.sum(ctx, share, band, func(count int) {
			if v.options.Progress != nil {
				v.options.Progress((v.before(points) + float64(done.Add(int64(count)))) / v.size(0))
			}
		})
	})
	for _, sum := range sums[1:] {
		floats.Add(sums[0], sum)
	}
	return sums[0]
}

// before returns the number of points that were done before these.
func (v *Solution) before(points []point) float64 {
	return max(0, v.size(v.level)-float64(len(points)))
}

// Gradient differentiates Σ line[k]·Line[k] + Σ node[i]·Node[i]. If quick is set
// it may take half the points, and err by some 1e-4.
func (v *Solution) Gradient(ctx context.Context, line, node []float64, quick bool) (model.Gradient, error) {
	s, level := v.state, v.level
	if quick {
		level = max(1, level)
	}
	costs := make([]float64, len(v.branches))
	copy(costs, line)
	for i, cost := range node {
		if b := v.machine(i); b >= 0 {
			costs[b] = cost
		}
	}
	sums := v.integrate(ctx, v.adjoint, costs, v.points(level, false))
	g := model.NewGradient(s.Grid)
	for k := range g.Weight {
		g.Weight[k] = -2 * sums[k*abi.AdjointIntegrals+abi.ByWeight]
	}
	for i, b := range s.Noise {
		if s.Fixed[i] {
			continue
		}
		at := sums[v.branch(i)*abi.AdjointIntegrals:]
		if s.Inertia[i] > 0 {
			g.Inertia[i] = 2 * at[abi.ByInertia]
		}
		if s.Damping[i] > 0 {
			g.Damping[i] = 2 * at[abi.ByDamping]
		}
		g.Noise[i] = -4 * b * at[abi.ByNoise]
	}
	return g, ctx.Err()
}

// Densities returns the one-sided spectra, per Hz, of the line angles and of the
// frequencies at ω rad/s.
func Densities(s *model.State, omega float64) (line, node []float64, err error) {
	y, err := systemFor(s)
	if err != nil {
		return nil, nil, err
	}
	w := y.newWorker(y.value, nil)
	defer w.release()
	sums := w.sum(context.Background(), []point{{omega, 2}}, math.Inf(1), func(int) {})
	v := Solution{system: y}
	v.take(sums, sums)
	return v.Line, v.Node, nil
}

// Shakes returns for each line the weight of dW in its angle's change, which is
// zero if the angle is smooth. Its square is the limit of ω² times the spectrum.
func Shakes(s *model.State) ([]float64, error) {
	shakes := make([]float64, s.Lines())
	if !s.Rough() {
		return shakes, nil
	}
	omega := 1e3 * s.Scales().Fastest
	near, _, err := Densities(s, omega)
	if err != nil {
		return nil, err
	}
	far, _, err := Densities(s, 2*omega)
	rounding := 1e-13 * floats.Max(near)
	for k, density := range far {
		if density > near[k]/5 && density > rounding {
			shakes[k] = 2 * omega * math.Sqrt(density/2)
		}
	}
	return shakes, err
}

// Frequencies returns up to count frequencies in rad/s that span the spectra and,
// if that many can, resolve every peak.
func Frequencies(s *model.State, count int) (omegas []float64) {
	r := newRule(s)
	low, high, slope := r.Slowest/10, 10*r.Fastest, r.slope()
	for i := range count {
		if omega, _ := r.at(r.end*float64(i)/float64(count), slope); omega > low && omega < high {
			omegas = append(omegas, omega)
		}
	}
	return omegas
}
