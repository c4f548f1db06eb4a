package model

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strconv"
	"strings"
)

// Passive reports whether no lag has a negative gain. Every node and line then only
// stores or loses energy, so no mode can grow.
func (d *Dynamics) Passive() bool {
	active := func(k Stiffness) bool {
		return k.Damping < 0 || slices.ContainsFunc(k.Lags, func(lag Lag) bool { return lag.Gain < 0 })
	}
	return !slices.ContainsFunc(d.NodeStiffness, active) && !slices.ContainsFunc(d.LineStiffness, active)
}

// Mode is a motion x·exp(λt) of the linearised network: K(λ)·x = 0.
type Mode struct {
	Eigenvalue complex128   // λ, in 1/s
	Shape      []complex128 // x, by node
}

// Oscillates reports whether the mode is the upper one of a complex pair. Rounding
// splits a double real eigenvalue by about 1e-8, which does not count.
func (m Mode) Oscillates() bool { return imag(m.Eigenvalue) > 1e-6*cmplx.Abs(m.Eigenvalue) }

// Frequency returns that of the mode's swing, in Hz.
func (m Mode) Frequency() float64 { return imag(m.Eigenvalue) / (2 * math.Pi) }

// DampingRatio returns −Re λ/|λ|, which is negative if the mode grows.
func (m Mode) DampingRatio() float64 { return -real(m.Eigenvalue) / cmplx.Abs(m.Eigenvalue) }

// Leaders returns the few machines that have most of a mode's kinetic energy, the
// largest share first. If no machine moves, it goes by the buses' phases.
func (g *Grid) Leaders(m Mode) []int {
	const (
		most       = 5
		leastShare = 0.1  // of the first one's
		still      = 1e-6 // of the widest squared phase
	)
	energy := make([]float64, len(m.Shape))
	var widestMachine float64
	for i, x := range m.Shape {
		energy[i] = real(x)*real(x) + imag(x)*imag(x)
		if g.Inertia[i] > 0 {
			widestMachine = max(widestMachine, energy[i])
		}
	}
	byInertia := widestMachine > still*slices.Max(energy)
	nodes := make([]int, len(energy))
	for i := range nodes {
		nodes[i] = i
		if byInertia {
			energy[i] *= g.Inertia[i]
		}
	}
	slices.SortStableFunc(nodes, func(a, b int) int { return cmp.Compare(energy[b], energy[a]) })
	least := leastShare * energy[nodes[0]]
	return slices.DeleteFunc(nodes[:min(most, len(nodes))], func(i int) bool { return energy[i] < least })
}

// UnstableError is ErrUnstable, with the mode that grows fastest.
type UnstableError struct {
	Eigenvalue complex128 // its real part is zero if the mode only fails to decay
	Nodes      []int      // see Grid.Leaders
	Names      []string   // of those nodes, once a caller that knows them has set them
}

// Unwrap returns ErrUnstable.
func (e *UnstableError) Unwrap() error { return ErrUnstable }

func (e *UnstableError) Error() string {
	mode := "a drift"
	if frequency := (Mode{Eigenvalue: e.Eigenvalue}).Frequency(); frequency > 0 {
		mode = fmt.Sprintf("a swing at %.3g Hz", frequency)
	}
	growth := "is not damped"
	if rate := real(e.Eigenvalue); rate > 0 {
		growth = fmt.Sprintf("grows at %.3g/s", rate)
	}
	names := make([]string, len(e.Nodes))
	for j, i := range e.Nodes {
		names[j] = "node number " + strconv.Itoa(i+1)
		if e.Names != nil {
			names[j] = strconv.Quote(e.Names[j])
		}
	}
	if len(names) > 0 {
		growth += ", mostly at " + strings.Join(names, ", ")
	}
	return fmt.Sprintf("%v: %s %s; add damping there, or check the lags", ErrUnstable, mode, growth)
}
