// Package statespace writes a linearised network of any kind as dx = A x dt + B dW,
// and finds its modes.
//
// A bus with neither inertia nor damping has no state: its phase follows from
// those of the dynamic nodes and from its own injection. Eliminating such buses
// (Kron reduction) leaves the state
//
//	x = (phases of the machines, phases of the first-order buses, frequencies of the machines).
//
// Reduced does that for a network without lags, and keeps the symmetric structure that
// package lyapunov needs. System takes any network, and appends the other states.
package statespace

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/sparse"
)

// Reduced is a state with its algebraic buses eliminated.
type Reduced struct {
	*model.State
	Dynamic  []int // the machines, then the first-order buses
	Machines int
	// Recovery has a row for each node: its phase per unit phase of each dynamic node.
	Recovery *mat.Dense
	// Kron is the Laplacian that the dynamic nodes see.
	Kron *mat.SymDense

	held    []bool         // all but the algebraic buses
	balance *sparse.Factor // of the Laplacian among those; nil if there are none
}

// dynamicNodes lists the machines, then the first-order buses.
func dynamicNodes(g *model.Grid) (dynamic []int, machines int) {
	var firstOrder []int
	for i, m := range g.Inertia {
		if m > 0 {
			dynamic = append(dynamic, i)
		} else if g.Damping[i] > 0 {
			firstOrder = append(firstOrder, i)
		}
	}
	return append(dynamic, firstOrder...), len(dynamic)
}

// Count returns the number of dynamic nodes, and of the machines among them.
func Count(g *model.Grid) (dynamic, machines int) {
	nodes, machines := dynamicNodes(g)
	return len(nodes), machines
}

// Reduce eliminates the algebraic buses. It leaves out any lags.
func Reduce(s *model.State) *Reduced {
	r := &Reduced{State: s, held: slices.Clone(s.Fixed)}
	r.Dynamic, r.Machines = dynamicNodes(s.Grid)
	n := len(r.Dynamic)
	r.Recovery, r.Kron = mat.NewDense(s.Nodes(), n, nil), mat.NewSymDense(n, nil)
	place := slices.Repeat([]int{-1}, s.Nodes())
	for a, i := range r.Dynamic {
		r.held[i], place[i] = true, a
		r.Recovery.Set(i, a, 1)
	}
	if slices.Contains(r.held, false) {
		r.balance = s.Pattern.Factor(s.Weight, nil, r.held)
	}
	r.BalanceRows(r.Recovery.RawRowView)

	// The diagonal is summed from the ties to the other nodes and to the infinite
	// buses, all positive, so that very short lines cost no digits.
	ground := make([]float64, s.Nodes())
	for i, fixed := range s.Fixed {
		if fixed {
			ground[i] = 1
		}
	}
	r.Balance(ground)
	ties, diagonal := mat.NewDense(n, n, nil), make([]float64, n)
	r.eachEnd(func(i, other int, w float64) {
		if a := place[i]; a >= 0 {
			floats.AddScaled(ties.RawRowView(a), w, r.Recovery.RawRowView(other))
			diagonal[a] += w * ground[other]
		}
	})
	for a := range n {
		for b := a + 1; b < n; b++ {
			r.Kron.SetSym(a, b, 0-ties.At(a, b)) // a bare minus would make zeros print as -0
			diagonal[a] += ties.At(a, b)
			diagonal[b] += ties.At(a, b)
		}
		r.Kron.SetSym(a, a, diagonal[a])
	}
	return r
}

// eachEnd visits both ends of every line, with its weight.
func (r *Reduced) eachEnd(visit func(i, other int, weight float64)) {
	for k, w := range r.Weight {
		visit(r.From[k], r.To[k], w)
		visit(r.To[k], r.From[k], w)
	}
}

// Size returns the length of the state.
func (r *Reduced) Size() int { return len(r.Dynamic) + r.Machines }

// Driven returns the state variable whose rate a force on dynamic node a sets,
// and the inertia or damping by which that force is divided.
func (r *Reduced) Driven(a int) (variable int, mass float64) {
	if a < r.Machines {
		return len(r.Dynamic) + a, r.NodeStiffness[r.Dynamic[a]].Inertia
	}
	return a, r.NodeStiffness[r.Dynamic[a]].Damping
}

// Algebraic reports whether node i has neither inertia nor damping, and moves.
func (r *Reduced) Algebraic(i int) bool { return !r.held[i] }

// Balance takes x with an injection at each algebraic bus and a phase at every
// other node, and replaces the injections by the phases that balance them.
func (r *Reduced) Balance(x []float64) {
	if r.balance == nil {
		return
	}
	solved := slices.Clone(x)
	r.eachEnd(func(i, other int, w float64) {
		if r.held[other] {
			solved[i] += w * x[other]
		}
	})
	r.balance.Solve(solved)
	for i, held := range r.held {
		if !held {
			x[i] = solved[i]
		}
	}
}

// BalanceRows is Balance for the columns of a matrix whose i-th row is row(i).
func (r *Reduced) BalanceRows(row func(i int) []float64) {
	if r.balance == nil {
		return
	}
	r.eachEnd(func(i, other int, w float64) {
		if r.held[other] && !r.held[i] {
			floats.AddScaled(row(i), w, row(other))
		}
	})
	zero := make([]float64, len(row(0)))
	r.balance.SolveRows(func(i int) []float64 {
		if r.held[i] {
			return zero
		}
		return row(i)
	})
}

// Jacobian returns A.
func (r *Reduced) Jacobian() *mat.Dense {
	n := len(r.Dynamic)
	jacobian := mat.NewDense(r.Size(), r.Size(), nil)
	for a, i := range r.Dynamic {
		variable, mass := r.Driven(a)
		for b := range n {
			jacobian.Set(variable, b, -r.Kron.At(a, b)/mass)
		}
		if a < r.Machines {
			jacobian.Set(a, variable, 1)
			jacobian.Set(variable, variable, -r.NodeStiffness[i].Damping/mass)
		}
	}
	return jacobian
}
