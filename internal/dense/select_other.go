//go:build !amd64

package dense

import "github.com/crepkit/crepkit/internal/simd"

// tileFor returns no kernel: only the portable product runs here.
func tileFor(simd.Level) (tileFunc, int) { return nil, 0 }
