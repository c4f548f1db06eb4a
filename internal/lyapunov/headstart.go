package lyapunov

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/dense"
	"github.com/crepkit/crepkit/internal/parallel"
)

// width is the columns that a worker takes at once: enough for the processor to
// prefetch, and few enough to stay in cache.
const width = 256

// headStart sums the first m terms one at a time and raises f to Fᵐ, using t and
// u as scratch. On a large network, applying F by the sparse factor is so much
// cheaper than a product that this beats the log₂ m doublings it replaces.
func (f *cayleyPower) headStart(ctx context.Context, x, t, u *dense.Matrix) (doublings float64) {
	v := f.symmetric
	const (
		perEntry, entriesPerNode = 24, 12 // fitted to timings
		keptDoublings            = 3      // the expected number is only an estimate, so leave this many to do
	)
	term := perEntry * float64(v.Pattern.Fill()+entriesPerNode*f.n) / float64(x.N*x.N) // in doublings
	m := int(min(1/(math.Ln2*term), math.Exp2(f.expected-keptDoublings)))              // the least of m·term − log₂ m
	if m < 2 {
		return 0
	}
	scratch := make([][]float64, min(parallel.Workers(f.Workers), (x.N+width-1)/width))
	for worker := range scratch {
		scratch[worker] = make([]float64, f.n*width)
	}
	u.Copy(x)
	for done := 1; done < m && ctx.Err() == nil; done++ {
		v.applyCayley(x, scratch)
		t.Transpose(x)
		v.applyCayley(t, scratch)
		for i := range x.N {
			floats.AddTo(x.Row(i)[:i+1], t.Row(i)[:i+1], u.Row(i)[:i+1])
		}
		x.Mirror()
		v.applyCayley(f.stored, scratch) // F·H is the H of the next power
		f.stored.Mirror()
	}
	return math.Log2(float64(m))
}

// applyCayley replaces x by F x. With w = E((I + G)q + v), F takes the column
// (q, v) to (2w − q, 2w − 2q − v).
func (v *solver) applyCayley(x *dense.Matrix, scratch [][]float64) {
	workers := len(scratch)
	parallel.For(workers, workers, func(worker int) {
		for left := worker * width; left < x.N; left += workers * width {
			right := min(x.N, left+width)
			row := func(i int) []float64 { return scratch[worker][i*width:][:right-left] }
			for i, g := range v.friction {
				phase, speed := x.Row(i)[left:right], x.Row(v.n + i)[left:right]
				w, scale := row(i), v.shift*v.root[i]
				for j, q := range phase {
					w[j] = scale * ((1+g)*q + speed[j])
				}
			}
			v.factor.SolveRows(row)
			for i := range v.n {
				phase, speed := x.Row(i)[left:right], x.Row(v.n + i)[left:right]
				w, scale := row(i), 2*v.shift*v.root[i]
				for j, q := range phase {
					next := scale*w[j] - q
					phase[j], speed[j] = next, next-q-speed[j]
				}
			}
		}
	})
}
