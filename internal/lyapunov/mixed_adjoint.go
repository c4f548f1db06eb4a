package lyapunov

import (
	"context"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/crepkit/crepkit/internal/dense"
	"github.com/crepkit/crepkit/internal/model"
)

// Gradient prices force. With the adjoint solution Y, an extra force f on the
// nodes changes the sum J by 2 E[μᵀf], where the price μ = U x + Σ ψ η is linear in
// the state and in the coloured channels. Every parameter acts as such a force.
func (v *mixed) Gradient(ctx context.Context, line, node []float64) (model.Gradient, error) {
	p := &pricing{mixed: v, line: line, atFrom: make([]float64, v.Lines()), atTo: make([]float64, v.Lines())}
	p.Gradient, p.scaled = model.NewGradient(v.Grid), make([]float64, v.Nodes())
	if err := p.priceState(ctx, node); err != nil {
		return model.Gradient{}, err
	}
	defer p.y.Release()
	for r := range v.responses(ctx) {
		p.priceChannel(r)
	}
	for k, w := range v.Weight {
		p.Weight[k] = p.atFrom[k] + p.atTo[k]
		p.scaled[v.From[k]] += w * p.atFrom[k]
		p.scaled[v.To[k]] += w * p.atTo[k]
	}
	// Scaling a node's inertia, or a first-order bus's damping, equals scaling
	// down every force on it.
	for a, i := range v.Dynamic {
		if a < v.Machines {
			p.Inertia[i] = -(p.scaled[i] + v.Damping[i]*p.Damping[i]) / v.Inertia[i]
		} else {
			p.Damping[i] = -p.scaled[i] / v.Damping[i]
		}
	}
	return p.Gradient, ctx.Err()
}

// pricing gathers a gradient.
type pricing struct {
	model.Gradient
	mixed        *mixed
	line         []float64
	y            *dense.Matrix
	atFrom, atTo []float64 // dJ by a line's weight in the force on each of its ends
	scaled       []float64 // dJ by a factor on the lines' and the noise's force on each node
}

// priceState solves the adjoint equation, and adds the terms of E[U x · x].
func (p *pricing) priceState(ctx context.Context, node []float64) (err error) {
	v, n := p.mixed, p.mixed.n
	u, across := mat.NewDense(v.Nodes(), v.Size(), nil), make([]float64, v.Size())
	pull := func(i int) []float64 { return u.RawRowView(i)[:n] } // half of dJ by node i's phase
	for k, weight := range p.line {
		floats.SubTo(across[:n], v.Follow.RawRowView(v.From[k]), v.Follow.RawRowView(v.To[k]))
		floats.AddScaled(pull(v.From[k]), weight, across[:n])
		floats.AddScaled(pull(v.To[k]), -weight, across[:n])
	}
	c := dense.New(v.Size())
	defer c.Release()
	for i := range v.Nodes() {
		for a, follows := range v.Follow.RawRowView(i) {
			if follows != 0 {
				floats.AddScaled(c.Row(a)[:n], follows, pull(i))
			}
		}
		if v.Fixed[i] {
			clear(pull(i))
		}
	}
	for a, i := range v.Dynamic[:v.Machines] {
		c.Row(n + a)[n+a] = node[i]
	}
	if p.y, err = v.solve(ctx, c, true); err != nil {
		return err
	}
	for a, i := range v.Dynamic {
		variable, mass := v.Driven(a)
		floats.ScaleTo(u.RawRowView(i), 1/mass, p.y.Row(variable))
		if a < v.Machines {
			p.Damping[i] = -2 * floats.Dot(u.RawRowView(i), v.x.Row(variable))
		}
	}
	v.BalanceRows(u.RawRowView)
	phases := v.spread(v.x, v.Size())
	for k, from := range v.From {
		floats.SubTo(across, phases.RawRowView(from), phases.RawRowView(v.To[k]))
		p.atFrom[k], p.atTo[k] = -2*floats.Dot(u.RawRowView(from), across), 2*floats.Dot(u.RawRowView(v.To[k]), across)
	}
	return nil
}

// priceChannel adds the terms in which the channel appears.
func (p *pricing) priceChannel(r *response) {
	v := p.mixed
	work := make([]float64, v.Nodes()) // E[μ η]
	if r.Time == 0 {
		p.priceDynamic(work, p.times(r.rate))
	} else {
		// m = U c, the part of that which comes through the state.
		m := p.pull(floats.AddScaledTo(work, r.phase, -r.variance, r.direct))
		p.priceDynamic(m, p.times(r.state))
		v.Balance(m)
		// ψ takes one solve in the matrix that gave c, which is symmetric.
		psi, yb := p.pull(r.direct), p.times(r.rate)
		for a, i := range v.Dynamic {
			if psi[i] += yb[a]; a < v.Machines {
				psi[i] += yb[v.n+a] / r.Time
			}
		}
		r.factor.Solve(psi)
		for k, from := range v.From {
			to := v.To[k]
			h, across := r.direct[from]-r.direct[to], r.phase[from]-r.phase[to]
			p.atFrom[k] -= 2 * (m[from]*h + psi[from]*across)
			p.atTo[k] += 2 * (m[to]*h + psi[to]*across)
		}
		for a, i := range v.Dynamic[:v.Machines] {
			p.Damping[i] -= 2 * psi[i] * r.state[v.n+a]
		}
		floats.AddScaledTo(work, m, r.variance, psi)
	}
	for j, i := range r.Nodes {
		if p.scaled[i] += 2 * r.Noise[j] * work[i]; r.Own {
			p.Noise[i] = 2 * work[i]
		}
	}
}

// times returns Y x.
func (p *pricing) times(x []float64) []float64 {
	product := make([]float64, len(x))
	for i, xi := range x {
		if xi != 0 {
			floats.AddScaled(product, xi, p.y.Row(i))
		}
	}
	return product
}

// priceDynamic sets the dynamic nodes' prices from Y x.
func (p *pricing) priceDynamic(price, yx []float64) {
	for a, i := range p.mixed.Dynamic {
		variable, mass := p.mixed.Driven(a)
		price[i] = yx[variable] / mass
	}
}

// pull returns half the derivative of Σ line[k]·angle² by the phases that can move.
func (p *pricing) pull(phase []float64) []float64 {
	v, pull := p.mixed, make([]float64, len(phase))
	for k, weight := range p.line {
		force := weight * (phase[v.From[k]] - phase[v.To[k]])
		pull[v.From[k]] += force
		pull[v.To[k]] -= force
	}
	for i, fixed := range v.Fixed {
		if fixed {
			pull[i] = 0
		}
	}
	return pull
}
