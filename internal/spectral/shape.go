package spectral

import (
	"math"
	"math/cmplx"
	"math/rand/v2"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/spectral/abi"
)

// refiner finds a mode from an estimate of its eigenvalue, one s at a time.
type refiner struct {
	*worker
	x []block // by column; only the first number of each is used
}

func (y *system) newRefiner() refiner {
	scalar := *y
	scalar.kernels = &portable
	return refiner{scalar.newWorker(portable.inverse, nil), make([]block, y.Columns()+1)}
}

// refine returns the mode nearest s, by Rayleigh quotient iteration: theory.md (2.18).
// Different seeds give different shapes of a multiple eigenvalue.
func (r refiner) refine(s complex128, seed uint64) (mode model.Mode, converged bool) {
	const (
		mostRounds = 12
		settled    = 1e-9  // of |s|: convergence is cubic, so rounding is all that is left
		aside      = 1e-12 // of |s|: keeps K(s) from being singular to the last digit
	)
	y := r.system
	rng := rand.New(rand.NewPCG(seed, 0))
	clear(r.x)
	for column := range y.Columns() {
		r.x[column][0] = complex(rng.Float64()-0.5, 0)
	}
	for step := 0; step < mostRounds && !converged; step++ {
		s = scale(1+aside, s)
		r.place([]point{{s: s}}, band{})
		r.factorize()
		if step == 0 { // the random start has little of the mode
			r.inverseStep()
		}
		change := r.inverseStep()
		s -= change
		converged = cmplx.Abs(change) < settled*cmplx.Abs(s)
	}
	mode = model.Mode{Eigenvalue: s, Shape: make([]complex128, y.state.Nodes())}
	for i, column := range y.Column {
		mode.Shape[i] = r.x[column][0]
	}
	return mode, converged
}

// inverseStep replaces x by a multiple of K⁻¹K′x, and returns xᵀKx/xᵀK′x for the new x.
func (r refiner) inverseStep() complex128 {
	y, slopes := r.system, records[complex128](r.Slopes)
	across := func(e abi.Element) complex128 {
		b := &y.branches[e.Branch]
		return r.x[b.From][0] - r.x[b.To][0]
	}
	forces := make([]complex128, len(y.elements))
	for k, e := range y.elements {
		forces[k] = slopes[k] * across(e)
	}
	clear(r.x)
	for k, e := range y.elements {
		b := &y.branches[e.Branch]
		r.x[b.From][0] += forces[k]
		r.x[b.To][0] -= forces[k]
	}
	substitute(&r.Job, abi.InversePlanes, r.x)
	var stiffness, slope complex128 // Kx is the force that gave x
	for k, e := range y.elements {
		x := across(e)
		stiffness += x * forces[k]
		slope += x * x * slopes[k]
	}
	var widest float64
	for i := range r.x {
		widest = max(widest, square(r.x[i][0]))
	}
	shrink := 1 / math.Sqrt(widest)
	for i := range r.x {
		r.x[i][0] = scale(shrink, r.x[i][0])
	}
	return stiffness / slope
}
