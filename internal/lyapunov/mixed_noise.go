package lyapunov

import (
	"cmp"
	"context"
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/crepkit/crepkit/internal/dense"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/sparse"
)

// response is what one channel ξ does to a mixed network.
type response struct {
	model.Channel
	rate   []float64 // b: the rate that a unit of ξ gives the state
	direct []float64 // h: the phase that a unit of ξ gives each algebraic bus at once
	state  []float64 // c: the covariance of the state with ξ

	// For a coloured channel:
	variance float64        // of ξ
	phase    []float64      // the covariance of every node's phase with ξ
	factor   *sparse.Factor // of K(1/τ)
}

// responses yields the channels, until ctx ends.
func (v *mixed) responses(ctx context.Context) iter.Seq[*response] {
	channels := slices.Clone(v.Channels)
	slices.SortStableFunc(channels, func(a, b model.Channel) int { return cmp.Compare(a.Time, b.Time) })
	return func(yield func(*response) bool) {
		var factor *sparse.Factor
		for j, c := range channels {
			r := &response{Channel: c, state: make([]float64, v.Size())}
			r.rate, r.direct = v.Input(c)
			if c.Time == 0 {
				floats.ScaleTo(r.state, 0.5, r.rate)
			} else {
				if j == 0 || c.Time != channels[j-1].Time {
					factor = factorize(v.State, 1/c.Time)
				}
				v.correlate(r, factor)
			}
			if ctx.Err() != nil || !yield(r) {
				return
			}
		}
	}
}

// correlate finds a coloured channel's covariance with the phases and the state.
func (v *mixed) correlate(r *response, factor *sparse.Factor) {
	r.variance, r.factor = 1/(2*r.Time), factor
	r.phase = make([]float64, v.Nodes())
	for j, i := range r.Nodes {
		r.phase[i] = r.Noise[j] * r.variance
	}
	factor.Solve(r.phase)
	for a, i := range v.Dynamic[:v.Machines] {
		r.state[v.n+a] = r.phase[i] / r.Time
	}
	if !v.Grounded() {
		floats.AddConst(-r.phase[v.Dynamic[0]], r.phase) // slow noise moves the common phase far
	}
	for a, i := range v.Dynamic {
		r.state[a] = r.phase[i]
	}
}

// gatherNoise returns W, and starts the variances of the angles and of their
// rates with the terms in which a channel appears itself: theory.md (2.4a).
func (v *mixed) gatherNoise(ctx context.Context) (*dense.Matrix, error) {
	w, mirrored := dense.New(v.Size()), dense.New(v.Size())
	defer mirrored.Release()
	speed := make([]float64, v.Nodes()) // the rate that a unit of ξ gives each phase
	for r := range v.responses(ctx) {
		for i, b := range r.rate {
			if b != 0 {
				floats.AddScaled(w.Row(i), b, r.state)
			}
		}
		if v.n > v.Machines {
			clear(speed)
			for a, i := range v.Dynamic {
				speed[i] = r.rate[a]
			}
			v.Balance(speed)
		}
		const rounding = 1e-12 // leaves this much across a line that carries nothing
		noJump, noSpeed := rounding*floats.Norm(r.direct, math.Inf(1)), rounding*floats.Norm(speed, math.Inf(1))
		for k, from := range v.From {
			to := v.To[k]
			h, g := r.direct[from]-r.direct[to], speed[from]-speed[to]
			if math.Abs(h) > noJump || r.Time == 0 && math.Abs(g) > noSpeed {
				v.rate[k] = math.Inf(1)
			}
			if r.Time > 0 {
				across := r.phase[from] - r.phase[to]
				v.line[k] += h * (2*across - h*r.variance)
				v.rate[k] += g * (2*across/r.Time - g*r.variance)
			}
		}
	}
	mirrored.Transpose(w)
	for i := range w.N {
		floats.Add(w.Row(i), mirrored.Row(i))
	}
	return w, ctx.Err()
}

// toAllNodes extends to every node the first columns of x's rows for the phases.
func (v *mixed) toAllNodes(x *dense.Matrix, columns int) *mat.Dense {
	all := mat.NewDense(v.Nodes(), columns, nil)
	for a, i := range v.Dynamic {
		copy(all.RawRowView(i), x.Row(a))
	}
	v.BalanceRows(all.RawRowView)
	return all
}

// addAcross adds the variance across each line, for the covariance x of the
// dynamic nodes' phases.
func (v *mixed) addAcross(variance []float64, x *dense.Matrix) {
	all := v.toAllNodes(x, v.n)
	angle, with := make([]float64, v.n), make([]float64, v.n)
	for k, from := range v.From {
		floats.SubTo(angle, v.Recovery.RawRowView(from), v.Recovery.RawRowView(v.To[k]))
		floats.SubTo(with, all.RawRowView(from), all.RawRowView(v.To[k]))
		variance[k] = max(0, variance[k]+floats.Dot(angle, with))
	}
}

func (v *mixed) Variances() (line, node []float64) {
	node = make([]float64, v.Nodes())
	for a, i := range v.Dynamic[:v.Machines] {
		node[i] = max(0, v.x.At(v.n+a, v.n+a))
	}
	return slices.Clone(v.line), node
}

func (v *mixed) RateVariances() []float64 { return slices.Clone(v.rate) }

// Outputs first extends the covariance to every node. A algebraic bus's row follows
// from the others' by Balance, with the injection's covariance in place of the injection.
func (v *mixed) Outputs() *mat.SymDense {
	n, size := v.Nodes(), v.Size()
	phases := mat.NewDense(n, size, nil) // of every phase with the state
	all := mat.NewDense(2*n, 2*n, nil)   // of every phase and frequency
	for r := range v.responses(context.Background()) {
		for j, i := range r.Nodes {
			if v.Algebraic(i) {
				floats.AddScaled(phases.RawRowView(i), r.Noise[j], r.state)
				floats.AddScaled(all.RawRowView(i)[:n], r.Noise[j], r.phase)
			}
		}
	}
	for a, i := range v.Dynamic {
		copy(phases.RawRowView(i), v.x.Row(a))
	}
	v.BalanceRows(phases.RawRowView)
	for a, i := range v.Dynamic {
		mat.Col(all.RawRowView(i)[:n], a, phases)
	}
	v.BalanceRows(func(i int) []float64 { return all.RawRowView(i)[:n] })
	for a, i := range v.Dynamic[:v.Machines] {
		for j := range n {
			all.Set(j, n+i, phases.At(j, v.n+a))
		}
		for b, j := range v.Dynamic[:v.Machines] {
			all.Set(n+j, n+i, v.x.At(v.n+b, v.n+a))
		}
	}
	return outputs(v.Grid, all.RawRowView)
}
