package crep

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/crepkit/crepkit/internal/model"
)

// maxModalNodes is the most nodes for Modes, whose dense eigenvalue problem
// takes minutes at this size.
const maxModalNodes = 1500

// Spectrum describes the linear stability of the synchronous state.
type Spectrum struct {
	// Eigenvalues are those of the Jacobian in 1/s, the slowest to decay first.
	// The zero that belongs to the common phase is left out.
	Eigenvalues []complex128
	DecayRate   float64 // the least |Re μ| among them
	// Lambda2 is the least non-zero eigenvalue of the weighted Laplacian, in pu/rad.
	Lambda2 float64
}

// Modes returns the spectrum of a network of up to 1,500 nodes.
func Modes(network Network) (*Spectrum, error) {
	if err := network.checkModal(); err != nil {
		return nil, err
	}
	s, err := network.synchronize()
	if err != nil {
		return nil, err
	}
	spectrum := new(Spectrum)
	if spectrum.Eigenvalues, err = eigenvalues(s); err != nil {
		return nil, err
	}
	spectrum.DecayRate = -real(spectrum.Eigenvalues[0])
	spectrum.Lambda2, err = lambda2(s)
	return spectrum, err
}

func (n Network) checkModal() error {
	return n.checkSize(maxModalNodes, "eigenvalues", "leave out the modes, decay rate and λ2, or reduce the network")
}

var errEigenvalues = fmt.Errorf("%w: the eigenvalue iteration did not converge; check the units of the parameters", ErrInaccurate)

func lambda2(s *model.State) (float64, error) {
	var eigen mat.EigenSym
	if !eigen.Factorize(laplacian(s), false) {
		return 0, errEigenvalues
	}
	if s.Grounded() {
		return eigen.RawValues()[0], nil
	}
	return eigen.RawValues()[1], nil
}

// eigenvalues returns the Jacobian's non-zero eigenvalues, the slowest first.
func eigenvalues(s *model.State) ([]complex128, error) {
	machines, _ := machinesOf(s.Grid)
	n, l := len(machines), laplacian(s)
	phases := n
	if !s.Grounded() {
		phases-- // measured from the last machine, which removes the zero eigenvalue
	}
	a := mat.NewDense(phases+n, phases+n, nil)
	for row, i := range machines {
		if row < phases {
			a.Set(row, phases+row, 1)
			if phases < n {
				a.Set(row, phases+n-1, -1)
			}
		}
		for column := range phases {
			a.Set(phases+row, column, -l.At(row, column)/s.Inertia[i])
		}
		a.Set(phases+row, phases+row, -s.Damping[i]/s.Inertia[i])
	}
	var eigen mat.Eigen
	if size := mat.Norm(a, 1); !finite(size) || !eigen.Factorize(a, mat.EigenNone) {
		return nil, errEigenvalues
	}
	values := eigen.Values(nil)
	if slices.ContainsFunc(values, cmplx.IsNaN) {
		return nil, errEigenvalues
	}
	slices.SortFunc(values, func(x, y complex128) int {
		return cmp.Or(cmp.Compare(real(y), real(x)), cmp.Compare(math.Abs(imag(x)), math.Abs(imag(y))), cmp.Compare(imag(y), imag(x)))
	})
	return values, nil
}
