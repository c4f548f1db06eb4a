//go:build !amd64

package swing

import "github.com/crepkit/crepkit/internal/simd"

// kernelFor returns the portable kernel, the only one that runs here.
func kernelFor(simd.Level) (kernel, int) { return portable, portableLanes }
