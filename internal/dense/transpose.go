package dense

import "math"

// block is the side of the squares in which Mirror and Transpose stay in cache.
const block = 32

// flipSquares is flip for a row of 4 by 4 squares, or nil without a vector kernel.
var flipSquares func(squares int, from, to *float64, stride int, floor float64)

// flip sets the elements of a below floor to zero, and writes their transpose
// to m, for rows top to bottom and columns left to right. With lower set it stops
// at the diagonal. It takes four by four elements at a time where it can, since
// the plain loop alone is a sixth of a small analysis.
func (m *Matrix) flip(a *Matrix, top, bottom, left, right int, lower bool, floor float64) {
	for i := top; i < bottom; i += 4 {
		rows := min(4, bottom-i)
		done, end := left, right
		if lower {
			end = min(right, i)
		}
		if squares := (end - left) / 4; flipSquares != nil && rows == 4 && squares > 0 {
			flipSquares(squares, &a.data[i*a.stride+left], &m.data[left*m.stride+i], m.stride, floor)
			done += 4 * squares
		}
		for r := i; r < i+rows; r++ {
			if lower {
				end = min(right, r+1)
			}
			row := a.Row(r)
			for j := done; j < end; j++ {
				if math.Abs(row[j]) < floor {
					row[j] = 0
				}
				m.data[j*m.stride+r] = row[j]
			}
		}
	}
}

// Mirror copies the lower triangle to the upper, and drops negligible elements
// from both.
func (m *Matrix) Mirror() {
	for top := 0; top < m.N; top += block {
		for left := 0; left <= top; left += block {
			m.flip(m, top, min(top+block, m.N), left, min(left+block, m.N), true, negligible)
		}
	}
}

// Transpose sets m to the transpose of a, another matrix of the same size that
// no other goroutine is using.
func (m *Matrix) Transpose(a *Matrix) {
	for left := 0; left < m.N; left += block {
		m.flip(a, 0, m.N, left, min(left+block, m.N), false, 0)
	}
}
