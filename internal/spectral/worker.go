package spectral

import (
	"context"
	"slices"
	"sync"

	"github.com/crepkit/crepkit/internal/simd"
	"github.com/crepkit/crepkit/internal/spectral/abi"
)

// worker evaluates one pass of a system, at one vector of frequencies at a time.
type worker struct {
	abi.Job
	system *system
	pass   pass
	memory []float64
}

// idle keeps workers' memory between solves, since touching fresh pages takes as
// long as a small solve.
var idle = sync.Pool{New: func() any { return new(worker) }}

// sizes returns the lengths of a worker's Entries, Heads, Scratch, Field, Echo,
// Sourced and Integrals.
func (y *system) sizes(p pass) (sizes [7]int, total int) {
	sizes = [7]int{(len(y.Row) + 1) * p.planes, y.Columns() * p.planes, abi.Temporaries + y.Longest*abi.Sums, 6: len(y.branches) * p.integrals / 2}
	if len(y.blocks) > 0 {
		sizes[3], sizes[5] = (y.Columns()+1)*abi.Block, len(y.branches)
		if p.planes == abi.AdjointPlanes {
			sizes[4] = sizes[3]
		}
	}
	for i := range sizes {
		sizes[i] *= 2 * y.lanes
		total += sizes[i]
	}
	return sizes, total
}

func (y *system) newWorker(p pass, costs []float64) *worker {
	w := idle.Get().(*worker)
	w.system, w.pass = y, p
	w.Job = abi.Job{Structure: y.Structure, Branches: y.branches, Lines: len(y.Entry), Costs: costs}
	sizes, total := y.sizes(p)
	if len(w.memory) < total {
		w.memory = simd.Aligned[float64](total)
	}
	rest := w.memory
	for i, part := range []*[]float64{&w.Entries, &w.Heads, &w.Scratch, &w.Field, &w.Echo, &w.Sourced, &w.Integrals} {
		*part, rest = rest[:sizes[i]], rest[sizes[i]:]
	}
	return w
}

func (w *worker) release() {
	*w = worker{memory: w.memory}
	idle.Put(w)
}

// evaluate adds to Integrals what the frequencies Omega contribute.
func (w *worker) evaluate() {
	clear(w.Entries)
	clear(w.Sourced)
	w.pass.eliminate(&w.Job)
	for _, b := range w.system.blocks {
		for i, tau := range b.time {
			for lane, omega := range w.Omega[:w.system.lanes] {
				w.Spectrum[i][lane] = 1 / (1 + omega*omega*tau*tau)
			}
		}
		clear(w.Field)
		clear(w.Echo)
		for _, in := range b.injections {
			for lane := range w.system.lanes {
				w.Field[2*in.place*w.system.lanes+lane] = in.noise
			}
		}
		w.pass.source(&w.Job)
	}
	w.pass.recover(&w.Job)
	w.pass.collect(&w.Job)
}

// point is a frequency in rad/s, and its weight in an integral.
type point struct{ omega, weight float64 }

// sum returns the integrals over the points, branch by branch. The lines' rates
// and the frequencies' rates fade out past the frequency band.
func (w *worker) sum(ctx context.Context, points []point, band float64, tick func(points int)) []float64 {
	lanes := w.system.lanes
	clear(w.Integrals)
	for vector := range slices.Chunk(points, lanes) {
		if ctx.Err() != nil {
			break
		}
		for lane := range lanes {
			p := point{omega: vector[0].omega}
			if lane < len(vector) {
				p = vector[lane]
			}
			squared, past := p.omega*p.omega, p.omega*p.omega/(band*band)
			slow := p.weight * squared / (1 + past*past)
			w.Omega[lane], w.Step[lane] = p.omega, p.weight
			w.Moments[0][0][lane], w.Moments[0][1][lane] = p.weight, slow
			w.Moments[1][0][lane], w.Moments[1][1][lane] = p.weight*squared, slow*squared
		}
		w.evaluate()
		tick(len(vector))
	}
	sums := make([]float64, len(w.Integrals)/lanes)
	for i := range sums {
		for _, x := range w.Integrals[i*lanes:][:lanes] {
			sums[i] += x
		}
	}
	return sums
}
