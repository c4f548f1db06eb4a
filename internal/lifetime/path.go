package lifetime

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/sparse"
)

// path is the search for the least noise that takes one output to one of its limits.
//
// The search aims at a level X that is as nearly linear in the noise as can be
// had: the output itself, or for a line at a bus without inertia a mix of its angle
// and its flow.
type path struct {
	window
	motion
	output
	culprit int
	side    float64 // ±1
	own     float64 // the flow's part in the mix
	gap     float64 // from rest to the limit
	along   table   // the factors along the motion

	linear     float64   // the output's variance on this window, at rest
	u, g       []float64 // the noise, and X's derivative by it
	level      float64   // X
	multiplier float64   // λ of u = λg
	action     float64   // ½|u|², corrected for what X lacks
	converged  bool
	precision  float64 // relative, where that is the looser tolerance on the action
}

func newPath(w window, culprit int, side, gap float64) *path {
	p := &path{window: w, motion: w.newMotion(), output: w.output(culprit), culprit: culprit, side: side, gap: gap, along: newTable(len(w.steps), w.plan.Size())}
	if culprit < len(w.lines) {
		x := make([]float64, w.columns+1)
		x[p.from]++
		x[p.to]--
		w.plan.Solve(w.atRest(len(w.steps)-1), x)
		for _, l := range w.lines {
			if l.from == p.from && l.to == p.to || l.from == p.to && l.to == p.from {
				p.own += l.capacity * l.cos * (x[p.from] - x[p.to])
			}
		}
	}
	return p
}

func (p *path) last() int { return len(p.steps) }

// before returns the last instant that is at least the given time before the hit.
func (p *path) before(age float64) int {
	n := p.last() - 1
	for age -= p.steps[n].h; n > 0 && age > 0; age -= p.steps[n].h {
		n--
	}
	return n
}

func (p *path) onPath(n int) sparse.Shares { return p.along.row(n) }

// at returns how far the output has gone towards its limit at an instant.
func (p *path) at(n int) float64 { return p.side * p.motion.of(p.output, n) }

// anyLine reports whether some line passes a test at some instant.
func (p *path) anyLine(test func(l *line, moved float64) bool) bool {
	for n := range p.last() + 1 {
		phase := p.phase.row(n)
		for k := range p.lines {
			if l := &p.lines[k]; test(l, phase[l.from]-phase[l.to]) {
				return true
			}
		}
	}
	return false
}

// mix returns X for such a distance, and its first two derivatives.
func (p *path) mix(x float64) (level, slope, bend float64) {
	if p.own == 0 {
		return x, 1, 0
	}
	l := &p.lines[p.culprit]
	sin, cos := l.sincos(p.side * x)
	if math.Abs(l.rest+p.side*x) <= l.edge {
		bend = -p.own * p.side * sin / l.cos
	}
	return p.own*p.side*(sin-l.sin)/l.cos + (1-p.own)*x, p.own*cos/l.cos + 1 - p.own, bend
}

func (p *path) run(u []float64) {
	p.follow(p.motion, u, p.along)
	p.level, _, _ = p.mix(p.at(p.last()))
}

// differentiate sets g to X's derivative by the noise.
func (p *path) differentiate(g []float64, after func(int, *dual)) {
	_, slope, _ := p.mix(p.at(p.last()))
	p.adjoint(g, p.last(), p.onPath, seedAt(p.last(), p.output, p.side*slope), after)
}

// find starts from the linear model's noise for the given distance. With many
// swings the nonlinear path drifts out of phase with that, so the aim rises in stages.
func (p *path) find(ctx context.Context, g []float64, start float64, swings bool) {
	p.linear, p.g = floats.Dot(g, g), p.newNoise()
	shares := []float64{1}
	if swings {
		shares = []float64{0.55, 0.8, 1}
	}
	p.u = floats.ScaleTo(g, p.side*shares[0]*start/p.linear, g)
	p.tangent(p.motion, p.u, p.atRest)
	for _, share := range shares {
		aim, _, _ := p.mix(share * p.gap)
		tolerance := 0.1
		if share == 1 {
			tolerance = 2e-3
		}
		p.descend(ctx, aim, tolerance)
	}
}

// descend minimises ½|u|² subject to X = aim by sequential quadratic programming,
// until the action is within about tolerance. The Hessian is a limited-memory BFGS
// estimate for the augmented Lagrangian, which also judges each step. Without any
// memory the step is u = λg, with the λ that meets the aim to first order.
func (p *path) descend(ctx context.Context, aim, tolerance float64) {
	const rounds, firmness = 150, 3
	var memory curvature
	trial, direction, towards, older := p.newNoise(), p.newNoise(), p.newNoise(), p.newNoise()
	p.run(p.u)
	p.differentiate(p.g, nil)
	for round := 0; ; round++ {
		uu, gg, ug, short := floats.Dot(p.u, p.u), floats.Dot(p.g, p.g), floats.Dot(p.u, p.g), aim-p.level
		p.multiplier = math.Sqrt(uu / gg)
		p.action = uu/2 + p.multiplier*short
		allowed := tolerance * max(min(1, uu), 1e3*p.precision*uu)
		p.converged = ug > 0 && uu-ug*ug/gg < allowed && short*short/gg < allowed/10
		if p.converged || round == rounds || ctx.Err() != nil || !(gg > 0) {
			return
		}
		penalty := firmness / gg
		memory.solve(direction, p.u, p.g, penalty)
		memory.solve(towards, p.g, p.g, penalty)
		pull := (short + floats.Dot(p.g, direction)) / floats.Dot(p.g, towards)
		floats.Scale(-1, direction)
		floats.AddScaled(direction, pull, towards)
		lambda := pull - penalty*short
		merit := func(uu, short float64) float64 { return uu/2 + lambda*short + penalty*short*short/2 }
		slope := floats.Dot(p.u, direction) - lambda*short - penalty*short*short
		length := min(1, 0.5*math.Sqrt(uu)/floats.Norm(direction, 2))
		for tries := 0; ; tries, length = tries+1, length/3 {
			p.run(floats.AddScaledTo(trial, p.u, length, direction))
			if merit(floats.Dot(trial, trial), aim-p.level) <= merit(uu, short)+1e-3*length*slope+allowed/10 || tries == 6 {
				break
			}
		}
		p.u, trial, p.g, older = trial, p.u, older, p.g
		p.differentiate(p.g, nil)
		step := floats.ScaleTo(p.newNoise(), length, direction)
		change := floats.AddScaledTo(p.newNoise(), step, lambda, older)
		floats.AddScaled(change, penalty*floats.Dot(p.g, step)-lambda, p.g)
		memory.add(step, change)
	}
}

// curvature is the memory of L-BFGS: pairs of a step and the gradient's change over it.
type curvature struct {
	steps, changes [][]float64
	products       []float64
}

func (c *curvature) add(step, change []float64) {
	const most = 12
	product := floats.Dot(step, change)
	if !(product > 0.01*floats.Dot(step, step)) {
		return
	}
	first := max(0, len(c.steps)+1-most)
	c.steps, c.changes, c.products = append(c.steps[first:], step), append(c.changes[first:], change), append(c.products[first:], product)
}

// solve sets x to the inverse Hessian times b. Before any pair the Hessian is I + penalty·ggᵀ.
func (c *curvature) solve(x, b, g []float64, penalty float64) {
	copy(x, b)
	weights := make([]float64, len(c.steps))
	for i, step := range slices.Backward(c.steps) {
		weights[i] = floats.Dot(step, x) / c.products[i]
		floats.AddScaled(x, -weights[i], c.changes[i])
	}
	floats.AddScaled(x, -penalty*floats.Dot(g, x)/(1+penalty*floats.Dot(g, g)), g)
	for i, step := range c.steps {
		floats.AddScaled(x, weights[i]-floats.Dot(c.changes[i], x)/c.products[i], step)
	}
}

// defect returns what X would gain if each step took the exact mean of the sine
// between its ends, and so kept the energy. That is most of the steps' error.
func (p *path) defect() (gain float64) {
	massless := func(c int32) bool { return int(c) < p.columns && p.damping[c] == 0 }
	p.differentiate(p.g, func(n int, d *dual) {
		old, now := p.phase.row(n-1), p.phase.row(n)
		for k := range p.lines {
			if l := &p.lines[k]; !massless(l.from) && !massless(l.to) {
				before, after := old[l.from]-old[l.to], now[l.from]-now[l.to]
				sin, _ := l.sincos((before + after) / 2)
				gain -= (d.byQ[l.from] - d.byQ[l.to]) * l.capacity * sin * (after - before) * (after - before) / 6
			}
		}
	})
	return gain
}
