package lifetime

import (
	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
)

// Gradient holds derivatives by the parameters at a fixed synchronous state. Those
// by Angle and Weight still have to be pulled back to the powers and capacities.
type Gradient struct {
	model.Gradient
	Angle []float64 // at fixed weight
}

func newGradient(g *model.Grid) *Gradient {
	return &Gradient{Gradient: model.NewGradient(g), Angle: make([]float64, g.Lines())}
}

func (g *Gradient) parts() [][]float64 {
	return [][]float64{g.Inertia, g.Damping, g.Noise, g.Weight, g.Angle}
}

// addScaled adds factor times another gradient.
func (g *Gradient) addScaled(factor float64, other *Gradient) {
	for i, part := range g.parts() {
		floats.AddScaled(part, factor, other.parts()[i])
	}
}

// accumulate adds factor times the derivative of a result, at fixed noise u, from
// one adjoint run. The result is linear in the output at the given instants, along
// the motion m, which is the path's own or else a linear one at rest.
func (p *path) accumulate(total *Gradient, factor float64, m motion, u []float64, weights map[int]float64, linear bool) {
	f, g := p.onPath, p.newNoise()
	if linear {
		f = p.atRest
	}
	inertia, damping := make([]float64, p.columns), make([]float64, p.columns)
	p.adjoint(g, p.last(), f, func(n int, d *dual) {
		if weight, seeded := weights[n]; seeded {
			if d.seed(p.output, weight); p.perMass > 0 {
				inertia[p.from] -= weight * m.of(p.output, n) * p.perMass
			}
		}
		old, now, twice := m.phase.row(n-1), m.phase.row(n), 2/p.steps[n-1].h
		for c := range inertia {
			inertia[c] += d.momentum[c] * twice * (now[c] - old[c])
		}
	}, func(n int, d *dual) {
		old, now, twice := m.phase.row(n-1), m.phase.row(n), 2/p.steps[n-1].h
		for c := range inertia {
			pull := d.byQ[c] * twice * (now[c] - old[c])
			inertia[c] -= pull * twice
			damping[c] -= pull
		}
		for k := range p.lines {
			l := &p.lines[k]
			x, price := now[l.from]-now[l.to], -factor*(d.price[l.from]-d.price[l.to])
			if linear {
				total.Weight[k] += price * x
				continue
			}
			// The flow is w·(sin(θ + x) − sin θ)/cos θ.
			sin, cos := l.sincos(x)
			total.Weight[k] += price * (sin - l.sin) / l.cos
			total.Angle[k] += price * l.capacity * (cos - l.cos + (sin-l.sin)*l.sin/l.cos)
		}
	})
	channel := 0
	for i, c := range p.plan.Column {
		if p.Inertia[i] > 0 {
			total.Inertia[i] += factor * inertia[c]
		}
		if p.Damping[i] > 0 {
			total.Damping[i] += factor * damping[c]
		}
		if b := p.Noise[i]; b != 0 {
			for at := channel; at < len(g); at += len(p.channels) {
				total.Noise[i] += factor * g[at] * u[at] / b
			}
			channel++
		}
	}
}

// gradient differentiates the logarithm of the rate. At the least action dS is
// −λ·dX with the noise held. The factor before exp(−S) goes as the linear model's
// would: with S^(1/α − ½), and with the variance of the output's change over the
// typical age, against its own, to the power 1/α. The action has been multiplied by correction.
func (p *path) gradient(age, power, correction float64) *Gradient {
	total := newGradient(p.Grid)
	_, slope, _ := p.mix(p.at(p.last()))
	byLevel := p.multiplier * slope * (correction - (1/power-0.5)/max(1, p.action))
	if p.accumulate(total, byLevel, p.motion, p.u, map[int]float64{p.last(): p.side}, false); p.culprit < len(p.lines) {
		total.Angle[p.culprit] += byLevel * p.side
	}
	earlier := max(1, p.before(0.8*age))
	response, g := p.newMotion(), p.newNoise()
	for i, weights := range []map[int]float64{{p.last(): 1, earlier: -1}, {p.last(): 1}} {
		p.adjoint(g, p.last(), p.atRest, func(n int, d *dual) { d.seed(p.output, weights[n]) }, nil)
		p.tangent(response, g, p.atRest)
		p.accumulate(total, float64(2-4*i)/(power*floats.Dot(g, g)), response, g, weights, true)
	}
	return total
}
