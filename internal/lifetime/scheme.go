package lifetime

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/sparse"
)

// The scheme is the trapezoid rule, which takes any step on any kind of node and
// gives white noise its exact variances. With the momentum P = mω, the net force r
// on a node, the injections η, and the shunt c = 4m/h² + 2d/h, a step is
//
//	q = r + 4P/h + white noise,   c·Δ + flows(δ + Δ) = η′ + q,
//	δ′ = δ + Δ,   r′ = c·Δ − q,   P′ = 2mΔ/h − P.
//
// The noise of step n is row n of u, a standard normal for each channel.

// table is a matrix with a row for each step or instant.
type table struct {
	width int
	data  []float64
}

func newTable(rows, width int) table { return table{width, make([]float64, rows*width)} }

func (t table) row(n int) []float64 { return t.data[n*t.width:][:t.width:t.width] }

// motion holds the phases and momenta at each instant, from rest at instant 0.
type motion struct{ phase, momentum table }

func (m motion) of(o output, n int) float64 { return o.of(m.phase.row(n), m.momentum.row(n)) }

// window is a system and the steps that lead up to a hit.
type window struct {
	*system
	steps []*stage
}

func (w window) newMotion() motion {
	return motion{newTable(len(w.steps)+1, w.columns+1), newTable(len(w.steps)+1, w.columns)}
}

func (w window) newNoise() []float64 { return make([]float64, len(w.steps)*len(w.channels)) }

// factors gives each step's factor: at rest, or along a path.
type factors func(n int) sparse.Shares

func (w window) atRest(n int) sparse.Shares { return w.steps[n].rest }

// march runs forward. For each step, balance gets η′ + q, which it may overwrite,
// and sets the new phases.
func (w window) march(m motion, u []float64, balance func(n int, load []float64)) {
	net, q, load := make([]float64, w.columns), make([]float64, w.columns), make([]float64, w.columns+1)
	injection := make([]float64, len(w.channels))
	for n, g := range w.steps {
		noise, momentum, twice := table{len(w.channels), u}.row(n), m.momentum.row(n), 2/g.h
		for c, p := range momentum {
			q[c] = net[c] + 2*twice*p
		}
		for _, t := range w.white {
			q[t.column] += t.noise * g.drive[t.channel] * noise[t.channel]
		}
		if copy(load, q); w.coloured != nil {
			for j, keep := range g.keep {
				injection[j] = keep*injection[j] + g.drive[j]*noise[j]
			}
			for _, t := range w.coloured {
				load[t.column] += t.noise * injection[t.channel]
			}
		}
		balance(n, load)
		old, now, next := m.phase.row(n), m.phase.row(n+1), m.momentum.row(n+1)
		for c, shunt := range g.shunt {
			moved := now[c] - old[c]
			net[c], next[c] = shunt*moved-q[c], twice*w.inertia[c]*moved-momentum[c]
		}
	}
}

// tangent sets m to the linearised response to u.
func (w window) tangent(m motion, u []float64, f factors) {
	w.march(m, u, func(n int, load []float64) {
		old, now := m.phase.row(n), m.phase.row(n+1)
		for c, shunt := range w.steps[n].shunt {
			now[c] = load[c] + shunt*old[c]
		}
		w.plan.Solve(f(n), now)
	})
}

// follow sets m to the nonlinear response to u, and path to the factors along it.
// Newton's method starts from the motion that m holds, corrected by how far the new
// one has strayed from it, so one iteration a step is mostly enough.
func (w window) follow(m motion, u []float64, path table) {
	strayed, before, guess, change := make([]float64, w.columns), make([]float64, w.columns), make([]float64, w.columns), make([]float64, w.columns+1)
	slack := make([]float64, len(w.lines))
	w.march(m, u, func(n int, load []float64) {
		g, old, now, f := w.steps[n], m.phase.row(n), m.phase.row(n+1), path.row(n)
		ratio := g.h / w.steps[max(0, n-1)].h
		for c, s := range strayed {
			guess[c] = now[c]
			now[c] += s + ratio*(s-before[c])
		}
		for range 100 {
			for c, shunt := range g.shunt {
				change[c] = load[c] - shunt*(now[c]-old[c])
			}
			clear(f)
			for k := range w.lines {
				l := &w.lines[k]
				sin, cos := l.sincos(now[l.from] - now[l.to])
				flow := l.capacity * (sin - l.sin)
				change[l.from] -= flow
				change[l.to] += flow
				f[l.entry] += l.capacity * cos
				slack[k] = 0.03 * cos
			}
			w.plan.Factorize(f, g.shunt)
			w.plan.Solve(f, change)
			settled, widest := true, 0.7
			for k, allowed := range slack {
				if moved := math.Abs(change[w.lines[k].from] - change[w.lines[k].to]); moved > allowed {
					settled, widest = false, max(widest, moved)
				}
			}
			if floats.AddScaled(now, 0.7/widest, change); settled {
				break
			}
		}
		strayed, before = before, strayed
		floats.SubTo(strayed, now[:w.columns], guess)
	})
}

// dual is the derivative of some result by the state at one instant.
type dual struct {
	phase, momentum, net, injection []float64
	price, byQ                      []float64 // by the load and by q, in the step just undone
}

func (y *system) newDual() *dual {
	column := func() []float64 { return make([]float64, y.columns+1) }
	return &dual{column(), column(), column(), make([]float64, len(y.channels)), column(), column()}
}

// seed adds weight times an output to the result.
func (d *dual) seed(o output, weight float64) {
	if o.perMass > 0 {
		d.momentum[o.from] += weight * o.perMass
		return
	}
	d.phase[o.from] += weight
	d.phase[o.to] -= weight
}

// undo takes the dual back over a step, and sets the derivative by that step's noise.
func (y *system) undo(d *dual, g *stage, f sparse.Shares, byNoise []float64) {
	twice := 2 / g.h
	phase, momentum, net, price, byQ := d.phase, d.momentum, d.net, d.price, d.byQ
	for c, shunt := range g.shunt {
		moved := shunt*net[c] + twice*y.inertia[c]*momentum[c]
		price[c], phase[c] = phase[c]+moved, -moved
	}
	y.plan.Solve(f, price)
	for c, shunt := range g.shunt {
		q := price[c] - net[c]
		phase[c] += shunt * price[c]
		byQ[c], net[c], momentum[c] = q, q, 2*twice*q-momentum[c]
	}
	for _, t := range y.white {
		d.injection[t.channel] += t.noise * byQ[t.column]
	}
	for _, t := range y.coloured {
		d.injection[t.channel] += t.noise * price[t.column]
	}
	for j, x := range d.injection {
		byNoise[j], d.injection[j] = g.drive[j]*x, g.keep[j]*x
	}
}

// adjoint sets g to the derivative by the noise of a result that depends on the
// instants up to last. It calls before to seed each instant, and after, which may be
// nil, once the step that leads there is undone.
func (w window) adjoint(g []float64, last int, f factors, before, after func(instant int, d *dual)) {
	d, rows := w.newDual(), table{len(w.channels), g}
	clear(g[last*rows.width:])
	for n := last; n > 0; n-- {
		before(n, d)
		if w.undo(d, w.steps[n-1], f(n-1), rows.row(n-1)); after != nil {
			after(n, d)
		}
	}
}

// seedAt returns the seeding for weight times an output at one instant.
func seedAt(instant int, o output, weight float64) func(int, *dual) {
	return func(n int, d *dual) {
		if n == instant {
			d.seed(o, weight)
		}
	}
}
