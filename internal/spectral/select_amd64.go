package spectral

import (
	"github.com/crepkit/crepkit/internal/simd"
	"github.com/crepkit/crepkit/internal/spectral/abi"
)

var (
	avx2 = assembled(4,
		[4]routine{eliminateValueAVX2, sourceValueAVX2, recoverValueAVX2, collectValueAVX2},
		[4]routine{eliminateAdjointAVX2, sourceAdjointAVX2, recoverAdjointAVX2, collectAdjointAVX2})
	avx512 = assembled(8,
		[4]routine{eliminateValueAVX512, sourceValueAVX512, recoverValueAVX512, collectValueAVX512},
		[4]routine{eliminateAdjointAVX512, sourceAdjointAVX512, recoverAdjointAVX512, collectAdjointAVX512})
)

// routine takes the address of a job.
type routine func(job *float64)

func assembled(lanes int, value, adjoint [4]routine) *kernels {
	with := func(p pass, routines [4]routine) pass {
		for i, step := range []*func(*abi.Job){&p.eliminate, &p.source, &p.recover, &p.collect} {
			*step = func(j *abi.Job) { routines[i](&j.Omega[0]) }
		}
		return p
	}
	return &kernels{lanes, with(portable.value, value), with(portable.adjoint, adjoint)}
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
