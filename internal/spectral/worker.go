package spectral

import (
	"context"
	"math"
	"math/bits"
	"math/cmplx"
	"slices"
	"sync"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/simd"
	"github.com/crepkit/crepkit/internal/spectral/abi"
)

// worker evaluates one pass of a system, at one vector of frequencies at a time.
type worker struct {
	abi.Job
	system    *system
	pass      pass
	memory    []float64
	integrals []float64 // Integrals and ElementIntegrals together
}

// idle keeps workers' memory between solves, since touching fresh pages takes as
// long as a small solve.
var idle = sync.Pool{New: func() any { return new(worker) }}

func (y *system) newWorker(p pass, costs []float64) *worker {
	w := idle.Get().(*worker)
	w.system, w.pass = y, p
	w.Job = abi.Job{
		Structure: y.Structure, Branches: y.branches, Lines: len(y.Entry), Costs: costs,
		Elements: y.elements, Lags: y.lags, Reached: y.reached, Slot: y.slot,
	}
	var forward, adjoint, sourced, elementIntegrals int
	if p.planes >= abi.ValuePlanes && len(y.blocks) > 0 {
		sourced = len(y.branches)
	}
	if sourced > 0 || y.solves {
		forward = (y.Columns() + 1) * abi.Block
	}
	switch p.planes {
	case abi.ValuePlanes:
		forward, elementIntegrals = y.slots*abi.Block, len(y.elements)
	case abi.AdjointPlanes:
		adjoint, elementIntegrals = forward, len(y.lags)
	}
	branchIntegrals := len(y.branches) * p.integrals
	parts := [...]struct {
		slice   *[]float64
		vectors int // a complex number takes two
	}{
		{&w.Entries, 2 * (len(y.Row) + 1) * p.planes},
		{&w.Pivots, 2 * y.Columns() * p.planes},
		{&w.Scratch, 2 * (abi.Temporaries + y.Longest*abi.Sums)},
		{&w.Forward, 2 * forward},
		{&w.Adjoint, 2 * adjoint},
		{&w.Sourced, 2 * sourced},
		{&w.Slopes, 2 * len(y.elements)},
		{&w.Trace, 2},
		{&w.integrals, branchIntegrals + elementIntegrals},
	}
	total := 0
	for _, part := range parts {
		total += part.vectors * y.lanes
	}
	if len(w.memory) < total {
		w.memory = simd.Aligned[float64](total)
	}
	rest := w.memory
	for _, part := range parts {
		*part.slice, rest = rest[:part.vectors*y.lanes], rest[part.vectors*y.lanes:]
	}
	w.Integrals, w.ElementIntegrals = w.integrals[:branchIntegrals*y.lanes], w.integrals[branchIntegrals*y.lanes:]
	return w
}

func (w *worker) release() {
	*w = worker{memory: w.memory}
	idle.Put(w)
}

// point is a value of s, with its weights in the integrals over frequency.
type point struct {
	s      complex128
	weight float64 // in a variance
	window float64 // in the variance of a change over a window
}

// place puts up to one vector of points into the lanes.
func (w *worker) place(vector []point, b band) {
	for lane := range w.system.lanes {
		p := point{s: vector[0].s}
		if lane < len(vector) {
			p = vector[lane]
		}
		omega := imag(p.s)
		squared := omega * omega
		w.Sigma[lane], w.Omega[lane] = real(p.s), omega
		w.Step[lane], w.Window[lane] = p.weight, p.window*squared
		line, node := &w.Moments[0], &w.Moments[1]
		line[0][lane] = p.weight
		line[1][lane] = p.weight * squared * fade(omega, b.line)
		node[0][lane] = p.weight * squared
		node[1][lane] = p.weight * squared * squared * fade(omega, b.node)
	}
}

// evaluate adds to the integrals what the points in the lanes contribute.
func (w *worker) evaluate() {
	w.factorize()
	for _, block := range w.system.blocks {
		w.addSources(block)
	}
	w.pass.recover(&w.Job)
	w.pass.collect(&w.Job)
	w.pass.collectElements(&w.Job)
}

// evaluateTrace prepares trace and logDeterminant, in the inverse pass.
func (w *worker) evaluateTrace() {
	w.factorize()
	w.pass.recover(&w.Job)
	w.pass.collectElements(&w.Job)
}

func (w *worker) factorize() {
	clear(w.Entries)
	clear(w.Sourced)
	w.pass.loadElements(&w.Job)
	w.pass.eliminate(&w.Job)
}

func (w *worker) addSources(block sourceBlock) {
	lanes := w.system.lanes
	for i, tau := range block.time {
		for lane, omega := range w.Omega[:lanes] {
			w.Spectrum[i][lane] = 1 / (1 + omega*omega*tau*tau)
		}
	}
	clear(w.Forward)
	clear(w.Adjoint)
	for _, in := range block.injections {
		place := in.column
		if w.pass.planes == abi.ValuePlanes {
			place = w.Slot[place]
		}
		for lane := range lanes {
			w.Forward[2*(int(place)*abi.Block+in.source)*lanes+lane] = in.noise
		}
	}
	w.pass.source(&w.Job)
}

// number returns one lane of the i-th complex number of a part of the job.
func (w *worker) number(part []float64, i, lane int) complex128 {
	lanes := w.system.lanes
	return complex(part[2*i*lanes+lane], part[(2*i+1)*lanes+lane])
}

// trace returns tr(K⁻¹ dK/ds), which is the derivative of log det K.
func (w *worker) trace(lane int) complex128 { return -2 * w.number(w.Trace, 0, lane) }

// logDeterminant returns log det K, with its imaginary part within ±π.
func (w *worker) logDeterminant(lane int) complex128 {
	const safe = 1e150 // a squared size that one more pivot cannot take out of range
	product, exponent := complex128(1), 0
	for column := range w.system.Columns() {
		product *= w.number(w.Pivots, column*w.pass.planes+abi.Weight, lane)
		if size := square(product); size > safe || size < 1/safe {
			_, shift := math.Frexp(math.Sqrt(size))
			product = scale(math.Ldexp(1, -shift), product)
			exponent += shift
		}
	}
	return -cmplx.Log(product) - complex(float64(exponent)*math.Ln2, 0)
}

// sum returns the integrals over the points, and calls tick after each vector.
func (w *worker) sum(ctx context.Context, points []point, b band, tick func(points int)) sums {
	clear(w.integrals)
	for vector := range slices.Chunk(points, w.system.lanes) {
		if ctx.Err() != nil {
			break
		}
		w.place(vector, b)
		w.evaluate()
		tick(len(vector))
	}
	lanes := w.system.lanes
	total := make(sums, len(w.integrals)/lanes)
	for i := range total {
		var sum float64
		for _, x := range w.integrals[i*lanes:][:lanes] {
			sum += x
		}
		total[i] = sum
	}
	return total
}

// The model of one core's time for one frequency, fitted to timings of the AVX-512
// code. It is fixed, so that every computer takes the same route.
const (
	secondsPerUpdate = 2.5e-9 // of an entry in the elimination, with its part of the recovery
	updatesPerEntry  = 3      // what loading and collecting an entry are worth
	secondsPerSource = 1e-9   // for each entry
	inverseShare     = 0.3    // of all that: what the inverse pass takes
)

// pointSeconds predicts one core's time for one frequency.
func pointSeconds(s *model.State) float64 {
	entries := float64(s.Pattern.Fill() + s.Nodes())
	updates := s.Pattern.Work() + updatesPerEntry*entries
	return secondsPerUpdate*updates + secondsPerSource*entries*float64(len(s.Sources))
}

// countShares returns into how many shares to cut work of the given predicted time.
// It is a power of two that does not depend on the workers, so neither do the sums.
func countShares(seconds float64, pieces int) int {
	const (
		worthAShare = 2e-4 // seconds; starting a goroutine and a worker takes a tenth of it
		mostShares  = 32
	)
	return 1 << bits.Len(uint(min(seconds/worthAShare, float64(pieces), mostShares))/2)
}
