package dense

import (
	"slices"

	"github.com/crepkit/crepkit/internal/simd"
)

// Moving elements gives the same bits by any route, so no level is chosen for it.
func init() {
	if slices.Contains(simd.Available(), simd.AVX2) {
		flipSquares = flipAVX2
	}
}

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
