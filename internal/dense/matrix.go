// Package dense multiplies matrices at close to the processor's peak.
//
// It exists because gonum's product uses no AVX and is several times slower
// (docs/performance.md has the figures), and the Lyapunov solver does little else.
package dense

import (
	"math"
	"math/bits"
	"sync"

	"github.com/crepkit/crepkit/internal/simd"
)

// Matrix is a row-major matrix of N columns, square unless NewRectangle made it. Its
// storage is padded with zeros to whole tiles, so that the kernels have no edge cases.
type Matrix struct {
	N      int
	stride int
	data   []float64
}

// pooledSize is the most elements of a matrix worth recycling. An analysis of a
// small network would otherwise spend a third of its time in the collector.
const pooledSize = 1 << 19

// pools go by the size's number of bits, so that a solve's matrices of n and of
// 2n rows do not displace each other.
var pools [64]sync.Pool

func poolFor(n int) *sync.Pool { return &pools[bits.Len(uint(n))] }

// New returns a zero matrix of n rows and columns.
func New(n int) *Matrix {
	if m, ok := poolFor(n).Get().(*Matrix); ok && m.N == n {
		clear(m.data)
		return m
	}
	return NewRectangle(n, n)
}

// NewRectangle returns a zero matrix for Row, At and Product. It must not be released.
func NewRectangle(rows, n int) *Matrix {
	rows = roundUp(rows, tileRows)
	stride := roundUp(roundUp(n, tileRows), widestTile)
	if stride%128 == 0 {
		stride += 8 // rows a multiple of 1 KiB apart would share cache sets
	}
	return &Matrix{N: n, stride: stride, data: simd.Aligned[float64](rows * stride)}
}

// Release offers the matrix for reuse. The caller must not touch it again.
func (m *Matrix) Release() {
	if len(m.data) <= pooledSize {
		poolFor(m.N).Put(m)
	}
}

// Row returns row i, which shares the matrix's storage.
func (m *Matrix) Row(i int) []float64 { return m.data[i*m.stride:][:m.N] }

// At returns the element in row i and column j.
func (m *Matrix) At(i, j int) float64 { return m.data[i*m.stride+j] }

// Copy sets m to a, a matrix of the same size.
func (m *Matrix) Copy(a *Matrix) { copy(m.data, a.data) }

// negligible is the size below which an element is dropped. Responses decay
// exponentially with distance in a network, and products of such numbers would
// become subnormal, which many processors handle a hundred times more slowly.
const negligible = 1e-70

// DropNegligible sets negligible elements to zero. The matrix's large elements
// should be of order one.
func (m *Matrix) DropNegligible() {
	for i, x := range m.data {
		if math.Abs(x) < negligible {
			m.data[i] = 0
		}
	}
}

func roundUp(n, unit int) int { return (n + unit - 1) / unit * unit }
