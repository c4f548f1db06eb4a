package spectral

import (
	"context"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"github.com/crepkit/crepkit/internal/model"
)

// This file finds every mode of a network without lags as the roots of the polynomial
// det K(s), by the iteration of Ehrlich (1967) and Aberth (1973): theory.md (2.24). A step
// for one root costs one sparse trace, so the whole grows as n² where QR grows as n³.

const (
	// usualSteps is about the number of steps for a root on random networks, and mostSteps the
	// mean past which to give up: a root of high multiplicity converges only slowly.
	usualSteps, mostSteps = 20, 60
	// rootTolerance is the relative step that ends a root's iteration. A simple root's next
	// would be its cube, and a double one's a third of it.
	rootTolerance = 1e-11
)

// AllModesSeconds predicts one core's time for AllModes, given the number of modes.
func AllModesSeconds(s *model.State, order int) float64 {
	return usualSteps * float64(order) * inverseShare * pointSeconds(s)
}

// AllModes returns every mode but that of the common phase, with the shapes of those that
// oscillate if they are asked for. It returns ErrUnsettled if the iteration fails.
func AllModes(ctx context.Context, s *model.State, shapes bool) ([]model.Mode, error) {
	if err := s.Require("the search for all roots", model.Classical|model.Jumps); err != nil {
		return nil, err
	}
	y, err := newSystem(s, general)
	if err != nil {
		return nil, err
	}
	roots := firstGuesses(s)
	if err := y.iterate(ctx, roots); err != nil {
		return nil, err
	}
	if !s.Grounded() {
		roots = roots[1:]
	}
	modes, ok := pairUp(roots)
	if !ok {
		return nil, ErrUnsettled
	}
	r := y.newRefiner()
	defer r.release()
	for j := 0; j < len(modes) && shapes && ctx.Err() == nil; j++ {
		if modes[j].Oscillates() {
			refined, _ := r.refine(modes[j].Eigenvalue, uint64(j))
			modes[j].Shape = refined.Shape
		}
	}
	return modes, ctx.Err()
}

// firstGuesses returns the roots of each node against still neighbours, scattered so that no
// two coincide and none is tied to its conjugate. Without an infinite bus the first is zero.
func firstGuesses(s *model.State) (roots []complex128) {
	const scatter = 0.1 // of each root's size
	for i, stiffness := range s.Stiffness(s.Weight) {
		switch k := s.NodeStiffness[i]; {
		case k.Inertia > 0:
			root := cmplx.Sqrt(complex(k.Damping*k.Damping-4*k.Inertia*stiffness, 0))
			fast := scale(-1/(2*k.Inertia), complex(k.Damping, 0)+root)
			roots = append(roots, fast, complex(stiffness/k.Inertia, 0)/fast)
		case k.Damping > 0:
			roots = append(roots, complex(-stiffness/k.Damping, 0))
		}
	}
	rng := rand.New(rand.NewPCG(0, 0))
	for j := range roots {
		roots[j] *= 1 + cmplx.Rect(scatter*rng.Float64(), 2*math.Pi*rng.Float64())
	}
	if !s.Grounded() {
		roots[0] = 0
	}
	return roots
}

// iterate moves every root but zero until it has settled.
func (y *system) iterate(ctx context.Context, roots []complex128) error {
	w := y.newWorker(y.inverse, nil)
	defer w.release()
	var moving []int
	for j, root := range roots {
		if root != 0 {
			moving = append(moving, j)
		}
	}
	points := make([]point, y.lanes)
	for steps := 0; len(moving) > 0; {
		steps += len(moving)
		if steps > mostSteps*len(roots) {
			return ErrUnsettled
		}
		// Every trace of a sweep belongs to a root that has not moved yet, so the lanes change nothing.
		var still []int
		for vector := range slices.Chunk(moving, y.lanes) {
			for lane, j := range vector {
				points[lane].s = roots[j]
			}
			w.place(points[:len(vector)], band{})
			w.evaluateTrace()
			for lane, j := range vector {
				if !aberthStep(roots, j, w.trace(lane)) {
					still = append(still, j)
				}
			}
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		moving = still
	}
	return nil
}

// aberthStep is Newton's step for root j, on det K with the other roots divided out.
func aberthStep(roots []complex128, j int, trace complex128) (settled bool) {
	root := roots[j]
	for i, other := range roots {
		if i != j {
			trace -= reciprocal(root - other)
		}
	}
	step := reciprocal(trace)
	if cmplx.IsNaN(step) || cmplx.IsInf(step) { // a pivot was zero, as it is on a root
		return true
	}
	roots[j] -= step
	return square(step) < rootTolerance*rootTolerance*square(root)
}

// pairUp makes the roots real or exactly conjugate, and reports whether they nearly were.
func pairUp(roots []complex128) (modes []model.Mode, ok bool) {
	const apart = 1e-8 // of their size: the most that the halves of a pair may differ
	var unpaired int
	for _, root := range roots {
		upper, lower := model.Mode{Eigenvalue: root}, model.Mode{Eigenvalue: cmplx.Conj(root)}
		mirrored := func(other complex128) bool { return square(other-lower.Eigenvalue) < apart*apart*square(root) }
		switch {
		case !slices.ContainsFunc(roots, mirrored):
			return nil, false
		case upper.Oscillates():
			modes = append(modes, upper, lower)
			unpaired++
		case lower.Oscillates():
			unpaired--
		default:
			modes = append(modes, model.Mode{Eigenvalue: complex(real(root), 0)})
		}
	}
	return modes, unpaired == 0
}
