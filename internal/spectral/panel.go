package spectral

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/crepkit/crepkit/internal/parallel"
	"github.com/crepkit/crepkit/internal/spectral/abi"
)

// This file integrates along paths in the plane of s by adaptive Gauss–Legendre
// quadrature. The poles of every spectrum are zeros of det K, and each zero is a pole
// of residue one in tr(K⁻¹ dK/ds), whose integral is known: it is the change of
// log det K. So the error of that one integral tells whether a panel resolves every
// mode near it, however narrow, and whatever the outputs see of it: theory.md (2.14).

const (
	// panelPoints fills two of the widest vectors with a panel's nodes and its two ends.
	panelPoints = 2 * abi.MaxLanes
	panelNodes  = panelPoints - 2
	// narrowest is the least length of a panel, as a share of |s|. Rounding in K hides
	// on which side of the path a nearer zero lies.
	narrowest = 1e-9
	// roundingPerLength is the error that rounding in s leaves in a panel's integral,
	// in units of |s| over its length. It is some tens of machine epsilons.
	roundingPerLength = 1e-14
	// endOffset keeps a panel's end off s = 0 and s = ∞, by this share of its length.
	endOffset = 1e-14
)

// gaussNodes and gaussWeights are the Gauss–Legendre rule on [0, 1].
var gaussNodes, gaussWeights = func() (x, w [panelNodes]float64) {
	quad.Legendre{}.FixedLocations(x[:], w[:], 0, 1)
	return x, w
}()

// panel is a straight piece of a path. On an inverted one it is 1/s that runs evenly
// from one end to the other, so that an end of zero is s = ∞.
type panel struct {
	from, to complex128
	inverted bool
}

// at returns s and ds/dx at the share x of the way.
func (p panel) at(x float64) (s, slope complex128) {
	slope = p.to - p.from
	s = scale(1-x, p.from) + scale(x, p.to)
	if s == 0 {
		s = scale(endOffset, p.from+p.to)
	}
	if p.inverted {
		s = 1 / s
		slope *= -s * s
	}
	return s, slope
}

// open reports whether an end is s = 0 or s = ∞, where log |det K| may be infinite.
func (p panel) open() bool { return p.from == 0 || p.to == 0 }

// relativeLength returns the panel's length as a share of |s|.
func (p panel) relativeLength() float64 {
	return cmplx.Abs(p.to-p.from) / max(cmplx.Abs(p.from), cmplx.Abs(p.to))
}

// split cuts the panel into equal pieces.
func (p panel) split(pieces int) []panel {
	parts := make([]panel, pieces)
	from := p.from
	for i := range parts {
		x := float64(i+1) / float64(pieces)
		to := scale(1-x, p.from) + scale(x, p.to)
		parts[i] = panel{from, to, p.inverted}
		from = to
	}
	return parts
}

// middle returns where to halve a panel that is neither open nor inverted. One that spans
// many octaves is halved by them, since the modes spread evenly in those.
func (p panel) middle() complex128 {
	from, to := cmplx.Abs(p.from), cmplx.Abs(p.to)
	if max(from, to) < panelRatio*min(from, to) {
		return scale(0.5, p.from+p.to)
	}
	from, to = math.Sqrt(from), math.Sqrt(to)
	return scale(1/(from+to), scale(to, p.from)+scale(from, p.to))
}

func (p panel) halves() []panel {
	middle := p.middle()
	return []panel{{from: p.from, to: middle}, {from: middle, to: p.to}}
}

// points returns the nodes with their weights for (1/π)∫|ds|, and then the two ends.
func (p panel) points() (points [panelPoints]point) {
	for j, x := range gaussNodes {
		s, slope := p.at(x)
		points[j] = point{s: s, weight: gaussWeights[j] * cmplx.Abs(slope) / math.Pi}
	}
	points[panelNodes].s, _ = p.at(0)
	points[panelNodes+1].s, _ = p.at(1)
	return points
}

// sampled is a panel with the logarithmic derivative of det K on it.
type sampled struct {
	panel
	trace [panelPoints]complex128 // in the order of points
	err   float64                 // of the rule, in the change of log det K
}

// moment returns ∫ f(s) d log det K.
func (p *sampled) moment(f func(s complex128) complex128) complex128 {
	var sum complex128
	for j, x := range gaussNodes {
		s, slope := p.at(x)
		sum += scale(gaussWeights[j], f(s)*p.trace[j]*slope)
	}
	return sum
}

// change returns that of log det K along the panel.
func (p *sampled) change() complex128 { return p.moment(func(complex128) complex128 { return 1 }) }

// order returns the power of s by which det K grows at an end, 0 or 1.
func (p *sampled) order(end int) float64 {
	s, _ := p.at(float64(end))
	return math.Round(real(s * p.trace[panelNodes+end]))
}

// onPathError reports a zero of det K that lies on the path, as far as rounding tells.
type onPathError struct{ s complex128 }

func (onPathError) Error() string { return "a mode lies on the path of integration" }

// quadrature holds the settings of an adaptive integral.
type quadrature struct {
	*system
	Options
	tolerance float64 // of each panel's change of log det K
	// known holds the panels sampled so far, if it is not nil. Panels are then always
	// halved, so that the halves of a path meet the same ones again.
	known map[panel]sampled
}

func (q *quadrature) sample(w *worker, p panel) sampled {
	points := p.points()
	result := sampled{panel: p}
	var ends [2]complex128
	for first := 0; first < panelPoints; first += q.lanes {
		w.place(points[first:first+q.lanes], band{})
		w.evaluateTrace()
		for lane := range q.lanes {
			result.trace[first+lane] = w.trace(lane)
			if end := first + lane - panelNodes; end >= 0 {
				ends[end] = w.logDeterminant(lane)
			}
		}
	}
	miss := result.change() - (ends[1] - ends[0])
	result.err = math.Abs(math.Remainder(imag(miss), 2*math.Pi))
	if !p.open() {
		result.err = math.Hypot(result.err, real(miss))
	}
	return result
}

func (q *quadrature) accepts(p *sampled) bool {
	return p.err <= q.tolerance+roundingPerLength/p.relativeLength()
}

// cut returns the pieces of a panel that failed. The logarithm of Gauss's error goes as
// one over the length, so a panel that missed by far is cut in three.
func (q *quadrature) cut(p *sampled) []panel {
	switch {
	case q.known != nil:
		return p.halves()
	case p.err < math.Sqrt(q.tolerance):
		return p.split(2)
	}
	return p.split(3) // more would waste panels round one narrow peak
}

// refine cuts the panels until each is within the tolerance. It returns them in no
// order of place.
func (q *quadrature) refine(ctx context.Context, pending []panel) (accepted []sampled, err error) {
	done := 0
	for len(pending) > 0 {
		if !q.allows(q.seconds(done + len(pending))) {
			return nil, ErrUnsettled
		}
		recalled, fresh := q.recall(pending)
		results := q.sampleAll(ctx, fresh)
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		q.remember(results)
		results = append(results, recalled...)
		done += len(fresh)
		pending = nil
		for i := range results {
			p := &results[i]
			switch {
			case q.accepts(p):
				accepted = append(accepted, *p)
			case p.relativeLength() < narrowest:
				s, _ := p.at(0.5)
				return nil, onPathError{s}
			case p.open() && math.IsNaN(p.err):
				return nil, ErrUnsettled
			default:
				pending = append(pending, q.cut(p)...)
			}
		}
		if q.Progress != nil {
			q.Progress(float64(done) / float64(done+2*len(pending))) // as many again may fail
		}
	}
	return accepted, nil
}

// recall parts the panels into those that are known, and the rest.
func (q *quadrature) recall(panels []panel) (recalled []sampled, fresh []panel) {
	for _, p := range panels {
		if result, ok := q.known[p]; ok {
			recalled = append(recalled, result)
		} else {
			fresh = append(fresh, p)
		}
	}
	return recalled, fresh
}

// remember keeps the panels in both directions.
func (q *quadrature) remember(panels []sampled) {
	if q.known == nil {
		return
	}
	for _, p := range panels {
		q.known[p.panel] = p
		p.from, p.to = p.to, p.from
		slices.Reverse(p.trace[:panelNodes])
		slices.Reverse(p.trace[panelNodes:])
		q.known[p.panel] = p
	}
}

// seconds predicts one core's time for sampling so many panels.
func (q *quadrature) seconds(panels int) float64 {
	return float64(panels*panelPoints) * inverseShare * pointSeconds(q.state)
}

func (q *quadrature) sampleAll(ctx context.Context, panels []panel) []sampled {
	if len(panels) == 0 {
		return nil
	}
	results := make([]sampled, len(panels))
	shares := countShares(q.seconds(len(panels)), len(panels))
	parallel.For(q.Workers, shares, func(share int) {
		w := q.newWorker(q.inverse, nil)
		defer w.release()
		for i := share; i < len(panels) && ctx.Err() == nil; i += shares {
			results[i] = q.sample(w, panels[i])
		}
	})
	return results
}
