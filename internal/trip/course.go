package trip

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/trapezoid"
)

// course is a list of steps on which noise can act: the intact network's history, the
// instant of the trip, and the steps of a run. A forcing has a row for each step, and
// in it a standard normal for each channel.
type course struct {
	steps []*step
	trip  int              // the step that is the trip's instant; step trip + n leads to the run's instant n
	times []float64        // of those instants
	start *trapezoid.Point // nil for rest
	guide *motion          // the motion without noise, whose steps are the first guesses; may be nil
	work  *stepper
	// The lines' variances in the intact network, and the path without noise: see linearAbout.
	variances []float64
	along     *path
	scratch   path
}

func newCourse(history []*step, r *run, instant float64) *course {
	c := &course{steps: slices.Clone(history), trip: len(history), times: r.times, guide: &r.motion, work: r.newStepper()}
	c.steps = append(c.steps, r.newStep(instant))
	for n := range r.last() {
		s, h := c.steps[len(c.steps)-1], r.times[n+1]-r.times[n]
		const rounding = 1e-9 // of the times' differences
		if math.Abs(h-s.H) > rounding*h {
			s = r.newStep(h)
		}
		c.steps = append(c.steps, s)
	}
	return c
}

// after returns the course that goes on from the end of a path, in steps as long as the given ones.
func (c *course) after(p *path, like []*step) *course {
	later := &course{steps: []*step{c.steps[c.trip]}, times: []float64{0}, start: p.end, work: c.work}
	for n, s := range like {
		next := later.steps[n]
		if next.H != s.H {
			next = p.newStep(s.H)
		}
		later.steps = append(later.steps, next)
		later.times = append(later.times, later.times[n]+s.H)
	}
	return later
}

func (c *course) channels() int { return len(c.steps[0].State.Channels) }

// path is a motion along a course, with the Jacobian of each step. Steps that share a
// factor share its memory.
type path struct {
	motion
	jacobians []jacobian
	angles    [][]float64 // of each step's lines, shared likewise
	end       *trapezoid.Point
	collapsed bool // a bus failed to balance, which ended it early
}

// follow returns the nonlinear path under size times a forcing, up to the run's instant
// last. The forcing may be shorter than that, or nil.
func (c *course) follow(forcing []float64, size float64, last int) *path {
	p := &path{jacobians: make([]jacobian, 0, c.trip+last+1)}
	c.sweep(p, forcing, size, last)
	return p
}

// probe is follow without the Jacobians. Its result lasts until the next call.
func (c *course) probe(forcing []float64, size float64, last int) *path {
	c.sweep(&c.scratch, forcing, size, last)
	return &c.scratch
}

// sweep fills a path, and keeps the Jacobians unless its list of them is nil.
func (c *course) sweep(p *path, forcing []float64, size float64, last int) {
	p.collapsed = false
	p.restart(c.steps[c.trip].system)
	p.rows = slices.Grow(p.rows, (last+1)*p.width())
	w := c.work
	w.rest()
	if c.start != nil {
		copyPoint(w.now, c.start)
	}
	row := make([]float64, c.channels())
	for n, s := range c.steps[:c.trip+last+1] {
		clear(row)
		if start := n * len(row); start < len(forcing) && n != c.trip {
			floats.ScaleTo(row, size, forcing[start:start+len(row)])
		}
		c.prepare(n)
		if !w.try(s, row) {
			p.collapsed = true
			break
		}
		w.accept()
		if p.jacobians != nil {
			p.keep(w, s, n > 0 && s == c.steps[n-1])
		}
		if n >= c.trip {
			p.add(c.times[n-c.trip], w.now)
		}
	}
	p.end = p.NewPoint()
	copyPoint(p.end, w.now)
}

func copyPoint(to, from *trapezoid.Point) {
	sources := from.Parts()
	for j, part := range to.Parts() {
		copy(part, sources[j])
	}
}

// prepare readies the stepper for step n.
func (c *course) prepare(n int) {
	w := c.work
	w.accuracy = forcedAccuracy
	if n == 0 || c.steps[n] != c.steps[n-1] {
		w.factorised = false
	}
	clear(w.change)
	switch {
	case n == c.trip:
		w.accuracy = coldAccuracy
		c.steps[n].lose(w.now.Momentum, w.now.Net)
	case n > c.trip && c.guide != nil:
		floats.SubTo(w.change, c.guide.row(n - c.trip)[:len(w.change)], c.guide.row(n - c.trip - 1)[:len(w.change)])
	}
}

// keep stores the Jacobian of the step just taken. The last one serves again if the step
// is the same and next to nothing has changed.
func (p *path) keep(w *stepper, s *step, sameStep bool) {
	const unchanged = 1e-3 // in a slope
	latest := w.current
	if w.renewed {
		latest = w.used
	}
	if sameStep {
		former := p.jacobians[len(p.jacobians)-1]
		if floats.Distance(former.slopes, latest.slopes, math.Inf(1)) < unchanged && slices.Equal(former.held, latest.held) {
			p.jacobians = append(p.jacobians, former)
			p.angles = append(p.angles, p.angles[len(p.angles)-1])
			return
		}
	}
	j := jacobian{slices.Clone(latest.slopes), slices.Clone(latest.held), slices.Clone(latest.factor)}
	if !w.renewed && !s.factorize(j) { // at the very edge of a collapse
		j = jacobian{slices.Clone(w.used.slopes), slices.Clone(w.used.held), slices.Clone(w.used.factor)}
	}
	angles := make([]float64, len(s.Lines))
	for k, l := range s.Lines {
		angles[k] = l.Rest + l.Across(w.now.Phase)
	}
	p.jacobians, p.angles = append(p.jacobians, j), append(p.angles, angles)
}

// derivative returns that of side times an output at one of a path's instants, by the
// forcing up to there. Its length is the output's deviation in the linearised model.
// It calls undone, unless that is nil, after each step.
func (c *course) derivative(
	p *path, o model.Output, side float64, instant int, undone func(n int, a *trapezoid.Costate),
) []float64 {
	width := c.channels()
	g := make([]float64, (c.trip+instant+1)*width)
	a := p.NewCostate()
	a.Seed(p.Probe(o), side)
	for n := c.trip + instant; n >= 0; n-- {
		row := g[n*width:][:width]
		c.steps[n].Undo(a, p.jacobians[n].factor, p.jacobians[n].held, row)
		if undone != nil {
			undone(n, a)
		}
		if n == c.trip {
			c.steps[n].lose(a.Momentum, a.Net)
			clear(row)
		}
	}
	return g
}
