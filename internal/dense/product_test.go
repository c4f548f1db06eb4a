package dense

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/crepkit/crepkit/internal/simd"
)

func random(n int, seed uint64) *Matrix {
	rng := rand.New(rand.NewPCG(seed, 1))
	m := New(n)
	for i := range n {
		for j := range n {
			m.Row(i)[j] = rng.NormFloat64()
		}
	}
	return m
}

func TestProductAgainstTripleLoop(t *testing.T) {
	for _, level := range simd.Available() {
		t.Run(string(level), func(t *testing.T) {
			for _, n := range []int{1, 5, 6, 17, 78, 128, 129, 263} {
				for mode := range Add | Lower + 1 {
					k := max(1, n-int(mode))
					a, b, c, old := random(n, 1), random(n, 2), random(n, 3), random(n, 3)
					NewMultiplier(level, 0).Product(c, a, b, k, mode)
					for i := range n {
						for j := i % 3; j < n && (mode&Lower == 0 || j <= i); j += 3 {
							want := float64(mode&Add) * old.At(i, j)
							for s := range k {
								want += a.At(s, i) * b.At(s, j)
							}
							if !(math.Abs(c.At(i, j)-want) < 1e-11) {
								t.Fatalf("n=%d mode=%d: c[%d,%d] = %g, want %g", n, mode, i, j, c.At(i, j), want)
							}
						}
					}
				}
			}
		})
	}
}

func TestProductIgnoresWorkerCount(t *testing.T) {
	a, b := random(270, 1), random(270, 2)
	for _, level := range simd.Available() {
		one, five := New(270), New(270)
		NewMultiplier(level, 1).Product(one, a, b, 270, 0)
		NewMultiplier(level, 5).Product(five, a, b, 270, 0)
		if !slices.Equal(one.data, five.data) {
			t.Errorf("%s: one worker and five disagree", level)
		}
	}
}

func TestMirrorAndTranspose(t *testing.T) {
	vector := flipSquares
	t.Cleanup(func() { flipSquares = vector })
	for n := range 2 * 72 {
		if flipSquares = vector; n%2 == 1 {
			flipSquares = nil
		}
		a, mirrored, transposed := random(1+n/2, 1), random(1+n/2, 1), New(1+n/2)
		a.Row(a.N / 2)[0], mirrored.Row(a.N / 2)[0] = 0, -1e-80
		mirrored.Mirror()
		transposed.Transpose(a)
		for i := range a.N {
			for j := range a.N {
				if mirrored.At(i, j) != a.At(max(i, j), min(i, j)) || transposed.At(i, j) != a.At(j, i) {
					t.Fatalf("size %d: wrong element at %d,%d", a.N, i, j)
				}
			}
		}
	}
}

func BenchmarkProduct(b *testing.B) {
	for _, level := range simd.Available() {
		for _, n := range []int{78, 600, 2708} {
			b.Run(fmt.Sprint(level, "/", n), func(b *testing.B) {
				x, y, z := random(n, 1), random(n, 2), New(n)
				m := NewMultiplier(level, 0)
				for b.Loop() {
					m.Product(z, x, y, n, 0)
				}
				b.ReportMetric(2*math.Pow(float64(n), 3)*float64(b.N)/b.Elapsed().Seconds()/1e9, "GFLOP/s")
			})
		}
	}
}
