package lyapunov

import (
	"context"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/crepkit/crepkit/internal/dense"
	"github.com/crepkit/crepkit/internal/model"
)

// Gradient works with forces. An extra force f on the nodes changes the sum J by 2 E[μᵀf],
// where the costate μ = U x + Σ ψ ξ is linear in the state and in the coloured channels.
// Every parameter acts as such a force: theory.md (2.5a).
func (v *mixed) Gradient(ctx context.Context, line, node []float64) (model.Gradient, error) {
	p := &costate{
		Gradient: model.NewGradient(v.Grid), mixed: v, line: line,
		atFrom: make([]float64, v.Lines()), atTo: make([]float64, v.Lines()), byScale: make([]float64, v.Nodes()),
	}
	if err := p.addState(ctx, node); err != nil {
		return model.Gradient{}, err
	}
	defer p.y.Release()
	for r := range v.responses(ctx) {
		p.addChannel(r)
	}
	for k, l := range v.LineStiffness {
		p.Weight[k] = p.atFrom[k] + p.atTo[k]
		p.byScale[v.From[k]] += l.Weight * p.atFrom[k]
		p.byScale[v.To[k]] += l.Weight * p.atTo[k]
	}
	// Scaling a node's inertia, or a first-order bus's damping, equals scaling
	// down every force on it.
	for a, i := range v.Dynamic {
		k := v.NodeStiffness[i]
		if a < v.Machines {
			p.Inertia[i] = -(p.byScale[i] + k.Damping*p.Damping[i]) / k.Inertia
		} else {
			p.Damping[i] = -p.byScale[i] / k.Damping
		}
	}
	return p.Gradient, ctx.Err()
}

// costate gathers a gradient.
type costate struct {
	model.Gradient
	mixed        *mixed
	line         []float64     // the weights of the lines' variances in J
	y            *dense.Matrix // the solution of the adjoint equation
	atFrom, atTo []float64     // dJ by a line's weight in the force on each of its ends
	byScale      []float64     // dJ by a factor on the lines' and the noise's force on each node
}

// addState solves the adjoint equation, and adds the terms of E[U x · x].
func (p *costate) addState(ctx context.Context, node []float64) (err error) {
	v := p.mixed
	u, c := p.costs(node)
	defer c.Release()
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
	phases, across := v.toAllNodes(v.x, v.Size()), make([]float64, v.Size())
	for k, from := range v.From {
		floats.SubTo(across, phases.RawRowView(from), phases.RawRowView(v.To[k]))
		p.atFrom[k] = -2 * floats.Dot(u.RawRowView(from), across)
		p.atTo[k] = 2 * floats.Dot(u.RawRowView(v.To[k]), across)
	}
	return nil
}

// costs returns Γ R, for the cost Γ on the phases and their recovery R from the state, with
// a row for each node that moves; and the cost C on the state.
func (p *costate) costs(node []float64) (onPhases *mat.Dense, onState *dense.Matrix) {
	v, n := p.mixed, p.mixed.n
	onPhases, onState = mat.NewDense(v.Nodes(), v.Size(), nil), dense.New(v.Size())
	row := func(i int) []float64 { return onPhases.RawRowView(i)[:n] }
	across := make([]float64, n)
	for k, weight := range p.line {
		floats.SubTo(across, v.Recovery.RawRowView(v.From[k]), v.Recovery.RawRowView(v.To[k]))
		floats.AddScaled(row(v.From[k]), weight, across)
		floats.AddScaled(row(v.To[k]), -weight, across)
	}
	for i := range v.Nodes() {
		for a, share := range v.Recovery.RawRowView(i) {
			if share != 0 {
				floats.AddScaled(onState.Row(a)[:n], share, row(i))
			}
		}
		if v.Fixed[i] {
			clear(row(i))
		}
	}
	for a, i := range v.Dynamic[:v.Machines] {
		onState.Row(n + a)[n+a] = node[i]
	}
	return onPhases, onState
}

// addChannel adds the terms in which the channel appears.
func (p *costate) addChannel(r *response) {
	work := make([]float64, p.mixed.Nodes()) // E[μ ξ]
	if r.Time == 0 {
		p.setDynamic(work, p.timesY(r.rate))
	} else {
		p.addColoured(r, work)
	}
	for j, i := range r.Nodes {
		p.byScale[i] += 2 * r.Noise[j] * work[i]
		if r.Own {
			p.Noise[i] = 2 * work[i]
		}
	}
}

// addColoured adds a coloured channel's terms of the weights and dampings, and sets work.
func (p *costate) addColoured(r *response, work []float64) {
	v := p.mixed
	// m = U c is the part of E[μ ξ] that comes through the state.
	m := p.timesCost(floats.AddScaledTo(work, r.phase, -r.variance, r.direct))
	p.setDynamic(m, p.timesY(r.state))
	v.Balance(m)
	// ψ takes one solve in K(1/τ), which gave c and is symmetric: theory.md (2.5b).
	psi, yb := p.timesCost(r.direct), p.timesY(r.rate)
	for a, i := range v.Dynamic {
		psi[i] += yb[a]
		if a < v.Machines {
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

func (p *costate) timesY(x []float64) []float64 {
	product := make([]float64, len(x))
	for i, xi := range x {
		if xi != 0 {
			floats.AddScaled(product, xi, p.y.Row(i))
		}
	}
	return product
}

// setDynamic sets the dynamic nodes' entries of U x, from Y x.
func (p *costate) setDynamic(ux, yx []float64) {
	for a, i := range p.mixed.Dynamic {
		variable, mass := p.mixed.Driven(a)
		ux[i] = yx[variable] / mass
	}
}

// timesCost returns Γ times the phases: half the derivative of Σ line[k]·angle² by those
// that can move.
func (p *costate) timesCost(phase []float64) []float64 {
	v, product := p.mixed, make([]float64, len(phase))
	for k, weight := range p.line {
		force := weight * (phase[v.From[k]] - phase[v.To[k]])
		product[v.From[k]] += force
		product[v.To[k]] -= force
	}
	for i, fixed := range v.Fixed {
		if fixed {
			product[i] = 0
		}
	}
	return product
}
