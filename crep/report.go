package crep

import (
	"cmp"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/gauss"
)

// Report is the outcome of the paper's Procedure for one network.
//
// Probabilities underflow to zero below about 1e-308; their natural logarithms
// stay finite unless the variance is exactly zero.
type Report struct {
	Network Network
	Epsilon float64 // the frequency tolerance ε in rad/s; zero if the nodes' own limits hold

	Phi      float64 // CREP: the larger of PhiDelta and PhiOmega
	PhiDelta float64 // the largest escape probability of a line
	PhiOmega float64 // the largest escape probability of a node

	LogPhi, LogPhiDelta, LogPhiOmega float64

	Lines []LineRisk // in the network's order
	Nodes []NodeRisk // in the network's order

	H2Delta, H2Omega         float64 // tr Qδ in rad² and tr Qω in rad²/s²: the squared H2 norms
	MaxVarDelta, MaxVarOmega float64 // the largest variance of a line angle and of a frequency
	Cohesion                 float64 // phase cohesiveness: the largest |line angle| in rad
	OrderParameter           float64 // |mean exp(iδ*)|
	QuadraticOrder           float64 // 1 − |δ*|²/n, with δ* shifted to mean zero

	// UpperBounds is set when the network is past [MaxDenseNodes], and too lightly
	// damped for the integral over frequency. Every variance and probability above is then an upper
	// bound from the paper's Lemma, not the value itself; [VarianceBounds] gives
	// both ends.
	UpperBounds bool

	// Residual is the relative residual of the Lyapunov equation, the estimated
	// error of the integral over frequency, or zero where a closed form gave the variances.
	Residual float64

	// SuggestedEpsilon is set if Φω is saturated: so near 1 that it only says that
	// the tolerance is small. It is five standard deviations of the worst frequency, in rad/s.
	SuggestedEpsilon float64

	// RoCoFWindow is the time in seconds to which each [NodeRisk.RoCoFVariance] belongs.
	// It is zero if those were not computed: see [Report.WithRoCoF].
	RoCoFWindow float64

	// Jumps is set if some noise has a NoiseRate. The probabilities above are then the linear
	// model's exact tails, and those below are what Gaussian noise of the same strength gives.
	// Without jumps the two agree.
	Jumps                                    bool
	GaussianLogPhiDelta, GaussianLogPhiOmega float64
	// UncheckedTails counts the lines and nodes of a very large network with jumps whose exact
	// tails would have taken too long, and which no bound keeps below Φδ or Φω. If it is not
	// zero, those may be too low.
	UncheckedTails int
}

// LineRisk is the stationary distribution of one line's angle.
type LineRisk struct {
	Name      string // see [Network.LineNames]
	From, To  string
	Angle     float64 // δFrom − δTo − shift in the synchronous state, in rad
	Variance  float64 // rad²
	Escape    float64 // probability that |angle| exceeds Limit
	LogEscape float64

	Limit  float64 // rad: the line's own, or π/2
	Margin float64 // standard deviations from Angle to Limit; [OptimizeOptions.Margin] is in rad

	Flow, FlowDeviation float64 // pu: at rest, and its standard deviation
	Loading             float64 // |Flow| as a share of the flow at Limit

	// Overloaded marks a line that is past its own limit at rest. Its Margin is
	// negative and its Escape a half or more, and it counts in Φδ like any other.
	// [Network.SetAsideOverloads] shows the risks that it hides.
	Overloaded bool
	// Minor marks a line of a real grid that carries next to nothing, such as the stub to a
	// small load: its flow and the flow's deviation are within 2 MW, and within 0.5% of the
	// network's largest flow. It counts in Φδ, but not in [Report.WeakestMajorLines].
	Minor bool

	// Jumps says that Escape is the exact tail under jumps. On a large network the lines that
	// are too safe to matter keep the Gaussian figure.
	Jumps             bool
	GaussianLogEscape float64 // under Gaussian noise of the same strength
}

// NodeRisk is the stationary distribution of one node's frequency.
type NodeRisk struct {
	ID        string
	Phase     float64 // δ* in rad; of mean zero unless there is an infinite bus
	Variance  float64 // of the frequency, in rad²/s²
	Escape    float64 // probability that |frequency| exceeds Limit
	LogEscape float64

	Limit  float64 // rad/s: ε, or the node's own
	Margin float64 // standard deviations to Limit; infinite without inertia

	// RoCoFVariance is that of the frequency's change over the report's RoCoFWindow,
	// divided by the window, in rad²/s⁴.
	RoCoFVariance float64

	Jumps             bool // see [LineRisk]
	GaussianLogEscape float64
}

// Line returns the result for the named line, such as "23-36".
func (r *Report) Line(name string) (LineRisk, error) {
	k, err := r.Network.findLine(name)
	if err != nil {
		return LineRisk{}, err
	}
	return r.Lines[k], nil
}

// Node returns the result for the node with the given id.
func (r *Report) Node(id string) (NodeRisk, error) {
	i, err := r.Network.findNode(id)
	if err != nil {
		return NodeRisk{}, err
	}
	return r.Nodes[i], nil
}

// WeakestLines returns the k lines most likely to escape, the weakest first,
// or all of them if k is not positive.
func (r *Report) WeakestLines(k int) []LineRisk {
	return weakest(r.Lines, k, func(l LineRisk) float64 { return l.LogEscape })
}

// WeakestMajorLines is [Report.WeakestLines] without the lines that are Minor.
func (r *Report) WeakestMajorLines(k int) []LineRisk {
	major := slices.DeleteFunc(slices.Clone(r.Lines), func(l LineRisk) bool { return l.Minor })
	return weakest(major, k, func(l LineRisk) float64 { return l.LogEscape })
}

// WeakestNodes returns the k nodes most likely to escape, the weakest first,
// or all of them if k is not positive.
func (r *Report) WeakestNodes(k int) []NodeRisk {
	return weakest(r.Nodes, k, func(n NodeRisk) float64 { return n.LogEscape })
}

// OverloadedLines returns the lines that are past their limit at rest, the most loaded first.
func (r *Report) OverloadedLines() []LineRisk {
	over := slices.DeleteFunc(slices.Clone(r.Lines), func(l LineRisk) bool { return !l.Overloaded })
	return weakest(over, 0, func(l LineRisk) float64 { return l.Loading })
}

// Status is [StatusOverloaded] if a line is past its limit at rest, and otherwise [StatusOK].
func (r *Report) Status() Status {
	if slices.ContainsFunc(r.Lines, func(l LineRisk) bool { return l.Overloaded }) {
		return StatusOverloaded
	}
	return StatusOK
}

// derive fills in what follows from the network, the angles, the variances and the tails under jumps.
func (r *Report) derive() {
	if len(r.Lines) != len(r.Network.Lines) || len(r.Nodes) != len(r.Network.Nodes) {
		return
	}
	r.LogPhiDelta, r.GaussianLogPhiDelta = math.Inf(-1), math.Inf(-1)
	for k := range r.Lines {
		l := &r.Lines[k]
		l.derive(&r.Network.Lines[k])
		r.LogPhiDelta = max(r.LogPhiDelta, l.LogEscape)
		r.GaussianLogPhiDelta = max(r.GaussianLogPhiDelta, l.GaussianLogEscape)
	}
	r.LogPhiOmega, r.GaussianLogPhiOmega = math.Inf(-1), math.Inf(-1)
	for i := range r.Nodes {
		n := &r.Nodes[i]
		n.derive(cmp.Or(r.Epsilon, r.Network.Nodes[i].Limit, DefaultEpsilon))
		r.LogPhiOmega = max(r.LogPhiOmega, n.LogEscape)
		r.GaussianLogPhiOmega = max(r.GaussianLogPhiOmega, n.GaussianLogEscape)
	}
	r.LogPhi = max(r.LogPhiDelta, r.LogPhiOmega)
	r.Phi = math.Exp(r.LogPhi)
	r.PhiDelta, r.PhiOmega = math.Exp(r.LogPhiDelta), math.Exp(r.LogPhiOmega)
	r.markMinorLines()
	const saturated, deviations, digits = 0.5, 5, 2
	if r.PhiOmega > saturated {
		r.SuggestedEpsilon = format.Round(deviations*math.Sqrt(r.MaxVarOmega), digits)
	}
}

func (l *LineRisk) derive(line *Line) {
	sin, cos := math.Sincos(l.Angle)
	l.Limit = cmp.Or(line.Limit, math.Pi/2)
	l.Margin = gauss.Margin(l.Angle, l.Variance, l.Limit)
	l.GaussianLogEscape = gauss.LogEscape(l.Angle, l.Variance, l.Limit)
	if !l.Jumps {
		l.LogEscape = l.GaussianLogEscape
	}
	l.Escape = math.Exp(l.LogEscape)
	l.Flow = line.Capacity * sin
	l.FlowDeviation = line.Capacity * cos * math.Sqrt(l.Variance)
	l.Loading = math.Abs(sin) / math.Sin(l.Limit)
	l.Overloaded = math.Abs(l.Angle) >= l.Limit
}

func (n *NodeRisk) derive(limit float64) {
	n.Limit = limit
	n.Margin = gauss.Margin(0, n.Variance, limit)
	n.GaussianLogEscape = gauss.LogEscape(0, n.Variance, limit)
	if !n.Jumps {
		n.LogEscape = n.GaussianLogEscape
	}
	n.Escape = math.Exp(n.LogEscape)
}

func (r *Report) markMinorLines() {
	const (
		mostMW    = 2     // a village's load
		mostShare = 0.005 // of the largest flow, so that a small feeder keeps its lines
	)
	if r.Network.BaseMVA == 0 {
		return
	}
	var largest float64
	for k := range r.Lines {
		largest = max(largest, math.Abs(r.Lines[k].Flow))
	}
	small := min(mostMW/r.Network.BaseMVA, mostShare*largest)
	for k := range r.Lines {
		l := &r.Lines[k]
		l.Minor = math.Abs(l.Flow) < small && l.FlowDeviation < small && !l.Overloaded
	}
}

// weakest sorts places and not the items, which are large.
func weakest[T any](items []T, k int, risk func(T) float64) []T {
	type place struct {
		risk  float64
		index int
	}
	places := make([]place, len(items))
	for i := range items {
		places[i] = place{risk(items[i]), i}
	}
	order := func(a, b place) int { return cmp.Or(cmp.Compare(b.risk, a.risk), a.index-b.index) }
	if k == 1 && len(places) > 0 {
		return []T{items[slices.MinFunc(places, order).index]}
	}
	slices.SortFunc(places, order)
	if k > 0 && k < len(places) {
		places = places[:k]
	}
	ranked := slices.Clone(items[:len(places)])
	for i, p := range places {
		ranked[i] = items[p.index]
	}
	return ranked
}
