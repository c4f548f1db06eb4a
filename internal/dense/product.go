package dense

import (
	"sync"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"

	"github.com/crepkit/crepkit/internal/parallel"
	"github.com/crepkit/crepkit/internal/simd"
)

//go:generate go run ./gen -out tile_amd64.s -stubs tile_amd64.go -pkg dense

// Blocking after Goto and van de Geijn: a tile of the result stays in
// registers, a depth × tileRows panel of A in L1, and a depth × blockWidth
// block of B in L2.
const (
	tileRows   = 6
	widestTile = 16
	depth      = 256
	blockWidth = 128

	packFrom    = 129 // smaller matrices sit in cache as they are
	threadsFrom = 256 // smaller products end before a second thread wakes
)

// tileFunc sets, or if add is set adds to, a tile of c the sum over k steps of
// (tileRows values at a)ᵀ(a tile's width of values at b). Strides are in elements.
type tileFunc func(k int, a *float64, aStride int, b *float64, bStride int, c *float64, cStride int, add bool)

// Multiplier computes products with one instruction set.
type Multiplier struct {
	tile    tileFunc // nil selects the portable product
	width   int      // columns of a tile
	workers int
}

// NewMultiplier returns a multiplier that uses at most workers goroutines, or
// every core if workers is zero.
func NewMultiplier(level simd.Level, workers int) Multiplier {
	tile, width := tileFor(level)
	return Multiplier{tile: tile, width: width, workers: workers}
}

// Mode selects a variant of the product.
type Mode uint8

const (
	// Add adds the product to the destination instead of replacing it.
	Add Mode = 1 << iota
	// Lower computes the lower triangle alone, in half the time, and leaves
	// the rest unspecified. Follow it with Mirror.
	Lower
)

// Product computes c = aᵀb from the first k rows of a and b. It has a.N rows and
// b.N columns, and is neither of the others. The result does not depend on the
// number of workers.
func (m Multiplier) Product(c, a, b *Matrix, k int, mode Mode) {
	switch {
	case m.tile == nil:
		m.portable(c, a, b, k, mode)
	case max(a.N, b.N, k) < packFrom:
		for i := 0; i < a.N; i += tileRows {
			for j := 0; j < lastColumn(c.N, i, mode); j += m.width {
				to := &c.data[i*c.stride+j]
				m.tile(k, &a.data[i], a.stride, &b.data[j], b.stride, to, c.stride, mode&Add != 0)
			}
		}
	default:
		m.packed(c, a, b, k, mode)
	}
}

// lastColumn bounds the columns wanted in the tiles that start at row i.
func lastColumn(n, i int, mode Mode) int {
	if mode&Lower != 0 {
		return min(n, i+tileRows)
	}
	return n
}

func (m Multiplier) threads(n int) int {
	if n < threadsFrom {
		return 1
	}
	return m.workers
}

var slabs, blocks sync.Pool

func buffer(from *sync.Pool, size int) *[]float64 {
	if b, ok := from.Get().(*[]float64); ok && len(*b) >= size {
		return b
	}
	return new(simd.Aligned[float64](size))
}

func (m Multiplier) packed(c, a, b *Matrix, k int, mode Mode) {
	rows, n := a.N, b.N
	workers := m.threads(n)
	slab := buffer(&slabs, roundUp(rows, tileRows)*depth)
	defer slabs.Put(slab)
	width := min(blockWidth, roundUp(max(1, n/8), widestTile)) // enough blocks to share out evenly
	passes := (k + depth - 1) / depth
	for pass := range passes {
		first, steps := pass*k/passes, (pass+1)*k/passes-pass*k/passes
		const share = 16 * tileRows
		parallel.For(workers, (rows+share-1)/share, func(part int) {
			packPanels((*slab)[part*share*steps:], a, first, steps, part*share, min(rows, (part+1)*share))
		})
		add := pass > 0 || mode&Add != 0
		parallel.For(workers, (n+width-1)/width, func(part int) {
			left, right := part*width, min(n, (part+1)*width)
			block := buffer(&blocks, depth*blockWidth)
			defer blocks.Put(block)
			packBlock(*block, b, first, steps, left, right, m.width)
			for i := 0; i < rows; i += tileRows {
				for j := left; j < min(right, lastColumn(n, i, mode)); j += m.width {
					fromA, fromB := &(*slab)[i*steps], &(*block)[(j-left)*steps]
					m.tile(steps, fromA, tileRows, fromB, m.width, &c.data[i*c.stride+j], c.stride, add)
				}
			}
		})
	}
}

// packPanels copies steps rows of a's columns left to right into consecutive
// panels, each tileRows wide.
func packPanels(dst []float64, a *Matrix, first, steps, left, right int) {
	for s := range steps {
		row := a.data[(first+s)*a.stride:]
		for j, at := left, s*tileRows; j < right; j, at = j+tileRows, at+steps*tileRows {
			piece := [tileRows]float64(row[j:])
			*(*[tileRows]float64)(dst[at:]) = piece
		}
	}
}

// packBlock is packPanels for panels of the given width, a multiple of 8.
func packBlock(dst []float64, b *Matrix, first, steps, left, right, width int) {
	for s := range steps {
		row := b.data[(first+s)*b.stride:]
		for j, at := left, s*width; j < right; j, at = j+width, at+steps*width {
			for o := 0; o < width; o += 8 {
				piece := [8]float64(row[j+o:])
				*(*[8]float64)(dst[at+o:]) = piece
			}
		}
	}
}

// portable hands gonum one block of columns at a time, which lets it skip the
// upper triangle.
func (m Multiplier) portable(c, a, b *Matrix, k int, mode Mode) {
	const width = 64
	keep := 0.0
	if mode&Add != 0 {
		keep = 1
	}
	parallel.For(m.threads(c.N), (c.N+width-1)/width, func(part int) {
		left, top := part*width, 0
		if mode&Lower != 0 {
			top = left
		}
		rows, columns := a.N-top, min(width, c.N-left)
		blas64.Implementation().Dgemm(blas.Trans, blas.NoTrans, rows, columns, k,
			1, a.data[top:], a.stride, b.data[left:], b.stride, keep, c.data[top*c.stride+left:], c.stride)
	})
}
