//go:build !amd64

package spectral

import "github.com/crepkit/crepkit/internal/simd"

func kernelsFor(simd.Level) *kernels { return &portable }
