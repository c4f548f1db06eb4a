package spectral

import (
	"github.com/crepkit/crepkit/internal/simd"
	"github.com/crepkit/crepkit/internal/spectral/abi"
)

var (
	avx2 = assembled(4,
		steps{
			call(loadElementsInverseAVX2), call(eliminateInverseAVX2), call(sourceInverseAVX2),
			call(recoverInverseAVX2), nil, call(collectElementsInverseAVX2),
		},
		steps{
			call(loadElementsValueAVX2), call(eliminateValueAVX2), call(sourceValueAVX2),
			call(recoverValueAVX2), call(collectValueAVX2), call(collectElementsValueAVX2),
		},
		steps{
			call(loadElementsAdjointAVX2), call(eliminateAdjointAVX2), call(sourceAdjointAVX2),
			call(recoverAdjointAVX2), call(collectAdjointAVX2), call(collectElementsAdjointAVX2),
		})
	avx512 = assembled(8,
		steps{
			call(loadElementsInverseAVX512), call(eliminateInverseAVX512), call(sourceInverseAVX512),
			call(recoverInverseAVX512), nil, call(collectElementsInverseAVX512),
		},
		steps{
			call(loadElementsValueAVX512), call(eliminateValueAVX512), call(sourceValueAVX512),
			call(recoverValueAVX512), call(collectValueAVX512), call(collectElementsValueAVX512),
		},
		steps{
			call(loadElementsAdjointAVX512), call(eliminateAdjointAVX512), call(sourceAdjointAVX512),
			call(recoverAdjointAVX512), call(collectAdjointAVX512), call(collectElementsAdjointAVX512),
		})
)

// call adapts a routine in assembly, which takes the address of a job.
func call(routine func(job *float64)) func(*abi.Job) {
	return func(j *abi.Job) { routine(&j.Omega[0]) }
}

func assembled(lanes int, inverse, value, adjoint steps) *kernels {
	k := portable
	k.lanes = lanes
	k.inverse.steps = inverse
	k.value.steps = value
	k.adjoint.steps = adjoint
	return &k
}

func kernelsFor(level simd.Level) *kernels {
	switch level {
	case simd.AVX2:
		return avx2
	case simd.AVX512:
		return avx512
	}
	return &portable
}
