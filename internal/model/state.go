package model

import (
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/sparse"
)

// angleLimit is the largest line angle that counts as within π/2. Nearer than
// this, rounding in the power flow decides on which side the state lies.
const angleLimit = math.Pi/2 - 1e-6

// Errors of Synchronize.
var (
	ErrOverloaded   = errors.New("a line angle reaches π/2")
	ErrNotConverged = errors.New("the power flow did not converge")
)

// State is a grid's synchronous state and its linearisation.
type State struct {
	*Grid
	Phase  []float64 // of mean zero unless the grid has an infinite bus
	Angle  []float64 // across each line, less its shift
	Weight []float64 // capacity·cos(angle): the weights of the Laplacian

	Drift float64 // rad/s at which every phase turns; zero but after a trip

	Dynamics

	Pattern   *sparse.Pattern
	Laplacian *sparse.Factor // held at the infinite buses, or else at one node
}

// Pattern analyses the grid's topology, for Synchronize.
func (g *Grid) Pattern() (*sparse.Pattern, error) {
	return sparse.Analyze(g.Nodes(), g.From, g.To)
}

// Synchronize finds the synchronous state with every line angle within π/2.
//
// It continues the sine past ±π/2 as a rising straight line. The power flow is
// then the gradient of a strictly convex function, whose one minimum a damped
// Newton method always finds. If that minimum lies within π/2 it is the state
// sought; if not, the error is ErrOverloaded. No such state exists then, unless
// its angles add up to a whole turn round some loop. The State returned with that
// error holds the angles of the continued problem.
func (g *Grid) Synchronize(pattern *sparse.Pattern) (*State, error) {
	g = g.Unwound()
	s := &State{
		Grid: g, Pattern: pattern, Phase: slices.Clone(g.FixedPhase),
		Angle: make([]float64, g.Lines()), Weight: slices.Clone(g.Capacity),
	}
	power, held := slices.Clone(g.Power), g.Fixed
	if !g.Grounded() {
		floats.AddConst(-floats.Sum(power)/float64(len(power)), power) // rounding in the user's figures
		held = make([]bool, g.Nodes())
		held[g.From[floats.MaxIdx(g.Capacity)]] = true
	}
	converged := s.newton(power, held)
	if !g.Grounded() {
		floats.AddConst(-floats.Sum(s.Phase)/float64(len(s.Phase)), s.Phase)
	}
	s.compile()
	switch {
	case s.Cohesion() > angleLimit:
		return s, ErrOverloaded
	case !converged:
		return s, ErrNotConverged
	}
	return s, nil
}

func (s *State) newton(power []float64, held []bool) bool {
	const (
		mostIterations = 200
		overshoot      = 0.1   // of the rate of descent, by which a step may pass the lowest point
		shortestStep   = 1e-9  // relative, as the next
		lastStep       = 1e-10 // convergence is quadratic, so what this leaves is rounding
	)
	mismatch := make([]float64, s.Nodes())
	step, trial := make([]float64, s.Nodes()), make([]float64, s.Nodes())
	s.flow(s.Phase, power, mismatch)
	for range mostIterations {
		s.Laplacian = s.Pattern.Factor(s.Weight, nil, held)
		copy(step, mismatch)
		s.Laplacian.Solve(step)
		size := floats.Norm(step, math.Inf(1)) / (1 + floats.Norm(s.Phase, math.Inf(1)))
		if math.IsNaN(floats.Sum(step)) {
			return false
		}
		// The function falls along the step at the rate mismatch·step. Halve
		// the step until it ends before, or barely past, the lowest point.
		descent := floats.Dot(mismatch, step)
		for length := 1.0; ; length /= 2 {
			s.flow(floats.AddScaledTo(trial, s.Phase, length, step), power, mismatch)
			if floats.Dot(mismatch, step) >= -overshoot*descent || !(length*size > shortestStep) {
				break
			}
		}
		copy(s.Phase, trial)
		if size < lastStep {
			s.Laplacian = s.Pattern.Factor(s.Weight, nil, held)
			return true
		}
	}
	return false
}

// flow sets the angles and weights at the given phases, and mismatch to the
// power that each node has left over.
func (s *State) flow(phase, power, mismatch []float64) {
	copy(mismatch, power)
	for k, capacity := range s.Capacity {
		angle := phase[s.From[k]] - phase[s.To[k]] - s.Shift[k]
		sin, cos := math.Sincos(angle)
		if excess := math.Abs(angle) - math.Pi/2; excess > 0 {
			sin, cos = math.Copysign(1+excess, angle), 1
		}
		s.Angle[k], s.Weight[k] = angle, capacity*max(cos, 1e-9)
		mismatch[s.From[k]] -= capacity * sin
		mismatch[s.To[k]] += capacity * sin
	}
}

// WidestLine returns the line with the largest absolute angle.
func (s *State) WidestLine() int {
	widest := 0
	for k, angle := range s.Angle {
		if math.Abs(angle) > math.Abs(s.Angle[widest]) {
			widest = k
		}
	}
	return widest
}

// Cohesion returns the largest absolute line angle.
func (s *State) Cohesion() float64 { return math.Abs(s.Angle[s.WidestLine()]) }

// LoadingLimit returns, for an overloaded grid, the largest factor on every
// power for which a synchronous state exists, and the line that reaches π/2
// there. The factor is zero if phase shifts alone overload that line.
func (g *Grid) LoadingLimit(pattern *sparse.Pattern) (factor float64, line int) {
	scaled := g.Clone()
	holds := func(factor float64) bool {
		floats.ScaleTo(scaled.Power, factor, g.Power)
		s, err := scaled.Synchronize(pattern)
		line = s.WidestLine()
		return err == nil
	}
	if !holds(0) {
		return 0, line
	}
	low, high := 0.5, 1.0
	for !holds(low) {
		low, high = low/16, low
	}
	for high-low > 1e-6*high {
		if middle := (low + high) / 2; holds(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	holds(low)
	return low, line
}

// EtaRange returns the least and greatest η = b²/d over the machines.
func (g *Grid) EtaRange() (low, high float64) {
	low = math.Inf(1)
	for i, b := range g.Noise {
		if !g.Fixed[i] {
			eta := b * b / g.Damping[i]
			low, high = min(low, eta), max(high, eta)
		}
	}
	return low, high
}

// Variances returns the variances of the line angles and the frequencies if η
// had the given value at every node: η/2 times the line's effective resistance,
// and η/2m.
func (s *State) Variances(eta float64) (line, node []float64) {
	line, node = s.Laplacian.Resistances(), make([]float64, s.Nodes())
	for k, resistance := range line {
		line[k] = max(0, resistance) * eta / 2
	}
	for i, m := range s.Inertia {
		if !s.Fixed[i] {
			node[i] = eta / (2 * m)
		}
	}
	return line, node
}

// Stiffness returns each node's sum of the given line weights.
func (g *Grid) Stiffness(weight []float64) []float64 {
	sum := make([]float64, g.Nodes())
	for k, w := range weight {
		sum[g.From[k]] += w
		sum[g.To[k]] += w
	}
	return sum
}

// OrderParameter returns |mean exp(iδ)|.
func (s *State) OrderParameter() float64 {
	var sum complex128
	for _, delta := range s.Phase {
		sum += cmplx.Rect(1, delta)
	}
	return cmplx.Abs(sum) / float64(len(s.Phase))
}

// Corridors returns for each line the total weight of the lines between its ends.
func (s *State) Corridors() []float64 {
	ends := func(k int) [2]int { return [2]int{min(s.From[k], s.To[k]), max(s.From[k], s.To[k])} }
	total, corridor := make(map[[2]int]float64, s.Lines()), make([]float64, s.Lines())
	for k, w := range s.Weight {
		total[ends(k)] += w
	}
	for k := range corridor {
		corridor[k] = total[ends(k)]
	}
	return corridor
}
