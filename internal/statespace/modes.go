package statespace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/spectral"
)

var errEigenvalues = fmt.Errorf("%w: the eigenvalue iteration did not converge; check the units of the parameters",
	model.ErrInaccurate)

// DecayRate returns the least −Re λ among the eigenvalues, which is negative if one grows.
func DecayRate(s *model.State) (float64, error) {
	modes, err := Modes(context.Background(), s, false)
	if err != nil || len(modes) == 0 {
		return math.Inf(1), err
	}
	return -real(modes[0].Eigenvalue), nil
}

// Modes returns every eigenvalue, the slowest to decay first, without the zero that
// belongs to the common phase. If shapes is set, those that oscillate have a shape, which
// holds at least the machines.
func Modes(ctx context.Context, s *model.State, shapes bool) (modes []model.Mode, err error) {
	switch {
	case Order(s, nil) == 0:
		return nil, nil
	case proportional(s):
		modes, err = Reduce(s).proportionalModes(ctx, shapes)
	case rootsAreQuicker(s):
		modes, err = spectral.AllModes(ctx, s, shapes)
		if errors.Is(err, spectral.ErrUnsettled) {
			modes, err = generalModes(ctx, s, shapes)
		}
	default:
		modes, err = generalModes(ctx, s, shapes)
	}
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(modes, func(m model.Mode) bool { return cmplx.IsNaN(m.Eigenvalue) }) {
		return nil, errEigenvalues
	}
	SortByDecay(modes)
	return modes, nil
}

// SortByDecay puts the slowest to decay first, and the upper of a pair before the lower.
func SortByDecay(modes []model.Mode) {
	slices.SortStableFunc(modes, func(a, b model.Mode) int {
		x, y := a.Eigenvalue, b.Eigenvalue
		return cmp.Or(
			cmp.Compare(real(y), real(x)),
			cmp.Compare(math.Abs(imag(x)), math.Abs(imag(y))),
			cmp.Compare(imag(y), imag(x)))
	})
}

// unlessCancelled waits for one of gonum's factorisations, which cannot be stopped, until
// ctx ends. The factorisation then runs on unseen.
func unlessCancelled(ctx context.Context, factorize func() (ok bool)) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	done := make(chan bool, 1)
	go func() { done <- factorize() }()
	select {
	case <-ctx.Done():
		return ctx.Err()
	case ok := <-done:
		if !ok {
			return errEigenvalues
		}
		return nil
	}
}

func finite(m mat.Matrix) bool { return mat.Norm(m, 1) < math.Inf(1) }

// rootsAreQuicker reports whether the roots of det K are predicted to take less time than
// the QR algorithm. Lags would add their many like poles to the roots.
func rootsAreQuicker(s *model.State) bool {
	const (
		secondsPerCube = 4e-9 // of gonum's QR, fitted at 600 states
		fewest         = 40   // states; below it either takes under a millisecond
	)
	order := Order(s, nil)
	cube := math.Pow(float64(order), 3)
	if !s.Only(model.Classical|model.Jumps) || order < fewest {
		return false
	}
	return spectral.AllModesSeconds(s, order) < secondsPerCube*cube
}

// generalModes takes the eigenvalues of A by the QR algorithm.
func generalModes(ctx context.Context, s *model.State, shapes bool) ([]model.Mode, error) {
	y, err := NewSystem(s, nil)
	if err != nil {
		return nil, err
	}
	a, state := mat.Matrix(y.A), y.Variables
	if !s.Grounded() { // the first machine's phase drops out
		a = y.Anchored(y.A).Slice(1, len(state), 1, len(state))
		state = state[1:]
	}
	kind := mat.EigenNone
	if shapes {
		kind = mat.EigenRight
	}
	var eigen mat.Eigen
	if err := unlessCancelled(ctx, func() bool { return finite(a) && eigen.Factorize(a, kind) }); err != nil {
		return nil, err
	}
	var vectors mat.CDense
	if shapes {
		eigen.VectorsTo(&vectors)
	}
	modes := make([]model.Mode, len(state))
	for j, value := range eigen.Values(nil) {
		modes[j].Eigenvalue = value
		if !shapes || !modes[j].Oscillates() {
			continue
		}
		modes[j].Shape = make([]complex128, s.Nodes())
		for row, v := range state {
			if v.Kind == Frequency {
				modes[j].Shape[v.Index] = vectors.At(row, j) / value
			}
		}
	}
	return modes, nil
}

// proportional reports whether all nodes with dynamics are machines with one d/m.
func proportional(s *model.State) bool {
	const rounding = 1e-12
	if !s.Only(model.Classical&^model.FirstOrderBuses | model.Jumps) {
		return false
	}
	machines, _ := dynamicNodes(s.Grid)
	ratio := func(i int) float64 { return s.NodeStiffness[i].Damping / s.NodeStiffness[i].Inertia }
	first := ratio(machines[0])
	return !slices.ContainsFunc(machines, func(i int) bool { return math.Abs(ratio(i)-first) > rounding*first })
}

// proportionalModes needs only the undamped modes, a symmetric problem of half
// the size: each with the squared frequency k gives the roots of λ² + (d/m)λ + k.
func (r *Reduced) proportionalModes(ctx context.Context, shapes bool) ([]model.Mode, error) {
	first := r.NodeStiffness[r.Dynamic[0]]
	ratio := complex(first.Damping/first.Inertia, 0)
	root, stiffness := make([]float64, r.Machines), mat.NewSymDense(r.Machines, nil)
	for a, i := range r.Dynamic {
		root[a] = math.Sqrt(r.NodeStiffness[i].Inertia)
		for b := range a + 1 {
			stiffness.SetSym(a, b, r.Kron.At(a, b)/(root[a]*root[b]))
		}
	}
	var eigen mat.EigenSym
	err := unlessCancelled(ctx, func() bool { return finite(stiffness) && eigen.Factorize(stiffness, shapes) })
	if err != nil {
		return nil, err
	}
	var modes []model.Mode
	for j, k := range eigen.RawValues() {
		if j == 0 && !r.Grounded() {
			modes = append(modes, model.Mode{Eigenvalue: -ratio})
			continue
		}
		upper := model.Mode{Eigenvalue: (cmplx.Sqrt(complex(real(ratio*ratio)-4*k, 0)) - ratio) / 2}
		lower := model.Mode{Eigenvalue: -ratio - upper.Eigenvalue}
		if imag(upper.Eigenvalue) == 0 {
			upper.Eigenvalue = complex(k/real(lower.Eigenvalue), 0) // the same, without cancellation
		}
		if shapes && upper.Oscillates() {
			upper.Shape = make([]complex128, r.Nodes())
			for a, i := range r.Dynamic {
				upper.Shape[i] = complex(eigen.RawQ().At(a, j)/root[a], 0)
			}
		}
		modes = append(modes, upper, lower)
	}
	return modes, nil
}
