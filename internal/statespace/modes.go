package statespace

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/crepkit/crepkit/internal/model"
)

var errEigenvalues = fmt.Errorf("%w: the eigenvalue iteration did not converge; check the units of the parameters", model.ErrInaccurate)

// Mode is an eigenvalue of A.
type Mode struct {
	Eigenvalue complex128
	Shape      []complex128 // the machines' frequencies in its eigenvector, if it oscillates and they were asked for
}

// Oscillates reports whether the mode is the upper one of a complex pair. Rounding
// splits a double real eigenvalue by about 1e-8, which does not count.
func (m Mode) Oscillates() bool { return imag(m.Eigenvalue) > 1e-6*cmplx.Abs(m.Eigenvalue) }

// DecayRate returns the least |Re μ| among the eigenvalues.
func DecayRate(s *model.State) (float64, error) {
	if dynamic, _ := Count(s.Grid); dynamic == 0 {
		return math.Inf(1), nil
	}
	modes, err := Reduce(s).Modes(false)
	if err != nil {
		return 0, err
	}
	return -real(modes[0].Eigenvalue), nil
}

// Modes returns the eigenvalues, the slowest to decay first, without the zero
// that belongs to the common phase.
func (r *Reduced) Modes(shapes bool) ([]Mode, error) {
	find := r.generalModes
	if r.proportional() {
		find = r.proportionalModes
	}
	modes, ok := find(shapes)
	if !ok || slices.ContainsFunc(modes, func(m Mode) bool { return cmplx.IsNaN(m.Eigenvalue) }) {
		return nil, errEigenvalues
	}
	slices.SortStableFunc(modes, func(a, b Mode) int {
		x, y := a.Eigenvalue, b.Eigenvalue
		return cmp.Or(cmp.Compare(real(y), real(x)), cmp.Compare(math.Abs(imag(x)), math.Abs(imag(y))), cmp.Compare(imag(y), imag(x)))
	})
	return modes, nil
}

func (r *Reduced) generalModes(shapes bool) ([]Mode, bool) {
	a, size := r.Jacobian(), r.Size()
	if !r.Grounded() {
		// Phases are measured from the first machine, whose own then drops out.
		for row := 1; row < len(r.Dynamic); row++ {
			floats.Sub(a.RawRowView(row), a.RawRowView(0))
		}
		a, size = a.Slice(1, size, 1, size).(*mat.Dense), size-1
	}
	kind := mat.EigenNone
	if shapes {
		kind = mat.EigenRight
	}
	var eigen mat.Eigen
	if !(mat.Norm(a, 1) < math.Inf(1)) || !eigen.Factorize(a, kind) {
		return nil, false
	}
	var vectors mat.CDense
	if shapes {
		eigen.VectorsTo(&vectors)
	}
	modes := make([]Mode, size)
	for j, value := range eigen.Values(nil) {
		if modes[j].Eigenvalue = value; shapes && modes[j].Oscillates() {
			for row := size - r.Machines; row < size; row++ {
				modes[j].Shape = append(modes[j].Shape, vectors.At(row, j))
			}
		}
	}
	return modes, true
}

// proportional reports whether all dynamic nodes are machines with one d/m.
func (r *Reduced) proportional() bool {
	ratio := func(i int) float64 { return r.Damping[i] / r.Inertia[i] }
	first := ratio(r.Dynamic[0])
	return r.Machines == len(r.Dynamic) && !slices.ContainsFunc(r.Dynamic, func(i int) bool { return math.Abs(ratio(i)-first) > 1e-12*first })
}

// proportionalModes needs only the undamped modes, a symmetric problem of half
// the size: each with the squared frequency k gives the roots of μ² + (d/m)μ + k.
func (r *Reduced) proportionalModes(shapes bool) ([]Mode, bool) {
	n, ratio := r.Machines, r.Damping[r.Dynamic[0]]/r.Inertia[r.Dynamic[0]]
	root, stiffness := make([]float64, n), mat.NewSymDense(n, nil)
	for a, i := range r.Dynamic {
		root[a] = math.Sqrt(r.Inertia[i])
		for b := range a + 1 {
			stiffness.SetSym(a, b, r.Kron.At(a, b)/(root[a]*root[b]))
		}
	}
	var eigen mat.EigenSym
	if !(mat.Norm(stiffness, 1) < math.Inf(1)) || !eigen.Factorize(stiffness, shapes) {
		return nil, false
	}
	var modes []Mode
	for j, k := range eigen.RawValues() {
		if j == 0 && !r.Grounded() {
			modes = append(modes, Mode{Eigenvalue: complex(-ratio, 0)})
			continue
		}
		upper := Mode{Eigenvalue: (complex(-ratio, 0) + cmplx.Sqrt(complex(ratio*ratio-4*k, 0))) / 2}
		lower := Mode{Eigenvalue: complex(-ratio, 0) - upper.Eigenvalue}
		if imag(upper.Eigenvalue) == 0 {
			upper.Eigenvalue = complex(k/real(lower.Eigenvalue), 0) // the same, without cancellation
		}
		if shapes && upper.Oscillates() {
			vectors := eigen.RawQ()
			for a := range n {
				upper.Shape = append(upper.Shape, complex(vectors.At(a, j)/root[a], 0))
			}
		}
		modes = append(modes, upper, lower)
	}
	return modes, true
}

// Participation returns each machine's share in a mode: the product of the left
// and right eigenvectors at its frequency, which for these equations is its share
// of the kinetic energy.
func (r *Reduced) Participation(shape []complex128) []float64 {
	share := make([]float64, len(shape))
	for a, x := range shape {
		share[a] = r.Inertia[r.Dynamic[a]] * (real(x)*real(x) + imag(x)*imag(x))
	}
	floats.Scale(1/floats.Sum(share), share)
	return share
}
