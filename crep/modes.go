package crep

import (
	"cmp"
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/internal/statespace"
)

// maxModalNodes is the most nodes with dynamics for Modes, whose dense eigenvalue
// problem takes minutes at this size.
const maxModalNodes = 1500

// Spectrum describes the linear stability of the synchronous state.
type Spectrum struct {
	// Eigenvalues are those of the Jacobian in 1/s, the slowest to decay first.
	// The zero that belongs to the common phase is left out.
	Eigenvalues []complex128
	DecayRate   float64 // the least |Re μ| among them
	// Lambda2 is the least non-zero eigenvalue of the weighted Laplacian, in pu/rad.
	Lambda2 float64

	// These are set by [Modes], and left out in a sweep.
	Network  Network
	Machines []string // ids of the nodes with inertia
	Modes    []Mode   // those that swing, the slowest first
}

// Mode is one of the network's oscillations.
type Mode struct {
	Frequency    float64 // Hz
	DampingRatio float64
	Eigenvalue   complex128

	// These have an entry for each of the spectrum's Machines. Shape gives the size
	// and phase of its swing in frequency, against the widest; Participation gives
	// its share of the kinetic energy.
	Shape         []complex128
	Participation []float64
}

// Modes returns the spectrum of a network with up to 1,500 nodes that have
// inertia or damping.
func Modes(network Network) (*Spectrum, error) {
	defer progress.Wait(context.Background(), "modes")()
	return modes(network, true)
}

func modes(network Network, shapes bool) (*Spectrum, error) {
	if err := network.checkDynamicSize(maxModalNodes, "eigenvalues", "leave out the modes, decay rate and λ2, or reduce the network"); err != nil {
		return nil, err
	}
	s, err := network.synchronize()
	if err != nil {
		return nil, err
	}
	spectrum := &Spectrum{DecayRate: math.Inf(1)}
	if spectrum.Lambda2, err = statespace.Lambda2(s); err != nil {
		return nil, err
	}
	if dynamic, _ := statespace.Count(s.Grid); dynamic == 0 {
		return spectrum, nil
	}
	r := statespace.Reduce(s)
	all, err := r.Modes(shapes)
	if err != nil {
		return nil, err
	}
	if spectrum.DecayRate = -real(all[0].Eigenvalue); shapes {
		spectrum.Network, spectrum.Machines = network.Clone(), network.idsAt(r.Dynamic[:r.Machines])
	}
	for _, m := range all {
		if spectrum.Eigenvalues = append(spectrum.Eigenvalues, m.Eigenvalue); m.Shape != nil {
			widest := slices.MaxFunc(m.Shape, func(a, b complex128) int { return cmp.Compare(cmplx.Abs(a), cmplx.Abs(b)) })
			for i := range m.Shape {
				m.Shape[i] /= widest
			}
			spectrum.Modes = append(spectrum.Modes, Mode{
				imag(m.Eigenvalue) / (2 * math.Pi), -real(m.Eigenvalue) / cmplx.Abs(m.Eigenvalue), m.Eigenvalue, m.Shape, r.Participation(m.Shape),
			})
		}
	}
	slices.SortStableFunc(spectrum.Modes, func(a, b Mode) int { return cmp.Compare(a.Frequency, b.Frequency) })
	return spectrum, nil
}
