package spectral

import (
	"context"
	"slices"
	"sync"

	"github.com/crepkit/crepkit/internal/dense"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/parallel"
	"github.com/crepkit/crepkit/internal/simd"
	"github.com/crepkit/crepkit/internal/spectral/abi"
)

// Impulse gives the outputs' responses h(t) to a unit impulse of some channels' dW, as
// the cosine transform of their transfer functions: theory.md (2.19). K is symmetric, so
// one solve for an output serves every channel.
type Impulse struct {
	// Times and Weights are a rule for ∫₀^∞ dt that suits steep functions of h.
	Times, Weights []float64

	*system
	channels   []model.Channel
	workers    int
	multiply   dense.Multiplier
	points     []point
	transform  *dense.Matrix        // takes Re H at a point, its row, to h at each time
	transposed func() *dense.Matrix // the same, made when it is first needed
}

// NewImpulse prepares for the given channels.
func NewImpulse(ctx context.Context, s *model.State, channels []model.Channel, options Options) (*Impulse, error) {
	const mostEntries = 1 << 27 // of the transform: 1 GB
	y, err := newSystem(s, general)
	if err != nil {
		return nil, err
	}
	level, err := simd.Chosen()
	if err != nil {
		return nil, err
	}
	y.solves = true
	q := quadrature{system: y, Options: options, tolerance: panelTolerance}
	sampled, err := q.alongAxis(ctx, s.Scales())
	if err != nil {
		return nil, err
	}
	panels := straighten(sampled)
	p := &Impulse{system: y, channels: channels, workers: options.Workers}
	p.multiply = dense.NewMultiplier(level, options.Workers)
	p.chooseTimes(panels, s.Scales())
	if len(panels)*panelNodes*len(p.Times) > mostEntries {
		return nil, ErrUnsettled
	}
	p.setTransform(panels)
	return p, nil
}

// straighten returns the axis as panels that are not inverted. They end where Re H, which
// falls as 1/ω² or faster, has 1e-5 of its integral left.
func straighten(axis []sampled) (panels []panel) {
	const more = 7 // panels past four times the fastest rate
	for _, p := range axis {
		switch {
		case !p.inverted:
			panels = append(panels, p.panel)
		case p.to != 0:
			panels = append(panels, panel{from: 1 / p.from, to: 1 / p.to})
		default:
			from := 1 / p.from
			for range more {
				panels = append(panels, panel{from: from, to: panelRatio * from})
				from *= panelRatio
			}
		}
	}
	return panels
}

// The panels in time. A panel of the axis that passed its check has no mode within a third
// of its length ℓ, so what swings there has fallen by exp(−ℓt/3) or more at the time t.
const (
	ringing = 6  // ℓt until which a swing counts on its own: h⁴ is down to exp(−8)
	ripple  = 20 // ℓt until which it counts on top of a slower motion: h is down to 1e-3
	// radians is a panel's length in the fastest swing that counts. It integrates
	// exp(10·cos²) to 3e-4.
	radians = 3
	// longestShare of the time gone by bounds a panel. Where jumps dwarf a limit, the tail turns
	// on the short while in which a decaying response passes it.
	longestShare = 0.25
	// A panel is at least a share of the time gone by, which bounds their number. Later swings
	// are sampled and not resolved. That of a ringing swing is as fine as finestShare if the
	// transform stays within roomyEntries.
	coarsestShare, finestShare = 1.0 / 64, 1.0 / 4096
	roomyEntries               = 1 << 24
)

// fastestSwing returns the highest frequency that has not died out, given its limit on ℓt.
func fastestSwing(axis []panel, t, limit float64) (omega float64) {
	const resonant = 0.5 // a panel shorter than this share of its ω was cut for a swing
	for _, f := range axis {
		if length := imag(f.to - f.from); length < resonant*imag(f.to) && t*length < limit {
			omega = max(omega, imag(f.to))
		}
	}
	return omega
}

// timePanels returns the ends of the panels in time.
func timePanels(axis []panel, scales model.Scales, ringingShare float64) (ends []float64) {
	var last float64
	for _, f := range axis {
		last = max(last, ripple/imag(f.to-f.from))
	}
	first := longestShare / powerOfTwo(scales.Fastest)
	for t := 0.0; t < last; {
		t += min(
			max(longestShare*t, first),
			max(radians/fastestSwing(axis, t, ripple), coarsestShare*t),
			max(radians/fastestSwing(axis, t, ringing), ringingShare*t))
		ends = append(ends, t)
	}
	return ends
}

func (p *Impulse) chooseTimes(axis []panel, scales model.Scales) {
	share := finestShare
	ends := timePanels(axis, scales, share)
	for share < coarsestShare && len(ends)*len(axis)*panelNodes*panelNodes > roomyEntries {
		share *= 2
		ends = timePanels(axis, scales, share)
	}
	var start float64
	for _, end := range ends {
		for j, x := range gaussNodes {
			p.Times = append(p.Times, start+x*(end-start))
			p.Weights = append(p.Weights, gaussWeights[j]*(end-start))
		}
		start = end
	}
}

func (p *Impulse) setTransform(panels []panel) {
	for _, f := range panels {
		points := f.points()
		p.points = append(p.points, points[:panelNodes]...)
	}
	p.transform = dense.NewRectangle(len(p.points), len(p.Times))
	parallel.For(p.workers, len(panels), func(i int) {
		for column, t := range p.Times {
			for j, cosine := range panels[i].cosines(t) {
				row := i*panelNodes + j
				p.transform.Row(row)[column] = 2 * p.points[row].weight * cosine
			}
		}
	})
	p.transposed = sync.OnceValue(func() *dense.Matrix {
		transposed := dense.NewRectangle(len(p.Times), len(p.points))
		for row := range p.points {
			for column, x := range p.transform.Row(row) {
				transposed.Row(column)[row] = x
			}
		}
		return transposed
	})
}

// Seconds predicts one core's time for the responses of so many outputs at once.
func (p *Impulse) Seconds(outputs int) float64 {
	const secondsPerProduct = 5e-11 // of two entries, in dense's product
	entries := float64(len(p.Row) + len(p.branches))
	perOutput := secondsPerSource*entries + secondsPerProduct*float64(len(p.Times)*len(p.channels))
	return float64(len(p.points)) * (inverseShare*pointSeconds(p.state) + float64(outputs)*perOutput)
}

// eachVector factorises K at each vector of points, whose first has the given number.
// It works in so many shares, side by side.
func (p *Impulse) eachVector(ctx context.Context, shares int, visit func(w *worker, share, first, count int)) {
	parallel.For(p.workers, shares, func(share int) {
		w := p.newWorker(p.inverse, nil)
		defer w.release()
		for first := share * p.lanes; first < len(p.points) && ctx.Err() == nil; first += shares * p.lanes {
			count := min(p.lanes, len(p.points)-first)
			w.place(p.points[first:first+count], band{})
			w.factorize()
			visit(w, share, first, count)
		}
	})
}

func (p *Impulse) shares(outputs int) int {
	return countShares(p.Seconds(outputs), len(p.points)/abi.MaxLanes)
}

// inject adds a power at a node to one of the right-hand sides in Forward.
func (w *worker) inject(node, side, lane int, power complex128) {
	at := 2*(int(w.system.Column[node])*abi.Block+side)*w.system.lanes + lane
	w.Forward[at] += real(power)
	w.Forward[at+w.system.lanes] += imag(power)
}

// phase returns a column's entry in one of the solutions that a copy of Forward holds.
func (w *worker) phase(solutions []float64, column int32, side, lane int) complex128 {
	return w.number(solutions, int(column)*abi.Block+side, lane)
}

// solveOutputs sets Forward to Z e, for the vector e that reads each output's angle.
func (w *worker) solveOutputs(outputs []model.Output) {
	clear(w.Forward)
	for side, o := range outputs {
		for lane := range w.system.lanes {
			w.inject(o.From, side, lane, 1)
			if o.Kind == model.LineAngle {
				w.inject(o.To, side, lane, -1)
			}
		}
	}
	w.pass.source(&w.Job)
}

// filter returns the factor that takes eᵀZb to a transfer function.
func filter(o model.Output, channel *model.Channel, s complex128) complex128 {
	colour := reciprocal(1 + scale(channel.Time, s))
	if o.Kind == model.NodeFrequency {
		return s * colour
	}
	return colour
}

// Responses returns h, with a row for each time. Its columns go by output, and within
// that by channel.
func (p *Impulse) Responses(ctx context.Context, outputs []model.Output) (*dense.Matrix, error) {
	pairs := len(outputs) * len(p.channels)
	transfer := dense.NewRectangle(len(p.points), pairs)
	p.eachVector(ctx, p.shares(len(outputs)), func(w *worker, _, first, count int) {
		column := 0
		for block := range slices.Chunk(outputs, abi.Block) {
			w.solveOutputs(block)
			for side, o := range block {
				for c := range p.channels {
					channel := &p.channels[c]
					for lane := range count {
						var sum complex128
						for j, i := range channel.Nodes {
							sum += scale(channel.Noise[j], w.phase(w.Forward, p.Column[i], side, lane))
						}
						transfer.Row(first + lane)[column] = real(sum * filter(o, channel, p.points[first+lane].s))
					}
					column++
				}
			}
		}
	})
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	responses := dense.NewRectangle(len(p.Times), pairs)
	p.multiply.Product(responses, p.transform, transfer, len(p.points), 0)
	return responses, nil
}

// PullBack adds to g the gradient of a function of the outputs' responses, given its
// derivatives by them: theory.md (2.22).
func (p *Impulse) PullBack(ctx context.Context, outputs []model.Output, by *dense.Matrix, g model.Gradient) error {
	byTransfer := dense.NewRectangle(len(p.points), by.N)
	p.multiply.Product(byTransfer, p.transposed(), by, len(p.Times), 0)
	parts := make([]impulseAdjoint, p.shares(len(outputs)))
	for share := range parts {
		parts[share] = impulseAdjoint{Impulse: p, byTransfer: byTransfer, gradient: model.NewGradient(p.state.Grid)}
	}
	p.eachVector(ctx, len(parts), func(w *worker, share, first, count int) {
		parts[share].addVector(w, outputs, first, count)
	})
	for _, part := range parts {
		g.Add(part.gradient)
	}
	return ctx.Err()
}

// impulseAdjoint gathers one share of a PullBack.
type impulseAdjoint struct {
	*Impulse
	byTransfer *dense.Matrix // the derivatives by Re H, laid out as H is in Responses
	gradient   model.Gradient
	forward    []float64    // a copy of the worker's
	products   []complex128 // for each lane and branch, of the forward and adjoint solutions across it
}

func (a *impulseAdjoint) addVector(w *worker, outputs []model.Output, first, count int) {
	branches := len(a.branches)
	a.products = append(a.products[:0], make([]complex128, count*branches)...)
	for start := 0; start < len(outputs); start += abi.Block {
		block := outputs[start:min(len(outputs), start+abi.Block)]
		w.solveOutputs(block)
		a.forward = append(a.forward[:0], w.Forward...)
		clear(w.Forward)
		for side, o := range block {
			for lane := range count {
				by := a.byTransfer.Row(first + lane)[(start+side)*len(a.channels):]
				a.injectChannels(w, o, by, side, lane)
			}
		}
		w.pass.source(&w.Job)
		for k := range a.branches {
			b := &a.branches[k]
			for side := range block {
				for lane := range count {
					x := w.phase(a.forward, b.From, side, lane) - w.phase(a.forward, b.To, side, lane)
					y := w.phase(w.Forward, b.From, side, lane) - w.phase(w.Forward, b.To, side, lane)
					a.products[lane*branches+k] += x * y
				}
			}
		}
	}
	for lane := range count {
		a.addStiffnesses(a.points[first+lane].s, a.products[lane*branches:])
	}
}

// injectChannels sets one right-hand side of the adjoint solve, and adds the derivatives by
// the nodes' own noise.
func (a *impulseAdjoint) injectChannels(w *worker, o model.Output, by []float64, side, lane int) {
	for c := range a.channels {
		channel := &a.channels[c]
		weight := scale(by[c], filter(o, channel, complex(0, w.Omega[lane])))
		for j, i := range channel.Nodes {
			w.inject(i, side, lane, scale(channel.Noise[j], weight))
			if channel.Own {
				a.gradient.Noise[i] += real(weight * w.phase(a.forward, a.Column[i], side, lane))
			}
		}
	}
}

// addStiffnesses adds −Re(product·dk) for each parameter of each branch's k(s).
func (a *impulseAdjoint) addStiffnesses(s complex128, products []complex128) {
	g := a.gradient
	for k := range g.Weight {
		g.Weight[k] -= real(products[a.line(k)])
	}
	a.eachElement(func(branch int, k model.Stiffness, o model.Output) {
		byDamping := -products[branch] * s
		for j, lag := range k.Lags {
			model.Pick(o, g.LineLags, g.NodeLags)[j] += real(byDamping * reciprocal(1+scale(lag.Time, s)))
		}
		if o.Kind == model.NodeFrequency && max(k.Inertia, k.Damping) > 0 {
			g.Damping[o.Index] += real(byDamping)
		}
		if k.Inertia > 0 {
			g.Inertia[o.Index] += real(byDamping * s)
		}
	})
}
