package dense

import "github.com/crepkit/crepkit/internal/simd"

// tileFor returns the level's tile kernel and its width.
func tileFor(level simd.Level) (tileFunc, int) {
	switch level {
	case simd.AVX512:
		return tileAVX512, 16
	case simd.AVX2:
		return tileAVX2, 8
	default:
		return nil, 0
	}
}
