package spectral

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/crepkit/crepkit/internal/model"
)

// This file finds the zeros of det K(s) in a region, in a given order. The argument
// principle counts those in a cell, and the best cell is halved until it holds one, whose
// place is then the first moment of the same integral: theory.md (2.17). Every cell that
// could hold a better zero has been counted, so none is missed.

// cell is a convex quadrilateral in the plane of s, with its corners anticlockwise.
type cell struct {
	corners [4]complex128
	count   int        // of the zeros inside
	mean    complex128 // of those
	spread  float64    // the root of their second moment about the mean
}

// sector returns the cell between two rays from the origin, and between two multiples of
// their given points. Edge 0 is the inner one.
func sector(left, right complex128, inner, outer float64) cell {
	return cell{corners: [4]complex128{scale(inner, left), scale(inner, right), scale(outer, right), scale(outer, left)}}
}

func rectangle(left, right, bottom, top float64) cell {
	return cell{corners: [4]complex128{
		complex(left, bottom), complex(right, bottom), complex(right, top), complex(left, top),
	}}
}

func (c *cell) edge(i int) panel { return panel{from: c.corners[i%4], to: c.corners[(i+1)%4]} }

// length returns that of an edge and the opposite one together, in the plane of log s.
func (c *cell) length(edge int) float64 {
	a, b := c.edge(edge), c.edge(edge+2)
	return cmplx.Abs(cmplx.Log(a.to/a.from)) + cmplx.Abs(cmplx.Log(b.to/b.from))
}

func (c *cell) contains(s complex128) bool {
	for i := range c.corners {
		if e := c.edge(i); imag((s-e.from)/(e.to-e.from)) < 0 {
			return false
		}
	}
	return true
}

// halves cuts the cell through the middle of an edge, 0 or 1, and of the opposite one.
func (c *cell) halves(edge int) [2]cell {
	near, far := c.edge(edge).middle(), c.edge(edge+2).middle()
	first, second := cell{corners: c.corners}, cell{corners: c.corners}
	first.corners[edge+1], first.corners[edge+2] = near, far
	second.corners[edge], second.corners[(edge+3)%4] = near, far
	return [2]cell{first, second}
}

// ranking orders the modes, the least rank first. Within a cell the least rank must be
// that of a corner.
type ranking struct {
	rank func(s complex128) float64
	edge int // along which it changes
}

var (
	byGrowth    = ranking{func(s complex128) float64 { return -real(s) }, 0}
	byDamping   = ranking{func(s complex128) float64 { return -real(s) / cmplx.Abs(s) }, 0}
	byFrequency = ranking{func(s complex128) float64 { return imag(s) }, 1}
)

func (r ranking) best(c cell) float64 {
	return min(r.rank(c.corners[0]), r.rank(c.corners[1]), r.rank(c.corners[2]), r.rank(c.corners[3]))
}

// search holds the panels that cells share.
type search struct {
	quadrature
	refiner refiner
}

func (y *system) newSearch(options Options) *search {
	options.Progress = nil
	q := quadrature{system: y, Options: options, tolerance: countTolerance, known: map[panel]sampled{}}
	return &search{q, y.newRefiner()}
}

// short halves a panel until no piece spans more octaves than could pass.
func short(p panel) []panel {
	const mostRatio, underflow = 30, 1e-150 // halving takes the ends' product
	from, to := cmplx.Abs(p.from), cmplx.Abs(p.to)
	if !(min(from, to) > underflow) || max(from, to) < mostRatio*min(from, to) {
		return []panel{p}
	}
	halves := p.halves()
	return append(short(halves[0]), short(halves[1])...)
}

// survey counts the zeros in a cell, and finds their mean and spread.
func (f *search) survey(ctx context.Context, c *cell) error {
	boundary, err := f.refine(ctx, slices.Concat(short(c.edge(0)), short(c.edge(1)), short(c.edge(2)), short(c.edge(3))))
	if err != nil {
		return err
	}
	centre := (c.corners[0] + c.corners[2]) / 2
	var moments [3]complex128
	for i := range boundary {
		moments[0] += boundary[i].change()
		moments[1] += boundary[i].moment(func(s complex128) complex128 { return s - centre })
		moments[2] += boundary[i].moment(func(s complex128) complex128 { return (s - centre) * (s - centre) })
	}
	c.count = int(math.Round(imag(moments[0]) / (2 * math.Pi)))
	offset := moments[1] / moments[0]
	c.mean = centre + offset
	c.spread = math.Sqrt(cmplx.Abs(moments[2]/moments[0] - offset*offset))
	return nil
}

// extract returns up to wanted of a cell's modes if they have one eigenvalue, or else none.
func (f *search) extract(ctx context.Context, c cell, wanted int) ([]model.Mode, error) {
	const (
		together = 0.02 // of the cell's size: about the spread that the quadrature's error feigns
		same     = 1e-6 // of |s|: eigenvalues this near count as one
	)
	if c.count > 1 && c.spread > together*min(1, c.length(0)+c.length(1))*cmplx.Abs(c.mean) {
		return nil, nil
	}
	first, converged := f.refiner.refine(c.mean, 0)
	s := first.Eigenvalue
	if !converged || !c.contains(s) {
		return nil, nil
	}
	if c.count > 1 {
		reach := same * cmplx.Abs(s)
		around := rectangle(real(s)-reach, real(s)+reach, imag(s)-reach, imag(s)+reach)
		if err := f.survey(ctx, &around); err != nil || around.count < c.count {
			return nil, err
		}
	}
	modes := []model.Mode{first}
	for seed := 1; seed < min(c.count, wanted); seed++ {
		next, _ := f.refiner.refine(s, uint64(seed))
		modes = append(modes, next)
	}
	return modes, nil
}

// first returns the first modes of a surveyed region, in the order of the ranking.
func (f *search) first(ctx context.Context, region cell, order ranking, wanted int) ([]model.Mode, error) {
	// A cell with more modes than are wanted is cut so as to drop the worse half,
	// unless it is already this much longer than wide.
	const thinnest = 64
	var found []model.Mode
	cells := []cell{region}
	for {
		cells = slices.DeleteFunc(cells, func(c cell) bool {
			return c.count == 0 || len(found) == wanted && order.best(c) >= order.rank(found[wanted-1].Eigenvalue)
		})
		if len(cells) == 0 {
			return found, nil
		}
		slices.SortStableFunc(cells, func(a, b cell) int { return cmp.Compare(order.best(a), order.best(b)) })
		c := cells[0]
		cells = cells[1:]
		modes, err := f.extract(ctx, c, wanted)
		if err != nil {
			return nil, err
		}
		if modes != nil {
			found = append(found, modes...)
			slices.SortStableFunc(found, func(a, b model.Mode) int {
				return cmp.Compare(order.rank(a.Eigenvalue), order.rank(b.Eigenvalue))
			})
			found = found[:min(wanted, len(found))]
			continue
		}
		if c.length(0)+c.length(1) < narrowest {
			return nil, fmt.Errorf("%w: the modes near %.4g/s cannot be told apart", model.ErrInaccurate, c.mean)
		}
		edge, aspect := order.edge, c.length(1-order.edge)/c.length(order.edge)
		if aspect > thinnest || aspect > 1 && c.count <= wanted {
			edge = 1 - edge
		}
		halves := c.halves(edge)
		for i := range halves {
			if err := f.survey(ctx, &halves[i]); err != nil {
				return nil, err
			}
		}
		if halves[0].count+halves[1].count != c.count {
			return nil, fmt.Errorf("%w: the counts of the modes near %.4g/s disagree", model.ErrInaccurate, c.mean)
		}
		cells = append(cells, halves[:]...)
	}
}

// offPath runs a search, and again on a slightly wider region if a mode lay on a path.
func offPath(run func(widen float64) error) (err error) {
	const tries, step = 4, 1e-5
	for try := range tries {
		err = run(1 + step*float64(try))
		if !errors.As(err, new(onPathError)) {
			return err
		}
	}
	return fmt.Errorf("%w: %w", model.ErrInaccurate, err)
}

// Region says which swings to look for.
type Region struct {
	MaxOmega        float64 // in rad/s; zero for all
	MaxDampingRatio float64 // below one; swings that grow count too
	Count           int     // the most to return
	Slowest         bool    // take the lowest frequencies, and not the least damping ratios
}

// Swings returns the first modes of the region that oscillate, and the number of all
// those in it. It works at any size.
func Swings(ctx context.Context, s *model.State, r Region, options Options) (modes []model.Mode, all int, err error) {
	const (
		steepestGrowth = 20   // Re λ/Im λ; a mode that grows faster does not swing to speak of
		belowSlowest   = 1e-2 // of the slowest rate: the least frequency
	)
	y, err := newSystem(s, general)
	if err != nil {
		return nil, 0, err
	}
	f, scales := y.newSearch(options), s.Scales()
	defer f.refiner.release()
	order := byDamping
	if r.Slowest {
		order = byFrequency
	}
	err = offPath(func(widen float64) error {
		top := widen * cmp.Or(r.MaxOmega, panelRatio*scales.Fastest)
		bottom := belowSlowest * min(scales.Slowest, top)
		left := complex(-widen*math.Tan(math.Asin(r.MaxDampingRatio)), 1)
		right := complex(steepestGrowth, 1)
		region := sector(left, right, bottom, top)
		if err := f.survey(ctx, &region); err != nil {
			return err
		}
		all = region.count
		modes, err = f.first(ctx, region, order, r.Count)
		return err
	})
	return modes, all, err
}

// explainGrowth returns the refusal of a network with the given number of zeros right
// of the imaginary axis.
func (q *quadrature) explainGrowth(ctx context.Context, scales model.Scales, growing int) error {
	const (
		reach = 1e6          // past the slowest and the fastest rate
		below = math.Pi / 10 // the slope of the lower edge; it keeps every cut off the real axis, where zeros may lie
	)
	f := q.newSearch(q.Options)
	defer f.refiner.release()
	var modes []model.Mode
	err := offPath(func(widen float64) (err error) {
		region := sector(1i, complex(1, -widen*below), widen*scales.Slowest/reach, widen*scales.Fastest*reach)
		if err := f.survey(ctx, &region); err != nil {
			return err
		}
		modes, err = f.first(ctx, region, byGrowth, 1)
		return err
	})
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if err != nil || len(modes) == 0 {
		return fmt.Errorf("%w: %d of its eigenvalues grow; add damping, or check the lags", model.ErrUnstable, growing)
	}
	return q.refusal(modes[0])
}

// explainUndamped returns the refusal of a network with a zero on the imaginary axis, near s.
func (y *system) explainUndamped(s complex128) error {
	r := y.newRefiner()
	defer r.release()
	mode, _ := r.refine(s, 0)
	mode.Eigenvalue = s
	return y.refusal(mode)
}

func (y *system) refusal(mode model.Mode) error {
	omega := math.Abs(imag(mode.Eigenvalue))
	if omega < narrowest*cmplx.Abs(mode.Eigenvalue) {
		omega = 0
	}
	return &model.UnstableError{Eigenvalue: complex(real(mode.Eigenvalue), omega), Nodes: y.state.Leaders(mode)}
}
